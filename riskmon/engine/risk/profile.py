"""A measure and its baseline over a stretch of time, as polynomials that integrals and dates are read from.

The stretch is cut into *cells*, in each of which both curves are smooth. A cell holds their values at nine
Chebyshev points, its two ends among them, so that a fast transient after a break cannot hide between points.
A cell is split until the last terms of its polynomials are negligible: those of the two curves, and that of
their difference, which may be far smaller than either.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve_kernels import Flags
from riskmon.engine.jit import kernel
from riskmon.engine.risk.measure import TICKS_A_YEAR
from riskmon.engine.ticks import MILLISECOND

SAME = 1e-9
"""A measure that is within this share of its baseline is not above it."""
_TAIL = 1e-6
"""How large a polynomial's last two terms may be, against its values. Its integral is far better."""

_POINTS = chebyshev.chebpts2(9)
_SHARES = (_POINTS + 1) / 2
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_POINTS, 8)).T.copy()
_WEIGHTS = _TO_TERMS @ np.array([0 if n % 2 else 1 / (1 - n * n) for n in range(9)])
_TO_INTEGRAL = chebyshev.chebint(_TO_TERMS, lbnd=-1, axis=1)
_QUARTERS = np.arange(5) / 4

Span = tuple[float, float]
"""[start, end), in ticks."""


@dataclass(frozen=True)
class Profile:
    """A mode's measure and baseline on [start, end). Times are in ticks, and integrals are over years, so
    that of a frequency is a number of events."""

    starts: Floats
    ends: Floats
    values: Floats
    """By curve (the measure, the baseline), cell and point."""

    @staticmethod
    def of(both: Callable[[Floats], Floats], breaks: Floats, end: float) -> "Profile":
        """`both` gives the two curves, a row each, at rising times. They are smooth between `breaks`."""
        starts, ends = breaks, np.empty(len(breaks))
        ends[:-1], ends[-1] = breaks[1:], end
        done: list[tuple[Floats, Floats, Floats]] = []
        negligible = np.full(3, -1.0)
        while True:
            values = both(_times(starts, ends)).reshape(2, -1, 9)
            is_rough = _rough(starts, ends, values, negligible)
            # A kink or a transient leaves a few cells rough. Only rounding errors make ever more of them.
            if not 0 < np.count_nonzero(is_rough) <= 8 * len(breaks) + 64:
                done.append((starts, ends, values))
                break
            done.append((starts[~is_rough], ends[~is_rough], values[:, ~is_rough]))
            cuts = starts[is_rough, None] + np.floor((ends - starts)[is_rough, None] * _QUARTERS)
            starts, ends = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        if len(done) == 1:
            return Profile(*done[0])
        starts, ends = (np.concatenate([part[column] for part in done]) for column in (0, 1))
        order = starts.argsort()
        return Profile(
            starts[order], ends[order], np.concatenate([part[2] for part in done], 1).take(order, 1)
        )

    @property
    def start(self) -> float:
        return float(self.starts[0])

    @property
    def end(self) -> float:
        return float(self.ends[-1])

    @property
    def expected(self) -> float:
        """The integral of the measure."""
        return float(self._integrals(self.values[0]).sum())

    @property
    def normal(self) -> float:
        """The integral of the baseline."""
        return float(self._integrals(self.values[1]).sum())

    def points(self) -> tuple[Floats, Floats]:
        """For a chart: the times at which the curves were evaluated, and the two rows of their values."""
        return _times(self.starts, self.ends), self.values.reshape(2, -1)

    def peak(self) -> tuple[float, float]:
        """When the measure is highest, and how high."""
        cell = int(self.values[0].max(1).argmax())
        places = np.linspace(-1, 1, 257)
        values = self.values[0, cell]
        if 0 < values.argmax() < 8 and values.max() > values[[0, 8]].max() * (1 + SAME):
            values = chebyshev.chebval(places, values @ _TO_TERMS)
        else:
            places = _POINTS
        return self._time(cell, float(places[values.argmax()])), float(values.max())

    def added(self, start: float | None = None, end: float | None = None) -> float:
        """The integral of the measure less the baseline, over all of the profile or a part."""
        last = float(self._added_by_cell[-1]) if end is None else self._added_until(end)
        return last - (0.0 if start is None else self._added_until(start))

    def adds(self, amount: float, start: float, end: float) -> float:
        """When the risk added from `start` on reaches an amount, which it does by `end`, within one spell."""
        wanted = self._added_until(start) + amount
        cell, last = self.ends.searchsorted(start, "right").item(), self.ends.searchsorted(end).item()
        while cell < last and self._added_by_cell[cell + 1] < wanted:
            cell += 1
        added = self._added_in(cell)
        start, end = max(start, self.starts.item(cell)), min(end, self.ends.item(cell))
        return _first(lambda time: added(time) >= wanted, start, end, MILLISECOND)

    def spells(self) -> list[Span]:
        """The stretches in which the measure is above the baseline."""
        return self.above(1 + SAME)

    def above(self, increase: float) -> list[Span]:
        """The stretches in which the measure is more than so many times the baseline."""
        turns = []
        for index in _turns(self.values, increase).tolist():
            cell, point = divmod(index, 9)
            if point:
                gaps = self.values[0, cell] - increase * self.values[1, cell]
                turns.append(self._crossing(gaps, cell, point))
            else:
                turns.append(self.starts.item(cell))
        return list(zip(turns[::2], [*turns[1::2], self.end], strict=False))

    def _crossing(self, gaps: Floats, cell: int, point: int) -> float:
        terms, rises = (gaps @ _TO_TERMS).tolist(), bool(gaps[point] > 0)
        low, high = _POINTS[point - 1 : point + 1].tolist()
        return self._time(cell, _first(lambda x: (_value(terms, x) > 0) == rises, low, high, 1e-12))

    def _time(self, cell: int, place: float) -> float:
        start, end = float(self.starts[cell]), float(self.ends[cell])
        return start + float(round((end - start - 1) * (place + 1) / 2))

    def _integrals(self, values: Floats) -> Floats:
        integrals: Floats = (values @ _WEIGHTS) * (self.ends - self.starts) / TICKS_A_YEAR
        return integrals

    @cached_property
    def _added_by_cell(self) -> Floats:
        """Up to the start of each cell, and then up to the end."""
        return _running_excess(self.starts, self.ends, self.values)

    def _added_until(self, time: float) -> float:
        cell = int(self.ends.searchsorted(time, "right"))
        if cell == len(self.starts) or time <= self.starts[cell]:
            return self._added_by_cell.item(cell)
        return self._added_in(cell)(time)

    def _added_in(self, cell: int) -> Callable[[float], float]:
        """What has been added up to a time in one cell."""
        before, start = self._added_by_cell.item(cell), self.starts.item(cell)
        half = (self.ends.item(cell) - start) / 2
        terms = ((self.values[0, cell] - self.values[1, cell]) @ _TO_INTEGRAL).tolist()
        return lambda time: before + _value(terms, (time - start) / half - 1) * half / TICKS_A_YEAR


