"""From settings to a database."""

from pathlib import Path

from riskmon.model.errors import InputError
from riskmon.service.settings import Settings
from riskmon.service.store.database import Database
from riskmon.service.store.sqlite import FILE_NAME, SqliteDatabase


def open_database(settings: Settings, *, writing: bool) -> Database:
    """Raises InputError."""
    url = (
        settings.store.get_secret_value() if settings.store else f"sqlite:///{Path(settings.data, FILE_NAME)}"
    )
    if url.startswith("sqlite:///"):
        return SqliteDatabase(Path(url.removeprefix("sqlite:///")), writing=writing)
    try:
        from riskmon.service.store.postgres import PostgresDatabase
    except ImportError:
        raise InputError("PostgreSQL needs the postgres extra: pip install 'riskmon[postgres]'") from None
    return PostgresDatabase(url)
