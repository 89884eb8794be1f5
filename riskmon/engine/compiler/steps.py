"""A formula as a list of if-then-else steps, for one order of its leaves.

Steps are numbered on from the leaves, and read earlier ones by edges, as gates do. Whatever the order,
a gate takes the same number of steps, so builds can be compared by the step that they have reached.
"""

from array import array
from collections.abc import Sequence

import numpy as np

from riskmon.engine.compiler.circuit import FALSE, TRUE, Op
from riskmon.engine.compiler.diagram import Ints
from riskmon.engine.compiler.formula import Formula

MOST_VOTE_STEPS = 2_000_000


def has_vast_votes(formula: Formula) -> bool:
    """A vote's steps grow with the square of its size, and are listed before any budget can act."""
    votes = (k * (len(inputs) - k + 1) for op, k, inputs in formula.gates if op == Op.AT_LEAST)
    return sum(votes) > MOST_VOTE_STEPS


def levels_of(order: Sequence[int]) -> list[int]:
    """Each leaf's place in the order, by node."""
    levels = [0] * (len(order) + 1)
    for level, leaf in enumerate(order):
        levels[leaf] = level
    return levels


def steps_of(formula: Formula, levels: Sequence[int], *, conjunctions: bool = False) -> tuple[Ints, int]:
    """The steps and the root's edge. With `conjunctions`, every step's "else" is false."""
    steps = array("i")
    edges = list(range(0, 2 * formula.leaves + 1, 2))
    tops = list(levels)

    def choose(condition: int, then: int, otherwise: int) -> int:
        if conjunctions and otherwise != FALSE:
            return either(choose(condition, then, FALSE), choose(condition ^ 1, otherwise, FALSE))
        steps.extend((condition, then, otherwise))
        return 2 * (formula.leaves + len(steps) // 3)

    def either(a: int, b: int) -> int:
        return choose(a ^ 1, b ^ 1, FALSE) ^ 1

    def vote(quorum: int, votes: list[int]) -> int:
        reached = [TRUE] + [FALSE] * quorum
        for taken, edge in enumerate(votes, 1):
            for count in range(min(taken, quorum), max(0, quorum - len(votes) + taken - 1), -1):
                if conjunctions:  # bounds are tighter where no input is negated
                    reached[count] = either(choose(edge, reached[count - 1], FALSE), reached[count])
                else:
                    reached[count] = choose(edge, reached[count - 1], reached[count])
        return reached[quorum]

    for op, quorum, inputs in formula.gates:
        # Deepest first: what is added above a diagram leaves that diagram as it is.
        ranked = sorted(inputs, key=lambda edge: tops[edge >> 1], reverse=True)
        given = [edges[edge >> 1] ^ (edge & 1) for edge in (inputs if op == Op.CHOICE else ranked)]
        result = given[0]
        if op == Op.AND:
            for edge in given[1:]:
                result = choose(edge, result, FALSE)
        elif op == Op.AT_LEAST:
            result = vote(quorum, given)
        else:
            result = choose(given[1], result ^ 1, result) if op == Op.XOR else choose(*given)
        edges.append(result)
        tops.append(tops[ranked[-1] >> 1])
    return np.frombuffer(steps, np.int32).reshape(-1, 3), edges[formula.root >> 1] ^ (formula.root & 1)
