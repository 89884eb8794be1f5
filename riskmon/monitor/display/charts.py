"""A mode's risk against time, over its bands."""

import threading
import warnings
from collections.abc import Callable
from datetime import datetime
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.results import Date
from riskmon.model.schema import Bands
from riskmon.model.units import DAY, HOUR
from riskmon.monitor.display.profiles import MeasureName, Series
from riskmon.monitor.display.words import Times, figure

INK, MUTED, BLUE = "#1c2733", "#667380", "#1f5fa8"
STRONG = {"green": "#5b9f6b", "yellow": "#e3bd2d", "orange": "#e8852b", "red": "#c9372c"}
PALE = {"green": "#eef6ef", "yellow": "#fdf5d3", "orange": "#fde0c2", "red": "#f7c9c4"}
"""Each is darker than the one before, so that they can be told apart in grey."""
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Users' names are text, not formulas.
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.edgecolor": MUTED,
    "legend.frameon": False,
    "hatch.linewidth": 0.6,
}
_drawing = threading.Lock()
"""Matplotlib's settings belong to the whole process."""


def render(draw: Callable[[], Figure], file_format: str) -> bytes:
    image = BytesIO()
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        bare: Any = dict.fromkeys(("Creator", "Date", "Format", "Type")) if file_format == "svg" else None
        draw().savefig(image, format=file_format, dpi=130, metadata=bare)
    return image.getvalue()


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


class TimeAxis:
    """Places ages on a chart: as dates where the plant has an origin, else in hours."""

    def __init__(self, start: Date, end: Date, times: Times) -> None:
        self.start, self.end, self._zone = start.age_s, end.age_s, times.zone
        first: datetime | None = times.local(start) if times.local(end) else None
        self._zero = None if first is None else (first.timestamp() - start.age_s) / DAY

    def __call__(self, ages: Any) -> Floats:
        ages = np.asarray(ages, float)
        places: Floats = ages / HOUR if self._zero is None else self._zero + ages / DAY
        return places

    def label(self, axes: Axes) -> None:
        axes.set_xlim(*self([self.start, self.end]))
        if self._zero is None:
            axes.set_xlabel("age of the plant (hours)", color=MUTED)
            axes.ticklabel_format(axis="x", useOffset=False, style="plain")
            return
        calendar: Any = dates
        locator = calendar.AutoDateLocator(self._zone, minticks=5, maxticks=11)
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
        zeros = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            calendar.ConciseDateFormatter(locator, self._zone, formats, None, zeros, show_offset=False)
        )


def draw_risk(
    axes: Axes,
    axis: TimeAxis,
    series: Series,
    measure: MeasureName,
    bands: Bands,
    level: float | None = None,
    before: Series | None = None,
) -> None:
    """On a logarithmic scale. `level` is what is tolerable, and `before` a curve to compare with."""
    places, baseline = axis(series.age_s), np.array(series.baseline)
    usual = float(np.interp(np.linspace(places[0], places[-1], 200), places, baseline).mean())
    highest = max(*series.value, *series.baseline, *(before.value if before else ())) or 1e-9
    top = max(highest, bands.yellow * usual, min(level or 0, highest * 100)) * 2.5
    top = min(top, 1.3) if measure == "probability" else top
    lowest = min([each for each in (*series.value, *series.baseline) if each > 0], default=highest)
    bottom = min(max(lowest, (usual or highest / 100) / 20), level or top) / 2.5
    edges = [np.clip(baseline * limit, bottom, top) for limit in (0, bands.yellow, bands.orange, bands.red)]
    for colour, low, high in zip(PALE.values(), edges, [*edges[1:], np.full(len(places), top)], strict=True):
        axes.fill_between(places, low, high, color=colour, linewidth=0, zorder=0)
    floor = bottom * 1.04  # A risk of 0 runs along the foot of the chart.
    if before is not None:
        given = np.maximum(before.value, floor)
        axes.plot(axis(before.age_s), given, color=MUTED, linewidth=0.9, linestyle=":", label="as given")
    axes.plot(places, np.maximum(series.value, floor), color=INK, linewidth=1.5, label="risk", zorder=3)
    axes.plot(places, np.maximum(baseline, floor), color=MUTED, linewidth=1, linestyle="--", label="normal")
    if level is not None and level < top:
        axes.axhline(level, color=BLUE, linewidth=1, linestyle="-.", label="tolerable yearly mean")
    axes.set(yscale="log", ylim=(bottom, top))
    axes.set_ylabel("probability" if measure == "probability" else "events a year", color=MUTED)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 100 * bottom else (1,), numticks=12))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="x", color="white", linewidth=0.8)
    axes.set_axisbelow(True)
