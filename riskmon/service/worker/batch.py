"""What a batch of messages and posts comes to, before any of it is committed.

A batch changes nothing outside itself, so that one whose commit fails can be thrown away and made
again. `find` must have read the clock of each plant that it returns.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from typing import Any

from riskmon.engine.assessment import date_at
from riskmon.formats.event_files import decode_payload
from riskmon.model.errors import EventError, quoted
from riskmon.model.events import FAULTS, Event, Track
from riskmon.model.measurements import Measurement
from riskmon.monitor import counters
from riskmon.monitor.messages import Acceptance, Refusal, Rejection
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.journal import REFUSAL_PREFIX, Entry
from riskmon.service.store.writer import as_json
from riskmon.service.worker.checks import Checked, aim, check_live, check_size, parse_payload
from riskmon.service.worker.duplicates import Duplicates, content_of, likely_id
from riskmon.service.worker.load_sharing import no_control
from riskmon.service.worker.running_plant import DOUBT_PREFIX, REFUSALS, RunningPlant, missed_events

MOST_TOLD = 20
"""Of one payload's refusals."""
RAISING = (*FAULTS, "out_of_service", "on")
"""The kinds of event that it is dangerous to take for old news."""
REFUSALS_KEPT = 100
BY_HAND = (None, "dashboard")
"""The sources of posts whose sender surely sees the answer."""
LONGEST_RETRY = 60.0
"""A sender that repeats an event later than this, in seconds, may be reusing its ids."""


@dataclass
class Posted:
    """The answer to a post: its events are in the journal."""

    accepted: int
    duplicates: int
    revision: int


@dataclass(slots=True)
class PlantBatch:
    """One plant's part of a batch."""

    duplicates: Duplicates
    entries: list[Entry] = field(default_factory=list)
    latest: dict[Track, Event] = field(default_factory=dict)
    heard: set[str] = field(default_factory=set)
    measurement: Measurement | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """New values for the plant's own."""
    refusals: list[Refusal] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    """The alarms to raise, each with its summary."""

    def copy(self) -> "PlantBatch":
        return PlantBatch(*(copy(getattr(self, each.name)) for each in fields(self)))


