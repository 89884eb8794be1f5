"""Routes for load sharing: measurements in, advice out."""

from fastapi import APIRouter, HTTPException, Response

from riskmon.control.advice import Advice
from riskmon.formats.event_files import decode_payload
from riskmon.model.errors import EventError
from riskmon.model.measurements import MeasurementPayload
from riskmon.service.http.context import PlantRequest, TheSite, documented_body
from riskmon.service.worker.load_sharing import LoadSharing, no_control

router = APIRouter(tags=["load sharing"])


def _load_sharing(site: PlantRequest) -> LoadSharing:
    """On the worker's thread."""
    if (load_sharing := site.station.load_sharing) is None:
        raise HTTPException(404, no_control(site.id))
    site.leader.worker.scheduler.read_clock(site.station)
    return load_sharing


def _current(site: PlantRequest) -> Response:
    load_sharing = _load_sharing(site)
    site.leader.worker.scheduler.advise(site.station)
    return Response(load_sharing.payload, media_type="application/json")


@router.get("/plants/{plant}/control", response_model=Advice)
async def get_advice(site: TheSite) -> Response:
    """The load-sharing advice that holds at this moment."""
    return await site.leader.ask(lambda: _current(site))


@router.post(
    "/plants/{plant}/measurements",
    response_model=Advice,
    openapi_extra=documented_body(MeasurementPayload.model_json_schema()),
)
async def post_measurement(site: TheSite) -> Response:
    """Measured states, and optionally a forecast of the demands. The answer is the new advice."""
    try:
        data = decode_payload(site.request.state.body)
    except EventError as error:
        raise HTTPException(400, str(error)) from None

    def take() -> Response:
        load_sharing = _load_sharing(site)
        if (measurement := load_sharing.check(data)) is not None:
            load_sharing.measure(measurement)
        return _current(site)

    return await site.leader.ask(take)
