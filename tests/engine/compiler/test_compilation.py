from contextlib import suppress

import numpy as np
import pytest
from scipy.stats import binom

from riskmon.engine.compiler import compilation, race
from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget
from riskmon.engine.compiler.formula import below, cut_out, places_of
from riskmon.engine.compiler.orders import orders_of, plain_order
from riskmon.model.errors import LimitError
from tests.support.circuits import enumerated, random_circuit, slot_values, truth_of, truth_table


def probability(circuit, root, chances):
    diagram = compile_circuit(circuit, root, lambda: np.array(chances))
    assert diagram.exact
    return slot_values(diagram, chances)[diagram.root]


def test_random_circuits_equal_enumeration():
    for seed in range(600):
        circuit, root, chances = random_circuit(seed, 4 + seed % 9, 3 + seed % 17, coherent=seed % 4 == 0)
        expected = enumerated(truth_table(circuit, root), chances)
        assert probability(circuit, root, chances) == pytest.approx(expected, abs=1e-13), seed


def test_a_root_may_be_a_constant_or_a_variable():
    circuit = Circuit()
    _, second = circuit.variable(), circuit.variable()
    roots = (TRUE, FALSE, second, second ^ 1)
    assert [probability(circuit, root, [0.5, 0.25]) for root in roots] == [1, 0, 0.25, 0.75]


def test_a_chain_ten_thousand_gates_deep():
    circuit = Circuit()
    edge, expected = circuit.variable(), 0.3
    for depth in range(10_000):
        edge = (circuit.all_of if depth % 2 else circuit.any_of)([edge, circuit.variable()])
        expected = expected * 0.3 if depth % 2 else 0.3 + 0.7 * expected
    assert probability(circuit, edge, [0.3] * 10_001) == pytest.approx(expected)


@pytest.mark.parametrize(("quorum", "count", "chance"), [(1, 10_000, 1e-5), (50, 200, 0.2)])
def test_wide_gates(quorum, count, chance):
    circuit = Circuit()
    root = circuit.at_least(quorum, [circuit.variable() for _ in range(count)])
    assert probability(circuit, root, [chance] * count) == pytest.approx(binom.sf(quorum - 1, count, chance))


def test_rewriting_modules_and_races_keep_the_truth_table(monkeypatch):
    monkeypatch.setattr(compilation, "_TINY", 0)
    for seed in range(900):
        monkeypatch.setattr(race, "_HEAD_START", 1 if seed % 2 else 40)
        circuit, root, _ = random_circuit(seed, 4 + seed % 9, 3 + seed % 23, coherent=seed % 4 == 0)
        circuit.groups = [[0, 1], [2, 3]] if seed % 3 == 0 else []
        diagram = compile_circuit(circuit, root, None, bounds=False)
        assert (truth_of(diagram, diagram.root) == truth_table(circuit, root)).all(), seed


def test_tables_that_fill_up_are_swept_and_give_the_same_function():
    exact = 0
    for seed in range(300):
        circuit, root, _ = random_circuit(seed, 12, 30)
        with suppress(LimitError):
            diagram = compile_circuit(circuit, root, None, Budget(nodes=20 + seed), bounds=False)
            assert (truth_of(diagram, diagram.root) == truth_table(circuit, root)).all(), seed
            exact += 1
    assert 150 < exact < 300


def test_a_deep_chain_with_no_modules():
    circuit = Circuit()
    shared, edge, given = circuit.variable(), circuit.variable(), [0.3, 0.3]
    for _ in range(5_000):
        edge = circuit.any_of(
            [circuit.all_of([edge, circuit.variable()]), circuit.all_of([shared, circuit.variable()])]
        )
        given = [0.3 * given[0], 0.3 + 0.7 * 0.3 * given[1]]
    assert probability(circuit, edge, [0.3] * 10_002) == pytest.approx(0.7 * given[0] + 0.3 * given[1])


def test_a_network_of_choices_keeps_its_size():
    """The sum of 60 bits is a multiple of 50."""
    circuit = Circuit()
    layer = [TRUE] + [FALSE] * 49
    for bit in reversed([circuit.variable() for _ in range(60)]):
        layer = [circuit.choice(bit, layer[(rest + 1) % 50], layer[rest]) for rest in range(50)]
    diagram = compile_circuit(circuit, layer[0], None, bounds=False)
    assert len(diagram.nodes) <= 50 * 60
    assert slot_values(diagram, [0.8] * 60)[diagram.root] == pytest.approx(binom.pmf([0, 50], 60, 0.8).sum())


def test_groups_stay_together_in_every_order():
    circuit, root, _ = random_circuit(5, 12, 30)
    leaves, gates = below(circuit.nodes, root)
    formula = cut_out(circuit.nodes, root, leaves, gates, places_of([leaves[1::3]]))
    for order in [plain_order(formula), *orders_of(formula)]:
        start = order.index(2)
        assert order[start : start + len(leaves[1::3])] == list(range(2, len(leaves) + 1, 3))
        assert sorted(order) == list(range(1, len(leaves) + 1))
