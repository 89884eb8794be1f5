"""Load-sharing advice. Its JSON form has the same fields."""

from dataclasses import dataclass, field
from typing import Literal

from riskmon.engine.results import Date
from riskmon.model.control import Weighting

Status = Literal["ok", "demand_unmet", "stale", "no_measurement", "error", "stopped"]


@dataclass(frozen=True)
class ExpectedReliability:
    """Of the system."""

    now: float
    at: Date
    """The end of the prediction horizon, at which the figures below hold."""
    advised: float
    uniform: float
    """Were the load shared with no regard to reliability."""
    gain: float


@dataclass(frozen=True)
class Breach:
    """A bound that no commands can keep."""

    state: str
    bound: Literal["min", "max"]
    date: Date
    """The end of the first step after which the state is past it."""
    by: float
    """The most that the state is past it within the horizon."""


@dataclass(frozen=True)
class Schedule:
    """A value for each step of the prediction horizon: commands during it, and states after it."""

    start: Date
    step_s: float
    commands: dict[str, list[float]]
    states: dict[str, list[float]]


@dataclass(frozen=True)
class Advice:
    format: int
    plant: str
    status: Status
    message: str
    weights: Weighting
    computed: Date
    measured: Date | None
    valid_until: Date | None = None
    set_points: dict[str, float] | None = None
    failed_actuators: list[str] = field(default_factory=list)
    reliability: ExpectedReliability | None = None
    breaches: list[Breach] = field(default_factory=list)
    schedule: Schedule | None = None
    warnings: list[str] = field(default_factory=list)
