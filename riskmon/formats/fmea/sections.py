"""Rows within a table that are the title of a section, and no failure mode."""

import re
from itertools import pairwise

from riskmon.formats.fmea.captions import node_named
from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.spelling import is_wordy, one_line
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell

_OUTLINE = re.compile(r"(?:[A-Z]{1,3}-?)?\d+(?:\.\d+)*(?=\.?(?:\s|$))|[A-Z](?=\.?$|\. )")
_TITLE = re.compile(
    r"(?i)^(section|subsystem|sub-system|area|zone|stage|phase|part|chapter|step|unit)( [\dA-Z]{1,3}\b|:)"
    r"|^(\S+ ){1,2}(section|subsystem|sub-system)$|:$|^[-=*#]{2,}"
)
_GUIDE_WORD = re.compile(
    r"(?i)(no|not|none|more|less|high|low|reverse|other|as well|part of|early|late|loss)\b"
)


def section_titles(table: Table) -> dict[int, Cell]:
    """By row. A title is the only text on its row, and something shows that it heads the rows below it."""
    if "id" in table.columns or not table.columns.keys() & {"cause", *EFFECTS}:
        return {}
    return _Outline(table).titles()


class _Outline:
    """The rows of a table that hold a single text, and the rows below them."""

    def __init__(self, table: Table) -> None:
        def columns(*roles: str) -> set[int]:
            return {column for role in roles for column in table.columns.get(role, ())}

        self._table, self._rows = table, table.sheet.rows
        self._named = columns("mode", "guide_word") or columns("cause")
        self._scopes = columns("system", "component", "function", "group")
        self._used = columns(*table.columns)
        self._lone = {row: cell for row in table.body if (cell := _only_text(self._rows[row], self._used))}
        self._following = dict(pairwise(table.body))
        bare = [number for number, cell in self._lone.items() if cell.column in self._named]
        self._throughout = table.body[:1] == bare[:1] and all(map(self._heads_a_full_row, bare))
        """The table opens with a bare text, and each such text has a full row below it."""

    def titles(self) -> dict[int, Cell]:
        return {number: cell for number, cell in self._lone.items() if self._is_title(number, cell)}

    def _below(self, number: int) -> dict[int, Cell]:
        return self._rows[self._following[number]] if number in self._following else {}

    def _heads_a_full_row(self, number: int) -> bool:
        below = self._below(number).keys()
        return bool(self._named & below) and len(self._used & below) > 1

    def _is_title(self, number: int, cell: Cell) -> bool:
        if cell.column not in self._used:
            return cell.column < min(self._named, default=0)
        if cell.column in self._scopes:
            return False
        if self._table.is_study and cell.column <= min(self._named, default=0) and node_named([cell]):
            return True
        below = self._below(number)
        if self._named & below.keys() and _numbered_as_title(self._rows[number], below):
            return True
        if cell.column not in self._named or not self._heads_a_full_row(number):
            return False
        shouts = cell.text.isupper() and not any(
            below[column].text.isupper() for column in self._named & below.keys()
        )
        is_no_deviation = self._table.is_study and not _GUIDE_WORD.match(cell.text)
        return self._throughout or shouts or is_no_deviation or bool(_TITLE.search(cell.text))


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
