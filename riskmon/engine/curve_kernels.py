"""The compiled inner loops of a curve: sources and diagram at many times, and where a level is crossed.

They share one file because numba's cache does not notice a change in a callee's file.

A *net* is the tuple (pieces, first, inputs, delays, nodes, variable count, root edge). Source s is
made of the rows first[s]:first[s + 1] of `pieces`, each of which is smooth and lasts until the next
starts. A row of `inputs` is (source, first delay, number of delays, first variable).

A source that is read at k > 1 delays has one uniform draw U. It is spelt in k² independent
variables: for each rank r of the k sorted probabilities, "U is under the r-th, given that it is
not under the one before", followed (from the second rank on) by k flags that say which reads have
that rank or a higher one. `lowering` builds the formula that matches.
"""

import math

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.diagram import Floats, Ints
from riskmon.engine.jit import kernel

Flags = NDArray[np.bool_]
Net = tuple[Floats, Ints, Ints, Floats, Ints, int, int]

# A piece: FLOOR is the probability of an uncertain diagnosis. P0 and Q0 are the law's chances of
# present and absent when it was last seen absent (a constant's own). A to D are the law's parameters.
START, KIND, FLOOR, ORIGIN, P0, Q0, SHARE, A, B, C, D = range(11)
COLUMNS = 11
CONSTANT, HAZARD, ERLANG, LOGNORMAL, GLM, PERIODIC = range(6)
AT_LEAST, POSSIBLE, UNCERTAIN = range(3)
"""The tests on a curve: p ≥ a level, p > 0, and p < 1."""

RESOLUTION = 1 / 16
"""The most that a source may change between two samples."""


@kernel
def _from_hazard(hazard: float) -> tuple[float, float]:
    if hazard < 0.7:
        p = -math.expm1(-max(hazard, 0.0))
        return p, 1 - p
    q = math.exp(-hazard) if hazard < 800 else 0.0
    return 1 - q, q


@kernel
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


@kernel
def _up_after_repair(rate: float, repair: float, time: float) -> float:
    """The chance that a part whose repair began `time` ago works."""
    gap = abs(repair - rate) * time
    return repair * time * math.exp(-min(rate, repair) * time) * (-math.expm1(-gap) / gap if gap else 1.0)


@kernel
def _periodic(age: float, rate: float, period: float, first: float, repair: float) -> tuple[float, float]:
    if age < first:
        return _from_hazard(rate * age)
    since = (age - first) % period
    p, q = _from_hazard(rate * since)
    if repair < 0:
        return p, q
    # From test to test, down(n + 1) = kept × down(n) + new.
    new, survives = _from_hazard(rate * period)
    kept = survives - _up_after_repair(rate, repair, period)
    down, tests = _from_hazard(rate * first)[0], (age - first) // period
    if kept < 1:
        steady = new / (1 - kept)
        down = steady + (down - steady) * kept**tests
    up = _up_after_repair(rate, repair, since)
    return down * (1 - up) + (1 - down) * p, down * up + (1 - down) * q


@kernel
def piece_at(pieces: Floats, row: int, time: float) -> tuple[float, float]:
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
        p, q = _periodic(age, a, b, c, pieces[row, D])
    share, p0, q0, floor = pieces[row, SHARE], pieces[row, P0], pieces[row, Q0], pieces[row, FLOOR]
    if share != 1:
        p, q = share * p, 1 - share + share * q
    if p0 > 0:
        p, q = max(p - p0 if p0 < 0.5 else q0 - q, 0.0) / q0, min(q / q0, 1.0)
    return floor + (1 - floor) * p, (1 - floor) * q


@kernel
def _row_at(pieces: Floats, low: int, high: int, time: float) -> int:
    while high - low > 1:
        middle = (low + high) // 2
        if pieces[middle, START] <= time:
            low = middle
        else:
            high = middle
    return low


