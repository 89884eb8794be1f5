"""Frequencies, baselines and bands, against figures worked by hand and against a simulation of demands."""

import re
from math import exp, sqrt

import numpy as np
import pytest
from pytest import approx

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.compiler.diagram import Budget
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.measure import measure_of
from riskmon.engine.risk.past import run_through
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import PLAIN, Event
from tests.support.files import ROOT
from tests.support.plants import model_of, plant_of

SHARED = """
circumstances:
  running: {default: true}
  storm: {multiplies: {grid_lost: 4}}
modes:
  grid_lost: {frequency: 0.5/y}
  pump_stops: {frequency: 2/y}
  diesel_fails: {probability: 0.1}
  spare_fails: {probability: 0.01}
  bypassed: {}
  no_power: {cause: {and: [grid_lost, diesel_fails]}}
  no_flow:
    severity: 1
    cause:
      and:
        - running
        - or: [no_power, pump_stops]
        - or: [no_power, {delay: {of: spare_fails, by: 1h}}, bypassed]
actions:
  bypass: {sets: {bypassed: true}}
"""
NORMAL = 0.5 * 0.1 + 2 * 0.01


def figures(*events, at="10h"):
    return plant_of(SHARED, *events).assess(at).modes["no_flow"]


@pytest.mark.parametrize(
    ("event", "frequency", "band"),
    [
        ({"mode": "spare_fails", "state": "absent"}, NORMAL, "green"),
        ({"mode": "spare_fails", "state": "present"}, 0.05 + 2, "orange"),
        ({"mode": "spare_fails", "state": "present", "probability": 0.1}, 0.05 + 2 * 0.109, "yellow"),
        ({"mode": "diesel_fails", "state": "out_of_service"}, 0.5 + 0.02, "yellow"),
        ({"mode": "no_power", "state": "out_of_service"}, 0, "green"),
        ({"action": "bypass", "state": "applied"}, 0.05 + 2, "orange"),
        ({"circumstance": "storm", "state": "on"}, 0.2 + 0.02, "yellow"),
        ({"circumstance": "running", "state": "off"}, 0, "green"),
    ],
)
def test_each_abnormal_event_shows_at_once_and_leaves_the_baseline_alone(event, frequency, band):
    found = figures(event | {"at": "10h"})
    assert (found.frequency_per_year, found.baseline) == approx((frequency, NORMAL))
    assert (found.increase, found.band) == (approx(frequency / NORMAL), band)


def test_an_initiator_that_has_struck_leaves_the_frequency_and_is_noted():
    found = figures({"mode": "pump_stops", "state": "present", "at": "5h"})
    assert (found.probability, found.frequency_per_year) == approx((0.01, 0.5 * 0.1 * 0.99))
    assert "pump_stops" in found.notes[0]


def test_an_initiator_that_protects_counts_for_nothing():
    modes = {
        "a": {"frequency": "1/y"},
        "b": {"frequency": "3/y"},
        "c": {"probability": 0.5},
        "top": {"cause": {"or": ["a", {"and": ["c", {"not": "b"}]}]}},
    }
    assert plant_of({"modes": modes}).assess("1h").modes["top"].frequency_per_year == approx(0.5)


def test_the_baseline_keeps_repairs_and_healthy_reports():
    modes = {
        "a": {"exponential": {"rate": "1e-3/h"}},
        "b": {"exponential": {"rate": "1e-3/h"}},
        "top": {"severity": 1, "bands": {"yellow": 1.5, "orange": 3, "red": 5}, "cause": {"and": ["a", "b"]}},
    }
    plant = plant_of({"modes": modes, "actions": {"renew": {"repairs": ["a"]}}})
    for event in (
        {"action": "renew", "state": "applied", "at": "100h"},
        {"mode": "b", "state": "absent", "at": "250h"},
        {"mode": "a", "state": "present", "at": "280h"},
    ):
        plant.assess("300h")
        plant.apply(event)
    found = plant.assess("300h").modes["top"]
    assert found.baseline == approx((1 - exp(-0.2)) * (1 - exp(-0.05)))
    assert (found.increase, found.band) == (approx(1 / (1 - exp(-0.2))), "red")
    assert found.frequency_per_year is found.added_risk is found.budget_date is None


def test_an_increase_from_nothing_is_unbounded_and_red():
    plant = plant_of({"modes": {"a": {}, "top": {"cause": "a"}}})
    assert (plant.assess("1h").modes["top"].increase, plant.assess("1h").modes["top"].band) == (1, "green")
    plant.apply({"mode": "a", "state": "present", "at": "1h"})
    assert (plant.assess("1h").modes["top"].increase, plant.assess("1h").modes["top"].band) == (None, "red")


