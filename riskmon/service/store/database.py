"""What the store asks of a database. The tables are the same in both, and are in `migrations`.

One thread writes, through `write`. Any thread reads. SQL is written with `?` for its parameters.
Every insert names its columns, so that a later step can add one.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from riskmon.service.store.migrations import Step

Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Row]]
"""SQL, and the parameters of each time that it is run."""


def insert(table: str, columns: str) -> str:
    """SQL that adds a row. The columns are separated by commas."""
    return f"INSERT INTO {table} ({columns}) VALUES ({', '.join('?' for _ in columns.split(','))})"


def upsert(table: str, key: str, column: str) -> str:
    """SQL that sets one column of the row with a key, and adds the row if there is none."""
    return (
        f"{insert(table, f'{key}, {column}')} ON CONFLICT ({key}) DO UPDATE SET {column} = excluded.{column}"
    )


class StoreUnavailable(Exception):
    """The disk is full or the database is away. It may pass."""


class Deposed(Exception):
    """Another daemon of the group has taken over."""


class Database(Protocol):
    """A store on SQLite or on PostgreSQL."""

    name: str
    """For messages: it holds no password."""

    def lead(self, group: str) -> bool:
        """Become the one writer for a group, if no other daemon is. An older store is migrated first."""

    def pending_steps(self) -> list["Step"]:
        """The migrations that the store still needs. Raises InputError if a newer release has written it."""

    def confirm(self) -> None:
        """Raises StoreUnavailable or Deposed unless this daemon is still that writer."""

    def is_led(self, group: str) -> bool:
        """Whether another group has an active daemon."""

    def write(self, statements: Sequence[Statement]) -> None:
        """All or nothing, and durable once it returns. After StoreUnavailable it may be either."""

    def read(self, sql: str, *parameters: Any) -> list[Row]: ...

    def dump(self, tables: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, list[Row]]]:
        """Those columns of all their rows, as of one moment, some at a time."""

    def close(self) -> None: ...
