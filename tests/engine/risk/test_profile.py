"""Integrals and dates of curves whose own are known in closed form."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx

from riskmon.engine.risk.measure import TICKS_A_YEAR
from riskmon.engine.risk.profile import Profile


def year_of(measure, baseline):
    def both(ticks):
        years = ticks / TICKS_A_YEAR
        return np.stack((measure(years), baseline + 0 * years))

    return Profile.of(both, np.array([0.0]), TICKS_A_YEAR)


@pytest.mark.parametrize(
    ("excess", "integral"),
    [
        (lambda years: np.exp(-1e5 * years), 1e-5),
        (np.sqrt, 2 / 3),
        (lambda years: np.maximum(0, years - 0.3), 0.245),
        (lambda years: 1e-6 * np.exp(3 * years), 1e-6 * (exp(3) - 1) / 3),
    ],
    ids=["a transient of minutes", "a steep start", "a kink", "a small difference"],
)
def test_the_added_risk_keeps_its_digits(excess, integral):
    assert year_of(lambda years: 1 + excess(years), 1).added() == approx(integral, rel=1e-6)


def test_dates_are_good_to_a_second():
    profile, second = year_of(np.exp, 1), 1e6
    assert profile.above(2) == [(approx(log(2) * TICKS_A_YEAR, abs=second), TICKS_A_YEAR)]
    assert profile.adds(exp(0.9) - 1.9, 0, TICKS_A_YEAR) == approx(0.9 * TICKS_A_YEAR, abs=second)


def test_rounding_errors_are_not_followed_for_ever():
    dice = np.random.default_rng(0)
    profile = year_of(lambda years: 1e-20 * dice.random(len(years)), 0)
    assert len(profile.starts) < 1000 and profile.expected == approx(0.5e-20, rel=0.1, abs=0)
