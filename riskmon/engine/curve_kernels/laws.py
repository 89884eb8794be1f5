"""What one piece gives: its chances at a time, and their range over a span."""

import math

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.chains import (
    given_later,
    is_falling,
    last_test,
    most_between_tests,
    state_at,
)
from riskmon.engine.curve_kernels.pieces import (
    CONSTANT,
    ERLANG,
    FLOOR,
    GLM,
    HAZARD,
    HIGH_P,
    HIGH_Q,
    KIND,
    LOW_P,
    LOW_Q,
    ORIGIN,
    P0,
    PACE,
    PERIODIC,
    PINNED,
    Q0,
    SHARE,
    SPAN,
    START,
    WORN,
    A,
    B,
    D,
    from_hazard,
    gap_between,
)
from riskmon.engine.jit import kernel, part


@part
def _erlang(mean: float, phases: int) -> tuple[float, float]:
    """The two tails of a Poisson count; the smaller is summed, the other follows."""
    if mean <= 0:
        return 0.0, 1.0
    rising = mean < phases
    count = phases if rising else phases - 1
    term = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1.0))
    total = 0.0
    while term > total * 1e-17:
        total += term
        term *= mean / (count + 1) if rising else count / mean
        count += 1 if rising else -1
    return (total, 1 - total) if rising else (1 - total, total)


@part
def _drawn(pieces: Floats, row: int, time: float) -> tuple[float, float]:
    """The chances under a law that never renews the part."""
    kind, age = pieces[row, KIND], max(time - pieces[row, ORIGIN], 0.0)
    a, b, share = pieces[row, A], pieces[row, B], pieces[row, SHARE]
    pace, worn = pieces[row, PACE], pieces[row, WORN]
    if kind == HAZARD:
        seen = pieces[row, D]  # the age from which the hazard counts
        if b == 1:
            hazard = a * (age - seen)
        elif seen == 0:
            hazard = (a * age) ** b
        else:
            hazard = (a * age) ** b * -math.expm1(-b * math.log1p((age - seen) / seen)) if age > seen else 0.0
        if share == 1:
            return from_hazard(pace * hazard + worn)
        p, q = from_hazard(hazard)
    elif kind == ERLANG:
        p, q = _erlang(a * age, int(b))
    else:
        z = math.log(age / a) / (b * math.sqrt(2)) if age > 0 else -math.inf
        p, q = math.erfc(-z) / 2, math.erfc(z) / 2
    if share != 1:
        p, q = share * p, 1 - share + share * q
    p0, q0 = pieces[row, P0], pieces[row, Q0]
    if p0 > 0:
        p, q = gap_between(p0, q0, p, q) / q0, min(q / q0, 1.0)
    if pace != 1 or worn:
        return from_hazard(worn - pace * (math.log1p(-p) if p < 0.5 else math.log(q)))
    return p, q


@part
def chances_of(pieces: Floats, row: int, time: float) -> tuple[float, float]:
    """The chances of present and absent."""
    kind, floor = pieces[row, KIND], pieces[row, FLOOR]
    if kind == CONSTANT:
        return pieces[row, P0], pieces[row, Q0]
    if kind >= GLM:
        p, q = given_later(pieces, row, state_at(pieces, row, time), time)
    else:
        p, q = _drawn(pieces, row, time)
    p, q = floor + (1 - floor) * p, (1 - floor) * q
    if kind < GLM and pieces[row, PINNED]:
        under = gap_between(pieces[row, LOW_P], pieces[row, LOW_Q], p, q)
        over = gap_between(p, q, pieces[row, HIGH_P], pieces[row, HIGH_Q])
        return (under / (under + over), over / (under + over)) if under else (0.0, 1.0)
    return p, q


@kernel
def piece_at(pieces: Floats, row: int, time: float) -> tuple[float, float]:
    """`chances_of`, for Python."""
    return chances_of(pieces, row, time)


@part
def range_of(
    pieces: Floats, row: int, first: float, last: float, least: float
) -> tuple[float, float, float, float, float]:
    """A varying piece on [first, last]: (p, q) at its lowest, (p, q) at its highest, and how far it moves.
    For a chain that is observed later, the four chances are only those at the two ends.

    A chance that is positive but too small for a float is raised to `least`.
    """
    kind, rate = pieces[row, KIND], pieces[row, A]
    low_p, low_q = chances_of(pieces, row, first)
    high_p, high_q = (low_p, low_q) if first == last else chances_of(pieces, row, last)
    turning = 0.0  # a repair changes the course of even a tiny probability
    if kind < GLM:
        least = 0.0 if pieces[row, PINNED] and pieces[row, HIGH_Q] else least
        low_p = max(low_p, least if first > pieces[row, START] else 0.0)
        high_p = max(high_p, least if last > pieces[row, START] else 0.0)
    elif first < last:
        end_p, end_q, origin, pace = high_p, high_q, pieces[row, ORIGIN], rate + pieces[row, B]
        if high_p < low_p or high_q > low_q:
            low_p, low_q, high_p, high_q = high_p, high_q, low_p, low_q
        if kind == PERIODIC:
            test, pace, floor = last_test(pieces, row, first), max(pieces[row, D], 0.0), pieces[row, FLOOR]
            if test != last_test(pieces, row, last):
                highest = max(high_p, floor + (1 - floor) * most_between_tests(pieces, row, first))
                return floor, 1 - floor, highest, max(1 - highest * (1 + 1e-15), 0.0), 1.0
            origin = max(origin, test)
            if pace and is_falling(pieces, row, first) and not is_falling(pieces, row, last):
                # It dips once between two tests, and cannot climb back faster than it fails.
                climb = rate * (last - first)
                low_p, low_q = min(low_p, max(end_p - climb, least)), max(low_q, min(end_q + climb, 1.0))
        turning = (math.exp(pace * (origin - first)) - math.exp(pace * (origin - last))) / 2
        if pieces[row, SPAN]:
            end = pieces[row, ORIGIN] + pieces[row, SPAN]
            turning += (math.exp(pace * (last - end)) - math.exp(pace * (first - end))) / 2
    if kind >= GLM and (pieces[row, SPAN] or pieces[row, Q0] == 0):  # an observation makes it certain
        least = 0.0
    return low_p, max(low_q, least), high_p, max(high_q, least), max(high_p - low_p, turning)
