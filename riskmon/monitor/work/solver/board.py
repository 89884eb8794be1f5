"""The jobs where they now stand, where each could stand, and what moving one would do."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels import Flags
from riskmon.monitor.work.solver.costs import Costs, Jobs

NO_LIMIT = 10**9
GAIN = 1e-8
"""The least share of a cost that is worth a move."""


class Stretch(NamedTuple):
    """A time in which the same jobs are running."""

    start: float
    end: float
    jobs: Jobs


def stretches(spans: dict[int, tuple[float, float]]) -> Iterator[Stretch]:
    """From the first start to the last end, gaps included."""
    changes: dict[float, set[int]] = {}
    for job, span in spans.items():
        for age in span:
            changes.setdefault(age, set()).symmetric_difference_update((job,))
    running: Jobs = frozenset()
    for start, end in pairwise(sorted(changes)):
        running ^= changes[start]
        yield Stretch(start, end, running)


class Board:
    """A plan that is being improved. Jobs are numbered, and times are whole microseconds of age."""

    def __init__(
        self, costs: Costs, starts: Floats, lengths: Floats, choices: Sequence[Floats], limit: int | None
    ) -> None:
        """Each job's `choices` are the starts that it may have, rising. They hold its given start."""
        self.costs, self.lengths, self.choices = costs, lengths, list(choices)
        self.given, self.starts = starts, starts.copy()
        self.limit = limit or NO_LIMIT
        self.apart: list[set[int]] = [set() for _ in starts]
        """For each job, those that it may neither overlap nor touch."""

    @property
    def movable(self) -> list[int]:
        return [job for job, some in enumerate(self.choices) if len(some) > 1]

    def pin(self, job: int) -> None:
        """Put a job back where it was given, for good."""
        self.starts[job], self.choices[job] = self.given[job], self.given[job : job + 1]

    def part(self, job: int, other: int) -> None:
        self.apart[job].add(other)
        self.apart[other].add(job)

    def reach(self, job: int) -> tuple[float, float]:
        return self.choices[job][0], self.choices[job][-1] + self.lengths[job]

    def running(self, start: float, end: float, without: Collection[int] = ()) -> list[Stretch]:
        """The stretches that fill a period, as they would be without some jobs."""
        ends = self.starts + self.lengths
        near = np.flatnonzero((self.starts < end) & (ends > start)).tolist()
        spans = {
            job: (max(self.starts[job], start), min(ends[job], end)) for job in near if job not in without
        }
        return [Stretch(a, b, jobs - {-1}) for a, b, jobs in stretches(spans | {-1: (start, end)})]

    def touches(self, job: int, starts: Floats, other: int, start: float) -> Flags:
        found: Flags = (starts <= start + self.lengths[other]) & (starts + self.lengths[job] >= start)
        return found

    def prices(self, job: int, starts: Floats) -> tuple[Floats, Floats]:
        """For each of some rising starts: how far it breaks the rules, and what it costs."""
        ends, me = starts + self.lengths[job], frozenset((job,))
        others = self.running(starts[0], ends[-1], me)
        ages = np.unique(np.concatenate((starts, ends, [each.start for each in others])))
        costs = self.costs.between(self.costs.rate(me, frozenset()), ages)
        crowded = np.zeros(len(costs))
        bounds = np.searchsorted(ages, [*(each.start for each in others), ends[-1]]).tolist()
        for each, (first, last) in zip(others, pairwise(bounds), strict=True):
            if len(each.jobs) >= self.limit:
                crowded[first:last] = np.diff(ages[first : last + 1])
            if beside := each.jobs & self.costs.related[job]:
                costs[first:last] = self.costs.between(self.costs.rate(me, beside), ages[first : last + 1])
        begin, finish = np.searchsorted(ages, starts), np.searchsorted(ages, ends)
        # Each span is summed by itself: a running total would lose a cheap one after a dear one.
        spans = np.stack((begin, finish), axis=1).ravel()
        faults, prices = (np.add.reduceat(np.append(each, 0.0), spans)[::2] for each in (crowded, costs))
        for other in self.apart[job]:
            faults += self.touches(job, starts, other, self.starts[other])
        return faults, prices

    def improve(self, job: int) -> bool:
        """Move one job to its cheapest start; of equal ones, to the nearest to its given start."""
        starts = self.choices[job]
        faults, prices = self.prices(job, starts)
        prices[faults > faults.min()] = np.inf
        best = starts[prices <= prices.min() + GAIN * abs(prices.min())]
        if self.starts[job] in best and self.given[job] not in best:
            return False
        before, self.starts[job] = self.starts[job], best[np.argmin(abs(best - self.given[job]))]
        return bool(before != self.starts[job])

    def breaks_rules(self, job: int) -> bool:
        start = self.starts[job]
        return any(self.touches(job, start, other, self.starts[other]) for other in self.apart[job]) or any(
            len(each.jobs) > self.limit for each in self.running(start, start + self.lengths[job])
        )

    def cost(self, jobs: Iterable[int]) -> float:
        """What some jobs add to all the others."""
        mine, total = frozenset(jobs), 0.0
        related = frozenset[int]().union(*(self.costs.related[job] for job in mine)) - mine
        first = min(self.starts[job] for job in mine)
        for start, end, running in self.running(
            first, max(self.starts[job] + self.lengths[job] for job in mine)
        ):
            if running & mine:
                panels, weights = self.costs.weights(start, end)
                total += float(np.vdot(self.costs.rate(running & mine, running & related)[panels], weights))
        return total
