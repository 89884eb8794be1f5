"""The state machine of a bound signal: which of its values are worth an event.

A signal repeats itself, and only its changes are journaled. `TRANSITIONS` gives, for one signal, its
next state and what it has to report. Several signals may be bound to one mode, and diagnosers report
on it too, so `read_signal` then weighs that report against them. Where things are unclear, the fault stands.

Nothing here is changed in place, since the caller keeps a reading only once it is committed.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from riskmon.model.errors import EventError, quoted
from riskmon.model.events import Event, Track
from riskmon.monitor.signals.bindings import Binding, wildcards

MAX_SIGNALS = 1000
"""How many signals may be bound to one mode."""
STATE_PREFIX = "signal/"

ModeSignals = Mapping[str, bool]
"""The signals that are bound to one mode, by topic and test, each with whether it shows the fault."""

SignalState = Literal["unheard", "healthy", "faulty"]
Value = Literal["fault", "no fault", "retained fault", "retained no fault"]
Report = Literal["fault", "end of fault", "health", "nothing"]

TRANSITIONS: dict[tuple[SignalState, Value], tuple[SignalState, Report]] = {
    ("unheard", "fault"): ("faulty", "fault"),
    ("unheard", "retained fault"): ("faulty", "fault"),
    ("unheard", "no fault"): ("healthy", "health"),
    ("unheard", "retained no fault"): ("healthy", "health"),
    ("healthy", "fault"): ("faulty", "fault"),
    ("healthy", "retained fault"): ("faulty", "fault"),
    ("healthy", "no fault"): ("healthy", "health"),
    ("healthy", "retained no fault"): ("healthy", "health"),
    # A live signal that still shows the fault overrules a repair that was reported meanwhile.
    ("faulty", "fault"): ("faulty", "fault"),
    ("faulty", "no fault"): ("healthy", "end of fault"),
    # A retained value may be older than what was heard live, so it neither overrules nor clears.
    ("faulty", "retained fault"): ("faulty", "nothing"),
    ("faulty", "retained no fault"): ("faulty", "nothing"),
}

_STATES: dict[bool | None, SignalState] = {None: "unheard", False: "healthy", True: "faulty"}
_VALUES: dict[tuple[bool, bool], Value] = {
    (True, False): "fault",
    (False, False): "no fault",
    (True, True): "retained fault",
    (False, True): "retained no fault",
}


class Signal(NamedTuple):
    """One message, as one binding matches it."""

    binding: Binding
    mode: str
    topic: str
    text: str
    retained: bool

    @property
    def track(self) -> Track:
        return "load" if self.binding.load else "state", self.mode


class Reading(NamedTuple):
    """What a signal comes to."""

    event: dict[str, Any]
    """The event that it stands for, in JSON form. The caller checks it even if it is no change."""
    is_change: bool
    signals: ModeSignals | None = None
    """The new states of the mode's signals, or None if they are as before."""


def read_signal(signal: Signal, signals: ModeSignals, latest: Event | None) -> Reading:
    """`latest` is the last event on the signal's track, from anyone. Raises EventError."""
    binding, value = signal.binding, signal.binding.value(signal.text)
    if binding.load:
        assert isinstance(value, float)
        has_moved = latest is None or abs(value - (latest.value or 0.0)) > binding.deadband
        return Reading({"mode": signal.mode, "load": value, "source": binding.source}, has_moved)

    key = f"{signal.topic}\n{binding.test}"
    before = _STATES[signals.get(key)]
    shows_fault = binding.is_faulty(value, before == "faulty")
    if before == "unheard" and len(signals) >= MAX_SIGNALS:
        raise EventError(f"more than {MAX_SIGNALS} topics are bound to {quoted(signal.mode)}")
    after, report = TRANSITIONS[before, _VALUES[shows_fault, signal.retained]]
    changed = None if after == before else {**signals, key: after == "faulty"}
    state = "present" if after == "faulty" else binding.clears_as if report == "end of fault" else "absent"
    event = {"mode": signal.mode, "state": state, "source": binding.source}
    return Reading(event, _is_change(report, changed or signals, latest), changed)


def _is_change(report: Report, signals: ModeSignals, latest: Event | None) -> bool:
    if report == "fault":
        return not (latest and latest.kind == "present" and not latest.value)
    if report == "nothing" or any(signals.values()):
        return False
    # A healthy signal clears only what a signal has raised, never another diagnoser's report.
    return report == "end of fault" or latest is None


def stored_signals(saved: Mapping[str, Any]) -> dict[str, ModeSignals]:
    """The signals' states by mode, among what the store keeps of a plant."""
    return {
        key.removeprefix(STATE_PREFIX): value for key, value in saved.items() if key.startswith(STATE_PREFIX)
    }


def still_bound(signals: ModeSignals, bindings: Sequence[Binding]) -> ModeSignals:
    """Without the signals that nothing listens to any more, which would hold a fault for ever."""

    def is_bound(key: str) -> bool:
        topic, _, test = key.partition("\n")
        return any(each.test == test and wildcards(each.topic, topic) is not None for each in bindings)

    return {key: is_faulty for key, is_faulty in signals.items() if is_bound(key)}
