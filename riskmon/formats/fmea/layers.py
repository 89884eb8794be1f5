"""Safeguards, protection layers, enabling conditions and conditional modifiers, as modes.

A layer with a figure is a mode that is present when the layer fails on demand, and it joins its scenario's
AND. One with no figure is a mode too, which `guards` its consequences and alarms when it is reported failed,
but it stands in no gate. A probability of 1 in the gate would not do, since one report that the safeguard
works would then give it full credit.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from riskmon.formats.fmea.credit import answer_in, disowns_figure, is_not_in_place, is_total_line
from riskmon.formats.fmea.frequencies import read_probability
from riskmon.formats.fmea.layer_columns import LayerColumns, layer_columns
from riskmon.formats.fmea.lists import names_nothing, split_figures, split_list, unnumbered
from riskmon.formats.fmea.nodes import Node, Nodes
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Cells, Row
from riskmon.formats.fmea.spelling import key, one_line, words
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.schema import MAX_GUARDED

MAX_NAMED = 10
"""How many consequences a safeguard's guidance names."""

_TAG = re.compile(
    r"\b(?!SIL|API|PFD|ASME|ATEX|IPL-?\d\b)(?:\d{1,4}-)?"
    r"(?:[AFHLPSTVZ][DZ]?[ACIRSTVZ]{1,3}[HL]{0,3}|P[RS][DEV]|R[DOV]|SI[FS]|ESDV?|[BS]DV|XV|NRV|GD|IPL|I)"
    r"(?:[-_]\d|[-_ ]?\d\d)\d{0,5}[A-Z]?\b"
)
"""An instrument's or a protective device's tag.

That of a vessel or a pump, such as T-101, names no barrier.
"""
_FIGURE_IN_TEXT = re.compile(
    r"(?i)[\s,;:(\[-]*\b(?P<scale>pfd|rrf)(?:avg)?\s*(?:[=:]|of)?\s*"
    r"(?P<figure>\d[\d.,]*(?:\s*[x×]\s*10\S*\d|e-?\d+|/\d+|\s?%)?)(?<![.,])\s*[)\]]?"
)
_FIGURE_AT_END = re.compile(r"\s*[(\[](?P<figure>0[.,]\d+|\d(?:[.,]\d+)?[eE]-\d+)[)\]]$")
_NONE_BECAUSE = re.compile(r"(?i)(none|nil|n/a|not.stated|unknown|tbd) ?[-–—:(,]")
_NONE = re.compile(r"(?i)(none|nil|no ipls?)\b.{0,20}")
_SIL = re.compile(r"(?i)sil[ -]?([1-4])")


@dataclass(slots=True)
class _Claim:
    """One layer as one row states it."""

    columns: LayerColumns
    cell: Cell
    name: str
    tag: str
    probability: float | None


def is_bow_tie(table: Table) -> bool:
    """In a bow tie every threat leads to every consequence of the top event, whichever share a row."""
    headings = [table.headings.get(column, "") for column in table.columns.get("safeguard", ())]
    return table.kind == "top_event" and any(LayerColumns(heading, False).mitigates for heading in headings)


