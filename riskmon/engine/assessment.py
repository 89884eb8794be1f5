"""One mode's assessment: a pure function of the forecast and of now."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from riskmon.engine.curve import ROUNDING, Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.observations.remarks import set_aside
from riskmon.engine.results import Bounds, Date, Episode, ModeAssessment, Plan, Symptom
from riskmon.engine.risk.figures import RiskFigures, remedies_for, risk_figures, wants_remedies
from riskmon.engine.safing.planner import Planner
from riskmon.engine.sources.remarks import remarks_on
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.ticks import FOR_EVER, SECOND, to_seconds, to_ticks
from riskmon.engine.watch import points_to_watch
from riskmon.model.errors import quoted
from riskmon.model.units import time_at

MOST_NOTES = 10


@dataclass(slots=True)
class Outcome:
    assessment: ModeAssessment
    risk: RiskFigures
    danger_ends: float | None = None
    """The age at which the stretch that starts at the danger date ends."""
    warnings: list[str] = field(default_factory=list)
    side_modes: set[str] = field(default_factory=set)
    """The other monitored modes that its plans' side effects hang on."""
    wants_remedies: bool = False
    symptoms: list[Symptom] = field(default_factory=list)
    """Those that bear on the mode, where the caller has worked them out."""


def date_at(origin: datetime | None, age: float) -> Date:
    return Date(age, time_at(origin, age))


def warnings_of(forecast: Forecast, age: float, modes: Iterable[str] | None = None) -> list[str]:
    """What there is to say of the evidence on these modes, or on all."""
    forecast.look_from(to_ticks(age))
    reported = forecast.evidence.reported
    if modes is not None:
        return remarks_on(forecast.histories, reported.intersection(modes))
    return [*remarks_on(forecast.histories, reported), *(text for _, text in set_aside(forecast))]


def shortfalls(curve: Curve, mode: str) -> list[str]:
    if not curve.program.falls_short:
        return []
    return [
        f"{quoted(mode, 200)} and the observations are together past the compilation budget: for this mode"
        ' a symptom acts as a plain "present", and says nothing of its causes, so the risk may be higher'
    ]


def _doubts_dropped(forecast: Forecast, mode: str, now: float) -> list[str]:
    """A memory gate takes any probability under its level as none, which a reader cannot tell from safety."""
    notes = []
    for gate in forecast.compiled.gates_below(mode):
        p = forecast.curve(gate, now).at(now)
        if 0 < p < gate.level * (1 - ROUNDING) and not chance_of(forecast.pieces(gate), now)[0]:
            notes.append(
                f"the memory gate in {quoted(gate.name, 200)} counts for nothing here: its input has"
                f" probability {p:.3g}, under its level of {gate.level:g}"
            )
    return notes[:MOST_NOTES]


def assess_mode(
    forecast: Forecast,
    mode: str,
    age: float,
    origin: datetime | None,
    plans: bool = True,
    watch_increase: bool | None = None,
) -> Outcome:
    """Without `plans`, `safing` and `remedies` are left empty, which spares the costliest part.

    `watch_increase` says whether the mode's increase is an alarm, where that is not left to the default.
    """
    compiled, now = forecast.compiled, to_ticks(age)
    curve, threshold = forecast.curve(mode, now), compiled.tree.threshold(mode)
    until = curve.worked_out_until(now + compiled.horizon)

    def date(time: float | None, limit: float = FOR_EVER) -> Date | None:
        return None if time is None or time >= limit else date_at(origin, to_seconds(time))

    steps, tolerance = curve.steps(now, until)
    # Where the steps are the whole curve, they spare three searches, each a pass over a large diagram.
    is_whole = until == FOR_EVER and not tolerance and not curve.varies_until and not curve.is_periodic
    stays_below = is_whole and steps[1].max() < threshold * (1 - 1e-6)
    ends_unsure = is_whole and 1e-200 < steps[1, -1] < 1 - 1e-6
    dangers = [] if stays_below else curve.at_least(threshold, now, until + compiled.hold, most=1)
    danger, ends = dangers[0] if dangers and dangers[0][0] < until else (None, FOR_EVER)
    if danger == now:
        danger = curve.at_least_since(threshold, now)
    probability, severity = float(steps[1, 0]), compiled.tree.monitored.get(mode)
    risk = risk_figures(forecast, mode, now, probability)
    outcome = Outcome(
        ModeAssessment(
            probability=probability,
            severity=severity,
            criticity=None if severity is None else probability * severity,
            danger_threshold=threshold,
            bounds=None if curve.program.diagram.exact else Bounds(curve.lower_bound(now), probability),
            fpe=list(map(Episode, (steps[0] / SECOND).tolist(), steps[1].tolist())),
            fpe_tolerance=tolerance,
            fpe_until=date(until - 1),
            appearance_date=date(curve.appearance(now, probability)),
            danger_date=date(danger),
            certain_date=None if ends_unsure else date(curve.always_from(1), until),
            safety_date=None if ends_unsure else date(curve.always_from(0), curve.known_until),
            safing=[],
            watch=points_to_watch(forecast, mode, now, now if danger is None else max(danger, now)),
            under_symptom=bool(forecast.symptoms(mode)),
            notes=_doubts_dropped(forecast, mode, now) + risk.notes,
            frequency_per_year=risk.frequency,
            baseline=risk.baseline,
            increase=risk.increase,
            band=risk.band,
            struck=risk.struck,
            spell_start=date(risk.spell.since) if risk.spell else None,
            added_risk=risk.spell.added if risk.spell else None,
            budget_date=date(risk.over_budget.spent) if risk.over_budget else None,
        ),
        risk,
        to_seconds(ends) if ends < FOR_EVER else None,
    )
    outcome.warnings += shortfalls(curve, mode)
    if bounds := outcome.assessment.bounds:
        outcome.warnings.append(
            f"{quoted(mode, 200)} is too large for an exact diagram: its probability lies between"
            f" {bounds.lower:.6g} and {bounds.upper:.6g}, and its figures come from the upper bound"
        )
    outcome.wants_remedies = wants_remedies(compiled.tree, mode, risk, watch_increase)
    if plans and outcome.wants_remedies:
        outcome.assessment.remedies = remedies_for(forecast, mode, now, risk)
    if plans and danger is not None and danger <= now + compiled.horizon and compiled.actions_on(mode):
        planner, actions = Planner(forecast, mode, now, (danger, ends)), compiled.model.actions
        outcome.assessment.safing = [
            Plan(
                list(p.actions),
                p.cost,
                date(p.deadline),
                date(p.safe_until),
                date(p.ends),
                p.side_effects,
                max(actions[name].takes for name in p.actions),
                p.residual,
            )
            for p in planner.plans()
        ]
        outcome.side_modes = planner.compared
        if planner.ran_out:
            outcome.warnings.append(
                f"the search for plans for {quoted(mode, 200)} ran out of its budget: each plan shown is"
                " proved, but there may be others"
            )
        elif not planner.exhaustive:
            outcome.warnings.append(
                f"{quoted(mode, 200)} has too many actions to try every set of them: each plan shown is"
                " proved, but there may be others"
            )
    return outcome
