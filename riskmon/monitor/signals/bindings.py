"""Bindings, as a config gives them: where a signal is found, and what its values stand for."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskmon.model.errors import EventError, quoted
from riskmon.model.fields import (
    Name,
    Number,
    PositiveDuration,
    Reference,
    Section,
    Text,
    Threshold,
    as_text,
    check_name,
)
from riskmon.model.gates import Cause
from riskmon.model.observations import subject_of

MAX_BINDINGS = 50_000
"""Of one plant."""
SPARKPLUG = "spBv1.0"
SUBJECT_KEYS = ("mode", "load", "observed", "circumstance", "out_of_service")
NO_VALUE_WORDS = ("offline", "unavailable", "unknown")
"""What gateways send in place of a value that they do not have."""

Value = float | str

_LEVEL = re.compile(r"\{(\d+)\}")


def _check_filter(topic: str) -> str:
    levels = topic.split("/")
    wild = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels)
    if not topic or wild or "#" in levels[:-1] or not topic.isprintable() or len(topic.encode()) > 1000:
        raise ValueError(f"{quoted(topic)} is not a topic filter: + stands for a whole level, # for the last")
    if levels[0] == "$share":
        raise ValueError("a shared subscription may give the signal to another client; name the topic itself")
    return topic


def has_wildcards(topic_filter: str) -> bool:
    return "+" in topic_filter or "#" in topic_filter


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


def comparable(value: Any) -> Value:
    """1, "1.0", true and "TRUE" are one value. Raises ValueError."""
    if type(value) in (bool, int, float):
        return float(value)
    if isinstance(value, dict | list) or value is None:
        raise ValueError(f"expected a number, true, false or text, not {quoted(_json_text(value))}")
    text = str(value).strip().casefold()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text


def _json_text(value: Any) -> str:
    try:
        return orjson.dumps(value).decode()
    except TypeError:  # It is nested too deep to write out.
        return "…"


def key_text(value: Any) -> str | None:
    """A sample's name, as `where` compares it: 7 is "7", and case counts."""
    if isinstance(value, bool):
        return str(value).lower()
    return text if isinstance(text := as_text(value), str) else None


def _listed(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given]


def _values(given: Any) -> Any:
    values = tuple(map(comparable, _listed(given)))
    if any(not value if isinstance(value, str) else not math.isfinite(value) for value in values):
        raise ValueError("a signal that is empty, NaN or infinite is refused, so this would never match")
    return values


def _values_or_null(given: Any) -> Any:
    return tuple(None if value is None else _values(value)[0] for value in _listed(given))


Values = Annotated[tuple[Value, ...], BeforeValidator(_values), Field(min_length=1)]
GoodValues = Annotated[tuple[Value | None, ...], BeforeValidator(_values_or_null), Field(min_length=1)]
Path = Annotated[str, Field(max_length=1000), BeforeValidator(as_text)]
KeyText = Annotated[str, BeforeValidator(lambda value: key_text(value) or value)]
SparkplugId = Annotated[Text, AfterValidator(check_name)]


class Quality(Section):
    """Where a sample says whether its value is to be believed."""

    field: Path
    good: GoodValues
    """null among them makes a sample good that has no such field."""


