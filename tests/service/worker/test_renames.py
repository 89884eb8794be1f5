"""A change of names never clears a standing fault unnoticed. Each test runs on both stores."""

import pytest

from tests.support.daemons import REACTOR
from tests.support.feed import REPAIRED, STUCK
from tests.support.files import CONFIG
from tests.support.waiting import wait_for

ORIGINAL = (CONFIG / "projector.yaml").read_text("utf-8")
RENAMED = ORIGINAL.replace("fan_stuck", "fan_jammed")
DECLARED = RENAMED.replace("    resource: fan\n", "    resource: fan\n    formerly: fan_stuck\n")
HOUR = 3600


class Site:
    """A daemon whose model is changed, by a reload or over a restart."""

    def __init__(self, serve, file, how, **config):
        self._file, self._how = file, how
        file.write_text(ORIGINAL, "utf-8")
        self.daemon = serve(plants=[str(file)], alarms={"off_delay": 0}, **config)

    def change(self, text=None, **config):
        self._file.write_text(text or self._file.read_text("utf-8"), "utf-8")
        self.daemon.configure(**config)
        if self._how == "reload":
            assert self.daemon.http.post("/api/v1/reload").status_code == 200
        else:
            self.restart()

    def restart(self):
        self.daemon.stop()
        self.daemon.start().wait_ready()

    def doubts(self, plant="projector"):
        return next(each["doubts"] for each in self.daemon.get("")["items"] if each["plant"] == plant)

    def danger(self):
        return self.daemon.get("projector")["modes"]["bulb_burnt"]["danger_date"]["age_s"]


@pytest.fixture(params=[("sqlite", "reload"), ("postgres", "restart")], ids="-".join)
def site(request, serve, mosquitto, tmp_path):
    kind, how = request.param
    store = {"store": request.getfixturevalue("postgres").new_database()} if kind == "postgres" else {}
    return Site(serve, tmp_path / "model.yaml", how, mqtt=mosquitto.url, **store)


@pytest.mark.long
def test_a_renamed_mode_is_a_doubt_until_it_is_acknowledged(site):
    site.daemon.post("projector/events", STUCK)
    site.change(RENAMED)
    wait_for(lambda: site.doubts() == ["orphaned"])
    site.restart()
    alarm = site.daemon.alarms()["orphaned"]
    assert (alarm["level"], alarm["sequence"]) == ("critical", 1) and '"fan_stuck"' in alarm["summary"]
    site.daemon.post("projector/alarms/orphaned/ack")
    site.restart()
    assert site.doubts() == []

    site.change(ORIGINAL)
    site.change(RENAMED)
    wait_for(lambda: site.doubts() == ["orphaned"])


OUT = {"mode": "fan_stuck", "state": "out_of_service", "at": "1990h"}


@pytest.mark.parametrize(
    ("events", "stands"),
    [
        ([STUCK, REPAIRED], False),
        ([STUCK | {"id": "a"}, {"retract": "a"}], False),
        ([STUCK | {"at": "1999h"}, REPAIRED | {"id": "a", "at": "1999.5h"}, {"retract": "a"}], True),
        ([STUCK | {"probability": 0.4}], True),
        ([OUT | {"until": "1995h"}], False),
        ([OUT | {"until": "1995h", "confirm": True}], True),
        ([OUT, {"mode": "fan_stuck", "state": "in_service", "at": "2010h"}], True),
        ([{"observed": {"or": ["fan_stuck", "cables_broken"]}, "state": "present"}], True),
    ],
)
@pytest.mark.parametrize("old", ["fan_stuck", "name: projector"])
def test_only_what_stands_is_a_doubt(bench, tmp_path, events, stands, old):
    (file := tmp_path / "model.yaml").write_text(ORIGINAL, "utf-8")
    first = bench(plants=[str(file)])
    for event in events:
        first.post(event)
    first.wait(2)
    first.database.close()
    file.write_text(ORIGINAL.replace(old, f"{old}_2"), "utf-8")
    second = bench(plants=[str(file)])
    second.wait(5)
    [plant] = second.fleet.models
    assert ("orphaned" in second.last("summary", plant=plant)["doubts"]) == stands


def test_a_former_name_keeps_the_fault_and_is_still_understood(site):
    repeats = [STUCK | {"at": f"1999h{minute}min", "id": str(minute)} for minute in range(50, 56)]
    site.daemon.post("projector/events", repeats)
    site.change(DECLARED)
    assert (site.danger(), site.doubts()) == (2000 * HOUR + 600, [])
    assert site.daemon.get("projector")["warnings"] == []
    assert site.daemon.alarms()["danger.bulb_burnt"]["level"] == "critical"
    assert site.daemon.post("projector/events", repeats[0])["duplicates"] == 1

    # Taking back the first report makes the second the onset, and that has to be read back from the journal.
    site.daemon.post("projector/events", {"retract": "50"})
    assert site.danger() == 2000 * HOUR + 660
    site.restart()
    assert site.danger() == 2000 * HOUR + 660
    site.daemon.post("projector/events", REPAIRED)
    assert site.daemon.get("projector/evidence")["diagnoses"] == []
    assert {each["mode"] for each in site.daemon.get("projector/events")["items"]} == {"fan_jammed", None}


def test_a_signal_clears_what_it_raised_under_the_former_name(site, tmp_path, mosquitto, listen):
    def bound(mode):
        binding = {"topic": "fan", "mode": mode, "present": 1, "absent": 0}
        return [{"model": str(tmp_path / "model.yaml"), "bindings": [binding]}]

    def diagnosed():
        return [each["mode"] for each in site.daemon.get("projector/evidence")["diagnoses"]]

    client = listen(mosquitto.port)
    site.change(plants=bound("fan_stuck"))
    client.publish("fan", "1")
    wait_for(diagnosed)
    site.change(DECLARED, plants=bound("fan_jammed"))
    assert diagnosed() == ["fan_jammed"]
    client.publish("fan", "0")
    wait_for(lambda: not diagnosed(), timeout=20)


@pytest.mark.long
def test_a_renamed_plant_is_a_doubt_until_it_is_acknowledged(site, tmp_path):
    model = str(tmp_path / "model.yaml")
    site.change(plants=[model, REACTOR])
    site.daemon.post("projector/events", STUCK)
    site.change(ORIGINAL.replace("name: projector", "name: beamer"))
    wait_for(lambda: "orphaned" in site.doubts("beamer"))
    assert '"projector", with "fan_stuck"' in site.daemon.alarms("beamer")["orphaned"]["summary"]
    assert "orphaned" not in site.doubts("reactor")
    site.daemon.post("beamer/alarms/orphaned/ack")
    site.change(plants=[model, REACTOR, {"model": REACTOR, "id": "third"}])
    assert "orphaned" not in site.doubts("beamer") + site.doubts("third")

    site.change(plants=[{"model": model, "id": "projector"}])
    assert site.daemon.get("projector/evidence")["diagnoses"][0]["mode"] == "fan_stuck"


@pytest.mark.long
def test_a_plant_that_comes_back_later_under_another_id(site, tmp_path):
    model = str(tmp_path / "model.yaml")
    site.change(plants=[model, REACTOR])
    site.daemon.post("projector/events", STUCK)
    site.change(plants=[REACTOR])
    site.change(plants=[REACTOR, {"model": model, "id": "beamer"}])
    wait_for(lambda: "orphaned" in site.doubts("beamer"))
