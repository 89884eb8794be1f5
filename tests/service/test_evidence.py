"""Outages, circumstances, started actions, proof tests and retractions, through the real daemon."""

import json

import jsonschema
import pytest
from pytest import approx
from typer.testing import CliRunner

from riskmon import Plant, load_model
from riskmon.cli.main import app
from tests.support.trip import HOUR, TRIP, failed_within, report, tank_in
from tests.support.waiting import wait_for

EVENTS = "riskmon/tank/events"
EVERY_KIND = [
    report("trip", "tested", at="10h", coverage=0.9, comment="by the book"),
    report("gauge", "absent", at="20h", coverage=0.5, continuing=True),
    report("spare", "out_of_service", at="90h", until="95h", confirm=True, id="WO-1"),
    report("trip", "out_of_service", at="110h", until="118h", id="WO-2", comment="<b>bypass</b>"),
    {"circumstance": "storm", "state": "on", "at": "99h", "until": "120h"},
    {"circumstance": "filling", "state": "off", "at": "3000h"},
    {"action": "swap", "state": "started", "at": "99h"},
    report("pump", "repaired", at="98h", id="slip"),
    {"retract": "slip", "comment": "wrong pump"},
]


@pytest.fixture
def start(serve, tmp_path):
    config = tank_in(tmp_path)
    return lambda **more: serve(**config | more)


def probability(daemon, mode="no_flow"):
    return daemon.get("tank", mode=mode)["modes"][mode]["probability"]


def hours(date):
    return date and date["age_s"] / HOUR


def exported(daemon):
    done = CliRunner().invoke(app, ["journal", "tank", "--config", str(daemon.file)])
    assert f"riskmon assess {daemon.file} --plant tank" in done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def assert_replays(daemon, folder):
    live, plant = daemon.get("tank"), Plant(load_model(folder / "tank.yaml"))
    plant.apply(*exported(daemon))
    for name, mode in plant.assess(f"{live['now']['age_s']}s").to_dict()["modes"].items():
        assert mode["probability"] == approx(live["modes"][name]["probability"], rel=1e-9)
        assert hours(mode["danger_date"]) == approx(hours(live["modes"][name]["danger_date"]))


def test_every_kind_comes_over_mqtt_and_stands_after_a_restart(start, store, listen, tmp_path):
    daemon = start(store=store)
    client = listen(daemon.mqtt_port)
    client.publish(EVENTS, EVERY_KIND)
    alarm = client.wait("riskmon/tank/alarms/danger.overfill", lambda alarm: alarm["why"][1:])
    why = [(each["mode"], each["state"], hours(each["since"])) for each in alarm["why"]]
    assert why == [("trip", "out_of_service", 110), ("storm", "on", 99)]
    assert hours(alarm["danger_date"]) == 112
    assert alarm["advice"][0].endswith("(takes 25 min)")
    assert client.wait("riskmon/tank/alarms/overdue.spare")["level"] == "warning"
    daemon.stop()

    daemon = start(store=store)
    standing = daemon.get("tank/evidence")
    assert (standing["diagnoses"], standing["applied"]) == ([], {})
    outages = [(o["id"], hours(o["until"]), o["planned"], o["overdue"]) for o in standing["outages"]]
    assert outages == [("WO-1", 95, False, True), ("WO-2", 118, True, False)]
    settings = [(c["on"], hours(c["since"]), hours(c["until"])) for c in standing["circumstances"]]
    assert settings == [(True, 0, 3000), (True, 99, 120)]
    assert [(each["action"], hours(each["ends"])) for each in standing["under_way"]] == [("swap", 103)]
    assert [(t["mode"], hours(t["due"])) for t in standing["proof_tests"]] == [("trip", 730), ("spare", 1000)]
    items = daemon.get("tank/events")["items"]
    assert [item["seq"] for item in items if item["retracted"]] == [items[-1]["retract"]] == [8]
    assert (items[3]["comment"], hours(items[3]["until"])) == ("<b>bypass</b>", 118)
    assert (items[4]["mode"], items[4]["circumstance"], items[4]["state"]) == (None, "storm", "on")
    assert probability(daemon) == approx(failed_within(100), rel=1e-3)
    assert any('"spare" was due back' in warning for warning in daemon.get("tank")["warnings"])
    assert_replays(daemon, tmp_path)


def test_both_schemas_describe_every_kind(start):
    daemon = start()
    daemon.post("tank/events", EVERY_KIND)
    api, topics = (daemon.http.get(f"/{name}.json").json() for name in ("openapi", "asyncapi"))
    events = api["paths"]["/api/v1/plants/{plant}/events"]
    checks = [
        (EVERY_KIND, events["post"]["requestBody"]["content"]["application/json"]["schema"], api),
        (EVERY_KIND, topics["channels"]["events"]["messages"]["events"]["payload"], topics),
    ]
    for route in ("events", "evidence"):
        answer = api["paths"][f"/api/v1/plants/{{plant}}/{route}"]["get"]["responses"]["200"]
        checks.append((daemon.get(f"tank/{route}"), answer["content"]["application/json"]["schema"], api))
    for value, schema, document in checks:
        jsonschema.validate(value, schema | {"components": document["components"]})


