"""What routes share: the plant that a request is about, a copy of it to compute on, and JSON both ways."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import orjson
from fastapi import Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, ValidationError

from riskmon.formats.event_files import decode_payload
from riskmon.model.document import explain
from riskmon.model.errors import InputError, LimitError, quoted, unknown
from riskmon.model.fields import as_name
from riskmon.service.daemon import Daemon
from riskmon.service.leader import Leader
from riskmon.service.threads import off_loop
from riskmon.service.worker import PlantSnapshot, PlantView, Worker

WORK_SECONDS = 20.0

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
Limit = Annotated[int, Query(ge=1, le=10_000)]
Offset = Annotated[int, Query(ge=0, le=2**60)]


@dataclass
class Page(Generic[T]):
    total: int
    items: list[T]


def json_response(value: Any, status: int = 200) -> Response:
    return Response(orjson.dumps(value), status, media_type="application/json")


def parse_body(data: Any, shape: type[M]) -> M:
    try:
        return shape.model_validate(data)
    except ValidationError as error:
        found = [": ".join([*map(quoted, path), text]) for path, text in explain(error, shape)]
        raise InputError("; ".join(found[:5])) from None


def body_of(request: Request) -> Any:
    return decode_payload(request.state.body) if request.state.body else {}


def documented_body(schema: dict[str, Any]) -> dict[str, Any]:
    """For routes that parse their own bodies, so as to accept BOMs and to answer in our own words."""
    return {"requestBody": {"content": {"application/json": {"schema": schema}}}}


def time_limit(seconds: float | None = None) -> Callable[[object], None]:
    """A function to call at each step of long work. It raises LimitError once the time is up."""
    limit = seconds or WORK_SECONDS
    deadline = time.monotonic() + limit

    def check(step: object) -> None:
        if time.monotonic() > deadline:
            raise LimitError(f"this takes longer than the limit of {limit:g} s; ask about fewer modes")

    return check


def within_time(items: Iterable[T]) -> Iterator[T]:
    check = time_limit()
    for item in items:
        check(item)
        yield item


class RequestPool:
    """Threads on which requests compute, so that they hold up neither the event loop nor the worker."""

    def __init__(self, at_once: int, most_waiting: int) -> None:
        self._slots, self._room = asyncio.Semaphore(at_once), at_once + most_waiting

    async def run(self, function: Callable[[], T]) -> T:
        if not self._room:
            raise HTTPException(
                429, "too many such requests are waiting; try again shortly", {"Retry-After": "1"}
            )
        self._room -= 1
        try:
            async with self._slots:
                return await off_loop(function)
        finally:
            self._room += 1


def chosen_modes(plant: PlantView, names: Iterable[str] | None) -> list[str]:
    """The modes that a request names, checked; by default the monitored ones."""
    found = list(dict.fromkeys(map(as_name, names or plant.tree.monitored)))
    for name in found:
        if name not in plant.tree.modes:
            raise HTTPException(404, unknown("mode", name, plant.tree.modes))
    return found


@dataclass(frozen=True)
class PlantRequest:
    """A request about the plant in its path, with the means to answer it."""

    plant: PlantView
    leader: Leader
    http: Request

    @property
    def id(self) -> str:
        return self.plant.id

    @property
    def worker(self) -> Worker:
        return self.leader.worker

    @property
    def sender(self) -> str:
        return str(self.http.state.user.name) if self.http.state.user else "anonymous"

    async def answer(self, future: Future[T]) -> T:
        """Wait for what was asked of the worker."""
        return await self.leader.answer(future)

    async def compute(
        self, function: Callable[[PlantSnapshot], Any], *, costly: bool = False, assesses: bool = True
    ) -> Response:
        """Compute on a copy of the plant. Costly work has its own queue, and never holds up a plain read.

        Work that `assesses` waits for a busy plant first, where it takes up no thread.
        """
        if assesses and self.worker.is_busy(self.id):
            await self.answer(self.worker.caught_up(self.id))

        def work() -> Response:
            result = function(self.worker.snapshot(self.id).result(60).resolve())
            return result if isinstance(result, Response) else json_response(result)

        pool: RequestPool = self.http.app.state.costly if costly else self.http.app.state.plain
        return await pool.run(work)

    async def read(self, function: Callable[[], Any]) -> Response:
        """Run what only reads the store or the model, off the event loop."""
        pool: RequestPool = self.http.app.state.plain
        return await pool.run(lambda: json_response(function()))


async def _daemon(request: Request) -> Daemon:
    daemon: Daemon = request.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


async def _leader(daemon: TheDaemon) -> Leader:
    if daemon.leader is None:
        raise HTTPException(503, daemon.status().problems[0], {"Retry-After": "1"})
    return daemon.leader


TheLeader = Annotated[Leader, Depends(_leader)]


async def _plant_request(plant: str, leader: TheLeader, request: Request) -> PlantRequest:
    return PlantRequest(leader.worker.view(as_name(plant)), leader, request)


ThePlantRequest = Annotated[PlantRequest, Depends(_plant_request)]
Modes = Annotated[
    list[str] | None, Query(alias="mode", max_length=500, description="By default the monitored ones.")
]
