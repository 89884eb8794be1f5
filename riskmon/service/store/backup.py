"""A consistent copy of a running store, as a SQLite store. It appears whole or not at all."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from riskmon.model.errors import InputError
from riskmon.service.store.database import TABLES, Database, StoreUnavailable
from riskmon.service.store.sqlite import FILE_NAME, SqliteDatabase


def back_up(database: Database, target: Path) -> None:
    """Raises InputError, or StoreUnavailable if the store cannot be read."""
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".riskmon-") as folder:
            partial = Path(folder, FILE_NAME)
            with closing(SqliteDatabase(partial, writing=True)) as copy:
                for table, rows in database.dump([sql.split()[2] for sql in TABLES if " TABLE " in sql]):
                    try:
                        copy.write([(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)])
                    except StoreUnavailable as error:
                        raise OSError(0, str(error)) from None
            with closing(sqlite3.connect(partial)) as finished:
                finished.execute(
                    "PRAGMA journal_mode = DELETE"
                )  # so that it can be read where nothing can be written
            partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', error)}") from None
