"""What reports, outages, circumstances and retractions do to a source. Expected values are closed forms."""

from math import exp

import pytest
from hypothesis import given, settings, strategies
from pytest import approx

from riskmon import EventError
from tests.support.plants import plant_of

HOUR = 3600
PUMP = {"exponential": {"rate": "0.001/h"}}
TRIP = {"periodic_test": {"rate": "0.0001/h", "every": "720h", "recorded": True}}


def on(state, at, **more):
    return {"mode": "part", "state": state, "at": f"{at}h", **more}


def part(law, at, *events, **model):
    return plant_of({"modes": {"part": law}, **model}, *events).assess(f"{at}h").modes["part"]


def ahead(found, hours):
    return [episode.p for episode in found.fpe if episode.from_s <= hours * HOUR][-1]


HEALTHY = strategies.builds(
    lambda state, at, more: on(state, at, **(more if state == "absent" else {})),
    strategies.sampled_from(["absent", "tested", "repaired", "unknown"]),
    strategies.integers(0, 3000),
    strategies.sampled_from(
        [{}, {"coverage": 0.5}, {"continuing": True}, {"continuing": True, "coverage": 0.9}]
    ),
)
OBSERVED = strategies.builds(
    lambda name, at: {"observed": name, "state": "absent", "at": f"{at}h"},
    strategies.sampled_from(["part", "top"]),
    strategies.integers(0, 3000),
)
RENEWABLE = [
    {"probability": 0.02},
    {"glm": {"rate": "0.01/h", "repair_rate": "0.1/h"}},
    {"glm": {"rate": 0, "repair_rate": 0, "on_demand": 0.02}},
    {"periodic_test": {"rate": "1e-4/h", "every": "720h"}},
    {"periodic_test": {"rate": "1e-4/h", "every": "100h", "repair_rate": "0.1/h", "recorded": True}},
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(strategies.sampled_from(RENEWABLE), strategies.lists(HEALTHY | OBSERVED, max_size=12))
def test_no_good_news_leaves_a_source_at_zero_for_ever(law, events):
    model = {
        "horizon": "2000h",
        "modes": {"part": law, "top": {"cause": {"delay": {"of": "part", "by": "1h"}}}},
    }
    top = plant_of(model, *events).assess("3000h").modes["top"]
    assert top.safety_date is None and max(episode.p for episode in top.fpe) > 1e-3


def test_a_check_of_lower_coverage_adds_nothing_to_one_just_made():
    once = part(PUMP, 700, on("absent", 700, coverage=0.9))
    twice = part(PUMP, 700, on("absent", 700, coverage=0.9), on("absent", 700, coverage=0.6))
    assert once.probability == approx(1 - exp(-0.07)) == twice.probability


def test_a_partial_check_of_a_tested_part_clears_that_share_since_its_last_test():
    law = {"periodic_test": {"rate": "0.001/h", "every": "500h"}}
    checks = on("absent", 700, coverage=0.6), on("absent", 800, coverage=0.3)
    assert part(law, 900, *checks).probability == approx(1 - exp(-(0.4 * 0.4 + 0.3 * 0.2 + 0.3 * 0.1)))
    assert part(law, 1010, *checks).probability == approx(1 - exp(-0.01))


def test_a_signal_that_trips_and_clears_is_no_proof_test():
    found = part(PUMP, 700, on("present", 600), on("absent", 700, coverage=0.6))
    assert found.probability == approx(1 - exp(-0.4 * 0.7))


def test_a_continuing_check_is_credited_up_to_now_and_not_beyond():
    found = part(PUMP, 1000, on("absent", 100, coverage=0.9, continuing=True), danger_threshold=0.5)
    assert found.probability == approx(1 - exp(-0.1))
    assert found.danger_date.age_s == approx((1000 + (0.6931471805599453 - 0.1) * 1000) * HOUR, abs=1)


def test_coming_tests_are_assumed_until_one_is_overdue():
    plant = plant_of({"danger_threshold": 0.1, "modes": {"part": TRIP}})
    assert plant.assess("719h").modes["part"].danger_date is None
    late = plant.assess("721h").modes["part"]
    assert late.danger_date.age_s == approx(1053.605156578263 * HOUR, abs=1)  # −ln 0.9 / rate
    assert plant.assess("719h").modes["part"].danger_date is None


def test_an_outage_to_be_confirmed_goes_on_past_its_end():
    out = on("out_of_service", 200, until="208h", confirm=True)
    assert ahead(part({}, 204, out), 209) == 0
    assert part({}, 209, out).probability == 1
    assert part({}, 220, out, on("in_service", 215)).probability == 0


def test_overlapping_outages_last_until_the_later_end():
    jobs = on("out_of_service", 8, until="20h"), on("out_of_service", 12, until="16h")
    assert [(e.from_s / HOUR, e.p) for e in part({}, 0, *jobs).fpe] == [(0, 0), (8, 1), (20, 0)]


def test_good_news_from_ahead_ends_no_fault_that_came_after_it():
    early = on("absent", 10, ahead=True)
    assert part(PUMP, 11, early, on("present", 9.9)).probability == 1
    assert part(PUMP, 11, on("present", 9.9), early).probability == approx(1 - exp(-0.001))


def test_a_retraction_can_be_retracted_and_must_name_one_event():
    plant = plant_of({"modes": {"part": PUMP}}, on("present", 5, id="a"), {"retract": "a", "id": "b"})
    assert plant.assess("10h").modes["part"].probability == approx(1 - exp(-0.01))
    plant.apply({"retract": "b"}, on("absent", 1, id="a"))
    assert plant.assess("10h").modes["part"].probability == 1
    for name, message in (
        ("a", "2 events have the id"),
        ("c", "no event has the id"),
        ({"seq": 9}, "no event has seq 9"),
    ):
        with pytest.raises(EventError, match=message):
            plant.apply(on("repaired", 6), {"retract": name})
    assert plant.assess("10h").revision == 4


def test_an_action_that_is_reverted_while_under_way_has_no_effect():
    actions = {"swap": {"repairs": ["part"], "takes": "2h"}}
    events = [on("present", 1), {"action": "swap", "state": "started", "at": "2h"}]
    assert part({}, 5, *events, actions=actions).probability == 0
    events.append({"action": "swap", "state": "reverted", "at": "3h"})
    assert part({}, 5, *events, actions=actions).probability == 1


OPERATING = {
    "running": {"group": "mode", "default": True},
    "cleaning": {"group": "mode"},
    "idle": {"group": "mode"},
}


@pytest.mark.parametrize(
    ("settings", "running"),
    [
        ([("cleaning", "on", 2, 5)], [(0, 1), (2, 0), (5, 1)]),
        ([("cleaning", "on", 2, None), ("cleaning", "off", 4, None)], [(0, 1), (2, 0), (4, 1)]),
        ([("idle", "on", 1, None), ("running", "on", 2, 5)], [(0, 1), (1, 0), (2, 1), (5, 0)]),
        ([("idle", "on", 1, None), ("cleaning", "off", 2, None)], [(0, 1), (1, 0)]),
        ([("running", "off", 2, 5)], [(0, 1), (2, 0), (5, 1)]),
    ],
)
def test_operating_modes_exclude_each_other(settings, running):
    events = [
        {"circumstance": name, "state": state, "at": f"{at}h", "until": until and f"{until}h"}
        for name, state, at, until in settings
    ]
    found = part({"cause": "running"}, 0, *events, circumstances=OPERATING)
    assert [(episode.from_s / HOUR, episode.p) for episode in found.fpe] == running
    assert found.watch == []


def test_a_storm_on_both_members_multiplies_their_common_cause_once():
    group = {"model": "beta", "members": ["a", "b"], "factors": [0.1], "probability": 0.01}
    model = {
        "modes": {"a": {}, "b": {}, "both": {"cause": {"and": ["a", "b"]}}},
        "common_causes": {"pair": group},
        "circumstances": {"storm": {"default": True, "multiplies": {"a": 10, "b": 10}}},
    }
    assert plant_of(model).assess("1h").modes["both"].probability == approx(0.01 + 0.99 * 0.09**2)


def test_a_doubt_on_a_repairable_part_is_carried_through_sustained():
    grid = {"glm": {"rate": "0.01/h", "repair_rate": "0.1/h"}}
    model = {"modes": {"part": grid, "top": {"cause": {"sustained": {"of": "part", "for": "5h"}}}}}
    plant = plant_of(model, *(on("present", at, probability=0.45) for at in (100, 101)))
    down_then, stays_down = 1 / 11, 1 / 11 + 10 / 11 * exp(-0.55)
    assert plant.assess("1000h").modes["top"].probability == approx(0.45 + 0.55 * down_then * stays_down)


def test_remarks():
    def warnings(*events):
        return " ".join(plant_of({"modes": {"part": PUMP}}, *events).assess("800h").warnings)

    assert "probability 0.1 lowers its risk, which was 0.503" in warnings(on("present", 700, probability=0.1))
    assert warnings(on("present", 700, probability=0.6)) == ""
    assert "does not stand" in warnings(on("absent", 700), on("present", 650))
    assert warnings(on("present", 650), on("absent", 700)) == ""


def test_a_memory_gate_says_when_it_drops_a_doubt():
    model = {
        "modes": {"part": {}, "top": {"cause": {"memory": {"of": "part", "at_least": 0.5, "for": "1h"}}}}
    }
    top = plant_of(model, on("present", 1, probability=0.45)).assess("5h").modes["top"]
    assert top.probability == 0 and "probability 0.45, under its level of 0.5" in top.notes[0]


def test_once_the_danger_has_begun_the_quickest_plan_comes_first():
    actions = {
        "test": {"repairs": ["part"], "takes": "4h", "cost": 1},
        "stop": {"sets": {"part": False}, "takes": "25min", "cost": 9},
    }
    plans = part({}, 2, on("present", 1), actions=actions).safing
    assert [(plan.actions, plan.takes_s) for plan in plans] == [(["stop"], 1500), (["test"], 4 * HOUR)]
