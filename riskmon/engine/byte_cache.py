"""A cache that is bounded by the bytes that it holds, since its entries differ a millionfold in size."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

V = TypeVar("V")


class ByteCache(Generic[V]):
    """Keeps the values used last. Any thread may use it."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self.bytes = most_bytes, 0
        self._entries: OrderedDict[Hashable, tuple[V, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> V | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def made(self, key: Hashable, make: Callable[[], V], size: Callable[[V], int]) -> V:
        """The value that it holds, or else a new one."""
        if (value := self.get(key)) is None:
            value = make()
            self.put(key, value, size(value))
        return value

    def put(self, key: Hashable, value: V, size: int) -> V:
        """The newest entry stays even if it is over the limit by itself, as it is about to be used."""
        with self._lock:
            replaced = self._entries.pop(key, None)
            self._entries[key] = value, size
            self.bytes += size - (replaced[1] if replaced else 0)
            while self.bytes > self.most_bytes and len(self._entries) > 1:
                self.bytes -= self._entries.popitem(last=False)[1][1]
        return value