class Availability(Section):
    """The topic on which a device says that it is there, and on which its last will says that it is not."""

    topic: Text
    """{1} stands for what the first wildcard of the binding's topic matched."""
    field: Path | None = None
    """By default the payload, or its "state" if it is an object."""
    good: Values = ("online", 1.0)

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        return {"topic": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_topic(self) -> Self:
        if has_wildcards(self.topic):
            raise ValueError("name one device's topic; {1} stands for the binding's first wildcard")
        _check_filter(self.filter)
        return self

    @property
    def filter(self) -> str:
        return "/".join("+" if _LEVEL.search(level) else level for level in self.topic.split("/"))


class SparkplugMetric(Section):
    """One metric of a Sparkplug edge node, or of one of its devices."""

    group: SparkplugId
    node: SparkplugId
    device: SparkplugId | None = None
    metric: Path = Field(min_length=1)
    """A member of a template is written instance/member."""


def sparkplug_address(group: str, node: str, device: str | None) -> str:
    """What stands for the topic, for all the messages of one node or device."""
    return "/".join((SPARKPLUG, group, node, *([device] if device else [])))


def filled(template: str, matched: Sequence[str]) -> str:
    return _LEVEL.sub(lambda number: matched[int(number[1]) - 1], template)


class Binding(Section):
    """One signal of the plant, or with wildcards a family of them, and what it stands for in the model."""

    topic: Annotated[Text, AfterValidator(_check_filter)] | None = None
    sparkplug: SparkplugMetric | None = None
    each: Path | None = None
    """The path to an array of samples, of which every one is read."""
    where: dict[Path, KeyText] = {}
    """The samples that are this signal have these values at these paths."""
    field: Path | None = None
    """The path to the value in a sample: "readings.0.temp". Without it the sample is the value."""
    time: Path | None = None
    """The path to the time of the value, in the sample or else in the message."""
    quality: Quality | None = None
    availability: Availability | None = None
    bit: Annotated[int, Field(ge=0, le=63), BeforeValidator(as_text)] | None = None
    """The value is this bit of a status word. The lowest is 0."""
    valid: tuple[Number, Number] | None = None
    """Outside this range the signal is unknown."""
    stale_after: PositiveDuration | None = Field(None, ge=0.1)
    """The signal is unknown once nothing has come on its topic for this long."""
    resent_within: PositiveDuration | None = Field(None, ge=0.1)
    """The signal is unknown once no sample of its own has come for this long, whatever else has."""
    coverage: Threshold | None = None
    """While it is good and healthy, it is a continuing check of this coverage."""
    mode: Reference | None = None
    """In this key and the next four, {1} stands for what the first wildcard matched."""
    load: Reference | None = None
    observed: Cause | None = None
    """A symptom: a mode, or and, or, not and vote over modes."""
    circumstance: Reference | None = None
    out_of_service: Reference | None = None
    """The signal is this mode's bypass switch."""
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
    def _one_origin(self) -> Self:
        if (self.topic is None) == (self.sparkplug is None):
            raise ValueError('give either "topic" or "sparkplug"')
        for key in ("each", "where", "field", "time", "quality", "availability"):
            if self.sparkplug and getattr(self, key):
                raise ValueError(f'"{key}" does not go with "sparkplug", whose messages say that themselves')
        if self.valid and self.valid[0] > self.valid[1]:
            raise ValueError('"valid" is the lowest value, then the highest')
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        tests = [key for key in ("present", "above", "below") if getattr(self, key) is not None]
        if sum(getattr(self, key) is not None for key in SUBJECT_KEYS) != 1:
            raise ValueError('give one of "mode", "load", "observed", "circumstance" and "out_of_service"')
        if len(tests) != (self.load is None):
            key = self.subject_key if self.load is None else "mode"
            raise ValueError(f'"{key}" needs one of "present", "above" and "below"; a "load" takes none')
        if self.absent is not None and (self.present is None or set(self.absent) & set(self.present)):
            raise ValueError('"absent" goes with "present", and shares no value with it')
        if self.until is not None:
            low, high = (self.until, self.above) if self.below is None else (self.below, self.until)
            if low is None or high is None or low > high:
                raise ValueError('"until" goes with "above" or "below", and lies on the healthy side of it')
        if self.bit is not None and self.present not in ((0.0,), (1.0,)):
            raise ValueError('a "bit" is 0 or 1, so it needs "present: 1" or "present: 0"')
        if self.mode is None and (self.coverage or (self.clears_as != "absent" and self.load is None)):
            raise ValueError('"coverage" and "clears_as" go with "mode"')
        numbers = _LEVEL.findall(self.template + (self.availability.topic if self.availability else ""))
        if any(not 0 < int(n) <= self.address.count("+") + self.address.count("#") for n in numbers):
            raise ValueError("the name refers to a wildcard that the topic does not have")
        return self

    @property
    def address(self) -> str:
        """The topic filter, or what stands for it."""
        named = self.sparkplug
        return sparkplug_address(named.group, named.node, named.device) if named else self.topic or ""

    @property
    def filters(self) -> list[str]:
        """What the group's session subscribes to for it."""
        return [
            *([self.topic] if self.topic else []),
            *([self.availability.filter] if self.availability else []),
        ]

    @property
    def longest_silence(self) -> float:
        """The longest that it may go unheard and still be good; 0 if nothing limits that."""
        return min(filter(None, (self.stale_after, self.resent_within)), default=0.0)

    @property
    def subject_key(self) -> str:
        return next(key for key in SUBJECT_KEYS if getattr(self, key) is not None)

    @property
    def template(self) -> str:
        """Its subject, with the wildcards' numbers still in it."""
        return subject_of(self.observed) if self.observed is not None else getattr(self, self.subject_key)

    def subjects(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that it can stand for."""
        pattern = re.compile(".*".join(map(re.escape, _LEVEL.split(self.template)[::2])))
        return list(filter(pattern.fullmatch, names))

    @property
    def fixed_subject(self) -> str | None:
        return None if _LEVEL.search(self.template) else self.template

    @property
    def test(self) -> str:
        """Tells apart the bindings of one topic and mode. A changed limit is still the same test."""
        test = f"{self.field} {self.present} {self.above is None} {self.below is None}"
        more = self.each, sorted(self.where.items()), self.bit, self.sparkplug and self.sparkplug.metric
        return test if more == (None, [], None, None) else f"{test} {more}"

    @property
    def tag(self) -> str:
        """What people call the signal, within its topic. It may be empty."""
        names = list(self.where.values())
        if self.field and (not names or "." in self.field):  # A plain key, such as "v", tells nothing more.
            names.append(self.field)
        name = self.sparkplug.metric if self.sparkplug else " ".join(names)
        return name if self.bit is None else f"{name} bit {self.bit}".strip()

    def reason_to_doubt(self, value: Any) -> str | None:
        """Why a value that is well formed still says nothing of the plant."""
        if value is None:
            return "the value is null"
        if type(value) is str and (word := value.strip().casefold()) in NO_VALUE_WORDS:
            return None if word in (self.present or ()) else f"it says {quoted(value)}"
        if self.valid and not isinstance(value, dict | list):
            number, (low, high) = comparable(value), self.valid
            if isinstance(number, float) and (number < low or number > high):
                return f"{number:g} is outside {low:g} to {high:g}"
        return None

    def value(self, sent: Any) -> Value:
        """Raises EventError."""
        try:
            value = comparable(sent)
        except ValueError as error:
            raise EventError(str(error)) from None
        if self.bit is not None:
            return float(_word(sent, value) >> self.bit & 1)
        is_number = isinstance(value, float) and math.isfinite(value)
        if not is_number and (self.present is None or isinstance(value, float) or not value):
            raise EventError(f"expected {'a value' if self.present else 'a number'}, not {quoted(value)}")
        return value

    def is_faulty(self, value: Value, was_faulty: bool) -> bool:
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


def _word(sent: Any, value: Value) -> int:
    """A status word with all its 64 bits, which a float would not keep."""
    if type(sent) is int:
        return sent
    if isinstance(sent, str) and re.fullmatch(r"-?[0-9]{1,20}|0[xX][0-9a-fA-F]{1,16}", text := sent.strip()):
        return int(text, 16 if "x" in text.lower() else 10)
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 and type(sent) is not bool:
        return int(value)
    raise EventError(f"expected a whole number, as a status word, not {quoted(sent)}")
