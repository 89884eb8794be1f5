"""One source that is read at several times, spelt in independent variables.

The k reads come earliest first. `engine.lowering` builds the formula that matches each encoding. In all
three, the first variable alone makes every read present.

LINKED, 2k − 1 variables. The first read; then for each later one, "it has appeared since the read before"
and "it has gone since". This is exact for two reads of anything, for a draw whose probability only rises
within a life, and for a chain of two states.

RUNS, k (k + 1) / 2 variables. The same, but with one "it has gone" for each number of reads in a row that
were present. A chain of three states needs this, since it forgets its past only when it works.

RANKED, 2k² variables, for a draw whose probability falls and rises. The k probabilities are sorted, and each
read has: for each rank, "U is under this one, given that it is not under the one before"; for each rank but
the lowest, a flag that the read has that rank or a higher one; and a flag that a new life has begun, without
which the U of the read before is used.
"""

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.chains import carried, given_later, state_at
from riskmon.engine.curve_kernels.pieces import BORN, GLM, KIND, gap_between, last_born
from riskmon.engine.jit import part

LINKED, RUNS, RANKED = range(3)

# The scratch rows, a read each. READ and SORTED hold (p, q) at its lowest, then at its highest.
_READ, _SORTED, _LEAST_RANK, _MOST_RANK, _FIRST_ROW, _LAST_ROW, _TIME = 0, 4, 8, 9, 10, 11, 12
SCRATCH_COLUMNS = 13

Range = tuple[float, float, float, float]
"""The chances of present and absent at their lowest, then at their highest."""
Room = tuple[Floats, int, int, int]
"""The values, the first variable's edge, and the columns for the lower and the upper bounds. The two
columns are one where there is one time."""


@part
def note_read(scratch: Floats, read: int, chances: Range, first_row: int, last_row: int, time: float) -> None:
    for index in range(4):
        scratch[read, _READ + index] = chances[index]
    scratch[read, _FIRST_ROW], scratch[read, _LAST_ROW], scratch[read, _TIME] = first_row, last_row, time


@part
def _range(scratch: Floats, row: int, column: int) -> Range:
    return scratch[row, column], scratch[row, column + 1], scratch[row, column + 2], scratch[row, column + 3]


@part
def _put(room: Room, variable: int, chances: Range) -> None:
    values, edge, low, high = room
    edge += 2 * variable
    values[edge, low], values[edge + 1, high] = chances[0], chances[1]
    values[edge, high], values[edge + 1, low] = chances[2], chances[3]


@part
def _rise(before_p: float, before_q: float, p: float, q: float) -> tuple[float, float]:
    """The chances that U is under p, and that it is not, given that it is not under `before_p`."""
    if before_q <= 0:
        return (1.0, 0.0) if q == 0 else (0.0, 1.0)
    return gap_between(before_p, before_q, p, q) / before_q, min(q / before_q, 1.0)


@part
def _rises(before: Range, after: Range) -> Range:
    return _rise(before[2], before[3], after[0], after[1]) + _rise(before[0], before[1], after[2], after[3])


@part
def _negated(chances: Range) -> Range:
    return chances[3], chances[2], chances[1], chances[0]


@part
def _first_variable(read: int, encoding: int) -> int:
    return 2 * read - 1 if encoding == LINKED else read * (read + 1) // 2


@part
def _link(pieces: Floats, scratch: Floats, read: int, encoding: int, is_exact: bool, room: Room) -> None:
    """A read's variables, as far as they follow from its own chances and those of the read before."""
    before, after = _range(scratch, read - 1, _READ), _range(scratch, read, _READ)
    first, last = int(scratch[read - 1, _FIRST_ROW]), int(scratch[read, _LAST_ROW])
    is_draw = last - first < 64
    for row in range(first, last + 1 if is_draw else first):
        is_draw &= pieces[row, KIND] < GLM
    is_draw |= is_exact and pieces[first, KIND] < GLM and pieces[last, KIND] < GLM
    if is_draw and pieces[first, BORN] == last_born(pieces, last):
        appears, goes = _rises(before, after), _rises(_negated(before), _negated(after))
    elif is_exact or before[2] == 0 or before[1] == 0 or after[2] == 0 or after[1] == 0:
        appears, goes = after, _negated(after)
    else:
        # Over a span, it is enough that a failure never makes a later one much less likely.
        most, least = min(after[2] / before[3], 1.0) if before[3] else 1.0, after[0] / 2
        appears, goes = (0.0, 1.0, most, 1 - most), (0.0, 1.0, 1 - least, least)
    variable = _first_variable(read, encoding)
    _put(room, variable, appears)
    for run in range(1 if encoding == LINKED else read):
        _put(room, variable + 1 + run, goes)


