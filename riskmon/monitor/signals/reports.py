"""A signal as people see it, on its route and from the listening command."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from riskmon.model.units import format_time
from riskmon.monitor.signals.machine import FAULTY, Signal, SignalState

ShownState = Literal["unknown", "faulty", "healthy"]
_SHOWN: dict[SignalState, ShownState] = {
    "held": "unknown",
    "unknown": "unknown",
    "unheard": "unknown",
    "faulty": "faulty",
    "healthy": "healthy",
}
_RANKS = {state: rank for rank, state in enumerate(_SHOWN)}
LONGEST_VALUE = 200


@dataclass(frozen=True)
class SignalReport:
    """One signal's last value, age and state."""

    name: str
    topic: str
    tag: str
    gateway: str
    """While it is unknown, the alarm signal.<gateway> names it."""
    kind: str
    """The binding's key: mode, load, observed, circumstance or out_of_service."""
    subject: str
    state: ShownState
    fault: bool
    """Whether its last good value showed what the binding tests for. That stands while it is unknown."""
    reason: str | None
    value: bool | int | float | str | None
    """As it was last sent, good or not. None if none has come since the daemon started."""
    time: str | None
    """The source's time of its newest good value."""
    age_s: float | None
    """How long ago its last sample came."""
    coverage: float | None
    credited: bool
    """Whether it is good and healthy, and has a coverage to count."""


def report_of(signal: Signal, age: float) -> SignalReport:
    binding, state, value = signal.binding, _SHOWN[signal.state], signal.value
    return SignalReport(
        name=signal.name,
        topic=signal.topic,
        tag=binding.tag,
        gateway=signal.gateway,
        kind=binding.subject_key,
        subject=signal.track[1].removeprefix("#"),
        state=state,
        fault=signal.state in FAULTY,
        reason=signal.reason or ("it has not been heard yet" if state == "unknown" else None),
        value=value[:LONGEST_VALUE] if isinstance(value, str) else value,
        time=format_time(datetime.fromtimestamp(signal.time, UTC)) if signal.time else None,
        age_s=None if signal.heard is None else round(max(0.0, age - signal.heard), 3),
        coverage=binding.coverage,
        credited=bool(binding.coverage) and signal.good_since is not None,
    )


def select(signals: Iterable[Signal], state: ShownState | None, search: str) -> list[Signal]:
    """Those that need attention come first."""
    found = [signal for signal in signals if state in (None, _SHOWN[signal.state])]
    if wanted := search.casefold():
        found = [signal for signal in found if wanted in f"{signal.name} {signal.track[1]}".casefold()]
    return sorted(found, key=lambda signal: _RANKS[signal.state])