@kernel
def _fill(net: Net, times: Floats, values: Floats) -> None:
    """Every slot of the diagram at these rising times, a column each."""
    pieces, first, inputs, delays, nodes, variable_count, _ = net
    width = len(times)
    for slot in range(variable_count + 1):  # a variable with no input is false
        for column in range(width):
            values[2 * slot, column] = slot == 0
            values[2 * slot + 1, column] = slot != 0
    for index in range(len(inputs)):
        source, read, count = inputs[index, 0], inputs[index, 1], inputs[index, 2]
        edge, end = 2 * (inputs[index, 3] + 1), first[source + 1]
        for offset in range(count):
            delay, here = delays[read + offset], edge + 2 * offset
            row = _row_at(pieces, first[source], end, times[0] - delay)
            for column in range(width):
                time = times[column] - delay
                while row + 1 < end and pieces[row + 1, START] <= time:
                    row += 1
                if time < 0:
                    continue
                if pieces[row, KIND] == CONSTANT:
                    values[here, column], values[here + 1, column] = pieces[row, P0], pieces[row, Q0]
                else:
                    values[here, column], values[here + 1, column] = piece_at(pieces, row, time)
        if count > 1:
            _spell_draw(values, edge, count, width)
    slot = 2 * (variable_count + 1)
    for index in range(len(nodes)):
        test, high, low = nodes[index, 0], nodes[index, 1], nodes[index, 2]
        for column in range(width):
            p, q = values[test, column], values[test ^ 1, column]
            values[slot, column] = p * values[high, column] + q * values[low, column]
            values[slot + 1, column] = p * values[high ^ 1, column] + q * values[low ^ 1, column]
        slot += 2


@kernel
def _spell_draw(values: Floats, edge: int, count: int, width: int) -> None:
    """Replace the `count` reads that stand from `edge` on by the variables of their one draw."""
    reads = np.empty((count, 2))
    ranks = np.empty(count, np.int64)
    for column in range(width):
        for i in range(count):
            reads[i, 0], reads[i, 1] = values[edge + 2 * i, column], values[edge + 2 * i + 1, column]
        for i in range(count):
            ranks[i] = 0
            for j in range(count):
                if reads[j, 0] != reads[i, 0]:
                    ranks[i] += reads[j, 0] < reads[i, 0]
                else:
                    ranks[i] += reads[j, 1] > reads[i, 1] or (reads[j, 1] == reads[i, 1] and j < i)
        here, last_p, last_q = edge, 0.0, 1.0
        for rank in range(count):
            p, q = last_p, last_q
            for i in range(count):
                if ranks[i] == rank:
                    p, q = reads[i, 0], reads[i, 1]
            gap = max(p - last_p if last_p < 0.5 else last_q - q, 0.0)
            values[here, column] = gap / last_q if last_q > 0 else 0.0
            values[here + 1, column] = min(q / last_q, 1.0) if last_q > 0 else 1.0
            here, last_p, last_q = here + 2, p, q
            for i in range(count if rank else 0):
                values[here, column], values[here + 1, column] = ranks[i] >= rank, ranks[i] < rank
                here += 2


