"""A row's rate, MTTF, episodes, law or occurrence, given to the mode that it is about.

A figure is about the row's cause, if that is one mode with no causes of its own and no other row
says otherwise of it. Else it is about the failure mode, where the rates of several causes add up.
"""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from riskmon.formats.fmea.links import ON_CAUSE, Chain, Links
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node
from riskmon.formats.fmea.quantities import read_duration, read_number
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.scales import Scale, rank_of
from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.fmea.tables import Table
from riskmon.formats.notation import per_hour
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.document import explain
from riskmon.model.errors import quoted
from riskmon.model.fields import Frequency
from riskmon.model.laws import HasPrior, LoadRange
from riskmon.model.uncertainty import is_uncertain
from riskmon.model.units import HOUR, parse_duration


class _Prior(HasPrior):
    frequency: Frequency | None = None
    load: LoadRange | None = None


@dataclass(slots=True)
class _Figure:
    chain: Chain
    cell: Cell
    prior: dict[str, Any]
    rate: float | None = None
    """Per hour, for a constant rate."""


def assign_priors(links: Links, measures: Measures, scale: Scale | None, report: Report) -> int:
    """Returns how many modes got one."""
    figures = [figure for chain in links.chains if (figure := _figure(chain, measures, scale, report))]
    sharing = Counter((figure.cell, figure.chain.mode) for figure in figures)
    for cell, modes in Counter(cell for cell, mode in sharing if mode).items():
        if modes > 1:
            report.note("merged over several failure modes: each gets the whole figure", cell)
    aimed: dict[Node, list[_Figure]] = {}
    for figure in figures:
        chain = figure.chain
        cause = chain.causes[0] if len(chain.causes) == 1 else None
        basic = isinstance(cause, Node) and cause not in links.children
        target = cause if basic and (sharing[figure.cell, chain.mode] == 1 or not chain.mode) else chain.mode
        if target is None:
            report.refuse("the row has no failure mode for this figure", figure.cell)
        else:
            aimed.setdefault(target, []).append(figure)
    settled: dict[Node, list[_Figure]] = {}
    for target, found in aimed.items():
        agreed = all(figure.prior == found[0].prior for figure in found)
        for figure in found:
            mode = figure.chain.mode or target
            if not agreed and mode is not target:
                report.note(
                    "rows differ on a shared cause, so each figure goes to its row's failure mode",
                    figure.cell,
                )
            settled.setdefault(target if agreed else mode, []).append(figure)
    for target, found in settled.items():
        target.fields |= _combined(target, found, report)
    return len(settled)


def _combined(target: Node, figures: list[_Figure], report: Report) -> dict[str, Any]:
    parts: dict[Any, _Figure] = {}
    for figure in {figure.cell: figure for figure in reversed(figures)}.values():
        chain = figure.chain
        own = target is chain.mode
        if own and chain.causes:
            if any(role in chain.row.cells for role in ON_CAUSE):
                advice = "give the figure a row of its own, under the mode that it is about"
                report.refuse(
                    f"this figure would bypass the row's conditions and times; {advice}", figure.cell
                )
            report.note("the figure goes to the failure mode, not to its cause", figure.cell)
        # The same cause on two rows, as for two effects, counts once.
        part = (chain.row.text("cause").casefold() if chain.causes else "") if own else ""
        rival = parts.setdefault(part, figure)
        if rival.prior != figure.prior:
            if rival.rate is None or figure.rate is None:
                report.refuse(f"{rival.cell} gives {quoted(target.label)} another prior", figure.cell)
                continue
            report.note(
                f"{quoted(target.label)} has several rates; the highest is used", rival.cell, figure.cell
            )
            parts[part] = max(rival, figure, key=lambda each: each.rate or 0)
    first, *others = parts.values()
    rates = [figure.rate for figure in parts.values() if figure.rate is not None]
    if others and len(rates) <= len(others):
        report.refuse(f"{first.cell} gives {quoted(target.label)} another prior", others[0].cell)
    if others:
        report.note("the rates of one failure mode are added up", *(figure.cell for figure in parts.values()))
    return _constant_rate(math.fsum(rates)) if others else first.prior


