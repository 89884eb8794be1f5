"""When modes are assessed, on a clock that the test turns."""

from itertools import pairwise

import pytest

from riskmon.monitor.monitor import Monitor
from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.feed import EVENTS, REPAIRED, STUCK

START = 2000 * 3600


def test_an_event_is_assessed_at_once_and_only_in_the_modes_above_it(bench):
    rig = bench()
    rig.send(EVENTS, STUCK)
    assert rig.last("risk", "bulb_burnt")["danger_date"]["age_s"] == START + 1200
    assert [risk["revision"] for risk in rig.all("risk", "no_power")] == [0]
    assert (rig.last("summary")["revision"], rig.last("summary")["modes_waiting"]) == (1, 0)


def test_the_events_of_one_batch_cost_one_assessment(bench):
    rig = bench()
    rig.send(EVENTS, STUCK, REPAIRED, STUCK)
    assert [risk["revision"] for risk in rig.all("risk", "bulb_burnt")] == [0, 3]


def test_a_quiet_mode_is_refreshed_once_or_twice_a_minute(bench):
    rig = bench()
    rig.wait(300)
    ages = [risk["now"]["age_s"] for risk in rig.all("risk", "no_power")]
    assert len(ages) > 4
    assert all(30 <= later - earlier <= 60.5 for earlier, later in pairwise(ages))


def test_an_alarm_rises_by_the_clock_alone(bench):
    rig = bench()
    rig.send(EVENTS, STUCK)
    rig.wait(1199, step=100)
    assert rig.last("alarms", "danger.bulb_burnt")["level"] == "critical"
    rig.wait(1.002, step=0.501)
    alarm = rig.last("alarms", "danger.bulb_burnt")
    assert alarm["level"] == "danger"
    assert alarm["changed"]["age_s"] == pytest.approx(START + 1200, abs=0.01, rel=0)


def test_plants_take_turns_a_mode_at_a_time(bench):
    rig = bench(plants=[{"model": REACTOR, "id": "reactor"}, PROJECTOR])
    rig.published.clear()
    everything = [{"mode": mode, "state": "unknown"} for mode in rig.worker.view("reactor").tree.modes]
    rig.worker.take_messages([rig.message("riskmon/reactor/events", everything), rig.message(EVENTS, STUCK)])
    rig.worker.run_pending()
    turns = [topic.plant for topic, _ in rig.published if topic.kind == "risk"]
    assert turns[:3] == ["reactor", "projector", "reactor"]


def test_a_mode_that_fails_blinds_no_other_and_is_tried_again(bench, monkeypatch):
    rig, assess = bench(), Monitor.compute

    def fail_on_the_bulb(monitor, state, mode, *rest, **options):
        if mode == "bulb_burnt":
            raise ZeroDivisionError
        return assess(monitor, state, mode, *rest, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "compute", fail_on_the_bulb)
        rig.post(STUCK, {"mode": "cables_broken", "state": "present"})
    assert rig.last("risk", "bulb_burnt") is None
    assert rig.last("risk", "no_power")["probability"] == 1
    assert rig.last("summary")["doubts"] == ["unassessed.bulb_burnt"]
    rig.wait(61)
    assert rig.last("risk", "bulb_burnt")["revision"] == 2
    assert rig.last("summary")["doubts"] == []


def test_an_operator_acts_at_the_time_of_the_request_and_a_shelf_ends_unasked(bench):
    rig = bench()
    rig.post(STUCK)
    rig.clock.elapsed += 100
    report = rig.result(rig.worker.shelve("projector", "danger.bulb_burnt", 10, "day shift", None))
    assert report.shelved_until.age_s == START + 110
    rig.wait(11)
    assert rig.last("alarms", "danger.bulb_burnt")["change"] == "unshelved"
