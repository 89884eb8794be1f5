"""Finding the bindings that a message concerns, in a time that does not grow with their number."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from riskmon.model.errors import EventError, quoted
from riskmon.monitor.signals.bindings import Binding, key_text
from riskmon.monitor.signals.paths import MISSING, PathIndex, find
from riskmon.monitor.signals.samples import Sample, sample_of

_FEW = 8
"""Up to so many bindings on one sample, it is quicker to try each than to walk the sample."""


class Layout:
    """The bindings of one topic filter that find their samples in the same way.

    A binding is known by its place in the plant's list. Two shapes are regular enough for `Feed.skim`: an
    array of flat samples that each bear their name, and one object of values by name.
    """

    def __init__(self, bindings: dict[int, Binding]) -> None:
        self.bindings, self.first = bindings, next(iter(bindings.values()))
        self._each, self._paths = self.first.each, sorted(self.first.where)
        self.needs_json = bool(self._each is not None or self._paths or self.first.field is not None)
        self._takes_batches = self.needs_json and not _reads_by_position(self.first)
        self.sources = {each.source for each in bindings.values() if each.source}
        self._by_name: dict[tuple[str | None, ...], list[int]] = {}
        for place, binding in bindings.items():
            self._by_name.setdefault(_name_of(binding), []).append(place)
        self._by_path: PathIndex[int] | None = None
        self.container: str | None = None
        """For an object of values: its key in the sample."""
        if len(self._by_name) == 1 and len(bindings) > _FEW and self.first.field is not None:
            self._by_path, self.container = PathIndex(), _container(list(bindings.values()))
            for place, binding in bindings.items():
                self._by_path.add(binding.field or "", place)
                if binding.quality:
                    self._by_path.add(binding.quality.field, place)
                if binding.quality and self.container is None:  # The quality may stand one level higher.
                    self._by_path.add(binding.quality.field.rpartition(".")[0], place)
        self.columns = None if self._by_path else _columns(list(bindings.values()))
        """For flat samples: the keys of their name, value, quality and time."""
        self.names = {self.skimmed_name(binding) for binding in bindings.values()}

    def skimmed_name(self, binding: Binding) -> str | None:
        """What `Feed.skim` knows a binding's samples by."""
        if self.container is not None:
            return (binding.field or "").partition(".")[2]
        return next(iter(binding.where.values())) if self.columns else None

    def items(self, message: Any) -> Sequence[Any]:
        """Raises EventError."""
        if self._each is None or self._each in ("", "."):
            return message if type(message) is list and self._takes_batches else [message]
        found = find(message, self._each)
        if type(found) is list:
            return found
        if found is MISSING or found is None:
            return ()
        if type(found) is dict:
            return [found]
        raise EventError(f"expected an array of samples at {quoted(self._each)}, not {quoted(found)}")

    def places_for(self, item: Any) -> Sequence[int]:
        """The bindings whose `where` an item meets."""
        return self._by_name.get(tuple(key_text(find(item, path)) for path in self._paths), ())

    def with_quality(self, item: dict[str, Any]) -> set[str | None]:
        """For an object of values: the names of those of which the item gives a quality."""
        assert self._by_path
        rest = {key: part for key, part in item.items() if key != self.container}
        return {self.skimmed_name(self.bindings[place]) for place in self._by_path.owners_in(rest)}

    def samples(self, items: Iterable[Any], message: Any) -> Iterator[tuple[int, Sample]]:
        for item in items:
            places: Iterable[int] = self.places_for(item)
            if places and self._by_path:
                places = dict.fromkeys(self._by_path.owners_in(item))
                if self._each is not None:  # A quality may stand in the message.
                    places |= dict.fromkeys(self._by_path.owners_in(message))
            for place in places:
                if (sample := sample_of(self.bindings[place], item, message)) is not None:
                    yield place, sample


def _name_of(binding: Binding) -> tuple[str, ...]:
    return tuple(value for _, value in sorted(binding.where.items()))


def _reads_by_position(binding: Binding) -> bool:
    """Whether its path starts with a place in an array, so that an array is one sample and not a batch."""
    return binding.each is None and (binding.field or "").partition(".")[0].isdigit()


def _columns(bindings: Sequence[Binding]) -> tuple[str, str, str | None, str | None] | None:
    shapes = {(each.field, each.quality.field if each.quality else None, each.time) for each in bindings}
    (field, quality, time), *others = shapes
    if others or len(bindings[0].where) != 1 or field is None or "" in (quality, time):
        return None
    [name] = bindings[0].where
    return name, field, quality, time


def _container(bindings: Sequence[Binding]) -> str | None:
    """Values can be skimmed if they are good with no quality, and any quality stands apart from them."""
    shapes = {((each.field or "").partition(".")[:2], each.time) for each in bindings}
    if len(shapes) > 1:
        return None
    [((container, dot), _)] = shapes
    for binding in bindings:
        if (quality := binding.quality) and (
            None not in quality.good or binding.each is not None or quality.field.startswith(container + dot)
        ):
            return None
    return container if dot else None


def layouts_of(bindings: dict[int, Binding]) -> list[Layout]:
    """For the bindings of one topic filter. Many bindings on one sample get a layout to themselves."""
    by_sample: dict[Any, dict[int, Binding]] = {}
    for place, each in bindings.items():
        kind = each.each, tuple(sorted(each.where)), each.field is None, _reads_by_position(each)
        by_sample.setdefault((kind, _name_of(each)), {})[place] = each
    groups: dict[Any, dict[int, Binding]] = {}
    for (kind, name), some in by_sample.items():
        is_crowded = len({each.field for each in some.values()}) > _FEW
        groups.setdefault((kind, name if is_crowded else None), {}).update(some)
    return list(map(Layout, groups.values()))
