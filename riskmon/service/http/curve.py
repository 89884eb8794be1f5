"""The route that gives a mode's probability as points to draw.

An assessment's episodes may stray by 1 % of the curve's highest value. That hides what happens at
1e-6 or within the next hour, so a chart asks for exact values over the period that it shows.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response

from riskmon.engine.ticks import SECOND, to_ticks
from riskmon.model.errors import InputError
from riskmon.monitor.plant import age_of
from riskmon.service.http.context import ThePlantRequest, chosen_modes
from riskmon.service.worker import PlantSnapshot

EVEN_POINTS = 400

router = APIRouter(tags=["risk"])


@dataclass
class Points:
    """Each is exact, or an upper bound where the assessment has `bounds`. A jump has one on each side."""

    mode: str
    revision: int
    ages_s: list[float]
    p: list[float]


@router.get("/plants/{plant}/curve", response_model=Points)
async def get_curve(
    request: ThePlantRequest,
    mode: str,
    end: Annotated[str, Query(alias="to", description="An age or a time.")],
    start: Annotated[str | None, Query(alias="from", description="By default now.")] = None,
) -> Response:
    """A mode's probability over a period, by today's evidence. The points stop where `fpe_until` does."""

    def work(snapshot: PlantSnapshot) -> Points:
        name, forecast, now = (
            chosen_modes(snapshot, [mode])[0],
            snapshot.state.forecast,
            to_ticks(snapshot.age),
        )
        first = now if start is None else to_ticks(age_of(start, snapshot.origin))
        curve = forecast.curve(name, now)
        last = min(
            to_ticks(age_of(end, snapshot.origin)), curve.worked_out_until(now + forecast.compiled.horizon)
        )
        if last <= first:
            raise InputError('"from" must be before "to", and within the horizon')
        curve = curve.exact_on(first, last)
        starts = curve.steps(first, last)[0][0]
        even = np.linspace(first, last, EVEN_POINTS).round()
        times = np.unique(np.concatenate([even, starts, starts[1:] - np.maximum(1, np.spacing(starts[1:]))]))
        return Points(
            name, snapshot.state.revision, (times / SECOND).tolist(), curve.chances(times)[0].tolist()
        )

    return await request.compute(work)
