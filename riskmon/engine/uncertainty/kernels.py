"""One diagram at one time, for many trials at once.

A pass up the diagram does the same sums for LANES trials side by side, which the processor does as
vectors. A slot whose last reader has been passed is used again, so a pass works in a small part of the
memory that the whole diagram would take.
"""

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve_kernels.evaluation import evaluate_slots
from riskmon.engine.curve_kernels.kernel_input import KernelInput
from riskmon.engine.jit import kernel, unsigned
from riskmon.engine.uncertainty.patches import Patches

LANES = 32


@kernel
def patch(pieces: Floats, patches: Patches, trial: int) -> None:
    """Makes a table's pieces those of one trial, in place."""
    flat = pieces.reshape(-1)
    for at in range(len(patches.cells)):
        value = patches.intercepts[at]
        for term in range(patches.first[at], patches.first[at + 1]):
            value += (
                patches.slopes[unsigned(term)] * patches.values[unsigned(patches.rows[unsigned(term)]), trial]
            )
        flat[unsigned(patches.cells[at])] = max(value, 0.0)


@kernel
def packed(nodes: Ints, variable_count: int, root: int) -> tuple[Ints, int, int]:
    """The nodes that the root needs, as (test, high, low, result) in slots that are used again; the
    root's edge among those; and how many slots there are."""
    first = variable_count + 1
    last_read = np.full(first + len(nodes), -1, np.int32)
    last_read[root >> 1] = len(nodes)
    count = 0
    for index in range(len(nodes) - 1, -1, -1):
        if last_read[first + index] >= 0:
            count += 1
            for side in range(3):
                slot = nodes[index, side] >> 1
                last_read[slot] = max(last_read[slot], index)
    moved = np.arange(first + len(nodes), dtype=np.int32)
    steps, free = np.empty((count, 4), np.int32), np.empty(count, np.int32)
    step, free_count, slots = 0, 0, first
    for index in range(len(nodes)):
        if last_read[first + index] < 0:
            continue
        # The result's slot is taken before the inputs' are given up, so that it is none of them.
        if free_count:
            free_count -= 1
            moved[first + index] = free[free_count]
        else:
            moved[first + index] = slots
            slots += 1
        steps[step, 3] = 2 * moved[first + index]
        for side in range(3):
            slot = nodes[index, side] >> 1
            steps[step, side] = 2 * moved[slot] + (nodes[index, side] & 1)
            if slot >= first and last_read[slot] == index:
                last_read[slot] = len(nodes)
                free[free_count] = moved[slot]
                free_count += 1
        step += 1
    return steps, 2 * moved[root >> 1] + (root & 1), slots


@kernel
def probabilities(
    net: KernelInput, patches: Patches, time: float, steps: Ints, values: Floats, start: int, found: Floats
) -> None:
    """Fills `found` for the trials from `start` on. `net` has no nodes, and its root is the edge from
    `packed`; its pieces are written to. `values` has a row for each edge, and LANES columns."""
    variables = KernelInput(net.pieces, net.first, net.inputs, net.delays, net.nodes, net.variable_count, 0)
    times = np.full(1, time)
    for offset in range(0, len(found), LANES):
        width = min(LANES, len(found) - offset)
        for lane in range(width):
            patch(net.pieces, patches, start + offset + lane)
            column = evaluate_slots(variables, times)[1]
            for edge in range(len(column)):
                values[edge, lane] = column[edge, 0]
        for step in range(len(steps)):
            test, high, low, result = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
            holds, fails = values[unsigned(test)], values[unsigned(test ^ 1)]
            for side in range(2):
                then, otherwise = values[unsigned(high ^ side)], values[unsigned(low ^ side)]
                into = values[unsigned(result + side)]
                for lane in range(len(into)):
                    into[lane] = holds[lane] * then[lane] + fails[lane] * otherwise[lane]
        for lane in range(width):
            p, q = values[net.root, lane], values[net.root ^ 1, lane]
            found[offset + lane] = 1.0 if q == 0 else min(p, 1.0)
