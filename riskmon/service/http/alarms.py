"""Routes for a plant's alarms."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Response
from pydantic import AliasChoices, Field

from riskmon.model.errors import InputError
from riskmon.model.event_payloads import Label
from riskmon.model.fields import Duration, Section, Text, as_name
from riskmon.model.units import describe_duration
from riskmon.monitor.messages import LEVELS, AlarmReport
from riskmon.service.http.context import (
    Limit,
    Offset,
    Page,
    PlantRequest,
    ThePlantRequest,
    body_of,
    documented_body,
    json_response,
    parse_body,
)

router = APIRouter(tags=["alarms"])


class _Signed(Section):
    by: Label | None = None
    """The person's name. The token's own name is recorded with it."""
    comment: Annotated[Text, Field(max_length=2000)] | None = None


class Acknowledgement(_Signed):
    sequence: Annotated[int, Field(ge=0)] | None = None
    """The alarm's sequence as the operator saw it. If it has risen since, the answer is 409."""


class Shelving(_Signed):
    duration: Duration = Field(validation_alias=AliasChoices("for", "duration"))
    """0 takes the alarm off the shelf."""


@router.get("/plants/{plant}/alarms", response_model=Page[AlarmReport])
async def list_alarms(request: ThePlantRequest, all: bool = False) -> Response:
    """The alarms that need attention, the gravest first. With `all`, those back to normal too."""

    reports = await request.answer(request.worker.alarms(request.id))
    found = [report for report in reports if all or report.state != "normal"]
    found.sort(key=lambda report: -LEVELS.index(report.level))
    return json_response(Page(len(found), found))


@router.get("/plants/{plant}/alarm-log", response_model=Page[AlarmReport])
async def list_alarm_changes(request: ThePlantRequest, limit: Limit = 100, offset: Offset = 0) -> Response:
    """Every change of every alarm, with who made it, the newest first."""

    def read() -> Page[Any]:
        total, reports = request.plant.journal.alarm_log(limit, offset)
        return Page(total, list(map(orjson.Fragment, reports)))

    return await request.read(read)


@router.post(
    "/plants/{plant}/alarms/{alarm}/ack",
    response_model=AlarmReport,
    openapi_extra=documented_body(Acknowledgement.model_json_schema()),
)
async def acknowledge(request: ThePlantRequest, alarm: str) -> Response:
    """Say that a person has seen it."""
    asked = parse_body(body_of(request.http), Acknowledgement)
    by = _signature(request, asked)
    done = request.worker.acknowledge(request.id, as_name(alarm), by, asked.comment, asked.sequence)
    return json_response(await request.answer(done))


@router.post(
    "/plants/{plant}/alarms/{alarm}/shelve",
    response_model=AlarmReport,
    openapi_extra=documented_body(Shelving.model_json_schema()),
)
async def shelve(request: ThePlantRequest, alarm: str) -> Response:
    """Set it aside for a time. A rise in level brings it back at once."""
    asked = parse_body(body_of(request.http), Shelving)
    if asked.duration > (longest := request.plant.rules.max_shelve):
        raise InputError(
            f"an alarm can be shelved for {describe_duration(longest)} at most (alarms.max_shelve)"
        )
    by = _signature(request, asked)
    done = request.worker.shelve(request.id, as_name(alarm), asked.duration, by, asked.comment)
    return json_response(await request.answer(done))


def _signature(request: PlantRequest, asked: _Signed) -> str:
    if asked.by and request.http.state.user:
        return f"{asked.by} ({request.sender})"
    return asked.by or request.sender
