"""The FastAPI application, and uvicorn around it."""

import asyncio
import mimetypes
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import structlog
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from riskmon.model.errors import EventError, InputError
from riskmon.monitor.alarms.lifecycle import AlarmConflict
from riskmon.service.daemon import Daemon
from riskmon.service.http import (
    alarms,
    control,
    curve,
    events,
    health,
    report,
    risk,
    signals,
    stream,
    what_if,
    work,
)
from riskmon.service.http.context import RequestPool, json_response
from riskmon.service.http.guard import Guard
from riskmon.service.store.database import Deposed, StoreUnavailable
from riskmon.service.worker import NotFound

DASHBOARD = Path(__file__).parents[1] / "dashboard"

log = structlog.get_logger()


async def _answer_error(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        found = [f"{each['loc'][-1]}: {each['msg']}" for each in error.errors()]
        return json_response({"detail": "; ".join(found[:5])}, 422)
    if not isinstance(error, InputError):
        return json_response({"detail": f"unavailable: {error or 'the daemon does not answer'}"}, 503)
    if isinstance(error, EventError) and request.url.path.endswith("/events"):
        log.warning("event rejected", plant=request.path_params["plant"], reason=str(error))
    status = 404 if isinstance(error, NotFound) else 409 if isinstance(error, AlarmConflict) else 422
    return json_response({"detail": str(error)}, status)


def make_app(daemon: Daemon) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="riskmon", version=version("riskmon"), docs_url=None, redoc_url=None)
    app.state.daemon, app.state.streams = daemon, 0
    app.state.plain, app.state.costly = RequestPool(2, 64), RequestPool(1, 4)
    app.state.editing_work = asyncio.Lock()
    for routes in (risk, curve, events, what_if, work, report, alarms, control, stream, signals):
        app.include_router(routes.router, prefix="/api/v1")
    app.include_router(health.router)
    for kind in (InputError, RequestValidationError, StoreUnavailable, Deposed, TimeoutError):
        app.add_exception_handler(kind, _answer_error)
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    app.mount("/static", StaticFiles(directory=DASHBOARD))

    @app.get("/", include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(DASHBOARD / "index.html")

    app.add_middleware(Guard, settings=lambda: daemon.config.settings.http)
    return app


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the daemon has its own handlers


class HttpServer:
    """Serves the API and the dashboard for as long as the daemon runs, active or not."""

    def __init__(self, daemon: Daemon) -> None:
        """Takes the port. Raises InputError."""
        self._daemon, settings = daemon, daemon.config.settings.http
        config = uvicorn.Config(
            make_app(daemon),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=1000,
            timeout_graceful_shutdown=2,
            ssl_certfile=settings.cert_file,
            ssl_keyfile=settings.key_file,
        )
        try:
            config.load()
        except OSError as error:
            raise InputError(
                f"http: cannot use the TLS file {settings.cert_file}: {error.strerror}"
            ) from None
        try:
            family = socket.AF_INET6 if ":" in settings.address.host else socket.AF_INET
            self._socket = socket.create_server(settings.address, family=family, backlog=1024)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            why = (error.strerror or "").partition(" (")[0]
            raise InputError(
                f"cannot listen on {settings.address}: {why}; choose another with --http"
            ) from None
        self._server = _Uvicorn(config)
        address = settings.address._replace(port=self._socket.getsockname()[1])
        log.info("dashboard and API", url=f"{'https' if settings.cert_file else 'http'}://{address}/")

    async def run(self) -> None:
        """Until the daemon stops."""

        async def stop_with_daemon() -> None:
            await self._daemon.stop.wait()
            self._server.should_exit = True

        stopping = asyncio.create_task(stop_with_daemon())
        try:
            await self._server.serve([self._socket])
            if not stopping.done():
                raise RuntimeError("the HTTP server has ended")
        finally:
            stopping.cancel()
