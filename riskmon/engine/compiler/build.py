"""One attempt at a formula's decision diagram, in one order, which can be paused and taken up again."""

from collections.abc import Sequence

import numpy as np

from riskmon.engine.compiler.diagram import Diagram, Ints
from riskmon.engine.compiler.formula import Formula
from riskmon.engine.compiler.steps import levels_of, steps_of
from riskmon.engine.compiler.table import BOTTOM, COUNT, DEPTH, STEP, WORK, link, run_steps, sweep

_SWEPT_FROM = 1 << 19
"""Under this many rows it is cheaper to grow a full table than to sweep it."""
_LARGEST_MEMO = 1 << 21
_FRAME_EDGES = [0, 1, 2, 5, 6, 7, 8]


class Build:
    def __init__(self, formula: Formula, order: Sequence[int], *, conjunctions: bool = False) -> None:
        self.order, self.first = order, formula.leaves + 1
        levels = levels_of(order)
        self.steps, self.root = steps_of(formula, levels, conjunctions=conjunctions)
        self.edges = np.arange(0, 2 * (self.first + len(self.steps)), 2, dtype=np.int32)
        """The table's edge for the constant, each leaf, and each step that is done."""
        self.state = np.array([self.first, 0, 0, 0], np.int64)
        self._stack = np.zeros((self.first + 1, 9), np.int32)
        self.rows = np.zeros((self.first, 4), np.int32)
        self.rows[:, 0], self.rows[1:, 2], self.rows[0, 0] = levels, 1, BOTTOM
        self.resize(2 * self.first)

    @property
    def step(self) -> int:
        return int(self.state[STEP])

    @property
    def work(self) -> int:
        return int(self.state[WORK])

    @property
    def count(self) -> int:
        return int(self.state[COUNT])

    @property
    def done(self) -> bool:
        return self.step == len(self.steps)

    def advance(self, work: int, nodes: int) -> bool:
        """Go on until done, or until `work` more is spent. False if that takes more than `nodes` new rows."""
        until, limit = self.work + work, 2 * self.first + nodes
        if not self.work:
            self.resize(min(limit, 2 * self.first + 8 * len(self.steps)))
        while True:
            run_steps(
                self.steps, self.edges, self.rows, self.buckets, self._memo, self._stack, self.state, until
            )
            if self.done or self.work >= until:
                return True
            size = len(self.rows)
            self._drop_indexes()
            if size >= min(limit, _SWEPT_FROM):
                self._sweep()
            if self.count + self.first >= 0.8 * limit:  # sweeps would come too often to be of use
                self.resize(size)
                return False
            self.resize(min(limit, max(size, (3 if size >= _SWEPT_FROM else 4) * (self.count + self.first))))

    def _sweep(self) -> None:
        """Drop the rows that neither a later step nor the step under way needs."""
        read = np.append(self.steps[self.step :].ravel(), self.root) >> 1
        live = np.unique(read[read < self.first + self.step])
        depth = int(self.state[DEPTH])
        frames = self._stack[: depth + 1, _FRAME_EDGES]
        frames[depth, 3 if depth else 0 :] = -1
        held = frames >= 0
        roots = np.concatenate((self.edges[live], frames[held]))
        self.state[COUNT] = sweep(self.rows, self.count, roots, np.zeros(self.count, np.int32))
        self.edges[live], frames[held] = roots[: len(live)], roots[len(live) :]
        self._stack[: depth + 1, _FRAME_EDGES] = frames

    def _drop_indexes(self) -> None:
        """They are made anew after a sweep or a move of the rows, which is when memory is scarcest."""
        self.buckets, self._memo = np.empty(0, np.int32), np.empty((0, 4), np.int32)

    def resize(self, size: int) -> None:
        self._drop_indexes()
        if size != len(self.rows):
            rows = np.empty((size, 4), np.int32)
            rows[: self.count] = self.rows[: self.count]
            self.rows = rows
        self.buckets = np.zeros(1 << (size + 2).bit_length(), np.int32)
        self._memo = np.zeros((min(len(self.buckets) >> 2, _LARGEST_MEMO), 4), np.int32)
        link(self.rows, self.count, self.buckets)

    def result(self) -> Diagram:
        return self.extract(int(self.edges[self.root >> 1]) ^ (self.root & 1))

    def extract(self, edge: int) -> Diagram:
        """The diagram under one edge of the table, over the formula's leaves. The table is spent."""
        roots: Ints = np.array([edge], np.int32)
        rows = self.rows[1 : sweep(self.rows, self.count, roots, np.zeros(self.count, np.int32)), :3]
        deepest_first = (-rows[:, 0]).argsort(kind="stable")
        moved = np.zeros(len(rows) + 1, np.int32)
        moved[deepest_first + 1] = np.arange(2 * self.first, 2 * (self.first + len(rows)), 2)
        nodes = rows[deepest_first]
        nodes[:, 0] = 2 * np.array(self.order, np.int32)[nodes[:, 0]]
        nodes[:, 1:] = moved[nodes[:, 1:] >> 1] | nodes[:, 1:] & 1
        root = int(moved[roots[0] >> 1] | roots[0] & 1)
        return Diagram(self.first - 1, nodes, root, root)
