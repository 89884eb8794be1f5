"""Safing plans. Nothing is inferred from the tree's shape: each plan, deadline and side effect is
found by evaluating the forecast with the actions applied. Times are in ticks."""

from collections.abc import Callable
from dataclasses import dataclass

from riskmon.engine.curve import Stretch
from riskmon.engine.forecast import Forecast
from riskmon.engine.safing.budget import PlanningBudget
from riskmon.engine.safing.deadlines import latest_start, start_times
from riskmon.engine.safing.overlay import Overlay
from riskmon.engine.safing.search import EXHAUSTIVE_UP_TO, Subset, minimal_sets
from riskmon.engine.ticks import FOR_EVER, MILLISECOND, next_tick

FEWEST_PLANS = 5
"""So many of the plans that were found are worked out in full, even past the budget."""


@dataclass(frozen=True, slots=True)
class ProvedPlan:
    actions: Subset
    cost: float
    deadline: float | None
    safe_until: float | None
    ends: float | None
    side_effects: list[str]
    residual: float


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
        self._started_now: dict[Subset, Overlay] = {}
        self._avoiding: dict[Subset, bool] = {}
        self._endings: dict[Subset, float | None] = {}
        self._budget = PlanningBudget()
        self._pool: list[str] | None = None
        self.exhaustive = len(self._candidates) <= EXHAUSTIVE_UP_TO
        self.ran_out = False
        """Whether the budget has cut the search short, or has left out plans that it found."""
        self.compared: set[str] = set()

    def plans(self) -> list[ProvedPlan]:
        """Best first: those that avoid the danger by cost, then the others by how soon they end it.

        Under a symptom a repair is a guess, so within each kind the lowest residual comes first.
        """
        avoiding = self._search(self._avoids) if self._danger >= self._now else []
        ending = self._search(lambda subset: self._ends(subset) is not None)
        found: list[tuple[Subset, float | None]] = [(subset, None) for subset in avoiding]
        found += [(subset, self._ends(subset)) for subset in ending if not self._avoids(subset)]
        residuals = {subset: self._residual(subset, ends) for subset, ends in found}
        is_guess = bool(self._forecast.symptoms(self._mode))

        def rank(subset: Subset, ends: float | None) -> tuple[float, ...]:
            residual = float(f"{residuals[subset]:.6g}") if is_guess else 0.0
            return ends is not None, residual, ends or 0, self._cost(subset)

        plans: list[ProvedPlan] = []
        self._budget = PlanningBudget()
        for subset, ends in sorted(found, key=lambda each: rank(*each)):
            if len(plans) >= FEWEST_PLANS and self._is_spent():
                break
            deadline = self._deadline(subset) if ends is None else None
            plans.append(self._plan(subset, deadline, ends, residuals[subset]))
        return sorted(plans, key=lambda plan: (*rank(plan.actions, plan.ends), -(plan.deadline or 0)))

    def _residual(self, subset: Subset, ends: float | None) -> float:
        """Over the hold, which starts at the danger date, or when the plan ends the danger."""
        start = self._danger if ends is None else ends
        end = start + self._hold if ends is None else min(start + self._hold, self._unaided_end)
        return self._tried(subset).curve(self._mode).highest(start, end)

    def _search(self, passes: Callable[[Subset], bool]) -> list[Subset]:
        self._budget = PlanningBudget()
        return minimal_sets(self._candidates, passes, self._promising, self._is_spent)

    def _is_spent(self) -> bool:
        self.ran_out |= self._budget.is_spent
        return self._budget.is_spent

    def _cost(self, subset: Subset) -> float:
        return sum(self._actions[name].cost for name in subset)

    def _tried(self, subset: Subset) -> Overlay:
        """The forecast with these actions started now."""
        if subset not in self._started_now:
            self._started_now[subset] = Overlay(self._forecast, subset, self._now, self._now)
        return self._started_now[subset]

    def _dangers(self, subset: Subset, start: float, end: float, first_only: bool = False) -> list[Stretch]:
        """The mode's dangers in [start, end) with these actions started now. Reading a curve up to the
        horizon is by far the dearest part of a trial, so each caller asks for no more than it needs."""
        curve = self._tried(subset).curve(self._mode)
        end = min(end, curve.worked_out_until(self._horizon) + self._hold)
        if first_only:
            dangers = [(time, FOR_EVER) for time in curve.crossings(self._threshold, start, end, 1).tolist()]
            end = dangers[0][0] if dangers else end
        else:
            dangers = curve.at_least(self._threshold, start, end)
        self._budget.charge(curve, end - start)
        return dangers

    def _avoids(self, subset: Subset) -> bool:
        if self._now + min(map(self._compiled.takes.__getitem__, subset)) > self._danger:
            return False
        if subset not in self._avoiding:
            end = self._danger + self._hold
            self._avoiding[subset] = not self._dangers(subset, self._now, end, first_only=True)
        return self._avoiding[subset]

    def _ends(self, subset: Subset) -> float | None:
        """When, in the danger as forecast, the mode comes under its threshold and stays there for the
        hold (or until the danger would have ended anyway)."""
        if subset not in self._endings:
            unaided = self._unaided_end
            # Two searches for one crossing of a smooth curve may end some ticks apart.
            margin = MILLISECOND if self._forecast.curve(self._mode, self._now).varies_until else 1
            time = max(self._now, self._danger)
            for start, end in self._dangers(subset, time, unaided):
                if start < time + self._hold:
                    time = end
            self._endings[subset] = time if time <= min(unaided - margin, self._horizon) else None
        return self._endings[subset]

    def _deadline(self, subset: Subset) -> float:
        now, danger, end = self._now, self._danger, self._danger + self._hold

        def works(start: float) -> bool:
            trial = Overlay(self._forecast, subset, start, now)
            curve = trial.curve(self._mode)
            self._budget.charge(curve, end - start)
            if curve.reaches(self._threshold, danger, next_tick(danger)):  # the usual way to fail
                return False
            return not curve.reaches(self._threshold, max(now, min(trial.since, danger)), end)

        dangers = [danger]
        if self._unaided_end < end:
            dangers = [start for start, _ in self._dangers((), now, end)] or dangers
        return latest_start(works, start_times(self._forecast, self._mode, subset, now, dangers, end), now)

    def _promising(self) -> list[str]:
        """The actions that do not, alone, only make the mode worse; the dearest first."""

        def helps(name: str) -> bool:
            trial = self._tried((name,))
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
                self._budget.charge(curve, self._horizon - self._now)
                times = curve.sample_times(self._now, next_tick(self._horizon))[0]
                if (higher.chances(times)[0] > lower.chances(times)[0] * (1 + 1e-9)).any():
                    return True
        return False

    def _plan(
        self, subset: Subset, deadline: float | None, ends: float | None, residual: float
    ) -> ProvedPlan:
        compiled, trial = self._compiled, self._tried(subset)
        touched = compiled.above(mode for name in subset for _, mode in compiled.sources_of(name))
        monitored = compiled.tree.monitored
        others = sorted(t for t in touched if isinstance(t, str) and t in monitored and t != self._mode)
        self.compared.update(others)
        after = ends if ends is not None and self._danger < self._now else self._now
        until = trial.curve(self._mode).worked_out_until(self._horizon)
        next_danger = next((start for start, _ in self._dangers(subset, after, until, first_only=True)), None)
        side_effects = [mode for mode in others if self._moves(trial, mode, up=True)]
        return ProvedPlan(subset, self._cost(subset), deadline, next_danger, ends, side_effects, residual)
