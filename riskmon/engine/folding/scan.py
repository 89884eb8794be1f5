"""Where a test on a curve holds, over a past in which some rows are folded. Times are in ticks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine import effort
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import START
from riskmon.engine.folding import blocks
from riskmon.engine.folding.archive import Archive
from riskmon.engine.program import Program, Table
from riskmon.engine.runs import chained
from riskmon.engine.ticks import next_tick
from riskmon.model.errors import LimitError

MOST_OPENED = 500_000
"""About how many rows may be in memory at once for one look at the past."""

_ALL = 2**62


class Test(NamedTuple):
    """One of the tests of `curve_kernels.crossings`, with its level."""

    kind: int
    level: float


class View(NamedTuple):
    """A program on a table that may hold folded rows."""

    program: Program
    table: Table
    archive: Archive

    @property
    def net(self) -> k.KernelInput:
        diagram = self.program.diagram
        return self.program.wiring.net(self.table, diagram.nodes, diagram.root)

    def met(self, start: float, end: float) -> dict[int, list[int]]:
        """For each source, the folded rows that the curve needs on [start, end)."""
        table, delays, met = self.table, self.program.wiring.delays_of, {}
        holders = table.first.searchsorted(np.flatnonzero(blocks.is_folded(table.pieces)), "right") - 1
        for source in dict.fromkeys(holders.tolist()):
            since, until = start - max(delays[source]), end - min(delays[source])
            if places := blocks.folded_within(table.source(source), since, until):
                met[source] = places
        return met

    def opened_once(self, met: dict[int, list[int]]) -> "View":
        table = self.table
        for source, places in met.items():
            table = table.replacing(source, blocks.opened_once(table.source(source), places, self.archive))
        return self._replace(table=table)

    def opened(self, start: float, end: float) -> "View":
        """The same, exact on [start, end). Raises LimitError."""
        most = len(self.table.pieces) + MOST_OPENED
        while met := self.met(start, end):
            if len(self.table.pieces) + blocks.MOST_ROWS // 2 * sum(map(len, met.values())) > most:
                raise LimitError(f"that period holds over {MOST_OPENED:,} changes; ask for a shorter one")
            self = self.opened_once(met)
        return self

    def edges(self, met: dict[int, list[int]], start: float, end: float) -> list[float]:
        """The times inside a span at which a read enters or leaves one of these folded rows."""
        edges: set[float] = set()
        for source, places in met.items():
            starts, delays = self.table.source(source)[:, START], self.program.wiring.delays_of[source]
            times = starts[[*places, places[-1] + 1]].tolist()
            edges.update(time + delay for time in times for delay in {min(delays), max(delays)})
        return sorted(time for time in edges if start < time < end)


def scan(
    view: View, test: Test, start: float, end: float, backwards: bool = False
) -> Iterator[tuple[float, float, Floats]]:
    """Stretches that make up [start, end), each with the times at which the test starts, stops, starts… to
    hold in it. No block is opened where its bounds settle the test."""
    stack = [(start, end, view)] if start < end else []
    while stack:
        left, right, view = stack.pop()
        effort.check()
        if not (met := view.met(left, right)):
            yield left, right, k.crossings(view.net, left, right, *test, _ALL, k.FORWARDS)
        elif next_tick(left) < right and (verdict := k.verdict(view.net, left, right, *test)) >= 0:
            yield left, right, np.array([left] * verdict, np.float64)
        elif len(edges := view.edges(met, left, right)) > 2 * len(met):
            middle = edges[len(edges) // 2]
            halves = [(left, middle, view), (middle, right, view)]
            stack += halves if backwards else halves[::-1]
        else:
            stack.append((left, right, view.opened_once(met)))


def crossings(view: View, test: Test, start: float, end: float) -> Floats:
    runs = np.empty(0)
    for left, _, more in scan(view, test, start, end):
        runs = chained(runs, left, more)
    return runs
