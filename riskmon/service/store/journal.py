"""Reading one plant's part of the store. Safe from any thread.

A plant's events are numbered 1, 2, 3… in order of arrival. Long reads go page by page, so that none
holds much memory or keeps a transaction open. An event is stored under the name that its mode had then,
and is read under the name that it has today.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import orjson

from riskmon.model.events import KINDS_OF_TRACK, MODE_TRACKS, TRACK_OF_KIND, Event, Track, renamed
from riskmon.model.observations import is_formula, modes_in, renamed_subject
from riskmon.service.store.database import Database, Row

PAGE = 2000
LAST = 2**62
SAME_ID = 16
REFUSAL_PREFIX = "refusal/"
GAP = "gap"
"""The key, in a plant's state, of why its journal may lack events. It becomes an alarm at the next start."""
_EVENT = "kind, subject, at, value, id, source, seq, details"
_ORDER = attrgetter("at", "seq")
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
    """One plant's events, history and alarm log, as the store holds them."""

    def __init__(self, database: Database, plant: str, renames: Mapping[str, str] | None = None) -> None:
        """`renames` gives today's name for each former name of a mode."""
        self._read, self.plant, self._renames = database.read, plant, renames or {}
        self._former: dict[str, list[str]] = {}
        for old, name in self._renames.items():
            self._former.setdefault(name, []).append(old)

    def _event(self, row: Row) -> Event:
        return renamed(Event.from_row(row), self._renames) if self._renames else Event.from_row(row)

    def _stored_as(self, subject: str) -> list[str]:
        """The subjects under which the events of a mode, or of a formula, may have been journaled."""
        if not (is_formula(subject) and self._former.keys() & modes_in(subject)):
            return [subject, *self._former.get(subject, ())]
        sql = "SELECT DISTINCT subject FROM events WHERE plant = ? AND subject LIKE ?"
        formulas = (each for (each,) in self._read(sql, self.plant, "#{%"))
        return list({subject, *(old for old in formulas if renamed_subject(old, self._renames) == subject)})

    def tracks(self) -> set[Track]:
        """Every track that has an event, as it was named then. This reads the whole journal."""
        rows = self._read("SELECT DISTINCT kind, subject FROM events WHERE plant = ?", self.plant)
        return {(TRACK_OF_KIND[kind], subject) for kind, subject in rows}

    def page(
        self, after: int, limit: int, offset: int = 0, newest_first: bool = False, upto: int = LAST
    ) -> list[Entry]:
        sql = f"SELECT {_EVENT}, arrival, sender FROM events WHERE plant = ? AND seq > ? AND seq <= ?"
        direction = "DESC" if newest_first else "ASC"
        rows = self._read(
            f"{sql} ORDER BY seq {direction} LIMIT ? OFFSET ?", self.plant, after, upto, limit, offset
        )
        return [Entry(self._event(row), *row[8:]) for row in rows]

    def entries(self, after: int = 0, upto: int = LAST) -> Iterator[Entry]:
        while page := self.page(after, PAGE, upto=upto):
            yield from page
            after = page[-1].event.seq

    def last(self) -> Entry | None:
        return next(iter(self.page(0, 1, newest_first=True)), None)

    def reread(self, track: Track, age: float) -> Iterator[Event]:
        """A track's events in order, from the last one before an age on."""
        kind, subject = track
        names = self._stored_as(subject) if kind in MODE_TRACKS else [subject]
        sql = f"SELECT {_EVENT} FROM events WHERE plant = ? AND subject = ? AND {_KINDS[kind]}"
        last = f"{sql} AND at < ? ORDER BY at DESC, seq DESC LIMIT 1"
        before = (self._event(row) for name in names for row in self._read(last, self.plant, name, age))
        yield from sorted(before, key=_ORDER)[-1:]
        # One query for each name lets each be read in the order of the index.
        yield from heapq.merge(*(self._onward(sql, name, age) for name in names), key=_ORDER)

    def _onward(self, sql: str, subject: str, age: float) -> Iterator[Event]:
        """Most readers stop after a few events, so the pages start small."""
        seq, limit, onward = 0, 8, f"{sql} AND (at, seq) > (?, ?) ORDER BY at, seq LIMIT ?"
        while rows := self._read(onward, self.plant, subject, age, seq, limit):
            limit = min(4 * limit, PAGE)
            yield from map(self._event, rows)
            age, seq = rows[-1][2], rows[-1][6]

    def latest_by_id(self, ids: Sequence[str], upto: int) -> dict[str, list[Entry]]:
        """The entries that have each id. Of an id that is used again and again, only the latest."""
        found: dict[str, list[Entry]] = {id: [] for id in ids}
        for start in range(0, len(ids), 500):
            some, most = ids[start : start + 500], SAME_ID + 2 * min(500, len(ids) - start)
            seqs = self._seqs(f"id IN ({','.join('?' * len(some))}) LIMIT {most}", *some)
            if len(seqs) == most:
                latest = f"id = ? ORDER BY seq DESC LIMIT {SAME_ID}"
                seqs = [seq for id in some for seq in self._seqs(latest, id)]
            for entry in self._numbered(seqs):
                if entry.event.seq <= upto:
                    found[entry.event.id or ""].append(entry)
        return found

    def entries_at(self, subject: str, age: float, upto: int) -> list[Entry]:
        found = (self._seqs("subject = ? AND at = ?", name, age) for name in self._stored_as(subject))
        return self._numbered([seq for seqs in found for seq in seqs if seq <= upto])

    def _seqs(self, condition: str, *parameters: Any) -> list[int]:
        """Asked for any column that an index lacks, SQLite would read the plant's whole journal instead."""
        rows = self._read(f"SELECT seq FROM events WHERE plant = ? AND {condition}", self.plant, *parameters)
        return [seq for (seq,) in rows]

    def _numbered(self, seqs: list[int]) -> list[Entry]:
        sql, found = f"SELECT {_EVENT}, arrival, sender FROM events WHERE plant = ? AND seq IN", []
        for start in range(0, len(seqs), 500):
            some = seqs[start : start + 500]
            found += self._read(f"{sql} ({','.join('?' * len(some))})", self.plant, *some)
        return sorted((Entry(self._event(row), *row[8:]) for row in found), key=lambda entry: entry.event.seq)

    def refusals(self) -> list[dict[str, Any]]:
        """The latest that are kept, newest first."""
        return sorted(self.facts(REFUSAL_PREFIX), key=lambda refusal: -refusal["number"])

    def facts(self, prefix: str) -> list[Any]:
        """The values in the plant's state whose keys start so."""
        sql = "SELECT value FROM state WHERE scope = ? AND key LIKE ?"
        return [orjson.loads(value) for (value,) in self._read(sql, self.plant, prefix + "%")]

    def alarm_changes(self, kinds: Sequence[str], before: float) -> list[tuple[Any, ...]]:
        """The age, the alarm and the report of each change of some kinds of alarm, oldest first."""
        wanted = " OR ".join(["alarm = ? OR alarm LIKE ?"] * len(kinds))
        sql = f"SELECT age, alarm, report FROM alarm_log WHERE plant = ? AND age < ? AND ({wanted})"
        names = [name for kind in kinds for name in (kind, f"{kind}.%")]
        return list(self._read(f"{sql} ORDER BY age, alarm, sequence", self.plant, before, *names))

    def record(self, edition: str, key: str) -> str | None:
        """One record of the plant's archive."""
        sql = "SELECT record FROM checkpoints WHERE plant = ? AND edition = ? AND key = ?"
        return next((str(text) for (text,) in self._read(sql, self.plant, edition, key)), None)

    def holds(self, event: Event) -> bool:
        found = (entry.event for entry in self.entries_at(event.subject, event.at, LAST))
        return any((each.kind, each.value) == (event.kind, event.value) for each in found)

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
