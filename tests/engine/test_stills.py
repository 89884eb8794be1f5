"""Answers that are kept of a large diagram are those that a pass over it would give."""

import pytest
from pytest import approx

from riskmon.engine import curve_kernels, stills
from tests.support.plants import plant_of
from tests.support.random_plants import RunningPlant

PAIR = {
    "modes": {
        "a": {"probability": 0.1},
        "b": {"probability": 0.2},
        "top": {"severity": 1, "cause": {"and": ["a", "b"]}},
    }
}


@pytest.mark.parametrize("seed", range(30))
def test_a_plant_that_keeps_answers_agrees_with_new_ones_that_keep_none(seed, monkeypatch):
    case = RunningPlant(seed, smooth=seed % 5 == 0, observed=seed % 3 == 0)
    plant = plant_of(case.model)
    for taken, event in enumerate(case.events[:8], 1):
        plant.apply(event)
        for at in (case.now, f"{case.random.randint(0, 40)}h"):
            monkeypatch.setattr(stills, "LARGE", 0)
            got = plant.assess(at, all=True)
            monkeypatch.undo()
            assert got == plant_of(case.model, *case.events[:taken]).assess(at, all=True)


def test_only_an_event_costs_a_pass_and_never_a_search_of_the_past(monkeypatch):
    monkeypatch.setattr(stills, "LARGE", 0)
    plant, passes = plant_of(PAIR), []
    plant.assess("1h")
    for name in ("evaluate", "gradient", "crossings"):
        kernel = getattr(curve_kernels, name)
        monkeypatch.setattr(curve_kernels, name, lambda *a, n=name, k=kernel: passes.append(n) or k(*a))
    plant.apply({"mode": "a", "state": "present", "at": "2h"})
    for at in ("2h", "3h", "4h"):
        top = plant.assess(at).modes["top"]
        assert (top.probability, top.baseline, top.appearance_date.age_s) == (approx(0.2), approx(0.02), 0)
    assert passes == ["evaluate", "gradient"]