@part
def _follow_chain(pieces: Floats, scratch: Floats, count: int, encoding: int, room: Room) -> None:
    """The exact variables of a chain, at one time. From each read on, follow the runs that start there."""
    for start in range(count - 1):
        for was_present in range(2 if start == 0 or encoding == LINKED else 1):
            row, time = int(scratch[start, _FIRST_ROW]), scratch[start, _TIME]
            state = (1.0, 0.0, 0.0) if was_present else (0.0, 0.0, 1.0)
            if was_present and pieces[row, KIND] >= GLM:
                unseen, mending, _ = state_at(pieces, row, time)
                state = unseen, mending, 0.0
            for read in range(start + 1, start + 2 if encoding == LINKED else count):
                later, then = int(scratch[read, _FIRST_ROW]), scratch[read, _TIME]
                if then < 0 or pieces[later, KIND] < GLM:
                    state = 1.0, 0.0, 0.0
                else:
                    if time < 0:
                        state = state_at(pieces, later, then)
                    else:
                        state = carried(pieces, row, state, time, later, then)
                    p, q = given_later(pieces, later, state, then)
                    run = read - start - 1 + was_present
                    _put(room, _first_variable(read, encoding) + run, (q, p, q, p) if run else (p, q, p, q))
                row, time, state = later, then, (state[0], state[1], 0.0)


@part
def _precedes(scratch: Floats, one: int, one_side: int, other: int, other_side: int) -> bool:
    p, q = scratch[one, _READ + 2 * one_side], scratch[one, _READ + 2 * one_side + 1]
    other_p, other_q = scratch[other, _READ + 2 * other_side], scratch[other, _READ + 2 * other_side + 1]
    return bool(p < other_p or (p == other_p and (q > other_q or (q == other_q and one < other))))


@part
def _flag(surely: bool, possibly: bool) -> Range:
    return 1.0 if surely else 0.0, 0.0 if surely else 1.0, 1.0 if possibly else 0.0, 0.0 if possibly else 1.0


@part
def _rank(pieces: Floats, scratch: Floats, count: int, room: Room) -> None:
    for side in range(2):
        for i in range(count):
            place = surely = 0
            for j in range(count):
                if j != i:
                    place += _precedes(scratch, j, side, i, side)
                    surely += _precedes(scratch, j, 1 - side, i, side)
            scratch[place, _SORTED + 2 * side] = scratch[i, _READ + 2 * side]
            scratch[place, _SORTED + 2 * side + 1] = scratch[i, _READ + 2 * side + 1]
            scratch[i, _LEAST_RANK + side] = surely
    for read in range(count):
        variable, below = 2 * count * read, (0.0, 1.0, 0.0, 1.0)
        for rank in range(count):
            level = _range(scratch, rank, _SORTED)
            _put(room, variable + rank, _rises(below, level))
            below = level
            if rank:
                reaches = _flag(scratch[read, _LEAST_RANK] >= rank, scratch[read, _MOST_RANK] >= rank)
                _put(room, variable + count + rank, reaches)
        if read:
            surely_new = (
                last_born(pieces, int(scratch[read - 1, _LAST_ROW]))
                < pieces[int(scratch[read, _FIRST_ROW]), BORN]
            )
            maybe_new = pieces[int(scratch[read - 1, _FIRST_ROW]), BORN] < last_born(
                pieces, int(scratch[read, _LAST_ROW])
            )
            _put(room, variable + count, _flag(surely_new, maybe_new))


@part
def spell_reads(
    pieces: Floats, scratch: Floats, count: int, encoding: int, is_exact: bool, room: Room
) -> None:
    """Fill in the variables of the reads noted in `scratch`. `is_exact` says that each is of one time."""
    if encoding == RANKED:
        _rank(pieces, scratch, count, room)
        return
    _put(room, 0, _range(scratch, 0, _READ))
    is_chain = False
    for read in range(1, count):
        _link(pieces, scratch, read, encoding, is_exact, room)
        is_chain |= pieces[int(scratch[read, _FIRST_ROW]), KIND] >= GLM
    if is_exact and is_chain:
        _follow_chain(pieces, scratch, count, encoding, room)
