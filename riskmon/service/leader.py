"""The daemon while it is the active one of its group."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from riskmon.service.clock import SystemClock
from riskmon.service.lease import Lease
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.bridge import Bridge
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.mqtt.stale import StaleTopics
from riskmon.service.notes import GroupNotes
from riskmon.service.notifiers.dispatch import Dispatch, stored_notifications
from riskmon.service.retained import RetainedCache
from riskmon.service.sparkplug.roles import Roles
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.journal import group_scope, read_state
from riskmon.service.threads import off_loop, outlive
from riskmon.service.worker import Delivery, Fleet, Worker

STALLED_AFTER = 10.0
"""How long one step of the worker may take before the daemon says that it is offline, in seconds."""

T = TypeVar("T")


class Leader:
    """Starts and stops the parts of an active daemon, and routes the worker's outputs to them.

    It lives on the event loop. A daemon that loses the lead drops it, and makes a new one at its next turn.
    """

    worker: Worker

    def __init__(self, database: Database, fleet: Fleet, metrics: Metrics) -> None:
        self._database, self._metrics, self._loop = database, metrics, asyncio.get_running_loop()
        self._fleet, self._settings = fleet, fleet.config.settings
        self.retained = RetainedCache()
        self.session = MqttSession(self._settings.mqtt, self._settings.group, self.retained)
        self.dispatch = Dispatch(
            self._settings, self.retained, lambda number: self.worker.forget_notification(number), metrics
        )
        self._lease = Lease(database, lambda error: self.worker.report_store_error(error))
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._worker_busy = threading.Lock()

    async def open(self) -> None:
        """Rebuild the plants and assess them all. Raises InputError, StoreUnavailable and Deposed."""
        database, settings, scope = self._database, self._settings, group_scope(self._settings.group)
        stored = await off_loop(read_state, database, scope)
        self.dispatch.add(await off_loop(stored_notifications, database, scope))
        parts = database, self._fleet, SystemClock(), self._metrics, self._deliver, self.dispatch.audience
        self.worker = await self._lease.keep_during(off_loop(Worker, *parts))
        self._notes = GroupNotes(stored, self.worker.note)
        session, prefix = self.session, settings.mqtt.prefix
        self._bridge = Bridge(self._fleet, session, self.worker, self._notes, self._metrics)
        self._sparkplug = Roles(
            self._fleet, self.worker, self.retained, self._notes, lambda: not self.problems()
        )
        self._stale = StaleTopics(prefix, session, self.retained, self._notes, self._fleet.models)

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Raises what any of its parts raises, as an ExceptionGroup."""
        try:
            async with asyncio.TaskGroup() as tasks:
                worker = tasks.create_task(off_loop(self._run_worker))
                session = tasks.create_task(self.session.run(self._bridge, self._before_connecting))
                sparkplug = tasks.create_task(self._sparkplug.run(self._lease.make_sure))
                others = [
                    tasks.create_task(job()) for job in (self.dispatch.run, self._watch, self._lease.keep)
                ]
                await outlive([worker, session, sparkplug, *others], stop)
                self._sparkplug.close()
                await asyncio.wait([sparkplug], timeout=3)
                await self._stop_in_order(worker, session)
                for task in (worker, session, sparkplug, *others):
                    task.cancel()
        finally:
            self.worker.stop()
            self._ended.set_result(None)

    async def _stop_in_order(self, worker: asyncio.Task[None], session: asyncio.Task[None]) -> None:
        await asyncio.wait([asyncio.wrap_future(self.worker.withdraw_advice())], timeout=2)
        self.session.close()
        await asyncio.wait([session], timeout=3 if self.session.is_subscribed else 0)
        if self._settings.mqtt.is_embedded and self.session.is_quiet:
            self._notes.set("session", False)  # Its queue is empty, so nothing is lost when it ends with us.
        self.worker.stop(cleanly=True)
        await asyncio.wait([worker], timeout=5)

    def _run_worker(self) -> None:
        with self._worker_busy:
            self.worker.run()

    async def wait_for_worker(self) -> None:
        """A worker that was stopped may be in a long step, and must not write beside its successor."""
        while self._worker_busy.locked():  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def answer(self, future: Future[T]) -> T:
        """Wait for an answer of the worker. Raises StoreUnavailable if the lead ends first."""
        waited: asyncio.Future[Any] = asyncio.wrap_future(future)
        await asyncio.wait([waited, self._ended], timeout=60, return_when=asyncio.FIRST_COMPLETED)
        if not waited.done():
            raise StoreUnavailable("this daemon is stalled, stopping, or no longer the active one")
        result: T = waited.result()
        return result

    async def reload(self, fleet: Fleet) -> None:
        """If it raises, the old plants run on."""
        await off_loop(self.worker.reload, fleet)
        self._fleet = fleet
        self._sparkplug.follow(fleet)
        self._bridge.follow(fleet.routes)
        await self.session.wait_subscribed(10)  # Otherwise a new plant's next event could go to nobody.
        if not self.session.is_subscribed:
            self._bridge.disconnected("it is not connected")

    def problems(self) -> dict[str, str]:
        """Why events are not being taken in, by the part that is at fault."""
        store_error, silence = self.worker.store_error, self.worker.silence
        found = {
            "store": store_error and f"the store is unavailable: {store_error}",
            "broker": not self.session.is_subscribed and "the broker is not connected",
            "stalled": silence > STALLED_AFTER and f"one step has taken {silence:.0f} s so far",
        }
        return {name: text for name, text in found.items() if text}

    def _deliver(self, delivery: Delivery) -> None:
        """This alone is called on the worker's thread."""
        with suppress(RuntimeError):  # The event loop has closed.
            self._loop.call_soon_threadsafe(self._receive, delivery)

    def _receive(self, delivery: Delivery) -> None:
        if delivery.handled:
            self._bridge.answer(delivery.handled)
        if delivery.retained:
            self.retained.post(delivery.retained)
        self.dispatch.add(delivery.notifications)

    async def _watch(self) -> None:
        while True:
            self.session.set_healthy(not self.problems().keys() - {"broker"})
            self._stale.update()
            await asyncio.sleep(0.1)

    async def _before_connecting(self) -> None:
        """A daemon that has lost the lead must not take the session from its successor."""
        self._stale.update()
        await self._lease.make_sure()
