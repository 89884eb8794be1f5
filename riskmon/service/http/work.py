"""Routes for the plan of work. A change of the plan is a post of outages and retractions, all or none."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import Field, StrictBool, model_validator

from riskmon.engine.assessment import date_at
from riskmon.engine.results import Date
from riskmon.formats.work.reader import WorkOptions, parse_work
from riskmon.model.errors import EventError, InputError, quoted, unknown
from riskmon.model.event_payloads import Label, Moment
from riskmon.model.events import MAX_AGE
from riskmon.model.fields import Duration, Reference, Section
from riskmon.model.work import LONGEST_PLAN, MOST_MODES, Job
from riskmon.monitor.plant import age_of
from riskmon.monitor.work.changes import Change, NoSuchJob, PlanEditor, State, kept_jobs
from riskmon.monitor.work.evaluation import Evaluator
from riskmon.monitor.work.results import Schedule, Window
from riskmon.service.http.context import (
    Modes,
    PlantRequest,
    ThePlantRequest,
    body_of,
    chosen_modes,
    documented_body,
    json_response,
    parse_body,
    time_limit,
)
from riskmon.service.worker import PlantSnapshot

router = APIRouter(prefix="/plants/{plant}/work", tags=["work"])

Edit = Callable[[PlanEditor, PlantSnapshot], None]

_FILE = {
    "requestBody": {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
}


@dataclass
class ListedJob:
    id: str
    title: str | None
    modes: list[str]
    start: Date
    end: Date | None
    """Null for an outage with no planned end."""
    window: Window | None
    confirm: bool
    state: State
    source: str | None
    """"plan of work" if it came with an export, so that the next export may take it away."""


@dataclass
class Plan:
    now: Date
    revision: int
    jobs: list[ListedJob]


@dataclass
class PlanChanged:
    """The ids of the jobs that a request has touched. Its events are in the journal."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    notices: list[str]
    revision: int


@dataclass
class ExportPreview:
    """The ids of the jobs that an export would touch, and the plan as it would then be."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    risk: Schedule


class Closing(Section):
    id: Annotated[Label, Field(min_length=1)]

    def edit(self, editor: PlanEditor, plant: PlantSnapshot) -> None:
        editor.close(self.id)


class Moving(Closing):
    start: Moment = None
    """An age or a time."""
    end: Moment = None
    duration: Duration | None = None
    """Instead of `end`."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.end is not None and self.duration is not None:
            raise ValueError('give an "end" or a "duration", not both')
        if self.duration == 0:
            raise ValueError('"duration" must be more than 0')
        return self

    def edit(self, editor: PlanEditor, plant: PlantSnapshot) -> None:
        editor.move(self.id, _age(self.start, plant), _age(self.end, plant), self.duration)


class Adding(Moving):
    modes: Annotated[list[Reference], Field(min_length=1, max_length=MOST_MODES)]
    title: Label | None = None
    earliest_start: Moment = None
    latest_end: Moment = None
    confirm: StrictBool = False
    """The modes stay out past the end, until the job is closed."""

    def edit(self, editor: PlanEditor, plant: PlantSnapshot) -> None:
        for mode in self.modes:
            if mode not in plant.tree.modes:
                raise InputError(unknown("mode", mode, plant.tree.modes))
        start, end = _age(self.start, plant), _age(self.end, plant)
        start = plant.age if start is None else start
        end = round(start + (self.duration or 0.0), 6) if end is None else end
        if not start < end <= start + LONGEST_PLAN:
            raise InputError('give a "duration", or an "end" after the start, of at most 20 years')
        first, last = _age(self.earliest_start, plant), _age(self.latest_end, plant)
        window = (start if first is None else first, end if last is None else last)
        if window[1] - window[0] < end - start:
            raise InputError("the window is shorter than the job")
        job = Job(
            self.id, tuple(dict.fromkeys(self.modes)), start, end, None, self.title or None, self.confirm
        )
        editor.add(job if window == (start, end) else replace(job, window=window))


class Preview(Section):
    """Changes to try, each of another job. With none, the plan as it stands."""

    add: Adding | None = None
    move: Moving | None = None
    close: Closing | None = None
    modes: list[Reference] | None = None
    """By default the monitored ones."""


def _age(moment: Any, plant: PlantSnapshot) -> float | None:
    return None if moment is None else age_of(moment, plant.origin)


def listed_jobs(plant: PlantSnapshot, since: float) -> list[ListedJob]:
    """The jobs that were not over at an age."""
    found = []
    for kept in kept_jobs(plant.state.forecast.evidence, plant.age):
        job, state = kept.job, kept.state(plant.age)
        if state != "done" or job.end > since:
            start, end = date_at(plant.origin, job.start), date_at(plant.origin, job.end)
            window = (
                None if job.window is None else Window(*(date_at(plant.origin, age) for age in job.window))
            )
            known_end = end if job.end < MAX_AGE else None
            found.append(
                ListedJob(
                    job.id,
                    job.title,
                    list(job.modes),
                    start,
                    known_end,
                    window,
                    job.confirm,
                    state,
                    kept.source,
                )
            )
    return found


@router.get("", response_model=Plan)
async def list_work(
    request: ThePlantRequest, done: Annotated[bool, Query(description="Those that are over, too.")] = False
) -> Response:
    """The jobs, by start. An outage that was posted as a plain event is listed as one."""

    def plan(plant: PlantSnapshot) -> Plan:
        jobs = listed_jobs(plant, 0.0 if done else plant.age)
        return Plan(date_at(plant.origin, plant.age), plant.state.revision, jobs)

    return await request.compute(plan)


