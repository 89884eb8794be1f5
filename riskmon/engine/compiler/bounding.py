"""Guaranteed bounds on a formula that is too large for an exact diagram.

A lower bound rests on a Boolean function that implies the formula, so it holds for any probabilities.
An upper bound is the negation of a lower bound on the negation.
"""

from dataclasses import dataclass
from time import thread_time

import numpy as np

from riskmon.engine.compiler import truncation
from riskmon.engine.compiler.allowance import Allowance
from riskmon.engine.compiler.build import Build
from riskmon.engine.compiler.circuit import FALSE
from riskmon.engine.compiler.correlation import product_bound
from riskmon.engine.compiler.diagram import Diagram, Floats, Ints
from riskmon.engine.compiler.formula import Formula
from riskmon.engine.compiler.orders import orders_of
from riskmon.engine.compiler.steps import has_vast_votes
from riskmon.engine.compiler.table import COUNT, sweep

_DOUBT = 0.7
"""The power to which a guessed probability is raised: shared causes make inputs likelier together."""
_FINER = 8
"""How much the cutoff falls from one try to the next."""
_FINEST = 1e-40
_HEAT = 0.35
"""The share of the time left that a heat takes. The better half of the orders go on to the next."""


@dataclass(frozen=True, slots=True)
class _Try:
    diagram: Diagram
    chances: tuple[float, float]
    """Of true and of false."""
    cutoff: float
    """0 where a finer one would change nothing."""
    seconds: float

    @property
    def merit(self) -> tuple[float, float]:
        return self.chances[0] / self.chances[1] if self.chances[1] else np.inf, -self.cutoff


def lower_bound(formula: Formula, chances: Floats, allowance: Allowance) -> Diagram:
    """The highest bound found. `chances` has one for each leaf."""
    nothing = _Try(Diagram(formula.leaves, np.empty((0, 3), np.int32), FALSE, FALSE), (0, 1), 1e-2, 0)
    if has_vast_votes(formula):
        return nothing.diagram
    product = _Try(*product_bound(formula, chances), 0, 0)
    field = [(order, nothing) for order in orders_of(formula)]
    while len(field) > 1:
        heat = allowance.share(_HEAT)
        for done, (order, last) in enumerate(field):
            field[done] = order, _refined(formula, order, chances, last, heat.share(1 / (len(field) - done)))
        field = sorted(field, key=lambda entry: entry[1].merit, reverse=True)[: (len(field) + 1) // 2]
    best = _refined(formula, field[0][0], chances, field[0][1], allowance)
    return (best if best.merit[0] >= product.merit[0] else product).diagram


def _refined(formula: Formula, order: list[int], chances: Floats, best: _Try, allowance: Allowance) -> _Try:
    """Try ever finer cutoffs, while the next try can be expected to fit."""
    last, growth = best, 2.0
    while last.cutoff > _FINEST and last.seconds * growth < allowance.seconds():
        found = _attempt(formula, order, chances, last.cutoff / _FINER, allowance)
        if found is None:
            break
        growth = min(max(found.seconds / last.seconds, 1), 4) if last.seconds else growth
        last, best = found, found if found.merit > best.merit else best
    return best


def _attempt(
    formula: Formula, order: list[int], chances: Floats, cutoff: float, allowance: Allowance
) -> _Try | None:
    started, build = thread_time(), Build(formula, order, conjunctions=True)
    first, steps = build.first, build.steps[:, :2].tolist()
    by_level = chances[np.array(order) - 1]
    weights, last_read = _weights(steps, build.root, chances)
    # For each edge of the steps, an edge of the table that implies it.
    under = np.arange(len(weights), dtype=np.int32)
    pairs = np.empty((min(allowance.nodes // 2, 1 << 22) + first + 2, truncation.PAIR_COLUMNS), np.int32)
    slots, heads = np.zeros(1 << len(pairs).bit_length(), np.int32), np.zeros(first - 1, np.int32)
    pairs[0] = 0
    reach, values = np.empty(len(pairs)), np.empty(2 * len(build.rows))
    truncation.weigh(build.rows, build.count, by_level, values)
    for edge in range(2 * first, len(weights)):
        if not weights[edge]:
            continue
        if allowance.seconds() < 0:
            return None
        over, (a, b) = edge & 1, steps[(edge >> 1) - first]
        while True:
            f, g = int(under[a ^ over]) ^ over, int(under[b ^ over]) ^ over
            tables = build.rows, values, by_level, pairs, slots, heads, reach
            top = truncation.explore(f, g, bool(over), cutoff / weights[edge], *tables)
            if build.count + pairs[0, 0] <= len(build.rows):
                break
            slots[:], heads[:] = 0, 0
            live = np.flatnonzero(last_read[:edge] >= edge)
            roots = under[live]
            build.state[COUNT] = sweep(build.rows, build.count, roots, np.zeros(build.count, np.int32))
            under[live], needed = roots, build.count + int(pairs[0, 0])
            if needed > allowance.nodes + 2 * first:
                return None
            build.resize(min(max(4 * needed, len(build.rows), 1 << 18), allowance.nodes + 2 * first))
            values = np.empty(2 * len(build.rows))
            truncation.weigh(build.rows, build.count, by_level, values)
        result, build.state[COUNT] = truncation.settle(
            top, build.rows, build.count, build.buckets, values, by_level, pairs, slots, heads
        )
        under[edge] = result ^ over
    root = int(under[build.root])
    return _Try(
        build.extract(root),
        (values[root], values[root ^ 1]),
        cutoff * bool(pairs[0, 1]),
        thread_time() - started,
    )


def _weights(steps: list[list[int]], root: int, chances: Floats) -> tuple[list[float], Ints]:
    """For each edge: how much the root hangs on it (0 if not at all), and the last edge that reads it."""
    guesses = [1.0, 0.0, *(each for p in chances.tolist() for each in (p, 1 - p))]
    first = len(guesses) // 2
    for a, b in steps:
        guesses += [guesses[a] * guesses[b], guesses[a ^ 1] + guesses[a] * guesses[b ^ 1]]
    weights, last_read = [0.0] * len(guesses), np.zeros(len(guesses), np.int32)
    weights[root], last_read[root] = 1.0, len(guesses)
    for edge in range(len(guesses) - 1, 2 * first - 1, -1):
        if weights[edge]:
            a, b = steps[(edge >> 1) - first]
            for read, other in ((a ^ (edge & 1), b), (b ^ (edge & 1), a)):
                weights[read] = min(1.0, max(weights[read] + weights[edge] * guesses[other] ** _DOUBT, 1e-12))
                last_read[read] = max(last_read[read], edge)
    return weights, last_read
