"""A source's probability over time, as a fold over its events: the work for one more does not grow
with their number. A timeline never changes; `after` gives a new one."""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.sources.priors import Belief, Prior, Row, Step, constant
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import Event

__all__ = ["ALWAYS", "NEVER", "Belief", "Forcing", "OwnSource", "Prior", "Timeline", "steps_as_pieces"]

NEVER, ALWAYS = (np.array([constant(0, p)], np.float64) for p in (0, 1))


def steps_as_pieces(steps: Iterable[Step], before: Floats = NEVER) -> Floats:
    rows = [constant(start, p) for start, p in steps]
    return k.continued(before, np.array(rows, np.float64)) if rows else before


class OwnSource(NamedTuple):
    prior: Prior
    pieces: Floats
    start: float
    """The time of the last event that counted."""
    belief: Belief
    report: Event | None
    """The last state event."""
    rate: float
    """At the last load."""
    worn: float
    """The hazard that loads have added up since it was new."""
    unseen: float
    """The same, since the last state event."""

    @staticmethod
    def of(prior: Prior) -> "OwnSource":
        return OwnSource(prior, NEVER, 0.0, Belief(), None, prior.rate_at(None), 0.0, 0.0).after((), ())

    def after(self, events: Iterable[Event], flat: Container[int]) -> "OwnSource":
        """`flat` holds the `seq` of uncertain diagnoses that stand for a run of their like."""
        prior, pieces, start, belief, report, rate, worn, unseen = self
        rows: list[Row] = []
        for event in events:
            time, kind = to_ticks(event.at), event.kind
            if kind == "load" and prior.rate_at(event.value) == rate:
                continue
            erases = kind in ("present", "absent") and (report is None or report.kind != "present")
            if erases or (kind != "load" and report is not None and report.seq in flat):
                since = 0.0 if report is None else to_ticks(report.at)
                while rows and rows[-1][k.START] >= since:
                    rows.pop()
                rows.append(constant(since, 0 if erases else belief.floor))
            elif start < time:
                rows += prior.rows(belief, start, time, rate, worn if belief.seen_absent is None else unseen)
            worn, unseen, start = worn + rate * (time - start), unseen + rate * (time - start), time
            if kind == "load":
                rate = prior.rate_at(event.value)
            else:
                belief, report, unseen = prior.after(belief, event)[0], event, 0.0
                worn = 0.0 if belief.origin == time else worn
        rows += prior.rows(belief, start, FOR_EVER, rate, worn if belief.seen_absent is None else unseen)
        pieces = k.continued(pieces, np.array(rows, np.float64))
        return OwnSource(prior, pieces, start, belief, report, rate, worn, unseen)


class Forcing(NamedTuple):
    """1 while, of the actions that set a mode, the latest still applied is one that is `wanted`."""

    wanted: Mapping[str, bool]
    pieces: Floats = NEVER
    applied: tuple[str, ...] = ()

    def after(self, events: Iterable[Event], flat: Container[int]) -> "Forcing":
        applied, steps = self.applied, []
        for event in events:
            applied = tuple(name for name in applied if name != event.subject) if applied else ()
            if event.kind == "applied":
                applied += (event.subject,)
            steps.append((to_ticks(event.at), float(bool(applied) and self.wanted[applied[-1]])))
        return Forcing(self.wanted, steps_as_pieces(steps, self.pieces), applied)


Timeline = OwnSource | Forcing
