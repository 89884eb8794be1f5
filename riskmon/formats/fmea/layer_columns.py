"""The columns that describe one protection layer: its name, tag and figure, and whether it counts."""

import re
from dataclasses import dataclass

from riskmon.formats.fmea.frequencies import is_figure
from riskmon.formats.fmea.headings import LAYERS, without_asides
from riskmon.formats.fmea.lists import names_nothing
from riskmon.formats.fmea.spelling import FLAGS, key, one_line
from riskmon.formats.fmea.study_headings import spaced
from riskmon.formats.fmea.tables import Table

_PREVENTS = re.compile(r"prevent|enabl|time at risk")
_MITIGATES = re.compile(r"mitigat|recover")
_FIGURE_WORDS = re.compile(r"(?i)[\s_]*\b(pfd\w*|rrf|credits?)\b|_pfd\w*")


@dataclass
class LayerColumns:
    """The columns of one layer, or of one enabling condition or conditional modifier."""

    heading: str
    is_modifier: bool
    name: int | None = None
    tag: int | None = None
    figure: int | None = None
    flag: int | None = None
    """A yes or a no, under a heading like "IPL?"."""
    scale: str = "pfd"
    """What the figures are: "pfd", "rrf", or "credits", which are orders of magnitude."""

    @property
    def prevents(self) -> bool:
        return bool(_PREVENTS.search(spaced(self.heading)))

    @property
    def mitigates(self) -> bool:
        return not self.prevents and (self.is_modifier or bool(_MITIGATES.search(spaced(self.heading))))

    @property
    def earns_credit(self) -> bool:
        return not re.search(r"\b(non|not) (ipls?|credited)|uncredited", spaced(self.heading))

    @property
    def title(self) -> str:
        """What a layer is called whose column holds only figures."""
        return one_line(_FIGURE_WORDS.sub("", without_asides(self.heading))) or "Protection layers"


def layer_columns(table: Table) -> list[LayerColumns]:
    """A figure belongs to the layer with its number, as in "IPL 2" and "PFD 2", else to the one before it."""
    parts = {column: role for role in LAYERS for column in table.columns.get(role, ())}
    kinds = {column: _kind(table, column, parts[column]) for column in sorted(parts)}
    found = [
        LayerColumns(_heading(table, column), parts[column] == "modifier", name=column)
        for column, kind in kinds.items()
        if kind == "name"
    ]
    for column, kind in sorted(kinds.items(), key=lambda item: item[1] != "tag"):
        if kind == "name":
            continue
        heading = table.headings.get(column, "")
        layer = _owner(found, column, kind, heading, parts[column])
        if (
            layer is None
            and kind == "figure"
            and _restates(found, column, parts[column], _scale(table, column))
        ):
            continue
        if layer is None:
            found.append(layer := LayerColumns(heading, parts[column] == "modifier"))
        setattr(layer, kind, column)
        if kind == "figure":
            layer.scale = _scale(table, column)
    return sorted(
        (layer for layer in found if _first(layer) is not None), key=lambda layer: _first(layer) or 0
    )


def _heading(table: Table, column: int) -> str:
    return table.headings.get(column, "")


def _first(layer: LayerColumns) -> int | None:
    return min((c for c in (layer.name, layer.tag, layer.figure) if c is not None), default=None)


def _kind(table: Table, column: int, role: str) -> str:
    texts = {cell.text for cell in table.cells(column)}
    if texts and all(key(text) in FLAGS for text in texts):
        return "flag"
    if role in ("pfd", "safeguard_tag"):
        return "figure" if role == "pfd" else "tag"
    texts = {text for text in texts if not names_nothing(text)}
    return "figure" if 2 * sum(map(is_figure, texts)) > len(texts) else "name"


def _owner(found: list[LayerColumns], column: int, kind: str, heading: str, role: str) -> LayerColumns | None:
    free = [layer for layer in found if getattr(layer, kind) is None and _first(layer) is not None]
    if kind == "figure" and role != "pfd":
        # "Ignition probability" is a factor of its own, and "Enabling condition probability" is that
        # condition's.
        subject = spaced(heading).split()[:1]
        free = [layer for layer in free if spaced(layer.heading).split()[:1] == subject]
    if numbers := re.findall(r"\d+", without_asides(heading)):
        numbered = [layer for layer in free if re.findall(r"\d+", without_asides(layer.heading)) == numbers]
        if kind == "figure" and len(numbered) == 1:
            return numbered[0]
        free = numbered or free
    before = [layer for layer in free if (_first(layer) or 0) < column]
    if kind == "tag" and (beside := [layer for layer in free if layer.name == column + 1]):
        return before[-1] if before and before[-1].name == column - 1 else beside[0]
    nearest = max(before, key=lambda layer: _first(layer) or 0, default=None)
    between = [layer for layer in found if nearest and (_first(nearest) or 0) < (_first(layer) or 0) < column]
    return nearest if not between or (numbers and numbered) else None


def _restates(found: list[LayerColumns], column: int, role: str, scale: str) -> bool:
    """An RRF beside a PFD is the same figure again, and must not earn its credit twice."""
    beside = [layer for layer in found if layer.figure is not None and 0 < column - layer.figure <= 2]
    return role == "pfd" and any(layer.scale != scale for layer in beside)


def _scale(table: Table, column: int) -> str:
    heading = spaced(_heading(table, column))
    if "pfd" in heading:
        return "pfd"
    if re.search(r"\brrf\b|reduction factor", heading):
        return "rrf"
    texts = [cell.text for cell in table.cells(column) if not names_nothing(cell.text)]
    return (
        "credits"
        if "credit" in heading and not any(re.match(r"0[.,]\d|.*[eE]-", t) for t in texts)
        else "pfd"
    )
