"""What has been read off a large diagram while its curve stands still.

A pass over a million nodes takes milliseconds. Between two events a curve of constants gives the same
answers, so a refresh, a request and the baseline need no pass of their own. Forks share a curve, so several
threads may use this at once: each entry is replaced whole, and never changed.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from riskmon.engine import curve_kernels as k

LARGE = 2000
"""On a diagram of fewer nodes, a pass costs no more than looking its answer up."""

T = TypeVar("T")


class Stills:
    """One curve's last answer to each question, with the constant segment in which it holds."""

    def __init__(self, net: k.KernelInput) -> None:
        self._net = net
        self._answers: dict[Hashable, tuple[float, float, Any]] = {}
        self._possible: tuple[float, float] | None = None
        """The start of a stretch in which the probability is above 0, and a time up to which it lasts."""

    def inherit(self, old: "Stills", since: float) -> None:
        """`old` is of a curve that is the same as this one before `since`."""
        if (possible := old._possible) is not None and possible[0] < since:
            self._possible = possible[0], min(possible[1], since)

    def at(self, question: Hashable, time: float, answer: Callable[[], T]) -> T:
        """`answer` must hang on nothing but the sources' values at that time. Do not change what it gives."""
        known = self._answers.get(question)
        if known is None or not known[0] <= time < known[1]:
            start, end, varies = k.segment_at(self._net, time)
            known = start, end, answer()
            if not varies:
                self._answers[question] = known
        found: T = known[2]
        return found

    def possible_since(self, time: float, search: Callable[[], float | None]) -> float | None:
        """When the stretch began that holds at a time whose probability is above 0. `search` finds that."""
        start, end, varies = k.segment_at(self._net, time)
        if varies:
            return search()
        known = self._possible
        since = known[0] if known is not None and known[0] <= start <= known[1] else search()
        if since is not None:
            self._possible = since, end
        return since
