"""The store in PostgreSQL, shared by the daemons of any number of groups.

A group's writer holds an advisory lock, and writes on the very connection that holds it: losing the
lock is losing the means to write. The server ends that connection after LEASE seconds of silence,
which is what frees the lock of a frozen daemon. It has no such timeout in the middle of a batch, so
there a standby ends the connection. Each new writer counts up the group's term, so one that
reconnects can tell whether another has written meanwhile.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from riskmon.model.errors import InputError, quoted
from riskmon.service.store.database import Deposed, Row, Statement, StoreUnavailable
from riskmon.service.store.migrations import FORMAT, Step
from riskmon.service.store.postgres_connection import Connection
from riskmon.service.store.postgres_migration import lock_key, migrate, pending_on

LEASE = 4
OVERDUE = LEASE + 0.5
HEAD_START = 2.0
"""After an outage a standby waits this long, so that the active daemon, which holds the alarms that it
could not store, gets its lock back first."""
OLDEST_SERVER = 140000

_DEFAULTS = {
    "connect_timeout": "3",
    "application_name": "riskmon",
    "tcp_user_timeout": "5000",
    "keepalives_idle": "2",
    "keepalives_interval": "1",
}
_HOLDER = (
    "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    " AND (classid::bigint << 32 | objid::bigint) = %s"
)
_END_SILENT_HOLDER = (
    f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid IN ({_HOLDER})"
    " AND usename = current_user AND wait_event IN ('ClientRead', 'ClientWrite')"
    " AND state_change < now() - make_interval(secs => %s)"
)
_NEXT_TERM = (
    "INSERT INTO terms (name, term, format) VALUES (%s, 1, %s)"
    " ON CONFLICT (name) DO UPDATE SET term = terms.term + 1, format = excluded.format RETURNING term"
)
_LOST = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


class PostgresDatabase:
    """One daemon's connections to the store: one that writes and holds the lock, and some that read."""

    def __init__(self, url: str) -> None:
        """Connects only when it is first used. Raises InputError."""
        try:
            self._parameters: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url) | {"client_encoding": "UTF8"}
        except psycopg.Error:
            raise InputError("--store: expected postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        host, port, database = (self._parameters.get(key, "") for key in ("host", "port", "dbname"))
        self.name = f"postgresql://{host}{port and ':'}{port}/{database}"
        self._readers: deque[Connection] = deque()
        self._writer: Connection | None = None
        self._turn = threading.RLock()
        self._group = ""
        self._term: int | None = None
        self._was_cut_off, self._reached = False, 0.0

    def _connect(self) -> Connection:
        connection = Connection.connect(autocommit=True, **self._parameters)
        try:
            connection.execute("SET search_path = riskmon; SET extra_float_digits = 1")
            if connection.info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
                raise InputError(f"{self.name} cannot hold every name: create it with ENCODING 'UTF8'")
            if connection.info.server_version < OLDEST_SERVER:
                raise InputError(f"{self.name}: riskmon needs PostgreSQL 14 or later")
            pending_on(connection, self.name)
        except BaseException:
            connection.close()
            raise
        return connection

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        with self._turn:
            try:
                if self._writer is None:
                    self._writer = self._connect()
                    self._prepare(self._writer)
                    self._reached = time.monotonic()
                yield self._writer
            except BaseException as error:
                if self._writer is not None:
                    self._writer.close()
                self._writer = None
                if isinstance(error, psycopg.errors.InsufficientPrivilege):
                    raise InputError(f"{self.name}: {_first_line(error)}") from None
                if isinstance(error, psycopg.errors.UniqueViolation):
                    raise InputError(
                        f"{self.name}: another group writes to one of this daemon's plants"
                        f" ({error.diag.message_detail}); list each plant in one group only"
                    ) from None
                if isinstance(error, _LOST):
                    self._was_cut_off = True
                    raise StoreUnavailable(_first_line(error)) from None
                raise

    def _prepare(self, writer: Connection) -> None:
        for name in ("idle_session_timeout", "idle_in_transaction_session_timeout", "tcp_user_timeout"):
            writer.execute(f"SET {name} = '{LEASE}s'")
        writer.execute("SET lock_timeout = '2s'")
        if writer.one("SHOW synchronous_commit") == "off":
            writer.execute("SET synchronous_commit = on")
        if self._term is not None:
            locked = writer.one("SELECT pg_try_advisory_lock(%s)", lock_key(self._group))
            if writer.one("SELECT term FROM terms WHERE name = %s", self._group) != self._term:
                raise Deposed
            if not locked:
                raise StoreUnavailable(
                    "the group's lock is held, perhaps still by the connection that was lost"
                )

    def _on_writer(self, work: Callable[[Connection], object]) -> None:
        """Tries again on a new connection if the old one is lost, which also tells if we are deposed."""
        with self._turn:
            if self._writer is not None:
                with suppress(StoreUnavailable), self._writing() as writer:
                    work(writer)
                    return
            with self._writing() as writer:
                work(writer)

    def lead(self, group: str) -> bool:
        with self._turn:
            self._group, self._term, key = group, None, lock_key(group)
            with self._writing() as writer:
                if time.monotonic() < self._reached + HEAD_START and self._was_cut_off:
                    return False
                in_the_way = migrate(writer, self.name)
                if not in_the_way and writer.one("SELECT pg_try_advisory_lock(%s)", key):
                    term = writer.one(_NEXT_TERM, group, FORMAT)
                    pending_on(writer, self.name)  # A newer daemon may have migrated just before the lock.
                    self._term = term
                else:
                    writer.execute(_END_SILENT_HOLDER, [key, OVERDUE])
            if in_the_way and group not in in_the_way:
                raise StoreUnavailable(
                    f"it must be migrated, and an older riskmon is active in group {quoted(in_the_way[0])}:"
                    " upgrade that group too"
                )
            return self._term is not None

    def pending_steps(self) -> list[Step]:
        try:
            with self._connect() as reader:
                return pending_on(reader, self.name)
        except psycopg.Error as error:
            raise StoreUnavailable(_first_line(error)) from None

    def confirm(self) -> None:
        self._on_writer(lambda writer: writer.execute("SELECT 1"))

    def is_led(self, group: str) -> bool:
        return bool(self.read(_HOLDER, lock_key(group)))

    def write(self, statements: Sequence[Statement]) -> None:
        def run(writer: Connection) -> None:
            if self._term is None:
                raise Deposed
            with writer.cursor() as cursor:
                cursor.execute("BEGIN")
                for sql, rows in statements:
                    if len(rows) == 1:
                        cursor.execute(sql.replace("?", "%s"), rows[0])
                    else:
                        cursor.executemany(sql.replace("?", "%s"), rows)

        with self._turn:
            self._on_writer(run)
            try:
                with self._writing() as writer:
                    writer.execute("COMMIT")
            except StoreUnavailable:  # it may have gone through, so it cannot be tried again
                self.confirm()
                raise

    def read(self, sql: str, *parameters: Any) -> list[Row]:
        while True:
            try:
                reader, fresh = self._readers.pop(), False
            except IndexError:
                reader, fresh = None, True
            try:
                reader = reader or self._connect()
                rows = reader.execute(sql.replace("?", "%s"), parameters).fetchall()
            except psycopg.DataError as error:  # a NUL in a text that was asked for
                self._readers.extend(filter(None, [reader]))
                raise InputError(_first_line(error)) from None
            except (*_LOST, psycopg.errors.UndefinedTable, psycopg.errors.InsufficientPrivilege) as error:
                if reader is not None:
                    reader.close()
                if fresh:
                    raise StoreUnavailable(_first_line(error)) from None
                self._close_readers()  # they may only be stale
            else:
                self._readers.append(reader)
                return rows

    def _close_readers(self) -> None:
        with suppress(IndexError):
            while True:
                self._readers.pop().close()

    def dump(self, tables: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, list[Row]]]:
        try:
            with self._connect() as reader, reader.transaction():
                reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                for table, columns in tables.items():
                    with reader.cursor(name=table) as cursor:
                        cursor.execute(f"SELECT {', '.join(columns)} FROM {table}")
                        while rows := cursor.fetchmany(10_000):
                            yield table, rows
        except psycopg.Error as error:
            raise StoreUnavailable(_first_line(error)) from None

    def close(self) -> None:
        with self._turn:
            if self._writer is not None:
                self._writer.close()
            self._writer = self._term = None
        self._close_readers()
