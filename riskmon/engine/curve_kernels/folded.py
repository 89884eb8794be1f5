"""What the kernels can tell of a past that is partly folded away. `pieces` describes a folded row."""

import math

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.crossings import POSITIVE, margins
from riskmon.engine.curve_kernels.kernel_input import KernelInput, just_before
from riskmon.engine.curve_kernels.laws import chances_of, range_of
from riskmon.engine.curve_kernels.pieces import (
    BORN,
    COLUMNS,
    CONSTANT,
    HIGH_P,
    HIGH_Q,
    KIND,
    LOW_P,
    LOW_Q,
    P0,
    PINNED,
    Q0,
    SHARE,
    START,
    A,
    B,
    gap_between,
)
from riskmon.engine.curve_kernels.reads import SCRATCH_COLUMNS
from riskmon.engine.jit import kernel, part


@kernel
def exact_from(net: KernelInput) -> float:
    """The time from which no read meets a folded row."""
    pieces, since = net.pieces, 0.0
    for index in range(len(net.inputs)):
        source = net.inputs[index, 0]
        for row in range(net.first[source + 1] - 2, net.first[source] - 1, -1):
            if pieces[row, SHARE] < 0:
                since = max(since, pieces[row + 1, START] + net.delays[net.inputs[index, 1]])
                break
    return since


@kernel
def verdict(net: KernelInput, start: float, end: float, test: int, level: float) -> int:
    """1 if bounds show that a test holds throughout [start, end), 0 if nowhere in it, and else -1."""
    values = np.empty((2 * (1 + net.variable_count + len(net.nodes)), 2))
    question = net, test, level, values, np.empty((len(net.delays), SCRATCH_COLUMNS))
    lowest, highest, _ = margins(question, start, just_before(end))
    return 1 if lowest >= 0 else 0 if highest < 0 else -1


@kernel
def ranges(pieces: Floats, end: float) -> Floats:
    """For each row of a source that stops at `end`: (p, q) at its lowest, then at its highest."""
    found = np.empty((len(pieces), 4))
    for row in range(len(pieces)):
        low_p = high_p = pieces[row, P0]
        low_q = high_q = pieces[row, Q0]
        if pieces[row, SHARE] < 0:
            high_p, high_q = pieces[row, A], pieces[row, B]
        elif pieces[row, KIND] != CONSTANT:
            last = just_before(pieces[row + 1, START] if row + 1 < len(pieces) else end)
            low_p, low_q, high_p, high_q, _ = range_of(pieces, row, pieces[row, START], last, POSITIVE)
        found[row, 0], found[row, 1], found[row, 2], found[row, 3] = low_p, low_q, high_p, high_q
    return found


Pin = tuple[float, float, float, float]
"""The chances between which a draw is known to lie, each with its complement: the lower, then the higher."""


@part
def _given(pin: Pin, p: float, q: float) -> tuple[float, float]:
    under, over = gap_between(pin[0], pin[1], p, q), gap_between(p, q, pin[2], pin[3])
    return (under / (under + over), over / (under + over)) if under else (0.0, 1.0)


@kernel
def pin_rows(pieces: Floats, end: float, pin: Pin) -> None:
    """Pin some rows of one life, which stop at `end`, in place. A folded row keeps the pin for its block."""
    for row in range(len(pieces)):
        if pieces[row, SHARE] < 0:
            pieces[row, P0], pieces[row, Q0] = _given(pin, pieces[row, P0], pieces[row, Q0])
            pieces[row, A], pieces[row, B] = _given(pin, pieces[row, A], pieces[row, B])
        else:
            p, q = chances_of(pieces, row, pieces[row, START])
            end_p, end_q = p, q
            if pieces[row, KIND] != CONSTANT:
                until = pieces[row + 1, START] if row + 1 < len(pieces) else end
                end_p, end_q = (1.0, 0.0) if until == math.inf else chances_of(pieces, row, until)
            under, over = gap_between(pin[0], pin[1], end_p, end_q), gap_between(p, q, pin[2], pin[3])
            if pieces[row, KIND] == CONSTANT or not under or not over:
                for column in range(KIND, COLUMNS):
                    if column != BORN:
                        pieces[row, column] = 0
                pieces[row, P0], pieces[row, Q0] = under / (under + over), over / (under + over)
                pieces[row, SHARE] = 1
                continue
        pieces[row, PINNED], pieces[row, LOW_P], pieces[row, LOW_Q] = 1, pin[0], pin[1]
        pieces[row, HIGH_P], pieces[row, HIGH_Q] = pin[2], pin[3]
