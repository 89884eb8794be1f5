"""Routes for risk over time: the account of a past period, and the profile of the past and the weeks
ahead."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from riskmon.engine.results import Date
from riskmon.engine.risk.measure import initiators_below
from riskmon.engine.risk.risk_curve import bands_of, risk_curve
from riskmon.engine.ticks import to_ticks
from riskmon.formats.work.reader import zone_named
from riskmon.model.errors import InputError
from riskmon.model.events import Event
from riskmon.model.units import DAY, YEAR, describe_age
from riskmon.monitor.display.profiles import MeasureName, Series, series_of
from riskmon.monitor.display.words import Times
from riskmon.monitor.report.account import draw_up, in_order, past_profiles
from riskmon.monitor.report.period import USUAL, Period, age_at, period_between
from riskmon.monitor.report.results import Gap, Report
from riskmon.monitor.report.wording import describe_report
from riskmon.service.http.context import Modes, ThePlantRequest, chosen_modes, time_limit
from riskmon.service.http.work import ListedJob, listed_jobs
from riskmon.service.store.gaps import gaps_in
from riskmon.service.worker import PlantSnapshot

SECONDS = 120.0
AHEAD = 28 * DAY
_PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"

router = APIRouter(tags=["risk"])

From = Annotated[str | None, Query(alias="from", description="An age or a time. By default 30 days back.")]


@dataclass
class ModeProfile:
    measure: MeasureName
    bands: dict[str, float]
    """How many times the baseline each band starts at."""
    tolerable_per_year: float | None
    past: Series | None
    """The risk that was run, up to now."""
    planned: Series | None
    """The forecast from now on, planned work included."""


@dataclass
class RiskProfile:
    now: Date
    start: Date
    end: Date
    revision: int
    gaps: list[Gap]
    jobs: list[ListedJob]
    modes: dict[str, ModeProfile]


def _standing(snapshot: PlantSnapshot, check: Callable[[str], None]) -> list[Event]:
    void, found = snapshot.state.retractions.void, []
    for entry in snapshot.journal.entries(0, snapshot.state.revision):
        check("")
        if entry.event.kind != "retract" and entry.event.seq not in void:
            found.append(entry.event)
    return found


@router.get("/plants/{plant}/report", response_model=Report)
async def get_report(
    request: ThePlantRequest,
    start: From = None,
    end: Annotated[str | None, Query(alias="to", description="An age or a time. By default now.")] = None,
    modes: Modes = None,
    form: Annotated[Literal["json", "text", "html"], Query(alias="format")] = "json",
    timezone: Annotated[str | None, Query(description='As in "Europe/Paris". By default UTC.')] = None,
) -> Response:
    """How much risk was run in a period, and why. Times when the monitor was down or in doubt are marked."""
    when = Times(zone_named(timezone) or UTC)

    def answer(snapshot: PlantSnapshot) -> Report | Response:
        asked = period_between(start, end, snapshot.age, snapshot.origin, when.zone)
        if asked.start >= snapshot.age:
            raise InputError('"from" is in the future; the profile looks ahead')
        period, check = Period(asked.start, min(asked.end, snapshot.age), asked.origin), time_limit(SECONDS)
        events, gaps = _standing(snapshot, check), gaps_in(snapshot.journal, period)
        hazards = chosen_modes(snapshot, modes)
        found = draw_up(snapshot.state.forecast, snapshot.id, events, period, hazards, gaps, check)
        found.warnings += _doubts_of_the_record(snapshot, period)
        if form == "text":
            return Response(describe_report(found, snapshot.tree, when) + "\n", media_type="text/plain")
        if form == "html":
            from riskmon.monitor.report.page import report_page  # Few daemons ever need matplotlib.

            page = report_page(found, snapshot.tree, when)
            return Response(page, headers={"content-security-policy": _PAGE_POLICY}, media_type="text/html")
        return found

    await request.answer(request.worker.flush())
    return await request.compute(answer, costly=True)


def _doubts_of_the_record(snapshot: PlantSnapshot, period: Period) -> list[str]:
    found, pruned = snapshot.state.warnings(), snapshot.pruning
    if pruned.count and period.start < pruned.arrival:
        found.append(
            f"repeated reports from before age {describe_age(pruned.arrival)} are past the retention, so the"
            " risk up to then may be overstated"
        )
    used = {snapshot.journal.model_hash_at(age) for age in (period.start, period.end)}
    if used - {None, snapshot.tree.hash}:
        found.append("this is worked out with today's model, and another was in use during the period")
    return found


@router.get("/plants/{plant}/profile", response_model=RiskProfile)
async def get_profile(
    request: ThePlantRequest,
    start: From = None,
    end: Annotated[str | None, Query(alias="to", description="By default 28 days ahead.")] = None,
    modes: Modes = None,
) -> Response:
    """Risk against time: as it was run up to now, and from now on with the work that is planned."""

    def answer(snapshot: PlantSnapshot) -> RiskProfile:
        now, origin, forecast, tree = snapshot.age, snapshot.origin, snapshot.state.forecast, snapshot.tree
        first = max(0.0, now - USUAL) if start is None else age_at('"from"', start, origin, UTC)
        period = Period(first, now + AHEAD if end is None else age_at('"to"', end, origin, UTC), origin)
        names, check, past, gaps = chosen_modes(snapshot, modes), time_limit(SECONDS), {}, []
        if first < now:
            gone = Period(first, min(now, period.end), origin)
            events = in_order(_standing(snapshot, check), forecast, gone.end)
            past, gaps = past_profiles(forecast, events, names, gone, check), gaps_in(snapshot.journal, gone)
        found, ahead = {}, (to_ticks(max(first, now)), to_ticks(period.end))
        for name in names:
            check(name)
            tolerable, is_frequency = tree.modes[name].tolerable, initiators_below(forecast.compiled, name)
            curve = risk_curve(forecast, name, to_ticks(now))
            found[name] = ModeProfile(
                measure="frequency_per_year" if is_frequency else "probability",
                bands=bands_of(tree, name).model_dump(),
                tolerable_per_year=tolerable * YEAR if tolerable and is_frequency else None,
                past=series_of(past[name]) if past else None,
                planned=series_of(curve.profile(*ahead)) if ahead[0] < ahead[1] else None,
            )
        jobs = [job for job in listed_jobs(snapshot, first) if job.start.age_s < period.end]
        dates = period.date(now), period.date(first), period.date(period.end)
        return RiskProfile(*dates, snapshot.state.revision, gaps, jobs, found)

    await request.answer(request.worker.flush())
    return await request.compute(answer, costly=True)
