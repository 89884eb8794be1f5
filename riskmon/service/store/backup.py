"""A consistent copy of a running store, as a SQLite store. It appears whole or not at all."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from riskmon.model.errors import InputError
from riskmon.service.store.database import TABLES, Database, Row, StoreUnavailable
from riskmon.service.store.journal import GAP
from riskmon.service.store.sqlite import FILE_NAME, SqliteDatabase

# Receipts speak of messages that were under way, and would be matched against other ones later.
_COPIED = [name for sql in TABLES if " TABLE " in sql and (name := sql.split()[2]) != "receipts"]
_MARK_GAP = f"REPLACE INTO state SELECT scope, '{GAP}', json_quote(?) FROM state WHERE key = 'origin'"


def _write(copy: Database, sql: str, rows: list[Row]) -> None:
    try:
        copy.write([(sql, rows)])
    except StoreUnavailable as error:
        raise OSError(0, str(error)) from None


def back_up(database: Database, target: Path) -> None:
    """Raises InputError, or StoreUnavailable if the store cannot be read."""
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".riskmon-") as folder:
            partial = Path(folder, FILE_NAME)
            with closing(SqliteDatabase(partial, writing=True)) as copy:
                for table, rows in database.dump(_COPIED):
                    _write(copy, f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
                _write(copy, _MARK_GAP, [("the store was restored from a backup",)])
            with closing(sqlite3.connect(partial)) as finished:
                finished.execute("PRAGMA journal_mode = DELETE")  # readable where nothing can be written
            partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', error)}") from None
