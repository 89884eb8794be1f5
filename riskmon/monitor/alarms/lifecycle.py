"""The life cycle of one alarm.

`TRANSITIONS` is the whole of it: the methods of `Alarm` only choose which row applies. Times are the
plant's ages, in seconds, and levels are indexes into `LEVELS`.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from riskmon.model.errors import InputError
from riskmon.monitor.messages import AlarmState, Finding

NEVER = float("inf")

Trigger = Literal[
    "rise",
    "rise within the shelved level",
    "news",
    "fall",
    "clear",
    "acknowledge",
    "acknowledge and end",
    "shelve",
    "unshelve",
    "unshelve after clearing",
    "retire",
]


class Transition(NamedTuple):
    """What a trigger does to an alarm."""

    change: str
    """The word that the alert gives for it."""
    states: dict[AlarmState, AlarmState]
    """The next state, for each state in which the trigger can occur."""


def _to(target: AlarmState, *states: AlarmState) -> dict[AlarmState, AlarmState]:
    return dict.fromkeys(states, target)


_STAYS_ACTIVE: dict[AlarmState, AlarmState] = {
    "unacknowledged": "unacknowledged",
    "acknowledged": "acknowledged",
    "shelved": "shelved",
}
_NOT_NORMAL: tuple[AlarmState, ...] = ("unacknowledged", "acknowledged", "returned", "shelved")

TRANSITIONS: dict[Trigger, Transition] = {
    "rise": Transition("raised", _to("unacknowledged", "normal", *_NOT_NORMAL)),
    "rise within the shelved level": Transition("raised", {"shelved": "shelved"}),
    "news": Transition("updated", _STAYS_ACTIVE),
    "fall": Transition("lowered", _STAYS_ACTIVE),
    "clear": Transition(
        "cleared", {"unacknowledged": "returned", "acknowledged": "normal", "shelved": "shelved"}
    ),
    "acknowledge": Transition("acknowledged", {"unacknowledged": "acknowledged", "returned": "normal"}),
    "acknowledge and end": Transition("acknowledged", _to("normal", "unacknowledged", "returned")),
    "shelve": Transition("shelved", _to("shelved", *_NOT_NORMAL)),
    "unshelve": Transition("unshelved", {"shelved": "unacknowledged"}),
    "unshelve after clearing": Transition("unshelved", {"shelved": "normal"}),
    "retire": Transition("retired", _to("normal", *_NOT_NORMAL)),
}

Gist = tuple[float | None, list[str], tuple[list[str], bool] | None]
"""Of a finding: its danger date, its causes and first checks, and its best plan with whether it is late."""


class AlarmConflict(InputError):
    """The alarm is not in the state that the operator's request supposes."""


@dataclass
class Alarm:
    """One alarm of a plant: its level, its state, and what it has to say.

    The fields are stored as they are, so a new field here or in a `Finding` must have a default.
    """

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
    """Whether it tells of something that happened, and so ends by being acknowledged."""
    finding: Finding = field(default_factory=lambda: Finding(""))
    announced: Gist = field(default_factory=lambda: (None, [], None))
    """The gist of the finding that the last alert carried."""

    @property
    def due(self) -> float:
        """The age at which time alone will next change it."""
        return min(self.falls_at or NEVER, self.shelved_until or NEVER)

    def observe(self, level: int, held: int, age: float, off_delay: float) -> bool:
        """Follow a rule, which gives `level`, or `held` with its deadband. True if the alarm changed."""
        if level > self.level:
            self.falls_at = None
            self.rise(age, level)
            return True
        self.falls_to = max(level, held)
        self.falls_at = (self.falls_at or age + off_delay) if self.falls_to < self.level else None
        return self.pass_time(age)

    def pass_time(self, age: float) -> bool:
        """Make one change that is due. False if there is none."""
        if self.falls_at is not None and age >= self.falls_at:
            self.falls_at = None
            self._move("fall" if self.falls_to else "clear", age, self.falls_to)
        elif self.shelved_until is not None and age >= self.shelved_until:
            self._move(self._unshelving, age, self.level)
        else:
            return False
        return True

    def rise(self, age: float, level: int) -> None:
        is_covered = self.state == "shelved" and level <= self.shelved_level
        self._move("rise within the shelved level" if is_covered else "rise", age, level)
        self.raised_sequence = self.sequence

    def acknowledge(self, age: float, by: str, comment: str | None, seen: int | None) -> bool:
        """`seen` is the sequence that the operator had in view. False if nothing awaited it."""
        if seen is not None and seen < self.raised_sequence:
            raise AlarmConflict("the alarm has risen since that sequence; look at it again")
        trigger: Trigger = "acknowledge and end" if self.latched else "acknowledge"
        if self.state not in TRANSITIONS[trigger].states:
            return False
        self._move(trigger, age, 0 if self.latched else self.level, by, comment)
        return True

    def shelve(self, age: float, duration: float, by: str, comment: str | None) -> bool:
        """A duration of 0 takes the alarm off the shelf."""
        trigger: Trigger = "shelve" if duration else self._unshelving
        if self.state not in TRANSITIONS[trigger].states:
            raise AlarmConflict(f"the alarm is {self.state}, and cannot be {TRANSITIONS[trigger].change}")
        self.shelved_level, self.shelved_until = self.level or self.previous_level, age + duration
        self._move(trigger, age, self.level, by, comment)
        return True

    def update(self, age: float) -> None:
        self._move("news", age, self.level)

    def retire(self, age: float) -> None:
        self._move("retire", age, 0)

    @property
    def _unshelving(self) -> Trigger:
        return "unshelve" if self.level else "unshelve after clearing"

    def _move(
        self, trigger: Trigger, age: float, level: int, by: str | None = None, comment: str | None = None
    ) -> None:
        transition = TRANSITIONS[trigger]
        self.state = transition.states[self.state]
        if self.state != "shelved":
            self.shelved_until = None
        if level != self.level:
            self.previous_level, self.previous_level_since = self.level, self.level_since
            self.level, self.level_since = level, age
        self.change, self.changed, self.by, self.comment = transition.change, age, by, comment
        self.sequence += 1
