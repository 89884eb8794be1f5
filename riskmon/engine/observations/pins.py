"""A source's pieces given its state at some times. A *pin* is such a time, with that state."""

import math

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.chains import advanced, next_test, state_at
from riskmon.engine.curve_kernels.folded import pin_rows
from riskmon.engine.curve_kernels.laws import chances_of
from riskmon.engine.curve_kernels.pieces import (
    BORN,
    COLUMNS,
    GLM,
    KEPT,
    KIND,
    LATER_P,
    LATER_Q,
    LATER_R,
    ORIGIN,
    P0,
    PERIODIC,
    Q0,
    R0,
    SEEN_DOWN,
    SHARE,
    SPAN,
    START,
    C,
    D,
    gap_between,
)
from riskmon.engine.jit import kernel, part


@kernel
def _cut(pieces: Floats, times: Floats) -> Floats:
    """A copy in which a piece starts at each of these rising times."""
    cut, size, pin = np.empty((len(pieces) + len(times), COLUMNS)), 0, 0
    for row in range(len(pieces)):
        start, end = pieces[row, START], pieces[row + 1, START] if row + 1 < len(pieces) else math.inf
        while True:
            for column in range(COLUMNS):
                cut[size, column] = pieces[row, column]
            if start > pieces[row, START] and pieces[row, KIND] >= GLM:
                cut[size, P0], cut[size, R0], cut[size, Q0] = state_at(pieces, row, start)
                cut[size, ORIGIN], cut[size, KEPT] = start, 1
                if pieces[row, KIND] == PERIODIC:
                    cut[size, C] = next_test(pieces, row, start) - start
            cut[size, START], size = start, size + 1
            while pin < len(times) and times[pin] <= start:
                pin += 1
            if pin == len(times) or times[pin] >= end:
                break
            start = times[pin]
    return cut[:size]


@kernel
def pinned_draw(source: Floats, times: Floats, states: Floats) -> tuple[Floats, float]:
    """The pinned pieces, and the chance of the pins. In each life, the draw lies above the probability at
    every pin that is absent, and under that at every pin that is present."""
    pieces, chance, pin, first = _cut(source, times), 1.0, 0, 0
    while first < len(pieces):
        last, low_p, low_q, high_p, high_q, first_pin = first, 0.0, 1.0, 1.0, 0.0, pin
        while last < len(pieces) and pieces[last, BORN] == pieces[first, BORN]:
            while pin < len(times) and times[pin] == pieces[last, START]:
                p, q = chances_of(pieces, last, times[pin])
                if states[pin] and gap_between(p, q, high_p, high_q) > 0:
                    high_p, high_q = p, q
                elif not states[pin] and gap_between(low_p, low_q, p, q) > 0:
                    low_p, low_q = p, q
                pin += 1
            last += 1
        chance *= gap_between(low_p, low_q, high_p, high_q)
        if pin > first_pin and chance:
            end = pieces[last, START] if last < len(pieces) else math.inf
            pin_rows(pieces[first:last], end, (low_p, low_q, high_p, high_q))
        first = last
    return pieces, chance


@kernel
def pinned_chain(source: Floats, times: Floats, states: Floats) -> tuple[Floats, float]:
    """The same for a chain: a pass forwards for what earlier pins say, and one backwards for the later."""
    pieces = _cut(source, times)
    may_be_down, may_be_up, chance, pin = np.ones(len(pieces)), np.ones(len(pieces)), 1.0, 0
    for row in range(len(pieces)):
        if pieces[row, SHARE] < 0:  # a folded row lies before all that the pins bear on
            continue
        unseen, mending, up = pieces[row, P0], pieces[row, R0], pieces[row, Q0]
        is_chain, kept = pieces[row, KIND] >= GLM, pieces[row, KEPT]
        if pin and is_chain and kept and pieces[row - 1, KIND] >= GLM:
            unseen, mending, up = state_at(pieces, row - 1, pieces[row, START])
            unseen, mending, up = kept * unseen, kept * mending, up + (1 - kept) * (unseen + mending)
        while pin < len(times) and times[pin] == pieces[row, START]:
            (may_be_up if states[pin] else may_be_down)[row] = 0
            pin += 1
        unseen, mending, up = unseen * may_be_down[row], mending * may_be_down[row], up * may_be_up[row]
        total = unseen + mending + up
        if not total:
            return pieces, 0.0
        chance *= 1.0 if may_be_up[row] and may_be_down[row] else total
        if is_chain:
            pieces[row, P0], pieces[row, R0], pieces[row, Q0] = unseen / total, mending / total, up / total
            pieces[row, SEEN_DOWN] = 1 - may_be_up[row]
    for row in range(len(pieces) - 1, 0, -1):
        kept = pieces[row, KEPT]
        is_informed = pieces[row, SPAN] > 0 or not (may_be_up[row] and may_be_down[row])
        if is_informed and kept and pieces[row, KIND] >= GLM and pieces[row - 1, KIND] >= GLM:
            up = may_be_up[row] * _likelihood(pieces, row, (0.0, 0.0, 1.0))
            unseen = kept * may_be_down[row] * _likelihood(pieces, row, (1.0, 0.0, 0.0)) + (1 - kept) * up
            mending = kept * may_be_down[row] * _likelihood(pieces, row, (0.0, 1.0, 0.0)) + (1 - kept) * up
            most = max(unseen, mending, up)
            pieces[row - 1, SPAN] = pieces[row, START] - pieces[row - 1, START]
            pieces[row - 1, LATER_P], pieces[row - 1, LATER_R] = unseen / most, mending / most
            pieces[row - 1, LATER_Q] = up / most
        if not may_be_down[row] and pieces[row, KIND] >= GLM:
            pieces[row, KEPT] = 0
    return pieces, chance


@part
def _likelihood(pieces: Floats, row: int, state: tuple[float, float, float]) -> float:
    """Of the later pins, from a state at the start of a piece."""
    if not pieces[row, SPAN]:
        return 1.0
    if pieces[row, KIND] == PERIODIC and pieces[row, D] < 0:  # an instant repair has no rate to follow
        state = state[0], 0.0, state[1] + state[2]
    start = pieces[row, START]
    unseen, mending, up = advanced(pieces, row, state, start, start + pieces[row, SPAN])
    return float(unseen * pieces[row, LATER_P] + mending * pieces[row, LATER_R] + up * pieces[row, LATER_Q])
