"""The probability of one target over all time, under fixed evidence.

Time falls into segments at the breaks, where some source changes its law. In a segment the curve is
constant, or it is smooth and *varying*. Dates are located on the curve itself, to the tick, never read
off samples; and the past is read no further back than a date needs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine import stills
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.folding.archive import Archive
from riskmon.engine.folding.lookback import Lookback
from riskmon.engine.folding.recollection import Recalling, Recollection
from riskmon.engine.folding.scan import Test, View
from riskmon.engine.memory_gate import MemoryGate
from riskmon.engine.observations.posterior import Posterior
from riskmon.engine.program import Program, Table
from riskmon.engine.sources.rows import ALWAYS, NEVER, chance_of
from riskmon.engine.targets import Source, parts_of
from riskmon.engine.ticks import EXACT_UP_TO, FAR, FOR_EVER, next_tick, previous_tick
from riskmon.model.errors import LimitError

ROUNDING = 1e-12
"""The relative slack in every comparison with a threshold."""
MAX_PERIODIC_TESTS = 1_000_000
FEWEST_SAMPLES = 16

Stretch = tuple[float, float]
"""[start, end). The end is FOR_EVER where the stretch runs past what was looked at."""

_ALL = 2**62


@dataclass(frozen=True, slots=True)
class Samples:
    times: Floats
    chances: Floats
    """Row 0: present. Row 1: absent."""
    smooth: k.Flags
    """Whether the curve varies, without a jump, from each sample to the next."""


class Curve:
    """One target's probability at any time, and the dates at which it crosses a level."""

    __slots__ = (
        "extent",
        "is_periodic",
        "lookback",
        "net",
        "posterior",
        "program",
        "recollection",
        "runs",
        "stills",
        "table",
        "varies_until",
    )

    def __init__(self, program: Program, table: Table, extent: float, below: Iterable["Curve"]) -> None:
        """`extent` is how far periodic tests are followed. `below` are its memory gates' inputs."""
        self.program, self.table, self.extent = program, table, extent
        self.net = program.wiring.net(table, program.diagram.nodes, program.diagram.root)
        self.varies_until, period = k.outlook(self.net)
        """From `varies_until` on, the curve is made of exact steps."""
        self.is_periodic = period < FOR_EVER
        if self.is_periodic and extent > min(MAX_PERIODIC_TESTS * period, EXACT_UP_TO):
            raise LimitError(
                f"periodic tests would have to be followed more than {MAX_PERIODIC_TESTS:,} times or for more"
                " than 285 years; shorten the horizon"
            )
        for curve in below:
            self.varies_until = max(self.varies_until, curve.varies_until)
            self.is_periodic |= curve.is_periodic
        self.stills = stills.Stills(self.net) if len(program.diagram.nodes) >= stills.LARGE else None
        self.posterior: Posterior | None = None
        self.runs: Floats | None = None
        """For a memory gate's input: when it starts, stops, starts… to be high enough."""
        self.lookback: Lookback | None = None
        """Where the plant's past is folded. The curve can then be read from `exact_from` on only."""
        self.recollection: Recollection | None = None
        """What stands in for `runs` there."""

    def follow(self, old: "Curve | None", since: float, archive: Archive) -> None:
        """Read the folded past through an archive. `old` is the same as this curve before `since`."""
        self.lookback = Lookback(View(self.program, self.table, archive))
        if old is not None and old.lookback is not None:
            self.lookback.inherit(old.lookback, since)

    def recall(self, gate: MemoryGate, resets: Floats, old: "Curve | None", since: float) -> Floats:
        """As `MemoryGate.output`, of the gate whose input this is, where the past is folded."""
        assert self.lookback is not None
        end, archive = self.known_until, self.lookback.view.archive
        recalling = Recalling(gate, self.lookback, Test(k.AT_LEAST, gate.level * (1 - ROUNDING)), resets, end)
        known, changed = None, []
        if old is not None:
            known = old.recollection if old.runs is None else Recollection(old.runs)
            before = old.lookback or Lookback(View(old.program, old.table, archive))
            since = since if old.known_until == end else min(since, old.known_until, end)
            changed = recalling.changed_since(before, since)
        self.recollection, pieces = recalling.output(recalling.updated(known, changed))
        return pieces

    @property
    def exact_from(self) -> float:
        return 0.0 if self.lookback is None else self.lookback.exact_from

    def exact_on(self, start: float, end: float) -> "Curve":
        """The same curve, which can be read on [start, end] however far back that is. Raises LimitError."""
        if self.lookback is None or start >= self.exact_from:
            return self
        return Curve(
            self.program, self.lookback.view.opened(start, next_tick(end)).table, self.extent, [self]
        )

    @property
    def known_until(self) -> float:
        return self.extent if self.is_periodic and self.varies_until > self.extent else FOR_EVER

    def worked_out_until(self, horizon: float) -> float:
        """Steps are followed for ever, continuous laws up to and including the horizon."""
        return next_tick(horizon) if self.varies_until > horizon else FOR_EVER

    def chances(self, times: Floats) -> Floats:
        """Raises LimitError if they span too much of a folded past."""
        if self.exact_from and len(times) and (first := times.min()) < self.exact_from:
            return self.exact_on(first, times.max()).chances(times)
        if self.stills is not None and len(times) == 1:
            return self.stills.at("chances", times.item(), partial(k.evaluate, self.net, times)).copy()
        return k.evaluate(self.net, times)

    def at(self, time: float) -> float:
        return float(self.chances(np.array([time], np.float64))[0, 0])

    def _places(self, source: Source) -> list[int]:
        """Where a source stands in the table: in several places, if it is split or has branches."""
        places = self.program.wiring.places
        parts = parts_of(source.name) if source.kind in ("own", "process") else (source,)
        return [place for part in parts for place in places.get(part, ())]

    def chance_of(self, source: Source, time: float) -> tuple[float, float]:
        """One of its sources' chances of present and absent."""
        if self.posterior is not None and (found := self.posterior.chance_of(source, time)):
            return found
        p, q = 0.0, 1.0
        for place in self._places(source):
            part_p, part_q = chance_of(self.table.source(place), time)
            p, q = p + q * part_p, q * part_q
        return p, q

    def forcing(self, source: Source, present: bool) -> "Curve":
        """The curve if one of its sources were always present, or never. Derived sources stay as they are,
        and so does what observations have read of it."""
        table = self.table
        for place in self._places(source):
            table = table.replacing(place, ALWAYS if present else NEVER)
        return Curve(self.program, table, self.extent, [self])

    def lower_bound(self, time: float) -> float:
        return float(k.evaluate(self.net._replace(root=self.program.diagram.lower), np.array([time]))[0, 0])

    def sample_times(self, start: float, end: float) -> tuple[Floats, k.Flags]:
        return k.sample_times(
            self.net, start, end, (min(end, self.varies_until, FAR) - start) / FEWEST_SAMPLES
        )

    def sample(self, start: float, end: float) -> Samples:
        """The curve on [start, end), at times between which no source moves much."""
        times, smooth = self.sample_times(start, end)
        return Samples(times, self.chances(times), smooth)

    def highest(self, start: float, end: float) -> float:
        """The greatest probability on [start, end). A peak between two samples is closed in on."""
        samples = self.sample(start, end)
        times, p = samples.times, samples.chances[0]
        top = int(p.argmax())
        is_peak = top > 0 and samples.smooth[top - 1] and samples.smooth[top]
        for _ in range(3 if is_peak else 0):
            times = np.linspace(times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)], 33).round()
            p = self.chances(times)[0]
            top = int(p.argmax())
        return float(p[top])

    def steps(self, start: float, end: float) -> tuple[Floats, float]:
        """Episodes (row 0: start, row 1: probability), and how far they may be from the curve."""
        return k.staircase(self.chances, *self.sample_times(start, end))

    def next_break(self, time: float) -> float:
        return k.segment_at(self.net, time)[1]

    def last_breaks(self, start: float, end: float, most: int) -> list[float]:
        """The last `most` of those in [start, end]."""
        found: list[float] = []
        while end >= start and len(found) < most and (end := k.segment_at(self.net, end)[0]) >= start:
            found.append(end)
            end = previous_tick(end)
        return found

    def crossings(self, threshold: float, start: float, end: float, most: int = _ALL) -> Floats:
        """When, in [start, end), the curve starts, stops, starts… to be at least a threshold."""
        return k.crossings(self.net, start, end, k.AT_LEAST, threshold * (1 - ROUNDING), most, k.FORWARDS)

    def reaches(self, threshold: float, start: float, end: float) -> bool:
        return (
            len(k.crossings(self.net, start, end, k.AT_LEAST, threshold * (1 - ROUNDING), 1, k.QUICKLY)) > 0
        )

    def at_least(self, threshold: float, start: float, end: float, most: int = _ALL // 2) -> list[Stretch]:
        crossings = self.crossings(threshold, start, end, 2 * most).tolist()
        return list(zip(crossings[::2], [*crossings[1::2], FOR_EVER], strict=False))

    def at_least_since(self, threshold: float, time: float) -> float:
        """The start of the stretch that holds at `time`."""
        since = self._since(k.AT_LEAST, threshold * (1 - ROUNDING), time)
        return time if since is None else since

    def _since(self, test: int, level: float, time: float) -> float | None:
        end = next_tick(time)
        crossings = self._last_crossings(test, level, end, 2)
        return None if not crossings or crossings[0] < end else crossings[1] if len(crossings) > 1 else 0.0

    def _last_crossings(self, test: int, level: float, end: float, most: int) -> list[float]:
        """Going back from `end`, the first one; or the first two, where the test holds at the end."""
        start = self.exact_from
        found: list[float] = k.crossings(self.net, start, end, test, level, most, k.BACKWARDS).tolist()
        if self.lookback is None or not start or len(found) == most or (most == 2 and found != [end]):
            return found
        held, since = self.lookback.stretch(Test(test, level))
        return [*found, start] if held != bool(found) else [*found, since] if since else found

    def appearance(self, now: float, probability: float) -> float | None:
        """The start of the current, else the next, stretch with p > 0. `probability` is that at `now`."""
        start = now
        if probability == 0:
            crossings = k.crossings(self.net, now, self.known_until, k.POSSIBLE, 0.0, 1, k.FORWARDS).tolist()
            if not crossings:
                return None
            start = crossings[0]
        if start == now:
            search = partial(self._since, k.POSSIBLE, 0.0, now)
            since = self.stills.possible_since(now, search) if self.stills and probability else search()
            start = now if since is None else since
        if start and self.varies_until:  # a curve that leaves 0 smoothly does so from the tick before
            past = self.lookback if start < self.exact_from else None
            began, _, varies = past.segment_at(start) if past else k.segment_at(self.net, start)
            return began if varies and began == start - 1 else start
        return start

    def always_from(self, probability: int) -> float:
        """From when the curve stays 0, or stays 1, for ever; FOR_EVER if it does not."""
        test, end = k.UNCERTAIN if probability else k.POSSIBLE, min(self.known_until, FAR)
        if end < FAR and len(k.crossings(self.net, end, FAR, test, 0.0, 1, k.ROUGHLY)):
            return FOR_EVER
        crossings = self._last_crossings(test, 0.0, end, 1)
        if not crossings:
            return 0.0
        if crossings[0] == FAR:
            return FOR_EVER
        # Within the last segment a chance that ends has only become too small for a float.
        began, ends, _ = k.segment_at(self.net, crossings[0])
        return FOR_EVER if ends == FOR_EVER and began < crossings[0] else crossings[0]
