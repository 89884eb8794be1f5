"""The route for a plant's bound signals."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from riskmon.monitor.signals.reports import ShownState, SignalReport
from riskmon.service.http.context import Limit, Offset, Page, ThePlantRequest, json_response

router = APIRouter(tags=["signals"])


@router.get("/plants/{plant}/signals", response_model=Page[SignalReport])
async def list_signals(
    request: ThePlantRequest,
    state: ShownState | None = None,
    search: Annotated[str, Query(max_length=1000, description="A part of its name or of its subject's")] = "",
    limit: Limit = 100,
    offset: Offset = 0,
) -> Response:
    """Each signal's last value, age and state. The unknown come first, then the faulty."""
    found = request.worker.signals(request.id, state, search, slice(offset, offset + limit))
    return json_response(Page(*await request.answer(found)))