class Batch:
    """The events and refusals that some messages and posts come to, by plant."""

    def __init__(self, routes: Routes, find: Callable[[str], RunningPlant | None]) -> None:
        self._routes, self._find = routes, find
        self.parts: dict[RunningPlant, PlantBatch] = {}
        self.outcomes: Counter[tuple[str, str]] = Counter()
        self.rejections: list[Rejection] = []
        self.acceptances: list[Acceptance] = []

    def state(self) -> dict[tuple[str, str], tuple[Any, Any]]:
        """What it changes in the store beside the journal, before and after.

        Doubts are among it, so that a kill between the acknowledgement and their alarms cannot lose them.
        """
        changes: dict[tuple[str, str], tuple[Any, Any]] = {}
        for plant, part in self.parts.items():
            for key, value in part.facts.items():
                changes[plant.id, key] = plant.facts.get(key), value
            for refusal in part.refusals:
                changes[plant.id, f"{REFUSAL_PREFIX}{refusal.number % REFUSALS_KEPT}"] = None, refusal
            for kind, summary in part.doubts.items():
                changes[plant.id, DOUBT_PREFIX + kind] = None, summary
        return changes

    def take_post(self, plant: RunningPlant, body: bytes | Sequence[Any], sender: str) -> Posted:
        """Take all of a post's events, or none. Raises EventError.

        The sender is told of a refusal in the answer. It raises a doubt only if the event names a `source`,
        since then a program has sent it, which may not be listening.
        """
        try:
            items = parse_payload(body) if isinstance(body, bytes) else body
        except EventError as error:
            self._log_refusal(plant, None, sender, str(error), _as_text(body), is_doubt=False)
            self.outcomes[plant.id, "rejected"] += 1
            raise
        checked: list[Checked] = []
        errors: dict[int, EventError] = {}
        for place, item in enumerate(items):
            try:
                checked.append(check_live(plant, item))
            except EventError as error:
                errors[place] = error
                if len(errors) == MOST_TOLD:
                    break
        part, outcomes = self.part(plant), self.outcomes.copy()
        before = len(part.entries)
        if not errors:  # A retraction can be checked only once the events before it are in.
            undone = part.copy() if any(each.event.kind == "retract" for each in checked) else part
            if errors := self._add(plant, checked, sender):
                self.parts[plant], self.outcomes = undone, outcomes
        if errors:
            told = list(errors.items())[:MOST_TOLD]
            problems = [f"event {n + 1}: {error}" if len(items) > 1 else str(error) for n, error in told]
            reason = "; ".join(problems) + (" (none of the events was taken)" if len(items) > 1 else "")
            has_source = any(isinstance(item, dict) and item.get("source") not in BY_HAND for item in items)
            text = _as_text(items if len(items) > 1 else items[0])
            self._log_refusal(plant, None, sender, reason, text, is_doubt=has_source)
            self.outcomes[plant.id, "rejected"] += len(items)
            raise EventError(reason)
        accepted = len(part.entries) - before
        return Posted(accepted, len(checked) - accepted, plant.monitor.state.revision + len(part.entries))

    def look_ahead(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Look up the ids of coming messages, as topics and payloads, with one query for each plant."""
        by_topic: dict[str, list[str | None]] = {}
        for topic, payload in messages:
            by_topic.setdefault(topic, []).append(likely_id(payload))
        for topic, ids in by_topic.items():
            id, kind = self._routes.addressed(topic)
            if kind == "events" and (plant := self._find(id)):
                self.part(plant).duplicates.look_up(ids)

    def take_message(self, topic: str, payload: bytes, retained: bool, waited: float) -> bool:
        """Good events are taken, even from an array that holds bad ones.

        Returns True if they all have ids, so that the message will be recognised if it comes again.
        """
        if retained and not payload:
            return False
        id, kind = self._routes.addressed(topic)
        if kind == "events":
            return self._take_events(id, topic, payload, retained)
        if kind == "measurements":
            self._take_measurement(id, topic, payload, retained, waited)
        return False

    def doubt_message(self, topic: str, why: str) -> None:
        for plant in filter(None, map(self._find, self._routes.plants_of(topic))):
            self.part(plant).doubts["missed_events"] = missed_events(why)

    def _take_events(self, id: str, topic: str, payload: bytes, retained: bool) -> bool:
        try:
            if (plant := self._find(id)) is None:
                raise EventError(f"this riskmon has no plant {quoted(id)}")
            items = parse_payload(payload)
        except EventError as error:
            self.refuse(id, topic, str(error), payload)
            return False
        taken, asking, refused = [], [], 0
        for item in items:
            try:
                checked = check_live(plant, item)
            except EventError as error:
                refused += 1
                self.refuse(id, topic, str(error), item if len(items) > 1 else payload, refused <= MOST_TOLD)
                continue
            if retained and checked.event.id is None and self._is_old_news(plant, *checked[:2]):
                self.outcomes[id, "duplicate"] += 1
            else:
                taken.append(checked)
                asking += [checked] if item.get("answer") and not retained else []
        before = plant.monitor.state.revision + len(self.part(plant).entries)
        for place, problem in self._add(plant, taken, None, is_live=not retained).items():
            refused += 1
            sent = taken[place].event.payload() if len(items) > 1 else payload
            self.refuse(id, topic, str(problem), sent, refused <= MOST_TOLD)
        for event, is_dated, _ in asking:
            if event.id is not None and (entry := self.part(plant).duplicates.original_of(event, is_dated)):
                self.acceptances.append(
                    Acceptance(1, id, event.id, entry.event.seq, entry.event.seq <= before)
                )
        return len(taken) == len(items) and all(each.event.id is not None for each in taken)

    def _take_measurement(self, id: str, topic: str, payload: bytes, retained: bool, waited: float) -> None:
        try:
            if (plant := self._find(id)) is None:
                raise EventError(f"this riskmon has no plant {quoted(id)}")
            if plant.load_sharing is None:
                raise EventError(no_control(id))
            check_size(payload)
            part = self.part(plant)
            checked = plant.load_sharing.check(decode_payload(payload), part.measurement, waited, retained)
            part.measurement = checked or part.measurement
        except EventError as error:  # Advice has alarms of its own for measurements that do not come.
            self.refuse(id, topic, str(error), payload, is_doubt=False)

    def _is_old_news(self, plant: RunningPlant, event: Event, dated: bool) -> bool:
        """A retained event comes again at each subscription. With no date, it would land after newer ones."""
        pending = [entry.event for entry in self.part(plant).entries if entry.event.track == event.track]
        if event.kind == "retract":
            earlier = [*plant.monitor.state.retractions.events, *pending]
            return any(
                each.subject == event.subject and event.value in (None, each.value) for each in earlier
            )
        state = plant.monitor.state
        if dated:
            stored = plant.journal.entries_at(event.subject, event.at, state.revision)
            said = content_of(replace(event, source=None))
            return any(
                each.at == event.at and content_of(replace(each, id=None, source=None)) == said
                for each in [*pending, *(entry.event for entry in stored)]
            )
        # A retracted event must not come back with the next subscription.
        targets = filter(None, (each.details.target for each in state.retractions.events))
        retracted = [each for each in (Event(*target[:3]) for target in targets) if each.track == event.track]
        known = [*state.forecast.evidence.events(event.track), *pending, *retracted]
        return any(each.kind == event.kind or event.kind not in RAISING for each in known)

    def add_event(self, plant: RunningPlant, event: Event) -> int:
        """An event that the daemon has made itself, from a signal. Returns its `seq`."""
        self._add(plant, [Checked(event, True, None)], None, is_live=False)
        return self.part(plant).entries[-1].event.seq

    def part(self, plant: RunningPlant) -> PlantBatch:
        if plant not in self.parts:
            self.parts[plant] = PlantBatch(Duplicates(plant.journal, plant.monitor.state.revision))
        return self.parts[plant]

    def _add(
        self, plant: RunningPlant, events: Sequence[Checked], sender: str | None, is_live: bool = True
    ) -> dict[int, EventError]:
        """Returns the retractions that fail, by place. `is_live`: they show that their diagnosers are
        alive."""
        part, age = self.part(plant), plant.monitor.clock.age
        before, revision = len(part.entries), plant.monitor.state.revision
        part.duplicates.look_up([each.event.id for each in events])
        errors = {}
        for place, (event, is_dated, counter) in enumerate(events):
            if is_live and event.source is not None:
                part.heard.add(event.source)
            if original := part.duplicates.original_of(event, is_dated):
                self.outcomes[plant.id, "duplicate"] += 1
                if is_live and not is_dated and age > original.arrival + LONGEST_RETRY:
                    self._doubt_repeat(plant, event)
                continue
            if event.kind == "retract":
                newer = [entry.event for entry in part.entries]
                try:
                    event = aim(event, plant.journal, plant.monitor.state, plant.pruning, newer)
                except EventError as error:
                    errors[place] = error
                    continue
            if counter is not None:
                self._count(plant, event.source or "", counter, is_live)
            entry = Entry(event.numbered(revision + len(part.entries) + 1), age, sender)
            part.entries.append(entry)
            part.duplicates.add(entry)
            if event.at == age:
                part.latest[event.track] = entry.event
        self.outcomes[plant.id, "accepted"] += len(part.entries) - before
        return errors

    def _latest(self, plant: RunningPlant, track: Track) -> Event | None:
        evidence = plant.monitor.state.forecast.evidence
        return self.part(plant).latest.get(track) or evidence.latest(track, plant.monitor.clock.age)

    def _doubt_repeat(self, plant: RunningPlant, event: Event) -> None:
        """A diagnoser that has restarted may give a new fault the very id that it gave an old one."""
        latest = self._latest(plant, event.track)
        if event.kind in RAISING and latest and latest.kind != event.kind:
            self.part(plant).doubts["missed_events"] = missed_events(
                f"a fault of {quoted(event.subject, 200)} was dropped as a repeat of an old one with the id"
                f' {quoted(event.id, 256)}, but it may be new; give events an "at", or ids that never recur'
            )

    def _count(self, plant: RunningPlant, diagnoser: str, counter: int, is_live: bool) -> None:
        part, key = self.part(plant), counters.STATE_PREFIX + diagnoser
        last = part.facts.get(key, plant.facts.get(key))
        if is_live or last is None or counter > last:  # A retained event may be older than the last.
            part.facts[key] = counter
            if gap := counters.gap_in(diagnoser, last, counter):
                part.doubts["missed_events"] = missed_events(gap)

    def refuse(
        self, id: str, topic: str, reason: str, sent: Any, is_told: bool = True, is_doubt: bool = True
    ) -> None:
        """An event for an unknown plant may have been meant for any."""
        plant = self._find(id)
        self.outcomes[id if plant else "", "rejected"] += 1
        if is_told:
            self.rejections.append(Rejection(1, id, topic, reason, text := _as_text(sent)))
            for each in [plant] if plant else filter(None, map(self._find, self._routes.plants)):
                self._log_refusal(each, topic, None, reason, text, is_doubt=is_doubt)

    def _log_refusal(
        self,
        plant: RunningPlant,
        topic: str | None,
        by: str | None,
        reason: str,
        text: str,
        *,
        is_doubt: bool,
    ) -> None:
        part, clock = self.part(plant), plant.monitor.clock
        number = part.facts[REFUSALS] = part.facts.get(REFUSALS, plant.facts.get(REFUSALS, 0)) + 1
        part.refusals.append(Refusal(number, date_at(clock.origin, clock.age), topic, by, reason, text))
        if is_doubt:
            where = f"from {quoted(by, 200)}" if topic is None else f"on {quoted(topic, 200)}"
            part.doubts["refused"] = (
                f"A report {where} was refused, so a fault may be missing: {reason[:1000].rstrip('.')}."
                " Have it sent again correctly, then acknowledge this."
            )


def _as_text(sent: Any) -> str:
    try:
        text = sent[:4000].decode(errors="backslashreplace") if isinstance(sent, bytes) else as_json(sent)
    except TypeError:  # It is nested too deep to write out.
        return ""
    return text[:1000]
