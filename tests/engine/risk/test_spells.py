"""The added risk and the budget date, against a part-by-part account that knows nothing of the engine."""

import json
import random
from itertools import pairwise
from math import exp

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import order
from riskmon.model.events import Event, aimed
from riskmon.monitor.state import PlantState
from tests.support.plants import model_of, plant_of

RATE, DEMANDS, BUDGET = 1e-3, 2.0, 2e-4
MODEL = {
    "modes": {
        "demand": {"frequency": "2/y"},
        "a": {"exponential": {"rate": "1e-3/h"}},
        "b": {"exponential": {"rate": "1e-3/h"}},
        "top": {
            "severity": 1,
            "risk_budget": BUDGET,
            "cause": {"delay": {"of": {"and": ["demand", "a", "b"]}, "by": "3h"}},
        },
    }
}
COMPILED = CompiledModel(model_of(MODEL))


def chance(events, part, hour, normal):
    """Of a part being failed, as it was known at that hour."""
    checked, is_failed, is_out = 0.0, False, False
    for event in sorted(events, key=order):
        if event.subject == part and event.at / 3600 <= hour:
            if event.kind in ("absent", "repaired"):
                checked, is_failed = event.at / 3600, False
            is_failed |= event.kind == "present"
            is_out = {"out_of_service": True, "in_service": False}.get(event.kind, is_out)
    return 1.0 if (is_failed or is_out) and not normal else 1 - exp(-RATE * (hour - checked))


def excess(events, hour):
    ours, usual = (chance(events, "a", hour, n) * chance(events, "b", hour, n) for n in (False, True))
    return DEMANDS * (ours - usual) / 8760


def spell(events, now):
    """Its start, in hours, and what it has added."""
    start, added = None, 0.0
    for left, right in pairwise(sorted({0, now, *(e.at / 3600 for e in events if e.at / 3600 < now)})):
        if excess(events, (left + right) / 2) > 0:
            start = left if start is None else start
            added += quad(lambda hour: excess(events, hour), left, right)[0]
        else:
            start, added = None, 0.0
    return (start, added) if excess(events, now) > 0 else (None, 0.0)


class Daemon:
    """A compacted state beside its journal."""

    def __init__(self):
        self.journal, self.state, self.reads = [], PlantState(Forecast(COMPILED)), 0

    def reread(self, track, age):
        events = sorted((event for event in self.journal if event.track == track), key=order)
        found = [e for e in events if e.at < age][-1:] + [e for e in events if e.at >= age]
        self.reads += len(found)
        return found

    def take(self, event):
        self.journal.append(event.numbered(len(self.journal) + 1))
        self.state.take(self.journal[-1])

    def standing(self):
        return [e for e in self.journal if e.kind != "retract" and e.seq not in self.state.retractions.void]

    def look(self, hour):
        self.state.resolve_late_events(self.reread)
        return assess_mode(self.state.forecast, "top", hour * 3600, None, plans=False).assessment

    def restart(self, with_snapshot):
        self.state.resolve_late_events(self.reread)
        snapshot = json.loads(json.dumps(self.state.snapshot())) if with_snapshot else None
        self.state = PlantState.resume(COMPILED, snapshot)
        for event in self.journal[self.state.revision :]:
            self.state.take(event)


def assert_spell(found, events, now):
    start, added = spell(events, now)
    assert found.added_risk == approx(added, rel=1e-7, abs=1e-20)
    assert (found.spell_start and found.spell_start.age_s) == (start and approx(start * 3600, abs=1))
    assert found.frequency_per_year - found.baseline == approx(excess(events, now) * 8760, 1e-7, 1e-15)


@pytest.mark.parametrize("seed", range(12))
def test_late_events_retractions_and_restarts_leave_the_risk_that_was_run(seed):
    dice, daemon, now = random.Random(seed), Daemon(), 100.0
    kinds = ["absent"] * 8 + ["present", "present", "repaired", "out_of_service", "in_service"]
    for _ in range(60):
        now += dice.uniform(0.1, 5)
        what = dice.random()
        if what < 0.08 and daemon.standing():
            named = dice.choice(daemon.standing())
            daemon.take(aimed(Event("retract", "", now * 3600, named.seq), [named]))
        elif what < 0.15:
            daemon.restart(with_snapshot=dice.random() < 0.7)
        else:
            hour = now + dice.choice([0, 0, 0, -0.01, -dice.uniform(0, 60), 0.05])
            daemon.take(Event(dice.choice(kinds), dice.choice("abb"), round(hour * 3600, 3)))
        if dice.random() < 0.6:
            assert_spell(daemon.look(now + 0.01), daemon.standing(), now + 0.01)
    library = plant_of(MODEL, *(event.payload() for event in daemon.standing()))
    for hour in (now + 1, now - 40, now - 20):
        assert_spell(library.assess(f"{hour}h").modes["top"], daemon.standing(), hour)


