"""Routes for load sharing: measurements in, advice out."""

from fastapi import APIRouter, HTTPException, Response

from riskmon.control.advice import Advice
from riskmon.formats.event_files import decode_payload
from riskmon.model.errors import EventError
from riskmon.model.measurements import MeasurementPayload
from riskmon.service.http.context import ThePlantRequest, documented_body

router = APIRouter(tags=["load sharing"])


@router.get("/plants/{plant}/control", response_model=Advice)
async def get_advice(request: ThePlantRequest) -> Response:
    """The load-sharing advice that holds at this moment."""
    return Response(await request.answer(request.worker.advice(request.id)), media_type="application/json")


@router.post(
    "/plants/{plant}/measurements",
    response_model=Advice,
    openapi_extra=documented_body(MeasurementPayload.model_json_schema()),
)
async def post_measurement(request: ThePlantRequest) -> Response:
    """Measured states, and optionally a forecast of the demands. The answer is the new advice."""
    try:
        data = decode_payload(request.http.state.body)
    except EventError as error:
        raise HTTPException(400, str(error)) from None
    advice = await request.answer(request.worker.measure(request.id, data))
    return Response(advice, media_type="application/json")