def _constant_rate(rate: float) -> dict[str, Any]:
    return {"exponential": {"rate": per_hour(float(f"{rate:.15g}"))}}


def _figure(chain: Chain, measures: Measures, scale: Scale | None, report: Report) -> _Figure | None:
    row = chain.row
    given: list[str] = [role for role in ("prior", "episodes", "rate", "mttf") if role in row.cells]
    if "frequency" in row.cells:
        for role in given:
            report.note("not used, since the row gives its frequency as well", *row.cells[role])
        return None
    if not given and "occurrence" not in row.cells:
        return None
    role, *others = given or ["occurrence"]
    cell = row.cells[role][0]
    for other in others:
        report.note(f"not used, since the row gives its {role} as well", *row.cells[other])
    with report.reading(cell):
        if role in ("prior", "episodes"):
            return _Figure(chain, cell, _checked(_law(cell) if role == "prior" else _episodes(cell)))
        if role == "occurrence":
            if scale is None:
                report.note("the occurrence is a rank, and gives no rate without --occurrence-scale", cell)
                return None
            if rank_of(cell.text) not in scale:
                raise ValueError(f"the occurrence {quoted(cell.text)} is not on the occurrence scale")
            return _Figure(chain, cell, _constant_rate(scale[rank_of(cell.text)]), scale[rank_of(cell.text)])
        mttf = measures.duration(row, "mttf") if role == "mttf" else None
        if mttf == "0s":
            raise ValueError("an MTTF must be greater than 0")
        rate = HOUR / parse_duration(mttf) if mttf else measures.rate(row)
        if rate is not None and "ratio" in row.cells:
            rate *= _ratio(row)
            return _Figure(chain, row.cells["ratio"][0], _constant_rate(rate), rate)
        if rate is not None:
            return _Figure(
                chain, cell, {"exponential": {"mttf": mttf}} if mttf else _constant_rate(rate), rate
            )
    return None


def _ratio(row: Row) -> float:
    cell = row.cells["ratio"][0]
    ratio = read_number(cell.text, cell)
    if "%" not in cell.text and _in_percent(row.table, cell.column):
        ratio /= 100
    if ratio > 1:
        raise ValueError(f"the mode ratio in {cell} is more than the whole")
    return ratio


@lru_cache(maxsize=1)
def _in_percent(table: Table, column: int) -> bool:
    for cell in table.cells(column):
        with suppress(ValueError):
            if read_number(cell.text, cell) > 1:
                return True
    return False


def _law(cell: Cell) -> dict[str, Any]:
    return read_mapping(cell.text) if ":" in cell.text else {"probability": read_number(cell.text, cell)}


def _episodes(cell: Cell) -> dict[str, Any]:
    episodes: dict[str, float] = {}
    for part in re.split(r"[;\n]|, ", cell.text.strip("{}")):
        if not part.strip():
            continue
        start, *chance = map(str.strip, re.split("[:=→]|->", part))
        if len(chance) != 1 or re.fullmatch(r"[\d.,]*[1-9][\d.,]*", start[:50]):
            raise ValueError(
                f'{quoted(part.strip())} is not an episode like "1000h: 0.3"; put ; between episodes'
            )
        start = read_duration(start, "", "episodes", cell)
        if start in episodes:
            raise ValueError(f"two episodes start at {start}")
        episodes[start] = read_number(chance[0])
    return {"fpe": episodes}


def _checked(prior: dict[str, Any]) -> dict[str, Any]:
    try:
        # One with an uncertain figure is checked with the whole model, which has the parameters.
        if not is_uncertain(prior):
            _Prior.model_validate(prior)
    except ValidationError as error:
        path, message = next(explain(error, _Prior))
        raise ValueError(f"{quoted('.'.join(map(str, path)))}: {message}" if path else message) from None
    return prior
