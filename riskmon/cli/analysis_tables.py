"""An analysis as plain text."""

from dataclasses import astuple
from decimal import Decimal

from riskmon.engine.analysis.results import (
    Analysis,
    BowTie,
    Classes,
    CutSets,
    Importance,
    ModeAnalysis,
    Restoration,
)
from riskmon.engine.results import Date
from riskmon.engine.uncertainty.results import Contribution, Uncertainty
from riskmon.model.errors import some_of
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor.display.words import text_table
from riskmon.monitor.symptom_wording import describe_symptoms
from riskmon.monitor.wording import describe_probability, printable

SHOWN = 10
SHOWN_PARAMETERS = 4


def describe_analysis(analysis: Analysis) -> str:
    now = analysis.now
    lines = [f"{analysis.plant} at age {describe_age(now.age_s)}" + (f" ({now.time})" if now.time else "")]
    lines += [f"warning: {warning}" for warning in analysis.warnings]
    lines += describe_symptoms(analysis.symptoms, now)
    for name, mode in analysis.modes.items():
        lines += ["", f"{printable(name)}: {_probability(mode)}"]
        lines += [f"    {line}".rstrip() for line in _details(mode, now.age_s)]
    if now.age_s == 0 and not any(mode.probability or mode.bow_tie for mode in analysis.modes.values()):
        lines += ["", "Every probability is 0 at age 0. Give --at to look from a later age."]
    return "\n".join(lines)


def _probability(mode: ModeAnalysis) -> str:
    if mode.bounds:
        return f"probability between {mode.bounds.lower:.6g} and {mode.bounds.upper:.6g} (bounds only)"
    text = f"probability {describe_probability(mode.probability)}"
    if mode.frequency_per_year is None:
        return text
    return f"frequency {mode.frequency_per_year:.3g} a year" + (f", {text}" if mode.probability else "")


def _details(mode: ModeAnalysis, age: float) -> list[str]:
    lines = [f"present: {_some(mode.present)}"] if mode.present else []
    for each in mode.conditions:
        when = printable(each.lost_if or "(the formula is too long to show)")
        lines.append(f"{printable(each.structure)} loses {each.property} if: {when}")
    if mode.uncertainty:
        lines += [*_uncertainty(mode.uncertainty), ""]
    if mode.cut_sets and mode.classes:
        lines += _cut_sets(mode.cut_sets, mode.tolerance, mode.classes)
    if mode.bow_tie:
        lines += ["", *_scenarios(mode.bow_tie), *_barriers(mode.bow_tie)]
    if mode.importance:
        lines += ["", *(["importance to the frequency:"] if mode.measure == "frequency" else [])]
        lines += _importances(mode.importance)
    if mode.restoration:
        lines += ["", *_repairs(mode.restoration, age)]
    return lines


def _uncertainty(found: Uncertainty) -> list[str]:
    def when(date: Date | None) -> str:
        return "none" if date is None else date.time or describe_age(round(date.age_s / 60) * 60)

    def sources(parameters: list[Contribution]) -> str:
        return ", ".join(
            f"{printable(each.parameter)} {each.share:.0%}" for each in parameters[:SHOWN_PARAMETERS]
        )

    rows = [
        [
            name,
            *(f"{value:.3g}" for value in (each.mean, each.p05, each.p50, each.p95)),
            sources(each.parameters),
        ]
        for name, each in (("probability", found.probability), ("frequency a year", found.frequency_per_year))
        if each
    ]
    danger = found.danger_date
    if danger.probability:
        rows.append(
            [
                "danger date",
                *map(when, (danger.mean, danger.p05, danger.p50, danger.p95)),
                sources(danger.parameters),
            ]
        )
    header = [
        f"{found.trials:,} trials, seed {found.seed}",
        "mean",
        "5%",
        "50%",
        "95%",
        "the spread comes from",
    ]
    share = f"{danger.probability * 100:.3g}% of the trials have a danger date, and the mean is of those"
    ending = {0.0: ["no trial has a danger date"], 1.0: []}.get(danger.probability, [share])
    return [*text_table(header, rows), *ending]


