"""What one outage adds to each mode's risk, and how long the mode's budget lets it last."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from math import floor

from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Date
from riskmon.engine.risk.measure import initiators_below, measure_of
from riskmon.engine.risk.risk_curve import RiskCurve
from riskmon.engine.risk.spells import Spells, first_over_budget, spells_in, standing
from riskmon.engine.ticks import to_seconds, to_ticks


@dataclass
class OutageRisk:
    """One outage's bearing on one mode that has a frequency."""

    mode: str
    frequency_per_year: float
    """At the outage's start."""
    added_risk: float | None
    """The events to expect with the outage, less those without it; null if it has no end."""
    risk_budget: float | None
    budget_date: Date | None
    """When the budget is used up if the outage goes on. All that adds to the same spell counts."""
    budget_allows_s: float | None
    """From the outage's start to that date."""


def outage_risks(
    without: Forecast,
    staying_out: Forecast,
    modes: Iterable[str],
    age: float,
    period: tuple[float, float | None],
    origin: datetime | None,
) -> list[OutageRisk]:
    """In `staying_out` the outage has no end. `period` is its start and its supposed end, as ages."""
    compiled, now, start = without.compiled, to_ticks(age), to_ticks(period[0])
    end = None if period[1] is None else min(to_ticks(period[1]), max(now, start) + compiled.horizon)
    found = []
    for mode in modes:
        if not initiators_below(compiled, mode):
            continue
        both = RiskCurve(measure_of(staying_out, mode, now), measure_of(without, mode, now))
        added = None if end is None else both.profile(start, end).added() if start < end else 0.0
        risk = OutageRisk(
            mode, both.measure.at(start), added, compiled.tree.modes[mode].risk_budget, None, None
        )
        spent = _spent(staying_out, mode, now, start)
        # A budget that later work breaks in any case does not limit this outage.
        if spent is not None and (spent <= start or spent != _spent(without, mode, now, start)):
            risk.budget_date = date_at(origin, to_seconds(spent))
            risk.budget_allows_s = float(floor(max(0.0, to_seconds(spent - start))))
        found.append(risk)
    return found


def _spent(forecast: Forecast, mode: str, now: float, start: float) -> float | None:
    """When the budget is used up, by the spell at `start` or by a later one."""
    if (budget := forecast.compiled.tree.modes[mode].risk_budget) is None:
        return None
    spell, _, _, risk = forecast.follower(Spells).current(forecast, mode, now)
    if now < start:
        spell = standing(list(spells_in(risk.profile(now, start), spell, budget)), start)
    over = first_over_budget(risk, spell, budget, spell.time + forecast.compiled.horizon)
    return None if over is None else over.spent
