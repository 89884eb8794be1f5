"""What a batch of messages and posts comes to, before any of it is committed.

A batch changes nothing outside itself, so that one whose commit fails can be thrown away and made
again. `find` must have read the clock of each plant that it returns.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskmon.formats.event_files import decode_payload
from riskmon.formats.text import decode
from riskmon.model.errors import EventError, ModelError, quoted
from riskmon.model.event_payloads import check_event, items_of
from riskmon.model.events import Event, Track
from riskmon.model.measurements import Measurement
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor.messages import Rejection
from riskmon.monitor.signals.machine import STATE_PREFIX, ModeSignals, Signal, read_signal
from riskmon.monitor.state import MAX_AHEAD, PlantState
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.journal import Entry
from riskmon.service.store.retention import Pruning
from riskmon.service.store.writer import as_json
from riskmon.service.worker.load_sharing import no_control
from riskmon.service.worker.running_plant import RunningPlant

MAX_PAYLOAD_BYTES = 2**20
MAX_EVENTS = 10_000
"""In one payload."""
MOST_TOLD = 20
"""Of one payload's refusals."""


@dataclass
class Posted:
    """The answer to a post: its events are in the journal."""

    accepted: int
    duplicates: int
    revision: int


@dataclass(slots=True)
class PlantBatch:
    """One plant's part of a batch."""

    entries: list[Entry] = field(default_factory=list)
    ids: set[str] = field(default_factory=set)
    latest: dict[Track, Event] = field(default_factory=dict)
    signals: dict[str, ModeSignals] = field(default_factory=dict)
    heard: set[str] = field(default_factory=set)
    measurement: Measurement | None = None


def check_size(payload: bytes) -> None:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise EventError(f"the payload has {len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")


def parse_payload(payload: bytes) -> list[Any]:
    """Raises EventError."""
    check_size(payload)
    items = items_of(decode_payload(payload))
    if len(items) > MAX_EVENTS:
        raise EventError(f"the payload has {len(items):,} events; the limit is {MAX_EVENTS:,}")
    return items


def check_unsealed(state: PlantState, pruning: Pruning, event: Event) -> Event:
    """Refuse an event that is dated among reports which the retention has deleted."""
    for part in state.forecast.evidence.spread(event) if pruning.sealed else ():
        if event.at < (sealed := pruning.sealed_until(part.track)):
            raise EventError(
                f"the reports on {quoted(part.subject)} before age {describe_age(sealed)} are past"
                f" the retention,"
                " so an event cannot be slotted in among them; date it later"
            )
    return event


