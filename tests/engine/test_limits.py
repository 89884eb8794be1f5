"""Models that once took far too long, or gave far too much."""

import math
from bisect import bisect_right

import pytest
from pytest import approx

from tests.support.plants import plant_of


@pytest.mark.parametrize("on_demand", [0, 1e-4])
def test_a_curve_with_more_jumps_than_steps_keeps_to_the_limit_and_to_its_tolerance(on_demand):
    """A test every 4 minutes makes 131,400 teeth in the year."""
    modes = {
        "valve": {"periodic_test": {"rate": "1e-3/h", "every": "4min"}},
        "relay": {"probability": on_demand},
        "top": {"cause": {"or": ["valve", "relay"]}},
    }
    top = plant_of({"modes": modes}).assess("0h").modes["top"]
    assert len(top.fpe) <= 2000
    starts = [episode.from_s for episode in top.fpe]
    for age in (10.5, 239.0, 86_399.0, 20_000_123.0):
        true = 1 - (1 - on_demand) * math.exp(-1e-3 * (age % 240) / 3600)
        assert abs(top.fpe[bisect_right(starts, age) - 1].p - true) <= top.fpe_tolerance * (1 + 1e-9)


def test_a_prior_of_many_episodes_is_cut_to_the_limit_and_says_how_far_off_it_is():
    episodes = {f"{hour}h": 0.1 + 0.2 * (hour % 2) for hour in range(5000)}
    mode = plant_of({"modes": {"a": {"fpe": episodes, "severity": 1}}}).assess("0h").modes["a"]
    assert len(mode.fpe) <= 2000
    assert mode.fpe_tolerance == approx(0.2)


@pytest.mark.parametrize("count", [24, 100])
@pytest.mark.parametrize("law", ["exponential", "glm"])
def test_one_source_under_an_or_of_many_delays_is_exact(law, count):
    """A part that stays failed shows at the shortest delay. One that is mended must work at every read."""
    rate, mending = 1e-3, 0.2
    prior = {"rate": f"{rate}/h"} | ({"repair_rate": f"{mending}/h"} if law == "glm" else {})
    delays = [{"delay": {"of": "a", "by": f"{hours}h"}} for hours in range(1, count + 1)]
    got = plant_of({"modes": {"a": {law: prior}, "top": {"cause": {"or": delays}}}}).assess("500h")

    def works(hours):
        return 1 + rate / (rate + mending) * math.expm1(-(rate + mending) * hours)

    known = 1 - (works(500 - count) * works(1) ** (count - 1) if law == "glm" else math.exp(-rate * 499))
    assert got.modes["top"].probability == approx(known, rel=1e-9)
    assert got.modes["top"].bounds is None
