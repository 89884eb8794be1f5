"""A lower bound in one pass, for formulas too tangled for truncated diagrams, such as lists of cut sets.

By Harris's inequality, two functions that never read a leaf with opposite signs are true together at
least as often as if they were independent. So a conjunction is a product, and a disjunction keeps
those inputs that share no leaf. On the negation of a list of cut sets, this gives the usual
min-cut upper bound.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.circuit import FALSE, TRUE
from riskmon.engine.compiler.diagram import Diagram, Floats
from riskmon.engine.compiler.formula import Formula
from riskmon.engine.compiler.steps import steps_of


class _Part(NamedTuple):
    """A value that is at most the probability of some function which implies an edge."""

    edge: int
    p: float
    q: float
    plain: int = 0
    negated: int = 0
    """The leaves that the function reads with each sign, as bits."""


_NEVER = _Part(FALSE, 0.0, 1.0)


def product_bound(formula: Formula, chances: Floats) -> tuple[Diagram, tuple[float, float]]:
    """The bound, and its chances of true and of false."""
    first = formula.leaves + 1
    steps, root = steps_of(formula, range(first), conjunctions=True)
    reads: dict[int, tuple[int, int]] = {}
    uses = Counter([root])
    for step, (a, b, _) in reversed(list(enumerate(steps.tolist(), first))):
        for sign in (0, 1):
            if 2 * step + sign in uses:
                reads[2 * step + sign] = (a ^ sign, b ^ sign)
                uses.update((a ^ sign, b ^ sign))
    parts: dict[int, _Part] = {}
    rows: list[tuple[int, int, int]] = []

    def take(edge: int) -> _Part:
        if edge <= FALSE:
            return _NEVER if edge == FALSE else _Part(TRUE, 1.0, 0.0)
        if edge < 2 * first:
            p, bit = float(chances[(edge >> 1) - 1]), 1 << (edge >> 1)
            return _Part(edge, 1 - p, p, 0, bit) if edge & 1 else _Part(edge, p, 1 - p, bit, 0)
        uses[edge] -= 1
        return parts[edge] if uses[edge] else parts.pop(edge)

    for edge, inputs in reversed(reads.items()):
        f, g = map(take, inputs)
        new, leaves = 2 * (first + len(rows)), (f.plain | g.plain, f.negated | g.negated)
        if edge & 1 and (f.plain | f.negated) & (g.plain | g.negated):
            parts[edge] = max(f, g, key=lambda part: (part.p, -part.q))
        elif edge & 1:
            rows.append((f.edge, TRUE, g.edge))
            parts[edge] = _Part(new, f.p + f.q * g.p, f.q * g.q, *leaves)
        elif leaves[0] & leaves[1] or FALSE in (f.edge, g.edge):
            parts[edge] = _NEVER
        else:
            rows.append((f.edge, g.edge, FALSE))
            parts[edge] = _Part(new, f.p * g.p, f.q + f.p * g.q, *leaves)
    top = take(root)
    return Diagram(formula.leaves, np.array(rows, np.int32).reshape(-1, 3), top.edge, top.edge), (
        top.p,
        top.q,
    )
