import random
import subprocess

import pytest

from benchmarks.structures import random_model
from riskmon import LimitError, ModelError
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.document import Document
from riskmon.model.validation import build_model
from riskmon.structure import review, sweep
from riskmon.structure.conditions import loss_condition
from riskmon.structure.logic import Budget
from riskmon.structure.shortcomings import shortcomings
from tests.support import structures as numerical
from tests.support.files import CONFIG, RISKMON, ROOT
from tests.support.structures import model_of, random_structure


def reasons(structure, components=(), **loss):
    model = model_of(structure, components, **loss)
    return shortcomings(model.structures["process"], model.modes["lost"].cause.loses)


@pytest.mark.parametrize(
    ("asked", "holds"),
    [
        ("observability", numerical.observable),
        ("controllability", numerical.controllable),
        ("disturbance_rejection", numerical.rejects),
    ],
)
def test_there_is_a_reason_exactly_when_the_numerical_test_fails(asked, holds):
    verdicts = set()
    for seed in range(150):
        rng = random.Random(seed)
        structure = random_structure(rng, list("abc"))
        found = reasons(structure, "abc", property=asked)
        assert (not found) == holds(rng, structure, structure["edges"]), structure
        assert not any(text.endswith(": ") for text in found)
        verdicts.add(not found)
    assert verdicts == {True, False}


def test_states_that_are_cut_off_or_crowded_are_named():
    structure = {"states": ["a", "b", "c"], "outputs": ["y"], "C": [[1, 1, 0]]}
    structure["A"] = [[0, 0, 0], [0, 0, 0], [0, 0, 1]]
    assert reasons(structure, property="observability") == [
        'no path leads from "c" to an output',
        'no matching covers all states: the 2 state(s) "a", "b" act on only 1 distinct variable(s)',
    ]
    assert reasons(structure, property="controllability")[0] == 'no path leads from an input to "a", "b", "c"'


def test_a_disturbance_that_is_nearer_than_the_input_fails_the_distance_condition():
    structure = {"states": ["a", "b"], "inputs": ["u"], "outputs": ["y"], "disturbances": ["far", "near"]}
    structure |= {"A": [[0, 0], [1, 0]], "B": [[1], [0]], "C": [[0, 1]], "E": [[1, 0], [0, 1]]}
    (reason,) = reasons(structure, property="disturbance_rejection")
    assert reason.startswith("the distance condition fails")
    assert reason.endswith('4 vertices from the inputs, and 3 with the disturbances; not rejected: "near"')


def test_check_warns_with_the_line_and_passes():
    path = CONFIG / "disturbance-rejection.yaml"
    done = subprocess.run([*RISKMON, "check", path], capture_output=True, text=True, cwd=ROOT, check=True)
    line = next(n for n, text in enumerate(path.read_text().splitlines(), 1) if "loses:" in text)
    assert done.stdout.startswith(f"{path}:{line}: disturbed: warning: even with every edge")
    assert 'not rejected: "q2"' in done.stdout


@pytest.mark.parametrize(
    ("budget", "limit"),
    [
        (Budget(nodes=2000), "2,000 working nodes"),
        (Budget(result_nodes=50), "50 nodes"),
        (Budget(seconds=0), "0 s"),
    ],
)
def test_each_limit_refuses_by_name(budget, limit):
    model = build_model(Document(random_model("connectivity", 50, 100, 60, seed=0)))
    with pytest.raises(
        LimitError, match=f'structure "process": .* connectivity is past the limit of {limit};'
    ):
        loss_condition(model, model.modes["lost"].cause.loses, budget)


def test_check_refuses_a_graph_that_is_too_wide_with_its_line(monkeypatch):
    monkeypatch.setattr(sweep, "MAX_SUBPROBLEMS", 1)
    document = parse_yaml((CONFIG / "observability.yaml").read_text(), "wide.yaml")
    with pytest.raises(ModelError, match=r"wide.yaml:\d+: unobservable: .* limit of 1 subproblems"):
        review.review_structures(document, build_model(document))


def test_a_tangled_graph_gets_a_short_try_which_a_simple_condition_passes():
    model = build_model(Document(random_model("connectivity", 200, 800, 400, seed=0)))
    with pytest.raises(LimitError, match="limit of 10,000 working nodes"):
        loss_condition(model, model.modes["lost"].cause.loses, Budget(nodes=80_000))
    states = [f"x{i}" for i in range(300)]
    edges = [{"from": x, "to": "y", "lost_if": cause} for x in states for cause in ("mains", f"probe_{x}")]
    probes = [f"probe_{x}" for x in states]
    model = model_of(
        {"states": states, "outputs": ["y"], "edges": edges}, ["mains", *probes], property="connectivity"
    )
    condition = loss_condition(model, model.modes["lost"].cause.loses)
    assert [
        numerical.is_lost(condition, failed) for failed in (probes, ["mains"], ["mains", "probe_x7"])
    ] == [False, False, True]
