"""What the kernels are given, and how it cuts time up.

A *break* is a time at which some read meets a new piece or a periodic test. A *segment* runs from one
break to the next, so a curve is smooth within it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve_kernels.chains import last_test, next_test
from riskmon.engine.curve_kernels.pieces import CONSTANT, KIND, PERIODIC, START, B, C
from riskmon.engine.jit import kernel, part
from riskmon.engine.ticks import SECOND

Flags = NDArray[np.bool_]


class KernelInput(NamedTuple):
    """One curve as plain arrays: its sources over time, how they are read, and its diagram."""

    pieces: Floats
    first: Ints
    """Source s is the rows first[s]:first[s + 1] of `pieces`. Each row lasts until the next starts."""
    inputs: Ints
    """A row is (source, first delay, number of delays, first variable, encoding). See `reads`."""
    delays: Floats
    nodes: Ints
    variable_count: int
    root: int


SHORTEST = 1000.0
"""A span this short is not split to follow a source more closely."""
DEEPEST = 1024
"""Far more than the splits that can lie between all time and one tick."""
_YEAR = 365 * 86400 * SECOND


@part
def just_before(time: float) -> float:
    """The tick before; past 285 years, the float before."""
    return time - 1 if time < 2.0**53 else time * (1 - 2.0**-53)


@part
def middle_of(left: float, right: float) -> float:
    """Where to split a span. One that reaches for ever is cut near its start, where things happen."""
    return float(np.floor(left + min((right - left) / 2, max(_YEAR, 3 * left))))


@part
def row_at(net: KernelInput, source: int, delay: float, time: float) -> int:
    """The piece that a read sees at a time; the first, before the delay has run."""
    pieces, low, high = net.pieces, net.first[source] + 0, net.first[source + 1] + 0
    while high - low > 1:
        middle = (low + high) // 2
        if pieces[middle, START] + delay <= time:
            low = middle
        else:
            high = middle
    return int(low)


@part
def segment_around(net: KernelInput, time: float) -> tuple[float, float, bool]:
    """The start and end of the segment that holds a time, and whether some source varies in it."""
    pieces, first, inputs, delays = net.pieces, net.first, net.inputs, net.delays
    start, end, varies = 0.0, math.inf, False
    for index in range(len(inputs)):
        source = inputs[index, 0]
        for read in range(inputs[index, 1], inputs[index, 1] + inputs[index, 2]):
            delay = delays[read]
            if time < delay:
                end = min(end, delay)
                continue
            row = row_at(net, source, delay, time)
            start, varies = max(start, pieces[row, START] + delay), varies or pieces[row, KIND] != CONSTANT
            if row + 1 < first[source + 1]:
                end = min(end, pieces[row + 1, START] + delay)
            if pieces[row, KIND] == PERIODIC:
                start = max(start, last_test(pieces, row, time - delay) + delay)
                end = min(end, next_test(pieces, row, time - delay) + delay)
    return start, end, varies


@kernel
def segment_at(net: KernelInput, time: float) -> tuple[float, float, bool]:
    """`segment_around`, for Python."""
    return segment_around(net, time)


@kernel
def outlook(net: KernelInput) -> tuple[float, float]:
    """When the last piece that is not constant ends, and the shortest period of the tests that go on."""
    pieces, first, inputs, delays = net.pieces, net.first, net.inputs, net.delays
    until, period = 0.0, math.inf
    for index in range(len(inputs)):
        start, end = first[inputs[index, 0]], first[inputs[index, 0] + 1]
        row = end - 1
        while row >= start and pieces[row, KIND] == CONSTANT:
            row -= 1
        if row < start:
            continue
        if pieces[row, KIND] == PERIODIC and pieces[row, C] < math.inf:
            period = min(period, pieces[row, B])
        longest = delays[inputs[index, 1]]
        until = max(until, math.inf if row == end - 1 else pieces[row + 1, START] + longest)
    return until, period
