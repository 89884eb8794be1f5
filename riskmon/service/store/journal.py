"""Reading one plant's part of the store. Safe from any thread.

A plant's events are numbered 1, 2, 3… in order of arrival. Long reads go page by page, so that none
holds much memory or keeps a transaction open.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from riskmon.model.events import KINDS_OF_TRACK, Event, Track
from riskmon.service.store.database import Database

PAGE = 2000
LAST = 2**62
SAME_ID = 16
REFUSAL_PREFIX = "refusal/"
GAP = "gap"
"""The key, in a plant's state, of why its journal may lack events. It becomes an alarm at the next start."""
_EVENT = "kind, subject, at, value, id, source, seq, details"
_KINDS = {track: f"kind IN ({', '.join(map(repr, kinds))})" for track, kinds in KINDS_OF_TRACK.items()}


class Entry(NamedTuple):
    event: Event
    arrival: float
    """The plant's age when it came."""
    sender: str | None
    """The user who posted it, if it came over HTTP."""


def group_scope(group: str) -> str:
    """No plant's id holds a slash."""
    return f"/{group}"


def read_state(database: Database, scope: str) -> dict[str, Any]:
    rows = database.read("SELECT key, value FROM state WHERE scope = ?", scope)
    return {key: orjson.loads(value) for key, value in rows}


class Journal:
    def __init__(self, database: Database, plant: str) -> None:
        self._read, self.plant = database.read, plant

    def page(
        self, after: int, limit: int, offset: int = 0, newest_first: bool = False, upto: int = LAST
    ) -> list[Entry]:
        sql = f"SELECT {_EVENT}, arrival, sender FROM events WHERE plant = ? AND seq > ? AND seq <= ?"
        direction = "DESC" if newest_first else "ASC"
        rows = self._read(
            f"{sql} ORDER BY seq {direction} LIMIT ? OFFSET ?", self.plant, after, upto, limit, offset
        )
        return [Entry(Event.from_row(row), *row[8:]) for row in rows]

    def entries(self, after: int = 0, upto: int = LAST) -> Iterator[Entry]:
        while page := self.page(after, PAGE, upto=upto):
            yield from page
            after = page[-1].event.seq

    def last(self) -> Entry | None:
        return next(iter(self.page(0, 1, newest_first=True)), None)

    def reread(self, track: Track, age: float) -> Iterator[Event]:
        """A track's events in order, from the last one before an age on."""
        sql = f"SELECT {_EVENT} FROM events WHERE plant = ? AND subject = ? AND {_KINDS[track[0]]}"
        before = self._read(f"{sql} AND at < ? ORDER BY at DESC, seq DESC LIMIT 1", self.plant, track[1], age)
        yield from (Event.from_row(row) for row in before)
        seq, onward = 0, f"{sql} AND (at, seq) > (?, ?) ORDER BY at, seq LIMIT {PAGE}"
        while rows := self._read(onward, self.plant, track[1], age, seq):
            yield from (Event.from_row(row) for row in rows)
            age, seq = rows[-1][2], rows[-1][6]

    def latest_by_id(self, ids: Sequence[str], upto: int) -> dict[str, list[Entry]]:
        """The entries that have each id. Of an id that is used again and again, only the latest."""
        found: dict[str, list[Entry]] = {id: [] for id in ids}
        for start in range(0, len(ids), 500):
            some, most = ids[start : start + 500], SAME_ID + 2 * min(500, len(ids) - start)
            entries = self._where(f"id IN ({','.join('?' * len(some))}) LIMIT {most}", *some)
            if len(entries) == most:
                latest = f"id = ? ORDER BY seq DESC LIMIT {SAME_ID}"
                entries = [entry for id in some for entry in reversed(self._where(latest, id))]
            for entry in entries:
                if entry.event.seq <= upto:
                    found[entry.event.id or ""].append(entry)
        return found

    def entries_at(self, subject: str, age: float, upto: int) -> list[Entry]:
        return [e for e in self._where("subject = ? AND at = ?", subject, age) if e.event.seq <= upto]

    def _where(self, condition: str, *parameters: Any) -> list[Entry]:
        sql = f"SELECT {_EVENT}, arrival, sender FROM events WHERE plant = ? AND {condition}"
        return [Entry(Event.from_row(row), *row[8:]) for row in self._read(sql, self.plant, *parameters)]

    def refusals(self) -> list[dict[str, Any]]:
        """The latest that are kept, newest first."""
        sql = "SELECT value FROM state WHERE scope = ? AND key LIKE ?"
        found = [orjson.loads(value) for (value,) in self._read(sql, self.plant, REFUSAL_PREFIX + "%")]
        return sorted(found, key=lambda refusal: -refusal["number"])

    def holds(self, event: Event) -> bool:
        sql = "SELECT value FROM events WHERE plant = ? AND subject = ? AND at = ? AND kind = ?"
        return (event.value,) in self._read(sql, self.plant, event.subject, event.at, event.kind)

    def history(
        self, mode: str | None, start: float, end: float, limit: int, offset: int
    ) -> tuple[int, list[str]]:
        """How many points there are, and a page of them as JSON, oldest first."""
        where = "FROM history WHERE plant = ? AND age >= ? AND age <= ?" + (" AND mode = ?" if mode else "")
        given = [self.plant, start, end, *([mode] if mode else [])]
        rows = self._read(f"SELECT point {where} ORDER BY age, mode LIMIT ? OFFSET ?", *given, limit, offset)
        return self._read(f"SELECT count(*) {where}", *given)[0][0], [row[0] for row in rows]

    def model_hash_at(self, age: float) -> str | None:
        rows = self._read(
            "SELECT point FROM history WHERE plant = ? AND age <= ? ORDER BY age DESC LIMIT 1",
            self.plant,
            age,
        )
        return str(orjson.loads(rows[0][0])["model_hash"]) if rows else None

    def alarm_log(self, limit: int, offset: int) -> tuple[int, list[str]]:
        """How many changes there are, and a page of them as JSON, newest first."""
        where, order = "FROM alarm_log WHERE plant = ?", "ORDER BY age DESC, alarm DESC, sequence DESC"
        rows = self._read(f"SELECT report {where} {order} LIMIT ? OFFSET ?", self.plant, limit, offset)
        return self._read(f"SELECT count(*) {where}", self.plant)[0][0], [row[0] for row in rows]
