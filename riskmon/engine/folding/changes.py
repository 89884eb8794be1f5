"""Where the folded past of a curve has changed, and whether that can matter to a test. Times are in ticks."""

from collections.abc import Iterable

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import COLUMNS, GLM, KIND, LAST_BORN, P0, Q0, SHARE, START, A, B
from riskmon.engine.folding import blocks
from riskmon.engine.folding.blocks import Band
from riskmon.engine.folding.scan import Test, View
from riskmon.engine.program import Table
from riskmon.engine.sources.rows import NEVER, constant, row_at
from riskmon.engine.targets import Source

Span = tuple[float, float]

MOST_CASES = 400
"""How many bounds are tried to show that a change does not matter. Past that, the past is read again."""


def merged(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result


def changed_sources(old: View, new: View, end: float) -> dict[Source, Span]:
    """For each source that differs, the span before `end` in which the curve can tell."""
    changed = {}
    for source in {**old.program.wiring.sources, **new.program.wiring.sources}:
        pieces, delays = [], []
        for program, table, _ in (old, new):
            place = program.wiring.sources.get(source)
            pieces.append(NEVER if place is None else table.source(place))
            delays += [] if place is None else program.wiring.delays_of[place]
        if np.array_equal(pieces[0], pieces[1]):
            continue
        if span := blocks.difference(pieces[0], pieces[1], end - min(delays), new.archive):
            changed[source] = span[0] + min(delays), min(span[1] + max(delays), end)
    return changed


class Sensitivity:
    """Finds where a change of some sources may move a test's crossings.

    One healthy report rewrites years of a prior, beside an input that has flapped a million times. If the
    test is settled for each value that the other sources took, whichever the changed ones have, nothing
    moved.
    """

    def __init__(self, old: View, new: View, changed: dict[Source, Span], test: Test) -> None:
        self._old, self._new, self._changed, self._test = old, new, changed, test
        self._cases = MOST_CASES

    def spans(self) -> list[Span]:
        pending, found = merged(self._changed.values()), []
        if self._old.program is not self._new.program or any(map(_is_weight, self._changed)):
            return pending
        for start, end in pending:
            if self._cases <= 0 or not self._new.met(start, end):
                found.append((start, end))
            elif not self._is_settled(*self._reads(start, end)):
                middle = self._middle(start, end)
                self._cases -= len(self._new.program.wiring.sources) // 4
                (found if middle is None else pending).extend(
                    [(start, end)] if middle is None else [(start, middle), (middle, end)]
                )
        return merged(found)

    def _middle(self, start: float, end: float) -> float | None:
        starts = np.unique(self._new.table.pieces[:, START])
        inside = starts[(start < starts) & (starts < end)]
        return float(inside[len(inside) // 2]) if len(inside) else None

    def _reads(self, start: float, end: float) -> tuple[dict[tuple[int, float], list[Band]], list[int]]:
        """The bands of each source at each delay; and the sources, the busiest first."""
        wiring, reads, depths = self._new.program.wiring, {}, {}
        for source, place in wiring.sources.items():
            pieces, span = self._new.table.source(place), self._changed.get(source)
            depths[place] = pieces[:, SHARE].min(), -len(pieces)
            for delay in wiring.delays_of[place]:
                bands = self._bands(pieces, start - delay, end - delay)
                if span and span[0] < end and start < span[1]:
                    bands = [
                        _hull(bands + self._bands(self._old.table.source(place), start - delay, end - delay))
                    ]
                reads[place, delay] = bands
        return reads, sorted(depths, key=depths.__getitem__)

    def _bands(self, pieces: Floats, start: float, end: float) -> list[Band]:
        bands = [(0.0, 0.0)] if start < 0 else []
        if end > 0:
            rows = pieces[max(row_at(pieces, start), 0) : pieces[:, START].searchsorted(end)]
            bands += blocks.bands_of(rows, end, self._new.archive)
        return bands

    def _is_settled(self, reads: dict[tuple[int, float], list[Band]], order: list[int]) -> bool:
        self._cases -= 1
        if self._verdict(reads) >= 0:
            return True
        delays = self._new.program.wiring.delays_of
        keys = ((place, delay) for place in order for delay in delays[place])
        key = next((key for key in keys if len(reads[key]) > 1), None)
        if key is None or self._cases <= 0:
            return False
        return all(self._is_settled(reads | {key: [band]}, order) for band in reads[key])

    def _verdict(self, reads: dict[tuple[int, float], list[Band]]) -> int:
        """On a table that is made up so that each read meets a row with just its range."""
        wiring = self._new.program.wiring
        now, sources = float(wiring.delays.max()), []
        for source, place in wiring.sources.items():
            delays = sorted(set(wiring.delays_of[place]), reverse=True)
            rows = [_any_within(now - each, _hull(reads[place, each])) for each in delays]
            sources.append(self._new.table.source(place) if _is_weight(source) else np.array(rows))
        return k.verdict(self._new._replace(table=Table.of(sources)).net, now, now + 2, *self._test)


def _is_weight(source: Source) -> bool:
    """The weights of observations are constants, but no chances: no band can stand for one."""
    return source.kind == "evidence"


def _hull(bands: list[Band]) -> Band:
    return min(low for low, _ in bands), max(high for _, high in bands)


def _any_within(start: float, band: Band) -> Floats:
    """A row of which nothing is known but its range. Its complements are rounded outwards."""
    low, high = band
    if low == high and low in (0, 1):
        return np.array(constant(start, low), np.float64)
    row = np.zeros(COLUMNS)
    row[START], row[KIND], row[SHARE], row[LAST_BORN] = start, GLM, -1, np.inf
    row[P0], row[Q0], row[A], row[B] = low, min(1 - low + 1e-15, 1), high, max(1 - high - 1e-15, 0)
    return row