def _cut_sets(cut_sets: CutSets, tolerance: int | None, classes: Classes) -> list[str]:
    if tolerance is None:
        return ["no cut set: no further faults can bring it about"]
    if tolerance < 0:
        return ["tolerance -1: it needs no further fault"]
    count = f"{cut_sets.count:,}" if cut_sets.count < 10**30 else f"about {Decimal(cut_sets.count):.3e}"
    lines = [
        f"minimal cut sets: {count}",
        f"tolerance {tolerance}: it takes {tolerance + 1} more {'faults' if tolerance else 'fault'}",
        *(f"{kind}: {_some(names)}" for kind, names in vars(classes).items() if names),
        "",
    ]
    if frequent := [each for each in cut_sets.top[:SHOWN] if each.frequency_per_year is not None]:
        rows = [[f"{each.frequency_per_year:.3g}", _some(each.sources)] for each in frequent]
        return lines + text_table(["a year", "most frequent cut sets"], rows)
    rows = [[describe_probability(each.probability), _some(each.sources)] for each in cut_sets.top[:SHOWN]]
    return lines + text_table(["probability", "most probable cut sets"], rows)


def _scenarios(bow_tie: BowTie) -> list[str]:
    rows = [
        [
            printable(each.initiator) + (" (has struck)" if each.struck else ""),
            f"{each.demands_per_year:.3g}",
            f"{each.frequency_per_year:.3g}",
            "-" if each.share is None else f"{each.share:.0%}",
            (_some(each.barriers) or "none")
            + "".join(f"; only with {printable(c.name)}" for c in each.conditions if not c.holds)
            + (f"; these share {_some(each.shared)}" if each.shared else ""),
        ]
        for each in bow_tie.scenarios[:SHOWN]
    ]
    header = ["scenario", "demands a year", "events a year", "share", "barriers"]
    return text_table(header, rows) + _rest(len(bow_tie.scenarios))


def _barriers(bow_tie: BowTie) -> list[str]:
    """Those that need attention come first."""
    before = {name for scenario in bow_tie.scenarios for name in scenario.barriers}
    barriers = [(name, each) for name, each in bow_tie.barriers.items() if name in before]
    barriers.sort(key=lambda item: item[1].state in ("working", "standby"))
    rows = [
        [
            printable(name),
            each.state.replace("_", " "),
            describe_probability(each.pfd),
            describe_probability(each.pfd_average),
            _some([f"{e.mode} ({e.state.replace('_', ' ')})" for e in each.elements if e.state != "working"]),
        ]
        for name, each in barriers[:SHOWN]
    ]
    header = ["barrier", "state", "PFD now", "on average", ""]
    return ["", *text_table(header, rows), *_rest(len(barriers))] if barriers else []


def _importances(importances: dict[str, Importance]) -> list[str]:
    header = ["source", "probability", "Birnbaum", "criticality", "Fussell-Vesely", "RAW", "RRW", "DIF"]
    rows = [
        [printable(name), describe_probability(each.probability)]
        + ["-" if figure is None else f"{figure:.3g}" for figure in astuple(each)[1:]]
        for name, each in list(importances.items())[:SHOWN]
    ]
    return text_table(header, rows) + _rest(len(importances))


def _repairs(repairs: list[Restoration], age: float) -> list[str]:
    span = describe_duration(repairs[0].until_s - age)
    rows = [["(none)", describe_probability(repairs[0].mean_before), ""]] + [
        [printable(each.mode), describe_probability(each.mean_after), _effect(each)]
        for each in repairs[:SHOWN]
    ]
    measure = "frequency a year" if repairs[0].measure == "frequency" else "probability"
    return text_table(["repair now", f"mean {measure} over {span}", ""], rows) + _rest(len(repairs))


def _effect(repair: Restoration) -> str:
    return "averts the danger" if repair.averts_danger else "makes it worse" if repair.reduction < 0 else ""


def _rest(count: int) -> list[str]:
    return [f"and {count - SHOWN:,} more, which --json lists"] if count > SHOWN else []


def _some(names: list[str]) -> str:
    return some_of(list(map(printable, names)), SHOWN)