async def _read_export(
    request: ThePlantRequest,
    name: Annotated[str, Query(max_length=200, description="The file's name, for messages.")] = "export",
    timezone: str | None = None,
    dates: Annotated[str | None, Query(description='"dmy" or "mdy".')] = None,
    duration_unit: str | None = None,
    sheet: str | None = None,
    column: Annotated[list[str] | None, Query(description="ROLE=HEADING")] = None,
    confirm: Annotated[
        bool, Query(description="Each job stays out until it is closed, or listed as done.")
    ] = False,
) -> Edit:
    """The edit that puts the request's file in place of the last export."""
    options, view = WorkOptions.parse(timezone, dates, duration_unit, sheet, column or ()), request.plant
    export = await request.http.app.state.costly.run(
        lambda: parse_work(request.http.state.body, quoted(name, 200)[1:-1], view.tree, view.origin, options)
    )

    def edit(editor: PlanEditor, plant: PlantSnapshot) -> None:
        editor.change.notices += export.notices
        editor.replace_plan(replace(job, confirm=confirm or job.confirm) for job in export.jobs)

    return edit


TheExport = Annotated[Edit, Depends(_read_export)]


@router.put("", response_model=PlanChanged, openapi_extra=_FILE)
async def replace_work(request: ThePlantRequest, export: TheExport) -> Response:
    """Take a planner's export, CSV or XLSX, in place of the last. Work that has been done stays on record."""
    return await _commit(request, export)


@router.put("/what-if", response_model=ExportPreview, openapi_extra=_FILE)
async def preview_export(request: ThePlantRequest, export: TheExport, modes: Modes = None) -> Response:
    """What an export would change, and what the plan would then add. Nothing is recorded."""

    def preview(plant: PlantSnapshot) -> ExportPreview:
        change = _change(plant, export)
        return ExportPreview(change.added, change.changed, change.removed, _evaluate(plant, [export], modes))

    return await request.compute(preview, costly=True)


@router.post("/add", response_model=PlanChanged, openapi_extra=documented_body(Adding.model_json_schema()))
async def add_job(request: ThePlantRequest) -> Response:
    """Add a job, by default from now on. An export leaves it alone, unless it has the same id."""
    return await _commit(request, parse_body(body_of(request.http), Adding).edit)


@router.post("/move", response_model=PlanChanged, openapi_extra=documented_body(Moving.model_json_schema()))
async def move_job(request: ThePlantRequest) -> Response:
    """Give a job another start or end. One that has begun keeps its start."""
    return await _commit(request, parse_body(body_of(request.http), Moving).edit)


@router.post("/close", response_model=PlanChanged, openapi_extra=documented_body(Closing.model_json_schema()))
async def close_job(request: ThePlantRequest) -> Response:
    """End a job now, or cancel it if it has not begun. Other outages of its modes go on."""
    return await _commit(request, parse_body(body_of(request.http), Closing).edit)


@router.get("/risk", response_model=Schedule)
async def evaluate_work(request: ThePlantRequest, modes: Modes = None) -> Response:
    """What the plan adds from now on: by hazard, by job and by overlap."""
    return await request.compute(lambda plant: _evaluate(plant, [], modes), costly=True)


@router.post("/what-if", response_model=Schedule, openapi_extra=documented_body({"type": "object"}))
async def preview_work(request: ThePlantRequest) -> Response:
    """The same, as it would be after an `add`, a `move` or a `close`, each with the body of its route."""
    asked = parse_body(body_of(request.http), Preview)
    edits = [each.edit for each in (asked.close, asked.move, asked.add) if each]
    return await request.compute(lambda plant: _evaluate(plant, edits, asked.modes), costly=True)


def _change(plant: PlantSnapshot, edit: Edit) -> Change:
    editor = PlanEditor(plant.state.forecast.evidence, plant.age)
    try:
        edit(editor, plant)
    except NoSuchJob as error:
        raise HTTPException(404, str(error)) from None
    return editor.change


async def _commit(request: PlantRequest, edit: Edit) -> Response:
    """One change at a time, so that each is worked out from the plan that the last one left."""
    changes: list[Change] = []

    def prepare(plant: PlantSnapshot) -> None:
        change = _change(plant, edit)
        for event in change.events:  # A refusal by the worker would raise a doubt about lost faults.
            try:
                plant.check_supposed(event.payload())
            except EventError as error:
                raise InputError(
                    f"the job {quoted(event.details.job and event.details.job.id)}: {error}"
                ) from None
        changes.append(change)

    editing: asyncio.Lock = request.http.app.state.editing_work
    async with editing:
        await request.compute(prepare)
        (change,), revision = changes, request.worker.view(request.id).revision
        if items := change.payloads():
            revision = (await request.answer(request.worker.post(request.id, items, request.sender))).revision
    return json_response(PlanChanged(change.added, change.changed, change.removed, change.notices, revision))


def _evaluate(plant: PlantSnapshot, edits: Sequence[Edit], modes: list[str] | None) -> Schedule:
    forecast, now, notices = plant.state.forecast, plant.age, []

    def suppose(change: Change) -> None:
        for event in change.retracted:
            forecast.withdraw(event)
        for event in change.events:
            forecast.apply(event)

    for edit in edits:
        suppose(change := _change(plant, edit))
        notices += change.notices
    # An outage whose end nobody knows belongs to the plant as it is, and not to the plan.
    ahead = [kept for kept in kept_jobs(forecast.evidence, now) if now < kept.job.end < MAX_AGE]
    suppose(_change(plant, lambda editor, _: editor.set_aside(ahead)))
    evaluator = Evaluator(forecast, now, plant.origin, plant.id, chosen_modes(plant, modes))
    found = evaluator.evaluate([kept.job for kept in ahead], time_limit())
    found.warnings[:0] = notices
    return found
