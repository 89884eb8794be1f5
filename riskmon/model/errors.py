"""Errors that are the input's fault. Any other exception is a bug in riskmon."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]
"""Where a value stands in a document: ("modes", "pump", "cause", "or", 0)."""


class InputError(Exception):
    """Something that the user gave cannot be used. The message names the cause."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One mistake in a file."""

    message: str
    file: str | None = None
    line: int | None = None
    element: str | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return ": ".join(part for part in (place, self.element, self.message) if part)


class ModelError(InputError):
    """A model or a config is refused. `problems` lists every mistake found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))


class EventError(InputError):
    """An event is refused."""


class LimitError(InputError):
    """The input is valid, but the work it asks for is past a stated limit."""


def quoted(value: object, limit: int = 80) -> str:
    """A user's value as one short printable line, for a message."""
    text = str(value)
    text = text if len(text) <= limit else text[:limit] + "…"
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + '"'


def some_of(items: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    """The first few, for a message: "a, b and 3 more"."""
    return separator.join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    # Comparing spellings is slow, so a large model offers only the names that start or end alike.
    folded = {other.casefold(): other for other in known}
    wanted = name.casefold()[:200]
    rivals = list(folded)
    if len(rivals) > 300:
        rivals.sort(key=lambda other: -_shared_ends(wanted, other))
    near = get_close_matches(wanted, rivals[:300], n=1)
    return f"unknown {kind} {quoted(name)}" + (f"; did you mean {quoted(folded[near[0]])}?" if near else "")


def _shared_ends(a: str, b: str) -> int:
    return sum((a[:n] == b[:n]) + (a[-n:] == b[-n:]) for n in (3, 8))
