"""Requests that wait for a plant's figures, without holding the worker up."""

from collections.abc import Callable
from typing import NamedTuple


class Waiter(NamedTuple):
    """One such request."""

    is_ready: Callable[[], bool]
    deadline: float
    """When it is answered all the same, by the steady clock."""
    answer: Callable[[], None]
    prepare: Callable[[], None] = lambda: None
    """Called first. The answer comes once its outputs are delivered."""


class Waiters:
    """The requests that are waiting, which the worker looks at after each step."""

    def __init__(self) -> None:
        self._waiting: list[Waiter] = []

    def add(self, waiter: Waiter) -> None:
        self._waiting.append(waiter)

    @property
    def due(self) -> float:
        return min((waiter.deadline for waiter in self._waiting), default=float("inf"))

    def take_ready(self, now: float) -> list[Waiter]:
        waiting, self._waiting = self._waiting, []
        ready: list[Waiter] = []
        for waiter in waiting:
            (ready if now >= waiter.deadline or waiter.is_ready() else self._waiting).append(waiter)
        return ready
