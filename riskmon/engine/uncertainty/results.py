"""The analysis of uncertainty, as the library returns it. Its JSON form has the same fields."""

from dataclasses import dataclass

from riskmon.engine.results import Date


@dataclass
class Contribution:
    """How much of a spread comes from one parameter."""

    parameter: str
    share: float
    """The square of the correlation between the two, on normal scores."""


@dataclass
class Spread:
    """One figure over all the trials."""

    mean: float
    sd: float
    p05: float
    p50: float
    p95: float
    parameters: list[Contribution]
    """The largest first."""


@dataclass
class DateSpread:
    """The danger date over all the trials. A point is null where it falls among those that have none."""

    probability: float
    """The share of the trials that have a danger date."""
    mean: Date | None
    """Of those trials alone."""
    p05: Date | None
    p50: Date | None
    p95: Date | None
    parameters: list[Contribution]


@dataclass
class Uncertainty:
    """One mode's figures over trials, in each of which every parameter is drawn once."""

    trials: int
    seed: int
    probability: Spread
    frequency_per_year: Spread | None
    """Null with no initiating event below the mode."""
    danger_date: DateSpread
