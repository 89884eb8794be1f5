"""How kernels are compiled."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])

# No kernel is passed as a value, so the wrapper for that is not worth its compile time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

wide = cast(Callable[[int], int], np.int64)
"""In a kernel: one type for every integer argument, so that a callee is compiled once."""
unsigned = cast(Callable[[int], int], np.uint32)
"""In a kernel: an index that is spared the test for counting from the end."""


def kernel(function: F) -> F:
    """A function that Python calls. It runs without the GIL, and is kept on disk where that can be done.

    numba's cache looks only at the function's own file, not at its callees'. The copy on disk is named
    after the function, so a digest of the kernels around it in that name retires it when one changes.
    """
    callees = [each.py_func for each in function.__globals__.values() if isinstance(each, Dispatcher)]
    folders = {Path(each.__code__.co_filename).parent for each in (function, *callees)}
    function.__qualname__ += f"_{sum(map(_digest, folders)):08x}"
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:  # no folder can take the cache
        return cast(F, numba.njit(function, nogil=True, **_OPTIONS))


def part(function: F) -> F:
    """A function that only kernels call. It cannot allocate, which spares it all reference counting."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, **options))


def inlined(function: F) -> F:
    """A function with one caller. Each level of calls compiles all below it again, and this saves one."""
    return cast(F, numba.njit(function, inline="always"))


@cache
def _digest(folder: Path) -> int:
    """Of the files in a folder that hold kernels, which are those that name this module."""
    texts = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    return zlib.crc32(b"".join(text for text in texts if __name__.encode() in text))
