"""Simulations as one figure: the system's reliability, then each run's weights, commands and states."""

from collections.abc import Iterable, Sequence
from io import BytesIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskmon.control.dynamics import Dynamics
from riskmon.control.simulation import Run
from riskmon.engine.compiler.diagram import Floats
from riskmon.model.units import HOUR

MOST_IN_LEGEND = 12


def plot(runs: Sequence[Run], file_format: str) -> bytes:
    # Users' names are text, not formulas.
    with matplotlib.rc_context({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3}):
        image = BytesIO()
        _figure(runs).savefig(image, format=file_format, dpi=110)
    return image.getvalue()


def _figure(runs: Sequence[Run]) -> Figure:
    control, plant = runs[0].control, Dynamics(runs[0].control)
    hours = np.arange(len(runs[0].system)) * control.step / HOUR
    figure = Figure(figsize=(max(9, 4 * len(runs) + 1), 11), layout="constrained")
    grid = figure.add_gridspec(4, len(runs))
    top = figure.add_subplot(grid[0, :], ylabel="system reliability", xlabel="age (h)")
    top.ticklabel_format(useOffset=False)
    _draw(top, hours, np.array([run.system for run in runs]).T, [run.weighting for run in runs], width=1.8)
    for column, run in enumerate(runs):
        fill = 100 * (run.states - plant.x_min) / (plant.x_max - plant.x_min)
        panels: list[tuple[str, Floats, Iterable[str]]] = [
            ("weights", run.weights, control.actuators),
            ("commands", run.commands, control.actuators),
            ("states (% of their range)", fill, control.states),
        ]
        for row, (label, values, names) in enumerate(panels, 1):
            axes = figure.add_subplot(grid[row, column], ylabel=label if column == 0 else "")
            axes.set(title=run.weighting if row == 1 else "", xlabel="age (h)" if row == 3 else "")
            _draw(axes, hours[: len(values)], values, list(names) if column == len(runs) - 1 else [])
    return figure


def _draw(axes: Axes, hours: Floats, values: Floats, names: list[str], width: float = 0.9) -> None:
    lines = axes.plot(hours, values, linewidth=width)
    axes.margins(x=0)
    if 0 < len(names) <= MOST_IN_LEGEND:
        axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
