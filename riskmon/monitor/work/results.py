"""What is said of a plan of work. The fields are those of its JSON.

An amount of risk is a number of events for a mode that has a frequency. For any other it is a probability
times years.
"""

from dataclasses import dataclass
from typing import Literal

from riskmon.engine.results import Band, Date
from riskmon.monitor.display.profiles import MeasureName, Peak, Series


@dataclass
class Window:
    earliest_start: Date
    latest_end: Date


@dataclass
class JobRisk:
    """A job, and what it would add from now on if it were the only one."""

    id: str
    title: str | None
    modes: list[str]
    start: Date
    end: Date
    window: Window | None
    added: dict[str, float]
    """To each hazard that it bears on."""
    weighted: float
    """The sum of those that count in the plan's total, each times its hazard's severity."""
    band: Band
    """The worst that it brings a hazard into."""


@dataclass
class Overlap:
    """A stretch in which some jobs add more to a hazard than they would one after another."""

    jobs: list[str]
    start: Date
    end: Date
    together: dict[str, float]
    apart: dict[str, float]
    weighted_excess: float


@dataclass
class PlannedSpell:
    """An unbroken stretch above the baseline."""

    start: Date
    end: Date | None
    """Null if it outlasts the plan."""
    added: float
    """Over the baseline; for a spell that is under way, since it began."""
    jobs: list[str]
    over_budget: bool


@dataclass
class PlannedRisk:
    """One hazard under the plan."""

    measure: MeasureName
    added: float
    """What the plan adds to the risk of the plant as it is."""
    expected: float
    normal: float
    peak: Peak
    band: Band
    """The worst that it reaches."""
    time_in_band_s: dict[str, float]
    risk_budget: float | None
    budget_date: Date | None
    """When a spell uses up the budget, if one does before the plan ends."""
    spells: list[PlannedSpell]
    profile: Series


@dataclass
class Move:
    id: str
    given: Date
    start: Date


@dataclass
class Optimization:
    """How the plan came from the one that was given. Both totals come from evaluating the plans."""

    status: Literal["optimal", "improved", "unchanged", "limit_not_met"]
    """`optimal`: no choice of starts on the step adds less. `improved`, `unchanged`: that is not proved."""
    given_weighted: float
    given_added: dict[str, float]
    given_simultaneous: int
    max_simultaneous: int | None
    step_s: float
    moves: list[Move]


@dataclass
class Schedule:
    """A plan of work, evaluated from `now` on."""

    format: int
    plant: str
    model_hash: str
    now: Date
    start: Date
    end: Date
    warnings: list[str]
    counted: list[str]
    """The hazards that count in `weighted`."""
    weighted: float
    """The risk that the plan adds to those, each times its severity."""
    simultaneous: int
    """The most jobs that run at one time."""
    modes: dict[str, PlannedRisk]
    """The hazards that some job bears on, those with the most added first."""
    jobs: list[JobRisk]
    overlaps: list[Overlap]
    optimization: Optimization | None = None
