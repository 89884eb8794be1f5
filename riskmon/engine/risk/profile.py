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

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels import Flags
from riskmon.engine.risk.measure import TICKS_A_YEAR
from riskmon.engine.ticks import MILLISECOND

SAME = 1e-9
"""A measure that is within this share of its baseline is not above it."""
_TAIL = 1e-6
"""How large a polynomial's last two terms may be, against its values. Its integral is far better."""

_POINTS = chebyshev.chebpts2(9)
_SHARES = (_POINTS + 1) / 2
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_POINTS, 8)).T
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
        starts, ends = breaks, np.append(breaks[1:], end)
        done: list[tuple[Floats, Floats, Floats]] = []
        negligible = None
        while True:
            widths = ends - starts
            times = starts[:, None] + np.maximum(widths - 1, 0)[:, None] * _SHARES
            values = both(times.ravel()).reshape(2, -1, 9)
            curves = np.concatenate((values, values[:1] - values[1:]))
            sizes, tails = np.abs(curves).max(2), np.abs(curves @ _TO_TERMS[:, 7:]).sum(2)
            if negligible is None:
                negligible = 1e-13 * (sizes @ widths)[:, None]
            allowed = _TAIL * sizes + 1e-12 * (sizes[0] + sizes[1])  # they have no more digits than that
            is_off = (tails > allowed) & (tails * widths > negligible)
            is_rough = is_off.any(0) & (widths > MILLISECOND + ends * 1e-12)
            # A kink or a transient leaves a few cells rough. Only rounding errors make ever more of them.
            if not 0 < np.count_nonzero(is_rough) <= 8 * len(breaks) + 64:
                done.append((starts, ends, values))
                break
            done.append((starts[~is_rough], ends[~is_rough], values[:, ~is_rough]))
            cuts = starts[is_rough, None] + np.floor(widths[is_rough, None] * _QUARTERS)
            starts, ends = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        if len(done) == 1:
            return Profile(*done[0])
        starts, ends = (np.concatenate([part[column] for part in done]) for column in (0, 1))
        order = starts.argsort()
        return Profile(starts[order], ends[order], np.concatenate([part[2] for part in done], 1)[:, order])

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
        times = self.starts[:, None] + np.maximum(self.ends - self.starts - 1, 0)[:, None] * _SHARES
        return times.ravel(), self.values.reshape(2, -1)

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
        return _first(lambda time: self._added_until(time) >= wanted, start, end, 1.0)

    def spells(self) -> list[Span]:
        """The stretches in which the measure is above the baseline."""
        return self.above(1 + SAME)

    def above(self, increase: float) -> list[Span]:
        """The stretches in which the measure is more than so many times the baseline."""
        gaps = self.values[0] - increase * self.values[1]
        is_above: Flags = gaps > 0
        # A proof test can make both curves 0 for an instant, which breaks no stretch.
        is_above[:, 0] |= is_above[:, 1] & (self.values[0, :, 0] == 0) & (self.values[1, :, 0] == 0)
        flat = is_above.ravel()
        turns = [self.start] if flat[0] else []
        for index in np.flatnonzero(flat[1:] != flat[:-1]).tolist():
            cell, point = divmod(index + 1, 9)
            turns.append(self._crossing(gaps[cell], cell, point) if point else float(self.starts[cell]))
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
        return np.concatenate(([0.0], self._integrals(self.values[0] - self.values[1]).cumsum()))

    def _added_until(self, time: float) -> float:
        cell = int(self.ends.searchsorted(time, "right"))
        before = float(self._added_by_cell[cell])
        if cell == len(self.starts) or time <= self.starts[cell]:
            return before
        start, width = float(self.starts[cell]), float(self.ends[cell] - self.starts[cell])
        terms = ((self.values[0, cell] - self.values[1, cell]) @ _TO_INTEGRAL).tolist()
        return before + _value(terms, 2 * (time - start) / width - 1) * width / 2 / TICKS_A_YEAR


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