def test_a_long_spell_of_repeated_reports_is_never_read_again():
    daemon = Daemon()
    daemon.take(Event("present", "a", 3600.0))
    for hour in range(2, 100):
        daemon.take(Event("absent", "b", hour * 3600.0))
        daemon.look(hour + 0.5)
    daemon.restart(with_snapshot=True)
    assert_spell(daemon.look(100), daemon.journal, 100)
    assert daemon.reads == 0
    daemon.take(Event("absent", "b", 97.25 * 3600))
    assert_spell(daemon.look(100.5), daemon.journal, 100.5)
    assert daemon.reads < 30


@pytest.mark.parametrize("now", [50, 101, 400])
def test_the_budget_date_is_the_same_before_during_and_after(now):
    events = [Event("out_of_service", "a", 100 * 3600.0)]
    hour = brentq(lambda hour: spell(events, hour)[1] - BUDGET, 100.1, 400, xtol=1e-8)
    found = plant_of(MODEL, events[0].payload()).assess(f"{now}h").modes["top"]
    assert found.budget_date.age_s == approx(hour * 3600, abs=0.01)


def test_a_short_spell_does_not_hide_a_later_one_that_breaks_the_budget():
    short = {"mode": "a", "state": "out_of_service", "at": "10h", "until": "12h"}
    long = {"mode": "a", "state": "out_of_service", "at": "1000h", "until": "1100h"}
    events = [Event("out_of_service", "a", 1000 * 3600.0)]
    hour = brentq(lambda hour: spell(events, hour)[1] - BUDGET, 1000.01, 1100)
    found = plant_of(MODEL, short, long).assess("11h").modes["top"]
    assert found.budget_date.age_s == approx(hour * 3600, abs=1)


def test_a_proof_test_that_makes_both_curves_zero_for_an_instant_breaks_no_spell():
    modes = MODEL["modes"] | {"b": {"periodic_test": {"rate": "1e-3/h", "every": "100h"}}}
    found = plant_of({"modes": modes}, {"mode": "a", "state": "present", "at": "50h"}).assess("250h")

    def above(hour):
        return DEMANDS / 8760 * exp(-RATE * hour) * (1 - exp(-RATE * (hour % 100)))

    assert found.modes["top"].added_risk == approx(quad(above, 50, 250, points=[100, 200])[0], rel=1e-7)


def test_a_test_that_was_never_reported_was_overdue_from_its_date():
    modes = MODEL["modes"] | {"b": {"periodic_test": {"rate": "1e-3/h", "every": "100h", "recorded": True}}}
    plant = plant_of({"modes": modes}, {"mode": "a", "state": "out_of_service", "at": "50h"})
    plant.assess("60h")
    plant.apply({"mode": "b", "state": "tested", "at": "150h"})

    def above(hour):
        return DEMANDS / 8760 * exp(-RATE * hour) * (1 - exp(-RATE * (hour % 150)))

    assert plant.assess("200h").modes["top"].added_risk == approx(quad(above, 50, 200, points=[150])[0], 1e-7)


@pytest.mark.parametrize("looks", [(), (20,), (20, 59, 61, 100, 130, 149)])
def test_a_continuing_check_adds_the_same_whenever_the_mode_was_assessed(looks):
    """The check leaves a quarter of the hazard of `b` at each moment of the past."""
    plant = plant_of(
        {"modes": MODEL["modes"] | {"b": {"exponential": {"rate": "1e-3/s"}}}},
        {"mode": "b", "state": "absent", "coverage": 0.75, "continuing": True, "at": "0s"},
        {"mode": "a", "state": "present", "at": "10s"},
    )
    for second in looks:
        plant.assess(f"{second}s")

    def above(second):
        return DEMANDS / 8760 / 3600 * exp(-RATE * second / 3600) * (1 - exp(-0.25e-3 * second))

    assert plant.assess("150s").modes["top"].added_risk == approx(quad(above, 10, 150)[0], rel=1e-7)


def test_a_fast_transient_in_a_long_stretch_is_not_missed():
    """A storm of ten hours leaves the supply less available for a few more."""
    plant = plant_of(
        """
        circumstances: {storm: {multiplies: {supply: 10}}}
        modes:
          demand: {frequency: 1/y}
          supply: {glm: {rate: 1e-4/h, repair_rate: 0.25/h}}
          worn: {probability: 0.001}
          top: {severity: 1, cause: {and: [demand, {or: [supply, worn]}]}}
        """,
        {"mode": "worn", "state": "present", "probability": 0.001, "at": "900h"},
        {"circumstance": "storm", "state": "on", "at": "1000h", "until": "1010h"},
    )
    usual, stormy = 1e-4 / 0.2501, 1e-3 / 0.251
    reached = (stormy - usual) * (1 - exp(-2.51))
    extra = (stormy - usual) * 10 - reached / 0.251 + reached / 0.2501
    expected = (0.001 * 0.999 * (1 - usual) * 8100 + 0.999**2 * extra) / 8760
    assert plant.assess("9000h").modes["top"].added_risk == approx(expected, rel=1e-7)
