"""An account in sentences, and as plain text. The page uses the same sentences."""

from riskmon.engine.results import BANDS
from riskmon.model.tree import Tree
from riskmon.model.units import describe_duration
from riskmon.monitor.display.words import (
    Times,
    count,
    describe_bands,
    figure,
    listing,
    percent,
    text_table,
    times_normal,
)
from riskmon.monitor.report.results import Cause, Gap, ModeReport, Report, Share, Spell
from riskmon.monitor.wording import printable

SHOWN = 10
GAP_NAMES = {"down": "Monitor down", "doubt": "In doubt", "no_record": "No record"}
_STATES = {"fault": "reported", "outage": "out of service", "action": "applied", "symptom": "observed"}


def describe_subject(cause: Cause | Share, tree: Tree) -> str:
    """As in "Inlet valve does not close: out of service"."""
    known = (tree.model.actions if cause.kind == "action" else tree.modes).get(cause.subject)
    name = known.label if known and known.label else cause.subject
    return f"{printable(name)}: {_STATES.get(cause.kind, cause.state)}"


def describe_cause(cause: Cause, tree: Tree) -> str:
    notes = [printable(each)[:100] for each in (cause.id, cause.comment) if each]
    return describe_subject(cause, tree) + (f" ({', '.join(notes)})" if notes else "")


def lasted(span: Spell | Gap) -> str:
    return describe_duration(span.end.age_s - span.start.age_s)


def dearest(mode: ModeReport, most: int = SHOWN) -> list[Spell]:
    """The spells that matter most, in the order in which they came."""

    def weight(spell: Spell) -> tuple[float, int, float]:
        return spell.added or 0.0, BANDS.index(spell.band), spell.end.age_s - spell.start.age_s

    return sorted(sorted(mode.spells, key=weight)[-most:], key=lambda spell: spell.start.age_s)


def longest(gaps: list[Gap], most: int = SHOWN) -> list[Gap]:
    kept = sorted(gaps, key=lambda gap: gap.start.age_s - gap.end.age_s)[:most]
    return sorted(kept, key=lambda gap: gap.start.age_s)


def spell_figure(spell: Spell, mode: ModeReport) -> str:
    if spell.added is None:
        return figure(spell.mean_probability or 0.0)
    return figure(spell.added) + (
        f" ({percent(spell.added / mode.risk_budget)} of budget)" if mode.risk_budget else ""
    )


def verdict(mode: ModeReport) -> str:
    """One hazard's period in a sentence."""
    if mode.rate_per_year is None:
        return (
            f"The mean probability was {figure(mode.mean_probability or 0.0)}, {times_normal(mode.increase)}."
        )
    text = f"The mean rate was {figure(mode.rate_per_year)} a year, {times_normal(mode.increase)}"
    if not mode.tolerable_per_year:
        return f"{text}."
    share = percent(mode.rate_per_year / mode.tolerable_per_year)
    above = "ABOVE what is tolerable: " if mode.is_above_tolerable else ""
    return f"{text}, and {above}{share} of the {figure(mode.tolerable_per_year)} a year allowed."


def findings(report: Report, tree: Tree, when: Times) -> list[tuple[bool, str]]:
    """What a manager must know first. Each sentence comes with whether it is bad news."""
    modes, found = report.modes, []

    def named(names: list[str]) -> str:
        return listing([tree.modes[name].label or name for name in names], 3)

    peaks = [(mode.hidden_peak, name) for name, mode in modes.items() if mode.hidden_peak]
    for peak, name in sorted(peaks, key=lambda each: -each[0].probability)[:3]:
        text = f"{named([name])} reached a probability of {figure(peak.probability)} at {when(peak.date)}"
        found.append((True, f"{text}, with no need of a further initiating event. The rates leave that out."))
    if above := [name for name, mode in modes.items() if mode.is_above_tolerable]:
        found.append((True, f"The mean rate was above what is tolerable for: {named(above)}."))
    elif any(mode.tolerable_per_year for mode in modes.values()):
        known = "As far as is known, every" if report.unwatched_s else "Every"
        found.append((False, f"{known} hazard with a tolerable rate stayed within it."))
    if over := [name for name, mode in modes.items() if any(spell.over_budget for spell in mode.spells)]:
        found.append((True, f"A spell used up the risk budget of: {named(over)}."))
    worst = max((mode.band for mode in modes.values()), key=BANDS.index, default="green")
    if worst == "green":
        found.append((False, "No hazard was seen to leave the green band."))
    else:
        name = max(modes, key=lambda name: modes[name].time_in_band_s[worst])
        time = describe_duration(modes[name].time_in_band_s[worst])
        found.append((worst != "yellow", f"The worst band reached was {worst}: {time} for {named([name])}."))
    first = next((name for name, mode in modes.items() if mode.causes), None)
    if first is not None and (share := modes[first].causes[0]).added > 0:
        what = f"“{describe_subject(share, tree)}”, for {describe_duration(share.duration_s)} in all"
        found.append((False, f"The largest cause for {named([first])} was {what}."))
    if struck := list(dict.fromkeys(each.subject for mode in modes.values() for each in mode.struck)):
        found.append((True, f"Initiating events struck: {named(struck)}."))
    if report.unwatched_s:
        part = percent(report.unwatched_s / (report.end.age_s - report.start.age_s))
        time = describe_duration(report.unwatched_s)
        text = f"For {time} ({part} of the period) the monitor was down or in doubt"
        found.append((True, f"{text}, so the risk may have been higher."))
    elif report.unwatched_s == 0:
        found.append((False, "The monitor watched the whole period, with no doubt raised."))
    return found


def describe_report(report: Report, tree: Tree, when: Times) -> str:
    lines = [f"{printable(report.plant)}: the risk that was run, {when.period(report.start, report.end)}"]
    lines += [f"warning: {warning}" for warning in report.warnings]
    lines += ["", *(text for _, text in findings(report, tree, when))]
    if report.gaps:
        rows = [
            [when(gap.start), lasted(gap), f"{GAP_NAMES[gap.kind]}: {printable(gap.why)}"]
            for gap in longest(report.gaps)
        ]
        lines += ["", *text_table(["not watched from", "for", "why"], rows), *_rest(len(report.gaps), "gap")]
    for name, mode in report.modes.items():
        lines += ["", f"{printable(name)}: {verdict(mode)}"]
        lines += [f"    {line}".rstrip() for line in _details(mode, tree, when)]
    return "\n".join(lines)


def _details(mode: ModeReport, tree: Tree, when: Times) -> list[str]:
    lines, peak = [], mode.peak
    if mode.expected is not None and mode.normal is not None and mode.added is not None:
        parts = f"normal {figure(mode.normal)}, added {figure(mode.added)}"
        lines.append(f"expected events {figure(mode.expected)}: {parts}")
    lines.append(f"peak {figure(peak.value)} at {when(peak.at)}: {times_normal(peak.increase)}, {peak.band}")
    lines.append(describe_bands(mode.time_in_band_s))
    if mode.spells:
        rows = [
            [
                when(spell.start),
                lasted(spell),
                spell.band,
                spell_figure(spell, mode),
                listing([describe_cause(cause, tree) for cause in spell.causes], 3),
            ]
            for spell in dearest(mode)
        ]
        header = [
            "spell from",
            "for",
            "band",
            "mean probability" if mode.added is None else "added",
            "causes",
        ]
        lines += ["", *text_table(header, rows), *_rest(len(mode.spells), "spell")]
    return lines


def _rest(total: int, noun: str) -> list[str]:
    return [f"and {count(total - SHOWN, f'smaller {noun}')}, which the JSON lists"] if total > SHOWN else []
