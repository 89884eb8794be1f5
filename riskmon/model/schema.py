"""The model document. Build one with `riskmon.model.validation.build_model`, which checks its names."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from riskmon.model.circumstances import Circumstance
from riskmon.model.common_causes import CommonCause
from riskmon.model.control import Control
from riskmon.model.errors import KeyPath
from riskmon.model.fields import (
    Duration,
    FormatOne,
    Frequency,
    Name,
    Number,
    PlantId,
    Positive,
    PositiveDuration,
    Reference,
    Section,
    Text,
    Threshold,
)
from riskmon.model.gates import Cause
from riskmon.model.laws import HasPrior, LoadRange
from riskmon.model.structures import Structure
from riskmon.model.units import DAY, YEAR

MAX_GUARDED = 100


class Bands(Section):
    """How many times its baseline a mode's risk must be to count as yellow, orange or red."""

    yellow: Annotated[Number, Field(gt=1)] = 2.0
    orange: Number = 10.0
    red: Number = 100.0

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not self.yellow <= self.orange <= self.red:
            raise ValueError(
                f"they must rise, but yellow is {self.yellow:g}, orange {self.orange:g}, red {self.red:g}"
            )
        return self


FormerNames = Annotated[
    tuple[Name, ...],
    Field(max_length=100),
    BeforeValidator(
        lambda names: names if isinstance(names, list | tuple) else [names],
        json_schema_input_type=Name | list[Name],
    ),
]


class Mode(HasPrior):
    """A fault of a resource or a failure of a function. It is present when its own source or its cause is."""

    resource: Text | None = None
    function: Text | None = None
    label: Text | None = None
    guidance: Text | None = None
    """What operators should know or do; shown with the mode's alarms."""
    severity: Positive | None = None
    """Makes the mode monitored."""
    danger_threshold: Threshold | None = None
    load: LoadRange | None = None
    cause: Cause | None = None
    frequency: Frequency | None = None
    """Makes the mode an initiating event, which is absent until it is reported."""
    tolerable: Frequency | None = None
    """What the yearly mean of the mode's frequency may be."""
    risk_budget: Positive | None = None
    """The risk that one abnormal spell may add."""
    bands: Bands | None = None
    check_cost: Positive | None = None
    """What it costs to find out whether the mode is present, in any unit."""
    guards: Annotated[tuple[Reference, ...], Field(max_length=MAX_GUARDED)] = ()
    """Makes the mode the failure of a safeguard that earns no credit, which is listed against these modes."""
    formerly: FormerNames = ()
    """What the mode was called before. Events under those names count for it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.resource is not None and self.function is not None:
            raise ValueError('give "resource" (a fault) or "function" (a failure), not both')
        if self.frequency is not None and self.prior is not None:
            raise ValueError('give a "frequency" (an initiating event) or a prior, not both')
        if self.load is not None and self.exponential is None:
            raise ValueError('"load" needs an exponential law')
        return self


class Action(Section):
    """Something that an operator can do."""

    label: Text | None = None
    sets: dict[Reference, StrictBool] = {}
    """Modes or circumstances that it forces true or false until it is reverted."""
    repairs: tuple[Reference, ...] = ()
    """Modes that it renews."""
    cost: Annotated[Number, Field(ge=0, le=1e300)] = 1.0
    takes: Duration = 0.0

    @model_validator(mode="after")
    def _has_effect(self) -> Self:
        if not self.sets and not self.repairs:
            raise ValueError('an action needs "sets" or "repairs"')
        return self


def _bare_mode(value: Any) -> Any:
    return {} if value is None else value


def _foreseeable(seconds: float) -> float:
    if seconds > 1000 * YEAR:
        raise ValueError("must be at most 1000 years")
    return seconds


class Model(Section):
    """A riskmon fault tree."""

    format: FormatOne = 1
    name: PlantId
    danger_threshold: Threshold = 1.0
    """The probability that counts as danger, for modes that give none."""
    horizon: Annotated[PositiveDuration, AfterValidator(_foreseeable)] = YEAR
    """How far ahead continuous laws and safing are worked out."""
    hold: Annotated[Duration, AfterValidator(_foreseeable)] = DAY
    """How long after the danger date a safing plan must keep the mode safe."""
    bands: Bands = Bands()
    """For the modes that give none."""
    modes: dict[Name, Annotated[Mode, BeforeValidator(_bare_mode)]] = Field(min_length=1)
    actions: dict[Name, Action] = {}
    circumstances: dict[Name, Annotated[Circumstance, BeforeValidator(_bare_mode)]] = {}
    common_causes: dict[Name, CommonCause] = {}
    structures: dict[Name, Structure] = {}
    control: Control | None = None
    parameters: dict[Name, Any] = {}
    """Figures that modes share by name: each a value, or a distribution that is drawn once a trial."""
    uncertain: SkipJsonSchema[tuple[tuple[KeyPath, Any], ...]] = ()
    """Each uncertain figure's place, and how it was written. The place itself holds the mean."""

    @field_validator("actions", "circumstances", "common_causes", "structures", "parameters", mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        return _bare_mode(value)
