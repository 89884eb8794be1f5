"""Routing and escalation, on a worker whose clock the test turns."""

import pytest

from riskmon.service.store.journal import read_state
from tests.support.daemons import PROJECTOR
from tests.support.feed import STUCK

BROKEN, MENDED = ({"mode": "cables_broken", "state": state} for state in ("present", "repaired"))
ALARM = "danger.no_power"


def person(name, **keys):
    return {"name": name, "url": "mailto://127.0.0.1:1?to=a@plant.test"} | keys


@pytest.fixture
def desk(bench):
    """The desk is told at once, and the engineer after ten minutes."""
    return bench(notify=[person("desk"), person("engineer", after="10min")], alarms={"off_delay": 0})


def told(bench, name):
    return [each.report.change for each in bench.notifications if each.target == name]


def acknowledge(bench):
    bench.result(bench.worker.acknowledge("projector", ALARM, "shift B", None, None))


def test_by_plant_and_level(bench):
    people = [person("all"), person("hall", plants=["hall"]), person("danger", level="danger")]
    plants = [PROJECTOR, {"model": PROJECTOR, "id": "hall"}]
    rig = bench(plants=plants, notify=people)
    rig.post(STUCK)
    assert (told(rig, "all"), told(rig, "hall"), told(rig, "danger")) == (["raised"], [], [])
    rig.post(BROKEN, plant="hall")
    assert (told(rig, "hall"), told(rig, "danger")) == (["raised"], ["raised"])
    rig.wait(1201, step=30)
    reports = [each.report for each in rig.notifications if each.target == "danger"]
    assert [report.plant for report in reports if report.change == "raised"] == ["hall", "projector"]


def test_an_unacknowledged_alarm_escalates_once_and_is_then_followed(desk):
    desk.post(BROKEN)
    desk.wait(599, step=30)
    assert (told(desk, "desk"), told(desk, "engineer")) == (["raised"], [])
    desk.wait(1)
    assert told(desk, "engineer") == ["escalated"]
    desk.wait(1200, step=60)
    acknowledge(desk)
    desk.post(MENDED)
    assert told(desk, "engineer") == ["escalated", "acknowledged", "cleared"]
    assert told(desk, "desk") == ["raised", "acknowledged", "cleared"]
    assert not [key for key in read_state(desk.database, "/default") if key.startswith("watch")]


def test_an_acknowledgement_in_time_stops_it(desk):
    desk.post(BROKEN)
    desk.wait(500, step=50)
    acknowledge(desk)
    desk.wait(1200, step=60)
    desk.post(MENDED)
    assert told(desk, "engineer") == []


def test_a_restart_neither_forgets_nor_delays_nor_repeats_it(desk):
    desk.post(BROKEN)
    desk.wait(400, step=50)
    desk.start().wait(199, step=30)
    assert told(desk, "engineer") == []
    desk.wait(1)
    desk.start().wait(1200, step=60)
    acknowledge(desk)
    assert told(desk, "engineer") == ["escalated", "acknowledged"]
    assert told(desk, "desk") == ["raised", "acknowledged"]


def test_a_time_that_ran_out_while_the_daemon_was_down(desk):
    desk.post(BROKEN)
    desk.clock.elapsed += 700
    assert told(desk.start(), "engineer") == ["escalated"]


def test_an_alarm_that_flaps_unseen_escalates_only_while_it_stands(desk):
    for _ in range(3):
        desk.post(BROKEN)
        desk.wait(50, step=50)
        desk.post(MENDED)
        desk.wait(200, step=50)
    assert told(desk, "engineer") == []
    desk.post(BROKEN)
    assert told(desk, "engineer") == ["escalated"]


def test_a_shelved_alarm_waits_and_starts_again_when_it_comes_back(desk):
    desk.post(BROKEN)
    desk.result(desk.worker.shelve("projector", ALARM, 3600, "shift B", None))
    desk.wait(3600 + 540, step=30)
    assert (told(desk, "desk"), told(desk, "engineer")) == (["raised", "shelved", "unshelved"], [])
    desk.wait(120, step=30)
    assert told(desk, "engineer") == ["escalated"]


def test_a_clock_that_is_set_back_does_not_delay_it(desk):
    desk.post(BROKEN)
    desk.clock.error = -3600
    desk.wait(600, step=30)
    escalated = [each.report.alarm for each in desk.notifications if each.target == "engineer"]
    assert ALARM in escalated


def test_a_new_recipient_hears_of_what_already_awaits_an_acknowledgement(bench):
    (first := bench()).post(BROKEN)
    first.database.close()
    assert told(bench(notify=[person("desk")]), "desk") == ["escalated"]
