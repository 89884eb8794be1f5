"""From a gateway's message to a sample: a value, with its time and its quality."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import orjson

from riskmon.formats.text import decode
from riskmon.model.errors import EventError, ModelError, quoted
from riskmon.model.units import parse_time
from riskmon.monitor.signals.bindings import Availability, Binding, Quality, comparable, key_text
from riskmon.monitor.signals.paths import MISSING, find

MAX_MESSAGE_BYTES = 2**20
EARLIEST_TIME = 946_684_800.0
"""The start of 2000. An earlier time comes from a clock that was never set."""
_UNITS = ((1e11, 1.0), (1e14, 1e3), (1e17, 1e6), (1e20, 1e9))
"""Seconds, milliseconds, microseconds and nanoseconds since 1970, each with the count that it stays under."""


class Sample(NamedTuple):
    """One value of one signal, as its gateway gives it."""

    value: Any
    time: float | None = None
    """In seconds since 1970."""
    flaw: str | None = None
    """Why the value says nothing at all."""
    gap: str | None = None
    """What is missing for it to be believed healthy. A fault in it is believed all the same."""
    is_past: bool = False
    """The gateway marks it as history, not as the present value."""
    quality: Any = MISSING
    """As it was sent."""


class Payload:
    """A message's bytes, parsed once however many plants listen to it."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.not_json: str | None = None
        """Set by `content`: why the payload is only text."""

    @cached_property
    def content(self) -> Any:
        """The JSON value, or else the text. Raises EventError."""
        if len(self.data) > MAX_MESSAGE_BYTES:
            raise EventError(f"the payload has {len(self.data):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}")
        try:
            return orjson.loads(self.data)
        except orjson.JSONDecodeError:
            pass
        try:
            text = decode(self.data)
            return orjson.loads(text)
        except ModelError as error:
            raise EventError(error.problems[0].message.partition(";")[0]) from None
        except orjson.JSONDecodeError as error:
            self.not_json = f"not valid JSON: {error.msg} at character {error.pos + 1}"
            return text


def seconds_of(stamp: Any) -> float | None:
    """A source's time in seconds since 1970, or None if it is not one."""
    if type(stamp) is str:
        try:
            stamp = parse_time(stamp).timestamp() if stamp[4:5] == "-" else float(stamp)
        except ValueError:
            return None
    if type(stamp) is int or type(stamp) is float:
        for limit, per_second in _UNITS:
            if stamp < limit:
                return seconds if (seconds := stamp / per_second) >= EARLIEST_TIME else None
    return None


def _is_among(value: Any, good: Sequence[Any]) -> bool:
    if value is MISSING or value is None:
        return None in good
    return not isinstance(value, dict | list) and comparable(value) in good


def _judge(quality: Quality, sent: Any) -> tuple[str | None, str | None]:
    """The sample's flaw and its gap."""
    if _is_among(sent, quality.good):
        return None, None
    if sent is MISSING:
        return None, f"it has no quality at {quoted(quality.field)}"
    return f"its quality is {quoted(key_text(sent) or sent)}", None


def _beside(path: str, item: Any, message: Any) -> Any:
    """What a path leads to in the item, or else in the message around it."""
    found = find(item, path)
    return find(message, path) if found is MISSING and item is not message else found


def _in_place_of(path: str, item: Any) -> Any:
    """A plain value where the path expects an object, as when OPC UA's status is a number and has no "Code".

    A quality that is absent may mean good, so one that has another shape must not pass for absent.
    """
    holder = path.rpartition(".")[0]
    found = find(item, holder) if holder else MISSING
    return MISSING if isinstance(found, dict | list) else found


def sample_of(binding: Binding, item: Any, message: Any) -> Sample | None:
    """None if the item has no news of the signal. A bad quality with no value is news."""
    value = item if binding.field is None else find(item, binding.field)
    time = flaw = gap = None
    quality = MISSING
    if binding.quality:
        quality = _beside(binding.quality.field, item, message)
        if quality is MISSING and None in binding.quality.good:
            quality = _in_place_of(binding.quality.field, item)
        flaw, gap = _judge(binding.quality, quality)
    if value is MISSING and flaw is None:
        return None
    if binding.time is not None:
        stamp = _beside(binding.time, item, message)
        if stamp is MISSING:
            gap = f"it has no time at {quoted(binding.time)}"
        elif (time := seconds_of(stamp)) is None:
            gap = f"its time, {quoted(stamp)}, is not RFC 3339 or a count since 1970, or is before 2000"
    return Sample(None if value is MISSING else value, time, flaw, gap, False, quality)


def says_online(availability: Availability, content: Any) -> bool | None:
    """None if the message does not say."""
    path = availability.field or ("state" if type(content) is dict else None)
    said = content if path is None else find(content, path)
    return None if said is MISSING else _is_among(said, availability.good)
