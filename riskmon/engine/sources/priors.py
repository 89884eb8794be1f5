"""What every prior can do, and the simplest: a chance on each demand.

A prior holds a law, and never changes. What is known of one part is a *state*, which the prior's methods
take and give. Times are in ticks.

A check of coverage c reveals that share of the hazard. Think of each failure as having a visibility between 0
and 1, and of the check as finding those under c. A state therefore keeps *layers*: for each coverage that has
been used, what has built up between it and the one below since a check last reached that far.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from math import exp, expm1, inf, log, log1p
from typing import Any, Generic, NamedTuple, TypeVar

from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.rows import Row, constant

S = TypeVar("S")
T = TypeVar("T")
Layers = tuple[tuple[float, T], ...]
"""By rising coverage. The last one's is 1."""


class Spell(NamedTuple):
    """A stretch in which nothing happens to a part but wear."""

    start: float
    end: float
    pace: float
    """The factor that load and circumstances put on its hazard."""
    watched: float
    """The coverage of a check that goes on throughout; 0 if none does."""
    floor: float
    """The probability that a diagnosis gave."""
    born: float
    """When its life began."""


class Prior(ABC, Generic[S]):
    """A law as a process in time, which wear, checks and repairs act on."""

    is_chain = False
    has_three_states = False
    is_on_demand = False
    """A report on such a source says nothing of earlier demands, so it does not rewrite the past."""
    reads_clock = False

    @abstractmethod
    def new(self, time: float) -> S: ...

    @abstractmethod
    def wear(self, state: S, spell: Spell, clock: Clock, rows: list[Row]) -> S:
        """Add the spell's rows, and return the state at its end."""

    @abstractmethod
    def checked(self, state: S, time: float, coverage: float) -> S: ...

    def rescheduled(self, state: S, time: float) -> S:
        """The state once a proof test has been recorded, and has been taken in as a check."""
        return state

    @abstractmethod
    def unchecked(self, state: S) -> S:
        """The state as if no diagnosis had come in this life."""

    def aged(self, age: float) -> S:
        """The state at the plant's origin of a part that was already that old."""
        return self.new(-age)

    def origin_after(self, origin: float, time: float) -> float:
        """From when the law counts after a full check. That moves only where the check refutes the law."""
        return origin

    def may_be_refuted(self, age: float) -> bool:
        """Whether `origin_after` can move anything within that long of an origin."""
        return False


AnyPrior = Prior[Any]


def cleared(layers: Layers[T], coverage: float, healthy: T) -> Layers[T]:
    return (coverage, healthy), *(layer for layer in layers if layer[0] > coverage)


def standing(hazards: Iterable[tuple[float, float]]) -> float:
    """The hazard of all the layers together."""
    total = below = 0.0
    for coverage, hazard in hazards:
        total, below = total + (coverage - below) * hazard, coverage
    return total


def hazard_of(p: float, q: float) -> float:
    return -log1p(-p) if p < 0.5 else -log(q) if q else inf


def chances_from(hazard: float) -> tuple[float, float]:
    return -expm1(-hazard), exp(-hazard)


def floored(spell: Spell, start: float, p: float, q: float) -> Row:
    """A constant piece, with the spell's diagnosis laid over it."""
    return constant(start, spell.floor + (1 - spell.floor) * p, (1 - spell.floor) * q, spell.born)


class OnDemand(Prior[bool]):
    """A constant chance, which no healthy report lowers. A constant 1 is a switch: its state says if it
    is on."""

    is_on_demand = True

    def __init__(self, chance: float, share: float) -> None:
        self._chance, self._share = chance, share

    def new(self, time: float) -> bool:
        return True

    def wear(self, state: bool, spell: Spell, clock: Clock, rows: list[Row]) -> bool:
        p = self._share * min(1.0, self._chance * spell.pace) if state else 0.0
        rows.append(floored(spell, spell.start, p, 1 - p))
        return state

    def checked(self, state: bool, time: float, coverage: float) -> bool:
        return state and not self._chance == self._share == coverage == 1

    def unchecked(self, state: bool) -> bool:
        return True
