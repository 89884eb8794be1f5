"""The one thread that changes plants and writes the store, so that the event loop never computes or waits.

A change of an alarm is shown or sent only after the attempt to store it, so that a crash cannot lose an
alarm that someone has seen. If the store is away, it leaves all the same.
"""

import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import structlog

from riskmon.monitor.alarms.rules import CRITICAL, WARNING
from riskmon.monitor.messages import AlarmReport, Topic
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.topics import Routes
from riskmon.service.notifiers.outbox import Notification
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.redeliveries import Receipts
from riskmon.service.store.writer import Writer
from riskmon.service.worker.ingest import Handled, Ingest, Post
from riskmon.service.worker.maintenance import Maintenance
from riskmon.service.worker.running_plant import RunningPlant
from riskmon.service.worker.scheduler import Scheduler

RETRY = 0.5

T = TypeVar("T")
log = structlog.get_logger()


@dataclass(slots=True)
class Delivery:
    """From the worker to the event loop. Each costs a switch of threads, so it carries all that it can."""

    handled: Handled | None = None
    retained: dict[Topic, bytes] = field(default_factory=dict)
    notifications: list[Notification] = field(default_factory=list)


class Worker:
    def __init__(
        self,
        database: Database,
        scope: str,
        routes: Routes,
        metrics: Metrics,
        deliver: Callable[[Delivery], None],
    ) -> None:
        self.scheduler = Scheduler()
        self.writer, self.receipts = Writer(database, scope), Receipts(database, scope)
        self.ingest = Ingest(self.scheduler, self.writer, self.receipts, routes, metrics)
        self.maintenance = Maintenance(self.scheduler, self.writer, self.receipts)
        self.targets: list[str] = []
        """The endpoints that alerts go to."""
        self.store_error: str | None = None
        """Why the store cannot be written."""
        self.beat = time.monotonic()
        self._metrics, self._deliver = metrics, deliver
        self._inbox: SimpleQueue[list[Message] | Post | Callable[[], None] | None] = SimpleQueue()
        self._jobs: list[Callable[[], None]] = []
        self._handled: Handled | None = None
        [(self._notification,)] = database.read(
            "SELECT coalesce(max(number), 0) FROM outbox WHERE scope = ?", scope
        )
        self._retry_at = 0.0
        self._running = True

    def submit(self, work: list[Message] | Post | Callable[[], None]) -> None:
        """From any thread."""
        self._inbox.put(work)

    def call(self, function: Callable[[], T]) -> Future[T]:
        """From any thread. The answer comes after what the function has to say is delivered."""
        answer: Future[T] = Future()

        def job() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    result = function()
                    self.release()
                    answer.set_result(result)
                except Exception as error:
                    answer.set_exception(error)

        self._inbox.put(job)
        return answer

    def stop(self) -> None:
        self._inbox.put(None)

    def run(self) -> None:
        """Until `stop`. Raises Deposed."""
        while self._running:
            self._collect()
            self.beat = now = time.monotonic()
            try:
                self._step(now)
            except StoreUnavailable as error:
                self.store_failed(error)
            self.release()
        with suppress(StoreUnavailable):
            self.maintenance.close()

    def _collect(self) -> None:
        wake = min(
            self.scheduler.due,
            self.scheduler.work_due,
            self._retry_at if self.store_error else self.maintenance.due,
        )
        if self.ingest.messages and not self.store_error:
            wake = 0.0
        wait = wake - time.monotonic()
        with suppress(Empty):
            work = self._inbox.get(timeout=wait) if wait > 0 else self._inbox.get_nowait()
            while True:
                if work is None:
                    self._running = False
                elif isinstance(work, list):
                    self.ingest.messages += work
                elif isinstance(work, Post):
                    self.ingest.posts.append(work)
                else:
                    self._jobs.append(work)
                work = self._inbox.get_nowait()

    def _step(self, now: float) -> None:
        jobs, self._jobs = self._jobs, []
        for job in jobs:
            job()
        if self.store_error and now >= self._retry_at:
            self.maintenance.probe()
            self._take_in()
            self._store_recovered()
        elif self.store_error:
            self.ingest.refuse_posts(StoreUnavailable(self.store_error))
        elif self.ingest.messages or self.ingest.posts:
            self._take_in()
        if not self.store_error and now >= self.maintenance.due + (1.0 if self.scheduler.has_work else 0.0):
            self.maintenance.run()
        if now >= self.scheduler.due:
            self.scheduler.pass_time()
        if time.monotonic() >= self.scheduler.work_due:
            self.scheduler.work()

    def _take_in(self) -> None:
        self._handled = handled = self.ingest.take_in()
        if len(handled.messages) > 2:  # the broker has more, and waits for these acknowledgements
            self.scheduler.give_way()
            self.release()
        try:
            if (
                handled.answers
            ):  # so that alarms and metrics, too, show a post by the time that it is answered
                self.scheduler.finish(
                    {self.scheduler.stations[post.plant] for post, _ in handled.answers}, 0.5
                )
                self.release()
        finally:
            for post, posted in handled.answers:
                post.answer.set_result(posted)

    def store_failed(self, error: StoreUnavailable) -> None:
        self._retry_at = time.monotonic() + RETRY
        self.ingest.refuse_posts(error)
        if self.store_error is None:
            self.store_error = str(error)
            log.error(
                "the store is unavailable; no event is acknowledged until it is back", cause=self.store_error
            )
            self.announce(
                "store", CRITICAL, f"The journal cannot be written ({error}): no new diagnosis is taken in."
            )

    def _store_recovered(self) -> None:
        self.store_error = None
        log.info("the store is back")
        self.announce("store", 0, "The journal can be written again.")

    def save(self, scope: str, key: str, value: Any) -> None:
        self.writer.state[scope, key] = value
        self.maintenance.due = 0.0

    def announce(self, alarm: str, level: int, summary: str) -> None:
        """An alarm about the daemon itself, on every plant."""
        for station in self.scheduler.stations.values():
            self.scheduler.read_clock(station)
            monitor = station.monitor
            monitor.alarms.hold(alarm, level, summary, self.scheduler.out, monitor.rules.off_delay)
            self.scheduler.changed(station)

    def missed(self, why: str, stations: Iterable[RunningPlant] | None = None) -> None:
        """Say that events may have been missed; by default, on every plant."""
        log.warning(f"events may have been missed: {why}")
        summary = (
            f"Events may have been missed: {why}. Have the diagnosers report again, then acknowledge this."
        )
        for station in stations or self.scheduler.stations.values():
            self.scheduler.read_clock(station)
            station.monitor.alarms.latch("missed_events", WARNING, summary, self.scheduler.out)
            self.scheduler.changed(station)

    def release(self) -> None:
        """Store and deliver what the plants have had to say."""
        out, handled, self._handled = self.scheduler.take_outputs(), self._handled, None
        self.writer.keep(out)
        if not out.alerts:
            self._send(Delivery(handled, out.retained))
            return
        figures = {topic: out.retained.pop(topic) for topic in list(out.retained) if topic.kind == "risk"}
        self._send(Delivery(handled, figures))
        notifications = self._store_alerts(out.alerts)
        self._send(Delivery(None, out.retained, notifications))

    def _send(self, delivery: Delivery) -> None:
        if delivery.handled or delivery.retained or delivery.notifications:
            self._metrics.time_answers(self.scheduler.stations, delivery.retained)
            self._deliver(delivery)

    def _store_alerts(self, alerts: list[AlarmReport]) -> list[Notification]:
        notifications = []
        for report in alerts:
            log.info(
                "alarm",
                **{
                    key: getattr(report, key)
                    for key in ("plant", "alarm", "change", "state", "by", "summary")
                },
            )
            for target in self.targets:
                self._notification += 1
                notifications.append(
                    Notification(self._notification, target, f"msg_{uuid.uuid4().hex}", report)
                )
                self.writer.add_to_outbox(*notifications[-1])
        try:
            if self.store_error is None:
                self.writer.flush(history=False)
        except StoreUnavailable as error:
            self.store_failed(error)
        return notifications
