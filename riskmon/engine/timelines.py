"""A source's probability over time, as the rows that the kernels read, from its prior and its events."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import exp, expm1
from typing import NamedTuple

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.diagram import Floats
from riskmon.engine.ticks import FOR_EVER, SECOND, to_ticks
from riskmon.model.events import Event
from riskmon.model.laws import Erlang, Exponential, Glm, Law, LoadRange, Lognormal, PeriodicTest, Weibull

Row = tuple[float, ...]
Step = tuple[float, float]
"""A start and a probability."""


def constant(start: float, p: float, q: float | None = None) -> Row:
    return (start, k.CONSTANT, 0, 0, p, 1 - p if q is None else q, 1, 0, 0, 0, 0)


def as_pieces(rows: Iterable[Row]) -> Floats:
    """Of rows with one start the last counts; a constant that repeats the one before is dropped."""
    kept: list[Row] = []
    for row in rows:
        if kept and kept[-1][k.START] == row[k.START]:
            kept.pop()
        if not kept or row[k.KIND] != k.CONSTANT or row[1:] != kept[-1][1:]:
            kept.append(row)
    return np.array(kept, dtype=np.float64)


def steps_as_pieces(steps: Iterable[Step]) -> Floats:
    """0 before the first step."""
    return as_pieces([constant(0, 0), *(constant(start, p) for start, p in steps)])


class Belief(NamedTuple):
    """What is known of a source, from one event to the next."""

    origin: float = 0.0
    """When it was last new."""
    seen_absent: float | None = None
    floor: float = 0.0
    """The probability that a diagnosis gave."""


@dataclass(frozen=True, slots=True)
class Prior:
    law: Law | None
    share: float = 1.0
    load: LoadRange | None = None

    @property
    def is_hazard(self) -> bool:
        """Such a law never reaches 1, and survival is taken out of it without a subtraction."""
        return self.share == 1 and isinstance(self.law, Exponential | Weibull)

    @property
    def is_continuous(self) -> bool:
        return not (self.law is None or isinstance(self.law, float | dict))

    def _steps(self) -> list[Step]:
        if isinstance(self.law, dict):
            return [(0.0, 0.0), *((to_ticks(start), p * self.share) for start, p in self.law.items())]
        return [(0.0, self.law * self.share if isinstance(self.law, float) else 0.0)]

    def _shape(self) -> tuple[float, float, Row]:
        """The kernel's kind, the shift, and the parameters A to D."""
        match law := self.law:
            case Exponential():
                return k.HAZARD, 0, (law.per_second / SECOND, 1, 0, 0)
            case Weibull():
                return k.HAZARD, to_ticks(law.shift), (1 / (law.scale * SECOND), law.shape, 0, 0)
            case Erlang():
                return k.ERLANG, 0, (law.rate / SECOND, law.phases, 0, 0)
            case Lognormal():
                return k.LOGNORMAL, 0, (law.median * SECOND, law.sigma, 0, 0)
            case Glm():
                # With no rate at all, a negligible one keeps the formula defined.
                repair = law.repair_rate / SECOND or (0 if law.rate else 1e-300)
                return k.GLM, 0, (law.rate / SECOND, repair, law.on_demand, 0)
        assert isinstance(law, PeriodicTest)
        first = to_ticks(law.every if law.first is None else law.first)
        repair = -1 if law.repair_rate is None else law.repair_rate / SECOND
        return k.PERIODIC, 0, (law.rate / SECOND, to_ticks(law.every), first, repair)

    def at(self, age: float) -> tuple[float, float]:
        """The chances of present and absent, `age` after it was new, at full load."""
        if not self.is_continuous:
            steps = self._steps()
            p = steps[bisect_right(steps, (age, 2.0)) - 1][1]
            return p, 1 - p
        kind, shift, parameters = self._shape()
        return k.piece_at(np.array([(0, kind, 0, shift, 0, 1, self.share, *parameters)], np.float64), 0, age)

    def after(self, belief: Belief, event: Event) -> tuple[Belief, bool]:
        """The belief from a state event on, and whether the event refutes the prior."""
        time = to_ticks(event.at)
        if event.kind in ("repaired", "unknown"):
            return Belief(time if event.kind == "repaired" else belief.origin), False
        floor = 0.0 if event.kind == "absent" else 1.0 if event.value is None else event.value
        if floor < 1 and not self.is_hazard and self.at(time - belief.origin)[1] == 0:
            return Belief(time, None, floor), True
        return Belief(belief.origin, time, floor), False

    def rows(self, belief: Belief, start: float, end: float, loads: Sequence[Step]) -> Iterator[Row]:
        """The source on [start, end). `loads` are the factors on the rate."""
        origin, seen, floor = belief
        if floor == 1:
            yield constant(start, 1)
            return
        p0, q0 = (0.0, 1.0) if seen is None or self.is_hazard else self.at(seen - origin)
        if not self.is_continuous:
            for age, p in self._steps():
                if origin + age < end:
                    given = max(0, p - p0) / q0
                    absent = (1 - floor) * min(1, (1 - p) / q0)
                    yield constant(max(start, origin + age), floor + (1 - floor) * given, absent)
            return
        kind, shift, (a, b, c, d) = self._shape()
        if self.load is not None:
            yield from _loaded(a, origin if seen is None else seen, floor, start, end, loads)
        elif kind == k.HAZARD and a == 0:
            yield constant(start, floor)
        else:
            if origin + shift > start:
                yield constant(start, floor)
            if self.is_hazard and seen is not None:
                d = max(0, seen - origin - shift)
            if origin + shift < end:
                yield (
                    max(start, origin + shift),
                    kind,
                    floor,
                    origin + shift,
                    p0,
                    q0,
                    self.share,
                    a,
                    b,
                    c,
                    d,
                )