class Layers:
    """The layers of all the rows. Those with one tag, or with none and one name, are one barrier."""

    def __init__(self, nodes: Nodes, report: Report) -> None:
        self._nodes, self._report = nodes, report
        self._columns: dict[Table, list[LayerColumns]] = {}
        self._figures: dict[Node, dict[float, Cell]] = {}
        self._guarded: dict[Node, dict[Node, None]] = {}
        self._uncredited: dict[Node, list[Cell]] = {}
        self._modifiers: set[Node] = set()

    def read(self, row: Row, mode: Node | None, ends: list[Node]) -> tuple[list[Node], list[Node]]:
        """The row's credited layers: those that act before its mode, and those that act after it."""
        if row.table not in self._columns:
            self._columns[row.table] = layer_columns(row.table, self._report)
        credited: dict[Node, bool] = {}
        for claim in self._claims(row):
            if claim.probability is None and not (claim.name or claim.tag):
                continue
            node = self._node(claim, row, mode, ends)
            self._guarded.setdefault(node, {}).update(dict.fromkeys(ends))
            if claim.columns.is_modifier:
                self._modifiers.add(node)
            if claim.probability is None:
                self._uncredited.setdefault(node, []).append(claim.cell)
                continue
            self._figures.setdefault(node, {}).setdefault(claim.probability, claim.cell)
            if node in credited:
                self._report.insist(
                    f"{quoted(node.label)} is one barrier, and earns its credit once", claim.cell
                )
            elif (tag := _tag_of(claim)) and tag in map(_folded, _TAG.findall(row.text("cause"))):
                message = (
                    f"{quoted(node.label)} has the tag of the initiating event, and may not be independent"
                )
                self._report.insist(message, claim.cell)
            # A deviation comes before its safeguards act. A scenario or a top event is what they prevent.
            is_outcome = row.table.kind in ("scenario", "top_event", "hazard")
            credited[node] = claim.columns.prevents or (is_outcome and not claim.columns.mitigates)
        return [node for node in credited if credited[node]], [
            node for node in credited if not credited[node]
        ]

    def _claims(self, row: Row) -> Iterator[_Claim]:
        seen: set[Cell] = set()
        for _, cells in row.lines:
            for columns in self._columns[row.table]:
                own = [
                    cells[c]
                    for c in (columns.name, columns.tag, columns.figure)
                    if c is not None and c in cells
                ]
                if not seen.issuperset(own):  # a merged cell is on several lines
                    seen.update(own)
                    with self._report.reading(own[-1]):
                        yield from list(
                            self._stated(columns, cells, own[0], "frequency" in row.table.columns)
                        )

    def _stated(self, columns: LayerColumns, cells: Cells, cell: Cell, is_lopa: bool) -> Iterator[_Claim]:
        name, tag, figure = (
            None if column is None else cells.get(column)
            for column in (columns.name, columns.tag, columns.figure)
        )
        names = _names(name.text) if name else []
        is_none = name is not None and not columns.is_modifier and bool(_NONE.fullmatch(name.text))
        tags = split_figures(tag.text) if tag and not names_nothing(tag.text) else []
        figures = split_figures(figure.text) if figure and not names_nothing(figure.text) else []
        count = max(len(figures), len(tags))
        if name and count > 1 and len(names) != count:
            names = max(
                (split_figures(name.text), name.text.split(",")), key=lambda found: len(found) == count
            )
        if len(figures) > 1 and len(names) not in (0, len(figures)):
            raise ValueError(f"{len(figures)} figures for {len(names)} layers; give each layer its own")
        if len(figures) == 1 and max(len(names), len(tags)) > 1:
            self._report.insist(
                "the layers share one figure, so they are one barrier: if one is out, all are", cell
            )
            names, tags = ["; ".join(names)], [" ".join(tags)]
        for text, tagged, written in zip_longest(names, tags, figures, fillvalue=""):
            text, scale = unnumbered(one_line(text)), columns.scale
            if is_total_line(text):
                self._report.note("read as the total of the layers, and not as one more", cell)
                continue
            is_denied = (
                is_none or not columns.earns_credit or disowns_figure(text) or _is_denied(columns, cells)
            )
            if inline := _FIGURE_IN_TEXT.search(text) or (is_lopa and _FIGURE_AT_END.search(text)):
                text = (text[: inline.start()] + text[inline.end() :]).strip()
                if not written:
                    written, scale = inline["figure"], inline.groupdict().get("scale", "pfd").lower()
            if text and (names_nothing(text) or _NONE_BECAUSE.match(text)):
                if not written:
                    continue
                text = ""
            probability = None
            if written and not names_nothing(written):
                if is_denied:
                    message = (
                        "the sheet does not count this as a layer in place, so its figure earns no credit"
                    )
                    self._report.insist(message, figure or cell)
                else:
                    probability = self._probability(written, scale, figure or cell)
            yield _Claim(columns, cell, text, tagged, probability)

    def _probability(self, text: str, scale: str, cell: Cell) -> float | None:
        """None where the figure gives no credit."""
        if level := _SIL.fullmatch(text):
            self._report.note("a SIL is credited with the highest PFD of its band", cell)
            return float(f"1e-{level[1]}")
        if key(text) in ("nocredit", "notcredited", "notanipl"):
            return None
        value = read_probability(text.removesuffix(" credit"), cell)
        if scale == "credits":
            self._report.note("each credit is read as a factor of 10", cell)
            if value > 6:
                raise ValueError(
                    f"{quoted(text)} is too many credits; head the column RRF if it holds factors"
                )
            value = 10**-value
        elif scale == "rrf" and value:
            value = 1 / value
        if value > 1:
            expected = "an RRF is 1 or more" if scale == "rrf" else "a probability is at most 1"
            raise ValueError(
                f"{expected}, not {quoted(text)}; the heading says whether it is a PFD or an RRF"
            )
        if value == 0:
            self._report.note("no layer is perfect, so a figure of 0 is read as no credit", cell)
        return float(f"{value:.12g}") if 0 < value < 1 else None

    def _node(self, claim: _Claim, row: Row, mode: Node | None, ends: list[Node]) -> Node:
        name, tag = claim.name, _tag_of(claim)
        if tag:
            written = claim.tag or _TAG.findall(name)[0]
            label = name if tag in _folded(name) else f"{name} ({written})" if name else written
            node = self._nodes.layer(("tag", tag), label, claim.cell)
            node.wording = re.sub(r"(?<=[A-Za-z])(?=\d)", " ", written)
            node.fields.setdefault("resource", written)
        elif name:
            # "Operator present" is not one event where rows give it different chances.
            chance = repr(claim.probability) if claim.columns.is_modifier else ""
            node = self._nodes.layer(("name", key(name), chance), name, claim.cell)
        else:
            # A figure under "BPCS" says nothing of which loop it is, so each scenario has its own.
            owner = row.text("cause") or (mode.title if mode else "")
            scenario = " ".join([mode.title if mode else "", *(end.title for end in ends)])
            identity = ("column", key(claim.columns.heading), key(owner), key(scenario))
            node = self._nodes.layer(identity, claim.columns.title, claim.cell)
            node.scope, node.fields["resource"] = (scenario, owner, ""), owner
        return node

    def finish(self) -> int:
        """Gives each layer its probability and its guidance. Returns how many have a figure."""
        for node, figures in self._figures.items():
            node.fields["probability"] = max(figures)
            if len(figures) > 1:
                self._report.insist(
                    f"{quoted(node.label)} has several figures; the highest is used", *figures.values()
                )
        for node, cells in self._uncredited.items():
            if node in self._figures:
                self._report.insist(
                    f"{quoted(node.label)} has a figure elsewhere, but earns no credit here", *cells
                )
                continue
            self._report.note(
                "no figure: kept as a mode that can be reported failed, and given no credit", *cells
            )
            guarded = [end.title for end in self._guarded[node]]
            listed = "; ".join(guarded[:MAX_NAMED]) + ("; and more" if len(guarded) > MAX_NAMED else "")
            node.fields["guidance"] = f"Listed against: {listed}. It has no figure, and earns no credit."
        return len(self._figures)

    def assign_guards(self) -> None:
        """Call once the modes have their ids."""
        for node in self._uncredited.keys() - self._figures.keys() - self._modifiers:
            node.fields["guards"] = [end.id for end in self._guarded[node]][:MAX_GUARDED]


def _is_denied(columns: LayerColumns, cells: Cells) -> bool:
    """In a column that says yes on some rows, anything else is a no."""
    for column, has_yeses in columns.flags.items():
        text = cells[column].text if column in cells else ""
        if (answer := answer_in(text)) is False or is_not_in_place(text) or (has_yeses and not answer):
            return True
    return False


def _names(text: str) -> list[str]:
    """A comma too parts two safeguards, where each has a tag of its own."""
    names: list[str] = []
    for item in split_list(text, (), semicolons=True):
        parts = re.split(r", (?![^()]*\))", item)
        names += parts if all(map(_TAG.search, parts)) else [item]
    return names


def _folded(tag: str) -> str:
    return "".join(words(tag))


def _tag_of(claim: _Claim) -> str:
    found = None if claim.columns.is_modifier else _TAG.search(claim.name)
    return _folded(claim.tag or (found[0] if found else ""))
