import json
from dataclasses import astuple
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import exp, inf, prod

import pytest

from riskmon import InputError, Plant, load_model
from tests.support.files import CONFIG

ABC = ["a: {probability: 0.1}", "b: {probability: 0.2}", "c: {probability: 0.3}"]


def top(plant, at="0h"):
    return plant.analyze(at).modes["top"]


def listed(mode):
    return [each.sources for each in mode.cut_sets.top]


def exact(formula, chances, **forced):
    chances = {name: Fraction(p) for name, p in {**chances, **forced}.items()}
    return sum(
        prod(p if bit else 1 - p for p, bit in zip(chances.values(), bits, strict=True))
        for bits in product((0, 1), repeat=len(chances))
        if formula(*bits)
    )


@pytest.mark.parametrize(
    "chances", [(0.1, 0.2, 0.3, 0.4), (3e-7, 4e-7, 1e-15, 2e-16), (0.5, 0.9, 1e-9, 1e-11)]
)
@pytest.mark.parametrize(
    ("cause", "formula"),
    [
        ("{or: [{and: [a, b]}, {and: [c, d]}, {and: [a, d]}]}", lambda a, b, c, d: a & b | c & d | a & d),
        ("{and: [a, {vote: {at_least: 2, of: [b, c, d]}}]}", lambda a, b, c, d: a and b + c + d >= 2),
        ("{or: [{and: [{not: a}, b]}, {xor: [c, d]}]}", lambda a, b, c, d: (b and not a) or c ^ d),
    ],
)
def test_importances_equal_their_definitions_in_exact_arithmetic(plant_of, cause, formula, chances):
    chances = dict(zip("abcd", chances, strict=True))
    mode = top(
        plant_of([*(f"{n}: {{probability: {p:e}}}" for n, p in chances.items()), f"top: {{cause: {cause}}}"])
    )
    whole = exact(formula, chances)
    for name, p in chances.items():
        one, zero = exact(formula, chances, **{name: 1}), exact(formula, chances, **{name: 0})
        share, rrw = (whole - zero) / whole, float(whole / zero) if zero else inf
        expected = (p, one - zero, (one - zero) * p / whole, share, one / whole, rrw, p * one / whole)
        found = [inf if figure is None else figure for figure in astuple(mode.importance[name])]
        assert found == pytest.approx(list(map(float, expected)), rel=1e-6, abs=0), name


def test_a_diagnosis_shortens_the_cut_sets(plant_of):
    plant = plant_of([*ABC, "d: {}", "top: {cause: {and: [a, {or: [b, c, {and: [b, d]}]}]}}"])
    before = top(plant)
    assert (listed(before), before.tolerance) == ([["a", "c"], ["a", "b"]], 1)
    assert astuple(before.classes) == ([], ["a", "b", "c"], ["d"])
    plant.apply({"mode": "b", "state": "present", "at": "1h"})
    after = top(plant, "1h")
    assert (listed(after), after.tolerance, after.present) == ([["a"]], 0, ["b"])
    assert astuple(after.classes) == (["a"], [], ["c", "d"])
    plant.apply({"mode": "a", "state": "present", "at": "2h"})
    assert (listed(top(plant, "2h")), top(plant, "2h").tolerance) == ([[]], -1)


def test_an_impossible_mode_has_no_ratios(plant_of):
    mode = top(plant_of(["a: {exponential: {mttf: 10h}}", "top: {cause: a}"]))
    assert astuple(mode.importance["a"]) == (0, 1, None, None, None, None, None)
    assert listed(mode) == [["a"]]


def test_a_caused_mode_is_a_source_once_an_event_sets_it(plant_of):
    plant = plant_of([*ABC, "m: {cause: {or: [a, b]}}", "top: {cause: {and: [m, c]}}"])
    assert set(top(plant).importance) == {"a", "b", "c"}
    plant.apply({"mode": "m", "state": "present", "probability": 0.5, "at": "0h"})
    assert listed(top(plant))[0] == ["c", "m"]
    assert top(plant).importance["m"].birnbaum == pytest.approx(0.3 * 0.9 * 0.8)


def test_a_source_read_at_two_delays_is_one_source(plant_of):
    cause = "{or: [{and: [a, b]}, {and: [{delay: {of: a, by: 1h}}, c]}]}"
    mode = top(plant_of(["a: {exponential: {mttf: 10h}}", *ABC[1:], f"top: {{cause: {cause}}}"]), "3h")
    now, earlier = 1 - exp(-0.3), 1 - exp(-0.2)
    whole = earlier * 0.44 + (now - earlier) * 0.2
    assert mode.probability == pytest.approx(whole)
    assert listed(mode) == [["a", "c"], ["a", "b"]]
    assert astuple(mode.importance["a"]) == pytest.approx((now, 0.44, 1, 1, 0.44 / whole, None, 1))


def test_cut_sets_look_past_a_delay_that_has_not_run():
    mode = Plant(load_model(CONFIG / "projector.yaml")).analyze("0h").modes["bulb_burnt"]
    assert (listed(mode), mode.classes.useless) == ([["fan_stuck"]], ["cables_broken"])


def test_a_passing_effect_is_flagged(plant_of):
    plant = plant_of([ABC[0], "top: {cause: {and: [a, {not: {delay: {of: a, by: 1h}}}]}}"])
    assert "both present and absent" in plant.analyze("0h").warnings[0]


def test_a_memory_gate_is_a_source(plant_of):
    gate = "{memory: {of: a, at_least: 0.05, for: 1h, gives: 0.5}}"
    mode = top(plant_of([*ABC[:2], f"top: {{cause: {{and: [{gate}, b]}}}}"]), "2h")
    assert listed(mode) == [["b", "top (memory)"]]
    assert mode.importance["top (memory)"].birnbaum == pytest.approx(0.2)


def test_what_an_action_forces_is_taken_as_given(plant_of):
    actions = "actions: {shut: {sets: {a: false}}, trip: {sets: {b: true}}}"
    plant = plant_of([*ABC, "top: {cause: {or: [a, {and: [b, c]}]}}"], actions)
    assert listed(top(plant)) == [["a"], ["b", "c"]]
    plant.apply(*({"action": name, "state": "applied", "at": "0h"} for name in ("shut", "trip")))
    assert (listed(top(plant)), top(plant).classes.useless) == ([["c"]], ["a", "b"])


def test_a_common_cause_is_a_cut_set(plant_of):
    group = "common_causes: {pumps: {model: beta, members: [a, b], factors: [0.2], probability: 0.1}}"
    mode = top(plant_of(["a: {}", "b: {}", "top: {cause: {and: [a, b]}}"], group))
    assert listed(mode) == [["pumps[all]"], ["a", "b"]]
    assert [each.probability for each in mode.cut_sets.top] == pytest.approx([0.02, 0.0064])


def test_json_keeps_every_digit_of_a_count(plant_of):
    analysis = plant_of([ABC[0], "top: {cause: a}"]).analyze("0h")
    analysis.modes["top"].cut_sets.count = 3**10_000
    assert json.loads(analysis.to_json(), parse_int=Decimal)["modes"]["top"]["cut_sets"]["count"] == 3**10_000


def test_an_unknown_mode_is_refused(plant_of):
    with pytest.raises(InputError, match='did you mean "top"'):
        plant_of([ABC[0], "top: {cause: a}"]).analyze("0h", mode="topp")
