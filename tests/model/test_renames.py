import pytest

from riskmon.model.errors import ModelError
from riskmon.model.event_payloads import check_event
from riskmon.model.tree import Tree
from tests.support.plants import model_of, plant_of

MODEL = """
modes:
  pump: {formerly: [P-101, 17], severity: 1}
  valve: {formerly: and, severity: 1}
"""


@pytest.mark.parametrize("name", ["pump", "P-101", "17"])
def test_an_event_under_any_of_its_names_counts(name):
    plant = plant_of(MODEL, {"mode": name, "state": "present", "at": "1h"})
    assert plant.assess("2h").modes["pump"].probability == 1


def test_a_formula_is_the_same_subject_under_either_names():
    def subject(*names):
        event = {"observed": {"and": list(names)}, "state": "present"}
        return check_event(event, Tree(model_of(MODEL)), None, 0.0).subject

    assert subject("and", "P-101") == subject("pump", "valve")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("  fan: {formerly: pump}", '"pump" is still in use'),
        ("  fan: {formerly: [x, 17]}", '"17" is already the former name of "pump"'),
        ("circumstances: {P-101: {}}", '"P-101" is still in use'),
        ("  fan: {formerly: a/b}", "formerly"),
        ("  fan: {formerly: {a: b}}", "formerly"),
    ],
)
def test_a_name_leads_to_one_mode_only(more, cause):
    with pytest.raises(ModelError, match=cause):
        model_of(MODEL + more)
