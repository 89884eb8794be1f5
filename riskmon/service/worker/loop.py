"""The worker's loop: wait for work, do one short step of each kind, and release what came of it.

A change of an alarm is shown or sent only after the attempt to store it, so that a crash cannot lose an
alarm that someone has seen. If the store is away, the change goes out all the same.
"""

from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import structlog

from riskmon.model.errors import EventError
from riskmon.monitor.alarms.rules import CRITICAL, WARNING
from riskmon.monitor.messages import AlarmReport, Topic
from riskmon.service.clock import Clock
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.topics import Routes
from riskmon.service.notifiers.audience import Audience
from riskmon.service.notifiers.outbox import Notification
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.redeliveries import Receipts
from riskmon.service.store.writer import Writer
from riskmon.service.worker.alerting import Alerting
from riskmon.service.worker.batch import Posted
from riskmon.service.worker.ingest import Confirmation, Handled, Ingest, Post
from riskmon.service.worker.maintenance import Maintenance
from riskmon.service.worker.running_plant import missed_events
from riskmon.service.worker.scheduler import Scheduler
from riskmon.service.worker.signals import SignalNews
from riskmon.service.worker.waiters import Waiter, Waiters

RETRY = 0.5
"""How often a store that is away is tried again, in seconds."""
POST_PATIENCE = 0.5
"""How long the answer to a post waits for the assessments that follow from it, in seconds."""

Job = Callable[[], None]
Work = list[Message] | Post | Confirmation | tuple[SignalNews, ...] | Job
T = TypeVar("T")
log = structlog.get_logger()


@dataclass(slots=True)
class Delivery:
    """What the worker hands to the event loop. Each costs a switch of threads, so it carries all it can."""

    handled: Handled | None = None
    retained: dict[Topic, bytes] = field(default_factory=dict)
    notifications: list[Notification] = field(default_factory=list)


