"""Gates. A cause is a mode's name, or a mapping with one key that names the gate."""

from typing import Annotated, Any, Literal, Self, Union

from pydantic import Discriminator, Field, Tag, model_validator

from riskmon.model.fields import Count, Duration, Probability, Reference, Section


class Or(Section):
    inputs: tuple["Cause", ...] = Field(alias="or", min_length=1)


class And(Section):
    inputs: tuple["Cause", ...] = Field(alias="and", min_length=1)


class Xor(Section):
    inputs: tuple["Cause", ...] = Field(alias="xor", min_length=2, max_length=2)


class Not(Section):
    of: "Cause" = Field(alias="not")


class Quorum(Section):
    """Present when `at_least` of the inputs are."""

    at_least: Count
    of: tuple["Cause", ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.at_least > len(self.of):
            raise ValueError(f"at_least is {self.at_least}, but there are only {len(self.of)} inputs")
        return self


class Vote(Section):
    vote: Quorum


class Lag(Section):
    """The input as it was `by` ago; absent until the plant is that old."""

    of: "Cause"
    by: Duration


class Delay(Section):
    delay: Lag


class Spell(Section):
    """The input is present both now and `for` ago. A break shorter than that is not credited."""

    of: "Cause"
    for_: Duration = Field(alias="for")


class Sustained(Section):
    sustained: Spell


class Recall(Section):
    """Gives a probability once the input's has been `at_least`: `during` a period, or `for` a while."""

    of: "Cause"
    at_least: Probability = 1.0
    gives: Probability = 1.0
    during: tuple[Duration, Duration] | None = None
    over: tuple[Duration, Duration] | None = None
    for_: Duration | None = Field(None, alias="for")
    after: Duration | None = None
    lasts: Duration | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.during is None) == (self.for_ is None):
            raise ValueError('give either "during" (a fixed period) or "for" (a sliding one)')
        if self.during is None:
            if self.over is not None:
                raise ValueError('"over" goes with "during"; with "for", use "after" and "lasts"')
            if self.after is not None and self.lasts is None:
                raise ValueError('"after" needs "lasts"')
        elif self.after is not None or self.lasts is not None:
            raise ValueError('"after" and "lasts" go with "for"; with "during", use "over"')
        elif any(start >= end for start, end in (self.during, self.over or self.during)):
            raise ValueError("a period must start before it ends")
        elif self.over is not None and self.over[0] < self.during[1]:
            raise ValueError('"over" cannot start before "during" ends')
        return self


class Memory(Section):
    memory: Recall


class Loss(Section):
    """Present when the edges that remain of a structure lack a property."""

    structure: Reference
    property: Literal["connectivity", "observability", "controllability", "disturbance_rejection"]
    from_: tuple[Reference, ...] | None = Field(None, alias="from", min_length=1)
    to: tuple[Reference, ...] | None = Field(None, min_length=1)
    rank: Annotated[int, Field(ge=0)] | None = None


class Loses(Section):
    loses: Loss


GATE_KEYS = ("or", "and", "not", "xor", "vote", "delay", "sustained", "memory", "loses")
TAG_MARK = "<gate>"
"""Starts the tags that pydantic puts into an error's path, so that they can be taken out again."""


def _tag(value: Any) -> str | None:
    if isinstance(value, dict):
        key = next(iter(value)) if len(value) == 1 else None
    elif isinstance(value, Section):
        key = type(value).__name__.lower()
    else:
        return TAG_MARK if isinstance(value, str | int | float) and not isinstance(value, bool) else None
    return f"{TAG_MARK}{key}" if key in GATE_KEYS else None


Cause = Annotated[
    Union[  # noqa: UP007
        Annotated[Reference, Tag(TAG_MARK)],
        Annotated[Or, Tag(TAG_MARK + "or")],
        Annotated[And, Tag(TAG_MARK + "and")],
        Annotated[Not, Tag(TAG_MARK + "not")],
        Annotated[Xor, Tag(TAG_MARK + "xor")],
        Annotated[Vote, Tag(TAG_MARK + "vote")],
        Annotated[Delay, Tag(TAG_MARK + "delay")],
        Annotated[Sustained, Tag(TAG_MARK + "sustained")],
        Annotated[Memory, Tag(TAG_MARK + "memory")],
        Annotated[Loses, Tag(TAG_MARK + "loses")],
    ],
    Discriminator(_tag, custom_error_type="cause", custom_error_message="not a cause"),
]
Gate = Or | And | Not | Xor | Vote | Delay | Sustained | Memory | Loses
