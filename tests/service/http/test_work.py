"""The plan of work and the account, through a real daemon."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from riskmon.formats.workbooks.writing import write_xlsx
from tests.support.files import CASES
from tests.support.waiting import wait_for

TANK = {"plants": [str(CASES / "risk-tank" / "model.yaml")], "age": "4300h"}
PLANT = "/api/v1/plants/tank"
HEADER = "Job,Modes,Start,Duration,Earliest start,Latest finish\n"
HOUR = 3600


def put(daemon, content, status=200, path="/work", **query):
    headers = {"content-type": "application/octet-stream"}
    answer = daemon.http.put(PLANT + path, content=content, params=query, headers=headers)
    assert answer.status_code == status, answer.text
    return answer.json()


def read(daemon, path, **query):
    answer = daemon.http.get(PLANT + path, params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def send(daemon, path, body, status=200):
    answer = daemon.http.post(PLANT + path, json=body)
    assert answer.status_code == status, answer.text
    return answer.json()


def jobs(daemon, **query):
    return {job["id"]: job for job in read(daemon, "/work", **query)["jobs"]}


def test_an_export_replaces_the_last_and_outlives_a_restart(serve):
    daemon = serve(**TANK)
    first = HEADER + "A,switch_failed,4380h,8h,4370h,4400h\nB,trip_power_lost,4500h,2h,,\n"
    assert put(daemon, first)["added"] == ["A", "B"]
    send(
        daemon, "/work/add", {"id": "mine", "modes": ["operator_misses"], "start": "4600h", "duration": "1h"}
    )
    revision = read(daemon, "/work")["revision"]
    assert put(daemon, first) == {
        "added": [],
        "changed": [],
        "removed": [],
        "notices": [],
        "revision": revision,
    }

    second = put(daemon, HEADER + "A,switch_failed,4390h,8h,4370h,4400h\n")
    assert (second["changed"], second["removed"]) == (["A"], ["B"])
    assert put(daemon, first)["added"] == ["B"]  # An outage that was retracted can be planned again.
    assert "C2" in put(daemon, HEADER + "A,switch_failed,someday,8h,,\n", 422)["detail"]
    daemon.stop()

    kept = jobs(serve(**TANK))
    assert list(kept) == ["A", "B", "mine"]
    assert kept["A"]["start"]["age_s"] == 4380 * HOUR and kept["A"]["end"]["age_s"] == 4388 * HOUR
    assert kept["A"]["window"]["latest_end"]["age_s"] == 4400 * HOUR


def test_an_export_is_previewed_and_nothing_is_recorded(serve):
    daemon = serve(**TANK)
    put(daemon, HEADER + "A,switch_failed,4390h,8h,,\nB,trip_power_lost,4500h,2h,,\n")
    before = read(daemon, "/work")
    export = HEADER + "A,switch_failed,4380h,2h,,\n"
    preview = put(daemon, export, path="/work/what-if")
    assert (preview["added"], preview["changed"], preview["removed"]) == ([], ["A"], ["B"])
    added = preview["risk"]["modes"]["explosion"]["added"]
    assert added == pytest.approx((1e-3 - 9.02e-6) * 2 / 8760, rel=1e-3)
    assert read(daemon, "/work")["jobs"] == before["jobs"]
    assert read(daemon, "/work")["revision"] == before["revision"]


def test_planned_work_and_a_new_fault_raise_the_budget_alarm_ahead(serve):
    daemon = serve(**TANK)
    start = (datetime.now(UTC) + timedelta(minutes=20)).replace(microsecond=0, tzinfo=None)
    put(daemon, write_xlsx([["Job", "Modes", "Start", "Duration"], ["A", "switch_failed", str(start), "2h"]]))
    planned = read(daemon, "/work/risk")["modes"]["explosion"]
    assert planned["budget_date"] is None
    assert planned["added"] == pytest.approx((1e-3 - 9.02e-6) * 2 / 8760, rel=1e-3)

    send(daemon, "/events", {"mode": "operator_misses", "state": "present"})
    wait_for(lambda: daemon.alarms("tank").get("budget.explosion", {}).get("level", "none") != "none")
    told = read(daemon, "")["modes"]["explosion"]["budget_date"]["age_s"]
    planned = read(daemon, "/work/risk")
    assert planned["modes"]["explosion"]["budget_date"]["age_s"] == pytest.approx(told, abs=1)
    assert 0.8 * HOUR < told - planned["jobs"][0]["start"]["age_s"] < 0.9 * HOUR  # 1e-6 at 0.01 a year


@pytest.mark.long
def test_jobs_are_previewed_moved_and_closed(serve):
    daemon = serve(**TANK)
    job = {"id": "WO/1", "modes": ["switch_failed"], "start": "4380h", "duration": "8h"}
    preview = send(daemon, "/work/what-if", {"add": job})
    assert preview["jobs"][0]["added"]["explosion"] == pytest.approx(9.048565283653801e-07, rel=1e-5)
    assert jobs(daemon) == {}

    send(daemon, "/work/add", job)
    send(daemon, "/work/add", job, 422)
    longer = send(daemon, "/work/what-if", {"move": {"id": "WO/1", "duration": "12h"}})
    assert longer["modes"]["explosion"]["budget_date"]["age_s"] == pytest.approx(15799828.277, abs=1)
    send(daemon, "/work/move", {"id": "WO/1", "start": "4400h"})
    assert jobs(daemon)["WO/1"]["end"]["age_s"] == 4408 * HOUR
    profile = read(daemon, "/profile", mode="explosion")["modes"]["explosion"]
    assert max(profile["planned"]["value"]) == pytest.approx(1e-3) and max(profile["past"]["value"]) < 1e-5
    send(daemon, "/work/close", {"id": "WO-2"}, 404)
    assert send(daemon, "/work/close", {"id": "WO/1"})["removed"] == ["WO/1"]

    for id in ("x", "y"):
        send(daemon, "/work/add", {"id": id, "modes": ["switch_failed"], "start": "4299h", "duration": "8h"})
    send(daemon, "/work/close", {"id": "x"})
    assert {id: job["state"] for id, job in jobs(daemon, done=True).items()} == {"x": "done", "y": "running"}
    spell = read(daemon, "/work/risk")["modes"]["explosion"]["spells"][0]
    assert spell["start"]["age_s"] == 4299 * HOUR
    assert spell["added"] == pytest.approx((1e-3 - 9.02e-6) * 8 / 8760, rel=1e-3)
    assert "/api/v1/plants/{plant}/work/add" in daemon.http.get("/openapi.json").json()["paths"]


@pytest.mark.long
def test_the_account_marks_the_time_that_was_not_watched(serve):
    first = serve(**TANK)
    outage = {"mode": "switch_failed", "state": "out_of_service", "at": "4200h", "until": "4208h"}
    send(
        first,
        "/events",
        [outage | {"comment": "<script>x</script>"}, outage | {"at": "4100h", "id": "wrong"}],
    )
    send(first, "/events", {"retract": "wrong"})
    first.stop()
    time.sleep(0.05)
    daemon = serve(**TANK)
    send(daemon, "/events", {"mode": "no_such_mode", "state": "present", "source": "dcs"}, 422)
    wait_for(lambda: "doubt" in [gap["kind"] for gap in read(daemon, "/report")["gaps"]])

    report = read(daemon, "/report", **{"from": "4000h"})
    assert [gap["kind"] for gap in report["gaps"]][:2] == ["no_record", "down"]
    explosion = report["modes"]["explosion"]
    assert explosion["added"] == pytest.approx((1e-3 - 8.82e-6) * 8 / 8760, rel=1e-3)
    assert explosion["time_in_band_s"]["red"] == 8 * HOUR
    assert explosion["time_in_band_s"]["unknown"] >= 292 * HOUR > 600 > explosion["time_in_band_s"]["green"]

    page = daemon.http.get(f"{PLANT}/report", params={"format": "html", "mode": "explosion"})
    assert "Monitor down" in page.text and "<script" not in page.text and "&lt;script&gt;x" in page.text
    (policy,) = page.headers.get_list("content-security-policy")
    assert policy.startswith("default-src 'none'")
    assert "not watched" in daemon.http.get(f"{PLANT}/report", params={"format": "text"}).text


def test_a_viewer_may_preview_but_not_plan(serve):
    daemon = serve(**TANK, http={"viewer_token": "v" * 20}, token="v" * 20)
    send(daemon, "/work/what-if", {})
    send(daemon, "/work/close", {"id": "A"}, 403)
    put(daemon, HEADER, 403)
    put(daemon, HEADER + "A,switch_failed,4380h,2h,,\n", path="/work/what-if")
