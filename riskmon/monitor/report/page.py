"""An account as one HTML page, which loads nothing, runs no script, and prints on A4 or Letter."""

from base64 import b64encode
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template
from matplotlib.figure import Figure

from riskmon.engine.risk.risk_curve import bands_of
from riskmon.model.tree import Tree
from riskmon.model.units import describe_duration
from riskmon.monitor.display import words
from riskmon.monitor.display.charts import INK, MUTED, STRONG, TimeAxis, draw_risk, render
from riskmon.monitor.display.words import Times
from riskmon.monitor.report import wording
from riskmon.monitor.report.results import Report

MOST_CHARTS = 8
"""The other hazards have their line in the summary."""


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"figure": words.figure, "percent": words.percent, "duration": describe_duration}
    return environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))


def report_page(report: Report, tree: Tree, when: Times) -> str:
    charts = {
        name: b64encode(render(partial(_chart, report, name, tree, when), "svg")).decode()
        for name in list(report.modes)[:MOST_CHARTS]
    }
    return _template().render(
        report=report,
        tree=tree,
        when=when,
        charts=charts,
        words=words,
        wording=wording,
        colours=STRONG,
        bands_of=bands_of,
    )


def _chart(report: Report, name: str, tree: Tree, when: Times) -> Figure:
    mode, axis = report.modes[name], TimeAxis(report.start, report.end, when)
    sheet = Figure(figsize=(8.2, 2.75), layout="constrained")
    axes = sheet.subplots()
    draw_risk(axes, axis, mode.profile, mode.measure, bands_of(tree, name), mode.tolerable_per_year)
    if report.gaps:
        ends = [axis([gap.start.age_s, gap.end.age_s]) for gap in report.gaps]
        axes.broken_barh(
            [(start, end - start) for start, end in ends],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor="#e4e7ea",
            edgecolor=MUTED,
            hatch="/////",
            linewidth=0.4,
            label="not watched",
        )
    place, tier = -1.0, 0
    for number, spell in enumerate(wording.dearest(mode), 1):
        share = (spell.start.age_s - axis.start) / (axis.end - axis.start)
        place, tier = share, (tier + 1) % 3 if share < place + 0.025 else 0
        axes.annotate(
            str(number),
            (share, 1),
            (0, 7 + 12 * tier),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
            color="white",
            bbox={"boxstyle": "circle,pad=0.22", "facecolor": INK, "linewidth": 0},
        )
    axis.label(axes)
    sheet.legend(loc="outside lower center", ncols=4, fontsize=8.5)
    return sheet
