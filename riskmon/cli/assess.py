from typing import Annotated

import typer

from riskmon.cli.options import At, EventsFile, Json, ModelFile, Origin, PlantId


def assess(
    model: ModelFile,
    events: EventsFile = None,
    at: At = None,
    origin: Origin = None,
    all_modes: Annotated[
        bool, typer.Option("--all", help="Every named mode, not only the monitored.")
    ] = False,
    as_json: Json = False,
    plant: PlantId = None,
) -> None:
    """A model's risk, danger dates and plans, under given events."""
    from riskmon.cli.situation import load_situation, progress_line
    from riskmon.monitor.plant import assessment_of
    from riskmon.monitor.standing import Moment, describe_standing
    from riskmon.monitor.symptom_wording import describe_symptoms
    from riskmon.monitor.wording import describe_assessment

    with progress_line() as progress:
        now = load_situation(model, events, at, origin, progress, plant)
        tree = now.forecast.compiled.tree
        modes = tree.model.modes if all_modes else tree.monitored
        assessment = assessment_of(now.forecast, modes, now.age, now.origin, now.plant, now.revision)
    if as_json:
        print(assessment.to_json())
    else:
        standing = Moment(now.forecast, now.age, now.origin).standing(now.revision)
        symptoms = describe_symptoms(assessment.symptoms, assessment.now)
        print(describe_assessment(assessment, tree, describe_standing(standing) + symptoms))
