"""What curves are of (targets), and the independent things that they are made from (sources)."""

from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from riskmon.engine.compiler.diagram import Floats
from riskmon.model.gates import Cause

if TYPE_CHECKING:
    from riskmon.engine.curve import Curve

SourceKind = Literal["own", "process", "doubt", "circumstance", "forced_on", "forced_off", "held", "started"]


class ModeSource(NamedTuple):
    """A source that follows from the events on one mode or circumstance.

    A mode's `own` source is its prior under its reports and outages. Where a Markov chain is read at several
    times, it is split into two independent ones: the `process`, and the `doubt` of diagnoses and outages.
    The others are always 0 or 1: a `circumstance`, what actions force, and a symptom that is `held`.
    """

    kind: SourceKind
    name: str


class Branch(NamedTuple):
    """A source given one outcome of what was observed of it; or a constant of the evidence's own."""

    kind: SourceKind | Literal["evidence"]
    name: str
    outcome: int


class HeldCause(Protocol):
    """A cause that is not a mode's own."""

    @property
    def name(self) -> str:
        """The mode that holds it, if one does."""

    @property
    def cause(self) -> Cause: ...


STARTED = ModeSource("started", "")
"""True from age 0 on. Read through a delay, it keeps the output absent until the plant is that old."""
FAILURES = ("own", "process", "doubt", "derived")
"""The kinds of source that can fail. The rest are settings, which no analysis ranks."""


@lru_cache(maxsize=1 << 16)
def own(mode: str) -> ModeSource:
    return ModeSource("own", mode)


@lru_cache(maxsize=1 << 16)
def parts_of(mode: str) -> tuple[ModeSource, ...]:
    """A mode's own source, whole and split."""
    return ModeSource("own", mode), ModeSource("process", mode), ModeSource("doubt", mode)


class DerivedSource(Protocol):
    """A source that is worked out from the curve of a cause, as a memory gate's output is.

    It is a target too: its curve is that of its `cause`. Times are in ticks.
    """

    def __hash__(self) -> int: ...

    @property
    def kind(self) -> Literal["derived"]: ...

    @property
    def name(self) -> str:
        """The mode that holds it, and whose repair resets it."""

    @property
    def cause(self) -> Cause: ...

    @property
    def level(self) -> float:
        """The probability that its cause must reach."""

    @property
    def gives(self) -> float:
        """The probability that it has while it is not 0."""

    @property
    def lag(self) -> float:
        """The longest that a change of its cause takes to show."""

    @property
    def fixed_moments(self) -> list[float]:
        """The times at which its cause counts for more than at others."""

    def waits(self) -> tuple[list[float], list[float]]:
        """How long after a break in its cause it can break, and which shifts of that break can matter."""

    def can_still_change(self, pieces: Floats, now: float) -> bool: ...

    def output(self, curve: "Curve", resets: Floats, old: "Curve | None", since: float) -> Floats:
        """Its pieces, for a cause whose `curve` is the same as `old` before `since`."""


Target = str | DerivedSource
"""What a curve is of: a mode, or the cause of a derived source."""
Source = ModeSource | Branch | DerivedSource
