import numpy as np
import pytest
from scipy.stats import binom

from riskmon.engine.circuit import FALSE, TRUE, Circuit
from riskmon.engine.compiler import compile_circuit
from tests.support.circuits import enumerated, random_circuit, slot_values, truth_table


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
