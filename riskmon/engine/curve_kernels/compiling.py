"""How this package's functions become machine code."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np

from riskmon.engine import jit
from riskmon.engine.jit import F

wide = cast(Callable[[int], int], np.int64)
"""Keeps a callee from being compiled once more for a literal argument."""
unsigned = cast(Callable[[int], int], np.uint32)
"""An index that is spared the test for counting from the end."""

_DIGEST = zlib.crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: F) -> F:
    """A function that Python calls.

    numba's cache looks only at the function's own file, not at its callees'. The copy on disk is named
    after the function, so a digest of the whole package in that name retires it when any file changes.
    """
    function.__qualname__ += f"_{_DIGEST:08x}"
    return jit.kernel(function)


def inlined(function: F) -> F:
    """A function with one caller. Each level of calls compiles all below it again, and this saves one."""
    return cast(F, numba.njit(function, inline="always"))


def part(function: F) -> F:
    """A function that only kernels call. It cannot allocate, which spares it all reference counting."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, error_model="numpy", **options))
