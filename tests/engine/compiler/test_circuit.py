from itertools import product

import numpy as np

from riskmon.engine.compiler.circuit import Circuit
from tests.support.circuits import truth_table


def test_a_choice_among_constants_and_variables():
    circuit = Circuit()
    for _ in range(3):
        circuit.variable()
    for edges in product(range(8), repeat=3):
        expected = np.where(*(truth_table(circuit, edge) for edge in edges))
        assert (truth_table(circuit, circuit.choice(*edges)) == expected).all(), edges
