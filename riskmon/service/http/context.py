"""What routes share: the plant that a request is about, a copy of it to compute on, and JSON both ways."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

import orjson
from fastapi import Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, ValidationError

from riskmon.formats.event_files import decode_payload
from riskmon.model.document import explain
from riskmon.model.errors import InputError, LimitError, quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.tree import Tree
from riskmon.monitor.record import Record
from riskmon.service.daemon import Daemon
from riskmon.service.station import Station
from riskmon.service.term import Term, off_loop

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


def within_time(items: Iterable[T]) -> Iterator[T]:
    deadline = time.monotonic() + WORK_SECONDS
    for item in items:
        if time.monotonic() > deadline:
            raise LimitError(f"this takes longer than the limit of {WORK_SECONDS:g} s; ask about fewer modes")
        yield item


class Workers:
    """Computation for requests, off the event loop and off the core."""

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


@dataclass(frozen=True)
class Copy:
    """A plant at one moment, free to be used on any one thread."""

    record: Record
    age: float
    origin: datetime
    station: Station

    @property
    def tree(self) -> Tree:
        return self.record.forecast.compiled.tree

    def modes(self, names: Iterable[str] | None) -> list[str]:
        """Those named, checked; by default the monitored ones."""
        found = list(dict.fromkeys(map(as_name, names or self.tree.monitored)))
        for name in found:
            if name not in self.tree.modes:
                raise HTTPException(404, unknown("mode", name, self.tree.modes))
        return found


@dataclass(frozen=True)
class Site:
    """The plant in a request's path."""

    id: str
    term: Term
    request: Request

    @property
    def station(self) -> Station:
        """A reload may replace it, so ask for it on the core's thread to change it."""
        stations = self.term.core.schedule.stations
        if (station := stations.get(self.id)) is None:
            raise HTTPException(404, unknown("plant", self.id, stations))
        return station

    @property
    def sender(self) -> str:
        return str(self.request.state.user.name) if self.request.state.user else "anonymous"

    def _copy(self) -> Copy:
        station = self.station
        station.settle()
        age = self.term.core.schedule.read_clock(station)
        return Copy(station.monitor.record.fork(), age, station.monitor.clock.origin, station)

    async def compute(self, function: Callable[[Copy], Any], *, costly: bool = False) -> Response:
        """Costly work has its own queue, so that it never holds up a plain read."""

        def work() -> Response:
            result = function(self.term.core.call(self._copy).result(60))
            return result if isinstance(result, Response) else json_response(result)

        workers: Workers = self.request.app.state.costly if costly else self.request.app.state.plain
        return await workers.run(work)

    async def read(self, function: Callable[[], Any]) -> Response:
        workers: Workers = self.request.app.state.plain
        return await workers.run(lambda: json_response(function()))


async def _daemon(request: Request) -> Daemon:
    daemon: Daemon = request.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


async def _term(daemon: TheDaemon) -> Term:
    if daemon.term is None:
        raise HTTPException(503, daemon.status().problems[0], {"Retry-After": "1"})
    return daemon.term


TheTerm = Annotated[Term, Depends(_term)]


async def _site(plant: str, term: TheTerm, request: Request) -> Site:
    site = Site(as_name(plant), term, request)
    site.station  # noqa: B018 - raises for an unknown plant
    return site


TheSite = Annotated[Site, Depends(_site)]
Modes = Annotated[
    list[str] | None, Query(alias="mode", max_length=500, description="By default the monitored ones.")
]
