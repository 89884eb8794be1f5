"""Costly diagrams, kept on disk between runs.

A file is a SHA-256 digest of its key and its content, then the content: little-endian 32-bit numbers
(root, lower edge, and three for each node). Nothing in it is executed, and every edge is checked
before a kernel follows it. A file that is missing, damaged or unwritable only costs a compilation.
"""

import hashlib
import os
import re
import sys
import tempfile
from array import array
from contextlib import suppress
from pathlib import Path

import numpy as np

from riskmon.engine.compiler.diagram import Diagram
from riskmon.engine.compiler.formula import Formula

MOST_BYTES = 1 << 30
"""Past this, the files least recently used are deleted."""

_VERSION = 2
"""Raise it when the files' layout or the meaning of a diagram changes."""
_DIGEST = hashlib.sha256().digest_size
_OURS = re.compile(r"[0-9a-f]{64}\.diagram.*")


def folder() -> Path:
    if chosen := os.environ.get("RISKMON_CACHE"):
        return Path(chosen).expanduser()
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(base, "riskmon")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "riskmon"


def key_of(formula: Formula, *settings: float) -> str:
    numbers = array("q")
    for op, number, inputs in formula.gates:
        numbers.extend((op, number, len(inputs), *inputs))
    head = repr((_VERSION, formula.leaves, formula.root, formula.groups, settings))
    return hashlib.sha256(head.encode() + numbers.tobytes()).hexdigest()


def _digest(key: str, content: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()


def load(key: str, variable_count: int) -> Diagram | None:
    try:
        path = folder() / f"{key}.diagram"
        if not path.is_file() or path.stat().st_size > MOST_BYTES:
            return None
        data = memoryview(path.read_bytes())
    except (OSError, RuntimeError):  # the latter: no home folder
        return None
    if (
        len(data) < _DIGEST
        or (len(data) - _DIGEST) % 12 != 8
        or data[:_DIGEST] != _digest(key, data[_DIGEST:])
    ):
        return None
    numbers = np.frombuffer(data[_DIGEST:], "<i4").astype(np.int32, copy=False)
    nodes, first = numbers[2:].reshape(-1, 3), 1 + variable_count
    ends = 2 * np.arange(first, first + len(nodes) + 1, dtype=np.int32)
    if numbers.min() < 0 or numbers[:2].max() >= ends[-1] or (nodes >= ends[:-1, None]).any():
        return None
    with suppress(OSError):
        path.touch()
    return Diagram(variable_count, nodes, int(numbers[0]), int(numbers[1]))


def store(key: str, diagram: Diagram) -> None:
    if diagram.nodes.nbytes >= MOST_BYTES:
        return
    numbers = np.concatenate(([diagram.root, diagram.lower], diagram.nodes.ravel()), dtype="<i4")
    with suppress(OSError, RuntimeError):
        home = folder()
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        _make_room(home, MOST_BYTES - numbers.nbytes - _DIGEST)
        handle, draft = tempfile.mkstemp(prefix=f"{key}.diagram.", dir=home)
        try:
            with os.fdopen(handle, "wb") as file:
                file.writelines((_digest(key, numbers.data), numbers.data))
            Path(draft).replace(home / f"{key}.diagram")
        finally:
            Path(draft).unlink(missing_ok=True)


def _make_room(home: Path, allowed: int) -> None:
    """Only our own files are touched: the folder may be one that the user keeps other things in."""
    files = []
    for path in home.iterdir():
        with suppress(OSError):  # another process may be doing the same
            if _OURS.fullmatch(path.name):
                status = path.stat()
                files.append((status.st_mtime, status.st_size, path))
    for _, size, path in sorted(files, reverse=True):
        if (allowed := allowed - size) < 0:
            path.unlink(missing_ok=True)
