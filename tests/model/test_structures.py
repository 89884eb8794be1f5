import random

import pytest

from riskmon import ModelError, Plant, load_model
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.structures import BILINEAR_PATTERNS, PATTERNS
from riskmon.model.validation import build_model
from tests.support.files import CASES, CONFIG
from tests.support.structures import model_of, random_structure

MODEL = """\
name: m
structures:
  s:
    states: [x1, x2]
    inputs: [u]
    outputs: [y]
    disturbances: [q]
    {structure}
modes:
  c1: {{probability: 0.1}}
  7: {{probability: 0.1}}
  lost: {{cause: {{loses: {{structure: s, {loss}}}}}}}
"""


def problems(structure="edges: []", loss="property: observability", edit=("", "")):
    with pytest.raises(ModelError) as caught:
        build_model(parse_yaml(MODEL.format(structure=structure, loss=loss).replace(*edit), "m.yaml"))
    return str(caught.value)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ("edges: [{from: x11, to: y}]", 'edges.from: unknown vertex "x11"; did you mean "x1"?'),
        ("edges: [{from: y, to: x1}]", 'edges.from: "y" is an output, and no edge leaves an output'),
        (
            "edges: [{from: x1, to: u}]",
            'edges.to: "u" is an input, and edges lead only to states and outputs',
        ),
        ("edges: [{from: x1, to: y, input: x2}]", 'edges.input: unknown input "x2"'),
        (
            "edges: [{from: q, to: y, input: u}]",
            'edges.input: a bilinear term multiplies a state, and "q" is',
        ),
        ("edges: [{from: x1, to: y, lost_if: c11}]", 'edges.lost_if: unknown mode "c11"; did you mean "c1"?'),
        ("edges: [{from: x1}]", "edges.to: is missing"),
        ("edges: [3]", "edges: expected a mapping"),
        ("A: [[0, 0]]", "A: has 1 row(s), but A is 2 × 2 (states × states)"),
        ("B: [[0, 0], [0, 0]]", "B: has 2 column(s), but B is 2 × 1 (states × inputs)"),
        ("E: [[0], []]", "E: row 2 has 0 column(s), but E is 2 × 1 (states × disturbances)"),
        ("C: [[c2, 0]]", 'C: unknown mode "c2"'),
        ("C: [[{and: [c1, c2]}, 0]]", 'C: unknown mode "c2"'),
        ("C: [[true, 0]]", "C: a cause is a mode's name or one gate"),
        ("C: [[7, 0]]", "C: 7 is a number and also a mode's name"),
        ("D: [1]", "D: expected a list"),
        ("Ci: {v: [[1, 0]]}", 'Ci.v: unknown input "v"'),
        ("Ai: {u: [[1, 0]]}", "Ai.u: has 1 row(s)"),
        ("Ai: [[1, 0], [0, 1]]", "Ai: expected a mapping"),
    ],
)
def test_a_mistake_in_a_structure_is_reported_once_with_its_line(structure, message):
    (found,) = problems(structure).splitlines()
    assert found.startswith(f"m.yaml:8: s: {message}")


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        ("property: connectivity, to: [y2]", 'unknown vertex "y2"'),
        ("property: observability, from: [x1]", '"from" goes only with the property connectivity'),
        ("property: connectivity, rank: 1", '"rank" goes only with the property disturbance_rejection'),
        ("property: disturbance_rejection, rank: 2", "is at most 1"),
        ("property: stability", "must be 'connectivity'"),
    ],
)
def test_a_mistake_in_a_gate_is_reported_with_its_line(loss, message):
    found = problems(loss=loss)
    assert found.startswith("m.yaml:12: lost: ")
    assert message in found


def test_other_mistakes():
    assert problems(edit=("[q]", "[x2]")) == 'm.yaml:7: s: disturbances: "x2" is already a state'
    assert "is empty" in problems(edit=("[q]", '[""]'))
    assert problems("A: [[1]]", edit=("[x1, x2]", "x1")) == 'm.yaml:4: s: states: expected a list, not "x1"'
    assert "cycle: lost -> s -> lost" in problems("C: [[lost, 0]]")
    assert '"s" is bilinear' in problems("Ai: {u: [[1, 0], [0, 0]]}", "property: controllability")


@pytest.mark.parametrize("seed", range(20))
def test_patterns_give_the_same_edges_as_a_list(seed):
    listed = random_structure(random.Random(seed), list("abc"), bilinear=True)
    edges = {(edge["to"], edge["from"], edge.get("input")): edge for edge in listed.pop("edges")}
    taken = dict(edges)

    def pattern(sides, term=None):
        cells = [
            [taken.pop((row, column, term), None) for column in listed[sides[1]]] for row in listed[sides[0]]
        ]
        return [[0 if edge is None else edge["lost_if"] or 0.5 for edge in row] for row in cells]

    patterns = {key: pattern(sides) for key, sides in PATTERNS.items()}
    patterns |= {
        key: {u: pattern(sides, u) for u in listed["inputs"]} for key, sides in BILINEAR_PATTERNS.items()
    }
    first, second = (
        model_of(listed | form, "abc", property="connectivity").structures["process"].edges
        for form in ({"edges": list(edges.values())}, patterns | {"edges": list(taken.values())})
    )
    assert (len(first), set(first)) == (len(second), set(second))


@pytest.mark.parametrize(
    ("name", "at", "expected"),
    [
        ("connectivity", "50h", 0.5940188767519037),
        ("observability", "10h", 0.40097133452924727),
        ("disturbance-rejection", "100h", 0.03536184435803613),
    ],
)
def test_the_shipped_case_studies_give_the_known_answers(name, at, expected):
    model = load_model(CONFIG / f"{name}.yaml")
    (mode,) = Plant(model).assess(at).modes.values()
    assert mode.probability == pytest.approx(expected, rel=1e-12)
    known = load_model(CASES / f"structure-{name.split('-')[-1]}" / "model.yaml")
    ends = [
        {(edge.tail, edge.head, edge.input) for edge in m.structures["process"].edges} for m in (model, known)
    ]
    assert ends[0] == ends[1]


def test_a_loss_has_dates_and_safing_under_a_delay():
    text = """
    name: m
    structures:
      s: {states: [x], outputs: [y1, y2], C: [[main], [{not: spare_on}]]}
    modes:
      main: {probability: 0.2}
      spare_on: {probability: 0}
      blind: {severity: 1, cause: {delay: {by: 10min, of: {loses: {structure: s, property: observability}}}}}
    actions:
      switch: {sets: {spare_on: true}}
    """
    plant = Plant(build_model(parse_yaml(text)))
    plant.apply({"mode": "main", "state": "present", "at": "1h"})
    blind = plant.assess("1h").modes["blind"]
    assert blind.danger_date.age_s == 4200
    assert [plan.actions for plan in blind.safing] == [["switch"]]
