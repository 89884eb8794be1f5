import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskmon.cli.options import PLOT_SUFFIXES, EventsFile, Json, ModelFile, check_output, seconds_in
from riskmon.formats.saving import save
from riskmon.model.errors import InputError, quoted
from riskmon.model.units import describe_age, format_duration

if TYPE_CHECKING:
    from riskmon.control.simulation import Run

MOST_STEPS = 1_000_000


class Weights(StrEnum):
    UNIFORM = "uniform"
    COMPONENT = "component"
    MIF = "mif"
    MIF_DIF = "mif_dif"


def simulate(
    model: ModelFile,
    weights: Annotated[
        list[Weights] | None,
        typer.Option(
            metavar="NAME", help="uniform, component, mif or mif_dif; may be repeated. By default all."
        ),
    ] = None,
    duration: Annotated[str, typer.Option("--for", metavar="DURATION", help="How long to run.")] = "2000h",
    normalize: Annotated[
        bool | None, typer.Option(help="Divide the weights by their largest. By default as the model says.")
    ] = None,
    events: EventsFile = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot reliability, weights and commands: PNG, SVG or PDF."),
    ] = None,
) -> None:
    """Compare the weightings of load sharing, in closed loop."""
    check_output("--plot", plot, PLOT_SUFFIXES, [model, events], overwrite=True)
    name, runs = _run(model, list(dict.fromkeys(weights or Weights)), duration, normalize, events)

    import orjson

    from riskmon.control import report

    if as_json:
        print(orjson.dumps(report.as_json(name, runs)).decode())
    else:
        age = describe_age(len(runs[0].commands) * runs[0].control.step)
        print(f"{name} after {age}{', with normalised weights' if runs[0].normalized else ''}\n")
        print(report.as_table(runs))
    if plot is not None:
        from riskmon.control.plot import plot as draw

        save(plot, draw(runs, plot.suffix[1:].lower()), overwrite=True)


def _run(
    model: Path, weightings: list[Weights], duration: str, normalize: bool | None, events: Path | None
) -> tuple[str, list["Run"]]:
    from rich.console import Console
    from rich.progress import Progress

    from riskmon.cli.situation import load_situation, progress_line
    from riskmon.control import simulation

    with progress_line() as status:
        forecast = load_situation(model, events, None, None, status).forecast
    if (control := forecast.compiled.model.control) is None:
        raise InputError(f'{model}: the model has no "control" section, so there is nothing to simulate')
    steps = _steps(duration, control.step)
    normalize = control.normalize if normalize is None else normalize
    console, runs = Console(file=sys.stderr), []
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        tasks = [progress.add_task(weighting, total=steps) for weighting in weightings]
        for weighting, task in zip(weightings, tasks, strict=True):
            advance = partial(progress.advance, task)
            runs.append(simulation.simulate(forecast, weighting.value, normalize, steps, advance))
    return forecast.compiled.model.name, runs


def _steps(duration: str, step: float) -> int:
    steps = seconds_in("--for", duration) / step
    if not 1 <= round(steps) <= MOST_STEPS or abs(steps - round(steps)) > 1e-6:
        limits = f"a whole number of steps of {format_duration(step)}, from 1 to {MOST_STEPS:,}"
        raise InputError(f"--for: {quoted(duration)} is not {limits}")
    return round(steps)
