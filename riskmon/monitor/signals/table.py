"""All the signals of one plant: their start, the messages on their topics, silence, and what is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from riskmon.model.errors import EventError, quoted
from riskmon.model.events import Event, Track
from riskmon.model.schema import Model
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Outputs
from riskmon.monitor.signals.bindings import NO_VALUE_WORDS, Binding
from riskmon.monitor.signals.changes import Changes
from riskmon.monitor.signals.directory import STATE_PREFIX, Directory, moved_rows, state_key
from riskmon.monitor.signals.doubts import Doubts
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.machine import GOOD, TRANSITIONS, Signal
from riskmon.monitor.signals.samples import Payload, Sample, says_online
from riskmon.monitor.signals.silence import Silence
from riskmon.monitor.signals.subjects import Ledger, end_check, is_own_check
from riskmon.monitor.signals.tracker import Tracker

WATCHED = "signals_watched"
"""The key of the last age at which a daemon is known to have been watching the continuing checks."""
GRACE = 60.0
"""How long a signal with no `stale_after` may be unheard before that is a doubt, in seconds."""
REVIEW_EVERY = 60.0
"""How often that age is stored, and every check is held against the journal, in seconds."""
_CARRIED_OVER = "state", "reason", "value", "heard", "time", "bad_time", "good_since", "waiting"


@dataclass(slots=True)
class DeviceReport:
    """What a Sparkplug message says of the bound metrics of one node or device."""

    address: str
    samples: Sequence[tuple[str, Sample]] = ()
    """Each with the name of its metric."""
    is_birth: bool = False
    loss: str | None = None
    """Why all its metrics are unknown."""
    refusal: str | None = None
    """Why a message of its node could not be read."""


class SignalTable:
    """The signals of one plant. What takes a ledger must be followed by `commit` or `roll_back`."""

    def __init__(self, bindings: Sequence[Binding], model: Model, saved: Mapping[str, Any]) -> None:
        """`saved` is all that the store keeps of the plant."""
        self.directory, self._changes, self._doubts = Directory(bindings, model), Changes(), Doubts()
        self._tracker = Tracker(self.directory, self._changes)
        self._silence = Silence(self.directory, self._tracker, self._changes)
        self._saved = {key: value for key, value in saved.items() if key.startswith(STATE_PREFIX)}
        self._watched: float = saved.get(WATCHED, 0.0)
        self._old: SignalTable | None = None
        self.due = self._review_due = NEVER
        """The age from which `pass_time` has something to do."""
        self._to_review: set[Track] = set()
        self._left_running: list[Event] = []
        self._reviewed_at: float | None = None
        self._has_passed_time = False

    # Starting.

    def inherit(self, old: "SignalTable") -> None:
        """At a reload. What the signals showed carries over, and a silent one gets no new grace."""
        self._saved, self._old = old._saved, old
        self._tracker.offline, self._tracker.is_connected = old._tracker.offline, old._tracker.is_connected

    def follow_renames(self, renames: Mapping[str, str]) -> dict[str, Any]:
        """Call before `open`, so that a signal can clear what it raised. Returns the rows to store."""
        changes = moved_rows(self._saved, renames)
        self._saved = {key: row for key, row in (self._saved | changes).items() if row is not None}
        return changes

    def open(self, age: float, latest: Iterable[Event], alarms: AlarmTable, out: Outputs) -> None:
        """`latest` are the events that now hold, among which an earlier daemon may have left its checks."""
        directory = self.directory
        directory.restore(self._saved)
        for feed in directory.feeds.values():
            feed.alive = age
        self._silence.listening_since = age if self._old is None else self._old._silence.listening_since
        if self._old is not None:
            self._carry_over(self._old)
            self._watched, self._old = age, None
        in_doubt = self._doubts.open({signal.gateway for signal in directory}, alarms, out)
        for signal in directory:
            if signal.binding.sparkplug and signal.heard is None and signal.state in GOOD:
                signal.state, _ = TRANSITIONS[signal.state, "loss"]  # Only a birth shows that it is alive.
            if signal.is_awaited:
                grace = 0.0 if signal.gateway in in_doubt else signal.binding.longest_silence or GRACE
                self._silence.awaited.setdefault(signal, age + grace)
        for feed in directory.feeds.values():
            feed.due = feed.alive + feed.patience
        self._left_running = list(filter(is_own_check, latest))
        self._changes.touched = dict.fromkeys(directory)
        if any(binding.coverage for binding in directory.bindings):
            self._review_due = age
        if directory.bindings or self._left_running:
            self.due = self._silence.due = age

    def _carry_over(self, old: "SignalTable") -> None:
        before: dict[tuple[Track, str], list[Signal]] = {}
        for signal in old.directory:
            before.setdefault((signal.track, signal.key), []).append(signal)
        for signal in self.directory:
            alike = before.get((signal.track, signal.key), [])
            # Bindings that differ only in their limits share a key, and each keeps its own state if it can.
            was = next(
                (each for each in alike if each.binding == signal.binding),
                alike[0] if len(alike) == 1 else None,
            )
            for name in _CARRIED_OVER if was else ():
                setattr(signal, name, getattr(was, name))
            if was is not None and was in old._silence.awaited:
                self._silence.awaited[signal] = old._silence.awaited[was]
        for topic, feed in self.directory.feeds.items():
            if topic in old.directory.feeds and old.directory.feeds[topic].patience < NEVER:
                feed.alive = old.directory.feeds[topic].alive

    # Messages.

    def take_message(self, topic: str, payload: Payload, retained: bool, ledger: Ledger) -> set[str]:
        """Returns the diagnosers that it shows to be alive. Raises EventError if it cannot be read."""
        feed, availability = self.directory.feed(topic, ledger.received), self.directory.availability(topic)
        try:
            if availability and (is_online := says_online(availability, payload.content)) is not None:
                self._tracker.take_will(topic, is_online, ledger)
            found = self._samples(feed, payload, retained, ledger, is_will=availability is not None)
        except EventError as error:  # It may have held a trip, or a death.
            signals = [*feed.signals.values(), *self.directory.by_will.get(topic, ())]
            self._tracker.lose(signals, f"a message could not be read: {error}", ledger)
            raise
        if found is None:
            self._tracker.lose(feed.signals.values(), f"its topic says {quoted(payload.content)}", ledger)
            return set()
        self._tracker.take_samples(found, retained, ledger)
        if retained:
            feed.is_resting = True
            self._expect(feed)
            return set()
        return self._hear(feed, ledger)

    def take_report(self, report: DeviceReport, ledger: Ledger) -> set[str]:
        """Returns the diagnosers that it shows to be alive."""
        if report.refusal:
            ledger.refuse(report.refusal)
        if (feed := self.directory.feeds.get(report.address)) is None:
            return set()
        if report.loss is not None:
            self._tracker.lose(feed.signals.values(), report.loss, ledger)
            return set()
        # A birth gives the present, whatever the node's clock has done.
        for signal in feed.signals.values() if report.is_birth else ():
            self._changes.keep(signal)
            signal.time = signal.bad_time = 0.0
        found: list[tuple[Signal, Sample]] = []
        for metric, sample in report.samples:
            found += [(signal, sample) for signal in self.directory.by_metric.get((feed.topic, metric), ())]
        self._tracker.take_samples(found, False, ledger)
        return self._hear(feed, ledger)

    def _samples(
        self, feed: Feed, payload: Payload, retained: bool, ledger: Ledger, *, is_will: bool
    ) -> list[tuple[Signal, Sample]] | None:
        """None if the message says that the gateway is gone."""
        found: list[tuple[Signal, Sample]] = []
        for layout, matched in feed.layouts:
            content = payload.content
            if layout.needs_json and type(content) is str:
                if (word := content.strip().casefold()) in NO_VALUE_WORDS:
                    return None
                if payload.not_json and word != "online" and not is_will:
                    raise EventError(payload.not_json)
            items = layout.items(content)
            if not retained:
                items = feed.skim(layout, items, ledger.received, ledger.latest_time)
            for place, sample in layout.samples(items, content):
                try:
                    found.append((feed.signals.get(place) or self._add(feed, place, matched), sample))
                except EventError as error:
                    ledger.refuse(str(error))
        return found

    def _add(self, feed: Feed, place: int, matched: Sequence[str]) -> Signal:
        signal = self.directory.add(feed, place, matched)
        if stand_in := self.directory.unmatched.pop(place, None):
            stand_in.reason = None
            self._changes.touched[stand_in] = None
            self._silence.awaited.pop(stand_in, None)
        return signal

    def _hear(self, feed: Feed, ledger: Ledger) -> set[str]:
        if feed.is_resting:
            self._tracker.resume_credit(feed, ledger)
        feed.alive = ledger.received
        self._expect(feed)
        return feed.sources

    def _expect(self, feed: Feed) -> None:
        feed.due = feed.alive + feed.patience
        if feed.due < self._silence.due:
            self._silence.due, self.due = feed.due, min(self.due, feed.due)

    # Time, and the broker.

    def set_connected(self, is_connected: bool, ledger: Ledger) -> None:
        """Without the broker no signal is credited. Nor does one go stale: the broker has its own alarm."""
        if is_connected and not self._tracker.is_connected:
            self._silence.listening_since = ledger.received
        self._tracker.is_connected = is_connected
        for feed in self.directory.feeds.values():
            if feed.is_sparkplug:
                continue
            if not is_connected:
                self._tracker.suspend_credit(feed, ledger)
            elif feed.is_resting:
                feed.alive = ledger.received
                self._expect(feed)
        self._silence.due = min(self._silence.due, ledger.age)
        self.due = min(self.due, self._silence.due)

    def notice(self, events: Iterable[Event], age: float) -> None:
        """Told of all that was journaled, since a repair or a proof test ends a continuing check."""
        for event in events if self._review_due < NEVER else ():
            if event.track[0] in ("action", "retract"):
                self.due = self._review_due = age
            elif event.track in self.directory.subjects and not is_own_check(event):
                self._to_review.add(event.track)
                self.due = age

    def pass_time(self, ledger: Ledger) -> None:
        """All that came before `ledger.received` must have been taken in."""
        subjects, self._has_passed_time = self.directory.subjects, True
        for check in self._left_running:
            if subject := subjects.get(check.track):  # Its signals may have been silent for a while already.
                silence = max(each.binding.longest_silence for each in subject.signals)
                subject.follow_check(ledger, self._watched - silence)
            elif is_own_check(ledger.latest(check.track)):
                end_check(check, self._watched, ledger)
        if ledger.age >= self._silence.due:
            self._silence.sweep(ledger)
        if ledger.age >= self._review_due:
            self._reviewed_at = ledger.received
        for track in self._to_review if self._reviewed_at is None else subjects:
            subjects[track].follow_check(ledger)

    # The end of a batch.

    def changes(self) -> dict[str, tuple[Any, Any]]:
        """What the batch changes in the store, by key, before and after."""
        found = {key: (self._saved.get(key), stored) for key, stored in self._to_save().items()}
        return found if self._reviewed_at is None else {**found, WATCHED: (self._watched, self._reviewed_at)}

    def commit(self, alarms: AlarmTable, off_delay: float, out: Outputs) -> bool:
        """Returns whether an alarm may have changed."""
        self._saved.update(self._to_save())
        if self._reviewed_at is not None:
            self._watched, self._review_due = self._reviewed_at, self._reviewed_at + REVIEW_EVERY
        if self._has_passed_time:
            self._left_running, self._to_review = [], set()
            self._silence.awaited = {
                signal: due for signal, due in self._silence.awaited.items() if signal.is_awaited
            }
            self.due = min(self._silence.due, self._review_due)
        self._doubts.follow(self._changes.touched)
        self._changes.accept()
        self._reviewed_at, self._has_passed_time = None, False
        return self._doubts.publish(alarms, off_delay, out)

    def roll_back(self) -> None:
        self._changes.undo()
        if self._has_passed_time:
            self._silence.due = self.due
        self._reviewed_at, self._has_passed_time = None, False

    def _to_save(self) -> dict[str, Any]:
        return {state_key(track): self.directory.stored(track) for track in self._changes.unsaved}
