"""From what signals report to events. Where things are unclear, the fault stands.

Several signals may be bound to one subject, and diagnosers report on it too, so each report is weighed
against the other signals and against the latest event on the subject's track.

A signal's good news that ends no fault of its own is marked `ahead`. The engine then lets it end no fault
that arrives later, however early that fault is dated.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

from riskmon.engine.sources.evidence import order, standing
from riskmon.model.events import FAULTS, PLAIN, Details, Event, Kind, Track, TrackKind
from riskmon.monitor.signals.machine import FAULTY, Report, Signal

MAX_SIGNALS = 1000
"""How many signals may be bound to one subject."""
NO_COVERAGE = 1e-9
"""An `absent` of this coverage ends a reported fault, and is no proof test."""
_CHECK = "Continuing check by the signal "

_KINDS: dict[TrackKind, tuple[Kind, Kind]] = {
    "state": ("present", "absent"),
    "observed": ("observed_present", "observed_absent"),
    "circumstance": ("on", "off"),
    "service": ("out_of_service", "in_service"),
}


class Ledger(Protocol):
    """The plant, as its signals see it while they take in one message."""

    age: float
    received: float
    """The age at which the message came, which is earlier if it had to wait."""
    start: float
    """The time of age 0, in seconds since 1970."""
    latest_time: float
    """The latest time that a source may give without its clock being wrong."""

    def latest(self, track: Track) -> Event | None:
        """The event that holds now, from anyone, counting those just added."""

    def add(self, event: Event) -> int:
        """Journal an event. Returns its `seq`."""

    def refuse(self, reason: str) -> None:
        """Tell of a value that cannot be used."""

    def doubt(self, why: str) -> None:
        """Raise the doubt that events may have been missed."""


def latest_of(events: Iterable[Event], age: float) -> Event | None:
    """The one that holds at an age, among the events of one track in any order."""
    past = sorted((event for event in events if event.at <= age), key=order)
    return past[count - 1] if (count := standing(past, len(past))) else None


def is_own_check(event: Event | None) -> bool:
    """The journal alone shows which checks signals have started, so none is forgotten in a crash."""
    return bool(event and event.details.continuing and (event.details.comment or "").startswith(_CHECK))


def end_check(check: Event, good_until: float, ledger: Ledger) -> None:
    details = Details(coverage=check.details.coverage, ahead=True, comment="End of the continuing check")
    ledger.add(
        Event("absent", check.subject, max(check.at, good_until), source=check.source, details=details)
    )


@dataclass(slots=True, eq=False)
class Subject:
    """A mode, load, symptom, circumstance or bypass, with the signals that are bound to it."""

    track: Track
    is_proof_tested: bool
    signals: list[Signal] = field(default_factory=list)
    raised: int | None = 0
    """The `seq` of the last fault that its signals reported; None where an old store does not say."""
    cleared: float = 0.0
    """The latest age at which one of its signals stopped showing the fault."""

    @property
    def is_faulty(self) -> bool:
        return any(signal.state in FAULTY for signal in self.signals)

    def take_load(self, signal: Signal, load: float, at: float, ledger: Ledger, *, is_sure: bool) -> None:
        """A doubtful load is taken only if it is higher than the last. With none, the load counts as full."""
        latest = ledger.latest(self.track)
        if not is_sure and (latest is None or load < (latest.value or 0.0)):
            return
        if latest is None or abs(load - (latest.value or 0.0)) > signal.binding.deadband:
            at = max(at, latest.at) if latest else at
            ledger.add(Event("load", self.track[1], at, load, source=signal.binding.source))

    def take(self, signal: Signal, report: Report, at: float, ledger: Ledger) -> None:
        if report in ("fault", "fault again"):
            self._raise(signal, at, report == "fault", ledger)
        elif report == "end of fault":
            self.cleared = max(self.cleared, at)
            if not self.is_faulty:
                self._clear(signal, ledger)
        elif report == "health" and not self.is_faulty:
            self._first_health(signal, at, ledger)

    def take_onset(self, signal: Signal, at: float, ledger: Ledger) -> None:
        """A fault that stands turns out to have begun earlier."""
        latest = ledger.latest(self.track)
        if self.track[0] != "circumstance" and latest and self._stands(latest) and at < latest.at:
            self._add(_KINDS[self.track[0]][0], at, signal, ledger)

    def follow_check(self, ledger: Ledger, good_until: float = 0.0) -> None:
        """Make the journal's continuing check the one that the signals now give.

        `good_until` is the last age at which the check in the journal was known to hold.
        """
        if self.track[0] != "state":
            return
        latest, checker = ledger.latest(self.track), self._checker()
        if latest and is_own_check(latest):
            if checker and checker.binding.coverage == latest.details.coverage:
                return
            end_check(latest, good_until, ledger)
            latest = ledger.latest(self.track)
        if checker and not (latest and (latest.kind in FAULTS or latest.details.continuing)):
            at = max(checker.good_since or 0.0, latest.at if latest else 0.0)
            self._add("absent", at, checker, ledger, _check_by(checker)._replace(ahead=True))

    def _checker(self) -> Signal | None:
        credited = [each for each in self.signals if each.binding.coverage and each.good_since is not None]
        if not credited or self.is_faulty:
            return None
        return max(credited, key=lambda each: each.binding.coverage or 0.0)

    def _stands(self, latest: Event | None) -> bool:
        """Whether the journal has the fault for certain, and with no end."""
        if latest is None or latest.value or (latest.details.until and not latest.details.confirm):
            return False
        return latest.kind in (_KINDS[self.track[0]][0], "found")

    def _raise(self, signal: Signal, at: float, is_new: bool, ledger: Ledger) -> None:
        kind, latest = _KINDS[self.track[0]][0], ledger.latest(self.track)
        if kind == "on":  # Neither setting is the safe one, so only a change of the signal counts.
            if is_new:
                self._add(kind, max(at, latest.at) if latest else at, signal, ledger)
            return
        if latest and self._stands(latest) and not (is_new and at < latest.at):
            return
        added = self._add(kind, at, signal, ledger) if is_new or not latest or at >= latest.at else 0
        if (latest := ledger.latest(self.track)) and not self._stands(latest):
            # Good news has a later date than the sample, and the signal still shows the fault.
            added = self._add(kind, latest.at if latest.kind == "absent" else ledger.age, signal, ledger)
        if (latest := ledger.latest(self.track)) and latest.seq == added:
            self.raised = added

    def _clear(self, signal: Signal, ledger: Ledger) -> None:
        (fault, end), latest = _KINDS[self.track[0]], ledger.latest(self.track)
        raised, self.raised = self.raised, 0
        if latest and latest.kind in (fault, "found") and fault != "on" and raised not in (None, latest.seq):
            return  # A signal clears only what a signal has raised.
        at, details = max(self.cleared, latest.at if latest else 0.0), PLAIN
        if end == "absent":
            if signal.binding.clears_as == "repaired":
                end = "repaired"
            elif checker := self._checker():
                details = _check_by(checker)
            elif signal.binding.coverage or self.is_proof_tested:
                details = Details(coverage=signal.binding.coverage or NO_COVERAGE)
        self._add(end, at, signal, ledger, details)

    def _first_health(self, signal: Signal, at: float, ledger: Ledger) -> None:
        latest = ledger.latest(self.track)
        if self.track[0] == "circumstance" and (latest is None or latest.kind != "off"):
            self._add("off", max(at, latest.at) if latest else at, signal, ledger)
        elif self.track[0] == "state" and not (latest or signal.binding.coverage or self.is_proof_tested):
            self._add("absent", at, signal, ledger, Details(ahead=True))

    def _add(self, kind: Kind, at: float, signal: Signal, ledger: Ledger, details: Details = PLAIN) -> int:
        return ledger.add(Event(kind, self.track[1], at, source=signal.binding.source, details=details))


def _check_by(signal: Signal) -> Details:
    return Details(signal.binding.coverage or 1.0, continuing=True, comment=_CHECK + signal.name[:500])
