"""A running plant on a clock that the test turns."""

import json

import pytest

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.loading import load_model
from riskmon.model.events import Event
from riskmon.monitor.alarms.lifecycle import AlarmConflict
from riskmon.monitor.alarms.rules import AlarmRules
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import Outputs, Topic
from riskmon.monitor.monitor import Monitor
from riskmon.monitor.state import PlantState
from tests.support.files import CONFIG

HOUR, START = 3600.0, 1_700_000_000.0
BULB = "danger.bulb_burnt"


class Timeline:
    def __init__(self, age, model="projector", sources=None, **rules):
        self.age, self.out, clock = age, Outputs(), AgeClock(START)
        state = PlantState(Forecast(CompiledModel(load_model(CONFIG / f"{model}.yaml"))))
        self.monitor = Monitor(
            "p", clock, state, AlarmTable("p", clock, []), AlarmRules(**rules), sources or {}
        )
        self.monitor.read_clock(START + age, age, self.out)
        self.monitor.open(self.out)
        self.wait(0)

    def wait(self, seconds):
        """It wakes only when the monitor asks to."""
        monitor, end = self.monitor, self.age + seconds
        while True:
            for mode in [*monitor.urgent, *monitor.routine]:
                monitor.assess(mode, self.out)
            due = max(self.age, min(monitor.due, monitor.alarms.due))
            self.age = min(end, round(due + 0.0005, 3))
            monitor.read_clock(START + self.age, self.age, self.out)
            if due > end:
                return
            monitor.pass_time(self.out)

    def report(self, kind, subject, value=None):
        self.monitor.take([Event(kind, subject, self.age, value, seq=self.monitor.state.revision + 1)])
        self.wait(0)

    def operate(self, operation, alarm=BULB):
        return self.monitor.alarms.operate(alarm, operation, self.out)

    def changes(self, alarm=BULB):
        return [(each.change, each.level, each.state) for each in self.out.alerts if each.alarm == alarm]

    def alarm(self, alarm=BULB):
        return json.loads(self.out.retained[Topic("p", "alarms", alarm)])


def test_levels_rise_by_the_clock_and_each_needs_its_own_acknowledgement():
    danger = 5000 * HOUR + 1200  # the fan's prior reaches 1, and the bulb lasts 20 minutes
    plant = Timeline(danger - 24.5 * HOUR)
    assert plant.changes() == []
    plant.wait(HOUR)
    plant.operate(lambda alarm: alarm.acknowledge(plant.age, "day shift", None, None))
    plant.wait(24 * HOUR)

    rises = [each for each in plant.out.alerts if each.change == "raised"]
    assert [(each.level, each.state) for each in rises] == [
        (level, "unacknowledged") for level in ("warning", "critical", "danger")
    ]
    assert [each.changed.age_s for each in rises] == pytest.approx(
        [danger - 24 * HOUR, danger - HOUR, danger], abs=0.01, rel=0
    )
    assert rises[0].why == []
    assert plant.out.alerts[1].by == "day shift"


def test_an_alert_says_what_when_why_and_what_to_do():
    plant = Timeline(2000 * HOUR)
    plant.report("present", "fan_stuck")
    alarm = plant.alarm()
    assert (alarm["label"], alarm["level"]) == ("Bulb burnt out", "critical")
    assert alarm["danger_date"]["age_s"] == alarm["safing"][0]["deadline"]["age_s"] == 2000 * HOUR + 1200
    assert [(each["mode"], each["since"]["age_s"]) for each in alarm["why"]] == [("fan_stuck", 2000 * HOUR)]
    assert "danger in 20 min" in alarm["summary"]
    assert alarm["advice"][0].startswith("Unplug the projector before")


def test_an_unacknowledged_alarm_returns_after_the_off_delay_and_still_awaits_its_acknowledgement():
    plant = Timeline(2000 * HOUR, off_delay="30s")
    plant.report("present", "fan_stuck")
    plant.report("applied", "unplug")
    plant.wait(29)
    assert plant.changes() == [("raised", "critical", "unacknowledged")]
    plant.wait(2)
    assert plant.changes()[-1] == ("cleared", "none", "returned")
    assert plant.alarm("danger.no_power")["applied"] == ["unplug"]
    assert plant.operate(lambda alarm: alarm.acknowledge(plant.age, "x", None, None)).state == "normal"


