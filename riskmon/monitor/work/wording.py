"""A plan of work as plain text."""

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
from riskmon.monitor.wording import printable
from riskmon.monitor.work.results import Optimization, PlannedRisk, Schedule

SHOWN = 10
JOBS_SHOWN = 40


def amount(value: float, hazard: PlannedRisk) -> str:
    return f"{figure(value)} {'probability-years' if hazard.measure == 'probability' else 'events'}"


def hazard_name(tree: Tree, name: str) -> str:
    return printable(tree.modes[name].label or name)


def budget_verdict(hazard: PlannedRisk, when: Times) -> str | None:
    if hazard.risk_budget is None:
        return None
    budget = f"budget of {figure(hazard.risk_budget)}"
    if hazard.budget_date is not None:
        return f"BREAKS its {budget} at {when(hazard.budget_date)}"
    dearest = max((spell.added for spell in hazard.spells), default=0.0)
    return f"the largest spell uses {percent(dearest / hazard.risk_budget)} of its {budget}"


def describe_gain(schedule: Schedule, outcome: Optimization) -> str:
    if outcome.status == "limit_not_met":
        return "The limit on simultaneous jobs is NOT met, and the plan is as it was given."
    step = describe_duration(outcome.step_s)
    proof = (
        f"No plan on steps of {step} adds less."
        if outcome.status == "optimal"
        else "A better plan may exist."
    )
    if not outcome.moves:
        return f"No job was moved. {proof}"
    moved, given = count(len(outcome.moves), "job"), outcome.given_weighted
    change = schedule.weighted - given
    size = f" by {percent(abs(change) / given)}" if given > 0 else ""
    if abs(change) <= 1e-9 * abs(given):
        return f"Moving {moved} keeps to the limit, and adds no more risk. {proof}"
    return f"Moving {moved} {'raises' if change > 0 else 'lowers'} the added risk{size}. {proof}"


def describe_schedule(schedule: Schedule, tree: Tree, when: Times) -> str:
    lines = [
        f"{printable(schedule.plant)}: {count(len(schedule.jobs), 'job')}, at most"
        f" {schedule.simultaneous} at a time, {when.period(schedule.start, schedule.end)}",
        *(f"warning: {warning}" for warning in schedule.warnings),
    ]
    if outcome := schedule.optimization:
        lines += ["", describe_gain(schedule, outcome)]
        rows = [[printable(move.id), when(move.given), when(move.start)] for move in outcome.moves]
        lines += _section(["job", "was to start", "now starts"], rows, len(rows))
    ranked = sorted(schedule.modes, key=lambda name: schedule.modes[name].budget_date is None)
    shown = max(SHOWN, sum(each.budget_date is not None for each in schedule.modes.values()))
    for name in ranked[:shown]:
        lines += ["", *_hazard(name, schedule, when)]
    if len(ranked) > shown:
        lines += ["", f"and {count(len(ranked) - shown, 'more hazard')}, which --json lists"]
    return "\n".join([*lines, *_jobs(schedule, tree, when), *_overlaps(schedule, tree, when)])


def _hazard(name: str, schedule: Schedule, when: Times) -> list[str]:
    hazard, outcome = schedule.modes[name], schedule.optimization
    peak, unit = hazard.peak, "" if hazard.measure == "probability" else " a year"
    given = f" ({figure(outcome.given_added[name])} as given)" if outcome and outcome.moves else ""
    lines = [
        f"peak {figure(peak.value)}{unit} at {when(peak.at)}: {times_normal(peak.increase)}, {peak.band}",
        describe_bands(hazard.time_in_band_s),
        *filter(None, [budget_verdict(hazard, when)]),
    ]
    for spell in [spell for spell in hazard.spells if spell.over_budget][:SHOWN]:
        jobs = listing(spell.jobs) or "no job"
        lines.append(f"  the spell from {when(spell.start)} adds {figure(spell.added)}, with {jobs}")
    head = f"{printable(name)}: the work adds {amount(hazard.added, hazard)}{given}"
    head += f", to a normal {figure(hazard.normal)}"
    return [head, *(f"    {line}" for line in lines)]


def _largest(added: dict[str, float], schedule: Schedule, tree: Tree) -> str:
    """The hazard to quote a figure for: one with a budget, else the one that weighs most."""

    def rank(name: str) -> tuple[bool, bool, float]:
        has_budget = schedule.modes[name].risk_budget is not None and added[name] > 0
        return has_budget, name in schedule.counted, tree.monitored.get(name, 1.0) * abs(added[name])

    return max(added, key=rank)


def _jobs(schedule: Schedule, tree: Tree, when: Times) -> list[str]:
    rows, parts = [], sum(max(job.weighted, 0.0) for job in schedule.jobs)
    for job in sorted(schedule.jobs, key=lambda job: -job.weighted):
        name = _largest(job.added, schedule, tree) if job.added else None
        adds = "nothing" if name is None else f"{figure(job.added[name])} to {printable(name)}"
        length = describe_duration(job.end.age_s - job.start.age_s)
        share = percent(job.weighted / parts) if parts and job.weighted >= 0 else ""
        rows.append(
            [printable(job.id), when(job.start), length, listing(job.modes, 2), adds, share, job.band]
        )
    return _section(
        ["job", "start", "lasts", "takes out", "alone it adds", "share", "band"], rows, JOBS_SHOWN
    )


def _overlaps(schedule: Schedule, tree: Tree, when: Times) -> list[str]:
    if not schedule.overlaps:
        return ["", "No overlap adds more than its parts."]
    rows = []
    for overlap in schedule.overlaps:
        name = _largest(overlap.together, schedule, tree)
        length = describe_duration(overlap.end.age_s - overlap.start.age_s)
        together = f"{figure(overlap.together[name])} to {printable(name)}"
        rows.append(
            [listing(overlap.jobs), when(overlap.start), length, together, figure(overlap.apart[name])]
        )
    return _section(["overlap", "start", "lasts", "together they add", "apart"], rows, SHOWN)


def _section(header: list[str], rows: list[list[str]], most: int) -> list[str]:
    rest = [f"and {len(rows) - most:,} more, which --json lists"] if len(rows) > most else []
    return ["", *text_table(header, rows[:most]), *rest] if rows else []
