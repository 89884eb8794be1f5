"""What one curve has found out about its folded past. Times are in ticks."""

from typing import Any

from riskmon.engine import curve_kernels as k
from riskmon.engine.folding.changes import Span, changed_sources, merged
from riskmon.engine.folding.scan import Test, View, scan
from riskmon.engine.targets import Source
from riskmon.engine.ticks import next_tick, previous_tick

Known = tuple[float, float, bool]
"""A span throughout which a test is known to hold, or not to."""


class Lookback:
    """Answers a curve's questions about the past, and hands the answers on to the next curve of its target.

    Forks share it. Its entries are replaced whole, and any thread would work out the same ones.
    """

    def __init__(self, view: View) -> None:
        self.view, self.exact_from = view, k.exact_from(view.net)
        self._known: dict[Test, list[Known]] = {}
        self._segments: dict[float, tuple[float, float, bool]] = {}

    def changes(self, old: "Lookback", since: float) -> tuple[dict[Source, Span], float]:
        """What differs in the folded past, and the time from which anything else may. The two tables are
        known to be the same before `since`."""
        end = max(self.exact_from, old.exact_from)
        return ({}, since) if since >= end else (changed_sources(old.view, self.view, end), end)

    def inherit(self, old: "Lookback", since: float) -> None:
        changed, rest = self.changes(old, since)
        spans = merged([*changed.values(), (rest, float("inf"))])
        for test, known in list(old._known.items()):
            for start, end in spans:
                cut = (((a, min(b, start), holds), (max(a, end), b, holds)) for a, b, holds in known)
                known = [part for parts in cut for part in parts if part[0] < part[1]]
            self._known[test] = known
        for time, segment in old._segments.items():
            if not any(start <= segment[1] and segment[0] <= end for start, end in spans):
                self._segments[time] = segment

    def stretch(self, test: Test) -> tuple[bool, float]:
        """Whether a test holds just before `exact_from`, and since when that has been so."""
        known, time = self._known.get(test, []), self.exact_from
        holds: bool | None = None
        while time > 0:
            before = [each for each in known if each[0] < time]
            if before and time <= before[-1][1]:
                start, _, found = before[-1]
            else:
                start, found = self._last_stretch(test, before[-1][1] if before else 0.0, time, holds)
            if holds is not None and found != holds:
                break
            time, holds = start, found
        ended = [(previous_tick(time), time, not holds)] if time else []
        self._known[test] = [*ended, (time, self.exact_from, bool(holds))]
        return bool(holds), time

    def _last_stretch(self, test: Test, start: float, end: float, wanted: bool | None) -> tuple[float, bool]:
        """The last one in a span. If it is not the `wanted` kind, its start is of no interest."""
        for left, right, runs in scan(self.view, test, start, end, backwards=True):
            holds = len(runs) % 2 == 1
            if wanted is not None and holds != wanted:
                return (right, wanted) if right < end else (left, holds)
            if len(runs) and runs[-1] > left:
                return float(runs[-1]), holds
            wanted = holds
        return start, bool(wanted)

    def segment_at(self, time: float) -> tuple[float, float, bool]:
        if (segment := self._segments.get(time)) is None:
            segment = k.segment_at(self.view.opened(time, next_tick(time)).net, time)
            self._segments = {time: segment}
        return segment

    def stored(self) -> list[Any]:
        return [[*test, list(map(list, known))] for test, known in list(self._known.items())]

    def restore(self, stored: list[Any]) -> None:
        self._known = {Test(kind, level): [(a, b, c) for a, b, c in known] for kind, level, known in stored}