def test_past_the_budget_the_frequency_is_an_upper_bound():
    names = [f"part{index}" for index in range(24)]
    pairs = [{"and": [names[i], names[(7 * i + 3) % 24], names[(5 * i + 11) % 24]]} for i in range(24)]
    modes = {name: {"probability": 0.2} for name in names} | {"demand": {"frequency": "1/y"}}
    model = model_of({"modes": modes | {"top": {"cause": {"and": ["demand", {"or": pairs}]}}}})
    exact, bounded = (
        measure_of(Forecast(CompiledModel(model, budget)), "top", 0.0) for budget in (None, Budget(nodes=60))
    )
    assert not bounded.curve.program.diagram.exact
    assert exact.at(0.0) <= bounded.at(0.0) <= 1


def test_the_expected_number_agrees_with_a_simulation_of_demands():
    """Each demand finds the parts as they are in one simulated history, and counts if it gets through."""
    model = model_of(
        """
        circumstances: {storm: {multiplies: {surge: 5}}}
        modes:
          surge: {frequency: 0.004/h}
          leak: {frequency: 0.002/h}
          valve: {periodic_test: {rate: 2e-3/h, every: 300h}}
          pump: {weibull: {shape: 2, scale: 900h}}
          supply: {glm: {rate: 0.01/h, repair_rate: 0.05/h}}
          operator: {probability: 0.5}
          top:
            severity: 1
            cause:
              or:
                - and: [surge, {vote: {at_least: 2, of: [valve, pump, supply]}}]
                - and: [leak, operator, {or: [valve, supply]}]
        """
    )
    events = [
        Event("out_of_service", "valve", 400 * 3600.0, seq=1, details=PLAIN._replace(until=450 * 3600.0)),
        Event("on", "storm", 420 * 3600.0, seq=2, details=PLAIN._replace(until=520 * 3600.0)),
        Event("repaired", "pump", 700 * 3600.0, seq=3),
    ]
    stretches = run_through(Forecast(CompiledModel(model)), events, ["top"], 0.0, to_ticks(1000 * 3600))
    expected = sum(stretch.profile().expected for stretch in stretches)

    dice, count = np.random.default_rng(1), 100_000
    valve_lives, pump_lives = dice.exponential(500, (4, count)), 900 * dice.weibull(2, (2, count))
    supply_turns = np.cumsum(dice.exponential(np.tile([100.0, 20.0], 30)[:, None], (60, count)), axis=0)
    histories, passed = np.arange(count), np.zeros(count)
    for initiator, rate in (("surge", 0.02), ("leak", 0.002)):
        hour = dice.exponential(1 / rate, count)
        while (hour < 1000).any():
            comes = hour < 1000
            valve = hour % 300 > valve_lives[np.minimum(hour // 300, 3).astype(int), histories]
            valve |= (hour >= 400) & (hour < 450)
            pump = np.where(hour < 700, hour > pump_lives[0], hour - 700 > pump_lives[1])
            supply = (supply_turns < hour).sum(0) % 2 == 1
            if initiator == "surge":  # outside the storm, four in five of these demands are not real
                comes &= ((hour >= 420) & (hour < 520)) | (dice.random(count) < 0.2)
                passed += comes & (valve.astype(int) + pump + supply >= 2)
            else:
                passed += comes & (dice.random(count) < 0.5) & (valve | supply)
            hour = hour + dice.exponential(1 / rate, count)
    error = passed.std() / sqrt(count)
    assert error < 0.005 * expected
    assert passed.mean() == approx(expected, abs=4 * error)


def test_a_symptom_raises_the_frequency_by_what_it_says_of_its_causes():
    plant = plant_of(
        """
        modes:
          demand: {frequency: 1/y}
          supply: {fpe: {0h: 0.1}}
          lamp: {fpe: {0h: 0.3}}
          dark: {cause: {or: [supply, lamp]}}
          top: {severity: 1, risk_budget: 1e-4, cause: {delay: {of: {and: [demand, supply]}, by: 1h}}}
        """
    )
    plant.assess("5h")
    plant.apply({"observed": "dark", "state": "present", "at": "10h"})
    found, given = plant.assess("12h").modes["top"], 0.1 / 0.37
    assert (found.frequency_per_year, found.baseline) == approx((given, 0.1))
    assert (found.spell_start.age_s, found.added_risk) == approx((36000, (given - 0.1) * 2 / 8760))
    analysis = plant.analyze("12h").modes["top"]
    assert analysis.bow_tie.barriers["supply"].pfd == approx(given)
    assert analysis.cut_sets.top[0].frequency_per_year == approx(given)
    assert analysis.importance["supply"].birnbaum == approx(1)
    plant.apply(
        {"observed": "dark", "state": "unknown", "at": "13h"},
        {"mode": "supply", "state": "present", "at": "13h"},
    )
    assert plant.assess("14h").modes["top"].added_risk == approx(((given - 0.1) * 3 + 0.9) / 8760)


def test_the_documented_example(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/risk.md").read_text(encoding="utf-8")
    code, printed = (re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "text"))
    exec(code, {})
    assert capsys.readouterr().out == printed
