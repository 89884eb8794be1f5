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

from riskmon.monitor.messages import Topic
from riskmon.monitor.rules import CRITICAL, WARNING
from riskmon.service.metrics import Meters
from riskmon.service.mqtt.connection import Message
from riskmon.service.notifiers.outbox import Letter
from riskmon.service.receipts import Receipts
from riskmon.service.reception import Handled, Post, Reception
from riskmon.service.routing import Routes
from riskmon.service.schedule import Schedule
from riskmon.service.station import Station
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.writer import Writer
from riskmon.service.upkeep import Upkeep

RETRY = 0.5

T = TypeVar("T")
log = structlog.get_logger()


@dataclass(slots=True)
class Delivery:
    """From the core to the event loop. Each one costs a switch of threads, so it carries all that it can."""

    handled: Handled | None = None
    retained: dict[Topic, bytes] = field(default_factory=dict)
    letters: list[Letter] = field(default_factory=list)


class Core:
    def __init__(
        self,
        database: Database,
        scope: str,
        routes: Routes,
        meters: Meters,
        deliver: Callable[[Delivery], None],
    ) -> None:
        self.schedule = Schedule()
        self.writer, self.receipts = Writer(database, scope), Receipts(database, scope)
        self.reception = Reception(self.schedule, self.writer, self.receipts, routes, meters)
        self.upkeep = Upkeep(self.schedule, self.writer, self.receipts)
        self.targets: list[str] = []
        """The endpoints that alerts go to."""
        self.trouble: str | None = None
        """Why the store cannot be written."""
        self.beat = time.monotonic()
        self._meters, self._deliver = meters, deliver
        self._inbox: SimpleQueue[list[Message] | Post | Callable[[], None] | None] = SimpleQueue()
        self._jobs: list[Callable[[], None]] = []
        self._handled: Handled | None = None
        [(self._letter,)] = database.read(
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
            self.upkeep.close()

    def _collect(self) -> None:
        wake = min(
            self.schedule.due, self.schedule.work_due, self._retry_at if self.trouble else self.upkeep.due
        )
        if self.reception.messages and not self.trouble:
            wake = 0.0
        wait = wake - time.monotonic()
        with suppress(Empty):
            work = self._inbox.get(timeout=wait) if wait > 0 else self._inbox.get_nowait()
            while True:
                if work is None:
                    self._running = False
                elif isinstance(work, list):
                    self.reception.messages += work
                elif isinstance(work, Post):
                    self.reception.posts.append(work)
                else:
                    self._jobs.append(work)
                work = self._inbox.get_nowait()

    def _step(self, now: float) -> None:
        jobs, self._jobs = self._jobs, []
        for job in jobs:
            job()
        if self.trouble and now >= self._retry_at:
            self.upkeep.probe()
            self._take_in()
            self._store_recovered()
        elif self.trouble:
            self.reception.refuse_posts(StoreUnavailable(self.trouble))
        elif self.reception.messages or self.reception.posts:
            self._take_in()
        if not self.trouble and now >= self.upkeep.due + (1.0 if self.schedule.has_work else 0.0):
            self.upkeep.run()
        if now >= self.schedule.due:
            self.schedule.pass_time()
        if time.monotonic() >= self.schedule.work_due:
            self.schedule.work()

    def _take_in(self) -> None:
        self._handled = handled = self.reception.take_in()
        if len(handled.messages) > 2:  # the broker has more, and waits for these acknowledgements
            self.schedule.give_way()
            self.release()
        try:
            if (
                handled.answers
            ):  # so that alarms and metrics, too, show a post by the time that it is answered
                self.schedule.finish({self.schedule.stations[post.plant] for post, _ in handled.answers}, 0.5)
                self.release()
        finally:
            for post, posted in handled.answers:
                post.answer.set_result(posted)

    def store_failed(self, error: StoreUnavailable) -> None:
        self._retry_at = time.monotonic() + RETRY
        self.reception.refuse_posts(error)
        if self.trouble is None:
            self.trouble = str(error)
            log.error(
                "the store is unavailable; no event is acknowledged until it is back", cause=self.trouble
            )
            self.announce(
                "store", CRITICAL, f"The journal cannot be written ({error}): no new diagnosis is taken in."
            )

    def _store_recovered(self) -> None:
        self.trouble = None
        log.info("the store is back")
        self.announce("store", 0, "The journal can be written again.")

    def save(self, scope: str, key: str, value: Any) -> None:
        self.writer.state[scope, key] = value
        self.upkeep.due = 0.0

    def announce(self, alarm: str, level: int, summary: str) -> None:
        """An alarm about the daemon itself, on every plant."""
        for station in self.schedule.stations.values():
            self.schedule.read_clock(station)
            monitor = station.monitor
            monitor.panel.hold(alarm, level, summary, self.schedule.out, monitor.rules.off_delay)
            self.schedule.changed(station)

    def missed(self, why: str, stations: Iterable[Station] | None = None) -> None:
        """Say that events may have been missed; by default, on every plant."""
        log.warning(f"events may have been missed: {why}")
        summary = (
            f"Events may have been missed: {why}. Have the diagnosers report again, then acknowledge this."
        )
        for station in stations or self.schedule.stations.values():
            self.schedule.read_clock(station)
            station.monitor.panel.latch("missed_events", WARNING, summary, self.schedule.out)
            self.schedule.changed(station)

    def release(self) -> None:
        """Store and deliver what the plants have had to say."""
        out, handled, self._handled = self.schedule.take_outputs(), self._handled, None
        self.writer.keep(out)
        if not out.alerts:
            self._send(Delivery(handled, out.retained))
            return
        figures = {topic: out.retained.pop(topic) for topic in list(out.retained) if topic.kind == "risk"}
        self._send(Delivery(handled, figures))
        letters = self._store_alerts(out.alerts)
        self._send(Delivery(None, out.retained, letters))

    def _send(self, delivery: Delivery) -> None:
        if delivery.handled or delivery.retained or delivery.letters:
            self._meters.time_answers(self.schedule.stations, delivery.retained)
            self._deliver(delivery)

    def _store_alerts(self, alerts: list[dict[str, Any]]) -> list[Letter]:
        letters = []
        for report in alerts:
            log.info(
                "alarm",
                **{key: report[key] for key in ("plant", "alarm", "change", "state", "by", "summary")},
            )
            for target in self.targets:
                self._letter += 1
                letters.append(Letter(self._letter, target, f"msg_{uuid.uuid4().hex}", report))
                self.writer.add_to_outbox(*letters[-1])
        try:
            if self.trouble is None:
                self.writer.flush(history=False)
        except StoreUnavailable as error:
            self.store_failed(error)
        return letters
