"""Random circuits, and their answers by enumeration."""

import random

import numpy as np

from riskmon.engine.compiler.circuit import Circuit, Op


def random_circuit(seed, variables=9, gates=14, coherent=False):
    """A circuit, its root and a probability for each variable."""
    rng = random.Random(seed)
    circuit = Circuit()
    edges = [circuit.variable() for _ in range(variables)]
    unused = list(edges)

    def pick(count):
        chosen = []
        for _ in range(count):
            fresh = unused and rng.random() < 0.6
            edge = unused.pop(rng.randrange(len(unused))) if fresh else rng.choice(edges)
            chosen.append(edge ^ (not coherent and rng.random() < 0.2))
        return chosen

    for _ in range(gates):
        kind = rng.choice("aaooov" if coherent else "aaaooovxc")
        if kind == "v":
            edge = circuit.at_least(rng.randint(2, 3), pick(rng.randint(3, 5)))
        elif kind == "x":
            edge = circuit.xor(*pick(2))
        elif kind == "c":
            edge = circuit.choice(*pick(3))
        else:
            edge = (circuit.all_of if kind == "a" else circuit.any_of)(pick(rng.randint(2, 3)))
        edges.append(edge)
        unused.append(edge)
    root = rng.choice([circuit.all_of, circuit.any_of])(unused[-3:])
    return circuit, root, np.array([rng.uniform(0.02, 0.9) for _ in range(variables)])


def states(count):
    """Every state of `count` variables: row i has variable v true when bit v of i is set."""
    return (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(bool)


def truth_table(circuit, root):
    table = states(circuit.variable_count)
    values = []
    for op, number, edges in circuit.nodes:
        inputs = [values[edge >> 1] ^ bool(edge & 1) for edge in edges]
        if op == Op.CONSTANT:
            values.append(np.ones(len(table), bool))
        elif op == Op.VARIABLE:
            values.append(table[:, number])
        elif op == Op.CHOICE:
            values.append(np.where(*inputs))
        elif op == Op.XOR:
            values.append(inputs[0] ^ inputs[1])
        else:
            values.append(np.sum(inputs, axis=0) >= (number if op == Op.AT_LEAST else len(inputs)))
    return values[root >> 1] ^ bool(root & 1)


def enumerated(truth, chances):
    """The probability of a truth table."""
    chances = np.asarray(chances, float)
    return np.where(states(len(chances)), chances, 1 - chances).prod(axis=1)[truth].sum()


def slot_values(diagram, chances):
    """The value of every edge, as the Diagram's docstring defines it. A chance may be an array."""
    values = [1.0, 0.0]
    for chance in chances:
        values += [chance, 1 - chance]
    for test, high, low in diagram.nodes.tolist():
        values += [values[test] * values[high ^ s] + values[test ^ 1] * values[low ^ s] for s in (0, 1)]
    return values


def truth_of(diagram, edge):
    """The truth table of one edge of a diagram."""
    table = states(diagram.variable_count)
    return np.broadcast_to(slot_values(diagram, table.T.astype(float))[edge], len(table)) == 1
