"""Where the FMEA tables are in a workbook: which sheets, which header rows, and which rows below them."""

import re
from dataclasses import dataclass, field
from itertools import islice

from riskmon.formats.fmea.headings import count_roles, only_qualifies, role_of
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.spelling import key, one_line, words
from riskmon.formats.workbooks.sheet import Cell, Sheet

HEADER_WITHIN = 200
"""How many filled rows may stand above the first header."""

_UNDER_MODE = re.compile(r"(?i)\b(modes?|description|name|nom|id|code)\b|^no\W*$|^[(\[]")
_SIGNED = re.compile(
    r"(prepared|compiled|approved|reviewed|checked) by|(redige|etabli|approuve|verifie|valide) par"
)
_RATED = "(severity|occurrence|detection|gravite|frequence)"
_LEGEND_TITLE = re.compile(
    rf"legende?|({_RATED}|rating) (rating |ranking )?(scales?|criteria)"
    rf"|(echelle|grille|bareme) (de|d) {_RATED}"
)
_LEGEND_HEADING = re.compile(
    rf"{_RATED}|rank(ing)?|rating|score|note|indice|niveau|level|description|definition|criteria|criteres?"
    "|meaning|signification|effec?t"
)


@dataclass(eq=False)
class Table:
    sheet: Sheet
    header: range
    headings: dict[int, str]
    """By column; where the header has two rows, the text that tells what the column holds."""
    groups: dict[int, str]
    """What stands above each heading, such as "After action"."""
    body: list[int] = field(default_factory=list)
    columns: dict[str, list[int]] = field(default_factory=dict)
    """By role."""

    def cells(self, column: int) -> list[Cell]:
        return [cell for row in self.body if (cell := self.sheet.rows[row].get(column))]

    def heading_cell(self, column: int) -> Cell:
        return Cell(self.sheet.name, self.header[-1], column, one_line(self.headings.get(column, "")))


def find_tables(sheet: Sheet, options: SheetOptions) -> list[Table]:
    """A header that comes again, as at the top of each printed page, starts another table."""
    numbers = sorted(sheet.rows)
    first = _first_header(sheet, numbers, options)
    if first is None:
        return []
    repeat = _texts(sheet, first)
    tables: list[Table] = []
    in_legend = False
    for number in numbers:
        if tables and number in tables[-1].header:
            continue
        if _texts(sheet, number) == repeat or _is_plainly_header(sheet, number):
            tables.append(_table(sheet, number))
            in_legend = False
        elif tables:
            if tables[-1].body and number - 1 not in sheet.rows:
                in_legend = _starts_footer(_texts(sheet, number))
            if not in_legend:
                tables[-1].body.append(number)
    return tables


def _starts_footer(texts: list[str]) -> bool:
    """Signatures or a rating scale, which run from one empty row to the next."""
    said = [" ".join(words(text)) for text in texts]
    if len(said) > 1 and all(map(_LEGEND_HEADING.fullmatch, said)):
        return True
    return bool(
        said and (_SIGNED.match(said[0]) or (len(set(said)) == 1 and _LEGEND_TITLE.fullmatch(said[0])))
    )


def _texts(sheet: Sheet, number: int) -> list[str]:
    return [cell.text for cell in sheet.rows[number].values()]


def _names_mode(text: str) -> bool:
    return (role_of(text) or ("",))[0] == "mode"


def _is_plainly_header(sheet: Sheet, number: int) -> bool:
    texts = _texts(sheet, number)
    suspects = [text for text in texts if len(text) < 60 and "ode" in text.lower()]
    return any(only_qualifies(text) and _names_mode(text) for text in suspects) and count_roles(texts) >= 2


def _first_header(sheet: Sheet, numbers: list[int], options: SheetOptions) -> int | None:
    given = {key(column) for role, column in options.columns if role == "mode"}
    top = {number: _texts(sheet, number) for number in islice(numbers, HEADER_WITHIN)}
    scores = {number: count_roles(texts) for number, texts in top.items()}
    named = [
        number
        for number, texts in top.items()
        if (scores[number] >= 2 and any(_names_mode(text) and not text.endswith(":") for text in texts))
        or any(len(text) > 2 and key(text) in given for text in texts)
    ]
    if named:
        # A title block can look a little like a header; a data row never beats the header above it.
        rivals = [named[0], *(number for number in named if _is_plainly_header(sheet, number))]
        return max(rivals, key=scores.__getitem__)
    if any(column.lstrip("$").isalpha() and len(column) <= 3 for column in given):
        widest = max(map(len, top.values()), default=0)
        return next((number for number, texts in top.items() if len(texts) > widest / 2), None)
    return None


def _table(sheet: Sheet, number: int) -> Table:
    row, above, below = (sheet.rows.get(number + step, {}) for step in (0, -1, 1))
    if _completes(row, below):
        header, upper, lower = range(number, number + 2), row, below
    elif len(above) > 1 and not any(":" in cell.text for cell in above.values()) and _all_headings(above):
        header, upper, lower = range(number - 1, number + 1), above, row
    else:
        header, upper, lower = range(number, number + 1), {}, row
    headings, groups = {}, {}
    spanning: Cell | None = None
    for column in sorted(upper.keys() | lower.keys()):
        spanning = upper.get(column, spanning)
        if spanning is not None and column > sheet.reach.get(spanning, column):
            spanning = None
        group = groups[column] = spanning.text if spanning else ""
        own = lower[column].text if column in lower and lower[column] is not spanning else ""
        alone = role_of(own)
        if only_qualifies(own) and not (alone and alone[1] == 2):
            joined = True
        else:
            joined = column in upper and (alone is None or (alone[0] == "effect" and only_qualifies(group)))
        headings[column] = f"{group} {own}".strip() if joined else own
    return Table(sheet, header, headings, groups)


def _all_headings(row: dict[int, Cell]) -> bool:
    known = sum(bool(role_of(cell.text)) or only_qualifies(cell.text) for cell in row.values())
    return 2 * known >= len(row) and not any(
        cell.text.isdigit() or len(cell.text) > 60 for cell in row.values()
    )


def _completes(row: dict[int, Cell], below: dict[int, Cell]) -> bool:
    """Whether `below` is the header's second row, and not the first row of data."""
    own = {column: cell for column, cell in below.items() if row.get(column) is not cell}
    under_mode = [own[column].text for column in own if column in row and _names_mode(row[column].text)]
    if not own or not _all_headings(own):
        return False
    if under_mode:
        return any(only_qualifies(text) and _UNDER_MODE.search(text) for text in under_mode)
    return any(_names_mode(cell.text) for cell in row.values()) and (
        len(own) > 1 or all(only_qualifies(cell.text) for cell in own.values())
    )
