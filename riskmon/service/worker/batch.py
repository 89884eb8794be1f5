"""What a batch of messages and posts comes to, before any of it is committed.

A batch changes nothing outside itself, so that one whose commit fails can be thrown away and made
again. Clocks must have been read for every station that `station` returns.
"""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskmon.formats.event_files import decode_payload
from riskmon.formats.text import decode
from riskmon.model.errors import EventError, ModelError, quoted
from riskmon.model.events import Event, Track, check_event, items_of
from riskmon.model.measurements import Measurement
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor.messages import Rejection
from riskmon.monitor.signals.machine import STATE_PREFIX, ModeSignals, Signal, read_signal
from riskmon.monitor.state import MAX_AHEAD
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.journal import Entry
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


def check_unsealed(station: RunningPlant, event: Event) -> Event:
    for part in station.monitor.state.forecast.evidence.spread(event) if station.pruning.sealed else ():
        if event.at < (sealed := station.pruning.sealed_until(part.track)):
            raise EventError(
                f"the reports on {quoted(part.subject)} before age {describe_age(sealed)} are past"
                f" the retention,"
                " so an event cannot be slotted in among them; date it later"
            )
    return event


class Batch:
    def __init__(self, routes: Routes, station: Callable[[str], RunningPlant | None]) -> None:
        self._routes, self._station = routes, station
        self.shares: dict[RunningPlant, PlantBatch] = {}
        self.outcomes: Counter[tuple[str, str]] = Counter()
        self.rejections: list[Rejection] = []
        self.anonymous = 0
        """How many of the new events have no id."""

    def state(self) -> dict[tuple[str, str], tuple[Any, Any]]:
        """What it changes, before and after."""
        return {
            (station.config.id, STATE_PREFIX + mode): (station.signals.get(mode), signals)
            for station, share in self.shares.items()
            for mode, signals in share.signals.items()
        }

    def take_post(self, station: RunningPlant, items: Sequence[Any], sender: str) -> Posted:
        """All or none. Raises EventError."""
        events, problems = [], []
        for number, item in enumerate(items, 1):
            try:
                events.append(self._check(station, item))
            except EventError as error:
                problems.append(f"event {number}: {error}" if len(items) > 1 else str(error))
                if len(problems) == MOST_TOLD:
                    break
        if problems:
            raise EventError(
                "; ".join(problems) + (" (none of the events was taken)" if len(items) > 1 else "")
            )
        accepted = self._add(station, events, sender)
        revision = station.monitor.state.revision + len(self._share(station).entries)
        return Posted(accepted, len(events) - accepted, revision)

    def take_message(self, topic: str, payload: bytes, retained: bool, received: float) -> None:
        """Good events are taken, even from an array that holds bad ones."""
        if retained and not payload:
            return
        plant, kind = self._routes.addressed(topic)
        if kind == "events":
            self._take_events(plant, topic, payload, retained)
            return
        if kind == "measurements":
            self._take_measurement(plant, topic, payload, retained, time.monotonic() - received)
            return
        for plant, binding, matched in self._routes.bound(topic):
            station = self._station(plant)
            assert station is not None
            try:
                check_size(payload)
                self._take_signal(
                    station, Signal(binding, binding.subject(matched), topic, decode(payload), retained)
                )
            except (EventError, ModelError) as error:
                self._refuse(plant, topic, str(error), payload)

    def _take_events(self, plant: str, topic: str, payload: bytes, retained: bool) -> None:
        try:
            if (station := self._station(plant)) is None:
                raise EventError(f"this riskmon has no plant {quoted(plant)}")
            items = parse_payload(payload)
        except EventError as error:
            self._refuse(plant, topic, str(error), payload)
            return
        events, refused = [], 0
        for item in items:
            try:
                event = self._check(station, item)
            except EventError as error:
                refused += 1
                self._refuse(
                    plant, topic, str(error), item if len(items) > 1 else payload, refused <= MOST_TOLD
                )
                continue
            if (
                retained
                and event.id is None
                and self._is_old_news(station, event, item.get("at") is not None)
            ):
                self.outcomes[plant, "duplicate"] += 1
            else:
                events.append(event)
        self._add(station, events, None, heard=not retained)

    def _take_measurement(
        self, plant: str, topic: str, payload: bytes, retained: bool, waited: float
    ) -> None:
        try:
            if (station := self._station(plant)) is None:
                raise EventError(f"this riskmon has no plant {quoted(plant)}")
            if station.load_sharing is None:
                raise EventError(no_control(plant))
            check_size(payload)
            share = self._share(station)
            checked = station.load_sharing.check(decode_payload(payload), share.measurement, waited, retained)
            share.measurement = checked or share.measurement
        except EventError as error:
            self._refuse(plant, topic, str(error), payload)

    def _is_old_news(self, station: RunningPlant, event: Event, dated: bool) -> bool:
        """A retained event comes again at each subscription. With no date, it would land after newer ones."""
        pending = [entry.event for entry in self._share(station).entries if entry.event.track == event.track]
        if dated:
            return any((e.kind, e.at) == (event.kind, event.at) for e in pending) or station.journal.holds(
                event
            )
        known = [*station.monitor.state.forecast.evidence.events(event.track), *pending]
        return any(each.kind == "present" or event.kind != "present" for each in known)

    def _take_signal(self, station: RunningPlant, signal: Signal) -> None:
        share, monitor = self._share(station), station.monitor
        evidence = monitor.state.forecast.evidence
        latest = share.latest.get(signal.track) or evidence.latest(signal.track, monitor.clock.age)
        signals = share.signals.get(signal.mode) or station.signals.get(signal.mode, {})
        reading = read_signal(signal, signals, latest)
        event = self._check(station, reading.event)
        if reading.signals is not None:
            share.signals[signal.mode] = reading.signals
        if signal.binding.source and not signal.retained:
            share.heard.add(signal.binding.source)
        if reading.is_change:
            self._add(station, [event], None, heard=False)
        else:
            self.outcomes[station.config.id, "unchanged"] += 1

    def _check(self, station: RunningPlant, item: Any) -> Event:
        monitor = station.monitor
        event = check_event(item, monitor.tree, monitor.clock.origin, monitor.clock.age)
        if event.at > monitor.clock.age + MAX_AHEAD:
            raise EventError(
                f'"at" is {describe_duration(event.at - monitor.clock.age)} ahead of the clock, and'
                f" the limit is"
                f" 5 minutes; the plant's age is {describe_age(monitor.clock.age)}"
            )
        return check_unsealed(station, event)

    def _share(self, station: RunningPlant) -> PlantBatch:
        return self.shares.get(station) or self.shares.setdefault(station, PlantBatch())

    def _add(
        self, station: RunningPlant, events: Sequence[Event], sender: str | None, heard: bool = True
    ) -> int:
        share, monitor = self._share(station), station.monitor
        before, revision = len(share.entries), monitor.state.revision
        if ids := [event.id for event in events if event.id is not None]:
            known = station.journal.known_ids(ids, revision)
        for event in events:
            if heard and event.source is not None:
                share.heard.add(event.source)
            if event.id is not None:
                if event.id in known or event.id in share.ids:
                    self.outcomes[monitor.id, "duplicate"] += 1
                    continue
                share.ids.add(event.id)
            else:
                self.anonymous += 1
            event = event.numbered(revision + len(share.entries) + 1)
            share.entries.append(Entry(event, monitor.clock.age, sender))
            if event.at == monitor.clock.age:
                share.latest[event.track] = event
        self.outcomes[monitor.id, "accepted"] += len(share.entries) - before
        return len(share.entries) - before

    def _refuse(self, plant: str, topic: str, reason: str, sent: Any, told: bool = True) -> None:
        self.outcomes[plant if self._station(plant) else "", "rejected"] += 1
        if told:
            try:
                text = (
                    sent[:4000].decode(errors="backslashreplace")
                    if isinstance(sent, bytes)
                    else as_json(sent)
                )
            except TypeError:  # nested too deep to write out
                text = ""
            self.rejections.append(Rejection(1, plant, topic, reason, text[:1000]))
