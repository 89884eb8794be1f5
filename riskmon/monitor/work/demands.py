"""Keeping the optimiser away from work that only seems to lower the risk.

A frequency falls while an initiating event is present, or while an outage does what one would (see
`riskmon.monitor.masking`). So the least total would have barriers out just when they are called on.
"""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.measure import initiators_below
from riskmon.engine.ticks import to_ticks
from riskmon.model.work import Job
from riskmon.monitor.masking import Masking, Modes
from riskmon.monitor.work.evaluation import Evaluator, Progress
from riskmon.monitor.work.solver.board import Board, stretches

_INITIATING = "jobs on initiating events stay, and no job on their hazards is moved onto them"
_MASKING = "no job is moved to where it would make a hazard present and so hide its risk"


class Demands:
    """The jobs of a plan that act as demands, alone or together. Jobs are numbered as on the board."""

    def __init__(
        self,
        evaluator: Evaluator,
        jobs: Sequence[Job],
        below: Mapping[str, Modes],
        with_out: Callable[[Modes], Forecast],
        period: tuple[float, float],
    ) -> None:
        """`below` has the modes on which each hazard depends."""
        compiled = evaluator.forecast.compiled
        self._modes = [frozenset(job.modes) for job in jobs]
        self._initiating = [n for n, job in enumerate(jobs) if compiled.tree.initiators.keys() & job.modes]
        self._below = {name: below[name] for name in below if initiators_below(compiled, name)}
        moments = np.linspace(to_ticks(period[0]), to_ticks(period[1]), 7).round()[1:-1]
        self._masking = Masking(with_out, to_ticks(evaluator.now), moments)
        planned, nothing = frozenset[str]().union(*self._modes), frozenset[str]()
        self.maskers = {
            name: frozenset(m for m in modes & planned if self._masking.masks(frozenset([m]), nothing, name))
            for name, modes in self._below.items()
        }
        """For each hazard, the planned modes that mask its frequency by themselves."""
        self.warning = _INITIATING if self._initiating else _MASKING if any(self.maskers.values()) else None
        """Set if the search is held back, so that its result is not the least total."""

    def shun(self, board: Board, progress: Progress) -> None:
        """Call before the search. Jobs that are apart stay apart, if together they would mask a hazard."""
        for demand in self._initiating:
            board.pin(demand)
            for job in board.costs.related[demand]:
                if board.touches(job, board.given[job], demand, board.given[demand]):
                    board.pin(job)
                else:
                    board.part(job, demand)
        for job, related in enumerate(board.costs.related if self._below else ()):
            progress(f"Looking at what job {job + 1} of {len(self._modes)} may overlap")
            start, end = board.reach(job)
            for other in [each for each in related - board.apart[job] if each < job]:
                may_meet = board.reach(other)[0] < end and board.reach(other)[1] > start
                if may_meet and self._is_masked((job, other)):
                    self.warning = self.warning or _MASKING
                    if not board.touches(job, board.given[job], other, board.given[other]):
                        board.part(job, other)

    def newly_masked(self, board: Board) -> set[int]:
        """The jobs that mask a hazard where the search has put them. It may take three or more to do that."""
        found = set[int]()
        spans = {n: (start, start + board.lengths[n]) for n, start in enumerate(board.starts.tolist())}
        for stretch in stretches(spans) if self._below else ():
            for job in (n for n in stretch.jobs if board.starts[n] != board.given[n]):
                together = stretch.jobs & board.costs.related[job] | {job}
                if self._is_masked(together):
                    found |= together
        return found

    def put_back(self, board: Board) -> bool:
        """Pin those jobs where they were given. Returns whether there were any."""
        for job in (masked := self.newly_masked(board)):
            board.pin(job)
            self.warning = self.warning or _MASKING
        return bool(masked)

    def _is_masked(self, jobs: Collection[int]) -> bool:
        """Whether, while some jobs run together, one of them masks a hazard that it shares with the rest."""
        for job in jobs:
            own, rest = self._modes[job], frozenset[str]().union(*(self._modes[n] for n in jobs if n != job))
            for name, below in self._below.items() if rest else ():
                if own & below and rest & below and self._masking.masks(own & below, rest & below, name):
                    return True
        return False
