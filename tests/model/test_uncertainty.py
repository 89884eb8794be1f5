import pytest
from jsonschema import Draft202012Validator

from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.json_schema import model_schema
from riskmon.model.tree import Tree
from tests.support.formats import refusal, written
from tests.support.plants import model_of

SHARED = """
parameters: {wear: {lognormal: {mean: 2e-5/h, error_factor: 3}}, fixed: 0.25}
modes:
  a: {exponential: {rate: wear}}
  b: {probability: fixed}
  c: {frequency: {gamma: {shape: 2, scale: 0.25/y}}}
  d: {weibull: {shape: 2, scale: P30D}}
"""


def test_the_model_holds_the_means():
    plain = """modes:
  a: {exponential: {rate: 2e-5/h}}
  b: {probability: 0.25}
  c: {frequency: 0.5/y}
  d: {weibull: {shape: 2, scale: 30d}}"""
    assert model_of(SHARED).modes == model_of(plain).modes


def test_a_distribution_is_part_of_the_models_hash():
    assert (
        Tree(model_of(SHARED)).hash
        != Tree(model_of(SHARED.replace("shape: 2, scale: 0.25", "shape: 1, scale: 0.5"))).hash
    )


def test_editors_accept_it():
    Draft202012Validator(model_schema()).validate(parse_yaml(SHARED).data)


@pytest.mark.parametrize(
    ("mode", "message"),
    [
        ("exponential: {rate: waer}", 'exponential.rate: unknown parameter "waer"; did you mean "wear"?'),
        ("probability: wear", "probability: expected a number with no unit, not a rate"),
        ("frequency: {gamma: {shape: 2, mean: 0.1}}", 'frequency: expected a rate, such as "2e-5/h"'),
        ("probability: {lognorml: {}}", 'probability: unknown distribution "lognorml"; did you mean'),
        (
            "probability: {lognormal: {mean: 0.1}}",
            "probability: a lognormal distribution takes mean and error_factor",
        ),
        (
            "probability: {lognormal: {mean: 0.1, error_factor: 0.5}}",
            'probability: "error_factor" is the ratio',
        ),
        ("probability: {uniform: {min: 0.3, max: 0.1}}", 'probability: "min" cannot be above "max"'),
        ("probability: {uniform: {min: 1, max: 2}}", "probability: probability 1.5 is outside"),
        ("frequency: {uniform: {min: 1, max: 2/y}}", "frequency: its terms must all have a unit of one kind"),
        ("probability: {div: [1, 0]}", "probability: it has no value"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, mode, message):
    (problem,) = refusal(written(tmp_path / "m.yaml", f"{SHARED}  x: {{{mode}}}")).splitlines()
    assert f"m.yaml:8: x: {message}" in problem
