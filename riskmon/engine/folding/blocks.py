"""Folding a source's old rows into blocks, and opening them again. Times are in ticks.

A folded row lasts until the next row starts, like any other. So it can be cut short, or split by an outage,
and stays right: opening it gives only the part of its block that it still covers. A source's last row is
never a folded one.
"""

from collections.abc import Iterable

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import (
    BORN,
    COLUMNS,
    CONSTANT,
    GLM,
    HALF,
    HAZARD,
    HIGH_P,
    HIGH_Q,
    KEPT,
    KEY_HIGH,
    KEY_LOW,
    KIND,
    LAST_BORN,
    LOW_P,
    LOW_Q,
    P0,
    PINNED,
    Q0,
    SHARE,
    START,
    A,
    B,
)
from riskmon.engine.folding.archive import KEY_DIGITS, Archive
from riskmon.engine.folding.shelf import FAN, MOST_ENTRIES, shallowest
from riskmon.engine.sources.rows import NEVER, as_pieces, constant, row_at, split_chain
from riskmon.engine.ticks import FOR_EVER

FEWEST_ROWS, MOST_ROWS = 32, 512
"""In a block of plain rows."""
MOST_BANDS = 4
NARROWEST_GAP = 1e-3

Band = tuple[float, float]
"""A range in which a probability lies."""

_HALF_KEY = KEY_DIGITS // 2
_IN_DOUBT = 1e-300


def is_folded(pieces: Floats) -> k.Flags:
    return pieces[:, SHARE] < 0


def from_on(pieces: Floats, time: float) -> Floats:
    """The rows from a time on, the first starting just then."""
    rest = pieces[row_at(pieces, time) :].copy()
    rest[0, START] = time
    return rest


def joined(before: Floats, time: float, after: Floats) -> Floats:
    """One source up to a time, and another from then on."""
    return k.continued(before, from_on(after, time))


def _key(row: Floats) -> str:
    return f"{int(row[KEY_HIGH]):0{_HALF_KEY}x}{int(row[KEY_LOW]):0{_HALF_KEY}x}"


def folded(pieces: Floats, archive: Archive) -> Floats:
    """The same source in a few dozen rows."""
    if len(pieces) <= FEWEST_ROWS:
        return pieces
    rows: list[Floats] = []
    first = 0
    for end in [*np.flatnonzero(is_folded(pieces)).tolist(), len(pieces) - 1]:
        while end - first >= FEWEST_ROWS:
            last = min(first + MOST_ROWS, end)
            rows.append(_block(pieces[first:last], pieces[last, START], archive))
            first = last
        rows += list(pieces[first : end + 1])
        first = end + 1
    count = max((place + 1 for place, row in enumerate(rows) if row[SHARE] < 0), default=0)
    while count > MOST_ENTRIES:
        first = shallowest([max(-row[SHARE], 0.0) for row in rows[: min(count, 2 * MOST_ENTRIES)]])
        end = first + FAN
        rows[first:end] = [_block(np.array(rows[first:end]), rows[end][START], archive)]
        count -= FAN - 1
    return np.array(rows)


def _block(rows: Floats, end: float, archive: Archive) -> Floats:
    """Archive some rows, and give the folded row that stands for them."""
    ranges, row = k.ranges(rows, end), np.zeros(COLUMNS)
    bands = bands_of(rows, end, archive)
    key = archive.put({"bands": bands, "outline": _outline(rows, end, bands, archive)}, rows)
    kind = rows[:, KIND].max()
    row[START], row[SHARE] = rows[0, START], min(rows[:, SHARE].min(), 0) - 1
    row[KIND] = GLM if kind >= GLM else HAZARD if kind else CONSTANT
    row[P0], row[Q0], row[A], row[B] = (
        ranges[:, 0].min(),
        ranges[:, 1].max(),
        ranges[:, 2].max(),
        ranges[:, 3].min(),
    )
    row[BORN], row[LAST_BORN] = rows[0, BORN], rows[-1, LAST_BORN if rows[-1, SHARE] < 0 else BORN]
    row[KEY_HIGH], row[KEY_LOW] = int(key[:_HALF_KEY], 16), int(key[_HALF_KEY:], 16)
    return row


def _inside(pieces: Floats, place: int, archive: Archive) -> Floats:
    """The rows that a folded one stands for, with all that has been done to it since."""
    row = pieces[place]
    rows = from_on(archive.get(_key(row))[1], row[START])
    rows = rows[: rows[:, START].searchsorted(pieces[place + 1, START])]
    if row[HALF]:
        rows = from_on(split_chain(rows)[int(row[HALF]) - 1], row[START])
    if row[PINNED]:
        k.pin_rows(rows, pieces[place + 1, START], (row[LOW_P], row[LOW_Q], row[HIGH_P], row[HIGH_Q]))
    return rows


def folded_within(pieces: Floats, start: float, end: float) -> list[int]:
    """The places of the folded rows that [start, end) meets."""
    first, last = max(row_at(pieces, start), 0), int(pieces[:, START].searchsorted(end))
    places: list[int] = (first + np.flatnonzero(is_folded(pieces[first:last]))).tolist()
    return places


def opened_once(pieces: Floats, places: Iterable[int], archive: Archive) -> Floats:
    parts, first = [], 0
    for place in places:
        parts += [pieces[first:place], _inside(pieces, place, archive)]
        first = place + 1
    return k.continued(NEVER, np.concatenate([*parts, pieces[first:]]))


