"""Messages and posts, from their queue to the journal and on to the plants. It runs on the core's thread.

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
from riskmon.service.intake import Batch, Posted
from riskmon.service.metrics import Meters
from riskmon.service.mqtt.connection import Message
from riskmon.service.receipts import Receipts, receipt_of
from riskmon.service.routing import Routes
from riskmon.service.schedule import Schedule
from riskmon.service.station import Station
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.store.writer import Writer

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


class Reception:
    def __init__(
        self, schedule: Schedule, writer: Writer, receipts: Receipts, routes: Routes, meters: Meters
    ) -> None:
        self._schedule, self._writer, self._receipts, self._meters = schedule, writer, receipts, meters
        self.routes = routes
        self.messages: deque[Message] = deque()
        self.posts: list[Post] = []

    def take_in(self) -> Handled:
        """One batch. Raises StoreUnavailable, and then its messages are still waiting."""
        started, read = time.monotonic(), set()

        def station_of(plant: str) -> Station | None:
            if (station := self._schedule.stations.get(plant)) is not None and plant not in read:
                read.add(plant)
                self._schedule.read_clock(station)
            return station

        batch, answers = Batch(self.routes, station_of), []
        messages, receipts = self._sort_messages(batch)
        for post in [post for post in self.posts if not post.answer.done()]:
            try:
                if (station := station_of(post.plant)) is None:
                    raise EventError("the plant has just been removed")
                answers.append((post, batch.take_post(station, post.items, post.sender)))
            except EventError as error:
                self._meters.count_events({(post.plant, "rejected"): len(post.items)})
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
                station.monitor.hear(source, self._schedule.out)
            if share.measurement and station.advising:
                station.advising.measure(share.measurement)
            if share.entries or share.measurement or self._schedule.out.alerts:
                self._schedule.changed(station)
            if share.entries and station.waiting_since is None:
                station.waiting_since = received
        self._meters.count_events(batch.outcomes)
