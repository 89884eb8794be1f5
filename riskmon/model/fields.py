"""The field types that models, events and configs share."""

import unicodedata
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
)

from riskmon.model.errors import quoted
from riskmon.model.units import HOUR, YEAR, format_duration, parse_duration, parse_rate

MAX_NAME_BYTES = 200
_HAS_A_UNIT = {"type": "string", "pattern": "[A-Za-z]"}


class Section(BaseModel):
    """A part of a document: immutable, and a misspelt key is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class WrittenInt(int):
    """A number that remembers its spelling, since `007` may turn out to be a name."""

    text: str


class WrittenFloat(float):
    """As WrittenInt, for `1.10`."""

    text: str


def as_text(value: Any) -> Any:
    """An unquoted number where text belongs is that text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return getattr(value, "text", str(value))
    return value


def as_name(value: Any) -> Any:
    """Text in the one Unicode form in which names are compared."""
    value = as_text(value)
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def check_name(name: str) -> str:
    """A name must be able to stand as one level of an MQTT topic or of a URL."""
    if not name or name != name.strip() or name in (".", ".."):
        why = "it is empty, only dots, or starts or ends with a space"
    elif "/" in name or "+" in name or "#" in name:
        why = "it holds /, + or #"
    elif not name.isprintable():
        why = "it holds a control or invisible character"
    elif len(name.encode()) > MAX_NAME_BYTES:
        why = f"it is longer than {MAX_NAME_BYTES} bytes"
    else:
        return name
    raise ValueError(f"name {quoted(name)} cannot be an MQTT topic level: {why}")


def _check_plant_id(name: str) -> str:
    if name == "_status":
        raise ValueError('name "_status" is the topic level of the daemon\'s own status')
    return name


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"probability {value:g} is outside [0, 1]")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("must be greater than 0")
    return value


def _per_hour(rate: float) -> str:
    return f"{rate * HOUR:.15g}/h"


def _per_year(rate: float) -> str:
    return f"{rate * YEAR:.15g}/y"


def _a_tick_or_more(seconds: float) -> float:
    if _positive(seconds) < 1e-6:
        raise ValueError("must be at least 1 µs, the step of riskmon's clock")
    return seconds


def _with_unit(example: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [_HAS_A_UNIT, {"enum": [0, "0"]}], "examples": [example]})


FormatOne = Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]
Text = Annotated[str, BeforeValidator(as_text)]
Reference = Annotated[str, BeforeValidator(as_name)]
Name = Annotated[Reference, AfterValidator(check_name)]
PlantId = Annotated[Name, AfterValidator(_check_plant_id)]
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Probability = Annotated[
    Number, AfterValidator(_probability), WithJsonSchema({"type": "number", "minimum": 0, "maximum": 1})
]
Threshold = Annotated[Probability, AfterValidator(_positive)]
Duration = Annotated[
    float,
    BeforeValidator(parse_duration),
    _with_unit("20min"),
    PlainSerializer(format_duration, when_used="json"),
]
PositiveDuration = Annotated[Duration, AfterValidator(_a_tick_or_more)]
Rate = Annotated[
    float, BeforeValidator(parse_rate), _with_unit("1e-3/h"), PlainSerializer(_per_hour, when_used="json")
]
Frequency = Annotated[
    float, BeforeValidator(parse_rate), _with_unit("0.1/y"), PlainSerializer(_per_year, when_used="json")
]
