"""The daemon while it is the active one: the worker, the MQTT session and the outboxes, wired together."""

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

from riskmon.monitor.alarms.rules import CRITICAL
from riskmon.monitor.messages import Topic
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.mqtt.topics import topic_name
from riskmon.service.notifiers.dispatch import Dispatch, stored_notifications
from riskmon.service.retained import RetainedCache
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.journal import group_scope, read_state
from riskmon.service.threads import off_loop, outlive
from riskmon.service.worker.fleet import Fleet, install, prepare
from riskmon.service.worker.loop import Delivery, Worker

STALLED_AFTER = 10.0

T = TypeVar("T")
log = structlog.get_logger()


class Leader:
    worker: Worker

    def __init__(self, database: Database, fleet: Fleet, metrics: Metrics) -> None:
        self._database, self._metrics, self._loop = database, metrics, asyncio.get_running_loop()
        self.fleet, self._settings = fleet, fleet.config.settings
        self._scope = group_scope(self._settings.group)
        self.retained = RetainedCache()
        self.session = MqttSession(self._settings.mqtt, self._settings.group, self.retained, self)
        self.dispatch = Dispatch(self._settings, self.retained, self._forget_notification, metrics)
        self.ended: asyncio.Future[None] = self._loop.create_future()
        self._had_session = False
        self._topics: set[str] = set()
        self._noted: dict[str, Any] = {}
        self._layout = -1
        self._worker_busy = threading.Lock()

    async def open(self) -> None:
        """Rebuild the plants and assess them all. Raises InputError, StoreUnavailable and Deposed."""
        self._noted = await off_loop(read_state, self._database, self._scope)
        self.dispatch.add(await off_loop(stored_notifications, self._database, self._scope))
        building = asyncio.ensure_future(off_loop(self._build_worker))
        try:
            # A large fleet takes longer than the lease.
            while not (await asyncio.wait([building], timeout=1))[0]:
                await off_loop(self._database.confirm)
        finally:
            if not building.done():
                await asyncio.wait([building])  # it writes, so it must not outlive the term
        self.worker = building.result()
        self._had_session = self._noted.get("session", False)
        self.session.follow(self.fleet.routes.filters)
        self.session.stale_filters = set(self._noted.get("filters", ())) - self.fleet.routes.filters
        self._topics = set(self._noted.get("topics", ()))
        if self._noted.get("running"):  # the last term may have raised this alarm, and could not store it
            alarms = (Topic(plant, "alarms", "store") for plant in self.fleet.models)
            self._topics.update(topic_name(self._settings.mqtt.prefix, topic) for topic in alarms)

    def _build_worker(self) -> Worker:
        worker = Worker(self._database, self._scope, self.fleet.routes, self._metrics, self._deliver)
        worker.targets = list(self.dispatch.outboxes)
        install(worker, self.fleet, prepare(self._database, self.fleet, {}))
        worker.announce("store", 0, "The journal can be written again.")  # the last term may have ended on it
        worker.release()
        worker.save(self._scope, "running", True)
        worker.writer.flush()
        return worker

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Raises what any of its parts raises, as an ExceptionGroup."""
        try:
            async with asyncio.TaskGroup() as tasks:
                worker = tasks.create_task(off_loop(self._run_worker))
                session = tasks.create_task(self.session.run(self._confirm_lead))
                others = [
                    tasks.create_task(job()) for job in (self.dispatch.run, self._watch, self._keep_lead)
                ]
                await outlive([worker, session, *others], stop)
                withdrawn = self.worker.call(self.worker.scheduler.stop_advising)
                await asyncio.wait([asyncio.wrap_future(withdrawn)], timeout=2)
                self.session.close()
                await asyncio.wait([session], timeout=3 if self.session.is_subscribed else 0)
                if self._settings.mqtt.is_embedded and self.session.is_quiet:
                    self._note("session", False)  # its queue is empty, and ends with us
                self.worker.submit(partial(self.worker.save, self._scope, "running", None))
                self.worker.stop()
                await asyncio.wait([worker], timeout=5)
                for task in (worker, session, *others):
                    task.cancel()
        finally:
            self.worker.stop()
            self.ended.set_result(None)

    def _run_worker(self) -> None:
        with self._worker_busy:
            self.worker.run()

    async def wait_for_worker(self) -> None:
        """The core of a term that is over may be in a long step, and must not write in the next term."""
        while self._worker_busy.locked():  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def ask(self, function: Callable[[], T]) -> T:
        """Run a function on the worker's thread. Raises StoreUnavailable if the term ends first."""
        return await self.answer(self.worker.call(function))

    async def answer(self, future: Future[T]) -> T:
        waited: asyncio.Future[Any] = asyncio.wrap_future(future)
        await asyncio.wait([waited, self.ended], timeout=60, return_when=asyncio.FIRST_COMPLETED)
        if not waited.done():
            raise StoreUnavailable("this daemon is stalled, stopping, or no longer the active one")
        result: T = waited.result()
        return result

    async def reload(self, fleet: Fleet) -> None:
        """Events keep coming in while the new plants are rebuilt. If it raises, the old ones run on."""
        if self.worker.store_error:  # the journal may hold events that a failed commit has left
            raise StoreUnavailable(self.worker.store_error)
        stations = await off_loop(prepare, self._database, fleet, self.worker.scheduler.stations)
        await asyncio.wrap_future(self.worker.call(partial(install, self.worker, fleet, stations)))
        self.fleet = fleet
        self.session.follow(fleet.routes.filters)
        await self.session.wait_subscribed(10)  # or the next event for a new plant could go to nobody
        if not self.session.is_subscribed:
            self.disconnected("it is not connected", rival=False)

    @property
    def silence(self) -> float:
        return time.monotonic() - self.worker.beat

    def problems(self) -> dict[str, str]:
        found = {
            "store": self.worker.store_error and f"the store is unavailable: {self.worker.store_error}",
            "broker": not self.session.is_subscribed and "the broker is not connected",
            "stalled": self.silence > STALLED_AFTER and f"one step has taken {self.silence:.0f} s so far",
        }
        return {name: text for name, text in found.items() if text}

    def take(self, messages: list[Message]) -> None:
        self.worker.submit(messages)

    def connected(self, session_kept: bool) -> None:
        self._metrics.connections.labels("kept" if session_kept else "new").inc()
        if self._had_session and not session_kept:
            self._missed("the broker has lost the session")
        if not session_kept:  # packet ids start again
            self.worker.submit(lambda: self.worker.receipts.expire(self.worker.receipts.mark()))
        self._had_session = True
        self._note("session", True)
        self.worker.submit(partial(self.worker.announce, "broker", 0, "The broker is connected again."))

    def disconnected(self, cause: str, rival: bool) -> None:
        summary = f"No connection to the broker ({cause}): diagnoses are not coming in."
        self.worker.submit(partial(self.worker.announce, "broker", CRITICAL, summary))
        if rival:
            self._missed("another client seems to use this daemon's client id")

    def _missed(self, why: str) -> None:
        self.worker.submit(partial(self.worker.missed, why))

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
                self.session.notify(topic, orjson.dumps(rejection))
        if delivery.handled:
            self.session.handled(delivery.handled.messages, delivery.handled.receipts_mark)
        if delivery.retained:
            self.retained.post(delivery.retained)
        self.dispatch.add(delivery.notifications)

    def _forget_notification(self, number: int) -> None:
        self.worker.submit(partial(self.worker.writer.remove_from_outbox, number))

    def _note(self, key: str, value: Any) -> None:
        """Keep a fact about the group."""
        if self._noted.get(key) != value:
            self._noted[key] = value
            self.worker.submit(partial(self.worker.save, self._scope, key, value))

    async def _watch(self) -> None:
        while True:
            self.session.set_healthy(not self.problems().keys() - {"broker"})
            self.worker.maintenance.acknowledged = self.session.acknowledged
            self._track_topics()
            await asyncio.sleep(0.1)

    def _track_topics(self) -> None:
        """Remembers what the broker retains for us, so that it is cleared even after a restart."""
        session = self.session
        if self._layout != self.retained.layout or (session.stale_topics and session.is_flushed):
            current = {topic_name(self._settings.mqtt.prefix, topic) for topic in self.retained.payloads}
            self._topics = current if session.is_flushed else current | self._topics
            session.stale_topics, self._layout = self._topics - current, self.retained.layout
            self._note("topics", sorted(self._topics))
            self._note("filters", sorted(self.fleet.routes.filters | session.stale_filters))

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
            self.worker.submit(partial(self.worker.store_failed, error))
            return False
        return True
