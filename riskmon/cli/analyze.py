from typing import Annotated

import typer

from riskmon.cli.options import At, EventsFile, Json, ModelFile, Origin, PlantId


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
    uncertainty: Annotated[
        bool,
        typer.Option("--uncertainty", help="Draw the model's distributions, and give each figure's spread."),
    ] = False,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="How many trials --uncertainty runs. By default 10000.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of those trials. By default 0.")
    ] = None,
    plant: PlantId = None,
) -> None:
    """Cut sets, importances and the best repairs, under given events."""
    from riskmon.cli.analysis_tables import describe_analysis
    from riskmon.cli.situation import checked_hazards, load_situation, progress_line
    from riskmon.engine import analysis
    from riskmon.engine.uncertainty.sampling import DEFAULT_TRIALS, Sampling

    if not uncertainty and (trials, seed) != (None, None):
        raise typer.BadParameter("--trials and --seed go with --uncertainty")
    sampling = Sampling(DEFAULT_TRIALS if trials is None else trials, seed or 0) if uncertainty else None
    with progress_line() as progress:
        now = load_situation(model, events, at, origin, progress, plant)
        names = checked_hazards(modes, now.forecast.compiled.tree)
        result = analysis.analyze(
            now.forecast, names, now.age, now.origin, now.plant, now.revision, progress, sampling
        )
    print(result.to_json() if as_json else describe_analysis(result))
