"""What random plants seldom show. Deadlines and plans at large are in test_against_enumeration."""

import math

from pytest import approx

from tests.support.plants import plant_of

HOUR = 3600


def present(mode, at):
    return {"mode": mode, "state": "present", "at": at}


def test_a_plan_that_fails_at_one_start_and_works_at_a_later_one():
    """A new seal leaks from 2 h to 3 h. That must fall before 5 h, or in the pause from 7 h to 8 h 30."""
    model = """
    hold: 10h
    modes:
      seal: {fpe: {2h: 1, 3h: 0, 100h: 1}}
      pressure: {fpe: {105h: 1, 107h: 0, 108.5h: 1}}
      top: {cause: {and: [seal, pressure, {delay: {of: always, by: 1h}}]}}
      always: {probability: 1}
    actions:
      mend: {repairs: [seal]}
    """
    (plan,) = plant_of(model).assess("100h").modes["top"].safing
    assert plan.deadline.age_s == 105 * HOUR
    (plan,) = plant_of(model.replace("107h", "107.5h")).assess("100h").modes["top"].safing
    assert plan.deadline.age_s == 102 * HOUR


def test_a_deadline_on_a_smooth_curve():
    """The action only halves the risk; it must come before the other part has worn too far."""
    model = """
    modes:
      a: {exponential: {mttf: 1000h}}
      top: {danger_threshold: 0.5, cause: {delay: {of: a, by: 3h}}}
    actions:
      renew: {repairs: [a], takes: 2h}
    """
    got = plant_of(model).assess("0h").modes["top"]
    life = 1000 * math.log(2)
    assert got.danger_date.age_s == approx((life + 3) * HOUR, abs=1e-3)
    assert got.safing == []  # started now, it buys 2 h of the 24 h that are asked
    (plan,) = plant_of(model).assess("100h").modes["top"].safing
    assert plan.deadline.age_s == approx((life - 2) * HOUR, abs=1e-3)
    assert plan.safe_until.age_s == approx((102 + life + 3) * HOUR, abs=1e-3)


def test_with_many_actions_the_search_is_guided_and_says_so():
    leaks = [f"leak{index}" for index in range(14)]
    actions = {f"shut_{leak}": {"sets": {leak: False}} for leak in leaks}
    actions |= {"stop": {"sets": {"flood": False}, "cost": 50}}
    modes = {leak: {} for leak in leaks} | {"flood": {"cause": {"delay": {"of": {"or": leaks}, "by": "1h"}}}}
    plant = plant_of({"modes": modes, "actions": actions}, *(present(leak, "5h") for leak in leaks[3:8]))
    got = plant.assess("5h")
    plans = [(plan.actions, plan.deadline.age_s) for plan in got.modes["flood"].safing]
    assert plans == [([f"shut_{leak}" for leak in leaks[3:8]], 5 * HOUR), (["stop"], 6 * HOUR)]
    assert "too many actions" in got.warnings[0]


def test_what_would_tip_a_memory_gate_is_watched():
    model = """
    modes:
      pump_a:
      pump_b:
      spoiled: {cause: {memory: {of: {and: [pump_a, pump_b]}, for: 1h, gives: 0.8}}}
    """

    def watch(*events):
        points = plant_of(model, *events).assess("5h").modes["spoiled"].watch
        return [(point.mode, point.safe_when, point.importance) for point in points]

    assert watch() == []
    assert watch(present("pump_a", "1h")) == [("pump_b", "absent", 0.8)]
    assert watch(present("pump_a", "1h"), present("pump_b", "2h")) == []


def test_a_spare_seen_healthy_is_still_watched():
    model = "modes: {pump: {}, spare: {probability: 0.1}, dry: {cause: {and: [pump, spare]}}}"
    plant = plant_of(model, present("pump", "1h"), {"mode": "spare", "state": "absent", "at": "2h"})
    assert [(point.mode, point.importance) for point in plant.assess("3h").modes["dry"].watch] == [
        ("spare", 1)
    ]


def daily_tested(rate):
    parts = [f"part{index}" for index in range(10)]
    modes = {part: {"periodic_test": {"rate": f"{rate}/h", "every": "24h"}} for part in parts}
    modes["top"] = {"danger_threshold": 0.01, "cause": {"vote": {"at_least": 2, "of": parts}}}
    return plant_of({"modes": modes, "actions": {f"mend_{part}": {"repairs": [part]} for part in parts}})


def test_every_set_of_repairs_of_daily_tested_parts_is_tried_within_the_budget():
    """At 22 h after the test, the fewest repairs that keep 2 of 10 under 1 % until the next one."""

    def risk(mended):
        chances = [1 - math.exp(-1e-3 * hours) for hours in [2] * mended + [24] * (10 - mended)]
        none = math.prod(1 - p for p in chances)
        return 1 - none - sum(none * p / (1 - p) for p in chances)

    needed = next(count for count in range(11) if risk(count) < 0.01)
    got = daily_tested(1e-3).assess("118h")
    assert [len(plan.actions) for plan in got.modes["top"].safing] == [needed] * math.comb(10, needed)
    assert got.warnings == []


def test_a_spent_budget_is_reported_and_still_gives_proved_plans(monkeypatch):
    every = {tuple(plan.actions): plan for plan in daily_tested(1e-3).assess("118h").modes["top"].safing}
    monkeypatch.setattr("riskmon.engine.safing.budget.WORK", 1000)
    monkeypatch.setattr("riskmon.engine.safing.budget.FEWEST_TRIALS", 3)
    got, again = (daily_tested(1e-3).assess("118h") for _ in range(2))
    assert "ran out of its budget" in got.warnings[0]
    assert 0 < len(got.modes["top"].safing) < len(every)
    assert all(plan == every[tuple(plan.actions)] for plan in got.modes["top"].safing)
    assert got == again
