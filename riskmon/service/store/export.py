"""A plant's journal as events that replay to the same assessment."""

from bisect import bisect_right
from collections.abc import Container, Iterator
from typing import Any

from riskmon.model.events import TRACK_OF_KIND, Event, Track
from riskmon.service.store.journal import Journal


class Export:
    """Yields each event's JSON form, but for those on some tracks.

    A replay numbers events by their place in the file. Where the retention or the tracks that are left out
    make gaps, a retraction by `seq` is therefore given its event's new number.
    """

    def __init__(self, journal: Journal, without: Container[Track] = ()) -> None:
        self._journal, self._without = journal, without
        self.left_out = 0
        self._gap_ends, self._missing = [0], [0]
        """The `seq` of the first event after each gap, and how many are missing before it."""

    def __iter__(self) -> Iterator[dict[str, Any]]:
        last, count = self._journal.last(), 0
        for entry in self._journal.entries(upto=last.event.seq if last else 0):
            event = entry.event
            if _bears_on(event) in self._without:
                self.left_out += 1
                continue
            count += 1
            if event.seq - count != self._missing[-1]:
                self._gap_ends.append(event.seq)
                self._missing.append(event.seq - count)
            payload = event.payload()
            if event.kind == "retract" and not event.subject:
                seq = int(event.value or 0)
                payload["retract"] = {"seq": seq - self._missing[bisect_right(self._gap_ends, seq) - 1]}
            yield payload


def _bears_on(event: Event) -> Track:
    """A retraction goes with its event."""
    target = event.details.target
    return event.track if target is None else (TRACK_OF_KIND[target[0]], target[1])
