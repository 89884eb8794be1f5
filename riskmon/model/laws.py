"""Priors: how likely a mode's own source is over time. Times are in seconds, rates per second."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, StrictBool, field_validator, model_validator

from riskmon.model.errors import quoted
from riskmon.model.fields import (
    Count,
    Duration,
    Number,
    Positive,
    PositiveDuration,
    Probability,
    Rate,
    Section,
)
from riskmon.model.units import parse_duration


class Exponential(Section):
    """1 − exp(−rate × t). Give `rate` or `mttf`."""

    rate: Rate | None = None
    mttf: PositiveDuration | None = None

    @model_validator(mode="after")
    def _one_parameter(self) -> Self:
        if (self.rate is None) == (self.mttf is None):
            raise ValueError('give either "rate" or "mttf"')
        return self

    @property
    def per_second(self) -> float:
        return 1 / self.mttf if self.mttf else self.rate or 0.0


class Weibull(Section):
    """0 up to `shift`, then 1 − exp(−((t − shift) / scale) ^ shape)."""

    shape: Positive
    scale: PositiveDuration
    shift: Duration = 0.0


class Erlang(Section):
    """Fails after `phases` exponential stages."""

    rate: Rate
    phases: Count = Field(le=1000)


class Lognormal(Section):
    """The logarithm of the life is normal, around that of `median`."""

    median: PositiveDuration
    sigma: Positive


class Glm(Section):
    """A repairable component: starts at `on_demand` and tends to rate / (rate + repair_rate)."""

    rate: Rate
    repair_rate: Rate
    on_demand: Probability = 0.0


def _a_second_or_more(seconds: float) -> float:
    if seconds < 1:
        raise ValueError("must be at least 1 s")
    return seconds


class PeriodicTest(Section):
    """A hidden failure that tests find. With no `repair_rate` the repair is instant."""

    rate: Rate
    every: Annotated[Duration, AfterValidator(_a_second_or_more)]
    first: Duration | None = None
    """The age at the first test; by default `every`."""
    repair_rate: Rate | None = None
    recorded: StrictBool = False
    """Only the tests that are reported as `tested` are credited."""


Episodes = dict[float, float]
Law = Episodes | float | Exponential | Weibull | Erlang | Lognormal | Glm | PeriodicTest


class HasPrior(Section):
    """The keys that give a prior. At most one may be set."""

    fpe: dict[Duration, Probability] | None = Field(None, min_length=1)
    """Episodes, as start → probability. 0 before the first; the last lasts for ever."""
    probability: Probability | None = None
    exponential: Exponential | None = None
    weibull: Weibull | None = None
    erlang: Erlang | None = None
    lognormal: Lognormal | None = None
    glm: Glm | None = None
    periodic_test: PeriodicTest | None = None

    @field_validator("fpe", mode="wrap")
    @classmethod
    def _distinct_starts(cls, written: Any, validate: Any) -> Any:
        episodes = validate(written)
        if episodes is not None and len(episodes) < len(written):
            seen: dict[float, Any] = {}
            for start in written:
                if (first := seen.setdefault(parse_duration(start), start)) != start:
                    raise ValueError(f"episodes {quoted(first)} and {quoted(start)} start at the same time")
        return episodes and dict(sorted(episodes.items()))

    @model_validator(mode="after")
    def _one_prior(self) -> Self:
        given = [key for key in PRIOR_KEYS if self.__dict__[key] is not None]
        if len(given) > 1:
            raise ValueError(f"give one prior, not {' and '.join(given)}")
        return self

    @property
    def prior(self) -> Law | None:
        for key in PRIOR_KEYS:
            law: Law | None = self.__dict__[key]
            if law is not None:
                return law
        return None


PRIOR_KEYS = tuple(HasPrior.model_fields)


class LoadRange(Section):
    """The rate is 0 at `min` and the law's own at `max`."""

    min: Number
    max: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise ValueError('"min" must be below "max"')
        return self
