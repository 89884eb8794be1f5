"""The state machine of one signal: which of its samples count, and which are worth an event.

A signal repeats itself, and only its changes are journaled. `TRANSITIONS` gives its next state and what
it has to report to its subject, which weighs that against other signals and diagnosers. A "fault" is
whatever the binding tests for, so it is also a symptom, a circumstance that is on, or a bypass.
"""

from dataclasses import dataclass
from typing import Any, Literal

from riskmon.model.events import Track
from riskmon.monitor.signals.bindings import Binding
from riskmon.monitor.signals.paths import MISSING
from riskmon.monitor.signals.samples import Sample

SignalState = Literal["unheard", "healthy", "faulty", "unknown", "held"]
"""A signal that is "held" is unknown, and the last thing known of it is a fault."""
News = Literal["fault", "no fault", "retained fault", "retained no fault", "doubtful fault", "loss"]
"""A "doubtful fault" is believed, but leaves the signal unknown. A "loss" makes it unknown too."""
Report = Literal["fault", "fault again", "end of fault", "health", "nothing"]

TRANSITIONS: dict[tuple[SignalState, News], tuple[SignalState, Report]] = {
    ("unheard", "fault"): ("faulty", "fault"),
    ("unheard", "no fault"): ("healthy", "health"),
    ("unheard", "retained fault"): ("faulty", "fault"),
    ("unheard", "retained no fault"): ("healthy", "health"),
    ("unheard", "doubtful fault"): ("held", "fault"),
    ("unheard", "loss"): ("unknown", "nothing"),
    ("healthy", "fault"): ("faulty", "fault"),
    ("healthy", "no fault"): ("healthy", "nothing"),
    ("healthy", "retained fault"): ("faulty", "fault"),
    ("healthy", "retained no fault"): ("healthy", "nothing"),
    ("healthy", "doubtful fault"): ("held", "fault"),
    ("healthy", "loss"): ("unknown", "nothing"),
    # A live signal that still shows the fault overrules a repair that was reported meanwhile.
    ("faulty", "fault"): ("faulty", "fault again"),
    ("faulty", "no fault"): ("healthy", "end of fault"),
    # A retained value may be older than what was heard live, so it neither overrules nor clears.
    ("faulty", "retained fault"): ("faulty", "nothing"),
    ("faulty", "retained no fault"): ("faulty", "nothing"),
    ("faulty", "doubtful fault"): ("held", "fault again"),
    ("faulty", "loss"): ("held", "nothing"),
    ("unknown", "fault"): ("faulty", "fault"),
    ("unknown", "no fault"): ("healthy", "health"),
    # Nor does a retained value show that a gateway is back.
    ("unknown", "retained fault"): ("held", "fault"),
    ("unknown", "retained no fault"): ("unknown", "nothing"),
    ("unknown", "doubtful fault"): ("held", "fault"),
    ("unknown", "loss"): ("unknown", "nothing"),
    ("held", "fault"): ("faulty", "fault again"),
    ("held", "no fault"): ("healthy", "end of fault"),
    ("held", "retained fault"): ("held", "nothing"),
    ("held", "retained no fault"): ("held", "nothing"),
    ("held", "doubtful fault"): ("held", "fault again"),
    ("held", "loss"): ("held", "nothing"),
}
FAULTY: tuple[SignalState, ...] = ("faulty", "held")
GOOD: tuple[SignalState, ...] = ("healthy", "faulty")


@dataclass(slots=True, eq=False)
class Signal:
    """What one binding follows on one topic. Times are the source's, and ages are the plant's."""

    binding: Binding
    topic: str
    track: Track
    gateway: str
    """Signals with the same gateway share one doubt."""
    will: str | None = None
    """The topic of its device's availability."""
    state: SignalState = "unheard"
    reason: str | None = None
    """Why it is in doubt. A signal that is unheard has none until it is overdue."""
    value: Any = None
    heard: float | None = None
    """The age at which its last sample came."""
    time: float = 0.0
    """The time of its newest value."""
    bad_time: float = 0.0
    """The time of its newest sample that had no value."""
    fault_times: tuple[float, float] = (0.0, 0.0)
    """The time of the last value before its latest fault, and of the last value that showed that fault."""
    good_since: float | None = None
    """While its health is credited, the age from which it is."""
    waiting: Sample | None = None
    """A sample that came while its device was said to be offline."""
    calm_value: Any = MISSING
    calm_quality: Any = MISSING
    """A sample with this value and this quality, as sent, would change nothing but `time` and `heard`."""
    twin: "Signal | None" = None
    """Another signal of the same samples, as for another bit. A list would cost each sample a cache miss."""

    @property
    def key(self) -> str:
        """Tells it from the other signals of its subject, in the store."""
        return f"{self.topic}\n{self.binding.test}"

    @property
    def is_awaited(self) -> bool:
        """Whether it is not good, and not yet in doubt either."""
        return self.state not in GOOD and self.reason is None

    @property
    def name(self) -> str:
        return f"{self.topic} {self.binding.tag}".rstrip()

    def stored(self) -> dict[str, Any]:
        return {"state": self.state, "reason": self.reason, "times": [self.time, *self.fault_times]}

    def restore(self, stored: dict[str, Any] | bool) -> None:
        """A store of format 1 says only whether the signal showed the fault."""
        if isinstance(stored, bool):
            self.state = "faulty" if stored else "healthy"
        else:
            self.state, self.reason = stored["state"], stored["reason"]
            self.time, before, last = stored["times"]
            self.fault_times = before, last
