"""Messages and posts, from their queue to the journal and on to the plants.

Invariants:
- A message is acknowledged, and a post answered, only after the commit that holds its events, and
  messages are acknowledged in the order in which they came.
- Events reach a plant only after that commit, so memory never holds more than the journal.
"""

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from riskmon.model.errors import EventError
from riskmon.monitor.messages import Acceptance, Rejection
from riskmon.service.clock import Clock
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Connection, Message
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.store.redeliveries import Receipts, receipt_of
from riskmon.service.store.writer import Writer
from riskmon.service.worker.batch import Batch, Posted
from riskmon.service.worker.running_plant import RunningPlant
from riskmon.service.worker.scheduler import Scheduler
from riskmon.service.worker.signals import SignalIntake

MOST_IN_BATCH = 1000
LOOK_AHEAD = 100
BATCH_SECONDS = 0.1
AMBIGUOUS = (
    "a message that was resent is just like one already taken in, and this broker reuses packet ids, so it"
    " may be new; it was taken in again, and may have undone a later report"
)


@dataclass(slots=True)
class Post:
    """Events that came over HTTP, whose sender waits for the answer."""

    plant: str
    body: bytes | list[Any]
    """The events, or a body that they could not be read from."""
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
    answers: list[tuple[Post, Posted | EventError]]
    acceptances: list[Acceptance]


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
        self.signals = SignalIntake(scheduler, clock)
        self._is_replay = False
        self._connection: Connection | None = None
        """That of the last message."""
        self.ids_are_reused = False
        """Whether the broker uses a packet id again as soon as it is free."""

    def confirm(self, confirmation: Confirmation) -> None:
        if confirmation.mark is None:
            self._receipts.expire(self._receipts.mark())
        elif not any(message.duplicate for message in self.waiting):  # Those still need their receipts.
            self._receipts.expire(confirmation.mark)

    def take_in(self) -> Handled:
        """Take in one batch. If it raises StoreUnavailable, the batch's messages are still waiting."""
        try:
            return self._take_in()
        except StoreUnavailable:
            self.signals.roll_back()
            raise

    def _take_in(self) -> Handled:
        started, read = self._clock.steady(), set()

        def find(id: str) -> RunningPlant | None:
            if (plant := self._scheduler.plants.get(id)) is not None and id not in read:
                read.add(id)
                self._scheduler.read_clock(plant)
            return plant

        batch = Batch(self.routes, find)
        answers: list[tuple[Post, Posted | EventError]] = []
        self.signals.begin(batch, find, self.routes)
        messages, receipts, is_replay = self._sort_messages(batch)
        for post in [post for post in self.posts if not post.answer.done()]:
            try:
                if (plant := find(post.plant)) is None:
                    raise EventError("the plant has just been removed")
                answers.append((post, batch.take_post(plant, post.body, post.sender)))
            except EventError as error:
                answers.append((post, error))
        left = self.waiting[len(messages)] if len(messages) < len(self.waiting) else None
        self.signals.pass_time(max(0.0, started - left.received) if left else 0.0)
        self._commit(batch, receipts)
        self.posts, self._is_replay = [], is_replay
        for _ in messages:
            self._connection = self.waiting.popleft().connection
        self._apply(batch, messages[0].received if messages else started)
        # A broker resends before it sends anything new, so a new message vouches for all older receipts.
        vouches = messages and not messages[-1].duplicate and self._receipts
        mark = self._receipts.mark() if vouches else 0
        return Handled(messages, mark, batch.rejections, answers, batch.acceptances)

    def refuse_posts(self, error: StoreUnavailable) -> None:
        for post in self.posts:
            if not post.answer.done():
                post.answer.set_exception(error)
        self.posts = []

    def _sort_messages(self, batch: Batch) -> tuple[list[Message], list[int], bool]:
        """This only looks at the waiting messages: they leave the queue once they are committed."""
        messages: list[Message] = []
        receipts: list[int] = []
        started, is_replay, connection = self._clock.steady(), self._is_replay, self._connection
        ahead = iter(self.waiting)
        for message in self.waiting:
            if not len(messages) % LOOK_AHEAD and len(self.waiting) > 1:
                batch.look_ahead((each.topic, each.payload) for each in islice(ahead, LOOK_AHEAD))
            messages.append(message)
            receipt = receipt_of(message.packet_id, message.topic, message.payload)
            is_replay = is_replay and message.duplicate and message.connection is connection
            connection = message.connection
            is_known = message.duplicate and (receipt in self._receipts or receipt in receipts)
            if is_known and not is_replay:
                if not self.ids_are_reused:
                    continue
                batch.doubt_message(message.topic, AMBIGUOUS)
            waited = started - message.received
            has_ids = batch.take_message(message.topic, message.payload, message.retained, waited)
            self.signals.take_message(message.topic, message.payload, message.retained, waited)
            if message.packet_id and not has_ids:
                receipts.append(receipt)
                # Once a resent message is read again, so must be those after it, or it would undo them.
                is_replay = message.duplicate and (is_replay or not is_known)
            if len(messages) == MOST_IN_BATCH or self._clock.steady() > started + BATCH_SECONDS:
                break
        return messages, receipts, is_replay

    def _commit(self, batch: Batch, receipts: list[int]) -> None:
        if self._writer.state:  # A new plant's origin must not reach the store after its events.
            self._writer.flush(history=False)
        entries = {plant.id: part.entries for plant, part in batch.parts.items()}
        state = batch.state() | self.signals.state()
        has_effect = bool(state) or any(entries.values())
        due = self._receipts.unstored() + receipts if has_effect else []
        self._writer.offer(entries, state, (self._receipts.next_number, due) if due else None)
        if receipts or due:
            self._receipts.add(receipts, is_stored=has_effect)

    def _apply(self, batch: Batch, received: float) -> None:
        out = self._scheduler.out
        for plant, part in batch.parts.items():
            plant.facts.update(part.facts)
            plant.monitor.take(entry.event for entry in part.entries)
            for diagnoser in part.heard:
                plant.monitor.hear(diagnoser, out)
            if part.measurement and plant.load_sharing:
                plant.load_sharing.measure(part.measurement)
            for kind, summary in part.doubts.items():
                plant.doubt(kind, summary, out)
            if part.entries or part.measurement or part.doubts or out.alerts:
                self._scheduler.changed(plant)
            if part.entries and plant.waiting_since is None:
                plant.waiting_since = received
        self.signals.commit()
        self._metrics.count_events(batch.outcomes)
