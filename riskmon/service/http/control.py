"""Routes for load sharing: measurements in, advice out."""

from fastapi import APIRouter, HTTPException, Response

from riskmon.control.advice import Advice
from riskmon.formats.event_files import decode_payload
from riskmon.model.errors import EventError
from riskmon.model.measurements import MeasurementPayload
from riskmon.service.advice import Advising, no_control
from riskmon.service.http.context import Site, TheSite, documented_body

router = APIRouter(tags=["load sharing"])


def _advising(site: Site) -> Advising:
    """On the core's thread."""
    if (advising := site.station.advising) is None:
        raise HTTPException(404, no_control(site.id))
    site.term.core.schedule.read_clock(site.station)
    return advising


def _current(site: Site) -> Response:
    advising = _advising(site)
    site.term.core.schedule.advise(site.station)
    return Response(advising.payload, media_type="application/json")


@router.get("/plants/{plant}/control", response_model=Advice)
async def get_advice(site: TheSite) -> Response:
    """The load-sharing advice that holds at this moment."""
    return await site.term.ask(lambda: _current(site))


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
        advising = _advising(site)
        if (measurement := advising.check(data)) is not None:
            advising.measure(measurement)
        return _current(site)

    return await site.term.ask(take)