def test_a_mistaken_repair_is_retracted_behind_a_snapshot(start, store, tmp_path):
    daemon = start(store=store)
    repeats = [report("pump", "unknown", at=f"{60 + n}h") for n in range(10)]
    daemon.post("tank/events", [report("pump", "repaired", at="50h", id="slip"), *repeats])
    assert probability(daemon) == approx(failed_within(50), rel=1e-2)
    daemon.stop()

    daemon = start(store=store)
    assert daemon.post("tank/what-if", {"retract": "slip"})["supposed"]["modes"]["no_flow"][
        "probability"
    ] == approx(failed_within(100), rel=1e-2)
    daemon.post("tank/events", {"retract": {"seq": 1}})
    assert probability(daemon) == approx(failed_within(100), rel=1e-2)
    daemon.stop()

    daemon = start(store=store)
    assert probability(daemon) == approx(failed_within(100), rel=1e-2)
    daemon.post("tank/events", {"retract": {"seq": 12}})  # The retraction itself was the mistake.
    assert probability(daemon) == approx(failed_within(50), rel=1e-2)
    assert_replays(daemon, tmp_path)


def test_a_bad_event_changes_nothing(start):
    daemon = start()
    twins = [report("pump", "present", id="x"), report("gauge", "present", id="x")]
    for events, cause in [
        ([twins[0], {"retract": "y"}], 'event 2: "retract": no event has the id "y"'),
        ([*twins, {"retract": "x"}], '2 events have the id "x"; name one by {"seq": n}: 1, 2'),
        ([twins[0], {"retract": {"seq": 2}}], "no event has seq 2"),
        ([report("pump", "tested", at="200h")], "ahead of the clock"),
        ([report("pump", "out_of_service", until="8h")], '"until" must be after "at"'),
        ([report("storm", "out_of_service")], 'is a "circumstance"'),
        ([{"circumstance": "strom", "state": "on"}], 'did you mean "storm"'),
    ]:
        assert cause in daemon.post("tank/events", events, 422)["detail"]
    assert daemon.get("tank/events")["total"] == 0
    assert daemon.post("tank/events", [twins[0], {"retract": "x"}])["revision"] == 2
    assert daemon.get("tank/evidence")["diagnoses"] == []


def test_good_news_from_a_fast_clock_clears_no_fault_that_came_after_it(start, tmp_path):
    daemon = start()
    daemon.post("tank/events", report("pump", "absent", at="100h4min"))
    assert daemon.post("tank/events", report("pump", "present"))["warnings"] == []
    assert daemon.get("tank/probabilities", at="101h")["modes"]["no_flow"] == 1
    plant = Plant(load_model(tmp_path / "tank.yaml"))
    plant.apply(*exported(daemon))
    assert plant.assess("101h").modes["no_flow"].probability == 1


def test_a_report_that_does_not_act_as_expected_is_remarked_on(start, listen):
    daemon = start()
    client = listen(daemon.mqtt_port)
    daemon.post("tank/events", report("pump", "absent", at="99h"))
    for event, remark in [
        (report("pump", "present", at="98h"), "cleared it already"),
        ([report("pump", "present"), report("pump", "present", probability=0.3)], "lowers its risk"),
    ]:
        answer = daemon.post("tank/events", event)
        assert [remark in warning for warning in answer["warnings"]] == [True]
        risk = client.wait("riskmon/tank/risk/no_flow", lambda risk: risk["revision"] == answer["revision"])  # noqa: B023
        assert risk["warnings"] == answer["warnings"]
    assert client.wait("riskmon/tank/risk/overfill")["warnings"] == []


def test_an_export_replays_across_gaps(start, tmp_path):
    daemon = start()
    gone = [report("spare", "present", at="1h"), {"retract": {"seq": 1}}]
    repeats = [report("gauge", "present", at=f"{10 + n}h") for n in range(10)]
    slip = [
        report("pump", "present", at="30h"),
        report("pump", "repaired", at="40h"),
        {"retract": {"seq": 14}},
    ]
    daemon.post("tank/events", [*gone, *repeats, *slip, report("trip", "tested", at="50h")])
    daemon.stop()

    (tmp_path / "tank.yaml").write_text(TRIP.replace("spare:", "other:"))
    daemon = start(retention="1ms")
    wait_for(lambda: daemon.get("tank/events")["total"] < 16, "the repeats to be deleted")
    events = exported(daemon)
    [seq] = [event["retract"]["seq"] for event in events if "retract" in event]
    assert (seq < 12, events[seq - 1]["state"]) == (True, "repaired")
    assert probability(daemon) == 1
    assert_replays(daemon, tmp_path)


def test_retained_events_count_once(start, mosquitto, listen):
    client = listen(mosquitto.port)
    retained = [
        report("trip", "out_of_service", at="110h", until="118h"),
        report("spare", "out_of_service"),
        {"circumstance": "storm", "state": "on"},
        {"action": "stop", "state": "started"},
        report("pump", "repaired"),
    ]

    def restart_with(events, number):
        """The last event is new each time, and shows that the message has been read."""
        client.publish(EVENTS, [*events, report("gauge", "unknown", id=number)], retain=True)
        daemon = start(mqtt={"url": mosquitto.url, "client_id": f"session-{number}"})
        wait_for(lambda: any(item["id"] == number for item in daemon.get("tank/events")["items"]))
        return daemon

    daemon = restart_with(retained, "1")
    ends = [report("spare", "in_service"), {"circumstance": "storm", "state": "off"}, {"retract": {"seq": 5}}]
    assert daemon.post("tank/events", ends)["revision"] == 9
    daemon.stop()

    retained[0]["until"] = "130h"
    daemon = restart_with([*retained, {"retract": {"seq": 5}}], "2")
    new = [(item["mode"], hours(item["until"])) for item in daemon.get("tank/events", after=9)["items"]]
    assert new == [("trip", 130), ("gauge", None)]
