"""Moving jobs within their windows to the least added risk.

The solver works on a model of the costs. Its answer is only a proposal: the plan that is returned has been
evaluated as any other would be, and has been found no worse than the one that was given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from math import ceil, floor

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.measure import measure_of
from riskmon.engine.risk.risk_curve import RiskCurve
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.errors import LimitError
from riskmon.model.units import HOUR, YEAR, format_duration
from riskmon.model.work import Job
from riskmon.monitor.display.words import listing
from riskmon.monitor.masking import Modes
from riskmon.monitor.work.demands import Demands
from riskmon.monitor.work.evaluation import Evaluator, Progress, ahead_of, simultaneous, with_work
from riskmon.monitor.work.results import Move, Optimization, PlannedRisk, PlannedSpell, Schedule
from riskmon.monitor.work.solver.board import Board
from riskmon.monitor.work.solver.costs import Costs
from riskmon.monitor.work.solver.search import Search

MOST_STARTS = 5_000_000
"""Of all the jobs together."""
ROUNDS = 3
"""How often the search is run again, after its result has broken a rule that it does not know."""
AGREEMENT = 1e-4
"""How near the solver's cost must be to the evaluated one, for its proof to count."""

Hazards = dict[str, PlannedRisk]


@dataclass(frozen=True)
class Rules:
    """What the optimiser must keep to."""

    limit: int | None = None
    """On the jobs that run at one time."""
    step: float = HOUR
    """A job moves by whole steps, or to an end of its window."""
    seconds: float = 30.0
    """For the search. Evaluating its result comes on top."""


@dataclass(frozen=True)
class Optimized:
    jobs: list[Job]
    schedule: Schedule
    given: Hazards


def starts_of(job: Job, now: float, step: float) -> Floats:
    """In ticks. A job that has begun stays, and no job moves into the past."""
    start = to_ticks(job.start)
    if job.window is None or job.start < now:
        return np.array([max(start, to_ticks(now))])
    first, last = to_ticks(max(job.window[0], now)), to_ticks(job.window[1]) - (to_ticks(job.end) - start)
    size = to_ticks(step)
    steps = np.arange(ceil((first - start) / size), floor((last - start) / size) + 1)
    ends = [to_ticks(job.window[0]), last] if first <= last else []
    return np.union1d(start + steps * size, [start, *(each for each in ends if each >= first)])


def optimize(
    evaluator: Evaluator, jobs: Sequence[Job], rules: Rules, progress: Progress = lambda text: None
) -> Optimized:
    """Raises LimitError."""
    if sum(job.window[1] - job.window[0] for job in jobs if job.window) / rules.step > MOST_STARTS:
        raise LimitError(
            f"a step of {format_duration(rules.step)} gives more than the limit of {MOST_STARTS:,} possible"
            " starts; take a longer one"
        )
    return _Optimizer(evaluator, jobs, rules, progress).run()


