"""A mode's analysis: a pure function of the forecast and of now."""

from collections.abc import Callable, Iterable
from datetime import datetime
from itertools import islice
from math import isfinite, prod

import numpy as np

from riskmon.engine.analysis import families
from riskmon.engine.analysis.barriers import BarrierBoard
from riskmon.engine.analysis.by_frequency import demands_now, measure_frequency, most_frequent
from riskmon.engine.analysis.cut_sets import MinimalCutSets
from riskmon.engine.analysis.importance import BIRNBAUM, CRITICALITY, Measures, measure
from riskmon.engine.analysis.losses import loss_conditions
from riskmon.engine.analysis.repairs import restoration
from riskmon.engine.analysis.results import Analysis, Classes, CutSet, CutSets, Importance, ModeAnalysis
from riskmon.engine.analysis.sources import sources_of
from riskmon.engine.assessment import date_at, shortfalls, warnings_of
from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve import Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.model_index import unconditioned
from riskmon.engine.observations.causes import symptoms_of
from riskmon.engine.program import Program
from riskmon.engine.results import Bounds
from riskmon.engine.risk.figures import frequency_to_rank_by
from riskmon.engine.risk.measure import initiators_below
from riskmon.engine.risk.spells import as_of
from riskmon.engine.targets import FAILURES
from riskmon.engine.ticks import to_ticks
from riskmon.engine.uncertainty.sampling import Sampling
from riskmon.engine.uncertainty.spread import Analyst
from riskmon.model.errors import InputError, LimitError, quoted, unknown

MOST_CUT_SETS = 100


def analyze(
    forecast: Forecast,
    modes: Iterable[str],
    age: float,
    origin: datetime | None,
    plant: str,
    revision: int,
    progress: Callable[[str], None] | None = None,
    sampling: Sampling | None = None,
) -> Analysis:
    """With `sampling`, each mode gets its uncertainty too. Raises InputError for a mode that the model
    lacks."""
    tree, names = forecast.compiled.tree, list(modes)
    for mode in names:
        if mode not in tree.modes:
            raise InputError(unknown("mode", mode, tree.modes))
    warnings, analyses = warnings_of(forecast, age), {}
    for done, mode in enumerate(names):
        if progress:
            progress(f"Analysing {quoted(mode)}" + (f" ({done + 1} of {len(names)})" if names[1:] else ""))
        analyses[mode] = _analyze_mode(forecast, mode, age, origin, warnings, progress or (lambda text: None))
    if sampling:
        analyst = Analyst(forecast, sampling, progress)
        for mode, analysis in analyses.items():
            analysis.uncertainty = analyst.uncertainty(mode, age, origin)
        warnings += analyst.warnings()
    symptoms = symptoms_of(forecast, age, origin, names[0] if len(names) == 1 else None)
    return Analysis(1, plant, revision, tree.hash, date_at(origin, age), warnings, analyses, symptoms)


