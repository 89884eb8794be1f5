"""Supposed events, assessed beside today's, and how long a mode may stay out of service."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Assessment, Date
from riskmon.engine.risk.outages import OutageRisk, outage_risks
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.errors import quoted
from riskmon.model.events import CHECKS, MODE_STATES, PLAIN, Event
from riskmon.model.units import describe_age

Supposing = Callable[[Sequence[Event]], Forecast]
TAKING_OUT = ("present", "out_of_service")


@dataclass
class Outage:
    """For a mode that is supposed out of service, or present. What concerns a danger is null if it brings
    none within the horizon."""

    mode: str
    start: Date
    limiting_mode: str | None
    """The first monitored mode, other than itself, that it takes to its threshold if it stays out."""
    danger_date: Date | None
    danger_after_s: float | None
    """From the start to that date."""
    may_stay_out_s: float | None
    """The longest outage after which no threshold is reached. Delays make it shorter than the above."""
    risks: list[OutageRisk] = field(default_factory=list)
    """For each monitored mode above it that has a frequency."""
    budget_mode: str | None = None
    """The first of those whose budget it uses up if it stays out."""
    budget_allows_s: float | None = None


@dataclass
class WhatIf:
    format: int
    current: Assessment
    supposed: Assessment
    outages: list[Outage]


def _can_be_outage(evidence: Evidence, event: Event) -> bool:
    """True for a certain `present` on a mode that no real report follows."""
    if event.kind != "present" or event.value is not None or event.subject in evidence.tree.circumstances:
        return False
    return all(real.at <= event.at for real in evidence.events(event.track)[-1:])


def as_planned(evidence: Evidence, events: Sequence[Event], age: float) -> list[Event]:
    """The supposed events, with each planned `present` read as the outage that it means.

    A `present` is planned if it lies ahead, or if a supposed `absent` ends it. As diagnoses, the two would
    say that the part was healthy before and after, and so lower the risk on both sides.
    """
    read = [event for event in events if event.kind not in MODE_STATES]
    reports: dict[str, list[Event]] = {}
    for event in sorted(events, key=lambda event: event.at):
        if event.kind in MODE_STATES:
            reports.setdefault(event.subject, []).append(event)
    for mode, some in reports.items():
        spent: Event | None = None
        for place, event in enumerate(some):
            end = next((later for later in some[place:] if not _can_be_outage(evidence, later)), None)
            is_ended = end is not None and end.kind == "absent"
            if end is not event and (event.at > age or is_ended):
                details = event.details._replace(until=end.at if end else None)
                read.append(replace(event, kind="out_of_service", details=details))
                # An `absent` that also clears a fault has more to say than that the outage is over.
                has_fault = evidence.diagnosis(mode, event.at) or any(e.track == event.track for e in read)
                spent = end if is_ended and not has_fault else None
            elif event is not spent:
                read.append(event)
    return read


def checks_so_far(evidence: Evidence, age: float) -> list[Event]:
    """Events that end each continuing check at an age. A look from later on must credit no more."""
    reports = filter(None, (evidence.latest(("state", mode), age) for mode in evidence.reported))
    return [
        Event("absent", event.subject, age, details=event.details._replace(continuing=False))
        for event in reports
        if event.details.continuing
    ]


def caveats(forecast: Forecast, events: Sequence[Event], age: float) -> Iterator[str]:
    """Where the answer may show less risk than there is. `events` have been read `as_planned`."""
    evidence, firsts = forecast.evidence, {}
    for event in sorted(events, key=lambda event: -event.at):
        if event.kind in MODE_STATES:
            firsts[event.subject] = event
    for mode, event in firsts.items():
        rewrites_past = event.kind in ("present", *CHECKS) and event.details.coverage == 1 and event.at > age
        if rewrites_past and forecast.parameters.law(mode) is not None and not evidence.diagnosis(mode, age):
            yield (
                f"{quoted(mode, 200)} is taken as healthy until its supposed report at age"
                f" {describe_age(event.at)}, so until then the risk may be higher than shown"
            )
    for event in events:
        if event.kind == "out_of_service" and event.at > age + forecast.compiled.model.horizon:
            yield (
                f"the outage of {quoted(event.subject, 200)} at age {describe_age(event.at)} begins past the"
                " model's horizon, so a danger that it brings may not be shown"
            )


def outages(
    supposing: Supposing, events: Sequence[Event], age: float, origin: datetime | None
) -> list[Outage]:
    """Each mode's first supposed outage or fault is tried with the other modes' supposed events in place."""
    starts: dict[str, Event] = {}
    for event in sorted(events, key=lambda event: event.at):
        if event.kind in TAKING_OUT:
            starts.setdefault(event.subject, event)
    return [_outage(supposing, events, start, age, origin) for start in starts.values()]


def _outage(
    supposing: Supposing, events: Sequence[Event], out: Event, age: float, origin: datetime | None
) -> Outage:
    own = ("state", out.subject), ("service", out.subject)
    others = [event for event in events if event.track not in own or event.at < out.at]
    without, now, start = supposing(others), to_ticks(age), to_ticks(max(age, out.at))
    compiled = without.compiled
    above = [t for t in compiled.above([out.subject]) if t in compiled.tree.monitored and t != out.subject]

    def dangers(forecast: Forecast, mode: str) -> list[tuple[float, float]]:
        curve = forecast.curve(mode, now)
        end = min(start + compiled.horizon, curve.known_until)
        return curve.at_least(compiled.tree.threshold(mode), start, end) if start < end else []

    anyway = {mode: dangers(without, mode) for mode in above if isinstance(mode, str)}
    is_outage = out.kind == "out_of_service" or _can_be_outage(without.evidence, out)

    def out_until(until: float | None) -> Forecast:
        if is_outage:
            tried = [Event("out_of_service", out.subject, out.at, details=PLAIN._replace(until=until))]
        else:
            tried = [out] if until is None else [out, Event("absent", out.subject, until)]
        return supposing([*others, *tried])

    def first_new_danger(until: float | None = None) -> tuple[float, str] | None:
        forecast = out_until(until)
        times = ((_first_outside(dangers(forecast, mode), known), mode) for mode, known in anyway.items())
        return min(((time, mode) for time, mode in times if time is not None), default=None)

    found = Outage(out.subject, date_at(origin, out.at), None, None, None, None)
    if compiled.tree.initiators:
        ends = [
            event.at
            for event in events
            if event.track in own and event.at > out.at and event.kind not in TAKING_OUT
        ]
        end = min([*ends, *filter(None, [out.details.until])], default=None)
        found.risks = outage_risks(without, out_until(None), list(anyway), age, (out.at, end), origin)
        limits = [
            (each.budget_allows_s, each.mode) for each in found.risks if each.budget_allows_s is not None
        ]
        found.budget_allows_s, found.budget_mode = min(limits) if limits else (None, None)
    if (first := first_new_danger()) is None:
        return found
    danger = to_seconds(first[0])
    safe, unsafe = 0, int(danger - out.at) + 1
    while unsafe - safe > 1:
        middle = (safe + unsafe) // 2
        safe, unsafe = (safe, middle) if first_new_danger(out.at + middle) else (middle, unsafe)
    found.limiting_mode, found.danger_date = first[1], date_at(origin, danger)
    found.danger_after_s, found.may_stay_out_s = round(danger - out.at, 6), float(safe)
    return found


def _first_outside(stretches: list[tuple[float, float]], known: list[tuple[float, float]]) -> float | None:
    for start, end in stretches:
        for begins, ends in known:
            if begins <= start < ends:
                start = ends
        if start < end:
            return start
    return None
