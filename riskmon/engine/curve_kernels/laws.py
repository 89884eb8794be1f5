"""A piece: one smooth stretch of one source, as a row of numbers."""

import math

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.jit import kernel, part

# FLOOR is the probability of an uncertain diagnosis. P0 and Q0 are the law's chances of present and
# absent when it was last seen absent (a constant's own). A to D are the law's parameters.
START, KIND, FLOOR, ORIGIN, P0, Q0, SHARE, A, B, C, D = range(11)
COLUMNS = 11
CONSTANT, HAZARD, ERLANG, LOGNORMAL, GLM, PERIODIC = range(6)


@part
def _from_hazard(hazard: float) -> tuple[float, float]:
    if hazard < 0.7:
        p = -math.expm1(-max(hazard, 0.0))
        return p, 1 - p
    q = math.exp(-hazard) if hazard < 800 else 0.0
    return 1 - q, q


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
def _up_after_repair(rate: float, repair: float, time: float) -> float:
    """The chance that a part whose repair began `time` ago works."""
    gap = abs(repair - rate) * time
    return repair * time * math.exp(-min(rate, repair) * time) * (-math.expm1(-gap) / gap if gap else 1.0)


@part
def _periodic(
    age: float, rate: float, period: float, first: float, repair: float
) -> tuple[float, float, bool]:
    """The chances of present and absent, and whether a repair is making the first fall."""
    since = age if age < first else (age - first) % period
    p, q = _from_hazard(rate * since)
    if repair < 0 or age < first:
        return p, q, False
    # From test to test, down(n + 1) = kept × down(n) + new.
    new, survives = _from_hazard(rate * period)
    kept = survives - _up_after_repair(rate, repair, period)
    down, tests = _from_hazard(rate * first)[0], (age - first) // period
    if kept < 1:
        steady = new / (1 - kept)
        down = min(max(steady + (down - steady) * kept**tests, 0.0), 1.0)
    up = min(_up_after_repair(rate, repair, since), 1.0)
    p, q = down * (1 - up) + (1 - down) * p, down * up + (1 - down) * q
    return p, q, repair * down * math.exp(-repair * since) > rate * q


@part
def chances_of(pieces: Floats, row: int, time: float) -> tuple[float, float]:
    """The chances of present and absent."""
    kind = pieces[row, KIND]
    if kind == CONSTANT:
        return pieces[row, P0], pieces[row, Q0]
    age = max(time - pieces[row, ORIGIN], 0.0)
    a, b, c = pieces[row, A], pieces[row, B], pieces[row, C]
    if kind == HAZARD:
        # C is hazard carried over; D is the age at which the source was last seen absent.
        seen = pieces[row, D]
        if b == 1:
            hazard = a * (age - seen)
        elif seen == 0:
            hazard = (a * age) ** b
        else:
            hazard = (a * age) ** b * -math.expm1(-b * math.log1p((age - seen) / seen)) if age > seen else 0.0
        p, q = _from_hazard(hazard + c)
    elif kind == ERLANG:
        p, q = _erlang(a * age, int(b))
    elif kind == LOGNORMAL:
        z = math.log(age / a) / (b * math.sqrt(2)) if age > 0 else -math.inf
        p, q = math.erfc(-z) / 2, math.erfc(z) / 2
    elif kind == GLM:
        moved, stayed = _from_hazard((a + b) * age)
        p, q = c * stayed + moved * a / (a + b), (1 - c) * stayed + moved * b / (a + b)
    else:
        p, q, _ = _periodic(age, a, b, c, pieces[row, D])
    share, p0, q0, floor = pieces[row, SHARE], pieces[row, P0], pieces[row, Q0], pieces[row, FLOOR]
    if share != 1:
        p, q = share * p, 1 - share + share * q
    if p0 > 0:
        p, q = max(p - p0 if p0 < 0.5 else q0 - q, 0.0) / q0, min(q / q0, 1.0)
    return floor + (1 - floor) * p, (1 - floor) * q


@kernel
def piece_at(pieces: Floats, row: int, time: float) -> tuple[float, float]:
    """`chances_of`, for Python."""
    return chances_of(pieces, row, time)


@part
def last_test(pieces: Floats, row: int, time: float) -> float:
    """The latest periodic test at or before a time; -1 before the first."""
    since_first = time - pieces[row, ORIGIN] - pieces[row, C]
    return time - since_first % pieces[row, B] if since_first >= 0 else -1.0


@part
def _falls(pieces: Floats, row: int, time: float) -> bool:
    return _periodic(
        time - pieces[row, ORIGIN], pieces[row, A], pieces[row, B], pieces[row, C], pieces[row, D]
    )[2]


@part
def range_of(
    pieces: Floats, row: int, first: float, last: float, least: float
) -> tuple[float, float, float, float, float]:
    """A varying piece on [first, last]: (p, q) at its lowest, (p, q) at its highest, and how far it moves.

    A chance that is positive but too small for a float is raised to `least`.
    """
    kind, rate = pieces[row, KIND], pieces[row, A]
    low_p, low_q = chances_of(pieces, row, first)
    high_p, high_q = (low_p, low_q) if first == last else chances_of(pieces, row, last)
    settling = 0.0  # a repair changes the course of even a tiny probability
    if kind < GLM:
        low_p = max(low_p, least if first > pieces[row, START] else 0.0)
        high_p = max(high_p, least if last > pieces[row, START] else 0.0)
    elif first < last:
        end_p, end_q, origin, pace = high_p, high_q, pieces[row, ORIGIN], rate + pieces[row, B]
        if high_p < low_p or high_q > low_q:
            low_p, low_q, high_p, high_q = high_p, high_q, low_p, low_q
        if kind == PERIODIC:
            origin, pace = last_test(pieces, row, first), pieces[row, D]
            if origin != last_test(pieces, row, last):
                return 0.0, 1.0, 1.0, 0.0, 1.0
            if origin < 0 or pace <= 0:
                origin = pace = 0.0
            elif _falls(pieces, row, first) and not _falls(pieces, row, last):
                # It dips once between two tests, and cannot climb back faster than it fails.
                climb = rate * (last - first) / pieces[row, Q0]
                low_p = min(low_p, max(end_p - climb, least if pieces[row, P0] == 0 else 0.0))
                low_q = max(low_q, min(end_q + climb, 1.0))
        settling = (math.exp(pace * (origin - first)) - math.exp(pace * (origin - last))) / 2
    return low_p, max(low_q, least), high_p, max(high_q, least), max(high_p - low_p, settling)