@kernel
def evaluate(net: Net, times: Floats) -> Floats:
    """Row 0 is the chance of present at each of these rising times, row 1 of absent."""
    slots, root = 1 + net[5] + len(net[4]), net[6]
    width = max(1, min(len(times), 64, 4_000_000 // slots))
    values, chances = np.empty((2 * slots, width)), np.empty((2, len(times)))
    for start in range(0, len(times), width):
        block = times[start : start + width]
        _fill(net, block, values)
        for column in range(len(block)):
            p, q = values[root, column], values[root ^ 1, column]
            chances[0, start + column] = 1.0 if q == 0 else min(p, 1.0)
            chances[1, start + column] = 1.0 if p == 0 else min(q, 1.0)
    return chances


@kernel
def slots_at(net: Net, time: float) -> Floats:
    """The diagram's values at one time."""
    values, times = np.empty((2 * (1 + net[5] + len(net[4])), 1)), np.empty(1)
    times[0] = time
    _fill(net, times, values)
    return values.reshape(-1)


@kernel
def slopes(nodes: Ints, root: int, values: Floats) -> Floats:
    """For each slot, the derivative of the root's probability by the slot's: one backward pass."""
    slope = np.zeros(len(values) // 2)
    slope[root >> 1] = 1 - 2 * (root & 1)
    for index in range(len(nodes) - 1, -1, -1):
        weight = slope[len(slope) - len(nodes) + index]
        if weight != 0:
            test, high, low = nodes[index, 0], nodes[index, 1], nodes[index, 2]
            small = values[high] + values[low] < 1
            gap = values[high] - values[low] if small else values[low ^ 1] - values[high ^ 1]
            slope[test >> 1] += weight * gap * (1 - 2 * (test & 1))
            slope[high >> 1] += weight * values[test] * (1 - 2 * (high & 1))
            slope[low >> 1] += weight * values[test ^ 1] * (1 - 2 * (low & 1))
    return slope


@kernel
def read_pieces(net: Net) -> Floats:
    """A row (start, end, row of `pieces`, delay) for each piece as each read sees it."""
    pieces, first, inputs, delays = net[:4]
    size = 0
    for index in range(len(inputs)):
        size += inputs[index, 2] * (first[inputs[index, 0] + 1] - first[inputs[index, 0]])
    seen, size = np.empty((size, 4)), 0
    for index in range(len(inputs)):
        source, end = inputs[index, 0], first[inputs[index, 0] + 1]
        for read in range(inputs[index, 1], inputs[index, 1] + inputs[index, 2]):
            for row in range(first[source], end):
                seen[size, 0] = pieces[row, START] + delays[read]
                seen[size, 1] = pieces[row + 1, START] + delays[read] if row + 1 < end else math.inf
                seen[size, 2], seen[size, 3] = row, delays[read]
                size += 1
    return seen


@kernel
def resolving_times(pieces: Floats, seen: Floats, low: float, high: float) -> Floats:
    """Times in [low, high] that follow each of these pieces closely, in no order.

    They are multiples of powers of two, so that sources of like pace ask for the same ones.
    """
    found, size, stack = np.empty(256), 0, np.empty((256, 3))
    for index in range(len(seen)):
        row, delay = int(seen[index, 2]), seen[index, 3]
        left, right = max(seen[index, 0], low), min(seen[index, 1], high)
        if left >= right:
            continue
        p, q = piece_at(pieces, row, left - delay)
        stack[0, 0], depth = right, 1
        stack[0, 1], stack[0, 2] = piece_at(pieces, row, right - delay)
        while depth:
            right, next_p, next_q = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
            coarse = abs(next_p - p) > RESOLUTION or (q > 1e-13 and next_q < q / 16)
            if not coarse or right - left < 1000 + right * 1e-12:
                left, p, q, depth = right, next_p, next_q, depth - 1
                continue
            step = 2.0 ** math.floor(math.log2((right - left) / 2))
            middle = np.rint((left + right) / 2 / step) * step
            stack[depth, 0] = middle
            stack[depth, 1], stack[depth, 2] = piece_at(pieces, row, middle - delay)
            depth += 1
            if size == len(found):
                found = np.concatenate((found, found))
            # Coming down from the far future, only the last halvings tell anything.
            if q > 1e-13 and (stack[depth - 1, 2] > 1e-200 or stack[depth - 1, 1] < 1):
                found[size] = middle
                size += 1
    return found[:size]


@kernel
def _margin(p: float, q: float, test: int, level: float) -> float:
    """Not negative where the test holds. Near 1 it is the complement that is precise."""
    if test == AT_LEAST:
        return p - level if level <= 0.5 else (1 - level) - q
    return 1.0 if (p if test == POSSIBLE else q) > 0 else -1.0


@kernel
def _margin_at(net: Net, time: float, test: int, level: float) -> float:
    values = slots_at(net, time)
    return _margin(values[net[6]], values[net[6] ^ 1], test, level)


@kernel
def _flip(net: Net, left: float, right: float, held: bool, test: int, level: float) -> float:
    """The first tick after `left` at which the test no longer gives `held`, by bisection."""
    while True:
        middle = np.floor((left + right) / 2)
        if middle <= left or middle >= right:
            return right
        if (_margin_at(net, middle, test, level) >= 0) == held:
            left = middle
        else:
            right = middle


@kernel
def _excursion(net: Net, left: float, right: float, held: bool, test: int, level: float) -> float:
    """A time between the two at which the test does not give `held`, found by climbing; else -1."""
    sign = -1.0 if held else 1.0
    for _ in range(40):
        one, two = np.floor(left + (right - left) * 0.45), np.floor(left + (right - left) * 0.55)
        at_one, at_two = _margin_at(net, one, test, level), _margin_at(net, two, test, level)
        if (at_one >= 0) != held or (at_two >= 0) != held:
            return float(one if (at_one >= 0) != held else two)
        left, right = (one, right) if sign * at_one < sign * at_two else (left, two)
    return -1.0


@kernel
def flips(net: Net, times: Floats, chances: Floats, smooth: Flags, test: int, level: float) -> list[float]:
    """The times at which a test starts, then stops, then starts… to hold, from times[0] on.

    smooth[i] says that the curve runs on without a jump from sample i to the next. A peak or a
    trough that may cross the level between two samples is climbed.
    """
    margins = np.empty(len(times))
    for i in range(len(times)):
        margins[i] = _margin(chances[0, i], chances[1, i], test, level)
    found = [times[0] for _ in range(int(margins[0] >= 0))]
    for i in range(len(times) - 1):
        held = margins[i] >= 0
        if (margins[i + 1] >= 0) != held:
            found.append(_flip(net, times[i], times[i + 1], held, test, level) if smooth[i] else times[i + 1])
        elif smooth[i] and test == AT_LEAST:
            sign = -1.0 if held else 1.0
            rise = sign * (margins[i + 1] - margins[i])
            before = sign * (margins[i] - margins[i - 1]) if i and smooth[i - 1] else abs(rise)
            after = sign * (margins[i + 2] - margins[i + 1]) if smooth[i + 1] else -abs(rise)
            turns = (before > 0 and rise <= 0) or (rise >= 0 and after < 0)
            reach = max(abs(before), abs(rise), abs(after))
            if turns and reach > 1e-14 * level and min(abs(margins[i]), abs(margins[i + 1])) < 2 * reach:
                middle = _excursion(net, times[i], times[i + 1], held, test, level)
                if middle >= 0:
                    found.append(_flip(net, times[i], middle, held, test, level))
                    found.append(_flip(net, middle, times[i + 1], not held, test, level))
    return found


@kernel
def staircase(net: Net, times: Floats, p: Floats, smooth: Flags, tolerance: float) -> Floats:
    """Steps (row 0: start, row 1: probability) that stay within `tolerance` of the curve.

    Each step starts on the curve, and a jump always starts one.
    """
    for _ in range(40):
        parts, size = np.ones(len(times), np.int64), 0
        for i in range(len(times)):
            if smooth[i] and abs(p[i + 1] - p[i]) > tolerance and times[i + 1] - times[i] > 2000:
                wanted = math.ceil(abs(p[i + 1] - p[i]) / (0.9 * tolerance))
                parts[i] = min(wanted, int(min((times[i + 1] - times[i]) / 1000, 1e6)))
            size += parts[i]
        if size == len(times):
            break
        added, count = np.empty(size - len(times)), 0
        for i in range(len(times)):
            for part in range(1, parts[i]):
                added[count] = np.floor(times[i] + (times[i + 1] - times[i]) * part / parts[i])
                count += 1
        added_p = evaluate(net, added)
        finer, finer_p, finer_smooth = np.empty(size), np.empty(size), np.empty(size, np.bool_)
        size = count = 0
        for i in range(len(times)):
            for part in range(parts[i]):
                finer[size], finer_p[size] = (added[count], added_p[0, count]) if part else (times[i], p[i])
                finer_smooth[size] = smooth[i]
                size, count = size + 1, count + (part > 0)
        times, p, smooth = finer, finer_p, finer_smooth
    steps, size, value = np.empty((2, len(times))), 0, -1.0
    for i in range(len(times)):
        if i and (smooth[i - 1] or smooth[i]):
            jumps = not smooth[i - 1] and abs(p[i] - p[i - 1]) > 1e-9 * max(p[i], p[i - 1]) + 1e-9 * tolerance
            starts = jumps or abs(p[i + 1 if smooth[i] else i] - value) > tolerance
        else:
            starts = True
        if starts and abs(p[i] - value) > 1e-12 * p[i]:
            steps[0, size], steps[1, size], value = times[i], p[i], p[i]
            size += 1
    return steps[:, :size]
