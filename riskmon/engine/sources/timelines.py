"""A mode's own source over time, as a fold over its events: the work for one more does not grow with their
number. A timeline never changes; `after` gives a new one."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import P0, START
from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.priors import AnyPrior, Spell
from riskmon.engine.sources.rows import NEVER, Row, as_pieces, chance_of, constant, row_at
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import CHECKS, Event
from riskmon.model.laws import LoadRange

Factors = Sequence[tuple[Floats, float]]
"""The pieces of each circumstance that multiplies a mode, with its factor."""


class Context(NamedTuple):
    """What a fold needs to know besides its own events."""

    clock: Clock
    factors: Factors = ()
    symptom_since: float = FOR_EVER
    """The age, in seconds, from which a symptom stands above the mode."""


class Timeline(Protocol):
    def after(self, events: Iterable[Event], context: Context) -> Self: ...

    def pieces(self, context: Context) -> Floats:
        """All of the source, if no more events come."""


def paces(factors: Factors, start: float, end: float) -> Iterator[tuple[float, float, float]]:
    """The stretches of [start, end) in which the product of the factors stays the same, each with that."""
    while start < end:
        pace, until = 1.0, end
        for pieces, factor in factors:
            row = row_at(pieces, start)
            pace *= factor if pieces[row, P0] else 1.0
            until = min(until, float(pieces[row + 1, START])) if row + 1 < len(pieces) else until
        yield start, until, pace
        start = until


class Report(NamedTuple):
    """What the last state event has left."""

    event: Event | None = None
    floor: float = 0.0
    """The probability that it gave."""
    latest_fault: int = 0
    """The highest `seq` in the run of faults that it ends; 0 if it is no fault."""
    is_overlaid: bool = False
    """Whether any diagnosis so far was uncertain."""


class OwnSource(NamedTuple):
    """A part, from the plant's origin up to its last event."""

    prior: AnyPrior
    load: LoadRange | None
    past: Floats
    start: float
    """The time of the last event that counted, up to which `past` is good."""
    state: Any
    """The prior's."""
    born: float = 0.0
    used: float = 1.0
    """The share of its full load that it bore last."""
    report: Report = Report()
    refuted: float | None = None
    """The age at which a diagnosis last refuted the prior, in this life."""
    origin: float = 0.0
    """From when its law counts."""
    doubted: float = 0.0
    """The highest probability that the standing run of uncertain diagnoses has replaced."""

    @staticmethod
    def of(prior: AnyPrior, load: LoadRange | None = None, age: float = 0.0) -> "OwnSource":
        return OwnSource(prior, load, NEVER, 0.0, prior.aged(age), origin=-age)

    def pieces(self, context: Context) -> Floats:
        rows: list[Row] = []
        self._wear(FOR_EVER, context, rows)
        return k.continued(self.past, as_pieces(rows))

    def after(self, events: Iterable[Event], context: Context) -> "OwnSource":
        rows: list[Row] = []
        for event in events:
            self = (
                self._loaded(event, context, rows)
                if event.kind == "load"
                else self._told(event, context, rows)
            )
        return self._replace(past=k.continued(self.past, as_pieces(rows))) if rows else self

    def worn_until(self, time: float, context: Context) -> "OwnSource":
        """With its `past` good up to a time at which one of its circumstances switches."""
        if time <= self.start:
            return self
        rows: list[Row] = []
        state = self._wear(time, context, rows)
        return self._replace(past=k.continued(self.past, as_pieces(rows)), start=time, state=state)

    def _wear(self, end: float, context: Context, rows: list[Row]) -> Any:
        """Add the rows up to a time, and return the prior's state then."""
        prior, state, (event, floor, _, _), first = self.prior, self.state, self.report, len(rows)
        coverage, watched_until = 0.0, self.start
        if event is not None and event.details.continuing:
            coverage, watched_until = event.details.coverage, context.clock.credited_until(end)
        for start, until, factor in paces(context.factors, self.start, end):
            middle = min(max(watched_until, start), until)
            for left, right, watched in ((start, middle, coverage), (middle, until, 0.0)):
                if left < right:
                    spell = Spell(left, right, self.used * factor, watched, floor, self.born)
                    state = prior.wear(state, spell, context.clock, rows)
        if floor == 1:
            rows[first:] = [constant(self.start, 1, born=self.born)]
        return state

    def _loaded(self, event: Event, context: Context, rows: list[Row]) -> "OwnSource":
        assert self.load is not None and event.value is not None
        used = min(1.0, max(0.0, (event.value - self.load.min) / (self.load.max - self.load.min)))
        if used == self.used:
            return self
        time = max(self.start, to_ticks(event.at))  # a finding of the same age counts from a tick later
        return self._replace(start=time, state=self._wear(time, context, rows), used=used)

    def _told(self, event: Event, context: Context, rows: list[Row]) -> "OwnSource":
        kind, prior, last, coverage = event.kind, self.prior, self.report, event.details.coverage
        if event.details.ahead and last.latest_fault > event.seq:
            return self
        under_symptom = event.at >= context.symptom_since
        is_finding = kind == "found" or (under_symptom and kind == "present" and event.value is None)
        # A finding is an observation of the part as it was, so the part is taken as failed a tick later.
        time = max(self.start, to_ticks(event.at) + (is_finding and last.floor < 1))
        state, doubted = self._wear(time, context, rows), 0.0
        if kind == "present" and event.value is not None:
            is_repeat = last.latest_fault and last.floor == event.value
            doubted = self.doubted if is_repeat else max(self.doubted, self._chance(time, context))
        is_full_check = kind in CHECKS and coverage == 1
        if not prior.is_on_demand:
            tells_onset = (is_full_check or kind == "present") and not under_symptom
            if tells_onset and not last.latest_fault:
                self._rewrite(rows)
        born, origin, refuted = self.born, self.origin, self.refuted
        if kind == "repaired":
            state, born, origin, refuted = prior.new(time), time, time, None
        elif kind == "unknown":
            state = prior.unchecked(state)
        elif is_full_check and under_symptom and not last.latest_fault:  # it counts as an observation instead
            state = prior.rescheduled(state, time) if kind == "tested" else state
        elif kind in CHECKS or event.value is not None:
            state = prior.checked(state, time, coverage)
            state = prior.rescheduled(state, time) if kind == "tested" else state
            if coverage == 1 and (moved := prior.origin_after(origin, time)) != origin:
                origin, refuted = moved, event.at
        if kind in ("present", "found"):
            floor = 1.0 if event.value is None else event.value
            report = Report(event, floor, max(last.latest_fault, event.seq, 1), last.is_overlaid or floor < 1)
        else:
            report = Report(event, is_overlaid=last.is_overlaid)
        return OwnSource(
            prior, self.load, self.past, time, state, born, self.used, report, refuted, origin, doubted
        )

    def _chance(self, time: float, context: Context) -> float:
        rows: list[Row] = []
        self._wear(time + 1, context, rows)
        return chance_of(as_pieces(rows), time)[0]

    def _rewrite(self, rows: list[Row]) -> None:
        """Make the source 0 since the last state event."""
        since = 0.0 if self.report.event is None else to_ticks(self.report.event.at)
        while rows and rows[-1][START] >= since:
            rows.pop()
        rows.append(constant(since, 0, born=self.born))
