from typing import Annotated

import typer

from riskmon.cli.options import At, EventsFile, Json, ModelFile, Origin


def analyze(
    model: ModelFile,
    modes: Annotated[
        list[str] | None,
        typer.Option("--mode", metavar="NAME", help="A mode to analyse; by default, all the monitored."),
    ] = None,
    events: EventsFile = None,
    at: At = None,
    origin: Origin = None,
    as_json: Json = False,
) -> None:
    """Cut sets, importances and the best repairs, under given events."""
    from riskmon.cli.analysis_tables import describe_analysis
    from riskmon.cli.situation import load_situation, progress_line
    from riskmon.engine import analysis

    with progress_line() as progress:
        now = load_situation(model, events, at, origin, progress)
        tree = now.forecast.compiled.tree
        names = dict.fromkeys(modes or tree.monitored)
        result = analysis.analyze(
            now.forecast, names, now.age, now.origin, tree.model.name, now.revision, progress
        )
    print(result.to_json() if as_json else describe_analysis(result))
