"""Minimal cut sets as a zero-suppressed decision diagram, after Rauzy.

A row (literal, with, without, next in its bucket) is a family of sets. Row 0 has no set, and row 1
has only the empty set. A literal is an edge of the diagram: a variable, or the root of a module,
signed so that it is false while no source is present. A module's own family then stands for it.
A row comes after its children, and after the family of its literal.
"""

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.compiler.table import mix
from riskmon.engine.jit import kernel, part, wide

NO_SET, EMPTY_SET = 0, 1
ABSENT, PRESENT, OPEN = 0, 1, 2
"""What is known of a variable."""
COUNT, COST, SIZE, REACHED = range(4)
"""The columns of a summary."""


@kernel
def prepare(nodes: Ints, root: int, states: Ints, truth: Ints, rank: Ints, family: Ints) -> None:
    """Fill `truth` (each edge, with only PRESENT variables true) and `rank` (higher is tested first).

    `family` starts as zeros, and gets −1 for each edge whose family is needed.
    """
    first = len(states)
    for slot in range(first):
        truth[2 * slot], truth[2 * slot + 1] = states[slot] == PRESENT, states[slot] != PRESENT
    for index in range(len(nodes)):
        test, edge = nodes[index, 0], 2 * (first + index)
        truth[edge] = truth[nodes[index, 2 - truth[test]]]
        truth[edge + 1] = 1 - truth[edge]
        rank[test >> 1] = index + 1
    family[root] = -1
    for edge in range(len(family) - 1, 2 * first - 1, -1):
        if family[edge] and not truth[edge]:
            index = (edge >> 1) - first
            test = nodes[index, 0]
            family[nodes[index, 2 - truth[test]] ^ (edge & 1)] = -1
            if test >> 1 >= first or states[test >> 1] == OPEN:
                family[test ^ truth[test]] = family[nodes[index, 1 + truth[test]] ^ (edge & 1)] = -1


@part
def _row(rows: Ints, buckets: Ints, literal: int, with_it: int, without: int) -> int:
    """The number of rows in use is kept in row 0."""
    if with_it == NO_SET:
        return without
    bucket = mix(literal, with_it, without, len(buckets))
    row: int = buckets[bucket]
    while row and (rows[row, 0] != literal or rows[row, 1] != with_it or rows[row, 2] != without):
        row = rows[row, 3]
    if not row:
        row = rows[0, 3]
        rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = literal, with_it, without, buckets[bucket]
        buckets[bucket], rows[0, 3] = row, row + 1
    return row


@kernel
def minimise(
    nodes: Ints, truth: Ints, rank: Ints, family: Ints, rows: Ints, buckets: Ints, memo: Ints, stack: Ints,
    start: int, work: int,
) -> int:  # fmt: skip
    """Work out the needed families from edge `start` on, and return the edge to go on from.

    It comes back early when the rows are nearly full, or `work` is spent.
    """
    first = len(rank) - len(nodes)
    for edge in range(start, len(family)):
        if family[edge] == 0 and not truth[edge]:
            continue
        if truth[edge]:
            family[edge] = EMPTY_SET
            continue
        index = (edge >> 1) - first
        test = nodes[index, 0]
        literal = test ^ truth[test]
        without = wide(family[nodes[index, 2 - truth[test]] ^ (edge & 1)])
        if family[literal] == NO_SET:
            family[edge] = without
            continue
        # The sets of f that hold no set of g. A frame is (f, g, stage, the result with f's literal).
        f, g, depth = wide(family[nodes[index, 1 + truth[test]] ^ (edge & 1)]), without, 0
        while True:
            work -= 1
            if work < 0 or rows[0, 3] + depth + 2 >= len(rows):
                return edge
            while f > EMPTY_SET and rank[rows[g, 0] >> 1] > rank[rows[f, 0] >> 1]:
                g = wide(rows[g, 2])
            if g in (EMPTY_SET, f):
                result = wide(NO_SET)
            elif f <= EMPTY_SET or g == NO_SET:
                result = f
            else:
                entry = mix(f, g, wide(0), len(memo))
                if memo[entry, 0] != f or memo[entry, 1] != g:
                    shared = rows[f, 0] == rows[g, 0]
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, 0 if shared else 1
                    f, g, depth = wide(rows[f, 1]), wide(rows[g, 1]) if shared else g, depth + 1
                    continue
                result = wide(memo[entry, 2])
            while depth and stack[depth - 1, 2] == 2:
                depth -= 1
                f, g = wide(stack[depth, 0]), wide(stack[depth, 1])
                result = wide(_row(rows, buckets, wide(rows[f, 0]), wide(stack[depth, 3]), result))
                entry = mix(f, g, wide(0), len(memo))
                memo[entry, 0], memo[entry, 1], memo[entry, 2] = f, g, result
            if not depth:
                break
            f, g = wide(stack[depth - 1, 0]), wide(stack[depth - 1, 1])
            stack[depth - 1, 2] += 1
            stack[depth - 1, 3] = result
            if stack[depth - 1, 2] == 1:
                f, g = result, wide(rows[g, 2])
            else:
                f = wide(rows[f, 2])
        family[edge] = _row(rows, buckets, wide(literal), result, without)
    return len(family)


@kernel
def summarise(rows: Ints, family: Ints, top: int, costs: Floats, summary: Floats) -> None:
    """For each row under `top`: its number of sets, their least cost and least size. It starts as zeros."""
    summary[top, REACHED] = 1
    for row in range(top, EMPTY_SET, -1):
        if summary[row, REACHED]:
            summary[rows[row, 1], REACHED] = summary[rows[row, 2], REACHED] = 1
            summary[family[rows[row, 0]], REACHED] = 1
    summary[NO_SET, COST] = summary[NO_SET, SIZE] = np.inf
    summary[EMPTY_SET, COUNT] = 1
    for row in range(EMPTY_SET + 1, top + 1):
        if summary[row, REACHED]:
            literal, with_it, without = rows[row, 0], rows[row, 1], rows[row, 2]
            inner = family[literal]
            if literal >> 1 < len(costs):
                count, cost, size = 1.0, costs[literal >> 1], 1.0
            else:
                count, cost, size = summary[inner, COUNT], summary[inner, COST], summary[inner, SIZE]
            summary[row, COUNT] = count * summary[with_it, COUNT] + summary[without, COUNT]
            summary[row, COST] = min(cost + summary[with_it, COST], summary[without, COST])
            summary[row, SIZE] = min(size + summary[with_it, SIZE], summary[without, SIZE])
