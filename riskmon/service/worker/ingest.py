"""Messages and posts, from their queue to the journal and on to the plants.

Invariants:
- A message is acknowledged, and a post answered, only after the commit that holds its events, and
  messages are acknowledged in the order in which they came.
- Events reach a plant only after that commit, so memory never holds more than the journal.
"""

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from riskmon.model.errors import EventError
from riskmon.monitor.messages import Rejection
from riskmon.service.clock import Clock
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
    """Events that came over HTTP, whose sender waits for the answer."""

    plant: str
    items: list[Any]
    sender: str
    answer: Future[Posted] = field(default_factory=Future)


@dataclass(slots=True)
class Confirmation:
    """Word that the broker will not resend the messages before a mark of the receipts, or with None, any."""

    mark: int | None


@dataclass(slots=True)
class Handled:
    """What a commit allows to be acknowledged and answered."""

    messages: list[Message]
    receipts_mark: int
    """To be confirmed once the broker has these acknowledgements; 0 if there is nothing to confirm."""
    rejections: list[Rejection]
    answers: list[tuple[Post, Posted]]


class Ingest:
    """The queue of messages and posts, which it commits and applies a batch at a time."""

    def __init__(
        self,
        scheduler: Scheduler,
        writer: Writer,
        receipts: Receipts,
        routes: Routes,
        clock: Clock,
        metrics: Metrics,
    ) -> None:
        self._scheduler, self._writer, self._receipts = scheduler, writer, receipts
        self.routes, self._clock, self._metrics = routes, clock, metrics
        self.waiting: deque[Message] = deque()
        self.posts: list[Post] = []

    def confirm(self, confirmation: Confirmation) -> None:
        self._receipts.expire(self._receipts.mark() if confirmation.mark is None else confirmation.mark)

    def take_in(self) -> Handled:
        """Take in one batch. If it raises StoreUnavailable, the batch's messages are still waiting."""
        started, read = self._clock.steady(), set()

        def find(id: str) -> RunningPlant | None:
            if (plant := self._scheduler.plants.get(id)) is not None and id not in read:
                read.add(id)
                self._scheduler.read_clock(plant)
            return plant

        batch, answers = Batch(self.routes, find), []
        messages, receipts = self._sort_messages(batch)
        for post in [post for post in self.posts if not post.answer.done()]:
            try:
                if (plant := find(post.plant)) is None:
                    raise EventError("the plant has just been removed")
                answers.append((post, batch.take_post(plant, post.items, post.sender)))
            except EventError as error:
                self._metrics.count_events({(post.plant, "rejected"): len(post.items)})
                post.answer.set_exception(error)
        self._commit(batch, receipts)
        self.posts = []
        for _ in messages:
            self.waiting.popleft()
        self._apply(batch, messages[0].received if messages else started)
        # A broker resends before it sends anything new, so a new message vouches for all older receipts.
        vouches = messages and not messages[-1].duplicate and self._receipts
        return Handled(messages, self._receipts.mark() if vouches else 0, batch.rejections, answers)

    def refuse_posts(self, error: StoreUnavailable) -> None:
        for post in self.posts:
            if not post.answer.done():
                post.answer.set_exception(error)
        self.posts = []

    def _sort_messages(self, batch: Batch) -> tuple[list[Message], list[int]]:
        """This only looks at the waiting messages: they leave the queue once they are committed."""
        messages: list[Message] = []
        receipts: list[int] = []
        started = self._clock.steady()
        for message in self.waiting:
            messages.append(message)
            packet, anonymous = (message.packet_id, message.topic, message.payload), batch.anonymous
            receipt = receipt_of(*packet) if message.duplicate else 0
            if receipt and (receipt in self._receipts or receipt in receipts):
                continue
            batch.take_message(message.topic, message.payload, message.retained, started - message.received)
            if message.packet_id and batch.anonymous > anonymous:
                receipts.append(receipt_of(*packet))
            if len(messages) == MOST_IN_BATCH or self._clock.steady() > started + BATCH_SECONDS:
                break
        return messages, receipts

    def _commit(self, batch: Batch, receipts: list[int]) -> None:
        if self._writer.state:  # A new plant's origin must not reach the store after its events.
            self._writer.flush(history=False)
        entries = {plant.id: part.entries for plant, part in batch.parts.items()}
        self._writer.offer(
            entries, batch.state(), (self._receipts.next_number, receipts) if receipts else None
        )
        if receipts:
            self._receipts.add(receipts)

    def _apply(self, batch: Batch, received: float) -> None:
        out = self._scheduler.out
        for plant, part in batch.parts.items():
            plant.signals.update(part.signals)
            plant.monitor.take(entry.event for entry in part.entries)
            for diagnoser in part.heard:
                plant.monitor.hear(diagnoser, out)
            if part.measurement and plant.load_sharing:
                plant.load_sharing.measure(part.measurement)
            if part.entries or part.measurement or out.alerts:
                self._scheduler.changed(plant)
            if part.entries and plant.waiting_since is None:
                plant.waiting_since = received
        self._metrics.count_events(batch.outcomes)
