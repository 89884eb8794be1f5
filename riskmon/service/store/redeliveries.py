"""Recognises an MQTT message that was dealt with, but whose acknowledgement was lost, when it comes again.

The broker resends it flagged as a duplicate, with the same packet id. So a commit also holds a receipt of
its messages. A message that changed nothing gets one too: read again after later ones, it might. Its receipt
waits for the next commit, since until then reading it again does no harm. Packet ids get reused, so
receipts are dropped as soon as their acknowledgements have surely arrived.
"""

import zlib
from collections import Counter, deque
from itertools import takewhile

import orjson

from riskmon.service.store.database import Database, Statement

MOST_RECEIPTS = 30_000
"""Under half the packet ids that there are."""


def receipt_of(packet_id: int, topic: str, payload: bytes) -> int:
    return packet_id << 32 | zlib.crc32(payload, zlib.crc32(topic.encode()))


class Receipts:
    """The receipts of the messages that a broker may still send again, oldest first."""

    def __init__(self, database: Database, scope: str) -> None:
        self._scope = scope
        rows = database.read("SELECT number, receipts FROM receipts WHERE scope = ? ORDER BY number", scope)
        self._batches: deque[tuple[int, list[int]]] = deque()
        self._known: Counter[int] = Counter()
        self._count = self._deleted = self._last_stored = 0
        self.next_number = rows[0][0] if rows else 1
        for self.next_number, receipts in rows:
            self.add(orjson.loads(receipts), is_stored=True)

    def __contains__(self, receipt: int) -> bool:
        return receipt in self._known

    def __len__(self) -> int:
        return self._count

    def unstored(self) -> list[int]:
        """The receipts that the next commit must hold."""
        batches = takewhile(lambda batch: batch[0] > self._last_stored, reversed(self._batches))
        return [receipt for _, receipts in batches for receipt in receipts]

    def add(self, receipts: list[int], *, is_stored: bool) -> None:
        """`is_stored`: they have been committed, and all that were `unstored` with them."""
        if is_stored:
            self._last_stored = self.next_number
        self._batches.append((self.next_number, receipts))
        self._known.update(receipts)
        self._count += len(receipts)
        self.next_number += 1
        while self._count > MOST_RECEIPTS and len(self._batches) > 1:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        for receipt in self._batches.popleft()[1]:
            self._count -= 1
            if (left := self._known.pop(receipt) - 1) > 0:
                self._known[receipt] = left

    def mark(self) -> int:
        """Names the receipts that there are now."""
        return self.next_number

    def expire(self, mark: int) -> None:
        """The broker has answered something that was sent after the acknowledgements of a mark."""
        while self._batches and self._batches[0][0] < mark:
            self._drop_oldest()

    def deletion(self) -> list[Statement]:
        first = self._batches[0][0] if self._batches else self.next_number
        rows, self._deleted = [(self._scope, first)] if first > self._deleted else [], first
        return [("DELETE FROM receipts WHERE scope = ? AND number < ?", rows)]