def opened(pieces: Floats, start: float, end: float, archive: Archive) -> Floats:
    """The same source, with no folded row in [start, end)."""
    while places := folded_within(pieces, start, end):
        pieces = opened_once(pieces, places, archive)
    return pieces


def opened_since_change(pieces: Floats, time: float, archive: Archive) -> Floats:
    """Of a source that is exact at a time: with the row of that time starting where the source last changed.
    A late event can leave the start of that row in the block before it."""
    while (row := row_at(pieces, time)) > 0 and pieces[row - 1, SHARE] < 0:
        pieces = opened_once(pieces, [row - 1], archive)
    return pieces


def opened_for_pins(pieces: Floats, time: float, archive: Archive) -> Floats:
    """Exact from a time on, and ready to be pinned to its states from then.

    A pin bears on a draw's whole life, so that life must start a row of its own, and all its rows must name
    it: what is left of a block that has been cut may name an earlier one. It bears on a chain back to where
    the chain last forgot its past.
    """
    pieces = opened(pieces, time - 1, FOR_EVER, archive)
    born = pieces[max(row_at(pieces, time), 0), BORN]
    pieces = opened(pieces, born - 1, born + 1, archive)
    while places := [each for each in folded_within(pieces, born, time) if pieces[each, BORN] != born]:
        pieces = opened_once(pieces, places, archive)
    while places := folded_within(pieces, 0.0, time):
        after = pieces[places[-1] + 1 : row_at(pieces, time) + 1]
        if pieces[places[-1], KIND] < GLM or np.any((after[:, KIND] < GLM) | (after[:, KEPT] == 0)):
            break
        pieces = opened_once(pieces, places[-1:], archive)
    return pieces


def difference(one: Floats, other: Floats, end: float, archive: Archive) -> tuple[float, float] | None:
    """The span outside which two sources are the same before `end`, however each is folded."""
    sources, found = [one, other], []
    for is_backwards in (False, True):
        while True:
            starts = np.union1d(*(each[:, START] for each in sources))
            starts = starts[: starts.searchsorted(end)]
            places = [each[:, START].searchsorted(starts, "right") - 1 for each in sources]
            differing = np.flatnonzero((sources[0][places[0], 1:] != sources[1][places[1], 1:]).any(axis=1))
            if not len(differing):
                return None
            edge = differing[-1 if is_backwards else 0]
            depths = [-each[at[edge], SHARE] for each, at in zip(sources, places, strict=True)]
            if max(depths) <= 0:
                found.append(float(np.append(starts, end)[edge + is_backwards]))
                break
            side = int(depths[1] > depths[0])
            sources[side] = opened_once(sources[side], [places[side][edge]], archive)
    return found[0], found[1]


def bands_of(rows: Floats, end: float, archive: Archive) -> list[Band]:
    """A few ranges, far apart, that hold every probability of some rows. A flapping source has 0 and 1."""
    ranges = k.ranges(rows, end)[:, [0, 2]]
    is_whole = is_folded(rows) & (rows[:, HALF] == 0) & (rows[:, PINNED] == 0)
    inner = [band for row in rows[is_whole] for band in archive.get(_key(row))[0]["bands"]]
    ranges = np.concatenate((ranges[~is_whole], np.reshape(inner, (-1, 2))))
    ranges = ranges[ranges[:, 0].argsort()]
    lows, highs = ranges[:, 0], np.maximum.accumulate(ranges[:, 1])
    gaps = lows[1:] - highs[:-1]
    widest = [place for place in gaps.argsort(kind="stable")[1 - MOST_BANDS :] if gaps[place] > NARROWEST_GAP]
    lasts = [*sorted(widest), len(lows) - 1]
    firsts = [0, *(last + 1 for last in lasts[:-1])]
    return [(float(lows[first]), float(highs[last])) for first, last in zip(firsts, lasts, strict=True)]


def only_rises(pieces: Floats, archive: Archive) -> bool:
    """As the kernel of that name. Of folded rows it may say no where the answer is yes."""
    return k.only_rises(_outlined(pieces, archive))


def _outlined(pieces: Floats, archive: Archive) -> Floats:
    """With each folded row replaced by a few constants that fall wherever its block may."""
    parts, first = [], 0
    for place in np.flatnonzero(is_folded(pieces)).tolist():
        outline = archive.get(_key(pieces[place]))[0]["outline"]
        parts += [pieces[first:place], as_pieces([constant(pieces[place, START], *each) for each in outline])]
        first = place + 1
    return np.concatenate([*parts, pieces[first:]]) if parts else pieces


def _outline(rows: Floats, end: float, bands: list[Band], archive: Archive) -> list[tuple[float, ...]]:
    """Each step has the chances of present and absent, and the start of its life."""
    rows = _outlined(rows, archive)
    first = (*k.piece_at(rows, 0, rows[0, START]), float(rows[0, BORN]))
    last = (*k.piece_at(rows, len(rows) - 1, end), float(rows[-1, BORN]))
    if all(low == high and low in (0, 1) for low, high in bands):
        return [first, (0.0, 1.0, first[2]), last] if len(bands) > 1 else [first, last]
    if not k.only_rises(rows):
        return [first, (0.75, 0.25, first[2]), (0.25, 0.75, first[2]), last]
    doubts = [first if first[0] else (_IN_DOUBT, 1.0, first[2])]
    doubts += [(_IN_DOUBT, 1.0, last[2])] if last[2] != first[2] else []
    if np.any(rows[rows[:, BORN] == last[2], KIND] == CONSTANT) and last[0] in (0, 1):
        doubts.append((0.0, 1.0, last[2]))  # it may have fallen on the way to a certainty
    return [first, *doubts, last]
