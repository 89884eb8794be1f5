"""From a gateway's message to samples: which bindings it speaks to, and with what value, time and quality."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import orjson

from riskmon.formats.text import decode
from riskmon.model.errors import EventError, ModelError, quoted
from riskmon.model.units import parse_time
from riskmon.monitor.signals.bindings import Availability, Binding, Quality, comparable, key_text
from riskmon.monitor.signals.paths import MISSING, PathIndex, find

EARLIEST_TIME = 946_684_800.0
"""The start of 2000. An earlier time comes from a clock that was never set."""
_UNITS = ((1e11, 1.0), (1e14, 1e3), (1e17, 1e6), (1e20, 1e9))
"""Seconds, milliseconds, microseconds and nanoseconds since 1970, each with the count that it stays under."""
_FEW = 8
"""Up to so many bindings, it is quicker to try each than to walk the message."""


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
    found = find(item, path)
    return find(message, path) if found is MISSING and item is not message else found


def sample_of(binding: Binding, item: Any, message: Any) -> Sample | None:
    """None if the item has no news of the signal. A bad quality with no value is news."""
    value = item if binding.field is None else find(item, binding.field)
    time = flaw = gap = None
    quality = MISSING
    if binding.quality:
        quality = _beside(binding.quality.field, item, message)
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


class Layout:
    """The bindings of one topic filter that find their samples in the same way, indexed for speed.

    A binding is known by its place in the plant's list.
    """

    def __init__(self, bindings: dict[int, Binding]) -> None:
        self.bindings = bindings
        first = next(iter(bindings.values()))
        self._each, self._names = first.each, sorted(first.where)
        self.needs_json = bool(first.each is not None or first.where or first.field is not None)
        self.sources = {each.source for each in bindings.values() if each.source}
        self._reads_by_position = _reads_by_position(first)
        self.by_name: dict[Any, list[int]] = {}
        """The bindings by what their `where` asks for."""
        self._by_path: PathIndex[int] = PathIndex()
        for place, binding in bindings.items():
            name = tuple(binding.where[path] for path in self._names)
            self.by_name.setdefault(name[0] if len(name) == 1 else name, []).append(place)
            for path in (
                () if self._names else (binding.field, binding.quality.field if binding.quality else None)
            ):
                if path is not None:
                    self._by_path.add(path, place)
        self._is_walked = len(bindings) > _FEW and not self._names and self._each is None and self.needs_json
        self.columns = _columns(list(bindings.values()))
        """For flat samples: what takes the name, value, quality and time out of one. Else None."""

    def items(self, message: Any) -> Sequence[Any]:
        """Raises EventError."""
        if self._each in (None, "", "."):
            is_batch = type(message) is list and (self.needs_json and not self._reads_by_position)
            return message if is_batch else [message]
        assert self._each is not None
        found = find(message, self._each)
        if type(found) is list:
            return found
        if found is MISSING or found is None:
            return ()
        if type(found) is dict:
            return [found]
        raise EventError(f"expected an array of samples at {quoted(self._each)}, not {quoted(found)}")

    def samples(self, items: Iterable[Any], message: Any) -> Iterator[tuple[int, Sample]]:
        for item in items:
            if self._is_walked:
                places: Iterable[int] = dict.fromkeys(self._by_path.owners_in(item))
            else:
                name = tuple(key_text(find(item, path)) for path in self._names)
                places = self.by_name.get(name[0] if len(name) == 1 else name, ())
            for place in places:
                if (sample := sample_of(self.bindings[place], item, message)) is not None:
                    yield place, sample


def _reads_by_position(binding: Binding) -> bool:
    """Whether its path starts with a place in an array, so that an array is one sample and not a batch."""
    return binding.each is None and (binding.field or "").partition(".")[0].isdigit()


def _columns(bindings: Sequence[Binding]) -> "itemgetter[Any] | None":
    """Where a binding has no quality or no time, the name stands in for it, since that never changes."""
    shapes = {(each.field, each.quality and each.quality.field, each.time) for each in bindings}
    if len(shapes) > 1 or len(bindings[0].where) != 1 or bindings[0].field is None:
        return None
    [name], [paths] = bindings[0].where, shapes
    return itemgetter(name, *(name if path is None else path for path in paths))


def layouts_of(bindings: dict[int, Binding]) -> list[Layout]:
    """For the bindings of one topic filter."""
    groups: dict[Any, dict[int, Binding]] = {}
    for place, each in bindings.items():
        kind = each.each, tuple(sorted(each.where)), each.field is None, _reads_by_position(each)
        groups.setdefault(kind, {})[place] = each
    return list(map(Layout, groups.values()))