def _analyze_mode(
    forecast: Forecast,
    mode: str,
    age: float,
    origin: datetime | None,
    warnings: list[str],
    progress: Callable[[str], None],
) -> ModeAnalysis:
    now, called = to_ticks(age), quoted(mode, 200)
    curve = forecast.curve(mode, now)
    result = ModeAnalysis(curve.at(now), None, [], None, None, None, None, restoration(forecast, mode, age))
    if not curve.program.diagram.exact:
        result.bounds = Bounds(curve.lower_bound(now), result.probability)
    frequency = None
    if initiators_below(forecast.compiled, mode):
        forecast = as_of(forecast, mode, now)
        result.bow_tie = BarrierBoard(forecast, age, origin).bow_tie(mode)
        result.frequency_per_year = result.bow_tie.frequency_per_year
        curve, frequency = forecast.timeless_curve(mode, now), frequency_to_rank_by(forecast, mode, now)
        result.measure = "probability" if frequency is None else "frequency"
    warnings += shortfalls(curve, mode)
    # Cut sets are those of the tree. The observations say only which sources are certain, and how likely.
    program = curve.program
    if program.shapes:
        is_timeless = bool(initiators_below(forecast.compiled, mode))
        program = forecast.compiled.program(mode, unconditioned(program.variant), timeless=is_timeless)
        fixed = (
            member.source for shape in curve.program.shapes for member in shape.members if member.is_fixed
        )
        if any(each in program.wiring.places and each not in curve.program.wiring.places for each in fixed):
            warnings.append(
                f"{called} has many constants below an observation: they are left out of its importances,"
                " and the likely causes give their probabilities"
            )
    sources = sources_of(program)
    names = dict(zip(sources.slots.tolist(), sources.names, strict=True))
    states, chances = _states(program, curve, now)
    result.present = sorted(name for slot, name in names.items() if states[slot] == families.PRESENT)
    result.conditions = loss_conditions(forecast.compiled.tree, mode)
    if not program.diagram.exact:
        warnings.append(
            f"{called} is too large for an exact diagram: its probability lies between"
            f" {curve.lower_bound(now):.6g} and {curve.at(now):.6g}, and it has no cut sets or importances"
        )
        return result
    result.importance = _importances(
        measure(curve, now) if frequency is None else measure_frequency(frequency, now)
    )
    progress(f"Counting the cut sets of {called}")
    try:
        sets = MinimalCutSets(program.diagram, states, chances, forecast.compiled.budget)
    except LimitError as error:
        warnings.append(f"the cut sets of {called} are left out: {error}")
        return result
    source_at = dict(zip(sources.slots.tolist(), (each.source for each in sources.inputs), strict=True))

    def chance_of_set(slots: list[int]) -> float:
        if curve.posterior is None:
            return float(prod(sorted(chances[slots].tolist()), start=1.0))
        return curve.posterior.chance_of_set({source_at[slot]: float(chances[slot]) for slot in slots}, now)

    top = [
        CutSet(sorted(names[slot] for slot in slots), chance_of_set(slots))
        for slots in islice(sets.most_probable(), MOST_CUT_SETS)
    ]
    top.sort(key=lambda each: (-float(f"{each.probability:.12g}"), len(each.sources), each.sources))
    if frequency is not None:
        frequent = most_frequent(
            sets, names, chances, chance_of_set, demands_now(frequency, now), MOST_CUT_SETS
        )
        listed = {tuple(each.sources) for each in frequent}
        top = [*frequent, *(each for each in top if tuple(each.sources) not in listed)][:MOST_CUT_SETS]
    size, singles, members = sets.smallest_size(), sets.singles(), sets.members()
    classes = singles, members - singles, {slot for slot in names if states[slot] == families.OPEN} - members
    result.cut_sets, result.tolerance = CutSets(sets.count(), top), None if size is None else size - 1
    result.classes = Classes(*(sorted(names[slot] for slot in slots) for slots in classes))
    if program.reads_both_ways:
        warnings.append(
            f"{called} reads a source both present and absent, at different delays: its cut sets are"
            " those of faults that last, and leave out what happens while a delay runs"
        )
    return result


def _states(program: Program, curve: Curve, now: float) -> tuple[Ints, Floats]:
    """What is known of each variable once every delay has run, if its source stays as it is now."""
    states = np.full(1 + program.diagram.variable_count, families.ABSENT, np.int32)
    chances = np.zeros(len(states))
    states[0] = families.PRESENT
    for each in program.wiring.inputs:
        if each.source.kind == "doubt":  # it counts with its process
            continue
        p, q = curve.chance_of(each.source, now)
        can_fail = each.source.kind in FAILURES
        states[each.variable + 1] = (
            families.PRESENT if q == 0 else families.OPEN if can_fail else families.ABSENT
        )
        chances[each.variable + 1] = p
    return states, chances


def _importances(measures: Measures) -> dict[str, Importance]:
    def rank(item: tuple[str, list[float]]) -> tuple[float, float, str]:
        name, row = item
        share = row[CRITICALITY] if isfinite(row[CRITICALITY]) else 0.0
        return -float(f"{share:.12g}"), -float(f"{abs(row[BIRNBAUM]):.12g}"), name

    rows = sorted(zip(measures.names, (measures.table + 0.0).tolist(), strict=True), key=rank)  # no −0
    return {
        name: Importance(chance, birnbaum, *(ratio if isfinite(ratio) else None for ratio in ratios))
        for name, (chance, birnbaum, *ratios) in rows
    }
