"""A plan of work as one figure: the hazards that it weighs on most, with the jobs under their curves."""

from collections.abc import Mapping, Sequence
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from riskmon.engine.risk.risk_curve import bands_of
from riskmon.model.tree import Tree
from riskmon.monitor.display.charts import INK, MUTED, STRONG, TimeAxis, draw_risk, render, shortened
from riskmon.monitor.display.words import Times, count, percent, times_normal
from riskmon.monitor.wording import printable
from riskmon.monitor.work.results import JobRisk, PlannedRisk, Schedule
from riskmon.monitor.work.wording import amount, budget_verdict, describe_gain, hazard_name

MOST_HAZARDS = 3
MOST_ROWS = 25
"""The jobs that add most get a row each, and the others share a few."""
SHARED_ROWS = 6
OVERLAP = "#6b3fa0"


def plot(
    schedule: Schedule, given: Mapping[str, PlannedRisk], tree: Tree, when: Times, file_format: str
) -> bytes:
    """`given` are the hazards under the plan as it was before it was optimised, if it was."""
    return render(lambda: _figure(schedule, given, tree, when), file_format)


def _figure(schedule: Schedule, given: Mapping[str, PlannedRisk], tree: Tree, when: Times) -> Figure:
    def rank(name: str) -> tuple[bool, bool]:
        return schedule.modes[name].budget_date is None, schedule.modes[name].risk_budget is None

    names = sorted(schedule.modes, key=rank)[:MOST_HAZARDS]
    jobs = [job for job in schedule.jobs if job.end.age_s > schedule.now.age_s]
    rows = min(len(jobs), MOST_ROWS) + (SHARED_ROWS if len(jobs) > MOST_ROWS else 0)
    heights = [*[2.1] * len(names), 0.5 + 0.23 * rows]
    sheet = Figure(figsize=(11.5, sum(heights) + 1.5), layout="constrained")
    panels = sheet.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    axis, outcome = TimeAxis(schedule.start, schedule.end, when), schedule.optimization
    for axes, name in zip(panels, names, strict=False):
        hazard = schedule.modes[name]
        before = given[name].profile if outcome and outcome.moves else None
        draw_risk(axes, axis, hazard.profile, hazard.measure, bands_of(tree, name), before=before)
        _caption(axes, axis, hazard_name(tree, name), hazard, when)
    _draw_jobs(panels[-1], axis, schedule, jobs)
    axis.label(panels[-1])
    title = f"Plan of work for {printable(schedule.plant)}: {count(len(jobs), 'job')}, "
    title += when.period(schedule.start, schedule.end)
    notes = [describe_gain(schedule, outcome)] if outcome else []
    if len(schedule.modes) > len(names):
        broken = sum(each.budget_date is not None for each in schedule.modes.values())
        notes.append(f"Shown: {len(names)} of {len(schedule.modes)} hazards. Budgets broken: {broken}.")
    sheet.suptitle("\n".join([title, *[" ".join(notes)] * bool(notes)]), x=0.01, ha="left", fontsize=12)
    _legend(sheet, panels[0], schedule)
    return sheet


def _caption(axes: Axes, axis: TimeAxis, name: str, hazard: PlannedRisk, when: Times) -> None:
    """The name stands above the curve, and the figures beside it, over the jobs' names."""
    facts = [f"the work adds {amount(hazard.added, hazard)}", f"peak {times_normal(hazard.peak.increase)}"]
    facts += filter(None, [budget_verdict(hazard, when)])
    colour = INK if hazard.budget_date is None else STRONG["red"]
    axes.set_title(f"{shortened(name, 70)} ({axes.get_ylabel()})", color=colour, fontweight="bold")
    text = "\n\n".join(fill(fact[0].upper() + fact[1:], 32, break_on_hyphens=False) for fact in facts)
    axes.set_ylabel(text, color=colour, rotation=0, ha="right", va="center", ma="left", labelpad=14)
    if hazard.budget_date is not None:
        axes.plot(
            axis(hazard.budget_date.age_s),
            0.97,
            "v",
            color=STRONG["red"],
            transform=axes.get_xaxis_transform(),
            label="budget used up",
        )


