"""Safing plans. Nothing is inferred from the tree's shape: each plan, deadline and side effect is
found by evaluating a fork of the forecast with the actions applied. Times are in ticks."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from riskmon.engine.curve import Curve, Stretch
from riskmon.engine.forecast import Forecast
from riskmon.engine.plan_search import EXHAUSTIVE_UP_TO, Subset, minimal_sets
from riskmon.engine.ticks import FOR_EVER, MILLISECOND, to_seconds, to_ticks
from riskmon.model.events import Event

MOST_START_TIMES = 200


@dataclass(frozen=True, slots=True)
class ProvedPlan:
    actions: Subset
    cost: float
    deadline: float | None
    safe_until: float | None
    ends: float | None
    side_effects: list[str]


def worked_out_until(curve: Curve, horizon: float) -> float:
    """Steps are followed for ever, continuous laws up to and including the horizon."""
    return horizon + 1 if curve.varies_until > horizon else FOR_EVER


class Planner:
    def __init__(self, forecast: Forecast, mode: str, now: float, danger: float) -> None:
        self._forecast, self._mode, self._now, self._danger = forecast, mode, now, danger
        compiled = self._compiled = forecast.compiled
        self._actions = compiled.model.actions
        self._threshold = compiled.tree.threshold(mode)
        self._horizon = now + compiled.horizon
        self._hold = max(compiled.hold, 1.0)
        self._candidates = compiled.actions_on(mode)
        self._started_now: dict[Subset, list[Stretch]] = {}
        self.exhaustive = len(self._candidates) <= EXHAUSTIVE_UP_TO
        self.compared: set[str] = set()

    def plans(self) -> list[ProvedPlan]:
        """Best first."""
        promising = cache(self._promising)
        avoiding = (
            minimal_sets(self._candidates, self._avoids, promising) if self._danger >= self._now else []
        )
        ending = minimal_sets(self._candidates, lambda s: self._ends(s) is not None, promising)
        plans = [self._plan(subset, self._deadline(subset), None) for subset in avoiding]
        plans += [
            self._plan(subset, None, self._ends(subset)) for subset in ending if not self._avoids(subset)
        ]
        return sorted(plans, key=lambda p: (p.deadline is None, p.cost, -(p.deadline or 0), p.ends or 0))

    def _with(self, subset: Subset, start: float) -> Forecast:
        fork = self._forecast.fork()
        for name in subset:
            fork.apply(Event("applied", name, to_seconds(start + to_ticks(self._actions[name].takes))))
        return fork

    def _dangers(self, subset: Subset) -> list[Stretch]:
        if subset not in self._started_now:
            curve = self._with(subset, self._now).curve(self._mode, self._now)
            end = worked_out_until(curve, self._horizon) + self._hold
            self._started_now[subset] = curve.at_least(self._threshold, curve.sample(self._now, end))
        return self._started_now[subset]

    def _avoids(self, subset: Subset) -> bool:
        dangers = self._dangers(subset)
        return self._danger >= self._now and (not dangers or dangers[0][0] >= self._danger + self._hold)

    def _ends(self, subset: Subset) -> float | None:
        """When, in the danger as forecast, the mode comes under its threshold and stays there for the
        hold (or until the danger would have ended anyway)."""
        unaided = self._dangers(())[0][1] if self._dangers(()) else self._now
        time = max(self._now, self._danger)
        for start, end in self._dangers(subset):
            if end > time and start < min(time + self._hold, unaided):
                time = end
        return time if time < unaided and time <= self._horizon else None

    def _works(self, subset: Subset, start: float) -> bool:
        curve = self._with(subset, start).curve(self._mode, self._now)
        return not curve.at_least(self._threshold, curve.sample(self._now, self._danger + self._hold))

    def _deadline(self, subset: Subset) -> float:
        """To the millisecond. A plan may fail at one start and work at a later one, so the search comes
        down through the starts at which an effect meets a break, and bisects only between two of them."""
        fails = FOR_EVER
        for start in self._start_times(subset):
            if start == self._now or self._works(subset, start):
                return self._last_working(subset, start, fails)
            fails = start
            if start - MILLISECOND > self._now:
                if self._works(subset, start - MILLISECOND):
                    return start - MILLISECOND
                fails -= MILLISECOND
        return self._now

    def _start_times(self, subset: Subset) -> list[float]:
        curve = self._forecast.curve(self._mode, self._now)
        takes = np.array([to_ticks(self._actions[name].takes) for name in subset])
        latest = max(self._now, self._danger - takes.min())
        moments = np.concatenate((curve.breaks, [start for start, _ in self._dangers(())], [self._danger]))
        moments = moments[(moments >= self._now) & (moments <= self._danger + self._hold)][-MOST_START_TIMES:]
        lags = np.unique(np.add.outer(takes, np.unique(np.append(curve.program.wiring.delays, 0))))
        starts = np.unique(np.subtract.outer(moments, lags))
        starts = starts[(starts > self._now) & (starts <= latest)][::-1]
        return [*starts[:MOST_START_TIMES].tolist(), self._now]

    def _last_working(self, subset: Subset, works: float, fails: float) -> float:
        trial = works + MILLISECOND  # most deadlines fall on a candidate, so look just after it first
        while fails < FOR_EVER and works < trial < fails:
            works, fails = (trial, fails) if self._works(subset, trial) else (works, trial)
            trial = works + (fails - works + MILLISECOND) // (2 * MILLISECOND) * MILLISECOND
        return works

    def _promising(self) -> list[str]:
        """The actions that do not, alone, only make the mode worse; the dearest first."""

        def helps(name: str) -> bool:
            worse, better = self._compare(self._with((name,), self._now), self._mode)
            return better or not worse

        return sorted(filter(helps, self._candidates), key=lambda name: -self._actions[name].cost)

    def _compare(self, fork: Forecast, mode: str) -> tuple[bool, bool]:
        """Whether a fork makes a mode worse at some time up to the horizon, and whether better."""
        curves = self._forecast.curve(mode, self._now), fork.curve(mode, self._now)
        times = np.union1d(*(curve.sample(self._now, self._horizon + 1).times for curve in curves))
        before, after = (curve.chances(times)[0] for curve in curves)
        return bool((after > before * (1 + 1e-9)).any()), bool((before > after * (1 + 1e-9)).any())

    def _plan(self, subset: Subset, deadline: float | None, ends: float | None) -> ProvedPlan:
        fork, actions = self._with(subset, self._now), [self._actions[name] for name in subset]
        touched = self._compiled.above(mode for action in actions for mode in (*action.sets, *action.repairs))
        monitored = self._compiled.tree.monitored
        others = sorted(t for t in touched if isinstance(t, str) and t in monitored and t != self._mode)
        self.compared.update(others)
        after = ends if ends is not None and self._danger < self._now else self._now
        next_danger = next((start for start, _ in self._dangers(subset) if start >= after), None)
        if next_danger and next_danger >= worked_out_until(fork.curve(self._mode, self._now), self._horizon):
            next_danger = None
        side_effects = [mode for mode in others if self._compare(fork, mode)[0]]
        return ProvedPlan(
            subset, sum(action.cost for action in actions), deadline, next_danger, ends, side_effects
        )
