"""The store in PostgreSQL, shared by the daemons of any number of groups.

A group's writer holds an advisory lock, and writes on the very connection that holds it: losing the
lock is losing the means to write. The server ends that connection after LEASE seconds of silence,
which is what frees the lock of a frozen daemon. Each new writer counts up the group's term, so one
that reconnects can tell whether another has written meanwhile.
"""

import hashlib
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from riskmon.model.errors import InputError
from riskmon.service.store.database import (
    FORMAT,
    TABLES,
    Deposed,
    Row,
    Statement,
    StoreUnavailable,
    refuse_newer,
)

LEASE = 5
OLDEST_SERVER = 140000

_DEFAULTS = {
    "connect_timeout": "3",
    "application_name": "riskmon",
    "tcp_user_timeout": "5000",
    "keepalives_idle": "2",
    "keepalives_interval": "1",
}
_LOST = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)


def _lock_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"riskmon/{name}".encode()).digest()[:8], signed=True)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


class PostgresDatabase:
    def __init__(self, url: str) -> None:
        """Connects only when it is first used. Raises InputError."""
        try:
            self._parameters: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            raise InputError("--store: expected postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        host, port, database = (self._parameters.get(key, "") for key in ("host", "port", "dbname"))
        self.name = f"postgresql://{host}{port and ':'}{port}/{database}"
        self._readers: deque[psycopg.Connection[Row]] = deque()
        self._writer: psycopg.Connection[Row] | None = None
        self._turn = threading.RLock()
        self._group = ""
        self._term: int | None = None

    def _connect(self) -> psycopg.Connection[Row]:
        connection = psycopg.connect(autocommit=True, **self._parameters)
        try:
            connection.execute("SET search_path = riskmon")
            if connection.info.server_version < OLDEST_SERVER:
                raise InputError(f"{self.name}: riskmon needs PostgreSQL 14 or later")
            if _one(connection, "SELECT to_regclass('riskmon.format')"):
                refuse_newer(_one(connection, "SELECT version FROM format"), self.name)
        except BaseException:
            connection.close()
            raise
        return connection

    def _create_tables(self, connection: psycopg.Connection[Row]) -> None:
        with connection.transaction():
            connection.execute("SELECT pg_advisory_xact_lock(%s)", [_lock_key("/tables")])
            if not _one(connection, "SELECT count(*) FROM pg_namespace WHERE nspname = 'riskmon'"):
                connection.execute("CREATE SCHEMA riskmon")
            if not _one(connection, "SELECT count(*) FROM pg_tables WHERE schemaname = 'riskmon'"):
                terms = "CREATE TABLE terms (name TEXT PRIMARY KEY, term BIGINT NOT NULL)"
                for sql in (*TABLES, terms, f"CREATE TABLE format AS SELECT {FORMAT} AS version"):
                    connection.execute(sql.format(keyed=""))

    @contextmanager
    def _writing(self) -> Iterator[psycopg.Connection[Row]]:
        with self._turn:
            try:
                if self._writer is None:
                    self._writer = self._connect()
                    self._prepare(self._writer)
                yield self._writer
            except BaseException as error:
                if self._writer is not None:
                    self._writer.close()
                self._writer = None
                if isinstance(error, psycopg.errors.InsufficientPrivilege):
                    raise InputError(f"{self.name}: {_first_line(error)}") from None
                if isinstance(error, _LOST):
                    raise StoreUnavailable(_first_line(error)) from None
                raise

    def _prepare(self, writer: psycopg.Connection[Row]) -> None:
        for name in ("idle_session_timeout", "idle_in_transaction_session_timeout", "tcp_user_timeout"):
            writer.execute(f"SET {name} = '{LEASE}s'")
        writer.execute("SET lock_timeout = '2s'")
        if _one(writer, "SHOW synchronous_commit") == "off":
            writer.execute("SET synchronous_commit = on")
        self._create_tables(writer)
        if self._term is not None:
            locked = _one(writer, "SELECT pg_try_advisory_lock(%s)", _lock_key(self._group))
            if _one(writer, "SELECT term FROM terms WHERE name = %s", self._group) != self._term:
                raise Deposed
            if not locked:
                raise StoreUnavailable(
                    "the group's lock is held, perhaps still by the connection that was lost"
                )

    def lead(self, group: str) -> bool:
        with self._turn:
            self._group, self._term = group, None
            with self._writing() as writer:
                if _one(writer, "SELECT pg_try_advisory_lock(%s)", _lock_key(group)):
                    count = (
                        "INSERT INTO terms VALUES (%s, 1) ON CONFLICT (name) DO"
                        " UPDATE SET term = terms.term + 1"
                    )
                    self._term = _one(writer, f"{count} RETURNING term", group)
            return self._term is not None

    def confirm(self) -> None:
        with self._writing() as writer:
            writer.execute("SELECT 1")

    def is_led(self, group: str) -> bool:
        held = (
            "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1"
            " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
            " AND (classid::bigint << 32 | objid::bigint) = ?"
        )
        return bool(self.read(held, _lock_key(group))[0][0])

    def write(self, statements: Sequence[Statement]) -> None:
        with self._writing() as writer, writer.transaction(), writer.cursor() as cursor:
            if self._term is None:
                raise Deposed
            for sql, rows in statements:
                if len(rows) == 1:
                    cursor.execute(sql.replace("?", "%s"), rows[0])
                else:
                    cursor.executemany(sql.replace("?", "%s"), rows)

    def read(self, sql: str, *parameters: Any) -> list[Row]:
        while True:
            try:
                reader, fresh = self._readers.pop(), False
            except IndexError:
                reader, fresh = None, True
            try:
                reader = reader or self._connect()
                rows = reader.execute(sql.replace("?", "%s"), parameters).fetchall()
            except (*_LOST, psycopg.errors.UndefinedTable, psycopg.errors.InsufficientPrivilege) as error:
                if reader is not None:
                    reader.close()
                if fresh:  # one from the pool may only be stale
                    raise StoreUnavailable(_first_line(error)) from None
            else:
                self._readers.append(reader)
                return rows

    def dump(self, tables: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
        try:
            with self._connect() as reader, reader.transaction():
                reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                for table in tables:
                    with reader.cursor(name=table) as cursor:
                        cursor.execute(f"SELECT * FROM {table}")
                        while rows := cursor.fetchmany(10_000):
                            yield table, rows
        except psycopg.Error as error:
            raise StoreUnavailable(_first_line(error)) from None

    def close(self) -> None:
        for connection in filter(None, [*self._readers, self._writer]):
            connection.close()
        self._readers.clear()
        self._writer = None


def _one(connection: psycopg.Connection[Row], sql: str, *parameters: Any) -> Any:
    row = connection.execute(sql, parameters).fetchone()
    return row and row[0]
