"""Size, depth and long histories."""

import math
import random

import pytest
from pytest import approx

from riskmon import LimitError
from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.events import Event
from tests.support.plants import model_of, plant_of

DEPTH = 10_000
FAULT = {"mode": "m0", "state": "present", "at": "10h"}


def chain(link, first=None):
    modes = {"m0": first or {}} | {f"m{index + 1}": link(f"m{index}") for index in range(DEPTH)}
    return {"modes": modes, "actions": {"mend": {"repairs": ["m0"]}}}


def top(model, *events):
    return plant_of(model, *events).assess("10h").modes[f"m{DEPTH}"]


def test_a_deep_chain_of_gates():
    got = top(chain(lambda below: {"probability": 1e-4, "cause": {"or": [below]}}))
    assert got.probability == approx(1 - (1 - 1e-4) ** DEPTH)


def test_a_deep_chain_of_negations():
    assert top(chain(lambda below: {"cause": {"not": below}}, {"probability": 1e-30})).probability == 1e-30


def test_a_deep_chain_of_delays():
    got = top(chain(lambda below: {"cause": {"delay": {"of": below, "by": "100ms"}}}), FAULT)
    assert got.danger_date.age_s == got.certain_date.age_s == 36_000 + DEPTH / 10
    assert [(plan.actions, plan.deadline.age_s) for plan in got.safing] == [(["mend"], 36_000)]


@pytest.mark.long
def test_a_deep_chain_of_memory_gates():
    model = chain(lambda below: {"cause": {"memory": {"of": below, "for": "1s"}}})
    assert top(model | {"actions": {}}, FAULT).danger_date.age_s == 36_000 + DEPTH
    model["modes"]["m100"]["severity"] = 1
    got = plant_of(model, FAULT).assess("10h").modes["m100"]
    assert [(plan.actions, plan.deadline.age_s) for plan in got.safing] == [(["mend"], 36_000.999)]


@pytest.mark.parametrize("source", ["m0", {"memory": {"of": "m0", "for": "1s", "gives": 0.5}}])
def test_too_many_delays_of_one_source_are_refused(source):
    reads = [{"delay": {"of": "read", "by": f"{index}s"}} for index in range(101)]
    with pytest.raises(LimitError, match="more than 100 different delays"):
        plant_of({"modes": {"m0": {}, "read": {"cause": source}, "top": {"cause": {"or": reads}}}}).assess(
            "0h"
        )


WORN = """
danger_threshold: 0.3
modes:
  pump: {exponential: {mttf: 30h}, load: {min: 0, max: 1}}
  seal: {fpe: {2h: 0.2, 5h: 1}}
  hot: {cause: {memory: {of: {or: [pump, seal]}, at_least: 0.4, for: 1h, lasts: 30min}}}
  top: {cause: {and: [hot, {delay: {of: pump, by: 20min}}]}}
actions:
  swap: {repairs: [pump, hot], takes: 10min}
  bypass: {sets: {hot: false}}
"""


def history(seed, count):
    """Mostly in order; some events are a little late, and a few very."""
    draw = random.Random(seed)
    for index in range(count):
        at = max(0, index - draw.choice([0] * 12 + [1, 2, 5, 40])) * 1800.0
        mode, state = draw.choice(["pump", "pump", "seal"]), ["present", "absent", "repaired", "unknown"]
        yield draw.choice(
            [
                Event(draw.choice(state), mode, at),
                Event(draw.choice(state), mode, at),
                Event("present", mode, at, 0.35),
                Event("load", "pump", at, draw.choice([0, 0.5, 1])),
                Event(draw.choice(["applied", "reverted", "reverted"]), draw.choice(["swap", "bypass"]), at),
            ]
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_long_history_gives_the_same_event_by_event_as_all_at_once(seed):
    running = Forecast(CompiledModel(model_of(WORN)))
    for index, event in enumerate(history(seed, 250)):
        running.apply(event)
        anew = Forecast(running.compiled, running.evidence.fork())
        assert assess_mode(running, "top", index * 1800, None) == assess_mode(anew, "top", index * 1800, None)


def test_wear_adds_up_over_thousands_of_loads():
    forecast, loads = Forecast(CompiledModel(model_of(WORN))), [(index % 7) / 7 for index in range(3000)]
    for index, load in enumerate(loads):
        forecast.apply(Event("load", "pump", index * 60.0, load))
        if index % 500 == 0:
            assess_mode(forecast, "pump", index * 60, None)
    got = assess_mode(forecast, "pump", 3000 * 60, None).assessment
    assert got.probability == approx(1 - math.exp(-sum(loads) / 60 / 30), rel=1e-12)


def test_a_fork_and_its_parent_do_not_see_each_other():
    def outcome(forecast):
        return assess_mode(forecast, "top", 50 * 1800, None)

    def after(events):
        forecast = Forecast(CompiledModel(model_of(WORN)))
        for event in events:
            forecast.apply(event)
        return forecast

    shared, ours = list(history(1, 40)), [Event("present", "pump", 49 * 1800.0)]
    theirs = [Event("repaired", "pump", 48 * 1800.0), Event("applied", "bypass", 48 * 1800.0)]
    parent = after(shared)
    outcome(parent)
    fork = parent.fork()
    for forecast, events in ((parent, ours), (fork, theirs)):
        for event in events:
            forecast.apply(event)
    assert outcome(parent) == outcome(after(shared + ours)) != outcome(fork)
    assert outcome(fork) == outcome(after(shared + theirs))
