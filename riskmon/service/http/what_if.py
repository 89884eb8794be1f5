"""The route that tries events out, and changes nothing."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Assessment
from riskmon.model.errors import EventError, LimitError
from riskmon.model.event_payloads import STATES_OF
from riskmon.model.events import Event
from riskmon.model.fields import Reference, Section, Text
from riskmon.monitor.plant import age_of, assessment_of
from riskmon.monitor.what_if import TAKING_OUT, WhatIf, as_planned, caveats, checks_so_far, outages
from riskmon.service.http.context import (
    ThePlantRequest,
    body_of,
    chosen_modes,
    documented_body,
    parse_body,
    within_time,
)
from riskmon.service.http.events import EVENTS_SCHEMA
from riskmon.service.worker import PlantSnapshot

MOST_SUPPOSED = 1000
MOST_OUTAGES = 20
SUBJECT_KEYS = (*STATES_OF, "retract")

router = APIRouter(tags=["risk"])


class Supposition(Section):
    events: list[Any] = Field([], json_schema_extra=EVENTS_SCHEMA["anyOf"][1])
    """At any time; by default now."""
    at: Text | None = None
    """The moment to look from; by default now."""
    modes: list[Reference] | None = None
    """By default the monitored ones."""


@router.post(
    "/plants/{plant}/what-if",
    response_model=WhatIf,
    openapi_extra=documented_body(Supposition.model_json_schema()),
)
async def try_out(request: ThePlantRequest) -> Response:
    """The assessment with supposed events, beside the one without. The body may be just the events."""
    data = body_of(request.http)
    if isinstance(data, list) or (isinstance(data, dict) and not data.keys().isdisjoint(SUBJECT_KEYS)):
        data = {"events": data if isinstance(data, list) else [data]}
    asked = parse_body(data, Supposition)
    if len(asked.events) > MOST_SUPPOSED:
        raise LimitError(f"{len(asked.events):,} events are supposed; the limit is {MOST_SUPPOSED:,}")
    return await request.compute(lambda snapshot: _what_if(snapshot, asked), costly=True)


def _what_if(snapshot: PlantSnapshot, asked: Supposition) -> WhatIf:
    state, origin, events = snapshot.state, snapshot.origin, []
    age = snapshot.age if asked.at is None else age_of(asked.at, origin)
    for number, item in enumerate(asked.events, 1):
        try:
            events.append(snapshot.check_supposed(item))
        except EventError as error:
            raise EventError(f"event {number}: {error}") from None
    if len({event.subject for event in events if event.kind in TAKING_OUT}) > MOST_OUTAGES:
        raise LimitError(f"more than {MOST_OUTAGES} modes are supposed present or out of service")
    budget, state = within_time(iter(int, 1)), state.readable_from(age)

    def supposing(some: Sequence[Event]) -> Forecast:
        next(budget)
        return state.supposing(some, snapshot.journal.reread)

    def assess(some: Sequence[Event], revision: int) -> Assessment:
        modes = (mode for mode, _ in zip(chosen_modes(snapshot, asked.modes), budget, strict=False))
        return assessment_of(supposing([*so_far, *some]), modes, age, origin, snapshot.id, revision)

    evidence = state.forecast.evidence
    so_far = checks_so_far(evidence, snapshot.age) if age > snapshot.age else []
    planned = as_planned(evidence, events, snapshot.age)
    current, supposed = assess([], state.revision), assess(planned, state.revision + len(events))
    supposed.warnings += caveats(state.forecast, planned, snapshot.age)
    return WhatIf(1, current, supposed, outages(supposing, planned, min(age, snapshot.age), origin))
