from typing import Annotated

import typer

from riskmon.cli.options import At, EventsFile, Json, ModelFile, Origin


def assess(
    model: ModelFile,
    events: EventsFile = None,
    at: At = None,
    origin: Origin = None,
    all_modes: Annotated[
        bool, typer.Option("--all", help="Every named mode, not only the monitored.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Danger dates and safing plans for a model under given events."""
    from riskmon.cli.situation import load_situation, progress_line
    from riskmon.monitor.plant import assessment_of
    from riskmon.monitor.wording import describe_assessment

    with progress_line() as progress:
        now = load_situation(model, events, at, origin, progress)
        tree = now.forecast.compiled.tree
        modes = tree.model.modes if all_modes else tree.monitored
        assessment = assessment_of(now.forecast, modes, now.age, now.origin, tree.model.name, now.revision)
    print(assessment.to_json() if as_json else describe_assessment(assessment, tree))
