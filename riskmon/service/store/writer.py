"""Writing to the store. Only the worker's thread does.

Two kinds of change are written. Events are *offered*: if the commit fails they are forgotten, since
nobody was told that they are safe, and whatever the failed commit may have left of them is deleted by
the next. Everything else (alarms, alerts, history) has already happened, so it is *kept* until a commit
succeeds. Every statement can be run twice with the same result.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import orjson

from riskmon.monitor.messages import AlarmReport, Outputs
from riskmon.service.store.database import Database, Row, Statement, StoreUnavailable, insert, upsert
from riskmon.service.store.journal import Entry

MOST_KEPT = 100_000
"""Rows of each kind that wait for a store that is away. Past that the oldest are lost."""

_ADD_EVENT = insert("events", "plant, seq, kind, subject, at, value, id, source, details, arrival, sender")
_ADD_ALARM_CHANGE = insert("alarm_log", "plant, age, alarm, sequence, report") + " ON CONFLICT DO NOTHING"
_ADD_NOTIFICATION = insert("outbox", "scope, number, target, id, report") + " ON CONFLICT DO NOTHING"
_PUT_STATE = upsert("state", "scope, key", "value")
_PUT_HISTORY = upsert("history", "plant, mode, age", "point")
_PUT_RECEIPTS = upsert("receipts", "scope, number", "receipts")


def as_json(value: Any) -> str:
    return orjson.dumps(value).decode()


def state_statements(values: Mapping[tuple[str, str], Any]) -> list[Statement]:
    return [
        (_PUT_STATE, [(*key, as_json(value)) for key, value in values.items() if value is not None]),
        (
            "DELETE FROM state WHERE scope = ? AND key = ?",
            [key for key, value in values.items() if value is None],
        ),
    ]


class Writer:
    def __init__(self, database: Database, scope: str) -> None:
        self.database, self._scope = database, scope
        self.state: dict[tuple[str, str], Any] = {}
        self._history: deque[Row] = deque(maxlen=MOST_KEPT)
        self._log: deque[Row] = deque(maxlen=MOST_KEPT)
        self._outbox: dict[int, Row] = {}
        self._delivered: list[Row] = []
        self._undo: list[Statement] = []

    def keep(self, out: Outputs) -> None:
        self.state.update(out.saved)
        self._history += (
            (plant, point.mode, point.now.age_s, as_json(point)) for plant, point in out.history
        )
        self._log += ((r.plant, r.changed.age_s, r.alarm, r.sequence, as_json(r)) for r in out.alerts)

    def add_to_outbox(self, number: int, target: str, id: str, report: AlarmReport) -> None:
        self._outbox[number] = self._scope, number, target, id, as_json(report)

    def remove_from_outbox(self, number: int) -> None:
        self._outbox.pop(number, None)
        self._delivered.append((self._scope, number))

    def offer(
        self,
        entries: Mapping[str, Sequence[Entry]],
        state: Mapping[tuple[str, str], tuple[Any, Any]],
        receipts: tuple[int, list[int]] | None,
    ) -> None:
        """Commit each plant's new events, with the state (old and new) that goes with them.

        Raises StoreUnavailable.
        """
        rows = [
            (
                plant,
                e.seq,
                e.kind,
                e.subject,
                e.at,
                e.value,
                e.id,
                e.source,
                e.details.to_json(),
                arrival,
                sender,
            )
            for plant, some in entries.items()
            for e, arrival, sender in some
        ]
        statements: list[Statement] = [(_ADD_EVENT, rows)]
        if state:
            statements += state_statements({key: new for key, (_, new) in state.items()})
        if receipts:
            statements.append((_PUT_RECEIPTS, [(self._scope, receipts[0], as_json(receipts[1]))]))
        try:
            self.commit(statements)
        except StoreUnavailable:
            # A receipt that outlived its event would make the event's next delivery look like a repeat.
            firsts = [(plant, some[0].event.seq) for plant, some in entries.items() if some]
            numbers = [(self._scope, receipts[0])] if receipts else []
            self._undo += [
                ("DELETE FROM events WHERE plant = ? AND seq >= ?", firsts),
                ("DELETE FROM receipts WHERE scope = ? AND number = ?", numbers),
                *state_statements({key: old for key, (old, _) in state.items()}),
            ]
            raise

    def flush(self, more: Sequence[Statement] = (), *, history: bool = True) -> None:
        """Commit what is kept. Raises StoreUnavailable."""
        self.commit(
            [
                *state_statements(self.state),
                (_PUT_HISTORY, list(self._history) if history else []),
                (_ADD_ALARM_CHANGE, list(self._log)),
                (_ADD_NOTIFICATION, list(self._outbox.values())),
                ("DELETE FROM outbox WHERE scope = ? AND number = ?", self._delivered),
                *more,
            ]
        )
        for kept in (self.state, self._log, self._outbox, self._delivered, self._history if history else []):
            kept.clear()

    def commit(self, statements: Sequence[Statement]) -> None:
        if statements := [statement for statement in (*self._undo, *statements) if statement[1]]:
            self.database.write(statements)
        self._undo.clear()
