"""A way for a caller that must not wait to give up on a computation, and do it elsewhere.

Inside `limited`, the engine raises TooSlow at the next point where it can stop with nothing left half done:
before a compilation, a curve or a trial of actions. Outside it, these checks do nothing.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class TooSlow(Exception):
    """The computation would take longer than its caller allows."""


class _Limit(threading.local):
    is_spent: Callable[[], bool] | None = None


_limit = _Limit()


@contextmanager
def limited(seconds: float, timer: Callable[[], float]) -> Iterator[None]:
    """Allow this thread so much time, by a timer of the caller's choice."""
    deadline, outer = timer() + seconds, _limit.is_spent
    _limit.is_spent = lambda: timer() > deadline
    try:
        yield
    finally:
        _limit.is_spent = outer


def check() -> None:
    """Call between two steps of work that may have many."""
    if (is_spent := _limit.is_spent) is not None and is_spent():
        raise TooSlow


def check_unlimited() -> None:
    """Call before work that cannot be stopped, and whose length is not known."""
    if _limit.is_spent is not None:
        raise TooSlow
