"""What the store asks of a database, and the tables, which are the same in both.

One thread writes, through `write`. Any thread reads. SQL is written with `?` for its parameters.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from riskmon.model.errors import InputError

FORMAT = 1
"""The store's format version."""

Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Row]]
"""SQL, and the parameters of each time that it is run."""

TABLES = (
    """CREATE TABLE events (plant TEXT NOT NULL, seq BIGINT NOT NULL, kind TEXT NOT NULL, subject
        TEXT NOT NULL,
        at DOUBLE PRECISION NOT NULL, value DOUBLE PRECISION, id TEXT, source TEXT,
        arrival DOUBLE PRECISION NOT NULL, sender TEXT, PRIMARY KEY (plant, seq)) {keyed}""",
    "CREATE UNIQUE INDEX events_by_id ON events (plant, id) WHERE id IS NOT NULL",
    "CREATE INDEX events_by_subject ON events (plant, subject, at, seq)",
    "CREATE TABLE state (scope TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY"
    " (scope, key))",
    """CREATE TABLE history (plant TEXT NOT NULL, mode TEXT NOT NULL, age DOUBLE PRECISION NOT NULL,
        point TEXT NOT NULL, PRIMARY KEY (plant, mode, age)) {keyed}""",
    """CREATE TABLE alarm_log (plant TEXT NOT NULL, age DOUBLE PRECISION NOT NULL, alarm TEXT NOT NULL,
        sequence BIGINT NOT NULL, report TEXT NOT NULL, PRIMARY KEY (plant, age, alarm, sequence))""",
    """CREATE TABLE outbox (scope TEXT NOT NULL, number BIGINT NOT NULL, target TEXT NOT NULL, id
        TEXT NOT NULL,
        report TEXT NOT NULL, PRIMARY KEY (scope, number))""",
    """CREATE TABLE receipts (scope TEXT NOT NULL, number BIGINT NOT NULL, receipts TEXT NOT NULL,
        PRIMARY KEY (scope, number)) {keyed}""",
)


class StoreUnavailable(Exception):
    """The disk is full or the database is away. It may pass."""


class Deposed(Exception):
    """Another daemon of the group has taken over."""


def refuse_newer(found: int, name: str) -> None:
    if found > FORMAT:
        raise InputError(
            f"{name} has format {found}, from a newer riskmon; this one reads format {FORMAT}."
            " It was left untouched: upgrade riskmon, or restore a backup"
        )


class Database(Protocol):
    name: str
    """For messages: it holds no password."""

    def lead(self, group: str) -> bool:
        """Become the one writer for a group, if no other daemon is."""

    def confirm(self) -> None:
        """Raises StoreUnavailable or Deposed unless this daemon is still that writer."""

    def is_led(self, group: str) -> bool:
        """Whether another group has an active daemon."""

    def write(self, statements: Sequence[Statement]) -> None:
        """All or nothing, and durable once it returns. After StoreUnavailable it may be either."""

    def read(self, sql: str, *parameters: Any) -> list[Row]: ...

    def dump(self, tables: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
        """All their rows as of one moment, some at a time."""

    def close(self) -> None: ...
