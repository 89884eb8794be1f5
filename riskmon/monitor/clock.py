"""A plant's age, from readings of the wall clock and of a steady one.

The age never goes back, since that would put diagnosed faults into the future. When the wall clock
is set back, the age runs on and the origin moves instead, so that times still match the wall. When it
is set forward, the origin first moves back to where it was.

The rest of a step forward would age the plant for good, so it is *held*: the age runs on by the steady
clock until the step is confirmed. A small step is confirmed by lasting, and a large one by an operator.
"""

from datetime import UTC, datetime
from typing import Literal, NamedTuple

from riskmon.model.units import DAY, YEAR, describe_duration

STEP = 2.0
"""The least disagreement between the two clocks that counts as a step, in seconds."""
LASTING = 10.0
"""How long a small step must last to be believed, in seconds."""
LARGE_STEP = DAY
LONG_ABSENCE = 7 * DAY
"""A daemon that seems to have been down for longer may well have started with a wrong date."""

_TOLD = {
    "back": "The clock stepped {} back, and the plant's age runs on. Check the machine's time.",
    "put right": "The clock stepped {} forward, to where it was before. Check the machine's time.",
    "held": "The clock stepped {} forward. The plant will age with it if the step lasts.",
    "held for an operator": (
        "The clock is {} further forward than expected, and the plant has not aged with it. If the machine's"
        " time is wrong, put it right first: acknowledging this alarm confirms the time that it shows."
    ),
    "gone": "The clock stepped {} forward and came back. The plant has not aged with it.",
    "taken": "The clock stepped {} forward, and the plant has aged with it. Check the machine's time.",
}


class Step(NamedTuple):
    """Something that the wall clock has done."""

    size: float
    outcome: Literal["back", "put right", "held", "held for an operator", "gone", "taken"]

    @property
    def summary(self) -> str:
        return _TOLD[self.outcome].format(describe_duration(abs(self.size)))


class _Hold(NamedTuple):
    size: float
    age: float
    steady: float
    """When the hold began, as `age` is."""
    limit: float
    """The largest step that may confirm itself."""


class AgeClock:
    """One plant's age and origin. It is told the time, and reads no clock of its own."""

    def __init__(
        self,
        start: float,
        skew: float = 0.0,
        reached: float = 0.0,
        longest_absence: float = float("inf"),
        guessed_until: float = 0.0,
    ) -> None:
        """`start` is the origin as a POSIX time; `reached`, an age that the plant is known to have had.

        Time that seems to have passed since then is believed up to `longest_absence`. Until the age
        `guessed_until`, the origin is only what a clock that may have been wrong made of a given age.
        """
        self.start, self.skew, self.age = start, skew, reached
        self.origin = datetime.fromtimestamp(start - skew, UTC)
        self.step: Step | None = None
        """A step that has not been told yet."""
        self._longest_absence, self._guessed_until = longest_absence, guessed_until
        self._steady: float | None = None
        self._hold: _Hold | None = None

    @property
    def held(self) -> float:
        """How far the wall clock is ahead by a step that is not confirmed yet, in seconds."""
        return self._hold.size if self._hold else 0.0

    def facts(self) -> dict[str, float]:
        """What must be stored for a restart, by key."""
        return {"origin": self.start, "skew": self.skew, "reached": self.age, "held": self.held}

    def read(self, wall: float, steady: float) -> float:
        hold, is_first = self._hold, self._steady is None
        expected = self.age if self._steady is None else self.age + steady - self._steady
        if hold:
            expected = hold.age + steady - hold.steady
        step, self._steady = wall - self.start + self.skew - expected, steady
        if hold or abs(step) > STEP:
            self._follow(step, expected, steady, is_first)
        self.age = max(self.age, round(expected if self._hold else wall - self.start + self.skew, 3))
        return self.age

    def confirm(self) -> None:
        """An operator vouches for the wall clock, so a step that is held counts."""
        if hold := self._hold:
            self._hold = None
            if hold.size > LARGE_STEP and hold.age < self._guessed_until:
                self._move_origin(round(self.start + hold.size, 3), self.skew)  # The first date was wrong.
            else:
                self.age = round(self.age + hold.size, 3)

    def _follow(self, step: float, expected: float, steady: float, is_first: bool) -> None:
        hold = self._hold
        # Time that passed while the daemon was down is no step, unless it undoes a clock that was years out.
        if step < -STEP or (min(step, self.skew) > (YEAR if is_first else 0.0) and step > STEP):
            self.step, undone = Step(step, "back" if step < 0 else "put right"), min(step, self.skew)
            self._move_origin(self.start, round(self.skew - undone, 3))
            step -= undone
        if step <= (self._longest_absence if is_first else STEP):
            self._hold = None
            if hold and not self.step:
                self.step = Step(hold.size, "gone")
        elif hold is None or abs(step - hold.size) > STEP:
            limit = self._longest_absence if is_first else max(LARGE_STEP, hold.limit if hold else 0.0)
            self._hold = _Hold(step, expected, steady, limit)
            self.step = Step(step, "held" if step <= limit else "held for an operator")
        elif step <= hold.limit and steady >= hold.steady + LASTING:
            self._hold, self.step = None, Step(step, "taken")

    def _move_origin(self, start: float, skew: float) -> None:
        self.start, self.skew = start, skew
        self.origin = datetime.fromtimestamp(start - skew, UTC)
