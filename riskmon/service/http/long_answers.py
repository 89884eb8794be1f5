"""Answers that take minutes. Each tells its progress, and ends when its client leaves."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable

import orjson
from fastapi import FastAPI, HTTPException, Response
from fastapi.responses import StreamingResponse

from riskmon.model.errors import InputError, LimitError
from riskmon.service.http.context import PlantRequest, RequestPool
from riskmon.service.worker import PlantSnapshot

LONG_WORK_SECONDS = 600.0
MOST_WAITING = 4

_EVENTS = "text/event-stream"
_SECONDS_BETWEEN_LOOKS = 0.25

Work = Callable[[PlantSnapshot, Callable[[str], None]], str]
"""Takes a copy of the plant and a function to tell its progress to, and gives JSON on one line."""


def _pool_of(app: FastAPI) -> RequestPool:
    """Long work has a queue of its own, so that a what-if or a plain analysis never waits behind it."""
    if not hasattr(app.state, "long"):
        app.state.long = RequestPool(1, MOST_WAITING)
    pool: RequestPool = app.state.long
    return pool


class _Job:
    """One piece of work. Its thread and the event loop share nothing but `said` and `is_wanted`."""

    def __init__(self, request: PlantRequest, work: Work) -> None:
        self._request, self._work = request, work
        self._deadline = 0.0
        self.said, self.is_wanted = "Waiting for its turn", True
        self.task = asyncio.ensure_future(_pool_of(request.http.app).run(self._run))
        # Nobody is left to read the outcome of a job that was given up.
        self.task.add_done_callback(lambda task: task.cancelled() or task.exception())

    def _run(self) -> str:
        self._deadline = time.monotonic() + LONG_WORK_SECONDS
        self._tell("Starting")
        return self._work(self._request.worker.snapshot(self._request.id).result(60).resolve(), self._tell)

    def _tell(self, text: str) -> None:
        if not self.is_wanted:
            raise LimitError("the request was given up")
        if time.monotonic() > self._deadline:
            limit = f"the limit of {LONG_WORK_SECONDS:g} s"
            raise LimitError(f"this takes longer than {limit}; ask for fewer trials or modes")
        self.said = text

    async def is_done(self) -> bool:
        """Waits a moment for it to be."""
        await asyncio.wait([self.task], timeout=_SECONDS_BETWEEN_LOOKS)
        return self.task.done()


async def long_answer(request: PlantRequest, work: Work) -> Response:
    """The JSON; or for a client that accepts them, `progress` events and then a `result` or an `error`."""
    if _EVENTS in request.http.headers.get("accept", ""):
        return StreamingResponse(
            _events(request, work), media_type=_EVENTS, headers={"Cache-Control": "no-store"}
        )
    job = _Job(request, work)
    try:
        while not await job.is_done():
            job.is_wanted = not await request.http.is_disconnected()
        return Response(job.task.result(), media_type="application/json")
    finally:
        job.is_wanted = False


async def _events(request: PlantRequest, work: Work) -> AsyncIterator[str]:
    def event(name: str, value: object) -> str:
        return f"event: {name}\ndata: {orjson.dumps(value).decode()}\n\n"

    job = _Job(request, work)
    try:
        yield event("progress", {"text": job.said})
        while not await job.is_done():
            yield event("progress", {"text": job.said})
        yield f"event: result\ndata: {job.task.result()}\n\n"
    except (InputError, HTTPException) as error:
        yield event("error", {"error": error.detail if isinstance(error, HTTPException) else str(error)})
    finally:
        job.is_wanted = False
