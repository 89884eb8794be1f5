"""The two clocks that the worker reads. It is handed them, so that a test can turn them."""

import time
from typing import Protocol


class Clock(Protocol):
    """A pair of clocks, both in seconds."""

    def wall(self) -> float:
        """The POSIX time, which may be stepped."""

    def steady(self) -> float:
        """A time that only ever runs on, from an arbitrary start."""


class SystemClock:
    """The machine's clocks."""

    def wall(self) -> float:
        return time.time()

    def steady(self) -> float:
        return time.monotonic()
