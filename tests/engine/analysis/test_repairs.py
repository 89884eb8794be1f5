from math import exp

import pytest

HOUR = 3600


def ranking(plant, faults, at="10h"):
    plant.apply(*({"mode": mode, "state": "present", "at": "10h"} for mode in faults))
    return plant.analyze(at).modes["top"].restoration


def test_the_repair_that_leaves_least_risk_comes_first(plant_of):
    modes = [
        "a: {}",
        "b: {}",
        "c: {probability: 0.3}",
        "d: {}",
        "top: {severity: 1, cause: {and: [a, {or: [b, c]}]}}",
    ]
    repairs = ranking(plant_of(modes), "bad")
    assert [(r.mode, r.averts_danger) for r in repairs] == [("a", True), ("b", True)]
    assert [r.reduction for r in repairs] == pytest.approx([1, 0.7])


def test_nothing_to_repair(plant_of):
    plant = plant_of(["a: {}", "top: {cause: a}"])
    assert ranking(plant, "a", at="9h") == []


def test_a_danger_still_ahead_counts(plant_of):
    plant = plant_of(["a: {}", "top: {cause: {delay: {of: a, by: 20min}}}"])
    (repair,) = ranking(plant, "a", at="10h5min")
    # The five minutes that the fault lasted still come through the delay.
    assert (repair.mean_before, repair.mean_after) == pytest.approx((1445 / 1460, 5 / 1460))
    assert (repair.probability_after, repair.averts_danger) == (0, False)


def test_a_fault_behind_a_memory_gate_counts(plant_of):
    (repair,) = ranking(plant_of(["a: {}", "top: {cause: {memory: {of: a, for: 48h}}}"]), "a", at="11h")
    assert (repair.mean_after, repair.averts_danger, repair.until_s) == (0, True, 83 * HOUR)
    assert repair.mean_before == pytest.approx(25 / 72)


def test_a_fault_that_protects_has_a_negative_reduction(plant_of):
    (repair,) = ranking(
        plant_of(["a: {}", "b: {probability: 0.4}", "top: {cause: {and: [b, {not: a}]}}"]), "a"
    )
    assert repair.reduction == pytest.approx(-0.4)


def test_a_repaired_part_wears_again(plant_of):
    (repair,) = ranking(plant_of(["a: {exponential: {mttf: 12h}}", "top: {cause: a}"]), "a")
    assert repair.mean_after == pytest.approx(1 - (1 - exp(-2)) / 2, rel=1e-6)
