"""Bounds on a curve over a span of time, by interval arithmetic: column 0 of `values` holds the least
that each chance can be, and column 1 the most. Over one tick they are the curve itself."""

import math

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.kernel_input import KernelInput, row_at
from riskmon.engine.curve_kernels.laws import range_of
from riskmon.engine.curve_kernels.pieces import CONSTANT, GLM, KIND, P0, Q0, SHARE, SPAN, START, A, B
from riskmon.engine.curve_kernels.reads import note_read, spell_reads
from riskmon.engine.jit import part, unsigned, wide

MOST_PIECES = 32
"""A source with more pieces than this in the span is not read: it may be anything."""


@part
def _raised(chance: float, least: float) -> float:
    return least if 0 < chance < least else chance


@part
def bound_sources(
    net: KernelInput, left: float, last: float, least: float, values: Floats, scratch: Floats
) -> tuple[float, float, float]:
    """The variables on [left, last]. Returns how far the sources move, and the largest factors by which
    one's chances of present and of absent change."""
    pieces, first, inputs, delays = net.pieces, net.first, net.inputs, net.delays
    for slot in range(net.variable_count + 1):
        values[2 * slot, 0] = values[2 * slot, 1] = slot == 0
        values[2 * slot + 1, 0] = values[2 * slot + 1, 1] = slot != 0
    furthest, total, growth, decay = 0.0, 0.0, 1.0, 1.0
    for index in range(len(inputs)):
        source, read, count = inputs[index, 0], inputs[index, 1], inputs[index, 2]
        edge, end = 2 * (inputs[index, 3] + 1), first[source + 1]
        for offset in range(count):
            delay = delays[read + offset]
            row = begins = row_at(net, source, delay, left)
            low_p, low_q, high_p, high_q = (
                (0.0, 1.0, 0.0, 1.0) if left < delay else (math.inf, 0.0, 0.0, math.inf)
            )
            if row + MOST_PIECES < end and pieces[row + MOST_PIECES, START] + delay <= last:
                low_p, low_q, high_p, high_q, row = 0.0, 1.0, 1.0, 0.0, end
            # Each piece that the read meets in the span widens its range.
            while row < end and pieces[row, START] + delay <= last:
                p = other_p = _raised(pieces[row, P0], least)
                q = other_q = _raised(pieces[row, Q0], least)
                if pieces[row, SHARE] < 0:  # a folded row
                    other_p, other_q = _raised(pieces[row, A], least), _raised(pieces[row, B], least)
                elif pieces[row, KIND] != CONSTANT:
                    until = min(last - delay, pieces[row + 1, START] - 1) if row + 1 < end else last - delay
                    since = min(max(left - delay, pieces[row, START]), until)
                    p, q, other_p, other_q, move = range_of(pieces, row, since, until, least)
                    furthest, total = max(furthest, move), total + move
                    if other_p > growth * p:
                        growth = other_p / p
                    if q > 1e-14 and q > decay * other_q:
                        decay = q / other_q
                    if since < until and pieces[row, KIND] >= GLM and pieces[row, SPAN]:
                        p, q, other_p, other_q = 0.0, 1.0, 1.0, 0.0
                low_p, low_q = min(low_p, p), max(low_q, q)
                high_p, high_q = max(high_p, other_p), min(high_q, other_q)
                row += 1
            if count > 1:
                chances = low_p, low_q, high_p, high_q
                note_read(scratch, offset, chances, begins, max(begins, row - 1), left - delay)
            else:
                values[edge, 0], values[edge + 1, 1] = low_p, low_q
                values[edge, 1], values[edge + 1, 0] = high_p, high_q
        if count > 1:
            encoding = wide(inputs[index, 4])
            spell_reads(
                pieces, scratch, wide(count), encoding, left == last, (values, edge, wide(0), wide(1))
            )
    return max(furthest, total / 16), growth, decay


@part
def bound_nodes(net: KernelInput, least: float, values: Floats) -> None:
    """A node is linear in its test, so its extremes lie at the two ends of the test's range."""
    nodes, slot = net.nodes, 2 * (net.variable_count + 1)
    for index in range(len(nodes)):
        test, high, low = unsigned(nodes[index, 0]), unsigned(nodes[index, 1]), unsigned(nodes[index, 2])
        low_p, low_q, high_p, high_q = (
            values[test, 0],
            values[test ^ 1, 1],
            values[test, 1],
            values[test ^ 1, 0],
        )
        for side in range(2):
            then, otherwise = values[high ^ side, 0], values[low ^ side, 0]
            lowest = min(low_p * then + low_q * otherwise, high_p * then + high_q * otherwise)
            then, otherwise = values[high ^ side, 1], values[low ^ side, 1]
            highest = max(low_p * then + low_q * otherwise, high_p * then + high_q * otherwise)
            values[slot + side, 0], values[slot + side, 1] = _raised(lowest, least), _raised(highest, least)
        slot += 2
