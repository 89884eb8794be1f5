"""Server-sent events: what MQTT subscribers get, from the same cache, plus a heartbeat."""

import asyncio
import time
from contextlib import suppress

import orjson
from fastapi import APIRouter, HTTPException, Request, Response
from starlette.types import Receive, Scope, Send

from riskmon.monitor.messages import Topic
from riskmon.service.daemon import Daemon
from riskmon.service.http.context import TheDaemon, TheLeader, ThePlantRequest
from riskmon.service.leader import Leader
from riskmon.service.retained import Follower

MOST_STREAMS = 100
HEARTBEAT = 1.0
PACE = 0.1
"""The least time between two writes, so that a burst of changes reaches a page as one."""
PATIENCE = 15.0
"""How long a reader may take to accept a write before it is dropped."""
CHUNK_BYTES = 2**17

router = APIRouter(tags=["live"])


def _frame(kind: str, payload: bytes) -> bytes:
    return b"event: " + kind.encode() + b"\ndata: " + payload + b"\n\n"


class _Stream(Response):
    media_type = "text/event-stream"

    def __init__(self, request: Request, daemon: Daemon, leader: Leader, plant: str | None) -> None:
        if request.app.state.streams >= MOST_STREAMS:
            raise HTTPException(429, f"{MOST_STREAMS} streams are open already", {"Retry-After": "5"})
        self.background = None
        self._request, self._daemon, self._leader = request, daemon, leader
        self._changed = asyncio.Event()
        self._follower = Follower(self._changed.set, plant)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def until_closed() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        closed = asyncio.create_task(until_closed())
        self._leader.retained.follow(self._follower)
        self._request.app.state.streams += 1
        try:
            headers = [(b"content-type", b"text/event-stream; charset=utf-8"), (b"x-accel-buffering", b"no")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            with suppress(TimeoutError):
                await self._pour(send, closed)
        finally:
            self._request.app.state.streams -= 1
            self._leader.retained.followers.discard(self._follower)
            closed.cancel()

    def _may_go_on(self) -> bool:
        users = self._daemon.config.settings.http.users
        admitted = not users or self._request.state.user in users
        return admitted and self._daemon.leader is self._leader and not self._daemon.stop.is_set()

    async def _pour(self, send: Send, closed: asyncio.Task[None]) -> None:
        beat = 0.0
        while not closed.done() and self._may_go_on():
            self._changed.clear()
            chunk = bytearray()
            while self._follower.pending and len(chunk) < CHUNK_BYTES:
                chunk += self._message(*self._leader.retained.next_for(self._follower))
            # The first heartbeat follows the first full picture, and so tells that it is complete.
            if time.monotonic() >= beat and (beat or not self._follower.pending):
                beat = time.monotonic() + HEARTBEAT
                chunk += _frame("status", orjson.dumps(self._daemon.status()))
            async with asyncio.timeout(PATIENCE):
                await send({"type": "http.response.body", "body": bytes(chunk), "more_body": True})
            await asyncio.sleep(0 if self._follower.pending else PACE)
            if not self._follower.pending:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), beat - time.monotonic())
        async with asyncio.timeout(1):
            await send({"type": "http.response.body", "body": b""})

    def _message(self, topic: Topic, payload: bytes) -> bytes:
        kind = "alarm" if topic.kind == "alarms" else topic.kind
        if not payload:
            return _frame(
                "removed", orjson.dumps({"plant": topic.plant, "kind": kind, "name": topic.name or None})
            )
        if kind == "risk" and self._follower.plant is None:
            risk = orjson.loads(payload)
            payload = orjson.dumps({key: value for key, value in risk.items() if key not in ("fpe", "watch")})
        return _frame(kind, payload)


@router.get("/plants/{plant}/stream", response_class=Response)
async def stream_plant(request: ThePlantRequest, daemon: TheDaemon) -> Response:
    """Events named risk, summary, alarm, control and removed: first all that holds, then each change.
    A status event comes every second."""
    return _Stream(request.http, daemon, request.leader, request.id)


@router.get("/stream", response_class=Response)
async def stream_all(request: Request, daemon: TheDaemon, leader: TheLeader) -> Response:
    """The same for every plant, with `fpe` and `watch` left out of risk events."""
    return _Stream(request, daemon, leader, None)
