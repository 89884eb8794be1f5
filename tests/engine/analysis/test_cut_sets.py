import random
from itertools import islice

import numpy as np
import pytest

from riskmon.engine.analysis.cut_sets import MinimalCutSets
from riskmon.engine.analysis.families import ABSENT, OPEN, PRESENT
from riskmon.engine.compiler.circuit import Circuit
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget
from riskmon.model.errors import LimitError
from tests.support.circuits import random_circuit, truth_table


def cut_sets(circuit, root, chances, states=None, budget=None):
    diagram = compile_circuit(circuit, root, lambda: np.array(chances))
    states = np.array([PRESENT, *(states or [OPEN] * len(chances))], np.int32)
    return MinimalCutSets(diagram, states, np.array([1, *chances]), budget or Budget())


def enumerated_cut_sets(truth, states):
    given = sum(1 << v for v, state in enumerate(states) if state == PRESENT)
    free = sum(1 << v for v, state in enumerate(states) if state == OPEN)
    minimal = []
    for mask in sorted(range(len(truth)), key=int.bit_count):
        if not mask & ~free and truth[mask | given] and not any(mask & kept == kept for kept in minimal):
            minimal.append(mask)
    return [[v + 1 for v in range(len(states)) if mask >> v & 1] for mask in minimal]


def test_random_circuits_equal_enumeration():
    for seed in range(800):
        circuit, root, chances = random_circuit(seed, 4 + seed % 8, 3 + seed % 17, coherent=seed % 3 == 0)
        states = random.Random(seed).choices([OPEN, PRESENT, ABSENT], [8, seed % 2, seed % 2], k=len(chances))
        expected = enumerated_cut_sets(truth_table(circuit, root), states)
        sets = cut_sets(circuit, root, chances, states)
        listed = list(sets.most_probable())
        assert sorted(map(sorted, listed)) == sorted(expected), seed
        probabilities = [np.prod([chances[slot - 1] for slot in each]) for each in listed]
        assert probabilities == pytest.approx(sorted(probabilities, reverse=True)), seed
        assert sets.count() == len(expected)
        assert sets.smallest_size() == min(map(len, expected), default=None)
        assert sets.members() == {slot for each in expected for slot in each}
        assert sets.singles() == {each[0] for each in expected if len(each) == 1}


def test_a_count_beyond_floats_is_exact():
    circuit = Circuit()
    root = circuit.all_of([circuit.any_of([circuit.variable() for _ in range(3)]) for _ in range(700)])
    sets = cut_sets(circuit, root, [0.1, 0.3, 0.2] * 700)
    assert sets.count() == 3**700
    assert sorted(next(sets.most_probable())) == list(range(2, 2101, 3))


def test_sources_that_cannot_be_present_yet_come_smallest_first():
    circuit = Circuit()
    a, b, c = (circuit.variable() for _ in range(3))
    sets = cut_sets(circuit, circuit.any_of([circuit.all_of([a, b]), c]), [0.0] * 3)
    assert list(map(sorted, islice(sets.most_probable(), 5))) == [[3], [1, 2]]


@pytest.mark.parametrize("budget", [Budget(nodes=50), Budget(seconds=-1)])
def test_the_budget_is_kept(budget):
    circuit = Circuit()
    root = circuit.at_least(20, [circuit.variable() for _ in range(40)])
    with pytest.raises(LimitError):
        cut_sets(circuit, root, [0.1] * 40, budget=budget)
