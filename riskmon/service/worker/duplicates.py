"""Which events with an `id` have been taken in before.

A duplicate is the same id with the same content. An id alone proves nothing: two diagnosers may both count
from 1, and so may one that restarts.
"""

import re
from collections.abc import Iterable

from riskmon.model.events import Event
from riskmon.service.store.journal import Entry, Journal

_PLAIN_ID = re.compile(rb'"id": ?"([ !#-[\]-~]{1,256})"')


def likely_id(payload: bytes) -> str | None:
    """The first id in a payload, by a glance. A wrong guess costs only a lookup."""
    found = _PLAIN_ID.search(payload, 0, 1000)
    return found[1].decode() if found else None


def content_of(event: Event) -> tuple[object, ...]:
    """All that the sender said but the date, without what the daemon adds."""
    value = None if event.kind == "retract" and event.subject else event.value
    details = event.details._replace(ahead=False, target=None)
    return event.id, event.kind, event.subject, value, event.source, details


class Duplicates:
    """Looks ids up in one plant's journal, and among the entries of a batch that is not committed yet."""

    def __init__(self, journal: Journal, revision: int) -> None:
        self._journal, self._revision = journal, revision
        self._by_id: dict[str, list[Entry]] = {}

    def __copy__(self) -> "Duplicates":
        other = Duplicates(self._journal, self._revision)
        other._by_id = {id: list(entries) for id, entries in self._by_id.items()}
        return other

    def look_up(self, ids: Iterable[str | None]) -> None:
        """Call before `original_of`. One query serves many ids."""
        if new := {id for id in ids if id is not None and id not in self._by_id}:
            self._by_id |= self._journal.latest_by_id(sorted(new), self._revision)

    def add(self, entry: Entry) -> None:
        if entry.event.id is not None:
            self._by_id[entry.event.id].append(entry)

    def original_of(self, event: Event, is_dated: bool) -> Entry | None:
        """An event with no date of its own is compared without the date."""
        if event.id is None or not (known := self._by_id[event.id]):
            return None
        if is_dated:  # The id may have been used more often than `latest_by_id` shows.
            known = [*known, *self._journal.entries_at(event.subject, event.at, self._revision)]
        content = content_of(event)
        for entry in reversed(known):
            if (entry.event.at == event.at or not is_dated) and content_of(entry.event) == content:
                return entry
        return None
