"""The columns that describe one protection layer: its name, tag and figure, and whether it counts."""

import re
from dataclasses import dataclass, field

from riskmon.formats.fmea.credit import answer_in
from riskmon.formats.fmea.frequencies import is_figure
from riskmon.formats.fmea.headings import LAYERS, without_asides
from riskmon.formats.fmea.lists import names_nothing
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.spelling import FLAGS, key, one_line, says_nothing
from riskmon.formats.fmea.study_headings import spaced, study_role_of
from riskmon.formats.fmea.tables import Table
from riskmon.model.errors import quoted

_PREVENTS = re.compile(r"prevent|enabl|time at risk")
_MITIGATES = re.compile(r"mitigat|recover")
_QUESTION = re.compile(r"(?i)[?？]|\by(es)?/no?\b|^is\b")
_UNNAMED = "Protection layers"
_FIGURE_WORDS = re.compile(r"(?i)[\s_]*\b(pfd\w*|rrf|credits?)\b|_pfd\w*")


@dataclass
class LayerColumns:
    """The columns of one layer, or of one enabling condition or conditional modifier."""

    heading: str
    is_modifier: bool
    name: int | None = None
    tag: int | None = None
    figure: int | None = None
    flags: dict[int, bool] = field(default_factory=dict)
    """The columns like "IPL?" or "IPL status", each with whether it says yes on any row."""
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
        return one_line(_FIGURE_WORDS.sub("", without_asides(self.heading))) or _UNNAMED


def layer_columns(table: Table, report: Report) -> list[LayerColumns]:
    """A figure belongs to the layer with its number, as in "IPL 2" and "PFD 2", else to the one beside it."""
    roles = {column: role for role in LAYERS for column in table.columns.get(role, ())}
    kinds = {column: _kind(table, column, roles[column]) for column in sorted(roles)}
    found = [
        LayerColumns(_heading(table, column), roles[column] == "modifier", name=column)
        for column, kind in kinds.items()
        if kind == "name"
    ]
    has_names = any(not layer.is_modifier for layer in found)
    if found and _figures_lead(kinds, roles):
        for each in found:
            if not each.is_modifier:
                each.figure = _first(each) - 1
                each.scale = _scale(table, each.figure)
                del kinds[each.figure]
    for column in (column for wanted in ("tag", "figure") for column in kinds if kinds[column] == wanted):
        kind, role, heading = kinds[column], roles[column], _heading(table, column)
        layer = _owner(table, found, column, kind, role)
        if layer is None and role == "pfd":
            if _restates(found, column, _scale(table, column)):
                continue
            if not _is_a_layer(table, column, has_names, found):
                advice = "if it is one more layer's, put a column of names before it"
                message = f"{quoted(one_line(heading))} is the figure of no layer, and earns no credit"
                report.insist(f"{message}; {advice}", table.heading_cell(column))
                continue
        if layer is None:
            found.append(layer := LayerColumns(heading, role == "modifier"))
        setattr(layer, kind, column)
        if kind == "figure":
            layer.scale = _scale(table, column)
    found.sort(key=_first)
    for column in (column for column, kind in kinds.items() if kind == "flag" and found):
        layer = _numbered(found, _heading(table, column)) or next(
            (layer for layer in reversed(found) if _first(layer) < column), found[0]
        )
        layer.flags[column] = any(answer_in(cell.text) for cell in table.cells(column))
    return found


def _heading(table: Table, column: int) -> str:
    return table.headings.get(column, "")


def _first(layer: LayerColumns) -> int:
    return min(column for column in (layer.name, layer.tag, layer.figure) if column is not None)


def _kind(table: Table, column: int, role: str) -> str:
    heading, texts = _heading(table, column), {cell.text for cell in table.cells(column)}
    answers = [answer_in(text) is not None for text in texts if not says_nothing(text) or key(text) in FLAGS]
    is_asked = bool(_QUESTION.search(heading)) and any(answers)
    if is_asked or "status" in spaced(heading).split() or (answers and all(answers)):
        return "flag"
    if role in ("pfd", "safeguard_tag"):
        return "figure" if role == "pfd" else "tag"
    texts = {text for text in texts if not names_nothing(text)}
    return "figure" if 2 * sum(map(is_figure, texts)) > len(texts) else "name"


def _figures_lead(kinds: dict[int, str], roles: dict[int, str]) -> bool:
    """Whether the table has each layer's figure just before its name, and none after the last."""
    names = [column for column, kind in kinds.items() if kind == "name" and roles[column] == "safeguard"]
    figures = [column for column, kind in kinds.items() if kind == "figure" and roles[column] == "pfd"]
    has_modifiers_first = bool(figures) and roles.get(figures[0] - 1) == "modifier"
    return figures == [column - 1 for column in names] and not has_modifiers_first


def _numbers(heading: str) -> list[str]:
    return re.findall(r"\d+", without_asides(heading))


def _numbered_alike(layers: list[LayerColumns], heading: str) -> list[LayerColumns]:
    """The layers whose headings have the same number as this. A heading with no number has none."""
    return [layer for layer in layers if _numbers(layer.heading) == _numbers(heading) != []]


def _numbered(layers: list[LayerColumns], heading: str) -> LayerColumns | None:
    """The one layer whose heading has the same number as this."""
    alike = _numbered_alike(layers, heading)
    return alike[0] if len(alike) == 1 else None


def _owner(table: Table, found: list[LayerColumns], column: int, kind: str, role: str) -> LayerColumns | None:
    """The layer that a column of tags or of figures belongs to."""
    heading, free = _heading(table, column), [layer for layer in found if getattr(layer, kind) is None]
    if kind == "figure" and role != "pfd":
        # "Enabling condition probability" belongs to that condition; "Ignition probability" stands alone.
        free = [layer for layer in free if spaced(layer.heading).split()[:1] == spaced(heading).split()[:1]]
    numbered = _numbered_alike(free, heading)
    if kind == "figure" and len(numbered) == 1:
        return numbered[0]
    free = numbered or free
    before = [layer for layer in free if _first(layer) < column]
    if kind == "tag" and (beside := [layer for layer in free if layer.name == column + 1]):
        return before[-1] if before and before[-1].name == column - 1 else beside[0]
    nearest = max(before, key=_first, default=None)
    if nearest is None or numbered:
        return nearest
    others = [*map(_first, found), *_past_the_layers(table)]
    return None if any(_first(nearest) < other < column for other in others) else nearest


def _past_the_layers(table: Table) -> list[int]:
    """The columns after which a bare figure is a gap, or that of a recommendation."""
    return [column for role in ("result", "tolerable", "guidance") for column in table.columns.get(role, ())]


def _is_a_layer(table: Table, column: int, has_names: bool, found: list[LayerColumns]) -> bool:
    """Whether a column of PFDs with no column of names stands for a layer, as "BPCS PFD" does."""
    if column - 1 in table.columns.get("guidance", ()):
        return False
    title = LayerColumns(_heading(table, column), False).title
    if title != _UNNAMED and (_numbers(title) or (study_role_of(title) or ("",))[0] in LAYERS):
        return True
    if title == _UNNAMED and any(not layer.is_modifier for layer in found):
        return False
    return not has_names and column - 1 not in _past_the_layers(table)


def _restates(found: list[LayerColumns], column: int, scale: str) -> bool:
    """An RRF beside a PFD is the same figure again, and must not earn its credit twice."""
    beside = [layer for layer in found if layer.figure is not None and 0 < column - layer.figure <= 2]
    return any(layer.scale != scale for layer in beside)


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
