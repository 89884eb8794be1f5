"""Cut sets, importances and repairs of a mode that has a frequency, against the sum over every state."""

import random
from itertools import product
from math import prod

import pytest
from pytest import approx

from tests.support.plants import plant_of

DEMANDS = {"i": 0.5, "j": 30.0}
PARTS = "abcd"


def random_case(seed):
    dice = random.Random(seed)
    chances = {name: dice.choice([1e-7, 0.01, 0.2, 0.6]) for name in PARTS}
    terms = [[dice.choice("ij"), *dice.sample(PARTS, dice.randint(1, 3))] for _ in range(3)]
    return chances, [*terms, ["i", "j"], list(PARTS)]


def frequency(chances, terms, demands=DEMANDS):
    total = 0.0
    for states in product((False, True), repeat=len(PARTS)):
        failed = {name for name, state in zip(PARTS, states, strict=True) if state}
        weight = prod(chances[name] if name in failed else 1 - chances[name] for name in PARTS)
        for name, rate in demands.items():
            before, after = (
                any(some.issuperset(term) for term in terms) for some in (failed, failed | {name})
            )
            total += rate * weight * (after and not before)
    return total


def plant(chances, terms, *events):
    modes = {name: {"probability": chance} for name, chance in chances.items()}
    modes |= {name: {"frequency": f"{rate}/y"} for name, rate in DEMANDS.items()}
    cause = {"delay": {"of": {"or": [{"and": term} for term in terms]}, "by": "2h"}}
    return plant_of({"modes": modes | {"top": {"severity": 1, "cause": cause}}}, *events)


@pytest.mark.parametrize("seed", range(10))
def test_importances_and_cut_sets_are_weighed_by_frequency(seed):
    chances, terms = random_case(seed)
    found, total = plant(chances, terms).analyze("1h").modes["top"], frequency(chances, terms)
    assert (found.measure, found.frequency_per_year) == ("frequency", approx(total, rel=1e-9))
    for name in PARTS:
        present, absent = (frequency(chances | {name: state}, terms) for state in (1, 0))
        row = found.importance[name]
        assert (row.birnbaum, row.raw) == approx(
            (present - absent, present / total), rel=1e-6, abs=1e-11 * total
        )
        assert row.fussell_vesely == approx(1 - absent / total, abs=1e-9)
        assert row.rrw == (approx(total / absent, rel=1e-6) if absent else None)
    for name, rate in DEMANDS.items():
        assert found.importance[name].fussell_vesely == approx(
            frequency(chances, terms, {name: rate}) / total
        )
    minimal = {frozenset(t) for t in terms[:3] if not any(set(other) < set(t) for other in terms)}
    expected = sorted((prod((chances | DEMANDS)[name] for name in term) for term in minimal), reverse=True)
    rates = [each.frequency_per_year for each in found.cut_sets.top]
    assert rates[: len(expected)] == approx(expected, rel=1e-9, abs=0)
    assert rates[len(expected) :] == [None] * (found.cut_sets.count - len(expected))


CHANCES, TERMS = {"a": 0.1, "b": 0.01, "c": 0.2, "d": 0.3}, [["i", "a", "c"], ["j", "b", "d"]]
FAULTS = [{"mode": name, "state": "present", "at": "1h"} for name in "ab"]


def test_repairs_are_ranked_by_the_frequency_that_they_leave():
    found = plant(CHANCES, TERMS, *FAULTS).analyze("5h").modes["top"].restoration
    assert [(each.mode, each.measure, each.mean_after) for each in found] == [
        ("b", "frequency", approx(0.5 * 0.2 + 30 * 0.01 * 0.3)),
        ("a", "frequency", approx(0.5 * 0.1 * 0.2 + 30 * 0.3)),
    ]


def test_once_an_initiator_has_struck_the_probability_ranks():
    found = plant(CHANCES, TERMS, *FAULTS, {"mode": "i", "state": "present", "at": "1h"}).analyze("5h")
    top = found.modes["top"]
    assert (top.measure, top.cut_sets.top[0].sources) == ("probability", ["c"])
    assert [each.mode for each in top.restoration] == ["i", "a", "b"]
