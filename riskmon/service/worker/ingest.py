"""Messages and posts, from their queue to the journal and on to the plants. It runs on the worker's thread.

Invariants:
- A message is acknowledged, and a post answered, only after the commit that holds its events, and
  messages are acknowledged in the order in which they came.
- Events reach a plant only after that commit, so memory never holds more than the journal.
"""

import time
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from riskmon.model.errors import EventError
from riskmon.monitor.messages import Rejection
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.store.redeliveries import Receipts, receipt_of
from riskmon.service.store.writer import Writer
from riskmon.service.worker.batch import Batch, Posted
from riskmon.service.worker.running_plant import RunningPlant
from riskmon.service.worker.scheduler import Scheduler

MOST_IN_BATCH = 1000
BATCH_SECONDS = 0.1


@dataclass(slots=True)
class Post:
    plant: str
    items: list[Any]
    sender: str
    answer: Future[Posted] = field(default_factory=Future)


@dataclass(slots=True)
class Handled:
    """What a commit allows to be acknowledged and answered."""

    messages: list[Message]
    receipts_mark: int
    rejections: list[Rejection]
    answers: list[tuple[Post, Posted]]


class Ingest:
    def __init__(
        self, scheduler: Scheduler, writer: Writer, receipts: Receipts, routes: Routes, metrics: Metrics
    ) -> None:
        self._scheduler, self._writer, self._receipts, self._metrics = scheduler, writer, receipts, metrics
        self.routes = routes
        self.messages: deque[Message] = deque()
        self.posts: list[Post] = []

    def take_in(self) -> Handled:
        """One batch. Raises StoreUnavailable, and then its messages are still waiting."""
        started, read = time.monotonic(), set()

        def station_of(plant: str) -> RunningPlant | None:
            if (station := self._scheduler.stations.get(plant)) is not None and plant not in read:
                read.add(plant)
                self._scheduler.read_clock(station)
            return station

        batch, answers = Batch(self.routes, station_of), []
        messages, receipts = self._sort_messages(batch)
        for post in [post for post in self.posts if not post.answer.done()]:
            try:
                if (station := station_of(post.plant)) is None:
                    raise EventError("the plant has just been removed")
                answers.append((post, batch.take_post(station, post.items, post.sender)))
            except EventError as error:
                self._metrics.count_events({(post.plant, "rejected"): len(post.items)})
                post.answer.set_exception(error)
        self._commit(batch, receipts)
        self.posts = []
        for _ in messages:
            self.messages.popleft()
        self._apply(batch, messages[0].received if messages else started)
        # A broker resends before it sends anything new, so a new message vouches for all older receipts.
        mark = self._receipts.mark() if messages and not messages[-1].duplicate else 0
        return Handled(messages, mark, batch.rejections, answers)

    def refuse_posts(self, error: StoreUnavailable) -> None:
        for post in self.posts:
            if not post.answer.done():
                post.answer.set_exception(error)
        self.posts = []

    def _sort_messages(self, batch: Batch) -> tuple[list[Message], list[int]]:
        """Only looks at the waiting messages: they leave the queue once they are committed."""
        messages: list[Message] = []
        receipts: list[int] = []
        deadline = time.monotonic() + BATCH_SECONDS
        for message in self.messages:
            messages.append(message)
            packet, anonymous = (message.packet_id, message.topic, message.payload), batch.anonymous
            receipt = receipt_of(*packet) if message.duplicate else 0
            if receipt and (receipt in self._receipts or receipt in receipts):
                continue
            batch.take_message(message.topic, message.payload, message.retained, message.received)
            if message.packet_id and batch.anonymous > anonymous:
                receipts.append(receipt_of(*packet))
            if len(messages) == MOST_IN_BATCH or time.monotonic() > deadline:
                break
        return messages, receipts

    def _commit(self, batch: Batch, receipts: list[int]) -> None:
        if self._writer.state:  # a new plant's origin must not reach the store after its events
            self._writer.flush(history=False)
        entries = {station.config.id: share.entries for station, share in batch.shares.items()}
        self._writer.offer(
            entries, batch.state(), (self._receipts.next_number, receipts) if receipts else None
        )
        if receipts:
            self._receipts.add(receipts)

    def _apply(self, batch: Batch, received: float) -> None:
        for station, share in batch.shares.items():
            station.signals.update(share.signals)
            station.monitor.take(entry.event for entry in share.entries)
            for source in share.heard:
                station.monitor.hear(source, self._scheduler.out)
            if share.measurement and station.load_sharing:
                station.load_sharing.measure(share.measurement)
            if share.entries or share.measurement or self._scheduler.out.alerts:
                self._scheduler.changed(station)
            if share.entries and station.waiting_since is None:
                station.waiting_since = received
        self._metrics.count_events(batch.outcomes)
