"""A consistent copy of a running store, as a SQLite store. It appears whole or not at all.

The copy has the format of its original, so that the release that wrote the one can open the other.
"""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from riskmon.model.errors import InputError
from riskmon.service.store.database import Database, Row, StoreUnavailable, insert
from riskmon.service.store.journal import GAP
from riskmon.service.store.migrations import STEPS
from riskmon.service.store.sqlite import FILE_NAME, SqliteDatabase

# Receipts speak of messages that were under way, and would be matched against other ones later.
# The copy records its own migrations.
_NOT_COPIED = ("receipts", "migrations")
_MARK_GAP = (
    "REPLACE INTO state (scope, key, value)"
    f" SELECT scope, '{GAP}', json_quote(?) FROM state WHERE key = 'origin'"
)


def _columns(copy: Database) -> dict[str, list[str]]:
    tables = [name for (name,) in copy.read("SELECT name FROM sqlite_master WHERE type = 'table'")]
    return {
        table: [name for (name,) in copy.read("SELECT name FROM pragma_table_info(?)", table)]
        for table in tables
        if table not in _NOT_COPIED
    }


def _write(copy: Database, sql: str, rows: list[Row]) -> None:
    try:
        copy.write([(sql, rows)])
    except StoreUnavailable as error:
        raise OSError(0, str(error)) from None


def back_up(database: Database, target: Path) -> None:
    """Raises InputError, or StoreUnavailable if the store cannot be read."""
    pending = database.pending_steps()
    steps = [step for step in STEPS if step not in pending]
    if not steps:
        raise InputError(f"there is no store at {database.name}")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".riskmon-") as folder:
            partial = Path(folder, FILE_NAME)
            with closing(SqliteDatabase(partial, writing=True, steps=steps)) as copy:
                columns = _columns(copy)
                for table, rows in database.dump(columns):
                    _write(copy, insert(table, ", ".join(columns[table])), rows)
                if database.pending_steps() != pending:
                    raise StoreUnavailable("it was migrated during the backup; try again")
                _write(copy, _MARK_GAP, [("the store was restored from a backup",)])
            with closing(sqlite3.connect(partial)) as finished:
                finished.execute("PRAGMA journal_mode = DELETE")  # readable where nothing can be written
            partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', error)}") from None


@contextmanager
def in_current_format(database: Database) -> Iterator[Database]:
    """The store itself or, if it is an older one, a migrated copy. A reader must not migrate the store."""
    if not database.pending_steps():
        yield database
        return
    with tempfile.TemporaryDirectory(prefix="riskmon-") as folder:
        back_up(database, file := Path(folder, FILE_NAME))
        with closing(SqliteDatabase(file, writing=True)) as copy:
            for step in copy.pending_steps():
                copy.write(step.statements("sqlite"))
            yield copy
