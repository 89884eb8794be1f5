"""The one thread that changes plants and writes the store, so that the event loop never computes or waits.

Invariants:
- A message is acknowledged, and a post answered, only after the commit that holds its events, and
  messages are acknowledged in the order in which they came.
- Events reach a plant only after that commit, so memory never holds more than the journal.
- An alert leaves only after the attempt to store it. If the store is away it leaves all the same.
"""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import structlog

from riskmon.model.errors import EventError
from riskmon.monitor.messages import Rejection, Topic
from riskmon.monitor.rules import CRITICAL, WARNING
from riskmon.service.intake import Batch, Posted
from riskmon.service.metrics import Meters
from riskmon.service.mqtt.connection import Message
from riskmon.service.notifiers.outbox import Letter
from riskmon.service.receipts import Receipts, receipt_of
from riskmon.service.routing import Routes
from riskmon.service.schedule import Schedule
from riskmon.service.station import Station
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.writer import Writer
from riskmon.service.upkeep import Upkeep

MOST_IN_BATCH = 1000
BATCH_SECONDS = 0.1
ASSESSING_SHARE = 0.2
"""Of the time, while events come faster than they are committed. Otherwise assessing takes all it needs."""
RETRY = 0.5

T = TypeVar("T")
log = structlog.get_logger()


@dataclass(slots=True)
class Post:
    plant: str
    items: list[Any]
    sender: str
    answer: Future[Posted] = field(default_factory=Future)


