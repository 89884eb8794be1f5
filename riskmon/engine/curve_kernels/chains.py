"""Repairable and tested parts, as Markov chains.

A *state* is three weights: failed unseen, under repair, and working. A `glm` part is never in the second:
its A is the failure rate and B the repair rate. For a `periodic_test`, B is the period, C the time from
ORIGIN to the next test, and D the repair rate, which is negative where the repair is instant.
"""

import math

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import (
    GLM,
    KEPT,
    KIND,
    LATER_P,
    LATER_Q,
    LATER_R,
    ORIGIN,
    P0,
    Q0,
    R0,
    SEEN_DOWN,
    SHARE,
    SPAN,
    START,
    A,
    B,
    C,
    D,
    from_hazard,
)
from riskmon.engine.jit import kernel, part

State = tuple[float, float, float]


@part
def _up_after_repair(rate: float, repair: float, time: float) -> float:
    """The chance that a part whose repair began `time` ago works."""
    gap = abs(repair - rate) * time
    return repair * time * math.exp(-min(rate, repair) * time) * (-math.expm1(-gap) / gap if gap else 1.0)


@part
def _between_tests(state: State, rate: float, repair: float, time: float) -> State:
    unseen, mending, up = state
    fails, survives = from_hazard(rate * time)
    if mending == 0:
        return unseen + up * fails, 0.0, up * survives
    mended, still = from_hazard(repair * time)
    back = min(_up_after_repair(rate, repair, time), mended)
    return unseen + up * fails + mending * (mended - back), mending * still, up * survives + mending * back


@part
def _from_test_to_test(rate: float, period: float, repair: float) -> tuple[float, float]:
    """The share that is down at each test tends to the first number. The second is how much of the gap to
    it is left after one period."""
    new, survives = from_hazard(rate * period)
    left = 0.0 if repair < 0 else survives - _up_after_repair(rate, repair, period)
    return new / (1 - left) if left < 1 else 0.0, left


@part
def last_test(pieces: Floats, row: int, time: float) -> float:
    """The latest periodic test of a piece at or before a time; -1 before the first."""
    since_first = time - pieces[row, ORIGIN] - pieces[row, C]
    return time - since_first % pieces[row, B] if since_first >= 0 else -1.0


@part
def next_test(pieces: Floats, row: int, time: float) -> float:
    test = last_test(pieces, row, time)
    return float(test + pieces[row, B] if test >= 0 else pieces[row, ORIGIN] + pieces[row, C])


@part
def advanced(pieces: Floats, row: int, state: State, start: float, end: float) -> State:
    """A state carried from one time to a later one, within a piece. A test at `end` has been made."""
    unseen, mending, up = state
    rate, share, total = pieces[row, A], pieces[row, SHARE], unseen + mending + up
    if pieces[row, KIND] == GLM:
        pace = rate + pieces[row, B]
        moved, stayed = from_hazard(pace * (end - start))
        moved *= total / pace
        return unseen * stayed + moved * rate, 0.0, up * stayed + moved * pieces[row, B]
    period, repair = pieces[row, B], pieces[row, D]
    if share != 1:  # a common-cause event is that share of the whole part's failures
        unseen, mending = unseen / share, mending / share
        up = total - unseen - mending
    first = next_test(pieces, row, start)
    if first <= end:
        last, down = last_test(pieces, row, end), 0.0
        if repair >= 0:
            unseen, mending, up = _between_tests((unseen, mending, up), rate, repair, first - start)
            steady, left = _from_test_to_test(rate, period, repair)
            down = unseen + mending
            if last > first:
                down = steady * total + (down - steady * total) * left ** round((last - first) / period)
        unseen, mending, up, start = 0.0, down, total - down, last
    unseen, mending, up = _between_tests((unseen, mending, up), rate, repair, end - start)
    if share != 1:
        unseen, mending = max(share * unseen, 0.0), share * mending
        up = total - unseen - mending
    return unseen, mending, max(up, 0.0)


@kernel
def advance(pieces: Floats, row: int, state: State, start: float, end: float) -> State:
    """`advanced`, for Python."""
    return advanced(pieces, row, state, start, end)


@part
def state_at(pieces: Floats, row: int, time: float) -> State:
    """Given what is known up to that time."""
    origin = pieces[row, ORIGIN]
    return advanced(
        pieces, row, (pieces[row, P0], pieces[row, R0], pieces[row, Q0]), origin, max(time, origin)
    )


@part
def given_later(pieces: Floats, row: int, state: State, time: float) -> tuple[float, float]:
    """The chances of present and absent in a state, once later observations are counted too."""
    down, up = state[0] + state[1], state[2]
    if pieces[row, SPAN]:
        end = pieces[row, ORIGIN] + pieces[row, SPAN]
        for side in range(2):
            half = (0.0, 0.0, state[2]) if side else (state[0], state[1], 0.0)
            unseen, mending, works = advanced(pieces, row, half, time, end)
            weight = (
                unseen * pieces[row, LATER_P] + mending * pieces[row, LATER_R] + works * pieces[row, LATER_Q]
            )
            down, up = (down, weight) if side else (weight, up)
    total = down + up
    return (down / total, up / total) if total > 0 else (0.0, 1.0)


@part
def carried(pieces: Floats, row: int, state: State, time: float, last: int, end: float) -> State:
    """A state carried from a time in one piece to a later time in the piece `last`."""
    for entered in range(last, row, -1):
        if pieces[entered, KEPT] == 0 or pieces[entered - 1, KIND] < GLM:
            return state_at(pieces, last, end)
    while row < last:
        unseen, mending, up = advanced(pieces, row, state, time, pieces[row + 1, START])
        row += 1
        time, kept = pieces[row, START], pieces[row, KEPT]
        up = 0.0 if pieces[row, SEEN_DOWN] else up + (1 - kept) * (unseen + mending)
        state = kept * unseen, kept * mending, up
    return advanced(pieces, row, state, time, end)


@part
def most_between_tests(pieces: Floats, row: int, time: float) -> float:
    """The highest chance of present from the next test on, and just before it."""
    unseen, mending, _ = state_at(pieces, row, next_test(pieces, row, time) - 1)
    steady = _from_test_to_test(pieces[row, A], pieces[row, B], pieces[row, D])[0]
    highest = max(unseen + mending + pieces[row, A], steady * pieces[row, SHARE])
    return float(min(highest * (1 + 1e-14), 1.0))


@part
def is_falling(pieces: Floats, row: int, time: float) -> bool:
    """Whether repairs outweigh new failures."""
    unseen, mending, _ = state_at(pieces, row, time)
    return bool(pieces[row, D] * mending > pieces[row, A] * (pieces[row, SHARE] - unseen - mending))
