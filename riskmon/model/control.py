"""A linear plant x⁺ = Ax + Bu + Ed, y = Cx, whose actuators wear under load."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from riskmon.model.fields import Count, Number, Positive, PositiveDuration, Reference, Section, Text
from riskmon.model.structures import Variable, is_number

LARGEST = 1e15
"""Keeps the solver's products far from overflow."""
MOST_STEPS = 1000
LONGEST_UNIT = 20
MOST_ENTRIES = 1_000_000
"""Of the dense matrices that each step's problem is made of."""

Weighting = Literal["uniform", "component", "mif", "mif_dif"]
WEIGHTINGS: tuple[Weighting, ...] = get_args(Weighting)
MATRICES = {
    "A": ("states", "states"),
    "B": ("states", "actuators"),
    "E": ("states", "demands"),
    "C": ("outputs", "states"),
}
"""What the rows and the columns of each matrix stand for."""


def problem_size(commands: int, predictions: int) -> int:
    """The matrix entries for so many unknown commands, and predicted states and outputs."""
    return commands * (commands + predictions)


def _moderate(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"{value:g} is beyond the limit of ±{LARGEST:g}")
    return value


def _series(value: Any) -> Any:
    return (value,) if is_number(value) else tuple(value) if isinstance(value, list) else value


Quantity = Annotated[Number, Field(strict=True), AfterValidator(_moderate)]
Matrix = tuple[tuple[Quantity, ...], ...]
Series = Annotated[
    tuple[Quantity, ...],
    Field(min_length=1),
    BeforeValidator(_series, json_schema_input_type=float | list[float]),
]
"""One value for each step, or a single number."""


class Bounded(Section):
    min: Quantity
    max: Quantity
    unit: Annotated[Text, Field(min_length=1, max_length=LONGEST_UNIT)] | None = None
    """Shown beside its values, such as m³/s. Nothing is converted."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise ValueError('"min" must be below "max"')
        return self


class State(Bounded):
    initial: Quantity | None = None
    """Where a simulation starts; by default halfway between the bounds."""


class Actuator(Bounded):
    wears: Reference | None = None
    """The mode whose load is this actuator's command."""


class Output(Section):
    reference: Series
    """Repeats, counted from age 0."""
    weight: Annotated[Quantity, Field(ge=0)] = 1.0


class Horizons(Section):
    """In steps. After the control horizon the commands are held."""

    prediction: Count = Field(le=MOST_STEPS)
    control: Count

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.control > self.prediction:
            raise ValueError('"control" cannot be longer than "prediction"')
        return self


class Control(Section):
    """What reliability-aware load sharing needs to know of the process."""

    system_failure: Reference
    """The mode whose absence is the system's reliability."""
    step: PositiveDuration = Field(ge=0.1)
    horizons: Horizons
    weights: Weighting = "mif"
    normalize: StrictBool = False
    """Divides the weights by their largest."""
    move_weight: Positive = Field(1.0, le=LARGEST)
    """The cost of changing a command."""
    stale_after: PositiveDuration | None = None
    """How long a measurement may be advised on; by default two steps."""
    states: dict[Variable, State] = Field(min_length=1)
    actuators: dict[Variable, Actuator] = Field(min_length=1)
    demands: dict[Variable, Series] = {}
    """The usual profile of each. It repeats, counted from age 0."""
    outputs: dict[Variable, Output] = {}
    A: Matrix
    B: Matrix
    E: Matrix | None = None
    C: Matrix | None = None

    @property
    def shelf_life(self) -> float:
        """`stale_after`, or its default."""
        return self.stale_after or min(2, self.horizons.prediction) * self.step

    @model_validator(mode="after")
    def _fresh_enough(self) -> Self:
        if self.shelf_life > self.horizons.prediction * self.step:
            raise ValueError('"stale_after" cannot be longer than the prediction horizon')
        return self
