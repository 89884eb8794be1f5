"""What one source may have done at the times at which observations read it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import CONSTANT, KIND, P0, Q0
from riskmon.engine.observations.pins import pinned_chain, pinned_draw
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import ModeSource
from riskmon.model.errors import LimitError, quoted

MOST_OUTCOMES = 256

Pins = tuple[tuple[float, bool], ...]
"""Times, in ticks, with the source's state at each."""


class Outcomes:
    """The possible states of a source at some `times`, given the `pins` that are known for sure.

    An outcome is a *pattern*, whose bit i says that the source was present at the i-th time. There is none if
    the pins contradict each other, and just one if there are no times.
    """

    def __init__(
        self,
        source: ModeSource,
        pieces: Floats,
        is_chain: bool,
        times: tuple[float, ...],
        pins: Pins,
    ) -> None:
        """Raises LimitError."""
        self.source, self.times = source, times
        self._pieces, self._is_chain, self._pins = pieces, is_chain, pins
        self.patterns: tuple[int, ...] = (1, 0)
        self.weights: tuple[float, ...]
        is_read_once = len(times) == 1 and not pins
        self.is_timeless = is_read_once and len(pieces) == 1 and pieces.item(KIND) == CONSTANT
        """Whether the source is at every time what it was when observed, as a constant is within one life."""
        if is_read_once:  # the commonest by far, and its branches can wait
            self.weights = (
                (pieces.item(P0), pieces.item(Q0)) if self.is_timeless else chance_of(pieces, times[0])
            )
            return
        found = {0: self._pinned(pins)}
        for count in range(1, len(times) + 1):
            longer = (
                pattern | bit << (count - 1) for pattern in found if found[pattern][1] for bit in (1, 0)
            )
            found = {pattern: self._pinned(self._pins_of(pattern, count)) for pattern in longer}
            if len(found) > 2 * MOST_OUTCOMES:
                raise LimitError(f"{quoted(source.name, 200)} is observed at too many different times")
        found = {pattern: each for pattern, each in found.items() if each[1]}
        total = sum(chance for _, chance in found.values())
        self.patterns, self.weights = tuple(found), tuple(chance / total for _, chance in found.values())
        self.branches = [pieces for pieces, _ in found.values()]

    @cached_property
    def branches(self) -> list[Floats]:
        """The source's pieces under each outcome."""
        return [self._pinned(self._pins_of(pattern, 1))[0] for pattern in self.patterns]

    def chances_at(self, time: float) -> list[tuple[float, float]]:
        """Of present and absent, under each outcome."""
        if self.is_timeless or self.times == (time,):
            return [(1.0, 0.0) if pattern else (0.0, 1.0) for pattern in self.patterns]
        return [chance_of(branch, time) for branch in self.branches]

    def _pins_of(self, pattern: int, count: int) -> Iterable[tuple[float, bool]]:
        return *self._pins, *((self.times[bit], bool(pattern >> bit & 1)) for bit in range(count))

    def _pinned(self, pins: Iterable[tuple[float, bool]]) -> tuple[Floats, float]:
        times, states = np.array(sorted(pins), np.float64).reshape(-1, 2).T.copy()
        return (pinned_chain if self._is_chain else pinned_draw)(self._pieces, times, states)
