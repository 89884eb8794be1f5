"""Routes about the daemon itself."""

from dataclasses import asdict, dataclass

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from riskmon.service.daemon import Status
from riskmon.service.http.context import TheDaemon, json_response
from riskmon.service.mqtt.asyncapi import asyncapi_document
from riskmon.service.settings import Role
from riskmon.service.threads import off_loop

router = APIRouter(tags=["daemon"])


@dataclass
class Session(Status):
    user: str | None
    """Null where the daemon has no tokens."""
    user_role: Role


@dataclass
class Reloaded:
    notices: list[str]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def is_alive(daemon: TheDaemon) -> Response:
    """503 if a restart would help."""
    return json_response({"alive": not daemon.is_hung}, 503 if daemon.is_hung else 200)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def is_ready(daemon: TheDaemon) -> Response:
    """503 unless this daemon is active, and takes events in from the broker."""
    status = daemon.status()
    # It needs no token, so it names no host or file.
    problems = [problem.partition(": ")[0] for problem in status.problems]
    return json_response(
        {"ready": status.ready, "role": status.role, "problems": problems}, 200 if status.ready else 503
    )


@router.get("/metrics", response_class=Response)
async def get_metrics(daemon: TheDaemon) -> Response:
    """For Prometheus."""
    return Response(await off_loop(generate_latest, daemon.metrics.registry), media_type=CONTENT_TYPE_LATEST)


@router.get("/asyncapi.json")
async def get_asyncapi(daemon: TheDaemon) -> Response:
    """The MQTT topics and their payloads."""
    return json_response(await off_loop(asyncapi_document, daemon.config.settings.mqtt.prefix))


@router.get("/api/v1/status", response_model=Session)
async def get_status(daemon: TheDaemon, request: Request) -> Response:
    """The daemon's health, and who the caller is."""
    user = request.state.user
    return json_response(
        Session(
            **asdict(daemon.status()), user=user and user.name, user_role=user.role if user else "operator"
        )
    )


@router.post("/api/v1/reload", response_model=Reloaded)
async def reload(daemon: TheDaemon) -> Response:
    """Read the config and the models again. If one is refused, the old ones run on."""
    return json_response(Reloaded(await daemon.reload()))
