import random

import numpy as np
import pytest

from riskmon import InputError, LimitError, Plant, load_model
from riskmon.engine.compiler.circuit import Circuit
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.correlation import product_bound
from riskmon.engine.compiler.diagram import Budget
from riskmon.engine.compiler.formula import below, cut_out
from tests.support.circuits import enumerated, random_circuit, slot_values, truth_of, truth_table
from tests.support.files import shared
from tests.support.trees import aralia_answers


def test_bounds_hold_for_any_probabilities():
    bounded = useful = 0
    for seed in range(250):
        circuit, root, chances = random_circuit(seed, 12, 30, coherent=seed % 2)
        circuit.groups = [[0, 1, 2]] if seed % 3 == 0 else []
        diagram = compile_circuit(circuit, root, (chances / 5).copy, Budget(nodes=1 + seed % 40))
        lower, upper = truth_of(diagram, diagram.lower), truth_of(diagram, diagram.root)
        truth = truth_table(circuit, root)
        assert (lower <= truth).all() and (truth <= upper).all(), seed
        for other in np.random.default_rng(seed).random((3, 12)) ** 2:
            values, exact = slot_values(diagram, other), enumerated(truth, other)
            assert values[diagram.lower] - 1e-12 <= exact <= values[diagram.root] + 1e-12, seed
        bounded += not diagram.exact
        useful += not diagram.exact and lower.any() and not upper.all()
    assert bounded > 30 and useful > 10


@pytest.mark.parametrize(("tree", "nodes"), [("edfpa14r", 20_000), ("cea9601", 50_000), ("das9601", 20_000)])
def test_a_lowered_budget_brackets_the_known_answer(monkeypatch, tree, nodes):
    monkeypatch.setenv("RISKMON_BUDGET_NODES", str(nodes))
    analysis = Plant(load_model(shared(f"trees/aralia/{tree}.xml"))).analyze("0h")
    mode, exact = analysis.modes["r1"], aralia_answers()[tree]["probability"]
    assert exact / 10 < mode.bounds.lower <= exact <= mode.bounds.upper == mode.probability < exact * 10
    assert (mode.cut_sets, mode.importance, mode.tolerance, mode.classes) == (None,) * 4
    assert "too large for an exact diagram" in analysis.warnings[0]


def test_running_out_of_time_gives_bounds(monkeypatch, tmp_path):
    monkeypatch.setenv("RISKMON_CACHE", str(tmp_path))
    monkeypatch.setenv("RISKMON_BUDGET_SECONDS", "0.05")
    bounds = Plant(load_model(shared("trees/aralia/cea9601.xml"))).assess("0h").modes["r1"].bounds
    assert bounds.lower <= aralia_answers()["cea9601"]["probability"] <= bounds.upper


def test_a_vast_vote_does_not_take_the_machine_down():
    circuit = Circuit()
    root = circuit.at_least(5_000, [circuit.variable() for _ in range(10_001)])
    diagram = compile_circuit(circuit, root ^ 1, lambda: np.full(10_001, 0.5))
    values = slot_values(diagram, [0.5] * 10_001)
    assert values[diagram.lower] < 0.49 < values[diagram.root]
    with pytest.raises(LimitError, match="20,000,000 nodes or 30 s"):
        compile_circuit(circuit, root, None, bounds=False)


@pytest.mark.parametrize("name", ["RISKMON_BUDGET_NODES", "RISKMON_BUDGET_SECONDS"])
@pytest.mark.parametrize("text", ["many", "0", "-5", "nan", "inf", "1e30", "10 min"])
def test_a_senseless_budget_is_refused(monkeypatch, name, text):
    monkeypatch.setenv(name, text)
    with pytest.raises(InputError, match=f'{name} must be .* not "{text}"'):
        Budget.default()


def test_the_environment_sets_the_budget(monkeypatch):
    monkeypatch.setenv("RISKMON_BUDGET_NODES", " 5e6 ")
    monkeypatch.setenv("RISKMON_BUDGET_SECONDS", "")
    assert Budget.default() == Budget(nodes=5_000_000)


def test_the_product_bound_holds_for_any_probabilities():
    useful = 0
    for seed in range(600):
        circuit, root, chances = random_circuit(seed, 8, 4 + seed % 15, coherent=seed % 3 == 0)
        root ^= seed % 2
        formula = cut_out(circuit.nodes, root, range(1, 9), below(circuit.nodes, root)[1], {})
        bound, (p, _) = product_bound(formula, chances)
        assert slot_values(bound, chances)[bound.root] == pytest.approx(p)
        for other in (chances, chances**4, 1 - chances):
            assert (
                slot_values(bound, other)[bound.root] <= enumerated(truth_table(circuit, root), other) + 1e-12
            )
        useful += p > 0
    assert useful > 400


def test_a_long_list_of_cut_sets_is_within_the_sum_of_their_probabilities():
    circuit, rng = Circuit(), random.Random(0)
    variables = [circuit.variable() for _ in range(300)]
    root = circuit.any_of([circuit.all_of(rng.sample(variables, 2)) for _ in range(600)])
    diagram = compile_circuit(circuit, root, lambda: np.full(300, 1e-3), Budget(nodes=2000))
    values = slot_values(diagram, [1e-3] * 300)
    assert 1e-4 < values[diagram.lower] < values[diagram.root] <= 600e-6
