import random

import yaml

from riskmon import load_model
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.formats.yaml_writer import write_yaml
from tests.support.files import CASES, CONFIG
from tests.support.formats import through_yaml

PIECES = [*" \n\t\"'\\:#-[]{},&*!|>%@=?.\x00\x85\u2028\ufeffé²😀", "no", "null", "1", "1e3", "h", "<<", "a b"]


def test_models_are_unchanged():
    for path in [CONFIG / "projector.yaml", CONFIG / "reactor.yaml", *CASES.glob("*/model.yaml")]:
        assert through_yaml(path) == load_model(path), path


def test_any_text_stays_that_text():
    chance = random.Random(1)
    texts = ["".join(chance.choices(PIECES, k=chance.randint(1, 4))) for _ in range(1000)]
    modes = {text: {"label": text, "guidance": f"{text}\n{'x' * 110}"} for text in texts}
    text = write_yaml({"modes": modes}, texts)
    assert parse_yaml(text).data["modes"] == yaml.safe_load(text)["modes"] == modes