@dataclass(slots=True)
class Delivery:
    """From the core to the event loop."""

    handled: list[Message] = field(default_factory=list)
    receipts_mark: int = 0
    rejections: list[Rejection] = field(default_factory=list)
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
        self.schedule, self.routes = Schedule(), routes
        self.writer, self.receipts = Writer(database, scope), Receipts(database, scope)
        self.upkeep = Upkeep(self.schedule, self.writer, self.receipts)
        self.targets: list[str] = []
        """The endpoints that alerts go to."""
        self.trouble: str | None = None
        """Why the store cannot be written."""
        self.beat = time.monotonic()
        self._meters, self._deliver = meters, deliver
        self._inbox: SimpleQueue[list[Message] | Post | Callable[[], None] | None] = SimpleQueue()
        self._messages: deque[Message] = deque()
        self._posts: list[Post] = []
        self._jobs: list[Callable[[], None]] = []
        self._letter = database.read("SELECT coalesce(max(number), 0) FROM outbox WHERE scope = ?", scope)[0][
            0
        ]
        self._retry_at = self._crowded_until = self._rest_until = 0.0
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
        wake = min(self.schedule.due, self._retry_at if self.trouble else self.upkeep.due)
        if self.schedule.has_work:
            wake = min(wake, self._rest_until, self._crowded_until)
        if self._jobs or (self._messages and not self.trouble):
            wake = 0.0
        wait = wake - time.monotonic()
        with suppress(Empty):
            work = self._inbox.get(timeout=wait) if wait > 0 else self._inbox.get_nowait()
            while True:
                if work is None:
                    self._running = False
                elif isinstance(work, list):
                    self._messages += work
                elif isinstance(work, Post):
                    self._posts.append(work)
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
            self._refuse_posts(StoreUnavailable(self.trouble))
        elif self._messages or self._posts:
            self._take_in()
        if not self.trouble and now >= self.upkeep.due + (1.0 if self.schedule.has_work else 0.0):
            self.upkeep.run()
        if now >= self.schedule.due:
            self.schedule.pass_time()
        if self.schedule.has_work and (started := time.monotonic()) >= min(
            self._rest_until, self._crowded_until
        ):
            self.schedule.work()
            took = min(time.monotonic() - started, 0.05)
            self._rest_until = max(self._rest_until, started - 0.05) + took / ASSESSING_SHARE
            if started >= self._crowded_until:
                self._rest_until = 0.0

    def _take_in(self) -> None:
        stations, read = self.schedule.stations, set()

        def station_of(plant: str) -> Station | None:
            if (station := stations.get(plant)) is not None and plant not in read:
                read.add(plant)
                self.schedule.read_clock(station)
            return station

        batch, answers = Batch(self.routes, station_of), []
        messages, receipts = self._sort_messages(batch)
        for post in [post for post in self._posts if not post.answer.done()]:
            try:
                if (station := station_of(post.plant)) is None:
                    raise EventError("the plant has just been removed")
                answers.append((post, batch.take_post(station, post.items, post.sender)))
            except EventError as error:
                self._meters.count_events({(post.plant, "rejected"): len(post.items)})
                post.answer.set_exception(error)
        if self.writer.state:  # a new plant's origin must not reach the store after its events
            self.writer.flush(history=False)
        entries = {station.config.id: share.entries for station, share in batch.shares.items()}
        self.writer.offer(entries, batch.state(), (self.receipts.next_number, receipts) if receipts else None)
        self._posts = []
        if receipts:
            self.receipts.add(receipts)
        self._acknowledge(messages, batch)
        self._apply(batch, min((message.received for message in messages[:1]), default=self.beat))
        try:
            if answers:  # so that alarms and metrics, too, show a post by the time that it is answered
                self.schedule.finish({stations[post.plant] for post, _ in answers}, 0.5)
                self.release()
        finally:
            for post, posted in answers:
                post.answer.set_result(posted)

    def _sort_messages(self, batch: Batch) -> tuple[list[Message], list[int]]:
        """Only looks at the waiting messages: they leave the queue once they are committed."""
        messages: list[Message] = []
        receipts: list[int] = []
        deadline = time.monotonic() + BATCH_SECONDS
        for message in self._messages:
            messages.append(message)
            packet, anonymous = (message.packet_id, message.topic, message.payload), batch.anonymous
            if message.duplicate and (
                (receipt := receipt_of(*packet)) in self.receipts or receipt in receipts
            ):
                continue
            batch.take_message(message.topic, message.payload, message.retained, message.received)
            if message.packet_id and batch.anonymous > anonymous:
                receipts.append(receipt_of(*packet))
            if len(messages) == MOST_IN_BATCH or time.monotonic() > deadline:
                break
        return messages, receipts

    def _acknowledge(self, messages: list[Message], batch: Batch) -> None:
        for _ in messages:
            self._messages.popleft()
        if len(messages) > 2:
            self._crowded_until = time.monotonic() + 0.02
        if messages:
            # A broker resends before it sends anything new, so a new message vouches for all older receipts.
            mark = 0 if messages[-1].duplicate else self.receipts.mark()
            self._deliver(Delivery(messages, mark, batch.rejections))

    def _apply(self, batch: Batch, received: float) -> None:
        for station, share in batch.shares.items():
            station.signals.update(share.signals)
            station.monitor.take(entry.event for entry in share.entries)
            for source in share.heard:
                station.monitor.hear(source, self.schedule.out)
            if share.measurement and station.advising:
                station.advising.measure(share.measurement)
            if share.entries or share.measurement or self.schedule.out.alerts:
                self.schedule.changed(station)
            if share.entries and station.waiting_since is None:
                station.waiting_since = received
        self._meters.count_events(batch.outcomes)

    def _refuse_posts(self, error: StoreUnavailable) -> None:
        for post in self._posts:
            if not post.answer.done():
                post.answer.set_exception(error)
        self._posts = []

    def store_failed(self, error: StoreUnavailable) -> None:
        self._retry_at = time.monotonic() + RETRY
        self._refuse_posts(error)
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
        out = self.schedule.take_outputs()
        if out.retained:
            self._deliver(Delivery(retained=out.retained))
            self._meters.time_answers(self.schedule.stations, out.retained)
        self.writer.keep(out)
        if not out.alerts:
            return
        letters = []
        for report in out.alerts:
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
        if letters:
            self._deliver(Delivery(letters=letters))
