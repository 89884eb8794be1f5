"""The clocks that the worker reads. It is handed them, so that a test can turn them."""

import time
from typing import Protocol


class Clock(Protocol):
    """Three clocks, all in seconds."""

    def wall(self) -> float:
        """The POSIX time, which may be stepped."""

    def steady(self) -> float:
        """A time that only ever runs on, from an arbitrary start."""

    def spent(self) -> float:
        """The processor time of the calling thread, which a busy machine does not stretch."""


class SystemClock:
    """The machine's clocks."""

    def wall(self) -> float:
        return time.time()

    def steady(self) -> float:
        return time.monotonic()

    def spent(self) -> float:
        return time.thread_time()