class _Optimizer:
    """Searches, checks the result against the budgets and the given plan, and says what came of it."""

    def __init__(self, evaluator: Evaluator, jobs: Sequence[Job], rules: Rules, progress: Progress) -> None:
        self._evaluator, self._jobs, self._rules, self._progress = evaluator, jobs, rules, progress
        self._period, now = evaluator.period(jobs), evaluator.now
        self._given = evaluator.hazards_under(jobs, self._period, progress)
        ahead = ahead_of(jobs, now)
        self._numbers = {job.id: number for number, job in enumerate(ahead)}
        self._crowd = simultaneous(ahead)
        below = {name: evaluator.below[name] for name in self._given if name in evaluator.weights}
        self._demands = Demands(evaluator, ahead, below, self._with_out, self._period)
        costs = Costs(self._panels(list(below)), [job.modes for job in ahead], below, self._measure)
        starts, ends = (np.array([to_ticks(getattr(job, key)) for job in ahead]) for key in ("start", "end"))
        choices = [starts_of(job, now, rules.step) for job in jobs if job.end > now]
        self._board = Board(costs, starts, ends - starts, choices, rules.limit)
        self._warnings: list[str] = []
        self._demands.shun(self._board, progress)

    def _panels(self, hazards: Sequence[str]) -> Floats:
        """The cells in which the hazards' curves are smooth without the work serve with it too."""
        start, end = map(to_ticks, self._period)
        edges = [np.linspace(start, end, 5).round()]
        for name in hazards:
            measure = measure_of(self._evaluator.forecast, name, to_ticks(self._evaluator.now))
            edges.append(RiskCurve(measure, measure).profile(start, end).starts)
        return np.unique(np.concatenate(edges))

    def _with_out(self, out: Modes) -> Forecast:
        since = max(0.0, self._period[0] - self._evaluator.longest_lag)
        return with_work(self._evaluator.forecast, [Job("", tuple(out), since, self._period[1] + HOUR)])

    def _measure(self, hazards: Sequence[str], out: Modes, times: Floats) -> Floats:
        """A tick's worth of weighted risk, with some modes out all along. Masking earns nothing."""
        evaluator, with_out, total = self._evaluator, cache(self._with_out), np.zeros(len(times))
        for name in hazards:
            forks = map(with_out, {out, out - self._demands.maskers.get(name, frozenset())})
            rates = [measure_of(fork, name, to_ticks(evaluator.now)).over(times) for fork in forks]
            total += evaluator.weights[name] * np.max(rates, axis=0)
        return total / to_ticks(YEAR)

    def _placed(self) -> list[Job]:
        board, placed = self._board, []
        for job in self._jobs:
            n = self._numbers.get(job.id)
            stays = n is None or board.starts[n] == board.given[n]
            placed.append(job if stays else job.moved_to(to_seconds(float(board.starts[n]))))
        return placed

    def _total(self, hazards: Hazards) -> float:
        return self._evaluator.weighted({name: each.added for name, each in hazards.items()})

    def _is_crowded(self, jobs: Sequence[Job]) -> bool:
        return simultaneous(ahead_of(jobs, self._evaluator.now)) > self._board.limit

    def run(self) -> Optimized:
        search = Search(self._board, self._rules.seconds, self._progress)
        is_proved = search.run()
        self._undo_masking()
        is_proved &= not self._demands.warning
        found = self._evaluator.hazards_under(self._placed(), self._period, self._progress)
        was_crowded = self._crowd > self._board.limit
        for _ in range(ROUNDS):
            if not (spells := self._newly_over_budget(found)):
                break
            is_proved, found = False, self._keep_budgets(spells, found)
        jobs, total, given = self._placed(), self._total(found), self._total(self._given)
        if self._numbers and is_proved:
            modelled = self._board.cost(self._numbers.values())
            is_proved = abs(modelled - total) <= AGREEMENT * abs(total) and not self._evaluator.longest_lag
        is_worse = total > given + 1e-9 * abs(given) or bool(self._newly_over_budget(found))
        if self._demands.newly_masked(self._board):
            jobs, is_proved = list(self._jobs), False
        if self._is_crowded(jobs):
            fate = "can be" if search.is_impossible or not self._board.movable else "was found that can be"
            self._warnings.append(f"no plan {fate} kept within the limit of {self._board.limit} at a time")
            jobs = list(self._jobs)
        elif is_worse and was_crowded:
            self._warnings.append(
                f"the given plan runs {self._crowd} jobs at a time; keeping to {self._board.limit} costs risk"
                " or a budget that it did not"
            )
        elif is_worse:
            jobs, is_proved = list(self._jobs), False
        return self._result(jobs, is_proved)

    def _undo_masking(self) -> None:
        """Each round puts some jobs back for good, so this ends. Only the first few take time to search."""
        rounds = 0
        while self._demands.put_back(self._board):
            if (rounds := rounds + 1) <= ROUNDS:
                Search(self._board, self._rules.seconds / 20, self._progress).run()

    def _newly_over_budget(self, found: Hazards) -> list[PlannedSpell]:
        """The spells that use up a budget which the given plan kept."""
        kept = [name for name, hazard in self._given.items() if hazard.budget_date is None]
        return [spell for name in kept for spell in found[name].spells if spell.over_budget]

    def _keep_budgets(self, spells: Sequence[PlannedSpell], found: Hazards) -> Hazards:
        """Jobs that follow each other without a break make one spell. Those that the search has joined are
        parted; where it has joined none, the spell's jobs go back to where they were."""
        board, before = self._board, self._placed()
        for spell in spells:
            members = [self._numbers[id] for id in spell.jobs]
            joined = [
                (a, b)
                for a, b in combinations(members, 2)
                if board.touches(a, board.starts[a], b, board.starts[b])
                and not board.touches(a, board.given[a], b, board.given[b])
            ]
            for a, b in joined:
                board.part(a, b)
            for job in () if joined else members:
                board.pin(job)
        ids = list(dict.fromkeys(id for spell in spells for id in spell.jobs))
        self._warnings.append(
            f"the least total would break a budget, so these were held back: {listing(ids)}"
        )
        Search(board, self._rules.seconds / 10, self._progress).run()
        if (jobs := self._placed()) == before:
            return found
        return self._evaluator.hazards_under(jobs, self._period, self._progress)

    def _result(self, jobs: list[Job], is_proved: bool) -> Optimized:
        evaluator = self._evaluator
        schedule = evaluator.evaluate(jobs, self._progress, self._period)
        moves = [
            Move(job.id, evaluator.date(old.start), evaluator.date(job.start))
            for old, job in zip(self._jobs, jobs, strict=True)
            if job != old
        ]
        outcome = Optimization(
            status="optimal" if is_proved else "improved" if moves else "unchanged",
            given_weighted=self._total(self._given),
            given_added={name: each.added for name, each in self._given.items()},
            given_simultaneous=self._crowd,
            max_simultaneous=self._rules.limit,
            step_s=self._rules.step,
            moves=moves,
        )
        if self._is_crowded(jobs):
            outcome.status = "limit_not_met"
        self._warnings[:0] = filter(None, [self._demands.warning])
        if not any(job.window for job in jobs):
            self._warnings.append("no job has a window, so none can move")
        warnings = schedule.warnings + list(dict.fromkeys(self._warnings))
        return Optimized(jobs, replace(schedule, optimization=outcome, warnings=warnings), self._given)
