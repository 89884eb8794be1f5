"""Routes for a plant's alarms."""

from collections.abc import Callable
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, HTTPException, Response
from pydantic import AliasChoices, Field

from riskmon.model.errors import InputError, unknown
from riskmon.model.events import Label
from riskmon.model.fields import Duration, Section, Text, as_name
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.lifecycle import Alarm
from riskmon.monitor.messages import LEVELS, AlarmReport
from riskmon.service.http.context import (
    Limit,
    Offset,
    Page,
    PlantRequest,
    TheSite,
    body_of,
    documented_body,
    json_response,
    parse_body,
)
from riskmon.service.store.database import StoreUnavailable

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
async def list_alarms(site: TheSite, all: bool = False) -> Response:
    """The alarms that need attention, the gravest first. With `all`, those back to normal too."""

    def reports() -> list[AlarmReport]:
        alarms = site.station.monitor.alarms
        return [alarms.report(alarm) for alarm in alarms.by_id.values() if all or alarm.state != "normal"]

    found = sorted(await site.leader.ask(reports), key=lambda report: -LEVELS.index(report.level))
    return json_response(Page(len(found), found))


@router.get("/plants/{plant}/alarm-log", response_model=Page[AlarmReport])
async def list_alarm_changes(site: TheSite, limit: Limit = 100, offset: Offset = 0) -> Response:
    """Every change of every alarm, with who made it, the newest first."""

    def read() -> Page[Any]:
        total, reports = site.station.journal.alarm_log(limit, offset)
        return Page(total, list(map(orjson.Fragment, reports)))

    return await site.read(read)


@router.post(
    "/plants/{plant}/alarms/{alarm}/ack",
    response_model=AlarmReport,
    openapi_extra=documented_body(Acknowledgement.model_json_schema()),
)
async def acknowledge(site: TheSite, alarm: str) -> Response:
    """Say that a person has seen it."""
    asked = parse_body(body_of(site.request), Acknowledgement)
    return await _operate(
        site, alarm, asked, lambda a, age, by: a.acknowledge(age, by, asked.comment, asked.sequence)
    )


@router.post(
    "/plants/{plant}/alarms/{alarm}/shelve",
    response_model=AlarmReport,
    openapi_extra=documented_body(Shelving.model_json_schema()),
)
async def shelve(site: TheSite, alarm: str) -> Response:
    """Set it aside for a time. A rise in level brings it back at once."""
    asked = parse_body(body_of(site.request), Shelving)
    if asked.duration > (longest := site.station.monitor.rules.max_shelve):
        raise InputError(
            f"an alarm can be shelved for {describe_duration(longest)} at most (alarms.max_shelve)"
        )
    return await _operate(
        site, alarm, asked, lambda a, age, by: a.shelve(age, asked.duration, by, asked.comment)
    )


async def _operate(
    site: PlantRequest, id: str, asked: _Signed, operation: Callable[[Alarm, float, str], bool]
) -> Response:
    worker, id = site.leader.worker, as_name(id)
    by = f"{asked.by} ({site.sender})" if asked.by and site.request.state.user else asked.by or site.sender

    def operate() -> AlarmReport:
        station = site.station
        alarms, age = station.monitor.alarms, worker.scheduler.read_clock(station)
        if id not in alarms.by_id:
            raise HTTPException(404, unknown("alarm", id, alarms.by_id))
        if worker.store_error is None:
            report = alarms.operate(id, lambda alarm: operation(alarm, age, by), worker.scheduler.out)
            worker.scheduler.changed(station)
            worker.release()
        if worker.store_error is not None:
            raise StoreUnavailable(worker.store_error)
        return report

    return json_response(await site.leader.ask(operate))