class Batch:
    """The events, refusals and changes of signals that some messages and posts come to, by plant."""

    def __init__(self, routes: Routes, find: Callable[[str], RunningPlant | None]) -> None:
        self._routes, self._find = routes, find
        self.parts: dict[RunningPlant, PlantBatch] = {}
        self.outcomes: Counter[tuple[str, str]] = Counter()
        self.rejections: list[Rejection] = []
        self.anonymous = 0
        """How many of the new events have no id."""

    def state(self) -> dict[tuple[str, str], tuple[Any, Any]]:
        """What it changes, before and after."""
        return {
            (plant.id, STATE_PREFIX + mode): (plant.signals.get(mode), signals)
            for plant, part in self.parts.items()
            for mode, signals in part.signals.items()
        }

    def take_post(self, plant: RunningPlant, items: Sequence[Any], sender: str) -> Posted:
        """All or none. Raises EventError."""
        events, problems = [], []
        for number, item in enumerate(items, 1):
            try:
                events.append(self._check(plant, item))
            except EventError as error:
                problems.append(f"event {number}: {error}" if len(items) > 1 else str(error))
                if len(problems) == MOST_TOLD:
                    break
        if problems:
            raise EventError(
                "; ".join(problems) + (" (none of the events was taken)" if len(items) > 1 else "")
            )
        accepted = self._add(plant, events, sender)
        revision = plant.monitor.state.revision + len(self._part(plant).entries)
        return Posted(accepted, len(events) - accepted, revision)

    def take_message(self, topic: str, payload: bytes, retained: bool, waited: float) -> None:
        """Good events are taken, even from an array that holds bad ones."""
        if retained and not payload:
            return
        id, kind = self._routes.addressed(topic)
        if kind == "events":
            self._take_events(id, topic, payload, retained)
            return
        if kind == "measurements":
            self._take_measurement(id, topic, payload, retained, waited)
            return
        for id, binding, matched in self._routes.bound(topic):
            plant = self._find(id)
            assert plant is not None
            try:
                check_size(payload)
                self._take_signal(
                    plant, Signal(binding, binding.subject(matched), topic, decode(payload), retained)
                )
            except (EventError, ModelError) as error:
                self._refuse(id, topic, str(error), payload)

    def _take_events(self, id: str, topic: str, payload: bytes, retained: bool) -> None:
        try:
            if (plant := self._find(id)) is None:
                raise EventError(f"this riskmon has no plant {quoted(id)}")
            items = parse_payload(payload)
        except EventError as error:
            self._refuse(id, topic, str(error), payload)
            return
        events, refused = [], 0
        for item in items:
            try:
                event = self._check(plant, item)
            except EventError as error:
                refused += 1
                self._refuse(id, topic, str(error), item if len(items) > 1 else payload, refused <= MOST_TOLD)
                continue
            if retained and event.id is None and self._is_old_news(plant, event, item.get("at") is not None):
                self.outcomes[id, "duplicate"] += 1
            else:
                events.append(event)
        self._add(plant, events, None, heard=not retained)

    def _take_measurement(self, id: str, topic: str, payload: bytes, retained: bool, waited: float) -> None:
        try:
            if (plant := self._find(id)) is None:
                raise EventError(f"this riskmon has no plant {quoted(id)}")
            if plant.load_sharing is None:
                raise EventError(no_control(id))
            check_size(payload)
            part = self._part(plant)
            checked = plant.load_sharing.check(decode_payload(payload), part.measurement, waited, retained)
            part.measurement = checked or part.measurement
        except EventError as error:
            self._refuse(id, topic, str(error), payload)

    def _is_old_news(self, plant: RunningPlant, event: Event, dated: bool) -> bool:
        """A retained event comes again at each subscription. With no date, it would land after newer ones."""
        pending = [entry.event for entry in self._part(plant).entries if entry.event.track == event.track]
        if dated:
            return any((e.kind, e.at) == (event.kind, event.at) for e in pending) or plant.journal.holds(
                event
            )
        known = [*plant.monitor.state.forecast.evidence.events(event.track), *pending]
        return any(each.kind == "present" or event.kind != "present" for each in known)

    def _take_signal(self, plant: RunningPlant, signal: Signal) -> None:
        part, monitor = self._part(plant), plant.monitor
        evidence = monitor.state.forecast.evidence
        latest = part.latest.get(signal.track) or evidence.latest(signal.track, monitor.clock.age)
        signals = part.signals.get(signal.mode) or plant.signals.get(signal.mode, {})
        reading = read_signal(signal, signals, latest)
        event = self._check(plant, reading.event)
        if reading.signals is not None:
            part.signals[signal.mode] = reading.signals
        if signal.binding.source and not signal.retained:
            part.heard.add(signal.binding.source)
        if reading.is_change:
            self._add(plant, [event], None, heard=False)
        else:
            self.outcomes[plant.id, "unchanged"] += 1

    def _check(self, plant: RunningPlant, item: Any) -> Event:
        monitor = plant.monitor
        event = check_event(item, monitor.tree, monitor.clock.origin, monitor.clock.age)
        if event.at > monitor.clock.age + MAX_AHEAD:
            raise EventError(
                f'"at" is {describe_duration(event.at - monitor.clock.age)} ahead of the clock, and'
                f" the limit is"
                f" 5 minutes; the plant's age is {describe_age(monitor.clock.age)}"
            )
        return check_unsealed(monitor.state, plant.pruning, event)

    def _part(self, plant: RunningPlant) -> PlantBatch:
        return self.parts.get(plant) or self.parts.setdefault(plant, PlantBatch())

    def _add(
        self, plant: RunningPlant, events: Sequence[Event], sender: str | None, heard: bool = True
    ) -> int:
        part, monitor = self._part(plant), plant.monitor
        before, revision = len(part.entries), monitor.state.revision
        if ids := [event.id for event in events if event.id is not None]:
            known = plant.journal.known_ids(ids, revision)
        for event in events:
            if heard and event.source is not None:
                part.heard.add(event.source)
            if event.id is not None:
                if event.id in known or event.id in part.ids:
                    self.outcomes[monitor.id, "duplicate"] += 1
                    continue
                part.ids.add(event.id)
            else:
                self.anonymous += 1
            event = event.numbered(revision + len(part.entries) + 1)
            part.entries.append(Entry(event, monitor.clock.age, sender))
            if event.at == monitor.clock.age:
                part.latest[event.track] = event
        self.outcomes[monitor.id, "accepted"] += len(part.entries) - before
        return len(part.entries) - before

    def _refuse(self, id: str, topic: str, reason: str, sent: Any, told: bool = True) -> None:
        self.outcomes[id if self._find(id) else "", "rejected"] += 1
        if told:
            try:
                text = (
                    sent[:4000].decode(errors="backslashreplace")
                    if isinstance(sent, bytes)
                    else as_json(sent)
                )
            except TypeError:  # nested too deep to write out
                text = ""
            self.rejections.append(Rejection(1, id, topic, reason, text[:1000]))
