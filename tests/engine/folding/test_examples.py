"""The smallest cases of what folding has got wrong. Each answer is worked out by hand."""

from math import expm1

import pytest
from pytest import approx

from riskmon.engine.ticks import SECOND
from riskmon.model.events import Event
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
        "modes": {"line": {"exponential": {"mttf": "1000s"}}},
        "actions": {"expose": {"sets": {"storm": True}}},
    }
    model["modes"]["dark"] = {"cause": {"and": ["strike", "line"]}, "severity": 1}
    model["modes"]["strike"] = {"frequency": "1/y"}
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
