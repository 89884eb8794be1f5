"""The diagram at given times, and its derivatives."""

import math

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.compiler.propagation import propagate
from riskmon.engine.curve_kernels.kernel_input import KernelInput, row_at
from riskmon.engine.curve_kernels.laws import chances_of
from riskmon.engine.curve_kernels.pieces import CONSTANT, KIND, P0, Q0, START
from riskmon.engine.curve_kernels.reads import SCRATCH_COLUMNS, note_read, spell_reads
from riskmon.engine.jit import inlined, kernel, part, unsigned, wide


@inlined
def _fill(net: KernelInput, times: Floats, start: int, width: int, values: Floats, scratch: Floats) -> None:
    """Every slot of the diagram at `width` rising times from times[start] on, a column each."""
    pieces, first, inputs, delays, nodes, variable_count, _ = net
    for slot in range(variable_count + 1):  # a variable with no input is false
        for column in range(width):
            values[2 * slot, column] = slot == 0
            values[2 * slot + 1, column] = slot != 0
    for index in range(len(inputs)):
        source, read, count = inputs[index, 0], inputs[index, 1], inputs[index, 2]
        edge, end = 2 * (inputs[index, 3] + 1), first[source + 1]
        if count == 1:
            delay = delays[read]
            row = row_at(net, source, delay, times[start])
            for column in range(width):
                time = times[start + column]
                while row + 1 < end and pieces[row + 1, START] + delay <= time:
                    row += 1
                if time < delay:
                    continue
                if pieces[row, KIND] == CONSTANT:
                    values[edge, column], values[edge + 1, column] = pieces[row, P0], pieces[row, Q0]
                else:
                    values[edge, column], values[edge + 1, column] = chances_of(pieces, row, time - delay)
            continue
        for column in range(width):
            time = times[start + column]
            for offset in range(count):
                delay = delays[read + offset]
                row = row_at(net, source, delay, time)
                p, q = (0.0, 1.0) if time < delay else chances_of(pieces, row, time - delay)
                note_read(scratch, offset, (p, q, p, q), row, row, time - delay)
            spell_reads(
                pieces, scratch, wide(count), wide(inputs[index, 4]), True, (values, edge, column, column)
            )
    slot = 2 * (variable_count + 1)
    if values.shape[1] == 1:  # the loops over columns would cost more than the sums
        propagate(nodes, values[:, 0])
        return
    for index in range(len(nodes)):
        test, high, low = nodes[index, 0], nodes[index, 1], nodes[index, 2]
        for side in range(2):
            for column in range(width):
                values[slot + side, column] = (
                    values[test, column] * values[high ^ side, column]
                    + values[test ^ 1, column] * values[low ^ side, column]
                )
        slot += 2


@part
def batch_size(net: KernelInput) -> int:
    """How many times are evaluated in one pass up the diagram."""
    return max(1, min(64, 4_000_000 // (1 + net.variable_count + len(net.nodes))))


@kernel
def evaluate_slots(net: KernelInput, times: Floats) -> tuple[Floats, Floats]:
    """The root's chances, and every slot's values at the last `batch_size` times, a column each."""
    slots, root = 1 + net.variable_count + len(net.nodes), net.root
    width = max(1, min(len(times), batch_size(net)))
    values, chances = np.empty((2 * slots, width)), np.empty((2, len(times)))
    scratch = np.empty((len(net.delays), SCRATCH_COLUMNS))
    for start in range(0, len(times), width):
        count = min(width, len(times) - start)
        _fill(net, times, start, count, values, scratch)
        for column in range(count):
            p, q = values[root, column], values[root ^ 1, column]
            chances[0, start + column] = 1.0 if q == 0 else min(p, 1.0)
            chances[1, start + column] = 1.0 if p == 0 else min(q, 1.0)
    return chances, values


def evaluate(net: KernelInput, times: Floats) -> Floats:
    """Row 0 is the chance of present at each of these rising times, row 1 of absent."""
    return evaluate_slots(net, times)[0]


def slots_at(net: KernelInput, time: float) -> Floats:
    """The diagram's values at one time."""
    return evaluate_slots(net, np.array([time], np.float64))[1].ravel()


@kernel
def gradient(nodes: Ints, root: int, values: Floats) -> Floats:
    """For each slot, the derivative of the root's probability by the slot's: one backward pass."""
    slope = np.zeros(len(values) // 2)
    slope[root >> 1] = 1 - 2 * (root & 1)
    first = len(slope) - len(nodes)
    for index in range(len(nodes) - 1, -1, -1):
        weight, node = slope[unsigned(first + index)], unsigned(index)
        test, high, low = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        then, otherwise = values[unsigned(high)], values[unsigned(low)]
        by_absence = values[unsigned(low ^ 1)] - values[unsigned(high ^ 1)]
        gap = then - otherwise if then + otherwise < 1 else by_absence
        slope[unsigned(test >> 1)] += weight * gap * (1 - 2 * (test & 1))
        slope[unsigned(high >> 1)] += weight * values[unsigned(test)] * (1 - 2 * (high & 1))
        slope[unsigned(low >> 1)] += weight * values[unsigned(test ^ 1)] * (1 - 2 * (low & 1))
    return slope


@kernel
def leverage(values: Floats, slope: Floats, on: Ints, off: Ints, noise: float) -> Floats:
    """How far the root's probability moves as each `on` slot is made true (row 0), and as it is made
    false and its `off` slot, unless that is 0, true (row 1). Row 2 is the gap between the two, to 12
    digits so that equals compare equal; where it is within `noise`, all three are 0."""
    moves = np.empty((3, len(on)))
    for index in range(len(on)):
        slot = on[index]
        up = slope[slot] * values[2 * slot + 1]
        down = (slope[off[index]] if off[index] else 0.0) - slope[slot] * values[2 * slot]
        if abs(up - down) <= noise:
            up = down = 0.0
        scale = 10.0 ** min(11 - np.floor(math.log10(abs(up - down))), 300.0) if up != down else 1.0
        moves[0, index], moves[1, index] = up, down
        moves[2, index] = np.rint((up - down) * scale) / scale
    return moves
