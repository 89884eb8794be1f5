"""A plant's existing signals as events: a topic's value, matched or compared, stands for a mode or a load."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskmon.model.errors import EventError, quoted
from riskmon.model.fields import Name, Number, Reference, Section, Text

_LEVEL = re.compile(r"\{(\d+)\}")


def _check_filter(topic: str) -> str:
    levels = topic.split("/")
    wild = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels)
    if not topic or wild or "#" in levels[:-1] or not topic.isprintable() or len(topic.encode()) > 1000:
        raise ValueError(f"{quoted(topic)} is not a topic filter: + stands for a whole level, # for the last")
    if levels[0] == "$share":
        raise ValueError("a shared subscription may give the signal to another client; name the topic itself")
    return topic


def wildcards(topic_filter: str, topic: str) -> list[str] | None:
    """What each wildcard stands for, or None if the filter does not match."""
    found: list[str] = []
    levels, pattern = topic.split("/"), topic_filter.split("/")
    for place, wanted in enumerate(pattern):
        if wanted == "#":
            return [*found, "_".join(levels[place:])]
        if place == len(levels) or wanted not in ("+", levels[place]):
            return None
        if wanted == "+":
            found.append(levels[place])
    return found if len(levels) == len(pattern) else None


def _comparable(value: Any) -> float | str:
    """1, "1.0", true and "TRUE" are one value."""
    if isinstance(value, dict | list) or value is None:
        raise ValueError(
            f"expected a number, true, false or text, not {quoted(orjson.dumps(value).decode())}"
        )
    text = str(value).strip().casefold()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text


def _values(given: Any) -> Any:
    values = tuple(map(_comparable, given if isinstance(given, list | tuple) else [given]))
    if any(not value if isinstance(value, str) else not math.isfinite(value) for value in values):
        raise ValueError("a signal that is empty, NaN or infinite is refused, so this would never match")
    return values


Values = Annotated[tuple[float | str, ...], BeforeValidator(_values), Field(min_length=1)]


class Binding(Section):
    topic: Annotated[Text, AfterValidator(_check_filter)]
    field: Text | None = None
    """The path to the value in a JSON payload: "readings.0.temp". Without it the payload is the value."""
    mode: Reference | None = None
    """In `mode` and `load`, {1} stands for what the first wildcard matched."""
    load: Reference | None = None
    present: Values | None = None
    absent: Values | None = None
    above: Number | None = None
    below: Number | None = None
    until: Number | None = None
    """The fault lasts until the value is back past this. By default, until it is no longer past its limit."""
    clears_as: Literal["absent", "repaired"] = "absent"
    deadband: Number = Field(0.0, ge=0)
    """A load is journaled when it has moved by more than this."""
    source: Name | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        tests = [key for key in ("present", "above", "below") if getattr(self, key) is not None]
        if (self.mode is None) == (self.load is None):
            raise ValueError('give either "mode" or "load"')
        if len(tests) != (self.load is None):
            raise ValueError('a "mode" needs one of "present", "above" and "below"; a "load" takes none')
        if self.absent is not None and (self.present is None or set(self.absent) & set(self.present)):
            raise ValueError('"absent" goes with "present", and shares no value with it')
        if self.until is not None:
            low, high = (self.until, self.above) if self.below is None else (self.below, self.until)
            if low is None or high is None or low > high:
                raise ValueError('"until" goes with "above" or "below", and lies on the healthy side of it')
        if any(not 0 < int(n) <= self.topic.count("+") + self.topic.count("#") for n in self._numbers()):
            raise ValueError("the name refers to a wildcard that the topic does not have")
        return self

    def _numbers(self) -> list[str]:
        return _LEVEL.findall(self.mode or self.load or "")

    def subjects(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that it can stand for."""
        pattern = re.compile(".*".join(map(re.escape, _LEVEL.split(self.mode or self.load or "")[::2])))
        return list(filter(pattern.fullmatch, names))

    @property
    def fixed_subject(self) -> str | None:
        return None if self._numbers() else self.mode or self.load or ""

    @property
    def test(self) -> str:
        """Tells apart the bindings of one topic and mode. A changed limit is still the same test."""
        return f"{self.field} {self.present} {self.above is None} {self.below is None}"

    def subject(self, matched: Sequence[str]) -> str:
        return _LEVEL.sub(lambda number: matched[int(number[1]) - 1], self.mode or self.load or "")

    def value(self, text: str) -> float | str:
        """Raises EventError."""
        try:
            value = orjson.loads(text)
        except orjson.JSONDecodeError:
            if self.field is not None:
                raise EventError(f"not valid JSON, so it has no field {quoted(self.field)}") from None
            value = text
        if self.field is not None:
            value = _field(value, self.field)
        try:
            value = _comparable(value)
        except ValueError as error:
            raise EventError(str(error)) from None
        is_number = isinstance(value, float) and math.isfinite(value)
        if not is_number and (self.present is None or isinstance(value, float) or not value):
            raise EventError(f"expected {'a value' if self.present else 'a number'}, not {quoted(value)}")
        return value

    def is_faulty(self, value: float | str, was_faulty: bool) -> bool:
        """Raises EventError for a value that says neither, so that garbage never reads as healthy."""
        if self.present is not None:
            if value in self.present:
                return True
            unlike = isinstance(value, str) and not any(isinstance(each, str) for each in self.present)
            if unlike if self.absent is None else value not in self.absent:
                raise EventError(f'{quoted(value)} is neither a "present" nor an "absent" value')
            return False
        assert isinstance(value, float)
        sign, limit = (1, self.above) if self.below is None else (-1, self.below)
        assert limit is not None
        if was_faulty and self.until is not None:
            return sign * value >= sign * self.until
        return sign * value > sign * limit


def _field(value: Any, path: str) -> Any:
    if isinstance(value, dict) and path in value:  # tags often have dots in their own names
        return value[path]
    key, _, rest = path.partition(".")
    if isinstance(value, dict) and key in value:
        return _field(value[key], rest)
    if isinstance(value, list) and key.isascii() and key.isdigit() and int(key) < len(value):
        return _field(value[int(key)], rest) if rest else value[int(key)]
    raise EventError(f"the payload has no field {quoted(path)}")
