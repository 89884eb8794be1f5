"""All the signals of one plant: what messages, last wills and silence do to them.

The table changes in place as a batch of messages is taken in, and remembers how to undo that, since the
batch's commit may fail. A sample that only repeats a healthy value needs no undoing, and is not stored.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields
from typing import Any

from riskmon.model.errors import EventError, quoted
from riskmon.model.events import Event, Track
from riskmon.model.schema import Model
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Outputs
from riskmon.monitor.signals.bindings import NO_VALUE_WORDS, Binding
from riskmon.monitor.signals.directory import STATE_PREFIX, Directory, state_key
from riskmon.monitor.signals.doubts import Doubts
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.machine import FAULTY, GOOD, TRANSITIONS, News, Signal
from riskmon.monitor.signals.paths import MISSING
from riskmon.monitor.signals.samples import Payload, Sample, says_online
from riskmon.monitor.signals.subjects import Ledger, Subject, end_check, is_own_check

WATCHED = "signals_watched"
"""The key of the last age at which a daemon is known to have been watching the continuing checks."""
GRACE = 60.0
"""How long a signal with no `stale_after` may be unheard before that is a doubt, in seconds."""
REVIEW_EVERY = 60.0
SWEEP_GAP = 0.25
MOST_OFFLINE = 100_000
OFFLINE = "its device is offline"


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
    """The signals of one plant. Each method that takes a ledger must be followed by `commit` or
    `roll_back`."""

    def __init__(self, bindings: Sequence[Binding], model: Model, saved: Mapping[str, Any]) -> None:
        """`saved` is all that the store keeps of the plant."""
        self.directory = Directory(bindings, model)
        self._saved = {key: value for key, value in saved.items() if key.startswith(STATE_PREFIX)}
        self._watched: float = saved.get(WATCHED, 0.0)
        self.due = NEVER
        """The age from which `pass_time` has something to do."""
        self._doubts = Doubts()
        self._offline: set[str] = set()
        self._is_connected = True
        self._old: SignalTable | None = None
        self._awaited: dict[Signal, float] = {}
        """The signals that have not been heard yet, each with the age at which that is a doubt."""
        self._sweep_due = self._review_due = NEVER
        self._to_review: set[Track] = set()
        self._left_running: list[Event] = []
        self._undo: dict[Signal | Subject | Feed, Any] = {}
        self._unsaved: set[Track] = set()
        self._touched: dict[Signal, None] = {}
        self._reviewed_at: float | None = None
        self._has_passed_time = False

    # Starting.

    def inherit(self, old: "SignalTable") -> None:
        """At a reload. What the signals showed carries over, and a silent one gets no new grace."""
        old.roll_back()
        self._saved, self._offline, self._is_connected = old._saved, old._offline, old._is_connected
        self._old = old

    def open(self, age: float, latest: Iterable[Event], alarms: AlarmTable, out: Outputs) -> None:
        """`latest` are the events that now hold, among which an earlier daemon may have left its checks."""
        directory = self.directory
        directory.restore(self._saved)
        for feed in directory.feeds.values():
            feed.alive = age
        if self._old is not None:
            self._carry_over(self._old)
            self._watched, self._old = age, None
        in_doubt = self._doubts.open({signal.gateway for signal in directory}, alarms, out)
        for signal in directory:
            if signal.binding.sparkplug and signal.heard is None:  # Only a birth shows that it is alive.
                signal.state = (
                    "unheard" if signal.state == "unheard" else TRANSITIONS[signal.state, "loss"][0]
                )
            if signal.state not in GOOD and signal.reason is None:
                grace = 0.0 if signal.gateway in in_doubt else signal.binding.stale_after or GRACE
                self._awaited.setdefault(signal, age + grace)
        for feed in directory.feeds.values():
            feed.due = feed.alive + feed.patience
        self._left_running = list(filter(is_own_check, latest))
        self._touched = dict.fromkeys(directory)
        if any(binding.coverage for binding in directory.bindings):
            self._review_due = age
        if directory.bindings or self._left_running or in_doubt:
            self.due = self._sweep_due = age

    def _carry_over(self, old: "SignalTable") -> None:
        before = {(signal.track, signal.key): signal for signal in old.directory}
        for signal in self.directory:
            if (was := before.get((signal.track, signal.key))) is not None:
                for name in (
                    "state",
                    "reason",
                    "value",
                    "heard",
                    "time",
                    "bad_time",
                    "good_since",
                    "waiting",
                ):
                    setattr(signal, name, getattr(was, name))
                if was in old._awaited:
                    self._awaited[signal] = old._awaited[was]
        for topic, feed in self.directory.feeds.items():
            if topic in old.directory.feeds and old.directory.feeds[topic].patience < NEVER:
                feed.alive = old.directory.feeds[topic].alive

    # Messages.

    def take_message(self, topic: str, payload: Payload, retained: bool, ledger: Ledger) -> set[str]:
        """Returns the diagnosers that it shows to be alive. Raises EventError for one that cannot be read."""
        feed = self.directory.feed(topic, ledger.received)
        try:
            is_will = self._take_will(topic, payload, ledger)
            found = self._samples(feed, payload, retained, is_will, ledger)
        except EventError as error:  # It may have held a trip.
            self._lose(feed.signals.values(), f"a message could not be read: {error}", ledger)
            raise
        if found is None:
            self._lose(feed.signals.values(), f"its topic says {quoted(payload.content)}", ledger)
            return set()
        self._take_samples(found, retained, ledger)
        if retained:
            self._await_life(feed)
            return set()
        self._hear(feed, ledger)
        return feed.sources

    def take_report(self, report: DeviceReport, ledger: Ledger) -> set[str]:
        """As `take_message`."""
        if (feed := self.directory.feeds.get(report.address)) is None:
            return set()
        if report.loss is not None:
            self._lose(feed.signals.values(), report.loss, ledger)
            return set()
        for signal in feed.signals.values() if report.is_birth else ():
            self._keep(signal)
            signal.time = signal.bad_time = (
                0.0  # A birth gives the present, whatever the node's clock has done.
            )
        by_metric = self.directory.by_metric
        found = [
            (s, sample) for name, sample in report.samples for s in by_metric.get((feed.topic, name), ())
        ]
        self._take_samples(found, False, ledger)
        self._hear(feed, ledger)
        return feed.sources

    def _samples(
        self, feed: Feed, payload: Payload, retained: bool, is_will: bool, ledger: Ledger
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
            stand_in.reason = self._touched[stand_in] = None
            self._awaited.pop(stand_in, None)
        return signal

    def _take_will(self, topic: str, payload: Payload, ledger: Ledger) -> bool:
        """Returns whether this is a topic of availability."""
        if (availability := self.directory.availability(topic)) is None:
            return False
        signals = self.directory.by_will.get(topic, ())
        is_online = says_online(availability, payload.content)
        if is_online:
            self._offline.discard(topic)
            for signal in signals:
                self._keep(signal)
                sample, signal.waiting = signal.waiting, None
                if signal.reason == OFFLINE:
                    self._move(
                        signal, "loss", ledger.age, ledger, "no value has come since its device came back"
                    )
                if sample is not None:
                    self._take(signal, sample, False, ledger)
        elif is_online is not None:
            self._offline.update([topic] if signals or len(self._offline) < MOST_OFFLINE else [])
            self._lose(signals, OFFLINE, ledger)
        return True

    def _hear(self, feed: Feed, ledger: Ledger) -> None:
        if feed.is_resting and (self._is_connected or feed.is_sparkplug):
            self._keep(feed)
            feed.is_resting = False
            for signal in feed.signals.values():
                if signal.state == "healthy" and signal.good_since is None:
                    self._keep(signal)
                    signal.good_since = ledger.received
                    if signal.binding.coverage:
                        self.directory.subjects[signal.track].follow_check(ledger)
        feed.alive = ledger.received
        self._expect(feed)

    def _await_life(self, feed: Feed) -> None:
        feed.is_resting = True
        self._expect(feed)

    def _expect(self, feed: Feed) -> None:
        feed.due = feed.alive + feed.patience
        if feed.due < self._sweep_due:
            self._sweep_due, self.due = feed.due, min(self.due, feed.due)

    # Samples.

    def _take_samples(self, found: list[tuple[Signal, Sample]], retained: bool, ledger: Ledger) -> None:
        if len(found) > 1:  # One with no time is as new as the message.
            found.sort(key=lambda pair: pair[1].time or NEVER)
        for signal, sample in found:
            self._take(signal, sample, retained, ledger)

    def _take(self, signal: Signal, sample: Sample, retained: bool, ledger: Ledger) -> None:
        binding, time, gap = signal.binding, sample.time, sample.gap
        if time is not None and time > ledger.latest_time:
            ahead = describe_duration(time - ledger.start - ledger.age)
            time, gap = None, f"its time is {ahead} ahead of the clock"
        at = ledger.age if time is None else min(max(round(time - ledger.start, 6), 0.0), ledger.age)
        is_old = time is not None and time < signal.time
        flaw, value, shows_fault = sample.flaw or binding.reason_to_doubt(sample.value), None, False
        if flaw is None:
            try:
                value = binding.value(sample.value)
                shows_fault = binding.load is None and binding.is_faulty(value, signal.state in FAULTY)
            except EventError as error:
                ledger.refuse(f"{binding.tag}: {error}" if binding.tag else str(error))
                flaw = str(error)
        if is_old or (sample.is_past and not shows_fault):
            if shows_fault and not retained:
                self._take_old_fault(signal, time or 0.0, at, ledger)
            return
        is_behind = sample.is_past or (time is not None and time < signal.bad_time)
        if is_behind and not shows_fault:
            return
        if signal.will in self._offline:
            gap = OFFLINE
        is_repeat = signal.good_since is not None and not (shows_fault or flaw or gap or binding.load)
        if not is_repeat:
            self._keep(signal)
        signal.value = None if isinstance(sample.value, dict | list) else sample.value
        signal.heard = ledger.received
        if flaw is not None:
            signal.bad_time, signal.waiting = max(signal.bad_time, time or 0.0), None
            self._move(signal, "loss", at, ledger, flaw)
            return
        if gap == OFFLINE and not retained:
            signal.waiting = sample
        if is_behind:
            gap = signal.reason or "its last fault came as history, with no present value since"
        if shows_fault:
            before = signal.fault_times[0] if signal.state in FAULTY else signal.time
            signal.fault_times = before, time or signal.time
        signal.time = time or signal.time
        if not is_repeat:
            self._move(signal, _news(shows_fault, gap, retained), at, ledger, gap)
        if binding.load and isinstance(value, float) and (gap is None or time is None) and gap != OFFLINE:
            self.directory.subjects[signal.track].take_load(signal, value, at, ledger)
        elif signal.good_since is not None:
            signal.calm_value = sample.value
            signal.calm_quality = (
                sample.quality if binding.quality else next(iter(binding.where.values()), None)
            )

    def _take_old_fault(self, signal: Signal, time: float, at: float, ledger: Ledger) -> None:
        """An older sample undoes nothing. But it may show an earlier onset, or a fault that was never
        heard."""
        before, last = signal.fault_times
        if signal.state in FAULTY and time > before:
            self._keep(subject := self.directory.subjects[signal.track])
            subject.take_onset(signal, at, ledger)
        elif signal.state not in FAULTY and time > last:
            ledger.doubt(
                f"the signal {quoted(signal.name, 200)} has shown a fault that is dated"
                f" {describe_duration(signal.time - time)} before a healthy value, and was not taken in;"
                " either it came late, or the gateway's clock has stepped back"
            )

    def _move(self, signal: Signal, news: News, at: float, ledger: Ledger, reason: str | None = None) -> None:
        """`at` is the age at which the news became true."""
        binding, before, was_credited = signal.binding, (signal.state, signal.reason), signal.good_since
        subject = self.directory.subjects[signal.track]
        self._keep(subject)
        signal.state, report = TRANSITIONS[signal.state, news]
        signal.calm_value = MISSING
        if signal.state in GOOD:
            signal.reason = None
        elif reason or (signal.reason is None and news.startswith("retained")):
            signal.reason = reason or "only a retained value has come"
        if signal.state != "healthy":
            signal.good_since = None
        elif was_credited is None and (self._is_connected or binding.sparkplug):
            # A retained value may be of any age, so where silence matters it awaits a sign of life.
            signal.good_since = at if news == "no fault" or not binding.stale_after else None
        if (signal.state, signal.reason) != before:
            self._touched[signal] = None
            self._unsaved.update([signal.track] if signal.state != before[0] else [])
        if binding.load is None:
            raised = subject.raised
            subject.take(signal, report, at, ledger)
            self._unsaved.update([signal.track] if subject.raised != raised else [])
        if (signal.good_since is None) != (was_credited is None) or report == "end of fault":
            subject.follow_check(ledger, self._good_until(signal, at))

    def _good_until(self, signal: Signal, at: float) -> float:
        """Silence means no change, unless the binding expects to hear from its gateway."""
        feed = self.directory.feeds.get(signal.topic)
        return min(at, feed.alive) if feed and signal.binding.stale_after else at

    def _lose(self, signals: Iterable[Signal], reason: str, ledger: Ledger) -> None:
        for signal in signals:
            self._keep(signal)
            signal.waiting = None
            self._move(signal, "loss", ledger.received, ledger, reason)

    # Time, and the broker.

    def set_connected(self, is_connected: bool, ledger: Ledger) -> None:
        """Without the broker nothing is credited. Nor does anything go stale, since that has its own
        alarm."""
        if is_connected == self._is_connected and not is_connected:
            return
        self._is_connected = is_connected
        for feed in (each for each in self.directory.feeds.values() if not each.is_sparkplug):
            if is_connected:
                feed.alive = ledger.received if feed.is_resting else feed.alive
                self._expect(feed)
                continue
            self._keep(feed)
            feed.is_resting = True
            for signal in (each for each in feed.signals.values() if each.good_since is not None):
                self._keep(signal)
                signal.good_since, signal.calm_value = None, MISSING
                good_until = self._good_until(signal, ledger.received)
                self.directory.subjects[signal.track].follow_check(ledger, good_until)
        self.due = self._sweep_due = min(self._sweep_due, ledger.age) if self.directory.bindings else self.due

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
            subject = subjects.get(check.track)
            patience = [each.binding.stale_after or 0.0 for each in subject.signals] if subject else []
            if subject:
                subject.follow_check(ledger, self._watched - max(patience))
            elif is_own_check(ledger.latest(check.track)):
                end_check(check, self._watched, ledger)
        if ledger.age >= self._sweep_due:
            self._sweep(ledger)
        is_review_due = ledger.age >= self._review_due
        for track in subjects if is_review_due else self._to_review:
            subjects[track].follow_check(ledger)
        if is_review_due:
            self._reviewed_at = ledger.received

    def _sweep(self, ledger: Ledger) -> None:
        now, dues = ledger.received, [NEVER]
        for feed in self.directory.feeds.values():
            if feed.is_sparkplug or self._is_connected:
                if feed.due <= now:
                    self._expire(feed, ledger)
                dues.append(feed.due)
        for signal, due in self._awaited.items():
            if signal.state in GOOD or signal.reason or not (self._is_connected or signal.binding.sparkplug):
                continue
            if due > now:
                dues.append(due)
                continue
            self._keep(signal)
            self._touched[signal] = None
            signal.reason = "it has never been heard" if signal.state == "unheard" else "no birth has come"
        self._sweep_due = max(min(dues), ledger.age + SWEEP_GAP)

    def _expire(self, feed: Feed, ledger: Ledger) -> None:
        self._keep(feed)
        feed.due = NEVER
        for signal in feed.signals.values():
            if signal.state in GOOD and (patience := signal.binding.stale_after):
                if feed.alive + patience <= ledger.received:
                    self._lose([signal], f"nothing has come for {describe_duration(patience)}", ledger)
                else:
                    feed.due = min(feed.due, feed.alive + patience)

    # The end of a batch.

    def changes(self) -> dict[str, tuple[Any, Any]]:
        """What the batch changes in the store, by key, before and after."""
        found = {
            state_key(track): (self._saved.get(state_key(track)), self.directory.stored(track))
            for track in self._unsaved
        }
        return found if self._reviewed_at is None else {**found, WATCHED: (self._watched, self._reviewed_at)}

    def commit(self, alarms: AlarmTable, off_delay: float, out: Outputs) -> bool:
        """Returns whether an alarm may have changed."""
        self._saved.update({state_key(track): self.directory.stored(track) for track in self._unsaved})
        if self._reviewed_at is not None:
            self._watched, self._review_due = self._reviewed_at, self._reviewed_at + REVIEW_EVERY
        if self._has_passed_time:
            self._left_running, self._to_review = [], set()
            self._awaited = {s: due for s, due in self._awaited.items() if not (s.state in GOOD or s.reason)}
            self.due = min(self._sweep_due, self._review_due)
        self._doubts.follow(self._touched)
        self._touched = {}
        self._forget_batch()
        return self._doubts.publish(alarms, off_delay, out)

    def roll_back(self) -> None:
        """Undo what was not committed, if anything."""
        for changed, before in self._undo.items():
            for each in fields(changed):
                setattr(changed, each.name, getattr(before, each.name))
        if self._has_passed_time:
            self._sweep_due = self.due
        self._forget_batch()

    def _forget_batch(self) -> None:
        self._undo, self._unsaved, self._reviewed_at, self._has_passed_time = {}, set(), None, False

    def _keep(self, changing: Signal | Subject | Feed) -> None:
        if changing not in self._undo:
            self._undo[changing] = copy(changing)


def _news(shows_fault: bool, gap: str | None, retained: bool) -> News:
    if gap is not None and not (retained and shows_fault):
        return "doubtful fault" if shows_fault else "loss"
    if retained:
        return "retained fault" if shows_fault else "retained no fault"
    return "fault" if shows_fault else "no fault"
