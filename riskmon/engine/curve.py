"""The probability of one target over all time, under fixed evidence.

Time falls into segments at the breaks, where some source changes its law. In a segment the curve is
constant, or it is smooth and *varying*. A varying one is sampled until no source moves much between
two samples; crossings are then located on the curve itself, to the tick, never read off samples.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.diagram import Floats
from riskmon.engine.programs import Program, Table
from riskmon.engine.ticks import FAR, FOR_EVER, SECOND
from riskmon.model.errors import LimitError

ROUNDING = 1e-12
"""The relative slack in every comparison with a threshold."""
STEP_TOLERANCE = 0.01
"""How far steps may stray from a varying curve, as a share of its highest value."""
MOST_STEPS = 2000
MAX_PERIODIC_TESTS = 1_000_000

Stretch = tuple[float, float]
"""[start, end). The end is FOR_EVER where the stretch runs past what was looked at."""

_EVEN = np.linspace(0, 1, 17)[1:-1]


@dataclass(frozen=True, slots=True)
class Samples:
    times: Floats
    chances: Floats
    """Row 0: present. Row 1: absent."""
    smooth: k.Flags
    """Whether the curve varies, without a jump, from each sample to the next."""


def _just_before(times: Floats) -> Floats:
    return np.minimum(times - 1, np.nextafter(times, 0))


def _pairs(flips: list[float]) -> list[Stretch]:
    return list(zip(flips[::2], [*flips[1::2], FOR_EVER], strict=False))


class Curve:
    """`extent` is how far periodic tests are followed. `varies_until` is when the last continuous law
    behind the memory gates that it reads comes to an end."""

    def __init__(self, program: Program, table: Table, extent: float, varies_until: float, periodic: bool):
        self.program, self.table, self.extent = program, table, extent
        self._inherited = varies_until, periodic
        self.net = program.wiring.net(table, program.diagram.nodes, program.diagram.root)

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """The start of each piece that is read; then the varying ones, and the periodic among them."""
        seen = k.read_pieces(self.net)
        kinds = self.table.pieces[seen[:, 2].astype(np.intp), k.KIND]
        return seen[:, 0], seen[kinds != k.CONSTANT], seen[kinds == k.PERIODIC]

    @cached_property
    def varies_until(self) -> float:
        """From then on the curve is made of exact steps."""
        varying = self._pieces[1]
        return max(self._inherited[0], float(varying[:, 1].max()) if len(varying) else 0.0)

    @cached_property
    def is_periodic(self) -> bool:
        return self._inherited[1] or bool((self.table.pieces[:, k.KIND] == k.PERIODIC).any())

    @cached_property
    def _segments(self) -> tuple[Floats, k.Flags, Floats]:
        """The breaks, whether each segment varies, and the times that every sampling includes."""
        starts, varying, periodic = self._pieces
        tests = [self._tests(*piece) for piece in periodic]
        breaks = _distinct(np.concatenate((starts, [0.0], *tests)))
        if not len(varying):
            return breaks, np.zeros(len(breaks), np.bool_), breaks
        varies = np.sort(varying[:, 0]).searchsorted(breaks, "right") > np.sort(varying[:, 1]).searchsorted(
            breaks, "right"
        )
        marks = [breaks, _just_before(breaks[1:][varies[:-1]])]
        if tests:  # a repair after a test makes a dip that no two ends show
            marks += [
                np.floor(breaks[:-1] + np.diff(breaks) * share) for share in (0.002, 0.02, 0.1, 0.4, 0.7)
            ]
        return breaks, varies, np.concatenate(marks)

    def _tests(self, start: float, end: float, row: float, delay: float) -> Floats:
        piece = self.table.pieces[int(row)]
        first, period = piece[k.ORIGIN] + piece[k.C] + delay, piece[k.B]
        low, high = (
            max(0, np.ceil((start - first) / period)),
            np.ceil((min(end, self.extent) - first) / period),
        )
        if high - low > MAX_PERIODIC_TESTS:
            raise LimitError(
                f"a periodic test recurs more than {MAX_PERIODIC_TESTS:,} times up to the horizon"
            )
        return np.asarray(first + np.arange(low, high) * period)

    @property
    def breaks(self) -> Floats:
        return self._segments[0]

    def chances(self, times: Floats) -> Floats:
        return k.evaluate(self.net, times)

    def at(self, time: float) -> float:
        return float(self.chances(np.array([time]))[0, 0])

    def lower_bound(self, time: float) -> float:
        return float(k.evaluate((*self.net[:6], self.program.diagram.lower), np.array([time]))[0, 0])

    def sample(self, start: float, end: float) -> Samples:
        """The curve on [start, end)."""
        breaks, varies, marks = self._segments
        last = min(max(start, end - 1), FAR)
        parts = [marks[(marks > start) & (marks <= last)], np.array([start])]
        if len(varying := self._pieces[1]):
            parts += [k.resolving_times(self.table.pieces, varying, start, last), np.array([last])]
            if last < FAR:
                parts.append(np.floor(start + (last - start) * _EVEN))
        times = _distinct(np.concatenate(parts))
        segment = breaks.searchsorted(times, "right") - 1
        smooth = varies[segment]
        smooth[:-1] &= segment[:-1] == segment[1:]
        smooth[-1] = False
        return Samples(times, self.chances(times), smooth)

    def _holds(self, samples: Samples, test: int, level: float) -> list[Stretch]:
        return _pairs(k.flips(self.net, samples.times, samples.chances, samples.smooth, test, level))

    def at_least(self, threshold: float, samples: Samples) -> list[Stretch]:
        return self._holds(samples, k.AT_LEAST, threshold * (1 - ROUNDING))

    def at_least_since(self, threshold: float, time: float) -> float:
        """The start of the stretch that holds at `time`. The past is read no further back than needed."""
        index, back = int(self.breaks.searchsorted(time, "right")) - 1, 4
        while True:
            start = float(self.breaks[max(index - back, 0)])
            stretches = self.at_least(threshold, self.sample(start, time + 1))
            since = stretches[-1][0] if stretches else time
            if since > start or start == 0:
                return since
            back *= 8

    @cached_property
    def support(self) -> tuple[list[Stretch], list[Stretch]]:
        """The stretches with p > 0, and those with p < 1, over all time."""
        breaks, varies, _ = self._segments
        if varies.any() and (self.program.reads_both_ways or self._is_clipped()):
            samples = self.sample(0, FOR_EVER)
            return self._unfading(samples, k.POSSIBLE), self._unfading(samples, k.UNCERTAIN)
        # Inside a segment the curve is analytic: it is 0 throughout, or nowhere but at the start.
        at_start = self.chances(breaks) > 0
        inside = at_start.copy()
        if len(open_ := np.flatnonzero(varies & ~(at_start[0] & at_start[1]))):
            starts, ends = breaks[open_], np.append(breaks[1:], FAR)[open_]
            for reach in (3600 * SECOND, 1e9 * SECOND, FAR):
                times = starts + np.minimum(np.floor((ends - starts) * 0.9), reach)
                inside[:, open_] |= self.chances(times) > 0
                if inside[:, open_].all():
                    break
        return _stretches(breaks, at_start[0], inside[0]), _stretches(breaks, at_start[1], inside[1])

    def _is_clipped(self) -> bool:
        """A law that can fall, once seen absent, stays at 0 until it passes its old value."""
        pieces = self.table.pieces
        return bool(((pieces[:, k.KIND] >= k.GLM) & (pieces[:, k.P0] > 0)).any())

    def _unfading(self, samples: Samples, test: int) -> list[Stretch]:
        stretches = self._holds(samples, test, 0.0)
        # In the last segment a chance that ends has only become too small for a float.
        fading = next((i for i, (_, end) in enumerate(stretches) if end > self.breaks[-1]), None)
        return stretches if fading is None else [*stretches[:fading], (stretches[fading][0], FOR_EVER)]

    def steps(self, samples: Samples) -> tuple[Floats, float]:
        """Episodes (row 0: start, row 1: probability), and how far they may be from the curve."""
        p = samples.chances[0]
        drift = float(np.abs(p[1:] - p[:-1]) @ samples.smooth[:-1])
        highest = float(p.max())
        tolerance = max(STEP_TOLERANCE * highest, drift / MOST_STEPS)
        steps = k.staircase(self.net, samples.times, p, samples.smooth, tolerance)
        return steps, tolerance if drift > ROUNDING * highest else 0.0


def _distinct(times: Floats) -> Floats:
    times.sort()
    keep = np.empty(len(times), np.bool_)
    keep[0], keep[1:] = True, times[1:] != times[:-1]
    return times[keep]


def _stretches(breaks: Floats, at_start: k.Flags, inside: k.Flags) -> list[Stretch]:
    """A stretch runs on into a segment only if it holds at the segment's very start."""
    runs_on = inside[:-1] & at_start[1:]
    changes = np.flatnonzero(~runs_on & (inside[:-1] | inside[1:]))
    flips = [0.0] if inside[0] else []
    for index in changes.tolist():
        flips += [float(breaks[index + 1])] * (int(inside[index]) + int(inside[index + 1]))
    return _pairs(flips)
