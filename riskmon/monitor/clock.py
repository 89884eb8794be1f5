"""A plant's age, from readings of the wall clock and of a steady one.

The age never goes back, since that would put diagnosed faults into the future. When the wall clock
is set back, the age runs on and the origin moves instead, so that times still match the wall. When it
is set forward, the origin first moves back to where it was; the rest is taken as time that has passed.
"""

from datetime import UTC, datetime

from riskmon.model.units import YEAR

STEP = 2.0
"""The least disagreement between the two clocks that counts as a step, in seconds."""


class AgeClock:
    def __init__(self, start: float, skew: float = 0.0, reached: float = 0.0) -> None:
        """`start` is the origin as a POSIX time; `reached`, an age that the plant is known to have had."""
        self.start, self.skew, self.age = start, skew, reached
        self.origin = datetime.fromtimestamp(start - skew, UTC)
        self.stepped = 0.0
        """The size of a step that has not been dealt with yet."""
        self._steady: float | None = None

    def read(self, wall: float, steady: float) -> float:
        expected = self.age if self._steady is None else self.age + steady - self._steady
        step = wall - self.start + self.skew - expected
        # Time that passed while the daemon was down is no step, unless it undoes a clock that was years out.
        if step < -STEP or (step > STEP and (self._steady is not None or min(step, self.skew) > YEAR)):
            self.stepped, self.skew = step, round(max(0.0, self.skew - step), 3)
            self.origin = datetime.fromtimestamp(self.start - self.skew, UTC)
        self.age, self._steady = max(self.age, round(wall - self.start + self.skew, 3)), steady
        return self.age
