"""Routes that read a plant's risk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Query, Response

from riskmon.engine.analysis import Analysis, BowTies, Restoration, analyze, bow_ties, restoration
from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Assessment, Date
from riskmon.engine.ticks import to_ticks
from riskmon.engine.uncertainty.sampling import DEFAULT_TRIALS, Sampling
from riskmon.model.errors import LimitError
from riskmon.model.fields import Section
from riskmon.monitor.messages import Summary
from riskmon.monitor.plant import age_of, assessment_of
from riskmon.monitor.standing import Moment, Standing
from riskmon.monitor.structure_view import structure_views
from riskmon.monitor.what_if import checks_so_far
from riskmon.service.http.context import (
    Modes,
    Page,
    TheLeader,
    ThePlantRequest,
    chosen_modes,
    json_response,
    within_time,
)
from riskmon.service.http.long_answers import long_answer
from riskmon.service.worker import PlantSnapshot

router = APIRouter(tags=["risk"])


@dataclass
class Probabilities:
    at: Date
    revision: int
    modes: dict[str, float | None]
    """Null for a mode that has no exact diagram."""


def _plain(section: Section) -> dict[str, Any]:
    return section.model_dump(mode="json", by_alias=True, exclude_defaults=True, warnings=False)


def assess(snapshot: PlantSnapshot, modes: list[str] | None) -> Assessment:
    state, id = snapshot.state, snapshot.id
    found = assessment_of(
        state.forecast,
        within_time(chosen_modes(snapshot, modes)),
        snapshot.age,
        snapshot.origin,
        id,
        state.revision,
    )
    found.warnings += state.warnings()
    return found


@router.get("/plants", response_model=Page[Summary])
async def list_plants(leader: TheLeader) -> Response:
    """Each plant's summary."""
    found = [
        orjson.Fragment(payload)
        for topic, payload in leader.retained.payloads.items()
        if topic.kind == "summary"
    ]
    return json_response(Page(len(found), found))


@router.get("/plants/{plant}", response_model=Assessment)
async def get_assessment(request: ThePlantRequest, modes: Modes = None) -> Response:
    """The assessment at this moment."""
    return await request.compute(lambda snapshot: assess(snapshot, modes))


@router.get("/plants/{plant}/model")
async def get_model(request: ThePlantRequest) -> Response:
    """The model in the form of its YAML, and under `resolved` what riskmon derives from it."""
    tree = request.plant.tree

    def describe() -> dict[str, Any]:
        common = {
            name: _plain(mode) for name, mode in tree.modes.items() if mode is not tree.model.modes.get(name)
        }
        resolved = {"model_hash": tree.hash, "monitored": tree.monitored, "common_cause_modes": common}
        return {"format": 1, **_plain(tree.model), "resolved": resolved}

    return await request.read(describe)


@router.get("/plants/{plant}/evidence", response_model=Standing)
async def get_evidence(request: ThePlantRequest) -> Response:
    """What stands: faults, symptoms, outages, circumstances, actions, and the proof tests that are due."""

    def standing(snapshot: PlantSnapshot) -> Standing:
        return Moment(snapshot.state.forecast, snapshot.age, snapshot.origin).standing(
            snapshot.state.revision
        )

    return await request.compute(standing, assesses=False)


@router.get("/plants/{plant}/probabilities", response_model=Probabilities)
async def get_probabilities(
    request: ThePlantRequest,
    modes: Modes = None,
    at: Annotated[str | None, Query(description="An age or a time.")] = None,
) -> Response:
    """The probabilities of any modes, now or as forecast for another moment."""

    def work(snapshot: PlantSnapshot) -> Probabilities:
        age = snapshot.age if at is None else age_of(at, snapshot.origin)
        state = snapshot.state

        @cache
        def seen_from_then() -> Forecast:
            return state.supposing(
                checks_so_far(state.forecast.evidence, snapshot.age), snapshot.journal.reread
            )

        def probability(mode: str) -> float | None:
            try:
                curve = state.forecast.curve(mode, to_ticks(snapshot.age))
                if to_ticks(age) >= curve.known_until:  # Periodic tests are laid out only so far.
                    curve = seen_from_then().curve(mode, to_ticks(age))
            except LimitError:
                return None
            return curve.at(to_ticks(age)) if curve.program.diagram.exact else None

        found = {mode: probability(mode) for mode in within_time(chosen_modes(snapshot, modes))}
        return Probabilities(date_at(snapshot.origin, age), snapshot.state.revision, found)

    return await request.compute(work)


@router.get("/plants/{plant}/analysis", response_model=Analysis)
async def get_analysis(
    request: ThePlantRequest,
    modes: Modes = None,
    uncertainty: bool = False,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
) -> Response:
    """Cut sets, importances and the restoration ranking, under the current evidence.

    With `uncertainty`, also the spread of each mode's figures over so many `trials`. A client that accepts
    text/event-stream is then sent the progress first.
    """
    sampling = Sampling(trials, seed) if uncertainty else None

    def work(snapshot: PlantSnapshot, progress: Callable[[str], None] | None = None) -> str:
        chosen, state = within_time(chosen_modes(snapshot, modes)), snapshot.state
        about = snapshot.age, snapshot.origin, request.id, state.revision
        return analyze(state.forecast, chosen, *about, progress, sampling).to_json()

    if sampling:
        chosen_modes(request.plant, modes)  # An unknown mode is refused before any stream begins.
        return await long_answer(request, work)
    return await request.compute(
        lambda snapshot: Response(work(snapshot), media_type="application/json"), costly=True
    )


@router.get("/plants/{plant}/barriers", response_model=BowTies)
async def get_barriers(request: ThePlantRequest, modes: Modes = None) -> Response:
    """Each hazard's scenarios and consequences, and the state of every barrier on them."""

    def work(snapshot: PlantSnapshot) -> BowTies:
        chosen, state = within_time(chosen_modes(snapshot, modes)), snapshot.state
        return bow_ties(state.forecast, chosen, snapshot.age, snapshot.origin, request.id, state.revision)

    return await request.compute(work)


@router.get("/plants/{plant}/restoration", response_model=Page[Restoration])
async def get_restoration(request: ThePlantRequest, mode: str) -> Response:
    """Of the faults now present, the repairs that lower a mode's risk most."""

    def work(snapshot: PlantSnapshot) -> Page[Restoration]:
        found = restoration(snapshot.state.forecast, chosen_modes(snapshot, [mode])[0], snapshot.age)
        return Page(len(found), found)

    return await request.compute(work)


@router.get("/plants/{plant}/structures")
async def get_structures(request: ThePlantRequest) -> Response:
    """Each structure's graph, with the probability that each edge is lost."""
    return await request.compute(lambda snapshot: structure_views(snapshot.state.forecast, snapshot.age))
