import json
import random
import subprocess

import pytest

from benchmarks.structures import random_model
from riskmon import Plant, load_model
from riskmon.model.document import Document
from riskmon.model.phrases import describe_cause
from riskmon.model.validation import build_model
from riskmon.structure.conditions import loss_condition
from riskmon.structure.formula import formula_of
from tests.support.files import CONFIG, RISKMON, ROOT
from tests.support.structures import is_lost, model_of, random_structure, states_of

COMPONENTS = list("abcdefg")


def condition_of(model):
    return loss_condition(model, model.modes["lost"].cause.loses)


@pytest.mark.parametrize("asked", ["connectivity", "observability", "disturbance_rejection"])
def test_the_text_means_what_the_diagram_does(asked):
    varied = 0
    for seed in range(80):
        structure = random_structure(random.Random(seed), COMPONENTS)
        condition = condition_of(model_of(structure, COMPONENTS, property=asked))
        formula = formula_of(condition)
        varied += not isinstance(formula, bool)
        code = compile(str(formula) if isinstance(formula, bool) else describe_cause(formula), "", "eval")
        for failed in states_of(COMPONENTS):
            assert eval(code, {name: name in failed for name in COMPONENTS}) == is_lost(condition, failed)
    assert varied > 25


def test_analyze_prints_the_papers_equation_7():
    command = [*RISKMON, "analyze", CONFIG / "connectivity.yaml"]
    text = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True).stdout
    assert "process loses connectivity if: c1 or c2 or c7 or c8 or (c3 and c4 and c5 and c6)\n" in text


def test_the_json_holds_the_papers_equation_17():
    analysis = json.loads(Plant(load_model(CONFIG / "observability.yaml")).analyze("0h").to_json())
    assert analysis["modes"]["unobservable"]["conditions"] == [
        {
            "mode": "unobservable",
            "structure": "process",
            "property": "observability",
            "lost_if": "c1 or c2 or c3 or c6 or c7 or c8 or cu1 or (c5 and (c4 or cu2))",
        }
    ]


def test_a_long_formula_is_left_out():
    model = build_model(Document(random_model("connectivity", 30, 60, 40, seed=0)))
    assert formula_of(condition_of(model)) is None
