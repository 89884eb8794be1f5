"""The mixed-integer programme that places some jobs, while the others stay where they are.

There is a binary variable for each start that a job may have. Time is cut into cells at every possible
start and end. In a cell, jobs that share a hazard get one continuous variable for each set of them that
could be running, tied to the starts that cover the cell; a job that shares none is priced on its starts.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix

from riskmon.engine.compiler.diagram import Floats
from riskmon.monitor.work.solver.board import Board
from riskmon.monitor.work.solver.costs import Jobs

SCALE = 1e5
"""What the jobs now cost counts as this much, which puts the solver's absolute tolerances out of the way."""
DEAREST = 1e11


class Outcome(NamedTuple):
    status: Literal["optimal", "infeasible", "stopped"]
    starts: dict[int, float] | None = None


class _Cell(NamedTuple):
    start: float
    end: float
    others: Jobs
    """The jobs that are not being placed, and run in it."""
    covering: dict[int, range]
    """For each job that could run in it, the variables of the starts with which it would."""


class Programme:
    """One programme, which can say how large it is before it is built."""

    def __init__(self, board: Board, choices: Mapping[int, Floats], is_priced: bool = True) -> None:
        """Unless it `is_priced`, any placing that keeps the rules will do."""
        self._board, self._choices, self._is_priced = board, choices, is_priced
        bounds = np.cumsum([0, *map(len, choices.values())]).tolist()
        self._variables = {job: range(*pair) for job, pair in zip(choices, pairwise(bounds), strict=True)}
        self._prices: list[float] = []
        self._rows: list[tuple[list[int], list[int], float, float]] = []
        """The variables that are added, those that are subtracted, and the bounds of the sum."""
        self._binaries: int = bounds[-1]

    def _cells(self) -> Iterator[_Cell]:
        board, choices = self._board, self._choices
        ends = {job: starts + board.lengths[job] for job, starts in choices.items()}
        ages = np.unique(np.concatenate([*choices.values(), *ends.values()]))
        others = board.running(ages[0], ages[-1], choices)
        changes = [each.start for each in others]
        ages = np.union1d(ages, changes)
        ranks = {
            job: (np.searchsorted(ends[job], ages, "right"), np.searchsorted(starts, ages, "right"))
            for job, starts in choices.items()
        }
        stretch = np.searchsorted(changes, ages, "right") - 1
        for n, (start, end) in enumerate(pairwise(ages.tolist())):
            covering = {
                job: self._variables[job][over[n] : begun[n]]
                for job, (over, begun) in ranks.items()
                if over[n] < begun[n]
            }
            if covering:
                yield _Cell(start, end, others[stretch[n]].jobs, covering)

    def _clusters(self, cell: _Cell) -> Iterator[list[int]]:
        """The jobs of a cell, in sets that share no hazard with each other."""
        left, related = set(cell.covering), self._board.costs.related
        while left:
            cluster = [left.pop()]
            for job in cluster:
                cluster += left & related[job]
                left -= related[job]
            yield cluster

    def is_within(self, most: int) -> bool:
        """Whether it would have no more than so many coefficients."""
        size = self._binaries
        for cell in self._cells() if size <= most else ():
            size += sum(map(len, cell.covering.values()))
            room = self._board.limit - len(cell.others)
            for cluster in self._clusters(cell) if self._is_priced else ():
                count = len(cluster)
                size += sum((k + 1) * comb(count, k) for k in range(1, min(count, room) + 1))
            if size > most:
                break
        return size <= most

    def solve(self, seconds: float) -> Outcome:
        self._build()
        prices = np.array(self._prices)
        if self._is_priced:
            usual = abs(self._board.cost(self._choices)) or abs(prices).max() or 1.0
            prices = np.clip(prices / usual * SCALE, -DEAREST, DEAREST)
        columns = np.concatenate([[*plus, *minus] for plus, minus, _, _ in self._rows])
        signs = np.concatenate([[1.0] * len(plus) + [-1.0] * len(minus) for plus, minus, _, _ in self._rows])
        offsets = np.cumsum([0, *(len(plus) + len(minus) for plus, minus, _, _ in self._rows)])
        matrix = csr_matrix((signs, columns, offsets), shape=(len(self._rows), len(prices)))
        result = milp(
            prices,
            constraints=LinearConstraint(
                matrix, [row[2] for row in self._rows], [row[3] for row in self._rows]
            ),
            integrality=np.arange(len(prices)) < self._binaries,
            bounds=Bounds(0, 1),
            options={"time_limit": max(seconds, 0.05), "mip_rel_gap": 1e-9, "presolve": False},
        )
        if result.x is None:
            return Outcome("infeasible" if result.status == 2 else "stopped")
        starts = {
            job: float(self._choices[job][np.argmax(result.x[variables.start : variables.stop])])
            for job, variables in self._variables.items()
        }
        return Outcome("optimal" if result.status == 0 else "stopped", starts)

    def _build(self) -> None:
        self._prices = [0.0] * self._binaries
        self._rows = [(list(variables), [], 1, 1) for variables in self._variables.values()]
        for cell in self._cells():
            room = max(0, self._board.limit - len(cell.others))
            if len(cell.covering) > room:
                self._rows.append(([each for some in cell.covering.values() for each in some], [], 0, room))
            if self._is_priced and room:
                self._price(cell, room)
        for job in self._choices:
            for other in self._board.apart[job]:
                self._keep_apart(job, other)

    def _price(self, cell: _Cell, room: int) -> None:
        costs = self._board.costs
        panels, weights = costs.weights(cell.start, cell.end)

        def price(jobs: tuple[int, ...]) -> float:
            beside = frozenset[int]().union(*(cell.others & costs.related[job] for job in jobs))
            return float(np.vdot(costs.rate(frozenset(jobs), beside)[panels], weights))

        for cluster in self._clusters(cell):
            if len(cluster) == 1 or room == 1:
                for job in cluster:
                    alone = price((job,))
                    for variable in cell.covering[job]:
                        self._prices[variable] += alone
                continue
            sets = [jobs for k in range(1, min(len(cluster), room) + 1) for jobs in combinations(cluster, k)]
            variables = range(len(self._prices), len(self._prices) + len(sets))
            self._prices += map(price, sets)
            self._rows.append((list(variables), [], 0, 1))
            for job in cluster:
                holding = [variable for variable, jobs in zip(variables, sets, strict=True) if job in jobs]
                self._rows.append((holding, list(cell.covering[job]), 0, 0))

    def _keep_apart(self, job: int, other: int) -> None:
        def touching(start: float) -> list[int]:
            found = np.flatnonzero(self._board.touches(job, self._choices[job], other, start))
            return [self._variables[job][n] for n in found]

        if other not in self._choices:
            if variables := touching(self._board.starts[other]):
                self._rows.append((variables, [], 0, 0))
        elif other < job:
            for variable, start in zip(self._variables[other], self._choices[other], strict=True):
                self._rows.append(([variable, *touching(start)], [], 0, 1))
