"""The minimal cut sets of a diagram: counted, ranked and classed without being listed."""

import time
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

import numpy as np

from riskmon.engine.analysis import families as f
from riskmon.engine.compiler.diagram import Budget, Diagram, Floats, Ints
from riskmon.model.errors import LimitError

_WORK = 1 << 24
"""How much is done between two looks at the clock."""

_Chain = tuple[int, "_Chain"] | None


class MinimalCutSets:
    """A set is made of slots. `states` and `chances` are by slot too, the constant's included."""

    def __init__(self, diagram: Diagram, states: Ints, chances: Floats, budget: Budget) -> None:
        """Raises LimitError."""
        self._first = len(states)
        self._rows, self._family = _families(diagram, states, budget)
        self._top = int(self._family[diagram.root])
        self._costs, self._summary = self._summarise(chances)
        self._reached = np.flatnonzero(self._summary[2:, f.REACHED]) + 2

    def _summarise(self, chances: Floats) -> tuple[Floats, Floats]:
        # A source that cannot be present yet still counts, after all those that can.
        costs = -np.log(np.maximum(chances, 1e-300))
        summary = np.zeros((max(self._top, f.EMPTY_SET) + 1, 4))
        f.summarise(self._rows, self._family, self._top, costs, summary)
        return costs, summary

    def count(self) -> int:
        if (total := self._summary[self._top, f.COUNT]) < 2**53:
            return int(total)
        counts = {f.NO_SET: 0, f.EMPTY_SET: 1}
        for start in range(0, len(self._reached), 1 << 16):
            block = self._reached[start : start + (1 << 16)]
            literals, with_it, without = self._rows[block, :3].T
            inner = np.where(literals >> 1 < self._first, f.EMPTY_SET, self._family[literals])
            for row, a, b, c in np.column_stack((block, inner, with_it, without)).tolist():
                counts[row] = counts[a] * counts[b] + counts[c]
        return counts[self._top]

    def smallest_size(self) -> int | None:
        return None if self._top == f.NO_SET else int(self._summary[self._top, f.SIZE])

    def members(self) -> set[int]:
        """The slots that stand in some set."""
        slots = np.unique(self._rows[self._reached, 0]) >> 1
        return set(slots[slots < self._first].tolist())

    def singles(self) -> set[int]:
        """The slots that are a set alone."""
        found, pending = set(), [self._top]
        while pending:
            if (row := pending.pop()) > f.EMPTY_SET:
                literal, with_it, without = self._rows[row, :3].tolist()
                pending.append(without)
                if with_it == f.EMPTY_SET and literal >> 1 < self._first:
                    found.add(literal >> 1)
                elif with_it == f.EMPTY_SET:
                    pending.append(int(self._family[literal]))
        return found

    def most_probable(self, weights: Floats | None = None) -> Iterator[list[int]]:
        """Every set, best first: by the chances, or by other `weights` in their place.

        Each follows the best branches, and leaves the others on a heap.
        """
        costs, summary = (self._costs, self._summary) if weights is None else self._summarise(weights)
        best, turn = summary[:, f.COST], count(1)
        heap: list[tuple[float, int, _Chain, _Chain]] = []
        if self._top != f.NO_SET:
            heap.append((0.0, 0, (self._top, None), None))
        while heap:
            loss, _, pending, chosen = heappop(heap)
            while pending is not None:
                row, pending = pending
                if row == f.EMPTY_SET:
                    continue
                literal, with_it, without = self._rows[row, :3].tolist()
                taken: tuple[_Chain, _Chain]
                if literal >> 1 < self._first:
                    cost, taken = costs[literal >> 1], ((with_it, pending), (literal >> 1, chosen))
                else:
                    inner = int(self._family[literal])
                    cost, taken = best[inner], ((inner, (with_it, pending)), chosen)
                gap, left = best[without] - cost - best[with_it], ((without, pending), chosen)
                (pending, chosen), other = (taken, left) if gap >= 0 else (left, taken)
                if without != f.NO_SET:
                    heappush(heap, (loss + abs(gap), next(turn), other[0], other[1]))
            slots = []
            while chosen is not None:
                slot, chosen = chosen
                slots.append(slot)
            yield slots


def _families(diagram: Diagram, states: Ints, budget: Budget) -> tuple[Ints, Ints]:
    """The rows, and the row of each edge's family."""
    nodes, first = diagram.nodes, len(states)
    slots = first + len(nodes)
    truth, rank, needed = (np.zeros(size, np.int32) for size in (2 * slots, slots, 2 * slots))
    f.prepare(nodes, diagram.root, states, truth, rank, needed)
    stack = np.empty((2 * first + 2, 4), np.int32)
    open_ = 2 * np.flatnonzero(states == f.OPEN)
    deadline, size = time.thread_time() + budget.seconds, 8 * slots
    while True:
        size = min(size, budget.nodes) + 4 * first
        rows, family = np.zeros((size, 4), np.int32), needed.copy()
        buckets = np.zeros(1 << (size // 2).bit_length(), np.int32)
        memo = np.zeros((min(len(buckets), 1 << 23), 3), np.int32)
        family[: 2 * first] = truth[: 2 * first]
        family[open_] = singles = np.arange(2, 2 + len(open_))
        rows[singles, 0], rows[singles, 1], rows[0, 3] = open_, f.EMPTY_SET, 2 + len(open_)
        edge, work = 2 * first, _WORK
        while rows[0, 3] + len(stack) + 2 < size:
            if time.thread_time() > deadline:
                raise LimitError(f"they take more than {budget.seconds:g} s")
            start, edge = edge, f.minimise(nodes, truth, rank, family, rows, buckets, memo, stack, edge, work)
            if edge == len(family):
                return rows, family
            work = 2 * work if edge == start else _WORK
        if size >= budget.nodes:
            raise LimitError(f"they need more than {budget.nodes:,} nodes")
        size *= 6
