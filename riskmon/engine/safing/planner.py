"""Safing plans. Nothing is inferred from the tree's shape: each plan, deadline and side effect is
found by evaluating the forecast with the actions applied. Times are in ticks."""

from dataclasses import dataclass

from riskmon.engine.curve import Stretch
from riskmon.engine.forecast import Forecast
from riskmon.engine.safing.deadlines import latest_start, start_times
from riskmon.engine.safing.overlay import Overlay
from riskmon.engine.safing.search import EXHAUSTIVE_UP_TO, Subset, minimal_sets
from riskmon.engine.ticks import MILLISECOND, next_tick


@dataclass(frozen=True, slots=True)
class ProvedPlan:
    actions: Subset
    cost: float
    deadline: float | None
    safe_until: float | None
    ends: float | None
    side_effects: list[str]


class Planner:
    """Finds the sets of actions that keep one mode under its threshold, and their deadlines."""

    def __init__(self, forecast: Forecast, mode: str, now: float, danger: Stretch) -> None:
        """`danger` is the current or the next, as far as `hold` past what is worked out."""
        self._forecast, self._mode, self._now = forecast, mode, now
        self._danger, self._unaided_end = danger
        compiled = self._compiled = forecast.compiled
        self._actions = compiled.model.actions
        self._threshold = compiled.tree.threshold(mode)
        self._horizon = now + compiled.horizon
        self._hold = max(compiled.hold, next_tick(self._horizon) - self._horizon)
        self._candidates = compiled.actions_on(mode)
        self._started_now: dict[Subset, tuple[Overlay, list[Stretch]]] = {}
        self._pool: list[str] | None = None
        self.exhaustive = len(self._candidates) <= EXHAUSTIVE_UP_TO
        self.compared: set[str] = set()

    def plans(self) -> list[ProvedPlan]:
        """Best first: those that avoid the danger by cost, then the others by how soon they end it."""
        promising = self._promising
        avoiding = (
            minimal_sets(self._candidates, self._avoids, promising) if self._danger >= self._now else []
        )
        ending = minimal_sets(self._candidates, lambda s: self._ends(s) is not None, promising)
        plans = [self._plan(subset, self._deadline(subset), None) for subset in avoiding]
        plans += [
            self._plan(subset, None, self._ends(subset)) for subset in ending if not self._avoids(subset)
        ]
        return sorted(plans, key=lambda p: (p.deadline is None, p.ends or 0, p.cost, -(p.deadline or 0)))

    def _tried(self, subset: Subset) -> tuple[Overlay, list[Stretch]]:
        """The forecast with these actions started now, and the mode's dangers in it."""
        if subset not in self._started_now:
            trial = Overlay(self._forecast, subset, self._now, self._now)
            curve = trial.curve(self._mode)
            end = curve.worked_out_until(self._horizon) + self._hold
            self._started_now[subset] = trial, curve.at_least(self._threshold, self._now, end)
        return self._started_now[subset]

    def _dangers(self, subset: Subset) -> list[Stretch]:
        return self._tried(subset)[1]

    def _avoids(self, subset: Subset) -> bool:
        if self._now + min(map(self._compiled.takes.__getitem__, subset)) > self._danger:
            return False
        dangers = self._dangers(subset)
        return not dangers or dangers[0][0] >= self._danger + self._hold

    def _ends(self, subset: Subset) -> float | None:
        """When, in the danger as forecast, the mode comes under its threshold and stays there for the
        hold (or until the danger would have ended anyway)."""
        unaided = self._unaided_end
        # Two searches for one crossing of a smooth curve may end some ticks apart.
        margin = MILLISECOND if self._forecast.curve(self._mode, self._now).varies_until else 1
        time = max(self._now, self._danger)
        for start, end in self._dangers(subset):
            if end > time and start < min(time + self._hold, unaided):
                time = end
        return time if time <= min(unaided - margin, self._horizon) else None

    def _deadline(self, subset: Subset) -> float:
        now, danger, end = self._now, self._danger, self._danger + self._hold

        def works(start: float) -> bool:
            trial = Overlay(self._forecast, subset, start, now)
            curve = trial.curve(self._mode)
            if curve.reaches(self._threshold, danger, next_tick(danger)):  # the usual way to fail
                return False
            return not curve.reaches(self._threshold, max(now, min(trial.since, danger)), end)

        dangers = [danger]
        if self._unaided_end < end:
            dangers = [start for start, _ in self._dangers(()) if start < end]
        return latest_start(works, start_times(self._forecast, self._mode, subset, now, dangers, end), now)

    def _promising(self) -> list[str]:
        """The actions that do not, alone, only make the mode worse; the dearest first."""

        def helps(name: str) -> bool:
            trial = self._tried((name,))[0]
            return not self._moves(trial, self._mode, up=True) or self._moves(trial, self._mode, up=False)

        if self._pool is None:
            self._pool = sorted(filter(helps, self._candidates), key=lambda name: -self._actions[name].cost)
        return self._pool

    def _moves(self, trial: Overlay, mode: str, *, up: bool) -> bool:
        """Whether a trial makes a mode more likely at some time up to the horizon; or less likely."""
        before, after = self._forecast.curve(mode, self._now), trial.curve(mode)
        lower, higher = (before, after) if up else (after, before)
        if before.table.pieces is not after.table.pieces:
            for curve in (after, before):
                times = curve.sample_times(self._now, next_tick(self._horizon))[0]
                if (higher.chances(times)[0] > lower.chances(times)[0] * (1 + 1e-9)).any():
                    return True
        return False

    def _plan(self, subset: Subset, deadline: float | None, ends: float | None) -> ProvedPlan:
        compiled, (trial, dangers) = self._compiled, self._tried(subset)
        touched = compiled.above(mode for name in subset for _, mode in compiled.sources_of(name))
        monitored = compiled.tree.monitored
        others = sorted(t for t in touched if isinstance(t, str) and t in monitored and t != self._mode)
        self.compared.update(others)
        after = ends if ends is not None and self._danger < self._now else self._now
        until = trial.curve(self._mode).worked_out_until(self._horizon)
        next_danger = next((start for start, _ in dangers if after <= start < until), None)
        side_effects = [mode for mode in others if self._moves(trial, mode, up=True)]
        cost = sum(self._actions[name].cost for name in subset)
        return ProvedPlan(subset, cost, deadline, next_danger, ends, side_effects)
