"""Wear under load against closed forms, and a simulation's short history against the full one."""

from math import exp, log

import numpy as np
import pytest

from riskmon import EventError, Plant
from riskmon.control.reliability import reliability_at
from riskmon.control.simulation import simulate
from riskmon.model.document import Document
from riskmon.model.events import Event
from riskmon.model.validation import build_model
from tests.support.control import HOUR, forecast_of, two_pumps

PUMP = {"exponential": {"rate": "1e-3/h"}, "load": {"min": 1, "max": 3}, "danger_threshold": 0.5}


def plant_with(*events):
    plant = Plant(build_model(Document({"name": "m", "modes": {"pump": PUMP}})))
    plant.apply(
        *({"mode": "pump", "at": f"{at}h", "state" if isinstance(v, str) else "load": v} for at, v in events)
    )
    return plant


@pytest.mark.parametrize(
    ("events", "hours_at_full_load", "last_factor"),
    [
        ([], 400, 1),
        ([(100, 2), (300, 1.5)], 100 + 100 + 25, 0.25),
        ([(300, 1.5), (100, 2)], 100 + 100 + 25, 0.25),
        ([(100, 1.2), (100, 2)], 100 + 150, 0.5),
        ([(0, 1), (350, 3)], 50, 1),
        ([(100, 2), (200, "repaired")], 100, 0.5),
        ([(100, 2), (200, "absent"), (300, 3)], 50 + 100, 1),
        ([(100, 2), (150, "present"), (250, "repaired")], 75, 0.5),
        ([(100, 2), (200, "absent"), (300, "unknown")], 100 + 150, 0.5),
    ],
)
def test_the_hazard_adds_up_and_the_last_load_is_held(events, hours_at_full_load, last_factor):
    assessment = plant_with(*events).assess("400h")
    pump = assessment.modes["pump"]
    assert pump.probability == pytest.approx(1 - exp(-1e-3 * hours_at_full_load), rel=1e-12)
    danger = 400 + (1000 * log(2) - hours_at_full_load) / last_factor
    assert pump.danger_date.age_s == pytest.approx(danger * HOUR, abs=1)
    assert assessment.warnings == []


def test_an_idle_pump_never_becomes_dangerous():
    pump = plant_with((100, 1)).assess("400h").modes["pump"]
    assert (pump.probability, pump.danger_date) == (pytest.approx(1 - exp(-0.1)), None)


@pytest.mark.parametrize(("load", "hours_at_full_load"), [(-5, 100), (1e300, 400)])
def test_a_reading_outside_the_range_is_clamped_and_warned_of(load, hours_at_full_load):
    assessment = plant_with((100, load)).assess("400h")
    assert assessment.modes["pump"].probability == pytest.approx(1 - exp(-1e-3 * hours_at_full_load))
    (warning,) = assessment.warnings
    assert f'load {load:g} on "pump"' in warning
    assert "outside [1, 3], and is clamped" in warning


@pytest.mark.parametrize("load", ["2", "high", True, None, [2], float("nan"), float("inf"), 10**400])
def test_a_reading_that_is_no_number_is_refused(load):
    with pytest.raises(EventError, match="load"):
        plant_with().apply({"mode": "pump", "load": load, "at": "1h"})


@pytest.mark.parametrize(
    "old",
    [
        "old_down",
        "{delay: {of: old_down, by: 150min}}",
        "{or: [old_down, {memory: {of: old_down, at_least: 0.004, for: 5h, gives: 0.3}}]}",
    ],
)
def test_a_simulation_wears_as_if_every_command_were_reported(old):
    model = two_pumps(("[old_down,", f"[{old},"), ("town: 0.8", "town: [0.2, 0.9, 1.5]"))
    events = [Event("present", "new_down", 20 * HOUR), Event("repaired", "new_down", 24.5 * HOUR)]
    run = simulate(forecast_of(model, *events), "mif", True, 40)
    for step, commands in enumerate(run.commands):
        events += [
            Event("load", mode, step * HOUR, u) for mode, u in zip(model.modes, commands, strict=False)
        ]
    replayed = reliability_at(forecast_of(model, *events), model.control, 40 * HOUR)
    assert 1 - run.system_reliability == pytest.approx(1 - replayed.system, rel=1e-7)
    hours = run.commands[:, 0].sum(), run.commands[24, 1] / 2 + run.commands[25:, 1].sum()
    assert run.components == pytest.approx(np.exp(-np.array([1e-3, 1e-4]) * hours), rel=1e-12)
