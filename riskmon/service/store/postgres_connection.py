"""A connection to PostgreSQL that gives up on a server that has stopped answering.

TCP's own timeouts miss a server whose machine is up but whose disk or process hangs, and psycopg has
no timeout for a query. Every exchange goes through its `wait`, so the limit is put there.
"""

import socket
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg

from riskmon.service.store.database import Row

LONGEST_SILENCE = 10.0


class Connection(psycopg.Connection[Row]):
    """A connection whose exchanges fail when the server stays silent."""

    _patience = 0.0

    @contextmanager
    def waiting_up_to(self, seconds: float) -> Iterator[None]:
        """Allows a longer silence, for work that is known to be slow."""
        self._patience = seconds
        try:
            yield
        finally:
            self._patience = 0.0

    def wait(self, gen: Generator[Any, Any, Any], *arguments: Any, **options: Any) -> Any:
        return super().wait(self._limited(gen), *arguments, **options)

    def _limited(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() > heard + max(LONGEST_SILENCE, self._patience):
                    # The exchange then fails as on any lost connection.
                    with suppress(OSError), socket.socket(fileno=socket.dup(self.fileno())) as channel:
                        channel.shutdown(socket.SHUT_RDWR)
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value

    def one(self, sql: str, *parameters: Any) -> Any:
        row = self.execute(sql, parameters).fetchone()
        return row and row[0]
