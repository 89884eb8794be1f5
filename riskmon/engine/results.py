"""The assessment, as the library returns it. Its JSON form has the same fields."""

from dataclasses import dataclass, field
from typing import Any, Literal

import orjson


@dataclass
class Date:
    age_s: float
    time: str | None
    """RFC 3339 in UTC; null where no origin is known."""


@dataclass
class Episode:
    from_s: float
    p: float


@dataclass
class Bounds:
    """Guaranteed limits on a probability that is too costly to work out exactly."""

    lower: float
    upper: float


@dataclass
class Plan:
    """A minimal set of actions, all started together."""

    actions: list[str]
    cost: float
    deadline: Date | None
    """The latest start that avoids the danger; null where the plan can only end it sooner."""
    safe_until: Date | None
    """The next danger date if it is started now."""
    ends_danger: Date | None
    """Where the deadline is null: when the danger ends if it is started now."""
    side_effects: list[str]
    """The monitored modes that it makes worse."""
    takes_s: float = 0.0
    """From its start until the last of its actions has taken effect."""


@dataclass
class WatchPoint:
    mode: str
    safe_when: Literal["present", "absent"]
    importance: float


@dataclass
class ModeAssessment:
    probability: float
    severity: float | None
    """Null, like the criticity, for a mode that is not monitored."""
    criticity: float | None
    danger_threshold: float
    bounds: Bounds | None
    """Null when the figures are exact. Otherwise they all come from the upper bound."""
    fpe: list[Episode]
    fpe_tolerance: float
    """How far the episodes may be from the curve; 0 when they are the curve."""
    fpe_until: Date | None
    """The horizon, where continuous laws are worked out no further; null when the episodes hold for ever."""
    appearance_date: Date | None
    danger_date: Date | None
    certain_date: Date | None
    safety_date: Date | None
    safing: list[Plan]
    watch: list[WatchPoint]
    notes: list[str] = field(default_factory=list, kw_only=True)
    """What to keep in mind when reading this mode's figures."""


@dataclass
class Assessment:
    format: int
    plant: str
    revision: int
    """The number of events taken in."""
    model_hash: str
    now: Date
    warnings: list[str]
    modes: dict[str, ModeAssessment]

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    def to_dict(self) -> dict[str, Any]:
        plain: dict[str, Any] = orjson.loads(orjson.dumps(self))
        return plain