def _loaded(
    rate: float, since: float, floor: float, start: float, end: float, loads: Sequence[Step]
) -> Iterator[Row]:
    """An exponential law whose hazard adds up over the loads from `since` on."""
    hazard = 0.0
    for index in range(bisect_right(loads, (since, 2.0)) - 1, len(loads)):
        begins, factor = max(loads[index][0], since), loads[index][1]
        ends = loads[index + 1][0] if index + 1 < len(loads) else FOR_EVER
        if begins >= end:
            return
        if rate * factor == 0:
            yield constant(
                max(start, begins), floor - (1 - floor) * expm1(-hazard), (1 - floor) * exp(-hazard)
            )
        else:
            yield (max(start, begins), k.HAZARD, floor, begins, 0, 1, 1, rate * factor, 1, hazard, 0)
            hazard += rate * factor * (ends - begins)


def _load_factors(span: LoadRange | None, readings: Sequence[Event]) -> list[Step]:
    factors = [(0.0, 1.0)]
    for reading in readings if span else ():
        assert span is not None and reading.value is not None
        factor = min(1.0, max(0.0, (reading.value - span.min) / (span.max - span.min)))
        if factors[-1][0] == to_ticks(reading.at):
            factors.pop()
        if not factors or factors[-1][1] != factor:
            factors.append((to_ticks(reading.at), factor))
    return factors


def own_source(prior: Prior, states: Sequence[Event], loads: Sequence[Event], flat: set[int]) -> Floats:
    """`flat` holds the `seq` of uncertain diagnoses that stand for a run of their like (see `thinning`)."""
    factors = _load_factors(prior.load, loads)
    rows: list[Row] = []
    belief, start, last = Belief(), 0.0, None
    for event in states:
        time = to_ticks(event.at)
        if event.kind in ("present", "absent") and (last is None or last.kind != "present"):
            rows.append(constant(start, 0))
        elif last is not None and last.seq in flat:
            rows.append(constant(start, belief.floor))
        elif start < time:
            rows.extend(prior.rows(belief, start, time, factors))
        belief, start, last = prior.after(belief, event)[0], time, event
    rows.extend(prior.rows(belief, start, FOR_EVER, factors))
    return as_pieces(rows)


def forced(settings: Iterable[tuple[Event, bool]], wanted: bool) -> Floats:
    """1 while the latest action still applied forces a mode to `wanted`. `settings` are in order."""
    applied: dict[str, bool] = {}
    steps = []
    for event, value in settings:
        applied.pop(event.subject, None)
        if event.kind == "applied":
            applied[event.subject] = value
        steps.append((to_ticks(event.at), float(next(reversed(applied.values()), None) is wanted)))
    return steps_as_pieces(steps)
