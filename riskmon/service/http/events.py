"""Routes for the journal: posting to it, reading it, and the risk as it was known at a past moment."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, HTTPException, Query, Response

from riskmon.engine.assessment import warnings_of
from riskmon.engine.observations.remarks import set_aside
from riskmon.engine.results import Assessment
from riskmon.model.errors import EventError, InputError, unknown
from riskmon.model.event_payloads import EventPayload
from riskmon.model.events import MAX_AGE
from riskmon.model.fields import as_name
from riskmon.model.units import describe_age
from riskmon.monitor.messages import HistoryPoint, Refusal
from riskmon.monitor.plant import age_of
from riskmon.service.http.context import (
    Limit,
    Offset,
    Page,
    PlantRequest,
    ThePlantRequest,
    documented_body,
    json_response,
    within_time,
)
from riskmon.service.http.journal_entries import Journaled, journaled
from riskmon.service.http.risk import assess
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.threads import off_loop
from riskmon.service.worker import PlantSnapshot, Posted, parse_payload

router = APIRouter(tags=["events"])

MOST_REMARKS = 100
REMARKS_SECONDS = 5.0

_EVENT = EventPayload.model_json_schema()
EVENTS_SCHEMA = {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]}


@dataclass
class Taken(Posted):
    """The answer to a post: its events are in the journal."""

    warnings: list[str]
    """Where a report does not act as its sender may expect."""


@router.post("/plants/{plant}/events", response_model=Taken, openapi_extra=documented_body(EVENTS_SCHEMA))
async def post_events(request: ThePlantRequest) -> Response:
    """One event or an array: all are taken, or none. The answer comes once they are committed."""
    try:
        items = parse_payload(request.http.state.body)
    except EventError as error:
        with suppress(EventError, StoreUnavailable):  # The worker refuses it too, and logs that.
            await request.answer(request.worker.post(request.id, request.http.state.body, request.sender))
        raise HTTPException(400, str(error)) from None
    posted = await request.answer(request.worker.post(request.id, items, request.sender))
    return json_response(Taken(**vars(posted), warnings=await _remarks(request, items)))


async def _remarks(request: PlantRequest, items: list[dict[str, Any]]) -> list[str]:
    """Of events that have been taken, so no failure here may look like a refusal."""
    faults = (item for item in items if item.get("state") not in ("absent", "repaired", "unknown"))
    modes = {as_name(item["mode"]) for item in faults if item.get("mode") is not None}

    def work(snapshot: PlantSnapshot) -> list[str]:
        forecast = snapshot.resolve().state.forecast
        remarks = warnings_of(forecast, snapshot.age, modes)
        return [*remarks, *(text for _, text in set_aside(forecast))][:MOST_REMARKS]

    try:
        if not modes and not request.worker.view(request.id).has_observations:
            return []
        async with asyncio.timeout(REMARKS_SECONDS):
            return await off_loop(work, await request.answer(request.worker.snapshot(request.id)))
    except (InputError, StoreUnavailable, TimeoutError):
        return ["the events are taken, but what they come to could not be checked; read the assessment"]


@router.get("/plants/{plant}/events", response_model=Page[Journaled])
async def list_events(
    request: ThePlantRequest,
    limit: Limit = 100,
    offset: Offset = 0,
    after: Annotated[Offset, Query(description="Only those with a higher `seq`.")] = 0,
    order: Literal["oldest", "newest"] = "oldest",
) -> Response:
    """The journal, in order of arrival."""
    plant = request.plant

    def read() -> Page[Journaled]:
        entries = plant.journal.page(after, limit, offset, order == "newest", plant.revision)
        return Page(plant.revision - plant.pruning.count, [journaled(entry, plant) for entry in entries])

    return await request.read(read)


@router.get("/plants/{plant}/refusals", response_model=Page[Refusal])
async def list_refusals(request: ThePlantRequest, limit: Limit = 100, offset: Offset = 0) -> Response:
    """The last 100 events and signals that were refused, the newest first."""

    def read() -> Page[Any]:
        found = request.plant.journal.refusals()
        return Page(len(found), found[offset : offset + limit])

    return await request.read(read)


Moment = Annotated[str | None, Query(description="An age or a time.")]


@router.get("/plants/{plant}/history", response_model=Page[HistoryPoint] | Assessment)
async def get_history(
    request: ThePlantRequest,
    mode: str | None = None,
    start: Annotated[Moment, Query(alias="from")] = None,
    end: Annotated[Moment, Query(alias="to")] = None,
    at: Moment = None,
    limit: Limit = 1000,
    offset: Offset = 0,
) -> Response:
    """The figures as they were published. With `at`: the whole assessment, from the events
    received by then."""
    if at is not None:
        return await request.compute(
            lambda snapshot: _as_known(snapshot, age_of(at, snapshot.origin), mode), costly=True
        )
    plant = request.plant
    origin, mode = plant.origin, mode and as_name(mode)
    if mode and not mode.isprintable():  # any other name may be that of a mode that has been removed
        raise HTTPException(404, unknown("mode", mode, ()))
    ages = age_of(start, origin) if start else 0.0, age_of(end, origin) if end else MAX_AGE
    await request.answer(request.worker.flush())

    def read() -> Page[Any]:
        total, points = plant.journal.history(mode, *ages, limit, offset)
        return Page(total, list(map(orjson.Fragment, points)))

    return await request.read(read)


def _as_known(snapshot: PlantSnapshot, age: float, mode: str | None) -> Assessment:
    journal, pruned = snapshot.journal, snapshot.pruning
    if age > snapshot.age:
        raise InputError('"at" is in the future; what-if looks ahead')
    if pruned.count and age < pruned.arrival:
        raise InputError(
            f"the journal is whole only from age {describe_age(pruned.arrival)} on: see the retention"
        )
    state = snapshot.state.as_known_before(age)
    for entry in within_time(
        takewhile(lambda e: e.arrival <= age, journal.entries(state.revision, snapshot.state.revision))
    ):
        state.take(entry.event)
    state.resolve_late_events(journal.reread)
    found = assess(replace(snapshot, state=state, age=age), [mode] if mode else None)
    if (used := journal.model_hash_at(age)) not in (None, found.model_hash):
        found.warnings.append(f"this is worked out with today's model; the one in use then was {used}")
    return found
