"""Rows within a table that are the title of a section, and no failure mode."""

import re

from riskmon.formats.fmea.captions import node_named
from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.spelling import is_wordy, one_line
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell

_OUTLINE = re.compile(r"(?:[A-Z]{1,3}-?)?\d+(?:\.\d+)*(?=\.?(?:\s|$))|[A-Z](?=\.?$|\. )")
_TITLE = re.compile(
    r"(?i)^(section|subsystem|sub-system|area|zone|stage|phase|part|chapter|step|unit)( [\dA-Z]{1,3}\b|:)"
    r"|\b(section|subsystem|sub-system)$|:$|^[-=*#]{2,}"
)
_GUIDE_WORD = re.compile(
    r"(?i)(no|not|none|more|less|high|low|reverse|other|as well|part of|early|late|loss)\b"
)


def section_titles(table: Table) -> dict[int, Cell]:
    """By row. A title is the only text on its row, and something shows that it heads the rows below it."""
    rows = table.sheet.rows
    named = {column for role in ("mode", "guide_word") for column in table.columns.get(role, ())}
    links = {column for role in ("cause", *EFFECTS) for column in table.columns.get(role, ())}
    scopes = {
        column
        for role in ("system", "component", "function", "group")
        for column in table.columns.get(role, ())
    }
    used = {column for columns in table.columns.values() for column in columns}
    if "id" in table.columns or not links:
        return {}
    named = named or set(table.columns.get("cause", ()))

    def is_full(number: int | None) -> bool:
        return (
            number is not None and bool(named & rows[number].keys()) and len(used & rows[number].keys()) > 1
        )

    lone = {number: cell for number in table.body if (cell := _only_text(rows[number], used))}
    following = dict(zip(table.body, table.body[1:], strict=False))
    # Where the table opens with a bare text, and each one has a full row below it, all of them are titles.
    bare = [number for number, cell in lone.items() if cell.column in named]
    throughout = table.body[:1] == bare[:1] and all(is_full(following.get(number)) for number in bare)
    titles = {}
    for number, cell in lone.items():
        below = following.get(number)
        if cell.column not in used:
            is_title = cell.column < min(named, default=0)
        elif cell.column in scopes or cell.column > max(named, default=0) + 1:
            is_title = False
        elif table.is_study and node_named([cell]):
            is_title = True
        elif below is None or not (is_full(below) or below in lone):
            is_title = False
        elif _numbered_as_title(rows[number], rows[below]) or (is_full(below) and _TITLE.search(cell.text)):
            is_title = True
        elif cell.column in named and is_full(below):
            shouts = cell.text.isupper() and not any(
                other.text.isupper() for other in rows[below].values() if other.column in named
            )
            is_title = throughout or shouts or (table.is_study and not _GUIDE_WORD.match(cell.text))
        else:
            is_title = False
        if is_title:
            titles[number] = cell
    return titles


def _only_text(cells: dict[int, Cell], used: set[int]) -> Cell | None:
    texts = [cell for column, cell in cells.items() if column in used and cell.text.strip("0")]
    texts = texts or [cell for cell in cells.values() if is_wordy(cell.text)]
    return texts[0] if len(texts) == 1 and is_wordy(texts[0].text) else None


def _numbered_as_title(row: dict[int, Cell], below: dict[int, Cell]) -> bool:
    """True of 2 or 2.0 above 2.1."""
    own, next_ = (_OUTLINE.match(one_line(cells[min(cells)].text[:40])) for cells in (row, below))
    if not own or not next_:
        return False
    stem = re.sub(r"(\.0+)+$", "", own[0])
    return next_[0] != own[0] and next_[0].startswith(stem + "." * stem[-1].isdigit())
