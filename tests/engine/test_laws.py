"""Each law against scipy or its Markov chain. Times are in hours."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, optimize, stats

from riskmon import LimitError
from tests.support.plants import plant_of

HOUR = 3600


def repairable(time):
    rates = np.array([[-0.002, 0.002], [0.01, -0.01]])
    return (np.array([0.97, 0.03]) @ linalg.expm(rates * time))[1]


def under_test(time, repair, working_at=0):
    """The states are up, failed unseen, and in repair. Tests come at 100 h, then every 300 h."""
    rates, state, last = (
        np.array([[-0.001, 0.001, 0], [0, 0, 0], [repair, 0, -repair]]),
        [1, 0, 0],
        working_at,
    )
    for test in np.arange(100, time + 1e-12, 300):
        if test <= working_at:
            continue
        up, hidden, repairing = state @ linalg.expm(rates * (test - last))
        state, last = [up, 0, hidden + repairing] if repair else [1, 0, 0], test
    return 1 - (state @ linalg.expm(rates * (time - last)))[0]


PERIODIC = "periodic_test: {rate: 1e-3/h, every: 300h, first: 100h"
LAWS = {
    "exponential: {rate: 1e-3/h}": stats.expon(scale=1000).cdf,
    "exponential: {mttf: 250h}": stats.expon(scale=250).cdf,
    "weibull: {shape: 0.5, scale: 900h}": stats.weibull_min(0.5, scale=900).cdf,
    "weibull: {shape: 3.2, scale: 900h, shift: 120h}": stats.weibull_min(3.2, 120, 900).cdf,
    "erlang: {rate: 4e-3/h, phases: 3}": stats.gamma(3, scale=250).cdf,
    "erlang: {rate: 0.5/h, phases: 400}": stats.gamma(400, scale=2).cdf,
    "lognormal: {median: 700h, sigma: 0.8}": stats.lognorm(0.8, scale=700).cdf,
    "glm: {rate: 2e-3/h, repair_rate: 1e-2/h, on_demand: 0.03}": repairable,
    PERIODIC + "}": lambda time, since=0: under_test(time, 0, since),
    PERIODIC + ", repair_rate: 0.05/h}": lambda time, since=0: under_test(time, 0.05, since),
    PERIODIC + ", repair_rate: 1e-3/h}": lambda time, since=0: under_test(time, 1e-3, since),
}


def assess(law, at, *events, threshold=1):
    model = f"{{horizon: 2000h, danger_threshold: {threshold}, modes: {{part: {{{law}}}}}}}"
    return plant_of(model, *({"mode": "part"} | event for event in events)).assess(f"{at}h").modes["part"]


@pytest.mark.parametrize("law", LAWS)
def test_probability(law):
    for time in (0, 1, 99, 100, 101, 450, 810, 1500):
        assert assess(law, time).probability == approx(LAWS[law](time), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("law", LAWS)
def test_after_each_kind_of_report(law):
    prior, seen = LAWS[law], LAWS[law](650)
    for time in (650, 720, 990):
        absent = max(0, (prior(time) - seen) / (1 - seen))
        if law.startswith("periodic_test"):  # a chain starts again from working
            absent = prior(time, 650)
        elif law.startswith("glm"):
            absent = (1 - math.exp(-0.012 * (time - 650))) / 6
        expected = [
            ({"state": "absent"}, absent),
            ({"state": "present", "probability": 0.25}, 0.25 + 0.75 * absent),
            ({"state": "present"}, 1),
            ({"state": "repaired"}, prior(time - 650)),
            ({"state": "unknown"}, prior(time)),
        ]
        for event, p in expected:
            assert assess(law, time, event | {"at": "650h"}).probability == approx(p, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("law", LAWS)
def test_danger_date_is_the_first_crossing(law):
    after = next(time for time in range(1, 2000) if LAWS[law](time) >= 0.15)
    crossing = optimize.brentq(lambda time: LAWS[law](time) - 0.15, after - 1, after, xtol=1e-10)
    assert assess(law, 0, threshold=0.15).danger_date.age_s == approx(crossing * HOUR, abs=1e-3)


@pytest.mark.parametrize("law", LAWS)
def test_steps_stay_within_their_tolerance(law):
    got = assess(law, 50)
    times = np.linspace(50, 2050, 397)
    truth = np.array([LAWS[law](time) for time in times])
    places = np.searchsorted([episode.from_s for episode in got.fpe], times * HOUR, "right") - 1
    assert np.abs(np.array([got.fpe[place].p for place in places]) - truth).max() <= got.fpe_tolerance
    assert got.fpe_tolerance == approx(0.01 * truth.max(), rel=0.05)
    assert got.fpe_until.age_s == 2050 * HOUR
    assert (got.certain_date, got.safety_date) == (None, None)


@pytest.mark.parametrize(
    ("law", "appears"),
    [
        ("lognormal: {median: 700h, sigma: 0.01}", 0),
        ("weibull: {shape: 300, scale: 900h, shift: 120h}", 120),
        ("erlang: {rate: 1e-3/h, phases: 900}", 0),
    ],
)
def test_a_chance_too_small_for_a_float_has_still_appeared(law, appears):
    got = assess(law, 130)
    assert (got.probability, got.appearance_date.age_s) == (0, appears * HOUR)


def test_a_law_never_makes_a_mode_certain():
    model = "modes: {a: {exponential: {mttf: 1h}}, b: {fpe: {5000h: 0.5}}, top: {cause: {or: [a, b]}}}"
    got = plant_of(model).assess("2000h").modes["top"]
    assert (got.probability, got.certain_date) == (1, None)
    assert got.danger_date.age_s == approx(-math.log(1e-12) * HOUR, abs=1)


@pytest.mark.parametrize(
    "law",
    [
        "exponential: {rate: 0}",
        "erlang: {rate: 0, phases: 2}",
        "glm: {rate: 0, repair_rate: 0}",
        "glm: {rate: 0, repair_rate: 1/h}",
        "periodic_test: {rate: 0, every: 100h}",
    ],
)
def test_a_rate_of_zero_never_fails(law):
    got = assess(law, 130)
    assert (got.probability, got.appearance_date, got.safety_date.age_s) == (0, None, 0)


def test_a_test_ends_the_danger_and_the_chance_starts_again():
    got = assess(PERIODIC + "}", 450, threshold=0.2)
    assert got.appearance_date.age_s == 400 * HOUR
    assert got.danger_date.age_s == approx((400 - 1000 * math.log(0.8)) * HOUR, abs=1e-3)


def test_a_fault_that_is_present_outlasts_the_tests():
    got = assess(PERIODIC + "}", 450, {"state": "present", "at": "420h"})
    assert (got.certain_date.age_s, got.fpe_until) == (420 * HOUR, None)


def test_too_many_tests_are_refused():
    with pytest.raises(LimitError, match="more than 1,000,000 times"):
        assess("periodic_test: {rate: 1e-3/h, every: 1s}", 0)


def test_tests_are_not_followed_past_the_exact_clock():
    with pytest.raises(LimitError, match="285 years"):
        plant_of(f"{{horizon: 300000d, modes: {{part: {{{PERIODIC}}}}}}}}}").assess("0h")


def test_a_danger_shows_at_any_age_under_any_horizon():
    plant = plant_of("{horizon: 0.001ms, danger_threshold: 0.5, modes: {part: {exponential: {mttf: 1h}}}}")
    assert plant.assess("300000d").modes["part"].danger_date.age_s == approx(math.log(2) * HOUR)


def test_tiny_probabilities_keep_their_digits():
    modes = {f"part{index}": {"probability": 1e-20} for index in range(12)}
    modes["worn"] = {"exponential": {"rate": "1e-18/h"}}
    modes["all"] = {"cause": {"and": list(modes)}, "danger_threshold": 5e-257}
    modes["not_none"] = {"cause": {"not": {"and": [{"not": "part0"}, {"not": "worn"}]}}}
    modes["just_now"] = {"cause": {"and": ["worn", {"not": {"delay": {"of": "worn", "by": "2h"}}}]}}
    got = plant_of({"modes": modes}).assess("10h").modes
    assert got["all"].probability == approx(1e-257, rel=1e-12, abs=0)
    assert got["all"].danger_date.age_s == approx(50 * HOUR, abs=1e-3)
    assert got["all"].watch[0].importance == approx(5e-237, rel=1e-9, abs=0)  # at the danger date
    assert got["not_none"].probability == approx(1.001e-17, rel=1e-12, abs=0)
    assert got["just_now"].probability == approx(2e-18, rel=1e-12, abs=0)


@pytest.mark.parametrize("margin", [1e-2, 1e-5, 1e-8])
def test_a_peak_that_barely_passes_the_threshold_is_found(margin):
    """One part has failed and the other has not: the peak is 1/4, at 1000 h × ln 2."""
    life = {"exponential": {"mttf": "1000h"}}
    for share in (1 - margin, 1 + margin):
        top = {"cause": {"and": ["a", {"not": "b"}]}, "danger_threshold": 0.25 * share}
        date = plant_of({"modes": {"a": life, "b": life, "top": top}}).assess("0h").modes["top"].danger_date
        if share > 1:
            assert date is None
        else:
            assert date.age_s == approx(-1000 * math.log((1 + math.sqrt(margin)) / 2) * HOUR, abs=1)
