from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskmon.cli.options import EventsFile, Hazards, Json, ModelFile, Origin, PlantId, Timezone, check_output
from riskmon.formats.saving import save
from riskmon.model.errors import InputError, quoted

if TYPE_CHECKING:
    from riskmon.monitor.report.period import Period
    from riskmon.monitor.report.results import Gap


def report(
    model: ModelFile,
    events: EventsFile = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="AGE|TIME", help="By default 30 days before the end.")
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="AGE|TIME",
            help="By default the present if --origin is given, else the last event.",
        ),
    ] = None,
    origin: Origin = None,
    plant: PlantId = None,
    timezone: Timezone = None,
    mode: Hazards = None,
    unwatched: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM..TO", help="A time in which the monitor was down; may be repeated."),
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the account as one page that prints well.")
    ] = None,
    as_json: Json = False,
) -> None:
    """How much risk was run in a period, and why."""
    check_output("--html", html, (), [model, events], overwrite=True)

    from riskmon.cli.situation import checked_hazards, load_situation, progress_line
    from riskmon.formats.work.reader import zone_named
    from riskmon.monitor.display.words import Times
    from riskmon.monitor.report.account import draw_up
    from riskmon.monitor.report.period import period_between
    from riskmon.monitor.report.wording import describe_report

    when = Times(zone_named(timezone) or UTC)
    with progress_line() as progress:
        now = load_situation(model, events, None, origin, progress, plant)
        tree = now.forecast.compiled.tree
        period = period_between(start, end, now.age, now.origin, when.zone)
        gaps = _gaps(unwatched, period, when.zone) if unwatched else None
        hazards = checked_hazards(mode, tree)
        found = draw_up(now.forecast, now.plant, now.events, period, hazards, gaps, progress)
        if now.origin is not None and period.end > now.age:
            found.warnings.append("the period reaches past the present, and that part is a forecast")
        if html is not None:
            from riskmon.monitor.report.page import report_page

            progress("Drawing")
            save(html, report_page(found, tree, when).encode(), overwrite=True)
    print(found.to_json() if as_json else describe_report(found, tree, when))


def _gaps(texts: list[str], period: "Period", zone: tzinfo) -> list["Gap"]:
    from riskmon.monitor.report.period import age_at

    gaps = []
    for text in texts:
        ages = [age_at("--unwatched", each, period.origin, zone) for each in text.split("..")]
        if len(ages) != 2 or ages[0] >= ages[1]:
            raise InputError(f'--unwatched: {quoted(text)} is not a stretch like "4100h..4112h"')
        gaps += period.gap("down", ages[0], ages[1], "As stated by whoever drew up this account.")
    return gaps
