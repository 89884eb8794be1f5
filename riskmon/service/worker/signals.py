"""The worker's side of bound signals: their messages, Sparkplug's reports and the passing of time.

All three can come to events, so they go through a batch like any other message, and what they do to a
plant's signals is undone if its commit fails.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from riskmon.model.errors import EventError
from riskmon.model.events import Event, Track
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.samples import Payload
from riskmon.monitor.signals.subjects import latest_of
from riskmon.monitor.signals.table import DeviceReport
from riskmon.monitor.state import MAX_AHEAD
from riskmon.service.clock import Clock
from riskmon.service.mqtt.topics import Routes
from riskmon.service.worker.batch import MOST_TOLD, Batch
from riskmon.service.worker.running_plant import RunningPlant, missed_events
from riskmon.service.worker.scheduler import Scheduler

MOST_REPORTS = 1000
"""In one batch."""
LONGEST_WAIT = 5.0
"""A plant's age may step, so its timers are looked at this often at least, in seconds."""


@dataclass(slots=True)
class BrokerLink:
    """Word that the group's session has gained or lost its broker."""

    is_connected: bool


SignalNews = BrokerLink | DeviceReport


class PlantLedger:
    """One plant's part of a batch, as its signals see it."""

    def __init__(self, batch: Batch, plant: RunningPlant) -> None:
        self._batch, self._plant, clock = batch, plant, plant.monitor.clock
        self.age = self.received = clock.age
        self.start = clock.origin.timestamp()
        self.latest_time = self.start + clock.age + clock.held + MAX_AHEAD
        self._topic, self._sent, self._refused = "", b"", 0
        self._pending: dict[Track, list[Event]] = {}
        self._seen = 0

    def turn_to(self, topic: str, sent: bytes, waited: float) -> "PlantLedger":
        self._topic, self._sent, self._refused = topic, sent, 0
        self.received = max(0.0, round(self.age - waited, 3))
        return self

    def latest(self, track: Track) -> Event | None:
        evidence, entries = self._plant.monitor.state.forecast.evidence, self._batch.part(self._plant).entries
        for entry in entries[self._seen :]:
            self._pending.setdefault(entry.event.track, []).append(entry.event)
        self._seen = len(entries)
        if track not in self._pending:
            return evidence.latest(track, self.age)
        return latest_of((*evidence.events(track), *self._pending[track]), self.age)

    def add(self, event: Event) -> int:
        """A sample from before the retention is dated as early as an event can be."""
        at = min(max(event.at, self._plant.pruning.sealed_until(event.track)), self.age)
        return self._batch.add_event(self._plant, replace(event, at=round(at, 6)))

    def refuse(self, reason: str) -> None:
        self._refused += 1
        self._batch.refuse(self._plant.id, self._topic, reason, self._sent, self._refused <= MOST_TOLD)

    def doubt(self, why: str) -> None:
        self._batch.part(self._plant).doubts["missed_events"] = missed_events(why)


class SignalIntake:
    """Hands each plant's signals what concerns them, within the batch that is under way."""

    _batch: Batch
    _routes: Routes
    _find: Callable[[str], RunningPlant | None]

    def __init__(self, scheduler: Scheduler, clock: Clock) -> None:
        self._scheduler, self._clock = scheduler, clock
        self.waiting: deque[SignalNews] = deque()
        self._timers_due = 0.0
        self._ledgers: dict[RunningPlant, PlantLedger] = {}
        self._taken = 0
        self._has_passed_time = False

    @property
    def due(self) -> float:
        """When a batch is next needed though no message comes, by the steady clock."""
        return 0.0 if self.waiting else self._timers_due

    def wake(self) -> None:
        """The plants have changed."""
        self._timers_due = 0.0

    def begin(self, batch: Batch, find: Callable[[str], RunningPlant | None], routes: Routes) -> None:
        """This only looks at the waiting news: it leaves the queue once it is committed."""
        self._batch, self._find, self._ledgers, self._taken = batch, find, {}, 0
        self._routes, self._has_passed_time = routes, False
        for news in self.waiting:
            if isinstance(news, BrokerLink):
                for plant in self._scheduler.plants.values():
                    if plant.signals.directory.bindings:
                        ledger = self._ledger(plant.id).turn_to("", b"", 0.0)
                        plant.signals.set_connected(news.is_connected, ledger)
            else:
                for id in routes.devices.get(news.address, ()):
                    self._take_report(id, news)
            self._taken += 1
            if self._taken == MOST_REPORTS:
                break

    def take_message(self, topic: str, data: bytes, retained: bool, waited: float) -> None:
        payload = Payload(data)
        for id in self._routes.bound(topic) if data or not retained else ():
            plant, ledger = self._scheduler.plants[id], self._ledger(id).turn_to(topic, data, waited)
            part = self._batch.part(plant)
            before = len(part.entries), len(part.refusals)
            try:
                part.heard.update(plant.signals.take_message(topic, payload, retained, ledger))
            except EventError as error:
                ledger.refuse(str(error))
            self._batch.outcomes[id, "unchanged"] += (len(part.entries), len(part.refusals)) == before

    def _take_report(self, id: str, report: DeviceReport) -> None:
        plant, ledger = self._scheduler.plants[id], self._ledger(id).turn_to(report.address, b"", 0.0)
        self._batch.part(plant).heard.update(plant.signals.take_report(report, ledger))

    def pass_time(self, waited: float) -> None:
        """`waited`: for how long the oldest message that is still to be taken in has been there."""
        if self._clock.steady() < self._timers_due or self._taken < len(self.waiting):
            return
        self._has_passed_time = True
        for id, plant in self._scheduler.plants.items():
            if plant.signals.due < NEVER and self._find(id) and plant.signals.due <= plant.monitor.clock.age:
                plant.signals.pass_time(self._ledger(id).turn_to("", b"", waited))

    def state(self) -> dict[tuple[str, str], tuple[Any, Any]]:
        return {(p.id, key): change for p in self._ledgers for key, change in p.signals.changes().items()}

    def roll_back(self) -> None:
        for plant in self._ledgers:
            plant.signals.roll_back()

    def commit(self) -> None:
        """Call once the batch is in the journal, and its plants have taken it in."""
        for _ in range(self._taken):
            self.waiting.popleft()
        for plant in self._ledgers:
            if plant.signals.commit(plant.monitor.alarms, plant.monitor.rules.off_delay, self._scheduler.out):
                self._scheduler.changed(plant)
        for plant, part in self._batch.parts.items():
            plant.signals.notice((entry.event for entry in part.entries), plant.monitor.clock.age)
        if self._has_passed_time:
            self._timers_due = NEVER
        now = self._clock.steady()
        for plant in self._scheduler.plants.values() if self._has_passed_time else self._batch.parts:
            if plant.signals.due < NEVER:
                wait = min(plant.signals.due - plant.monitor.clock.age, LONGEST_WAIT)
                self._timers_due = min(self._timers_due, now + (wait + 0.001 if wait > 0 else 0.0))

    def _ledger(self, id: str) -> PlantLedger:
        plant = self._find(id)
        assert plant is not None
        if plant not in self._ledgers:
            self._ledgers[plant] = PlantLedger(self._batch, plant)
            self._batch.part(plant)
        return self._ledgers[plant]
