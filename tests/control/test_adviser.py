from math import exp

import numpy as np
import pytest

from riskmon import EventError
from riskmon.control.adviser import Adviser
from riskmon.model.events import Event
from riskmon.model.measurements import Measurement
from tests.support.control import HOUR, forecast_of, two_pumps

NOW = 1000 * HOUR


def setting(*edits, tank=5000.0, **demands):
    model = two_pumps(*edits)
    adviser = Adviser(model.control, "pumps", None)
    adviser.measure(Measurement(NOW, {"tank": tank}, demands))
    return adviser, forecast_of(model)


def test_no_set_points_before_a_measurement():
    model = two_pumps()
    advice = Adviser(model.control, "pumps", None).advise(forecast_of(model), NOW)
    assert (advice.status, advice.set_points, advice.measured) == ("no_measurement", None, None)


def test_the_gain_is_that_of_the_schedule_over_equal_shares():
    adviser, forecast = setting(("step: 1h", "step: 1h\n  weights: component"), tank=1000.8)
    advice = adviser.advise(forecast, NOW)

    def system(old, new):
        return 1 - (1 - exp(-1e-3 * (1000 + old))) * (1 - exp(-1e-4 * (1000 + new)))

    hours = [sum(advice.schedule.commands[pump]) for pump in ("old", "new")]
    assert advice.status == "ok"
    assert advice.set_points["old"] < advice.set_points["new"]
    assert advice.reliability.now == pytest.approx(system(0, 0))
    assert advice.reliability.at.age_s == NOW + 12 * HOUR
    assert advice.reliability.advised == pytest.approx(system(*hours), rel=1e-12)
    assert advice.reliability.gain == pytest.approx(system(*hours) - system(4.8, 4.8), abs=1e-8)
    assert forecast.evidence.tracks == {}


def test_advice_follows_the_clock_and_then_goes_stale():
    adviser, forecast = setting(town=(0.1, 1.9))
    first = adviser.advise(forecast, NOW + 60)
    assert first.valid_until.age_s == NOW + HOUR
    second = adviser.advise(forecast, NOW + HOUR)
    assert (second.measured.age_s, second.valid_until.age_s) == (NOW, NOW + 2 * HOUR)
    pumped = sum(first.set_points.values()) + sum(second.set_points.values())
    assert second.schedule.states["tank"][0] == pytest.approx(5000 + 3600 * (pumped - 2))
    stale = adviser.advise(forecast, NOW + 2 * HOUR)
    assert (stale.status, stale.set_points, stale.schedule, stale.valid_until) == ("stale", None, None, None)
    adviser.measure(Measurement(NOW + 3 * HOUR, {"tank": 4000}, {}))
    assert adviser.advise(forecast, NOW + 3 * HOUR).status == "ok"


def test_a_measurement_that_comes_late_is_carried_forward():
    adviser, forecast = setting()
    assert adviser.advise(forecast, NOW + 1.5 * HOUR).schedule.start.age_s == NOW + HOUR


def test_an_older_measurement_does_not_replace_a_newer():
    adviser, _ = setting()
    with pytest.raises(EventError, match="1 min older than the last"):
        adviser.measure(Measurement(NOW - 60, {"tank": 2000}, {}))


def test_a_diagnosis_dated_ahead_ends_the_advice_and_unloads_the_pump():
    adviser, forecast = setting(tank=1100)
    forecast.apply(Event("present", "old_down", NOW + 120))
    advice = adviser.advise(forecast, NOW)
    assert advice.set_points["old"] > 0
    assert advice.valid_until.age_s == NOW + 120
    advice = adviser.advise(forecast, NOW + 120)
    assert (advice.status, advice.failed_actuators, advice.set_points["old"]) == ("ok", ["old"], 0)


def test_unmet_demand_says_where_when_and_by_how_much():
    adviser, forecast = setting(town=(2.5,) * 6)
    advice = adviser.advise(forecast, NOW)
    (breach,) = advice.breaches
    assert (advice.status, breach.state, breach.bound) == ("demand_unmet", "tank", "min")
    assert breach.date.age_s == NOW + 3 * HOUR
    assert breach.by == pytest.approx(6 * 1800 - 4000, abs=1)
    assert list(advice.set_points.values()) == pytest.approx([1, 1], abs=1e-3)
    assert "tank will be below its min within 3 h" in advice.message


def test_a_demand_that_only_held_commands_cannot_meet_raises_no_alarm():
    adviser, forecast = setting(town=(2,) * 8 + (0,) * 4 + (2,), tank=1000.8)
    assert adviser.advise(forecast, NOW).status == "ok"


def test_the_next_command_stays_near_a_fresh_load_reading():
    adviser, forecast = setting(("step: 1h", "step: 1h\n  move_weight: 1000"))
    for mode, load in (("old_down", 0.1), ("new_down", 0.7)):
        forecast.apply(Event("load", mode, NOW - 60, load))
    assert list(adviser.advise(forecast, NOW).set_points.values()) == pytest.approx([0.1, 0.7], abs=0.01)


@pytest.mark.parametrize("tank", [-1e15, -1e9, 0, 1e9, 1e15])
def test_a_wild_reading_is_never_ok_and_does_no_lasting_harm(tank):
    adviser, forecast = setting(tank=tank, town=(2.0,))
    assert adviser.advise(forecast, NOW).status in ("demand_unmet", "error")
    adviser.measure(Measurement(NOW + 1, {"tank": 5000}, {}))
    advice = adviser.advise(forecast, NOW + 1)
    assert (advice.status, advice.warnings) == ("ok", [])
    assert np.isfinite(advice.schedule.states["tank"]).all()
