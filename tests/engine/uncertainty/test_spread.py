"""The expected figures are SCRAM's, or those of the distributions themselves, from scipy."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from riskmon import InputError, LimitError, Plant, load_model
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.ticks import to_ticks
from riskmon.engine.uncertainty.outcomes import outcomes_of, plain_outcomes
from riskmon.engine.uncertainty.sampling import Sampling
from riskmon.engine.uncertainty.spread import Analyst
from riskmon.engine.uncertainty.trials import Trials
from riskmon.model.figures import Figures
from riskmon.model.uncertainty import uncertain_figures
from tests.support.files import shared
from tests.support.formats import run
from tests.support.plants import model_of, plant_of

SIGMA_OF_3 = math.log(3) / 1.6448536


def uncertainty(text, at="0h", events=(), **options):
    plant = plant_of(text)
    plant.apply(*events)
    (mode,) = plant.analyze(at, uncertainty=True, **options).modes.values()
    return mode.uncertainty


def points(spread):
    return [spread.mean, spread.p05, spread.p50, spread.p95]


def points_of(distribution):
    return [distribution.mean(), *distribution.ppf([0.05, 0.5, 0.95])]


def test_the_public_answer(tmp_path):
    path = shared("trees/uncertainty/SmallTree.xml")
    for name in ("m.xml", "m.csv"):
        run("export", path, "-o", tmp_path / name)
    for each in (path, tmp_path / "m.xml", tmp_path / "m.csv"):
        top = Plant(load_model(each)).analyze("8760h", uncertainty=True, trials=20_000).modes["top"]
        spread = top.uncertainty.probability
        assert [*points(spread), spread.sd] == approx([0.0250, 0.0051, 0.0189, 0.0654, 0.0214], rel=0.04)
        assert [each.parameter for each in spread.parameters][:1] == ["lambda2"]
        pair = (1 - math.exp(-0.1752)) * (1 - math.exp(-0.0876))
        assert top.probability == approx(1 - (1 - pair) ** 2)


@pytest.mark.parametrize(
    ("written", "distribution"),
    [
        ("lognormal: {median: 0.01, error_factor: 3}", stats.lognorm(SIGMA_OF_3, scale=0.01)),
        ("lognormal: {mean: 0.01, sigma: 0.5}", stats.lognorm(0.5, scale=0.01 * math.exp(-0.125))),
        ("gamma: {shape: 3, mean: 0.03}", stats.gamma(3, scale=0.01)),
        ("beta: {alpha: 2, beta: 80}", stats.beta(2, 80)),
        ("uniform: {min: 0.1, max: 0.3}", stats.uniform(0.1, 0.2)),
        ("normal: {mean: 0.2, sd: 0.02}", stats.norm(0.2, 0.02)),
        (
            "histogram: {bounds: [0.1, 0.2, 0.4], weights: [3, 1]}",
            stats.rv_histogram(([3, 1], [0.1, 0.2, 0.4]), density=False),
        ),
        (
            "discrete: {values: [0.1, 0.2], weights: [3, 1]}",
            stats.rv_discrete(values=([0.1, 0.2], [0.75, 0.25])),
        ),
        ("sub: [1, {mul: [2, {uniform: {min: 0.1, max: 0.3}}]}]", stats.uniform(0.4, 0.4)),
    ],
)
def test_distributions(written, distribution):
    text = f"modes: {{part: {{probability: {{{written}}}}}}}"
    assert plant_of(text).assess("0h").modes["part"].probability == approx(distribution.mean())
    assert points(uncertainty(text, trials=40_000).probability) == approx(points_of(distribution), rel=0.03)


PAIR = """
parameters: {q: {lognormal: {median: 0.01, error_factor: 3}}}
modes: {a: {probability: q}, b: {probability: q}, top: {cause: {and: [a, b]}}}"""


def test_a_shared_parameter_is_drawn_once():
    spread = uncertainty(PAIR, trials=40_000).probability
    assert points(spread) == approx(points_of(stats.lognorm(2 * SIGMA_OF_3, scale=1e-4)), rel=0.05)
    assert [(each.parameter, each.share) for each in spread.parameters] == [("q", approx(1, abs=0.01))]


def test_under_the_evidence():
    failed = [{"mode": name, "state": "present", "at": "1h"} for name in "ab"]
    one = uncertainty(PAIR, "2h", failed[:1]).probability
    assert points(one) == approx(points_of(stats.lognorm(SIGMA_OF_3, scale=0.01)), rel=0.05)
    both = uncertainty(PAIR, "2h", failed, trials=50)
    assert (points(both.probability), both.probability.parameters) == ([1, 1, 1, 1], [])
    assert (both.danger_date.probability, both.danger_date.p95.age_s) == (1, 3600)


def test_the_frequency_and_where_its_spread_comes_from():
    found = uncertainty("""
