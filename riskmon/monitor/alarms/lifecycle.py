"""The life of an alarm. Times are the plant's ages; levels are indexes into LEVELS."""

from dataclasses import dataclass, field
from typing import Any

from riskmon.model.errors import InputError
from riskmon.monitor.messages import AlarmState

NEVER = float("inf")

TRANSITIONS: dict[tuple[AlarmState, str], AlarmState] = {
    ("normal", "raised"): "unacknowledged",
    ("unacknowledged", "raised"): "unacknowledged",
    ("unacknowledged", "cleared"): "returned",
    ("unacknowledged", "acknowledged"): "acknowledged",
    ("unacknowledged", "shelved"): "shelved",
    ("acknowledged", "raised"): "unacknowledged",
    ("acknowledged", "cleared"): "normal",
    ("acknowledged", "shelved"): "shelved",
    ("returned", "raised"): "unacknowledged",
    ("returned", "acknowledged"): "normal",
    ("returned", "shelved"): "shelved",
    ("shelved", "raised"): "unacknowledged",  # only above the level at which it was shelved
    ("shelved", "shelved"): "shelved",
    ("shelved", "unshelved"): "unacknowledged",  # or normal, if it has cleared meanwhile
}
"""A change that is not listed leaves the state as it is."""


class AlarmConflict(InputError):
    """The alarm is not in the state that the operator's request supposes."""


@dataclass
class Alarm:
    """Its fields are stored as they are: add only fields that have a default."""

    id: str
    state: AlarmState = "normal"
    level: int = 0
    level_since: float = 0.0
    previous_level: int = 0
    previous_level_since: float = 0.0
    change: str = ""
    changed: float = 0.0
    by: str | None = None
    comment: str | None = None
    sequence: int = 0
    raised_sequence: int = 0
    shelved_until: float | None = None
    shelved_level: int = 0
    falls_to: int = 0
    falls_at: float | None = None
    latched: bool = False
    """It tells of something that happened, and so it ends by being acknowledged."""
    finding: dict[str, Any] = field(default_factory=dict)
    announced: list[Any] = field(default_factory=list)
    """The gist of the finding as last sent out."""

    @property
    def due(self) -> float:
        return min(self.falls_at or NEVER, self.shelved_until or NEVER)

    def observe(self, level: int, held: int, age: float, off_delay: float) -> bool:
        """`level` is what the rule gives, `held` what it gives with its deadband. True if it changed."""
        if level > self.level:
            self.falls_at = None
            self._move("raised", age, level)
            return True
        self.falls_to = max(level, held)
        self.falls_at = (self.falls_at or age + off_delay) if self.falls_to < self.level else None
        return self.pass_time(age)

    def pass_time(self, age: float) -> bool:
        """Makes one change that is due."""
        if self.falls_at is not None and age >= self.falls_at:
            self.falls_at = None
            self._move("lowered" if self.falls_to else "cleared", age, self.falls_to)
        elif self.shelved_until is not None and age >= self.shelved_until:
            self._move("unshelved", age, self.level)
        else:
            return False
        return True

    def acknowledge(self, age: float, by: str, comment: str | None, seen: int | None) -> bool:
        """`seen` is the sequence that the operator had in view."""
        if seen is not None and seen < self.raised_sequence:
            raise AlarmConflict("the alarm has risen since that sequence; look at it again")
        if (self.state, "acknowledged") not in TRANSITIONS:
            return False
        self._move("acknowledged", age, 0 if self.latched else self.level, by, comment)
        return True

    def shelve(self, age: float, duration: float, by: str, comment: str | None) -> bool:
        """A duration of 0 takes it off the shelf."""
        change = "shelved" if duration else "unshelved"
        if (self.state, change) not in TRANSITIONS:
            raise AlarmConflict(f"the alarm is {self.state}, and cannot be {change}")
        self.shelved_level, self.shelved_until = self.level or self.previous_level, age + duration
        self._move(change, age, self.level, by, comment)
        return True

    def update(self, age: float) -> None:
        self._move("updated", age, self.level)

    def recur(self, age: float) -> None:
        self._move("raised", age, self.level)

    def retire(self, age: float) -> None:
        self._move("retired", age, 0)
        self.state, self.shelved_until = "normal", None

    def _move(
        self, change: str, age: float, level: int, by: str | None = None, comment: str | None = None
    ) -> None:
        if not (change == "raised" and self.state == "shelved" and level <= self.shelved_level):
            self.state = TRANSITIONS.get((self.state, change), self.state)
        if not level and change in ("unshelved", "acknowledged"):
            self.state = "normal"
        if self.state != "shelved":
            self.shelved_until = None
        if level != self.level:
            self.previous_level, self.previous_level_since = self.level, self.level_since
            self.level, self.level_since = level, age
        self.change, self.changed, self.by, self.comment = change, age, by, comment
        self.sequence += 1
        if change == "raised":
            self.raised_sequence = self.sequence
