import pytest

from riskmon import Plant, load_model
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from tests.support.files import ROOT, shared
from tests.support.trees import aralia_answers

# Without the shared folder one case is left, which skips with the reason.
TREES = sorted(aralia_answers()) if (ROOT.parent / "shared/trees/aralia").exists() else ["chinese"]


@pytest.mark.parametrize("tree", TREES)
def test_known_answers(tree):
    known, model = aralia_answers()[tree], load_model(shared(f"trees/aralia/{tree}.xml"))
    if "cut_sets" in known:
        mode = Plant(model).analyze("0h").modes["r1"]
        assert mode.cut_sets.count == known["cut_sets"]
        probability = mode.probability
    else:
        probability = Forecast(CompiledModel(model)).curve("r1", 0.0).at(0.0)
    assert probability == pytest.approx(known["probability"], rel=1e-11, abs=0)
