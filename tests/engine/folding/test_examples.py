"""The smallest cases of what folding has got wrong. Each answer is worked out by hand."""

from math import expm1

import pytest
from pytest import approx

from riskmon.engine.ticks import SECOND
from riskmon.model.events import Details, Event
from tests.support.long_histories import Journaled, compile_model

pytestmark = pytest.mark.usefixtures("small_chunks")


def folded(model, *events):
    plant = Journaled(compile_model(model))
    plant.take(*events)
    plant.fold()
    assert plant.state.forecast.evidence.folds
    return plant


def chance(plant, mode, age):
    return plant.state.forecast.curve(mode, max(age, plant.arrivals[-1]) * SECOND).at(age * SECOND)


def test_an_action_that_only_multiplies_a_cause_still_ends_a_symptom():
    model = {
        "circumstances": {"storm": {"multiplies": {"line": 3}}},
        "modes": {
            "line": {"exponential": {"mttf": "1000s"}},
            "strike": {"frequency": "1/y"},
            "dark": {"cause": {"and": ["strike", "line"]}, "severity": 1},
        },
        "actions": {"expose": {"sets": {"storm": True}}},
    }
    seen = [Event("observed_present", "dark", 5), Event("observed_unknown", "dark", 50)]
    plant = folded(model, *seen, *(Event(("applied", "reverted")[n % 2], "expose", n) for n in range(10, 90)))
    plant.restart()
    assert [chance(plant, "dark", age) for age in (9, 11)] == [1, 0]


def test_a_curve_is_exact_at_a_folded_moment():
    model = {
        "modes": {"pump": {"exponential": {"mttf": "100s"}, "load": {"min": 0, "max": 1}, "severity": 1}}
    }
    plant = folded(model, *(Event("load", "pump", n, (0.25, 0.75)[n % 2]) for n in range(100)))
    assert chance(plant, "pump", 20) == approx(-expm1(-0.1))


def test_the_last_check_before_a_symptom_counts_when_an_earlier_symptom_is_withdrawn():
    """The checks from 55 s on are read as observations, so the one at 50 s is no longer a mere repeat."""
    modes = {
        "pump": {"exponential": {"mttf": "100s"}, "severity": 1},
        "valve": {"probability": 0.5},
        "dry": {"cause": {"or": ["pump", "valve"]}},
        "hot": {"cause": {"or": ["pump", "valve"]}},
    }
    plant = Journaled(compile_model({"modes": modes}))
    plant.take(Event("observed_present", "dry", 5), Event("observed_present", "hot", 55))
    for age in range(10, 100, 10):
        plant.take(Event("absent", "pump", age))
    plant.take(Event("observed_unknown", "dry", 95))
    assert 50 in [event.at for event in plant.state.forecast.evidence.events(("state", "pump"))]


def test_a_fold_does_not_credit_a_continuing_check_past_the_last_whole_minute():
    """From 60 s to 110 s, the storm doubles the hazard half of the time."""
    line = {"exponential": {"mttf": "1000s"}, "severity": 1}
    plant = folded(
        {"circumstances": {"storm": {"multiplies": {"line": 2}}}, "modes": {"line": line}},
        Event("absent", "line", 0, details=Details(continuing=True)),
        *(Event(("on", "off")[n % 2], "storm", n) for n in range(110)),
    )
    assert plant.state.forecast.evidence.folded_until(("state", "line")) > 90
    assert chance(plant, "line", 110) == approx(-expm1(-0.075))


def test_a_late_fault_outranks_news_from_ahead_but_not_the_repeat_that_came_on_time():
    plant, ahead = Journaled(compile_model({"modes": {"pump": {"severity": 1}}})), Details(ahead=True)
    plant.take(*(Event("present", "pump", age, (0.5, None)[age % 2]) for age in range(10)))
    plant.take(
        Event("absent", "pump", 20, details=ahead),
        Event("absent", "pump", 30),
        Event("absent", "pump", 40, details=ahead),
    )
    plant.take(Event("present", "pump", 0.5))
    assert [chance(plant, "pump", age) for age in (25, 35, 45)] == [1, 0, 0]


@pytest.mark.parametrize("place", [1, 4], ids=["on time", "late"])
def test_a_symptom_that_comes_back_after_a_check_is_dated_from_its_first_repeat(place):
    modes = {"leak": {"probability": 0.1}, "flood": {"cause": {"delay": {"of": "leak", "by": "25s"}}}}
    plant = Journaled(compile_model({"modes": modes}))
    events = [Event("observed_present", "leak", age) for age in (10, 30, 40, 50)]
    events.insert(place, Event("absent", "leak", 20))
    for event in events:
        plant.take(event)
    found = plant.state.forecast
    found.look_from(60 * SECOND)
    assert [each.at / SECOND for each in found.observations.standing["leak"]] == [20, 30, 50]
