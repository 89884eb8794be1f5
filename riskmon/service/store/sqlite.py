"""The store in one SQLite file, which one daemon at a time may run on."""

import os
import sqlite3
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import structlog

from riskmon.model.errors import InputError
from riskmon.service.store.database import Row, Statement, StoreUnavailable
from riskmon.service.store.migrations import STEPS, Step, pending_steps, refuse_newer

FILE_NAME = "riskmon.db"
APPLICATION_ID = 0x524B4D4E  # "RKMN"

log = structlog.get_logger()


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise StoreUnavailable(str(error)) from None
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:  # its kinds are faults of ours
            raise
        raise InputError(f"the store is damaged ({error}); restore a backup") from None


class SqliteDatabase:
    """The store's file, with one connection that writes and some that read."""

    def __init__(self, path: Path, *, writing: bool, steps: Sequence[Step] = STEPS) -> None:
        """A new store is built with `steps`; an older one waits for `lead`. Raises InputError."""
        self.name, self._path = str(path), path
        self._readers: deque[sqlite3.Connection] = deque()
        self._writing_thread: threading.Thread | None = None
        self._held: list[sqlite3.Connection] = []
        try:
            if not writing and not path.is_file():
                raise InputError(f"there is no store at {path}; name the daemon's folder with --data")
            self._check_header()
            if writing:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._lock()
                self._open_writer(steps)
            else:
                self.pending_steps()
        except (OSError, sqlite3.Error, StoreUnavailable) as error:
            self.close()
            raise InputError(f"cannot open the store {path}: {getattr(error, 'strerror', error)}") from None
        except InputError:
            self.close()
            raise

    def _check_header(self) -> None:
        """From the bytes, since even opening the file with SQLite may write beside it."""
        if self._path.is_file() and self._path.stat().st_size:
            with self._path.open("rb") as file:
                header = file.read(100)
            if not header.startswith(b"SQLite format 3") or int.from_bytes(header[68:72]) != APPLICATION_ID:
                raise InputError(f"{self._path} is not a riskmon store; it was left untouched")
            refuse_newer(int.from_bytes(header[60:64]), self.name)

    def _lock(self) -> None:
        # An exclusive transaction on a side file is a lock that works everywhere and dies with the process.
        self._held.append(lock := sqlite3.connect(f"{self._path}.lock", timeout=0.5, check_same_thread=False))
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"another riskmon is running on the store {self._path}; give this one its own --data"
            ) from None

    def _open_writer(self, steps: Sequence[Step]) -> None:
        self._writer = writer = sqlite3.connect(
            self._path, timeout=2.0, isolation_level=None, check_same_thread=False
        )
        self._held.append(writer)
        self._file = self._path.stat()
        found = writer.execute("PRAGMA user_version").fetchone()[0]
        with _translated():
            pending_steps(found, lambda sql: writer.execute(sql).fetchall(), self.name)
        if not found:  # This comes before WAL is on, so that the marks reach the file's own header.
            tables = [statement for step in steps for statement in step.statements("sqlite")]
            self.write([*tables, (f"PRAGMA application_id = {APPLICATION_ID}", [()])])
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "fullfsync = ON",
            "journal_size_limit = 16000000",
        ):
            writer.execute(f"PRAGMA {pragma}")

    def lead(self, group: str) -> bool:
        steps = self.pending_steps()
        for step in steps:
            log.info("migrating the store", store=self.name, step=step.name)
            self.write(step.statements("sqlite"))
        if steps:
            with _translated():  # The format must reach the header, by which an older release refuses it.
                self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return True

    def pending_steps(self) -> list[Step]:
        return pending_steps(self.read("PRAGMA user_version")[0][0], self.read, self.name)

    def confirm(self) -> None:
        # Writes to a deleted file succeed, and are gone at the next start.
        with suppress(OSError):
            if os.path.samestat(self._path.stat(), self._file):
                return
        raise StoreUnavailable(f"{self._path} has been deleted, moved or replaced")

    def is_led(self, group: str) -> bool:
        return False

    def write(self, statements: Sequence[Statement]) -> None:
        self.confirm()
        self._writing_thread = threading.current_thread()
        with _translated():
            if self._writer.in_transaction:
                self._writer.execute("ROLLBACK")
            self._writer.execute("BEGIN IMMEDIATE")
            for sql, rows in statements:
                if len(rows) == 1:
                    self._writer.execute(sql, rows[0])
                else:
                    self._writer.executemany(sql, rows)
            self._writer.execute("COMMIT")

    def _connect_reader(self) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self._path.resolve().as_uri()}?mode=ro", timeout=5.0, uri=True, check_same_thread=False
        )

    def read(self, sql: str, *parameters: Any) -> list[Row]:
        with _translated():
            # Each commit empties every other connection's page cache.
            if threading.current_thread() is self._writing_thread and not self._writer.in_transaction:
                return self._writer.execute(sql, parameters).fetchall()
            try:
                reader = self._readers.pop()
            except IndexError:
                reader = self._connect_reader()
            rows = reader.execute(sql, parameters).fetchall()
            self._readers.append(reader)
            return rows

    def dump(self, tables: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, list[Row]]]:
        with _translated(), closing(self._connect_reader()) as reader:
            reader.execute("BEGIN")
            for table, columns in tables.items():
                cursor = reader.execute(f"SELECT {', '.join(columns)} FROM {table}")
                while rows := cursor.fetchmany(10_000):
                    yield table, rows

    def close(self) -> None:
        for connection in [*self._readers, *reversed(self._held)]:
            connection.close()
        self._readers.clear()
