"""A sheet as a sparse grid. Rows count from 1 and columns from 0."""

import re
from dataclasses import dataclass, field

MAX_CELLS = 2_000_000

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_ERROR = re.compile(r"#(VALUE!|VALEUR!|REF!|DIV/0!|N/A|NAME\?|NOM\?|NUM!|NOMBRE!|NULL?!)|Err:\d{3}")


@dataclass(slots=True, eq=False)
class Cell:
    """The rows that a merged cell spans all hold the one object."""

    sheet: str
    row: int
    column: int
    text: str
    decimal_comma: bool = False
    """The file's layout suggests that 1.234 may mean a thousand and more."""
    numeric: bool = False
    """The file stores a number, so its spelling leaves no doubt."""
    fault: str | None = None
    """Why the cell has no value although it is not empty."""

    def __str__(self) -> str:
        return f"{self.sheet}{'!' if self.sheet else ''}{letters(self.column)}{self.row}"


@dataclass(eq=False)
class Sheet:
    """The filled cells of one sheet, by row and column."""

    name: str
    """Empty for a text file."""
    hidden: bool = False
    decimal_comma: bool = False
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    reach: dict[Cell, int] = field(default_factory=dict)
    """The last column of each merged cell."""
    titles: list[str] = field(default_factory=list)
    """The headings that a Markdown table stands under, from the outermost in."""

    def put(self, row: int, column: int, value: str | float, fault: str | None = None) -> None:
        numeric = not isinstance(value, str)
        text = _INVISIBLE.sub("", value).strip() if isinstance(value, str) else repr(value).removesuffix(".0")
        if _ERROR.fullmatch(text):
            fault = "holds a spreadsheet error"
        if text or fault:
            cell = Cell(self.name, row, column, "" if fault else text, self.decimal_comma, numeric, fault)
            self.rows.setdefault(row, {})[column] = cell

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        """Repeats the cell down its first column, on the rows that hold something else."""
        cell = self.rows.get(top, {}).get(left)
        if cell is not None and cell not in self.reach:
            self.reach[cell] = right
            spanned = range(top + 1, bottom + 1)
            for row in spanned if len(spanned) < len(self.rows) else self.rows:
                if row in spanned and row in self.rows:
                    self.rows[row][left] = cell


def letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def column_at(name: str) -> int:
    """The inverse of `letters`."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(name[::-1])) - 1