circumstances: {storm: {default: true, multiplies: {demand: 2}}}
modes:
  demand: {frequency: {lognormal: {median: 0.1/y, sigma: 0.8}}}
  trip: {probability: {lognormal: {median: 0.001, sigma: 0.4}}}
  fire: {cause: {and: [demand, trip]}}""")
    spread = found.frequency_per_year
    assert points(spread) == approx(points_of(stats.lognorm(math.hypot(0.8, 0.4), scale=2e-4)), rel=0.05)
    shares = {each.parameter: each.share for each in spread.parameters}
    assert shares == approx({"demand.frequency": 0.8, "trip.probability": 0.2}, abs=0.03)
    assert found.probability.p95 == 0


def test_the_danger_date():
    """The part reaches one half at ln 2 times its MTTF, which is within the horizon in 80% of the trials."""
    mttf = f"{{uniform: {{min: {1000 / math.log(2)}h, max: {2000 / math.log(2)}h}}}}"
    text = f"{{horizon: 1800h, danger_threshold: 0.5, modes: {{part: {{exponential: {{mttf: {mttf}}}}}}}}}"
    danger = uncertainty(text, trials=4000).danger_date
    hours = [date.age_s / 3600 for date in (danger.mean, danger.p05, danger.p50)]
    assert (hours, danger.probability, danger.p95) == (
        approx([1400, 1050, 1500], rel=0.02),
        approx(0.8, abs=0.03),
        None,
    )
    assert danger.parameters[0].parameter == "part.mttf"


EVERYTHING = """
danger_threshold: 0.3
horizon: 5000h
parameters:
  rate: {lognormal: {mean: 2e-4/h, error_factor: 5}}
circumstances:
  storm: {multiplies: {pump: 10, grid: 10, valve: 4, demand: 3}}
common_causes:
  fans: {model: beta, members: [fan_a, fan_b], factors: [0.1], exponential: {rate: rate}}
modes:
  pump: {exponential: {rate: rate}}
  seal: {weibull: {shape: {uniform: {min: 1, max: 3}}, scale: {gamma: {shape: 9, mean: 6000h}}}}
  grid: {glm: {rate: rate, repair_rate: {uniform: {min: 1e-3/h, max: 1e-2/h}},
               on_demand: {beta: {alpha: 1, beta: 9}}}}
  trip: {periodic_test: {rate: {mul: [2, rate]}, every: 700h}}
  valve: {probability: {lognormal: {mean: 0.2, error_factor: 5}}}
  fan_a:
  fan_b:
  demand: {frequency: {gamma: {shape: 2, mean: 1/y}}}
  hot: {cause: {or: [{and: [fan_a, fan_b]}, {and: [valve, {sustained: {of: grid, for: 20h}}]},
                     {and: [pump, seal]}]}}
  top: {severity: 1, cause: {or: [{delay: {of: hot, by: 2h}}, {and: [demand, trip]}]}}
