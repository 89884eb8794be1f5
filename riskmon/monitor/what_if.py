"""Supposed events, assessed beside today's, and how long a mode may stay out of service."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Assessment, Date
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.errors import quoted
from riskmon.model.events import MODE_STATES, Event
from riskmon.model.units import describe_age

Supposing = Callable[[Sequence[Event]], Forecast]


@dataclass
class Outage:
    """For a mode that is supposed `present`. All is null if it brings no danger within the horizon."""

    mode: str
    start: Date
    limiting_mode: str | None
    """The first monitored mode, other than itself, that it takes to its threshold if it stays out."""
    danger_date: Date | None
    danger_after_s: float | None
    """From the start to that date."""
    may_stay_out_s: float | None
    """The longest outage after which no threshold is reached. Delays make it shorter than the above."""


@dataclass
class WhatIf:
    format: int
    current: Assessment
    supposed: Assessment
    outages: list[Outage]


def taken_as_healthy(forecast: Forecast, events: Sequence[Event], age: float) -> list[str]:
    """A diagnosis says that there was no fault before it, so one in the future lowers the risk until then."""
    evidence, onsets = forecast.evidence, {}
    for event in sorted(events, key=lambda event: -event.at):
        if event.kind in MODE_STATES:
            onsets[event.subject] = event
    return [
        f"{quoted(mode, 200)} is taken as healthy until its supposed report at age {describe_age(event.at)},"
        " so until then the risk may be higher than shown"
        for mode, event in onsets.items()
        if event.kind in ("present", "absent") and event.at > age
        if evidence.tree.modes[mode].prior is not None and evidence.diagnosis(mode, age) is None
    ]


def outages(
    supposing: Supposing, events: Sequence[Event], age: float, origin: datetime | None
) -> list[Outage]:
    """Each mode's first supposed `present` is tried with the other modes' supposed events in place."""
    starts: dict[str, Event] = {}
    for event in sorted(events, key=lambda event: event.at):
        if event.kind == "present":
            starts.setdefault(event.subject, event)
    return [_outage(supposing, events, start, age, origin) for start in starts.values()]


def _outage(
    supposing: Supposing, events: Sequence[Event], out: Event, age: float, origin: datetime | None
) -> Outage:
    others = [event for event in events if event.track != out.track or event.at < out.at]
    without, now, start = supposing(others), to_ticks(age), to_ticks(max(age, out.at))
    compiled = without.compiled
    end = start + compiled.horizon
    above = [t for t in compiled.above([out.subject]) if t in compiled.tree.monitored and t != out.subject]

    def dangers(forecast: Forecast, mode: str) -> list[tuple[float, float]]:
        curve = forecast.curve(mode, max(now, start))
        return curve.at_least(compiled.tree.threshold(mode), start, end)

    anyway = {mode: dangers(without, mode) for mode in above if isinstance(mode, str)}

    def first_new_danger(*more: Event) -> tuple[float, str] | None:
        forecast = supposing([*others, out, *more])
        times = ((_first_outside(dangers(forecast, mode), known), mode) for mode, known in anyway.items())
        return min(((time, mode) for time, mode in times if time is not None), default=None)

    if (first := first_new_danger()) is None:
        return Outage(out.subject, date_at(origin, out.at), None, None, None, None)
    danger = to_seconds(first[0])
    safe, unsafe = 0, int(danger - out.at) + 1
    while unsafe - safe > 1:  # it comes back as old as it was: seen healthy, not renewed
        middle = (safe + unsafe) // 2
        back = Event("absent", out.subject, out.at + middle)
        safe, unsafe = (safe, middle) if first_new_danger(back) else (middle, unsafe)
    after = round(danger - out.at, 6)
    return Outage(out.subject, date_at(origin, out.at), first[1], date_at(origin, danger), after, float(safe))


def _first_outside(stretches: list[tuple[float, float]], known: list[tuple[float, float]]) -> float | None:
    for start, end in stretches:
        for begins, ends in known:
            if begins <= start < ends:
                start = ends
        if start < end:
            return start
    return None
