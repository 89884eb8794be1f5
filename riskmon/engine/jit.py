"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

wide = cast(Callable[[int], int], np.int64)
"""In a kernel: one type for every integer argument, so that a callee is compiled once."""
unsigned = cast(Callable[[int], int], np.uint32)
"""In a kernel: an index that is spared the test for counting from the end."""


def kernel(function: F) -> F:
    """Machine code that runs without the GIL, kept on disk where there is somewhere to write it."""
    # No kernel is passed as a value, so the wrapper for that is not worth its compile time.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder can take the cache
        return cast(F, numba.njit(function, **options))
