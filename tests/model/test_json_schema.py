import json

import pytest
from jsonschema import Draft202012Validator

from riskmon.formats.yaml_reader import parse_yaml, read_yaml
from riskmon.model.json_schema import model_schema
from tests.support.files import CASES, CONFIG, ROOT

SCHEMA = json.loads((ROOT / "docs" / "model.schema.json").read_text(encoding="utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)
MODELS = [
    path
    for path in sorted([*CONFIG.rglob("*.yaml"), *CASES.glob("*/model.yaml")])
    if "modes" in read_yaml(path).data
]


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(SCHEMA)
    assert model_schema() == SCHEMA, "run: python -m riskmon.model.json_schema > docs/model.schema.json"


@pytest.mark.parametrize("path", MODELS, ids=lambda path: str(path.relative_to(ROOT)))
def test_it_accepts_good_models(path):
    VALIDATOR.validate(read_yaml(path).data)


def test_it_accepts_the_short_forms():
    VALIDATOR.validate(parse_yaml("{hold: 0, modes: {7: , top: {label: 1.10, cause: 7}}, actions: }").data)


@pytest.mark.parametrize(
    "mistake",
    [
        "misspelt-key",
        "misspelt-gate",
        "probability-above-one",
        "duration-without-unit",
        "rate-without-unit",
        "severity-zero",
        "xor-of-three",
    ],
)
def test_it_shows_mistakes(mistake):
    assert not VALIDATOR.is_valid(read_yaml(ROOT / "tests" / "models" / "invalid" / f"{mistake}.yaml").data)