class Loop:
    """The worker's thread, and the parts that take turns on it.

    Only `submit` and `call` are for other threads, which reach them through `Worker`.
    """

    def __init__(
        self,
        database: Database,
        scope: str,
        routes: Routes,
        clock: Clock,
        metrics: Metrics,
        deliver: Callable[[Delivery], None],
        audience: Audience,
        spawn: Callable[[Job], None],
    ) -> None:
        """`spawn` runs a function on a thread of its own."""
        self.clock, self._metrics, self._deliver = clock, metrics, deliver
        self.scheduler = Scheduler(clock, lambda work: spawn(lambda: self.submit(work())))
        self.waiters = Waiters()
        self.writer, receipts = Writer(database, scope), Receipts(database, scope)
        self.ingest = Ingest(self.scheduler, self.writer, receipts, routes, clock, metrics)
        self.maintenance = Maintenance(self.scheduler, self.writer, receipts, clock)
        self.alerting = Alerting(audience, self.scheduler, self.writer, scope, clock)
        self.store_error: str | None = None
        self.beat = clock.steady()
        """When the current step began."""
        self._inbox: SimpleQueue[Work] = SimpleQueue()
        self._jobs: list[Job] = []
        self._handled: Handled | None = None
        self._retry_at = 0.0
        self._is_running = True

    def submit(self, work: Work) -> None:
        self._inbox.put(work)

    def call(self, function: Callable[[], T]) -> Future[T]:
        """Run a function on the worker's thread. The answer comes after its outputs are delivered."""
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
        self._is_running = False

    def run(self) -> None:
        """Until `stop`. Raises Deposed."""
        while self._is_running:
            if (wait := self._due - self.clock.steady()) > 0:
                with suppress(Empty):
                    self._sort(self._inbox.get(timeout=wait))
            self.step()
        self._answer(self.waiters.take_ready(float("inf")))
        with suppress(StoreUnavailable):
            self.maintenance.close()

    def is_due(self) -> bool:
        return not self._inbox.empty() or self._due <= self.clock.steady()

    @property
    def _due(self) -> float:
        """When the next step is needed if nothing new comes, by the steady clock."""
        scheduler = self.scheduler
        due = min(
            scheduler.due, scheduler.work_due, scheduler.outputs_due, self.alerting.due, self.waiters.due
        )
        if self.store_error:
            return min(due, self._retry_at)
        return 0.0 if self.ingest.waiting else min(due, self.maintenance.due, self.ingest.signals.due)

    def _sort(self, work: Work) -> None:
        if isinstance(work, list):
            self.ingest.waiting += work
        elif isinstance(work, tuple):
            self.ingest.signals.waiting += work
        elif isinstance(work, Confirmation):
            self.ingest.confirm(work)
        elif isinstance(work, Post):
            self.ingest.posts.append(work)
        else:
            self._jobs.append(work)

    def step(self) -> None:
        while not self._inbox.empty():
            self._sort(self._inbox.get())
        self.beat = now = self.clock.steady()
        jobs, self._jobs = self._jobs, []
        for job in jobs:
            self._attempt(job)
        self._attempt(partial(self._take_turns, now))
        self._answer(self.waiters.take_ready(self.clock.steady()))

    def _attempt(self, job: Job) -> None:
        try:
            job()
        except StoreUnavailable as error:
            self.store_failed(error)

    def _answer(self, ready: list[Waiter]) -> None:
        try:
            for waiter in ready:
                self._attempt(waiter.prepare)
            self.release()
        finally:
            for waiter in ready:
                waiter.answer()

    def _take_turns(self, now: float) -> None:
        if self.store_error and now >= self._retry_at:
            self.maintenance.probe()
            self._take_in()
            self.store_error = None
            log.info("the store is back")
            self.clear_store_alarm()
        elif self.store_error:
            self.ingest.refuse_posts(StoreUnavailable(self.store_error))
        elif self.ingest.waiting or self.ingest.posts or now >= self.ingest.signals.due:
            self._take_in()
        # Maintenance yields to assessments, but not for more than a second.
        if not self.store_error and now >= self.maintenance.due + (1.0 if self.scheduler.has_work else 0.0):
            self.maintenance.run()
        if now >= self.scheduler.due:
            self.scheduler.pass_time()
        if self.clock.steady() >= self.scheduler.work_due:
            self.scheduler.work()

    def _take_in(self) -> None:
        handled = self.ingest.take_in()
        self._handled = handled if handled.messages or handled.rejections or handled.answers else None
        if len(handled.messages) > 2:  # The broker has more, and waits for these acknowledgements.
            self.scheduler.give_way()
            self.release()
        for post, posted in handled.answers:
            self.waiters.add(self._waiter_for(post, posted))

    def _waiter_for(self, post: Post, posted: Posted | EventError) -> Waiter:
        """By the time that a post is answered, the alarms, the advice and the metrics show it too."""
        if isinstance(posted, EventError):
            return Waiter(lambda: True, 0.0, partial(post.answer.set_exception, posted))
        plant, deadline = self.scheduler.plants[post.plant], self.clock.steady() + POST_PATIENCE

        def advise() -> None:
            if self.scheduler.plants.get(plant.id) is plant:
                self.scheduler.advise(plant)

        return Waiter(plant.monitor.has_answered(), deadline, partial(post.answer.set_result, posted), advise)

    def store_failed(self, error: StoreUnavailable) -> None:
        self._retry_at = self.clock.steady() + RETRY
        if self.store_error is None:
            self.store_error = str(error)
            log.error("the store is unavailable; no event is acknowledged until it is back", cause=str(error))
            self.announce(
                "store", CRITICAL, f"The journal cannot be written ({error}): no new diagnosis is taken in."
            )
        self.ingest.refuse_posts(error)  # Last, so that a sender who is refused finds the daemon not ready.

    def clear_store_alarm(self) -> None:
        self.announce("store", 0, "The journal can be written again.")

    def save(self, scope: str, key: str, value: Any) -> None:
        self.writer.state[scope, key] = value
        self.maintenance.due = 0.0

    def announce(self, alarm: str, level: int, summary: str) -> None:
        for plant in self.scheduler.plants.values():
            with self.scheduler.changing(plant) as out:
                plant.monitor.alarms.hold(alarm, level, summary, out, plant.monitor.rules.off_delay)

    def report_missed(self, why: str, ids: Collection[str] | None = None) -> None:
        for plant in self.scheduler.plants.values():
            if ids is None or plant.id in ids:
                with self.scheduler.changing(plant) as out:
                    plant.monitor.alarms.latch("missed_events", WARNING, missed_events(why), out)

    def release(self) -> None:
        """Commit the pending changes of alarms, then hand the outputs to the event loop.

        Risk figures do not wait for that commit, since the journal already holds their cause.
        """
        out, handled, self._handled = self.scheduler.take_outputs(), self._handled, None
        if not out.alerts and self.clock.steady() < self.alerting.due:
            self._send(Delivery(handled, out.retained))
            self.writer.keep(out)
            return
        figures = {topic: out.retained.pop(topic) for topic in list(out.retained) if topic.kind == "risk"}
        self._send(Delivery(handled, figures))
        self.writer.keep(out)
        notifications = self._store_alerts(out.alerts)
        self._send(Delivery(None, out.retained, notifications))

    def _send(self, delivery: Delivery) -> None:
        for topic in delivery.retained:
            plant = self.scheduler.plants.get(topic.plant) if topic.kind == "summary" else None
            if plant and plant.waiting_since is not None:
                self._metrics.latency.observe(self.clock.steady() - plant.waiting_since)
                plant.waiting_since = None
        if delivery.handled or delivery.retained or delivery.notifications:
            self._deliver(delivery)

    def _store_alerts(self, alerts: list[AlarmReport]) -> list[Notification]:
        for report in alerts:
            told = ("plant", "alarm", "change", "state", "by", "summary")
            log.info("alarm", **{key: getattr(report, key) for key in told})
        notifications = self.alerting.address(alerts)
        try:
            if self.store_error is None:
                self.writer.flush(history=False)
        except StoreUnavailable as error:
            self.store_failed(error)
        return notifications
