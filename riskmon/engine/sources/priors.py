"""A mode's prior, as the rows that the kernels read, under what is believed of it."""

from bisect import bisect_right
from math import exp, expm1
from typing import NamedTuple

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.ticks import SECOND, to_ticks
from riskmon.model.events import Event
from riskmon.model.laws import Erlang, Exponential, Glm, Law, LoadRange, Lognormal, PeriodicTest, Weibull

Row = tuple[float, ...]
Step = tuple[float, float]
"""A start and a probability."""


def constant(start: float, p: float, q: float | None = None) -> Row:
    return (start, k.CONSTANT, 0, 0, p, 1 - p if q is None else q, 1, 0, 0, 0, 0)


class Belief(NamedTuple):
    """What is known of a source, from one event to the next."""

    origin: float = 0.0
    """When it was last new."""
    seen_absent: float | None = None
    floor: float = 0.0
    """The probability that a diagnosis gave."""


class Prior:
    __slots__ = "_share", "_shift", "_steps", "_terms", "is_hazard", "law", "load"

    def __init__(self, law: Law | None, share: float = 1.0, load: LoadRange | None = None) -> None:
        self.law, self.load, self._share = law, load, share
        self.is_hazard = share == 1 and isinstance(law, Exponential | Weibull)
        """Such a law never reaches 1, and survival is taken out of it without a subtraction."""
        self._steps: list[Step] = [(0.0, law * share if isinstance(law, float) else 0.0)]
        self._shift = 0.0
        self._terms: Row = ()
        """The kernel's kind and the parameters A to D; nothing for a prior that is made of steps."""
        if isinstance(law, dict):
            starts = {0.0: 0.0} | {to_ticks(start): p * share for start, p in law.items()}
            self._steps = list(starts.items())
        elif law is not None and not isinstance(law, float):
            kind, self._shift, parameters = self._shape()
            if share and (parameters[0] or kind == k.GLM):
                self._terms = kind, *parameters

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

    @property
    def is_continuous(self) -> bool:
        return bool(self._terms)

    def at(self, age: float) -> tuple[float, float]:
        """The chances of present and absent, `age` after it was new, at full load."""
        if not self._terms:
            p = self._steps[bisect_right(self._steps, (age, 2.0)) - 1][1]
            return p, 1 - p
        row = (0, self._terms[0], 0, self._shift, 0, 1, self._share, *self._terms[1:])
        return k.piece_at(np.array([row], np.float64), 0, age)

    def after(self, belief: Belief, event: Event) -> tuple[Belief, bool]:
        """The belief from a state event on, and whether the event refutes the prior."""
        time = to_ticks(event.at)
        if event.kind in ("repaired", "unknown"):
            return Belief(time if event.kind == "repaired" else belief.origin), False
        floor = 0.0 if event.kind == "absent" else 1.0 if event.value is None else event.value
        if floor < 1 and not self.is_hazard and self.at(time - belief.origin)[1] == 0:
            return Belief(time, None, floor), True
        return Belief(belief.origin, time, floor), False

    def rate_at(self, load: float | None) -> float:
        """Per tick, for a mode that declares a load range; at full load where none is given."""
        if self.load is None or not self._terms:
            return 0.0
        used = 1.0 if load is None else (load - self.load.min) / (self.load.max - self.load.min)
        return self._terms[1] * min(1.0, max(0.0, used))

    def rows(self, belief: Belief, start: float, end: float, rate: float, hazard: float) -> list[Row]:
        """The source on [start, end). Under a load, it wears at `rate` from the `hazard` so far."""
        origin, seen, floor = belief
        if floor == 1:
            return [constant(start, 1)]
        if self.load is not None:
            if rate:
                return [(start, k.HAZARD, floor, start, 0, 1, 1, rate, 1, hazard, 0)]
            return [constant(start, floor - (1 - floor) * expm1(-hazard), (1 - floor) * exp(-hazard))]
        p0, q0 = (0.0, 1.0) if seen is None or self.is_hazard else self.at(seen - origin)
        if not self._terms:
            steps = self._steps[bisect_right(self._steps, (start - origin, 2.0)) - 1 :]
            return [
                constant(
                    max(start, origin + age),
                    floor + (1 - floor) * (max(0, p - p0) / q0),
                    (1 - floor) * min(1, (1 - p) / q0),
                )
                for age, p in steps
                if origin + age < end
            ]
        kind, a, b, c, d = self._terms
        begins = origin + self._shift
        if self.is_hazard and seen is not None:
            d = max(0, seen - begins)
        rows = [constant(start, floor)] if begins > start else []
        if begins < end:
            rows.append((max(start, begins), kind, floor, begins, p0, q0, self._share, a, b, c, d))
        return rows
