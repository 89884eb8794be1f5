"""Scenarios and barriers as a LOPA would list them, and average PFDs against the textbook forms."""

from math import exp

import pytest
from pytest import approx

from riskmon import Plant, load_model
from tests.support.files import CONFIG
from tests.support.plants import plant_of

TANK = load_model(CONFIG / "tank.yaml")


def overfill(*events):
    plant = Plant(TANK)
    plant.apply(*({"at": "4000h", **event} for event in events))
    return plant.barriers("4380h").modes["overfill"]


def test_the_tank_has_the_scenarios_and_layers_of_its_lopa():
    found = overfill()
    alarm = 1 - 0.9 * exp(-3e-6 * 4380)
    switch = 1 - exp(-2e-6 * 4380)
    switches = 1 - (1 - 0.1 * switch) * (1 - (0.9 * switch) ** 2)
    trip = 1 - (1 - switches) * (1 - switch) * (1 - 1 / (1 + 0.25 * 8760))
    assert [(each.initiator, each.share) for each in found.scenarios] == [
        ("gauge_stuck", approx(0.8)),
        ("wrong_tank", approx(0.2)),
    ]
    first = found.scenarios[0]
    assert first.frequency_per_year == approx(0.08 * alarm * trip)
    assert first.barriers == ["alarm_fails", "trip_fails", "unwatched"]
    assert [(each.name, each.holds) for each in first.conditions] == [("filling", True)]
    assert [(each.mode, each.barriers) for each in found.consequences] == [("explosion", ["ignition"])]
    assert {name: (each.state, each.pfd) for name, each in found.barriers.items()} == {
        "alarm_fails": ("working", approx(alarm)),
        "trip_fails": ("working", approx(trip)),
        "unwatched": ("standby", 1),
        "ignition": ("working", 0.1),
    }


@pytest.mark.parametrize(
    ("event", "barrier", "state"),
    [
        ({"mode": "switch_a_failed", "state": "present"}, "trip_fails", "degraded"),
        ({"mode": "switch_a_failed", "state": "out_of_service"}, "trip_fails", "degraded"),
        ({"mode": "inlet_valve_stuck", "state": "present", "probability": 0.3}, "trip_fails", "degraded"),
        ({"circumstance": "storm", "state": "on"}, "trip_fails", "degraded"),
        ({"mode": "inlet_valve_stuck", "state": "present"}, "trip_fails", "failed"),
        ({"mode": "inlet_valve_stuck", "state": "out_of_service"}, "trip_fails", "out_of_service"),
        ({"mode": "trip_fails", "state": "out_of_service"}, "trip_fails", "out_of_service"),
        ({"action": "post_watch", "state": "applied"}, "unwatched", "working"),
    ],
)
def test_a_barrier_takes_its_state_from_its_parts(event, barrier, state):
    found, usual = overfill(event).barriers[barrier], overfill().barriers[barrier]
    assert found.state == state
    assert found.pfd_average == approx(usual.pfd_average)


def test_a_fault_that_a_barrier_bears_does_not_make_its_outage_a_failure():
    out = {"mode": "inlet_valve_stuck", "state": "out_of_service"}
    one, other = ({"mode": f"switch_{name}_failed", "state": "present"} for name in "ab")
    assert overfill(out, one).barriers["trip_fails"].state == "out_of_service"
    assert overfill(out, one, other).barriers["trip_fails"].state == "failed"


def protected_by(cause, **law):
    channels = {name: {"periodic_test": {"rate": "1e-7/h", "every": "1y", **law}} for name in "abc"}
    top = {"severity": 1, "cause": {"and": ["demand", cause]}}
    return plant_of({"modes": {**channels, "demand": {"frequency": "1/y"}, "top": top}})


X = 1e-7 * 8760


def mean_survival(channels):
    return (1 - exp(-channels * X)) / (channels * X)


@pytest.mark.parametrize("at", ["0h", "5000h"])
@pytest.mark.parametrize(
    ("at_least", "of", "textbook", "exact"),
    [
        (1, "a", X / 2, 1 - mean_survival(1)),
        (2, "ab", X**2 / 3, 1 - 2 * mean_survival(1) + mean_survival(2)),
        (2, "abc", X**2, 1 - 3 * mean_survival(2) + 2 * mean_survival(3)),
    ],
    ids=["1oo1", "1oo2", "2oo3"],
)
def test_average_pfds_agree_with_the_textbook(at_least, of, textbook, exact, at):
    plant = protected_by({"vote": {"at_least": at_least, "of": list(of)}})
    (barrier,) = plant.barriers(at).modes["top"].barriers.values()
    assert barrier.pfd_average == approx(textbook, rel=2 * X)
    assert barrier.pfd_average == approx(exact, rel=1e-5)


def test_an_unreported_test_shows_as_overdue():
    plant = protected_by("a", recorded=True)
    assert plant.barriers("8000h").modes["top"].barriers["a"].state == "working"
    barrier = plant.barriers("9000h").modes["top"].barriers["a"]
    assert (barrier.state, barrier.elements[0].test_due.age_s) == ("test_overdue", 8760 * 3600)


def test_a_gate_with_no_name_is_a_barrier_that_no_delay_hides():
    plant = protected_by({"and": [{"or": [{"delay": {"of": "a", "by": "5h"}}, "b"]}, {"or": ["b", "c"]}]})
    plant.barriers("9h")
    plant.apply({"mode": "a", "state": "out_of_service", "at": "10h"})
    found = plant.barriers("10h").modes["top"]
    assert [each.state for each in found.barriers.values()] == ["out_of_service", "working"]
    assert found.scenarios[0].shared == ["b"]


def test_a_barrier_that_is_never_in_place_averages_exactly_1():
    for hours in range(4380, 4390):
        assert Plant(TANK).barriers(f"{hours}h").modes["overfill"].barriers["unwatched"].pfd_average == 1


def test_the_tank_s_transfer_can_be_stopped_until_ten_minutes_before_it_is_full():
    tank = Plant(load_model(CONFIG / "tank.yaml"))
    tank.apply({"mode": "inlet_valve_stuck", "state": "out_of_service", "at": "4000h"})
    tank.apply({"mode": "gauge_stuck", "state": "present", "at": "4001h"})
    [plan] = tank.assess("4001h").modes["overfill"].safing
    assert (plan.actions, plan.deadline.age_s) == (["stop_filling"], 4003 * 3600 - 600)
