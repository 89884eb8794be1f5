"""What one sample, last will or loss does to a signal: whether it counts, and as which news."""

from collections.abc import Iterable

from riskmon.model.errors import EventError, quoted
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.bindings import Value
from riskmon.monitor.signals.changes import Changes
from riskmon.monitor.signals.directory import Directory
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.machine import FAULTY, GOOD, TRANSITIONS, News, Signal
from riskmon.monitor.signals.paths import MISSING
from riskmon.monitor.signals.samples import Sample
from riskmon.monitor.signals.subjects import Ledger

MOST_OFFLINE = 100_000
"""How many last wills are remembered of devices that have sent no sample yet."""
_OFFLINE = "its device is offline"


class Tracker:
    """Moves a plant's signals through their states, and has their subjects report what follows."""

    def __init__(self, directory: Directory, changes: Changes) -> None:
        self._directory, self._changes = directory, changes
        self.offline: set[str] = set()
        """The topics of availability that last said so."""
        self.is_connected = True
        """Whether the group's session has its broker. Sparkplug has a connection of its own."""

    def take_samples(self, found: list[tuple[Signal, Sample]], retained: bool, ledger: Ledger) -> None:
        if len(found) > 1:  # One with no time is as new as the message.
            found.sort(key=lambda pair: pair[1].time or NEVER)
        for signal, sample in found:
            self._take(signal, sample, retained, ledger)

    def take_will(self, topic: str, is_online: bool, ledger: Ledger) -> None:
        signals = self._directory.by_will.get(topic, ())
        if not is_online:
            if signals or len(self.offline) < MOST_OFFLINE:
                self.offline.add(topic)
            self.lose(signals, _OFFLINE, ledger)
            return
        self.offline.discard(topic)
        for signal in signals:
            self._changes.keep(signal)
            sample, signal.waiting = signal.waiting, None
            if signal.reason == _OFFLINE:
                self._move(signal, "loss", ledger.age, ledger, "no value has come since its device came back")
            if sample is not None:
                self._take(signal, sample, False, ledger)

    def lose(self, signals: Iterable[Signal], reason: str, ledger: Ledger) -> None:
        for signal in signals:
            self._changes.keep(signal)
            signal.waiting = None
            self._move(signal, "loss", ledger.received, ledger, reason)

    def resume_credit(self, feed: Feed, ledger: Ledger) -> None:
        """A sign of life has come on a feed whose healthy signals may be waiting for one."""
        if not (self.is_connected or feed.is_sparkplug):
            return
        self._changes.keep(feed)
        feed.is_resting = False
        for signal in feed.signals.values():
            if signal.state == "healthy" and signal.good_since is None:
                self._changes.keep(signal)
                signal.good_since = ledger.received
                if signal.binding.coverage:
                    self._directory.subjects[signal.track].follow_check(ledger)

    def suspend_credit(self, feed: Feed, ledger: Ledger) -> None:
        self._changes.keep(feed)
        feed.is_resting = True
        credited = [signal for signal in feed.signals.values() if signal.good_since is not None]
        for signal in credited:
            self._changes.keep(signal)
            signal.good_since, signal.calm_value = None, MISSING
        for signal in credited:
            good_until = self._good_until(signal, ledger.received)
            self._directory.subjects[signal.track].follow_check(ledger, good_until)

    def _take(self, signal: Signal, sample: Sample, retained: bool, ledger: Ledger) -> None:
        """Put a sample in its place among the signal's earlier ones."""
        time = sample.time
        if time is not None and time > ledger.latest_time:
            ahead = describe_duration(time - ledger.start - ledger.age)
            time, sample = None, sample._replace(time=None, gap=f"its time is {ahead} ahead of the clock")
        at = ledger.age if time is None else min(max(time - ledger.start, 0.0), ledger.age)
        flaw, value, shows_fault = _read(signal, sample, ledger)
        is_behind = sample.is_past or (time is not None and time < signal.bad_time)
        if time is not None and time < signal.time:
            if shows_fault and not retained:
                self._take_old_fault(signal, time, at, ledger)
        elif is_behind and not shows_fault:
            return
        elif flaw is not None:
            self._changes.keep(signal)
            _note(signal, sample, ledger)
            signal.bad_time, signal.waiting = max(signal.bad_time, time or 0.0), None
            self._move(signal, "loss", at, ledger, flaw)
        else:
            if is_behind:
                gap = signal.reason or "its last fault came as history, with no present value since"
                sample = sample._replace(gap=gap)
            self._take_value(signal, sample, value, shows_fault, retained, at, ledger)

    def _take_value(
        self,
        signal: Signal,
        sample: Sample,
        value: Value,
        shows_fault: bool,
        retained: bool,
        at: float,
        ledger: Ledger,
    ) -> None:
        binding, gap = signal.binding, _OFFLINE if signal.will in self.offline else sample.gap
        is_repeat = signal.good_since is not None and not (shows_fault or gap or binding.load)
        if not is_repeat:
            self._changes.keep(signal)
        _note(signal, sample, ledger)
        if gap == _OFFLINE and not retained:
            signal.waiting = sample
        if shows_fault:
            before = signal.fault_times[0] if signal.state in FAULTY else signal.time
            signal.fault_times = before, sample.time or signal.time
        signal.time = sample.time or signal.time
        if not is_repeat:
            self._move(signal, _news(shows_fault, gap, retained), at, ledger, gap)
        if binding.load and isinstance(value, float):
            self._directory.subjects[signal.track].take_load(signal, value, at, ledger, is_sure=gap is None)
        elif signal.good_since is not None:
            signal.calm_value, signal.calm_quality = sample.value, sample.quality

    def _take_old_fault(self, signal: Signal, time: float, at: float, ledger: Ledger) -> None:
        """An older sample undoes nothing. But it may show an earlier onset, or a fault never heard."""
        before, last = signal.fault_times
        if signal.state in FAULTY and time > before:
            self._directory.subjects[signal.track].take_onset(signal, at, ledger)
        elif signal.state not in FAULTY and time > last:
            ledger.doubt(
                f"the signal {quoted(signal.name, 200)} has shown a fault that is dated"
                f" {describe_duration(signal.time - time)} before a healthy value, and was not taken in;"
                " either it came late, or the gateway's clock has stepped back"
            )

    def _move(self, signal: Signal, news: News, at: float, ledger: Ledger, reason: str | None = None) -> None:
        """`at` is the age at which the news became true."""
        binding, subject = signal.binding, self._directory.subjects[signal.track]
        state, old_reason, raised = signal.state, signal.reason, subject.raised
        was_credited = signal.good_since is not None
        self._changes.keep(subject)
        signal.state, report = TRANSITIONS[state, news]
        signal.calm_value = MISSING
        if signal.state in GOOD:
            signal.reason = None
        else:
            signal.reason = reason or signal.reason or "only a retained value has come"
        if signal.state != "healthy":
            signal.good_since = None
        elif not was_credited and (self.is_connected or binding.sparkplug):
            # A retained value may be of any age, so where silence matters it awaits a sign of life.
            signal.good_since = at if news == "no fault" or not binding.longest_silence else None
        if binding.load is None:
            subject.take(signal, report, at, ledger)
        if (signal.good_since is not None) != was_credited or report == "end of fault":
            subject.follow_check(ledger, self._good_until(signal, at))
        if signal.reason != old_reason:
            self._changes.touched[signal] = None
        if (signal.state, subject.raised) != (state, raised):
            self._changes.unsaved.add(signal.track)

    def _good_until(self, signal: Signal, at: float) -> float:
        """Silence means no change, unless the binding expects to hear from its gateway."""
        if signal.binding.resent_within:
            return min(at, signal.heard or 0.0)
        return min(at, self._directory.feeds[signal.topic].alive) if signal.binding.stale_after else at


def _read(signal: Signal, sample: Sample, ledger: Ledger) -> tuple[str | None, Value, bool]:
    """Why the sample says nothing; else its value, and whether that shows the fault."""
    binding = signal.binding
    if flaw := sample.flaw or binding.reason_to_doubt(sample.value):
        return flaw, "", False
    try:
        value = binding.value(sample.value)
        return None, value, binding.load is None and binding.is_faulty(value, signal.state in FAULTY)
    except EventError as error:
        ledger.refuse(f"{binding.tag}: {error}" if binding.tag else str(error))
        return str(error), "", False


def _note(signal: Signal, sample: Sample, ledger: Ledger) -> None:
    signal.value = None if isinstance(sample.value, dict | list) else sample.value
    signal.heard = ledger.received


def _news(shows_fault: bool, gap: str | None, retained: bool) -> News:
    if gap is not None and not (retained and shows_fault):
        return "doubtful fault" if shows_fault else "loss"
    if retained:
        return "retained fault" if shows_fault else "retained no fault"
    return "fault" if shows_fault else "no fault"