"""
HISTORY = [
    {"circumstance": "storm", "state": "on", "at": "100h", "until": "400h"},
    {"mode": "pump", "state": "absent", "coverage": 0.6, "at": "300h"},
    {"mode": "trip", "state": "tested", "at": "500h"},
    {"mode": "seal", "state": "present", "probability": 0.3, "at": "600h"},
    {"mode": "fan_a", "state": "out_of_service", "at": "900h", "until": "1200h"},
    {"circumstance": "storm", "state": "on", "at": "950h"},
]


@pytest.mark.parametrize("events", [[], HISTORY], ids=["no events", "a history"])
def test_patched_tables_give_what_a_model_with_those_figures_gives(events):
    plant, now = plant_of(EVERYTHING), to_ticks(1000 * 3600)
    plant.apply(*events)
    forecast, model = plant._forecast, plant._forecast.compiled.model
    trials = Trials(
        forecast,
        uncertain_figures(model.parameters, model.uncertain),
        forecast.compiled.tree.modes,
        Sampling(40),
    )
    quick = outcomes_of(forecast, "top", now, trials, False, lambda *_: None)
    plain = plain_outcomes("top", now, trials, lambda *_: None)
    assert np.array(quick) == approx(np.array(plain), rel=1e-9)
    assert len(set(quick.dangers)) > 5


def test_below_a_memory_gate():
    """The gate fires in the trials where the chance is at least its level: a quarter of them."""
    found = uncertainty(
        """modes:
  part: {probability: {uniform: {min: 0.2, max: 0.6}}}
  top: {cause: {memory: {of: part, at_least: 0.5, for: 1h}}}""",
        "2h",
        trials=600,
    )
    assert (found.probability.mean, found.danger_date.probability) == approx((0.25, 0.25), abs=0.06)


def test_under_a_symptom_that_ties_the_mode_to_an_uncertain_part():
    """With no flow, the pump has failed with the chance 0.1 / (0.1 + 0.9 q), which falls as q rises."""
    text = """modes:
  pump: {probability: 0.1}
  valve: {probability: {uniform: {min: 0.1, max: 0.5}}}
  no_flow: {cause: {or: [pump, valve]}}
  overheats: {severity: 1, cause: pump}"""
    forecast = plant_of(text, {"observed": "no_flow", "state": "present", "at": "1h"})._forecast
    spread = Analyst(forecast, Sampling(400)).uncertainty("overheats", 3600.0, None).probability
    assert points(spread)[1:] == approx([0.1 / (0.1 + 0.9 * q) for q in (0.48, 0.3, 0.12)], rel=0.08)
    assert [each.parameter for each in spread.parameters] == ["valve.probability"]


def test_a_plants_own_figure_is_not_drawn():
    compiled = CompiledModel(model_of(PAIR))
    forecast = Forecast(compiled, parameters=compiled.with_figures({"a": Figures(probability=0.5)}))
    spread = Analyst(forecast, Sampling()).uncertainty("top", 0.0, None).probability
    assert points(spread) == approx(points_of(stats.lognorm(SIGMA_OF_3, scale=0.005)), rel=0.05)


def test_the_seed_makes_it_repeatable():
    first, again, other = (uncertainty(PAIR, trials=100, seed=seed) for seed in (7, 7, 8))
    assert first == again
    assert first.probability != other.probability


def test_what_is_moved_into_range_is_reported():
    plant = plant_of("modes: {part: {probability: {normal: {mean: 0.1, sd: 0.1}}}}")
    (warning,) = plant.analyze("0h", uncertainty=True).warnings
    assert float(warning.partition("%")[0]) == approx(15.9, abs=1.5)


def test_a_model_with_no_distribution_says_so():
    analysis = plant_of("modes: {part: {probability: 0.1}}").analyze("0h", uncertainty=True)
    assert points(analysis.modes["part"].uncertainty.probability) == [0.1] * 4
    assert "no figure of the model has a distribution" in analysis.warnings[0]


def test_progress_is_told_and_can_end_the_work():
    def give_up(text):
        if text.startswith("Uncertainty"):
            raise TimeoutError(text)

    with pytest.raises(TimeoutError, match='Uncertainty of "top": trials, 0%'):
        uncertainty(PAIR, progress=give_up)


def test_limits():
    with pytest.raises(InputError, match="from 2 to 1,000,000"):
        uncertainty(PAIR, trials=0)
    parts = {f"p{n}": {"probability": {"beta": {"alpha": 1, "beta": 9}}} for n in range(100)}
    with pytest.raises(LimitError, match="the limit is 500,000 trials"):
        uncertainty({"modes": parts | {"top": {"cause": {"and": list(parts)}}}}, trials=1_000_000)


def test_the_command():
    arguments = ["analyze", shared("trees/uncertainty/SmallTree.xml"), "--at", "8760h"]
    found = json.loads(run(*arguments, "--uncertainty", "--seed", "3", "--json").stdout)["modes"]["top"]
    assert (found["uncertainty"]["trials"], found["uncertainty"]["seed"]) == (10_000, 3)
    assert "the spread comes from" in run(*arguments, "--uncertainty", "--trials", "500").stdout
    assert run(*arguments, "--trials", "500").exit_code == 2
