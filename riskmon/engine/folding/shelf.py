"""A list of records by age that stays short however many there are: its older entries are records too."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from riskmon.engine.folding.archive import Archive

FAN = 8
"""How many entries are folded into one."""
MOST_ENTRIES = 32


class Entry(NamedTuple):
    age: float
    key: str
    depth: int = 0
    """0 for a record itself; otherwise the key is that of a list of entries."""


def shallowest(depths: Sequence[float]) -> int:
    """Where the FAN neighbours start that are best folded next, so that the tree stays balanced."""
    return min(range(len(depths) - FAN + 1), key=lambda first: max(depths[first : first + FAN]))


class Shelf:
    """Records in order of age. Each counts from its own age up to the next one's."""

    def __init__(self, archive: Archive, entries: Iterable[Entry] = ()) -> None:
        self._archive, self.entries = archive, list(entries)

    def find(self, age: float) -> int:
        """The place in `entries` of the record that counts at an age; -1 if none does."""
        while True:
            place = bisect_right(self.entries, age, key=lambda entry: entry.age) - 1
            if place < 0 or not self.entries[place].depth:
                return place
            inner = self._archive.get(self.entries[place].key)[0]
            self.entries[place : place + 1] = [Entry(*entry) for entry in inner]

    def closed(self) -> tuple[Entry, ...]:
        entries = self.entries
        while len(entries) > MOST_ENTRIES:
            first = shallowest([entry.depth for entry in entries[: 2 * MOST_ENTRIES]])
            inner = entries[first : first + FAN]
            depth = 1 + max(entry.depth for entry in inner)
            entries[first : first + FAN] = [Entry(inner[0].age, self._archive.put(inner), depth)]
        return tuple(entries)
