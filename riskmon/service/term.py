"""A daemon's time as its group's active one: the core, the MQTT session and the outboxes, wired together."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import orjson
import structlog

from riskmon.monitor.messages import Topic
from riskmon.monitor.rules import CRITICAL
from riskmon.service.board import Board
from riskmon.service.core import Core, Delivery
from riskmon.service.fleet import Fleet, install, prepare
from riskmon.service.metrics import Meters
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.link import Link
from riskmon.service.notifiers.dispatch import Dispatch, stored_letters
from riskmon.service.routing import topic_name
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.journal import group_scope, read_state

STALLED_AFTER = 10.0

T = TypeVar("T")
log = structlog.get_logger()


async def off_loop(function: Callable[..., T], *arguments: Any) -> T:
    """Like asyncio.to_thread, but a call that hangs does not keep the process from ending."""
    done: Future[T] = Future()

    def run() -> None:
        if done.set_running_or_notify_cancel():
            try:
                done.set_result(function(*arguments))
            except BaseException as error:
                done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(done)


async def outlive(parts: list[asyncio.Task[None]], stop: asyncio.Event) -> None:
    """Waits for `stop`. A task group would go on without a part that has returned or been cancelled."""
    stopping = asyncio.ensure_future(stop.wait())
    try:
        await asyncio.wait([stopping, *parts], return_when=asyncio.FIRST_COMPLETED)
    finally:
        stopping.cancel()
    for part in parts:
        if part.done() and not stop.is_set() and (part.cancelled() or part.exception() is None):
            raise RuntimeError(f"{part.get_coro()} has ended")


class Term:
    core: Core

    def __init__(self, database: Database, fleet: Fleet, meters: Meters) -> None:
        self._database, self._meters, self._loop = database, meters, asyncio.get_running_loop()
        self.fleet, self._settings = fleet, fleet.config.settings
        self._scope = group_scope(self._settings.group)
        self.board = Board()
        self.link = Link(self._settings.mqtt, self._settings.group, self.board, self)
        self.dispatch = Dispatch(self._settings, self.board, self._forget_letter, meters)
        self.ended: asyncio.Future[None] = self._loop.create_future()
        self._had_session = False
        self._topics: set[str] = set()
        self._noted: dict[str, Any] = {}
        self._layout = -1
        self._core_busy = threading.Lock()

    async def open(self) -> None:
        """Rebuild the plants and assess them all. Raises InputError, StoreUnavailable and Deposed."""
        self._noted = await off_loop(read_state, self._database, self._scope)
        self.dispatch.add(await off_loop(stored_letters, self._database, self._scope))
        building = asyncio.ensure_future(off_loop(self._build_core))
        try:
            # A large fleet takes longer than the lease.
            while not (await asyncio.wait([building], timeout=1))[0]:
                await off_loop(self._database.confirm)
        finally:
            if not building.done():
                await asyncio.wait([building])  # it writes, so it must not outlive the term
        self.core = building.result()
        self._had_session = self._noted.get("session", False)
        self.link.follow(self.fleet.routes.filters)
        self.link.stale_filters = set(self._noted.get("filters", ())) - self.fleet.routes.filters
        self._topics = set(self._noted.get("topics", ()))
        if self._noted.get("running"):  # the last term may have raised this alarm, and could not store it
            alarms = (Topic(plant, "alarms", "store") for plant in self.fleet.models)
            self._topics.update(topic_name(self._settings.mqtt.prefix, topic) for topic in alarms)

    def _build_core(self) -> Core:
        core = Core(self._database, self._scope, self.fleet.routes, self._meters, self._deliver)
        core.targets = list(self.dispatch.outboxes)
        install(core, self.fleet, prepare(self._database, self.fleet, {}))
        core.announce("store", 0, "The journal can be written again.")  # the last term may have ended on it
        core.release()
        core.save(self._scope, "running", True)
        core.writer.flush()
        return core

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Raises what any of its parts raises, as an ExceptionGroup."""
        try:
            async with asyncio.TaskGroup() as tasks:
                core = tasks.create_task(off_loop(self._run_core))
                link = tasks.create_task(self.link.run(self._confirm_lead))
                others = [
                    tasks.create_task(job()) for job in (self.dispatch.run, self._watch, self._keep_lead)
                ]
                await outlive([core, link, *others], stop)
                withdrawn = self.core.call(self.core.schedule.stop_advising)
                await asyncio.wait([asyncio.wrap_future(withdrawn)], timeout=2)
                self.link.close()
                await asyncio.wait([link], timeout=3 if self.link.is_subscribed else 0)
                if self._settings.mqtt.is_embedded and self.link.is_quiet:
                    self._note("session", False)  # its queue is empty, and ends with us
                self.core.submit(partial(self.core.save, self._scope, "running", None))
                self.core.stop()
                await asyncio.wait([core], timeout=5)
                for task in (core, link, *others):
                    task.cancel()
        finally:
            self.core.stop()
            self.ended.set_result(None)

    def _run_core(self) -> None:
        with self._core_busy:
            self.core.run()

    async def wait_for_core(self) -> None:
        """The core of a term that is over may be in a long step, and must not write in the next term."""
        while self._core_busy.locked():  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def ask(self, function: Callable[[], T]) -> T:
        """Run a function on the core's thread. Raises StoreUnavailable if the term ends first."""
        return await self.answer(self.core.call(function))

    async def answer(self, future: Future[T]) -> T:
        waited: asyncio.Future[Any] = asyncio.wrap_future(future)
        await asyncio.wait([waited, self.ended], timeout=60, return_when=asyncio.FIRST_COMPLETED)
        if not waited.done():
            raise StoreUnavailable("this daemon is stalled, stopping, or no longer the active one")
        result: T = waited.result()
        return result

    async def reload(self, fleet: Fleet) -> None:
        """Events keep coming in while the new plants are rebuilt. If it raises, the old ones run on."""
        if self.core.trouble:  # the journal may hold events that a failed commit has left
            raise StoreUnavailable(self.core.trouble)
        stations = await off_loop(prepare, self._database, fleet, self.core.schedule.stations)
        await asyncio.wrap_future(self.core.call(partial(install, self.core, fleet, stations)))
        self.fleet = fleet
        self.link.follow(fleet.routes.filters)
        await self.link.wait_subscribed(10)  # or the next event for a new plant could go to nobody
        if not self.link.is_subscribed:
            self.disconnected("it is not connected", rival=False)

    @property
    def silence(self) -> float:
        return time.monotonic() - self.core.beat

    def problems(self) -> dict[str, str]:
        found = {
            "store": self.core.trouble and f"the store is unavailable: {self.core.trouble}",
            "broker": not self.link.is_subscribed and "the broker is not connected",
            "stalled": self.silence > STALLED_AFTER and f"one step has taken {self.silence:.0f} s so far",
        }
        return {name: text for name, text in found.items() if text}

    def take(self, messages: list[Message]) -> None:
        self.core.submit(messages)

    def connected(self, session_kept: bool) -> None:
        self._meters.connections.labels("kept" if session_kept else "new").inc()
        if self._had_session and not session_kept:
            self._missed("the broker has lost the session")
        if not session_kept:  # packet ids start again
            self.core.submit(lambda: self.core.receipts.expire(self.core.receipts.mark()))
        self._had_session = True
        self._note("session", True)
        self.core.submit(partial(self.core.announce, "broker", 0, "The broker is connected again."))

    def disconnected(self, cause: str, rival: bool) -> None:
        summary = f"No connection to the broker ({cause}): diagnoses are not coming in."
        self.core.submit(partial(self.core.announce, "broker", CRITICAL, summary))
        if rival:
            self._missed("another client seems to use this daemon's client id")

    def _missed(self, why: str) -> None:
        self.core.submit(partial(self.core.missed, why))

    def _deliver(self, delivery: Delivery) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._receive, delivery)

    def _receive(self, delivery: Delivery) -> None:
        for rejection in delivery.handled.rejections if delivery.handled else ():
            log.warning(
                "event rejected", plant=rejection.plant, topic=rejection.topic, reason=rejection.reason
            )
            topic = topic_name(self._settings.mqtt.prefix, Topic(rejection.plant, "rejected"))
            if len(topic) < 2000 and "+" not in topic and "#" not in topic:
                self.link.notify(topic, orjson.dumps(rejection))
        if delivery.handled:
            self.link.handled(delivery.handled.messages, delivery.handled.receipts_mark)
        if delivery.retained:
            self.board.post(delivery.retained)
        self.dispatch.add(delivery.letters)

    def _forget_letter(self, number: int) -> None:
        self.core.submit(partial(self.core.writer.remove_from_outbox, number))

    def _note(self, key: str, value: Any) -> None:
        """Keep a fact about the group."""
        if self._noted.get(key) != value:
            self._noted[key] = value
            self.core.submit(partial(self.core.save, self._scope, key, value))

    async def _watch(self) -> None:
        while True:
            self.link.set_healthy(not self.problems().keys() - {"broker"})
            self.core.upkeep.acknowledged = self.link.acknowledged
            self._track_topics()
            await asyncio.sleep(0.1)

    def _track_topics(self) -> None:
        """Remembers what the broker retains for us, so that it is cleared even after a restart."""
        link = self.link
        if self._layout != self.board.layout or (link.stale_topics and link.is_settled):
            current = {topic_name(self._settings.mqtt.prefix, topic) for topic in self.board.payloads}
            self._topics = current if link.is_settled else current | self._topics
            link.stale_topics, self._layout = self._topics - current, self.board.layout
            self._note("topics", sorted(self._topics))
            self._note("filters", sorted(self.fleet.routes.filters | link.stale_filters))

    async def _keep_lead(self) -> None:
        """On a thread of its own, since a long computation must not cost the lock."""
        while True:
            await self._is_leading()
            await asyncio.sleep(1)

    async def _confirm_lead(self) -> None:
        self._track_topics()
        while not await self._is_leading():  # noqa: ASYNC110
            await asyncio.sleep(0.5)

    async def _is_leading(self) -> bool:
        try:
            await off_loop(self._database.confirm)
        except StoreUnavailable as error:
            self.core.submit(partial(self.core.store_failed, error))
            return False
        return True