def _draw_jobs(axes: Axes, axis: TimeAxis, schedule: Schedule, jobs: Sequence[JobRisk]) -> None:
    parts = sum(max(job.weighted, 0.0) for job in jobs)
    weighty = (each for each in schedule.overlaps[:5] if each.weighted_excess >= parts / 100)
    in_overlap = {id for overlap in weighty for id in overlap.jobs}
    ranked = sorted(jobs, key=lambda job: (job.id not in in_overlap, job.band != "red", -job.weighted))
    named, others = (
        sorted(some, key=lambda job: job.start.age_s) for some in (ranked[:MOST_ROWS], ranked[MOST_ROWS:])
    )
    rows = {job.id: row for row, job in enumerate(named)}
    rows |= {job.id: len(named) + n % SHARED_ROWS for n, job in enumerate(others)}
    was = {move.id: move.given.age_s for move in schedule.optimization.moves} if schedule.optimization else {}

    def bar(row: int, start: float, end: float, **style: object) -> None:
        left, right = axis([start, end])
        axes.barh(row, right - left, 0.62, left, **style)  # type: ignore[arg-type]

    for job in jobs:
        colour = STRONG[job.band]
        bar(
            rows[job.id],
            job.start.age_s,
            job.end.age_s,
            color=colour,
            edgecolor=colour,
            linewidth=0.5,
            zorder=3,
        )
    for job in named:
        row = rows[job.id]
        if job.window is not None:
            ends = axis([job.window.earliest_start.age_s, job.window.latest_end.age_s])
            axes.plot(ends, [row, row], "|-", color="#b4bcc4", linewidth=0.9, markersize=6, zorder=2)
        if (start := was.get(job.id)) is not None:
            end = start + job.end.age_s - job.start.age_s
            bar(row, start, end, color="white", edgecolor=MUTED, linestyle=":", linewidth=0.9, zorder=2.5)
    for overlap in schedule.overlaps:
        for id in overlap.jobs:
            ages = overlap.start.age_s, overlap.end.age_s
            bar(rows[id], *ages, fill=False, edgecolor=OVERLAP, hatch="//////", linewidth=1.1, zorder=4)
    labels = [shortened(printable(f"{job.id}  {job.title or ', '.join(job.modes)}"), 44) for job in named]
    places: list[float] = list(range(len(named)))
    if others:
        axes.axhspan(len(named) - 0.5, len(named) + SHARED_ROWS, color="#f3f5f7", zorder=0)
        labels.append(count(len(others), "other job"))
        places.append(len(named) + SHARED_ROWS / 2 - 0.5)
    axes.set_yticks(places, labels, fontsize=8.5)
    axes.set_ylim(max(rows.values(), default=0) + 0.7, -0.7)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="#e3e7eb", linewidth=0.8)
    axes.set_axisbelow(True)
    axes.set_title("Jobs, each in the colour of the worst band that it alone brings about", fontsize=9.5)
    if parts:
        shares = axes.secondary_yaxis("right")
        texts = [percent(job.weighted / parts) if job.weighted > 0 else "" for job in named]
        shares.set_yticks(range(len(named)), texts, fontsize=8.5, color=MUTED)
        shares.tick_params(length=0)
        shares.spines["right"].set_visible(False)
        shares.set_ylabel("share, overlaps aside", color=MUTED)


def _legend(sheet: Figure, first: Axes, schedule: Schedule) -> None:
    handles = first.get_legend_handles_labels()[0]
    handles += [Patch(color=colour, label=band) for band, colour in STRONG.items()]
    if any(job.window for job in schedule.jobs):
        handles.append(Line2D([], [], color="#b4bcc4", marker="|", label="window"))
    if schedule.overlaps:
        handles.append(Patch(fill=False, edgecolor=OVERLAP, hatch="//////", label="overlap above its parts"))
    sheet.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2, fontsize=8.5
    )
