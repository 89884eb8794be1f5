"""Making and joining rows of pieces, whose number grows with a plant's history."""

import math

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve_kernels.laws import chances_of
from riskmon.engine.curve_kernels.pieces import BORN, COLUMNS, CONSTANT, KIND, ORIGIN, P0, Q0, SHARE, START
from riskmon.engine.jit import kernel, part, wide


@part
def _copy(source: Floats, start: int, count: int, target: Floats, place: int) -> int:
    for row in range(count):
        for column in range(COLUMNS):
            target[place + row, column] = source[start + row, column]
    return place + count


@part
def _alike(one: Floats, row: int, other: Floats, other_row: int) -> bool:
    """But for their starts."""
    differences = 0
    for column in range(1, COLUMNS):
        differences += one[row, column] != other[other_row, column]
    return differences == 0


@kernel
def continued(pieces: Floats, rows: Floats) -> Floats:
    """A source, with `rows` in the place of all that it had from their start on. Of rows with one start
    the last counts, and one that repeats the row before is dropped."""
    kept = len(pieces)
    while kept and pieces[kept - 1, START] >= rows[0, START]:
        kept -= 1
    result = np.empty((kept + len(rows), COLUMNS))
    size = _copy(pieces, wide(0), kept, result, wide(0))
    for row in range(len(rows)):
        replaced = row + 1 < len(rows) and rows[row + 1, START] == rows[row, START]
        if not replaced and not (size and _alike(rows, row, result, size - 1)):
            size = _copy(rows, row, wide(1), result, size)
    return result[:size]


@kernel
def spliced(pieces: Floats, first: Ints, source: int, rows: Floats, at: float) -> tuple[Floats, Ints, float]:
    """A table in which, from `at` on, a source has `rows`, put off by that long. With it, a time before
    which nothing differs; infinity if nothing does."""
    start, end, same = wide(first[source]), wide(first[source + 1]), wide(0)
    while start < end and pieces[start, START] < at:
        start += 1
    while at == 0 and same < min(len(rows), end - start) and rows[same, START] == pieces[start + same, START]:
        if not _alike(rows, same, pieces, start + same):
            break
        same += 1
    since = min(
        at + rows[same, START] if same < len(rows) else math.inf,
        pieces[start + same, START] if start + same < end else math.inf,
    )
    if since == math.inf:
        return pieces, first, since
    added = len(rows) - (end - start)
    result, moved = np.empty((len(pieces) + added, COLUMNS)), np.empty(len(first), np.int32)
    _copy(pieces, wide(0), start, result, wide(0))
    _copy(pieces, end, len(pieces) - end, result, _copy(rows, wide(0), len(rows), result, start))
    for row in range(start, start + len(rows)):
        for column in (START, ORIGIN, BORN):
            result[row, column] += at
    for index in range(len(first)):
        moved[index] = first[index] + (added if index > source else 0)
    return result, moved, since


@kernel
def only_rises(pieces: Floats) -> bool:
    """Whether a draw's probability never falls between two moments of one life at which it is in doubt."""
    in_doubt, has_fallen, before = False, False, 0.0
    for row in range(len(pieces)):
        p, q = chances_of(pieces, row, pieces[row, START])
        if row and pieces[row, BORN] != pieces[row - 1, BORN]:
            in_doubt = has_fallen = False
        has_fallen |= in_doubt and p < before * (1 - 1e-14)
        if pieces[row, KIND] != CONSTANT or (p > 0 and q > 0):
            if has_fallen:
                return False
            in_doubt = True
        if row + 1 < len(pieces):
            before = chances_of(pieces, row, pieces[row + 1, START])[0]
    return True


@part
def _put_step(pieces: Floats, row: int, start: float, p: float) -> int:
    for column in range(COLUMNS):
        pieces[row, column] = 0
    pieces[row, START], pieces[row, P0], pieces[row, Q0], pieces[row, SHARE] = start, p, 1 - p, 1
    return row + 1


@kernel
def remembered(runs: Floats, resets: Floats, fixed: bool, rule: tuple[float, ...], gives: float) -> Floats:
    """A memory gate's output. `runs` are the times at which its input starts, stops, starts… to be high
    enough, and from each of the `resets` on only the time after it counts.

    A `fixed` rule is (during start, during end, over start, over end); a sliding one (for, after, lasts, 0).
    """
    pieces = np.empty((len(runs) + 2 * len(resets) + 3, COLUMNS))
    size, run, reset = _put_step(pieces, wide(0), 0.0, 0.0), 0, 0
    while run < len(runs) and gives > 0:
        start = max(runs[run], resets[reset - 1] if reset else 0.0)
        end = runs[run + 1] if run + 1 < len(runs) else math.inf
        until = resets[reset] if reset < len(resets) else math.inf
        if fixed:
            met, begins, stops = start <= rule[0] and rule[1] <= end, rule[2], min(rule[3], until)
        else:
            met, begins = end - start >= rule[0], start + rule[0] + rule[1]
            stops = min(end + rule[1] + rule[2], until)
        if met and begins < stops:
            if begins <= pieces[size - 1, START]:  # it meets the output before, or starts at the origin
                size, stops = size - 1, max(stops, pieces[size - 1, START])
            if not size or not pieces[size - 1, P0]:
                size = _put_step(pieces, size, begins, gives)
            size = _put_step(pieces, size, stops, 0.0)
        run, reset = (run + 2, reset) if end <= until else (run, reset + 1)
    return pieces[: size - (pieces[size - 1, START] == math.inf)]
