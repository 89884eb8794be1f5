"""Improving a board until it is proved best, nothing more is found, or the time is up."""

import random
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.monitor.work.solver.board import GAIN, NO_LIMIT, Board
from riskmon.monitor.work.solver.programme import Outcome, Programme

LARGEST_WHOLE = 150_000
"""The coefficients of a programme that is solved for all of its jobs' starts at once."""
LARGEST_UNPRICED = 1_000_000
NEIGHBOURS = 4
SPREAD = 8
"""How many starts, across its whole window, a job is offered beside its best and its nearest."""
PATIENCE = 3
"""The rounds over all the jobs that may bring nothing, before the search ends."""


class Search:
    """One run of the optimiser. It takes a change only if that lowers the cost or mends a broken rule."""

    def __init__(self, board: Board, seconds: float, progress: Callable[[str], None]) -> None:
        self._board, self._progress = board, progress
        self._deadline = time.monotonic() + seconds
        self._chance = random.Random(0)
        self.is_impossible = False
        """It is proved that no placing keeps the rules."""

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def run(self) -> bool:
        """Returns whether the result is proved best."""
        board = self._board
        self._descend(board.movable)
        clusters = sorted(self._clusters(), key=len)
        for cluster in clusters:
            if any(map(board.breaks_rules, cluster)):
                self._mend(cluster)
        reserve, unproved = self._left / 2 if len(board.movable) > 2 * NEIGHBOURS else 0.0, []
        for done, cluster in enumerate(clusters):
            self._progress(f"Solving group {done + 1} of {len(clusters)}, with {len(cluster)} jobs")
            if not self._prove(cluster, self._left - reserve):
                unproved += cluster
        self._explore(unproved)
        self._put_back()
        return not unproved and not any(map(board.breaks_rules, board.movable))

    def _clusters(self) -> Iterator[list[int]]:
        """The movable jobs, in sets whose best places do not depend on each other."""
        left = set(self._board.movable)
        while left:
            cluster = [left.pop()]
            for job in cluster:
                linked = self._linked(job, left)
                cluster += linked
                left.difference_update(linked)
            yield cluster

    def _linked(self, job: int, among: set[int]) -> list[int]:
        board = self._board
        if board.limit == NO_LIMIT:
            among = among & (board.costs.related[job] | board.apart[job])
        start, end = board.reach(job)
        return [each for each in among if board.reach(each)[0] <= end and board.reach(each)[1] >= start]

    def _descend(self, jobs: Sequence[int]) -> None:
        """Move one job at a time, for as long as any gains by it."""
        for round in range(1, 20):
            moved = False
            for done, job in enumerate(jobs):
                if self._left < 0:
                    return
                self._progress(f"Moving jobs one by one: round {round}, job {done + 1} of {len(jobs)}")
                moved |= self._board.improve(job)
            if not moved:
                return

    def _mend(self, cluster: list[int]) -> None:
        """Look for any placing that keeps the rules: among a few starts first, since that is quicker."""
        board = self._board
        self._progress("Looking for a plan within the limit on simultaneous jobs")
        most, count = max(len(board.choices[job]) for job in cluster), 16
        while self._left > 0:
            stride = -(-most // count)
            choices = {job: np.union1d(self._every(job, stride), board.starts[job]) for job in cluster}
            programme = Programme(board, choices, is_priced=False)
            if not programme.is_within(LARGEST_UNPRICED):
                return
            outcome = programme.solve(self._left / 2)
            if self._take(outcome):
                return self._descend(cluster)
            if stride == 1:
                self.is_impossible |= outcome.status == "infeasible"
                return
            count *= 3

    def _every(self, job: int, stride: int) -> Floats:
        starts = self._board.choices[job]
        return np.append(starts[::stride], starts[-1])

    def _prove(self, cluster: list[int], seconds: float) -> bool:
        if len(cluster) == 1:
            self._board.improve(cluster[0])
            return True
        programme = Programme(self._board, {job: self._board.choices[job] for job in cluster})
        if seconds <= 0 or not programme.is_within(LARGEST_WHOLE):
            return False
        outcome = programme.solve(seconds)
        self._take(outcome)
        return outcome.status == "optimal"

    def _take(self, outcome: Outcome) -> bool:
        if outcome.starts is None:
            return False
        board, jobs = self._board, list(outcome.starts)
        before, cost = board.starts[jobs], board.cost(jobs)
        was_broken = any(map(board.breaks_rules, jobs))
        board.starts[jobs] = list(outcome.starts.values())
        if was_broken or board.cost(jobs) < cost - GAIN * abs(cost):
            return True
        board.starts[jobs] = before
        return False

    def _explore(self, jobs: list[int]) -> None:
        """Free each job in turn with a few that stand in its way, and solve for those."""
        board, idle, gains = self._board, 0, 0
        while jobs and idle < PATIENCE and self._left > 0:
            idle += 1
            for job in sorted(jobs, key=lambda each: -board.cost([each])):
                if self._left <= 0:
                    break
                self._progress(
                    f"Moving jobs in groups: {gains} gains so far, at most {self._left:.0f} s left"
                )
                group = self._neighbours(job, set(jobs) - {job})
                if len(group) > 1 and self._take(
                    Programme(board, self._offers(group)).solve(min(2, self._left))
                ):
                    idle, gains = 0, gains + 1
                    for each in group:
                        board.improve(each)

    def _neighbours(self, job: int, among: set[int]) -> list[int]:
        """The job, some that share a hazard with it, and some that hold a place where it would cost less."""
        board, chance = self._board, self._chance
        linked = set(self._linked(job, among))
        related = sorted(linked & board.costs.related[job])
        faults, prices = board.prices(job, board.choices[job])
        now = prices[np.searchsorted(board.choices[job], board.starts[job])]
        wanted = board.choices[job][(faults > 0) & ((prices < now) | board.breaks_rules(job))].tolist()
        blocking: list[int] = []
        if wanted:
            start = chance.choice(wanted)
            there = board.running(start, start + board.lengths[job])
            blocking = sorted({each for stretch in there for each in stretch.jobs} & linked)
        group = chance.sample(blocking, min(len(blocking), NEIGHBOURS // 2))
        group += chance.sample(related, len(related))
        return [job, *dict.fromkeys(group)][: NEIGHBOURS + 1]

    def _offers(self, group: list[int]) -> dict[int, Floats]:
        """A few starts for each job, chosen so that the jobs can swap places, join up or part."""
        board, offers = self._board, {}
        anchors = [
            age for job in group for age in (board.starts[job], board.starts[job] + board.lengths[job])
        ]
        anchors += [age for job in group for age in board.reach(job)]
        for job in group:
            starts, (first, last) = board.choices[job], board.reach(job)
            wanted = [*anchors, *(age - board.lengths[job] for age in anchors)]
            wanted += [first + (last - first) * (n + self._chance.random()) / SPREAD for n in range(SPREAD)]
            offers[job] = np.unique(starts[abs(starts[:, None] - wanted).argmin(axis=0)])
        return offers

    def _put_back(self) -> None:
        """A job that gains nothing by its move keeps the start that it was given."""
        board = self._board
        for job in board.movable:
            if board.starts[job] != board.given[job]:
                board.improve(job)
