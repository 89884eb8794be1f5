"""Records that never change, each under the digest of its content. Whoever has a store gives them a home."""

import hashlib
import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from riskmon.engine.byte_cache import ByteCache
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import COLUMNS
from riskmon.model.errors import LimitError

KEY_DIGITS = 24
CACHE_BYTES = 16 << 20
"""For the records of all plants together."""

Record = tuple[Any, Floats]
"""Plain data, and rows of pieces."""

_NO_ROWS = np.empty((0, COLUMNS))
_BYTES_OF_A_CHARACTER = 6
"""Roughly what JSON takes once it has been parsed."""
_cache: ByteCache[Record] = ByteCache(CACHE_BYTES)


class LostRecord(LimitError):
    """A record is missing from the store, or damaged. The journal can still rebuild the plant."""


def _key_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:KEY_DIGITS]


class Archive:
    """One plant's records. Its forks share it, on any thread."""

    def __init__(self, read: Callable[[str], str | None] = lambda key: None) -> None:
        """`read` gives a record that has been `saved`."""
        self._read = read
        self.unsaved: dict[str, str] = {}
        self.is_damaged = False

    def put(self, data: Any, rows: Floats = _NO_ROWS) -> str:
        # The standard library's JSON keeps infinities. Columns compress far better than rows.
        content = json.dumps(data, separators=(",", ":")).encode() + b"\n" + rows.T.astype("<f8").tobytes()
        key = _key_of(content)
        self.unsaved[key] = b64encode(zlib.compress(content, 1)).decode()
        return key

    def saved(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.unsaved.pop(key, None)

    def check(self) -> None:
        """Raises LostRecord if one has ever been missed."""
        if self.is_damaged:
            raise LostRecord("a checkpoint is missing from the store, or damaged")

    def get(self, key: str) -> Record:
        """Do not change what it gives. Raises LostRecord, and whatever `read` does."""
        if (record := _cache.get(key)) is not None:
            return record
        text = self.unsaved.get(key) or self._read(key)
        try:
            content = zlib.decompress(b64decode(text or ""))
        except (zlib.error, ValueError):
            content = b""
        if _key_of(content) != key:
            self.is_damaged = True
            self.check()
        data, _, numbers = content.partition(b"\n")
        rows = np.frombuffer(numbers, "<f8").reshape(COLUMNS, -1).T.astype(np.float64, order="C")
        return _cache.put(key, (json.loads(data), rows), _BYTES_OF_A_CHARACTER * len(data) + len(numbers))