@pytest.mark.parametrize("off_delay", ["0s", "30s"])
def test_a_cleared_alarm_keeps_what_caused_it(off_delay):
    plant = Timeline(2000 * HOUR, off_delay=off_delay)
    plant.report("present", "fan_stuck")
    plant.report("present", "cables_broken")  # With no power, the bulb is safe.
    plant.report("repaired", "fan_stuck")
    plant.wait(31)
    assert plant.alarm()["state"] == "returned"
    assert [each["mode"] for each in plant.alarm()["why"]] == ["fan_stuck"]


def test_chatter_within_the_off_delay_is_one_alarm():
    plant = Timeline(2000 * HOUR, off_delay="30s")
    plant.report("present", "fan_stuck")
    for _ in range(5):
        plant.report("applied", "unplug")
        plant.wait(20)
        plant.report("reverted", "unplug")
        plant.wait(1)
    assert plant.changes() == [("raised", "critical", "unacknowledged")]


def test_the_deadband_holds_a_criticity_alarm_and_never_delays_a_rise():
    plant = Timeline(100 * HOUR, criticity={"warning": 0.5, "critical": 0.8}, deadband=0.1, off_delay="0s")
    levels = []
    for probability in (0.49, 0.5, 0.46, 0.8, 0.73, 0.71, 0.44):
        plant.report("present", "cables_broken", probability)
        levels.append(plant.changes("criticity.no_power")[-1:] and plant.alarm("criticity.no_power")["level"])
    assert levels == [[], "warning", "warning", "critical", "critical", "warning", "none"]


def test_a_shelf_ends_by_itself_or_by_a_rise():
    plant = Timeline(2000 * HOUR)
    plant.report("present", "fan_stuck")
    plant.operate(lambda alarm: alarm.shelve(plant.age, 60, "x", None))
    plant.wait(61)
    plant.operate(lambda alarm: alarm.shelve(plant.age, 8 * HOUR, "x", None))
    plant.wait(1200)
    assert plant.changes()[1:5] == [
        ("shelved", "critical", "shelved"),
        ("unshelved", "critical", "unacknowledged"),
        ("shelved", "critical", "shelved"),
        ("raised", "danger", "unacknowledged"),
    ]


def test_a_rise_that_the_operator_has_not_seen_cannot_be_acknowledged():
    plant = Timeline(2000 * HOUR)
    plant.report("present", "fan_stuck")
    seen = plant.alarm()["sequence"]
    plant.wait(1201)
    with pytest.raises(AlarmConflict):
        plant.operate(lambda alarm: alarm.acknowledge(plant.age, "x", None, seen))


def test_a_passed_deadline_is_an_alert_with_the_next_plan():
    plant = Timeline(2000 * HOUR, "reactor")
    plant.report("present", "pump_a_failed")
    plant.report("present", "pump_b_failed")
    assert plant.alarm("danger.runaway")["safing"][0]["actions"] == ["swap_pump_a"]
    plant.wait(301)  # the swap takes 25 min, and circulation must be back within 30
    last = [each for each in plant.out.alerts if each.alarm == "danger.runaway"][-1]
    assert (last.change, last.safing[0].actions) == ("updated", ["open_fire_water"])


def test_a_silent_source_is_an_alarm_that_casts_doubt():
    plant = Timeline(100 * HOUR, sources={"fdi": 30.0})
    plant.wait(20)
    plant.monitor.hear("fdi", plant.out)
    plant.wait(29)
    assert plant.monitor.summary().doubts == []
    plant.wait(2)
    assert plant.monitor.summary().doubts == ["silent.fdi"]
    plant.monitor.hear("fdi", plant.out)
    assert plant.changes("silent.fdi") == [
        ("raised", "critical", "unacknowledged"),
        ("cleared", "none", "returned"),
    ]


def test_a_mode_that_cannot_be_assessed_loses_its_figures():
    plant = Timeline(2000 * HOUR)
    plant.monitor.give_up("bulb_burnt", "too large", plant.out)
    assert plant.out.retained[Topic("p", "risk", "bulb_burnt")] == b""
    assert plant.monitor.summary().doubts == ["unassessed.bulb_burnt"]
    plant.wait(61)
    assert json.loads(plant.out.retained[Topic("p", "risk", "bulb_burnt")])["probability"] == 0.3
    assert plant.monitor.summary().doubts == []
