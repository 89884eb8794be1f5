"""What the frequency of a mode needs: each initiator's effect over time, and a test that spares the work."""

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve_kernels.evaluation import batch_size, evaluate_slots, gradient
from riskmon.engine.curve_kernels.kernel_input import KernelInput, row_at
from riskmon.engine.curve_kernels.pieces import BORN, COLUMNS, START
from riskmon.engine.jit import kernel, wide

_NOISE = 1e-12
"""An effect that is this small against the root's own chances is what rounding has left of 0."""


@kernel
def effects(net: KernelInput, slots: Ints, times: Floats) -> Floats:
    """For each of these variables (a row) and rising times: how much its coming would raise the root's
    probability. That is 0 where it is present already, and where it would lower it."""
    found = np.zeros((len(slots), len(times)))
    width = batch_size(net)
    column = np.empty(2 * (1 + net.variable_count + len(net.nodes)))
    for start in range(0, len(times), width):
        values = evaluate_slots(net, times[start : start + width])[1]
        for place in range(values.shape[1]):
            for edge in range(len(column)):
                column[edge] = values[edge, place]
            slopes = gradient(net.nodes, net.root, column)
            noise = _NOISE * min(column[net.root], column[net.root ^ 1])
            for row in range(len(slots)):
                if column[2 * slots[row] + 1] > 0 and slopes[slots[row]] > noise:
                    found[row, start + place] = slopes[slots[row]]
    return found


@kernel
def same_from(net: KernelInput, other: KernelInput, time: float) -> bool:
    """Whether two tables of one program, which reads no source at a delay, agree from a time on."""
    for source in range(len(net.first) - 1):
        row, other_row = row_at(net, wide(source), 0.0, time), row_at(other, wide(source), 0.0, time)
        count = net.first[source + 1] - row
        if count != other.first[source + 1] - other_row:
            return False
        for offset in range(count):
            for column in range(COLUMNS):
                counts = column != BORN and (offset > 0 or column != START)
                if counts and net.pieces[row + offset, column] != other.pieces[other_row + offset, column]:
                    return False
    return True