@kernel
def _times(starts: Floats, ends: Floats) -> Floats:
    """Each cell's points. The last is the tick before its end, since a curve may jump there."""
    times = np.empty(9 * len(starts))
    for cell in range(len(starts)):
        for point in range(9):
            times[9 * cell + point] = starts[cell] + max(ends[cell] - starts[cell] - 1, 0.0) * _SHARES[point]
    return times


@kernel
def _rough(starts: Floats, ends: Floats, values: Floats, negligible: Floats) -> Flags:
    """The cells to split. `negligible` is the error, of each curve and of their difference, that is allowed
    in any cell. Where it is negative, it is set from these cells."""
    sizes, tails = np.zeros((3, len(starts))), np.empty((3, len(starts)))
    for curve in range(3):
        total = 0.0
        for cell in range(len(starts)):
            last = before = 0.0
            for point in range(9):
                ours, usual = values[0, cell, point], values[1, cell, point]
                value = ours if curve == 0 else usual if curve == 1 else ours - usual
                before, last = before + value * _TO_TERMS[point, 7], last + value * _TO_TERMS[point, 8]
                sizes[curve, cell] = max(sizes[curve, cell], abs(value))
            tails[curve, cell] = abs(before) + abs(last)
            total += sizes[curve, cell] * (ends[cell] - starts[cell])
        if negligible[curve] < 0:
            negligible[curve] = 1e-13 * total
    is_rough = np.zeros(len(starts), np.bool_)
    for cell in range(len(starts)):
        width = ends[cell] - starts[cell]
        rounding = 1e-12 * (sizes[0, cell] + sizes[1, cell])
        for curve in range(3 if width > MILLISECOND + ends[cell] * 1e-12 else 0):
            tail = tails[curve, cell]
            is_rough[cell] |= (
                tail > _TAIL * sizes[curve, cell] + rounding and tail * width > negligible[curve]
            )
    return is_rough


@kernel
def _turns(values: Floats, increase: float) -> Ints:
    """The points, counted through all the cells, at which the measure starts, stops, starts… to be more than
    so many times the baseline."""
    turns, count = np.empty(9 * values.shape[1], np.int32), 0
    for cell in range(values.shape[1]):
        for point in range(9):
            # A proof test can make both curves 0 for an instant, which breaks no stretch.
            read = 1 if point == 0 and values[0, cell, 0] == 0 and values[1, cell, 0] == 0 else point
            if (values[0, cell, read] - increase * values[1, cell, read] > 0) != (count % 2 == 1):
                turns[count] = 9 * cell + point
                count += 1
    return turns[:count]


@kernel
def _running_excess(starts: Floats, ends: Floats, values: Floats) -> Floats:
    running = np.zeros(len(starts) + 1)
    for cell in range(len(starts)):
        mean = 0.0
        for point in range(9):
            mean += _WEIGHTS[point] * (values[0, cell, point] - values[1, cell, point])
        running[cell + 1] = running[cell] + mean * (ends[cell] - starts[cell]) / TICKS_A_YEAR
    return running


def _value(terms: list[float], x: float) -> float:
    """Of a Chebyshev series, by Clenshaw's rule. For one x this is many times faster than numpy's."""
    last = before = 0.0
    for term in reversed(terms[1:]):
        last, before = term + 2 * x * last - before, last
    return terms[0] + x * last - before


def _first(holds: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    """Where something starts to hold, which it does at `high`."""
    while high - low > precision and low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
