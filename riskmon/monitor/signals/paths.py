"""Paths into JSON, such as "values.0.temp". A key may hold dots of its own, at any depth."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Generic, TypeVar

T = TypeVar("T")
MISSING: Any = object()
"""What `find` gives where a path leads nowhere. JSON's null is None."""


@lru_cache(maxsize=2**16)
def _splits(path: str) -> tuple[tuple[str, str], ...]:
    """Each way to cut a path into a first key and the rest."""
    return tuple((path[:place], path[place + 1 :]) for place, letter in enumerate(path) if letter == ".")


def find(value: Any, path: str) -> Any:
    if type(value) is dict:
        if path in value:
            return value[path]
        for key, rest in _splits(path):
            if key in value and (found := find(value[key], rest)) is not MISSING:
                return found
    elif type(value) is list:
        key, _, rest = path.partition(".")
        if key.isascii() and key.isdigit() and int(key) < len(value):
            return find(value[int(key)], rest) if rest else value[int(key)]
    return MISSING


class PathIndex(Generic[T]):
    """Many paths at once. It tells which of them a message holds, at a cost in proportion to the message."""

    def __init__(self) -> None:
        self._owners: dict[str, list[T]] = {}
        self._prefixes: set[str] = set()

    def add(self, path: str, owner: T) -> None:
        self._owners.setdefault(path, []).append(owner)
        self._prefixes.update(key for key, _ in _splits(path))

    def owners_in(self, value: Any, prefix: str = "") -> Iterator[T]:
        """An owner comes once for each of its paths that leads somewhere."""
        if type(value) is dict:
            parts: Any = value.items()
        else:
            parts = ((str(n), part) for n, part in enumerate(value)) if type(value) is list else ()
        for key, part in parts:
            path = prefix + key
            yield from self._owners.get(path, ())
            if path in self._prefixes:
                yield from self.owners_in(part, path + ".")
