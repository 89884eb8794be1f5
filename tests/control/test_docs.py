import re

import pytest

from riskmon import Plant
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.validation import build_model
from tests.support.files import ROOT


@pytest.mark.parametrize("page", ["load-sharing", "structures"])
def test_the_manuals_model_is_valid(page):
    (text,) = re.findall(r"```yaml\n(name: .*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.DOTALL)
    (mode,) = Plant(build_model(parse_yaml(text))).assess("1000h").modes.values()
    assert 0 < mode.probability < 1
