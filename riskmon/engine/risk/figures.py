"""The figures that a mode's assessment has in a plant's own terms, from the frequency to the budget date."""

from dataclasses import dataclass, field

from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Band, Remedy
from riskmon.engine.risk.baseline import Baseline, baseline_of
from riskmon.engine.risk.measure import Frequency, initiators_below, measure_of
from riskmon.engine.risk.remedies import remedies
from riskmon.engine.risk.risk_curve import band_of, bands_of, increase_of
from riskmon.engine.risk.spells import Spell, Spells, as_of, first_over_budget
from riskmon.engine.targets import own
from riskmon.engine.ticks import FOR_EVER, next_tick
from riskmon.model.errors import quoted
from riskmon.model.tree import Tree


@dataclass(slots=True)
class RiskFigures:
    """Times are in ticks. Without a frequency, only the first three are given."""

    baseline: float
    increase: float | None
    band: Band
    frequency: float | None = None
    spell: Spell | None = None
    over_budget: Spell | None = None
    """The current spell or a later one, whichever is the first to use up the budget."""
    struck: list[str] = field(default_factory=list)
    """The initiators that are present, if the mode can follow from them."""
    follows: float = 0.0
    """If any has struck: the mode's probability once every delay has run."""
    notes: list[str] = field(default_factory=list)
    changes_at: float = FOR_EVER
    """When the frequency may next jump."""


def is_watched(tree: Tree, mode: str, has_frequency: bool, setting: bool | None = None) -> bool:
    """Whether a monitored mode's increase is an alarm: as a `setting` says, or else by default."""
    if setting is not None:
        return setting
    return has_frequency or tree.modes[mode].bands is not None or not tree.has_severities


def risk_figures(forecast: Forecast, mode: str, now: float, probability: float) -> RiskFigures:
    """`probability` is the mode's, now."""
    compiled = forecast.compiled
    bands = bands_of(compiled.tree, mode)
    if not initiators_below(compiled, mode):
        if forecast.follower(Baseline).is_undisturbed(mode):
            return RiskFigures(probability, 1.0, "green")
        baseline = baseline_of(forecast).curve(mode, now).at(now)
        increase = increase_of(probability, baseline)
        return RiskFigures(baseline, increase, band_of(increase, bands))
    spell, frequency, baseline, risk = forecast.follower(Spells).current(forecast, mode, now)
    increase = increase_of(frequency, baseline)
    found = RiskFigures(baseline, increase, band_of(increase, bands), frequency, spell)
    if (budget := compiled.tree.modes[mode].risk_budget) is not None:
        found.over_budget = first_over_budget(risk, spell, budget, next_tick(now + compiled.horizon))
    found.changes_at = risk.measure.next_break(now)
    found.struck = struck_initiators(forecast, mode, now)
    if found.struck:
        found.follows = risk.measure.curve.at(now)
        found.notes.append(
            f"{', '.join(quoted(name, 200) for name in found.struck)} has struck, so the probability"
            f" tells the risk: {found.follows:.3g} once every delay has run. The frequency and"
            " the band count only the scenarios that have not started"
        )
    if not risk.measure.curve.program.diagram.exact:
        found.notes.append(
            "the frequency and its baseline are upper bounds, so the increase and added risk are estimates"
        )
    return found


def struck_initiators(forecast: Forecast, mode: str, now: float) -> list[str]:
    """The initiators that are reported present, certainly or not, unless nothing can follow from them."""
    reported = forecast.evidence.reported.intersection(initiators_below(forecast.compiled, mode))
    if not reported or not (curve := forecast.timeless_curve(mode, now)).at(now):
        return []
    return sorted(name for name in reported if curve.chance_of(own(name), now)[0])


def frequency_to_rank_by(forecast: Forecast, mode: str, now: float) -> Frequency | None:
    """None where the probability tells the risk: with no initiator, and once one has struck."""
    if not initiators_below(forecast.compiled, mode) or struck_initiators(forecast, mode, now):
        return None
    measure = measure_of(forecast, mode, now)
    return measure if isinstance(measure, Frequency) else None


def wants_remedies(tree: Tree, mode: str, figures: RiskFigures, setting: bool | None) -> bool:
    """Only where an alarm may ask for them, so that other models do not pay for the search."""
    if figures.over_budget is not None:
        return True
    is_high = figures.band in ("orange", "red") and mode in tree.monitored
    return is_high and is_watched(tree, mode, figures.frequency is not None, setting)


def remedies_for(forecast: Forecast, mode: str, now: float, figures: RiskFigures) -> list[Remedy]:
    """For the present if the mode is in orange or red or over its budget; else for when it will be over."""
    spent = figures.over_budget.spent if figures.over_budget else None
    if figures.frequency is not None:
        forecast = as_of(forecast, mode, now)
    if spent is None or spent <= now or figures.band in ("orange", "red"):
        return remedies(forecast, mode, now)
    return remedies(forecast, mode, now, spent - 1)
