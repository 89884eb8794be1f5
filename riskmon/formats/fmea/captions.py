"""Text that stands above a table or across it: the node that it is about, or the title of a section."""

import re
from dataclasses import replace

from riskmon.formats.fmea.spelling import one_line, plain
from riskmon.formats.workbooks.sheet import Cell

_NODE = re.compile(
    r"(?i)(?:[\d.]+ )?(?:study |hazop |分析)?"
    r"(?:(?:node|n(?:oe|œ)ud|knoten|nodo|nó|knooppunt|węzeł)\b|节点|節點)"
    r"(?: ?(?:name|title|description|no\b\.?|number|id\b|名称|描述))?(?P<number>[ #]*[A-Z]{0,2}-?\d[\d.]*)?"
    r"\s*(?P<mark>[:：–—-]?)\s*(?P<name>.*)"
)
_LABELLED = re.compile(r"[^:：]{2,30}[:：]")
_ABOUT_THE_STUDY = re.compile(
    r"(design )?intent|drawings?|p&ids?|date|team|revision|rev|sheet|page|project|company|session|parameter"
)
_PAGE = re.compile(r"\b(page|sheet|seite|blatt|pagina|feuille|hoja|strona) ?\d|continued|cont'd|\bsuite\b")


def node_named(cells: list[Cell]) -> Cell | None:
    """The "Feed line" of a row that says "Node 1: Feed line", in one cell or in two."""
    for cell, beside in zip(cells, [*cells[1:], None], strict=False):
        found = _NODE.fullmatch(one_line(cell.text[:300]))
        if not found or not (found["mark"] or found["number"] or not found["name"]):
            continue
        if found["name"]:
            return replace(cell, text=found["name"])
        if beside and not _LABELLED.match(beside.text):
            return beside
        if found["number"]:
            return cell
    return None


def is_about_the_study(cells: list[Cell]) -> bool:
    """True of "Design intent: …" and "Page 2", which belong to no row."""
    text = plain(cells[0].text[:100]) if cells else ""
    return bool(_PAGE.match(text) or (_LABELLED.match(text) and _ABOUT_THE_STUDY.match(text)))


def title_in(cells: list[Cell]) -> str:
    """The text of a row that is only a title, else nothing."""
    text = one_line(cells[0].text) if len(cells) == 1 else ""
    is_title = len(text) <= 80 and not text.endswith(".") and not _PAGE.search(plain(text))
    return text if is_title and not is_about_the_study(cells) else ""
