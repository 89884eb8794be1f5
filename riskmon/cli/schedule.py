import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskmon.cli.options import (
    PLOT_SUFFIXES,
    EventsFile,
    Force,
    Hazards,
    Json,
    ModelFile,
    Origin,
    PlantId,
    Timezone,
    check_output,
    seconds_in,
)
from riskmon.formats.saving import save
from riskmon.model.errors import InputError, quoted

if TYPE_CHECKING:
    from riskmon.cli.situation import Situation
    from riskmon.model.work import Job
    from riskmon.monitor.work.evaluation import Evaluator


def schedule(
    model: ModelFile,
    work: Annotated[Path, typer.Argument(metavar="WORK", help="A planner's export: CSV or XLSX.")],
    events: EventsFile = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="AGE|TIME",
            help="The moment to look from. By default the present with --origin, else the plan's start.",
        ),
    ] = None,
    origin: Origin = None,
    plant: PlantId = None,
    timezone: Timezone = None,
    dates: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="How to read a date such as 03/04/2027.")
    ] = None,
    duration_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="min, h or d, for durations that are bare numbers.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Read this sheet only.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help='Name a column, as in modes="Tag"; may be repeated.'),
    ] = None,
    mode: Hazards = None,
    optimize: Annotated[
        bool, typer.Option("--optimize", help="Move jobs within their windows to the least added risk.")
    ] = False,
    max_simultaneous: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most jobs that may run at one time.")
    ] = None,
    step: Annotated[str, typer.Option(metavar="DURATION", help="Jobs move by whole steps.")] = "1h",
    time_limit: Annotated[str, typer.Option(metavar="DURATION", help="How long to search.")] = "30s",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the risk and the jobs: PNG, SVG or PDF.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the plan: CSV or XLSX.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """What a plan of work adds to the risk, and how to add least."""
    check_output("--plot", plot, PLOT_SUFFIXES, [model, work, events], overwrite=True)
    check_output("--output", output, (".csv", ".xlsx"), [model, work, events], force)
    lengths = _length("--step", step), _length("--time-limit", time_limit)

    import orjson

    from riskmon.cli.situation import checked_hazards, load_situation, progress_line
    from riskmon.formats.work.reader import WorkOptions, read_work
    from riskmon.monitor.display.words import Times
    from riskmon.monitor.work import optimization
    from riskmon.monitor.work.wording import describe_schedule

    options = WorkOptions.parse(timezone, dates, duration_unit, sheet, column or ())
    when = Times(options.zone or UTC)
    with progress_line() as progress:
        situation = load_situation(model, events, at, origin, progress, plant)
        tree = situation.forecast.compiled.tree
        export = read_work(work, tree, situation.origin, options)
        jobs, given = export.jobs, {}
        evaluator = _evaluator(situation, jobs, at is not None, checked_hazards(mode, tree), export.notices)
        if optimize:
            with _solver_silenced():
                best = optimization.optimize(
                    evaluator, jobs, optimization.Rules(max_simultaneous, *lengths), progress
                )
            jobs, result, given = best.jobs, best.schedule, best.given
        else:
            result = evaluator.evaluate(jobs, progress)
        result.warnings[:0] = export.notices
        if not optimize and max_simultaneous and result.simultaneous > max_simultaneous:
            result.warnings.append(f"{result.simultaneous} jobs run at a time, which is over the limit")
        if plot is not None:
            from riskmon.monitor.work.plot import plot as draw

            progress("Drawing")
            save(plot, draw(result, given, tree, when, plot.suffix[1:].lower()), overwrite=True)
    if output is not None:
        _write(output, jobs, situation, options.zone, force)
    print(orjson.dumps(result).decode() if as_json else describe_schedule(result, tree, when))
    if result.optimization and result.optimization.status == "limit_not_met":
        raise typer.Exit(1)


def _length(flag: str, text: str) -> float:
    if (seconds := seconds_in(flag, text)) < 1:
        raise InputError(f"{flag}: {quoted(text)} is less than a second")
    return seconds


def _evaluator(
    situation: "Situation", jobs: list["Job"], is_dated: bool, hazards: list[str], notices: list[str]
) -> "Evaluator":
    from riskmon.monitor.work.evaluation import Evaluator, with_work

    now = situation.age
    if jobs and not is_dated:
        first = min(min(job.start, *(job.window or [job.end])) for job in jobs)
        if situation.origin is None:
            now = first
        elif all(job.end <= now for job in jobs):
            now = first
            notices.append("the whole plan lies in the past, so it is looked at from its start")
    done = [replace(job, end=min(job.end, now)) for job in jobs if job.start < now]
    return Evaluator(with_work(situation.forecast, done), now, situation.origin, situation.plant, hazards)


def _write(path: Path, jobs: list["Job"], situation: "Situation", zone: tzinfo | None, force: bool) -> None:
    from riskmon.formats.work.writer import work_rows
    from riskmon.formats.workbooks.writing import write_csv, write_xlsx

    rows = work_rows(jobs, situation.origin, zone)
    save(path, write_csv(rows) if path.suffix.lower() == ".csv" else write_xlsx(rows, "Plan of work"), force)


@contextmanager
def _solver_silenced() -> Iterator[None]:
    """Some builds of HiGHS print a line of their own to standard output, which would spoil the JSON."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):  # Windows has no C library under that name.
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
