"""Finding the rows of jobs in a file's sheets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from riskmon.formats.work.columns import Column, columns_of
from riskmon.formats.workbooks.sheet import Cell, Sheet
from riskmon.model.errors import ModelError, Problem, quoted, unknown

HEADER_WITHIN = 100
"""Filled rows of a sheet."""
_NEEDED = (("id",), ("modes",), ("start",), ("duration", "end"))
_BLANKS = frozenset(("-", "--", "–", "—", "n/a", "na", "none", "null", "nan", "nat"))

Header = dict[str, list[tuple[Cell, Column]]]


@dataclass(frozen=True)
class Row:
    """One row under a header."""

    sheet: Sheet
    number: int
    header: Header
    cells: dict[str, Cell]
    """The filled ones, by role."""

    def place(self, role: str) -> Cell:
        """Where a role's value stands, or would."""
        return self.cells.get(role) or Cell(self.sheet.name, self.number, self.header[role][0][0].column, "")

    def remark(self, role: str) -> str:
        return self.header[role][0][1].remark


def _missing(header: Header) -> list[str]:
    return [" or ".join(roles) for roles in _NEEDED if not header.keys() & roles]


def find_rows(
    sheets: Sequence[Sheet], file: str, only: str | None, chosen: Mapping[str, str], notices: list[str]
) -> list[Row]:
    """From every visible sheet that has a header, or `only` from one. Raises ModelError."""
    if only is not None and only not in (names := [sheet.name for sheet in sheets]):
        raise ModelError([Problem(unknown("sheet", only, names), file)])
    rows: list[Row] = []
    nearest: Header = {}
    for sheet in sheets:
        if only not in (None, sheet.name) or not sheet.rows:
            continue
        numbers = sorted(sheet.rows)
        headers = [columns_of(sheet.rows[number], chosen) for number in islice(numbers, HEADER_WITHIN)]
        first = next((n for n, header in enumerate(headers) if not _missing(header)), None)
        if first is None or (sheet.hidden and only is None):
            why = "it is hidden" if sheet.hidden else "it has no header for jobs"
            notices.append(f"the sheet {quoted(sheet.name)} was not read: {why}")
        if sheet.hidden and only is None:
            continue
        nearest = min([nearest, *headers], key=lambda header: len(_missing(header)))
        if first is not None:
            rows += _rows_under(sheet, numbers[first:], file, chosen, notices)
    if missing := _missing(nearest):
        message = (
            f"no column gives the job's {', nor its '.join(missing)}. A plan needs the headings Job, Modes,"
            f' Start, and Duration or End; or name yours, as in --column {missing[0].split()[0]}="HEADING"'
        )
        raise ModelError([Problem(message, file)])
    return rows


def _rows_under(
    sheet: Sheet, numbers: Sequence[int], file: str, chosen: Mapping[str, str], notices: list[str]
) -> Iterator[Row]:
    """The first row is a header. A printed export repeats it on each page, and a second table has its own."""
    header: Header = {}
    for number in numbers:
        cells = sheet.rows[number]
        if not _missing(found := columns_of(cells, chosen)):
            header = found
            _check_header(header, file, chosen, notices)
            continue
        filled = {}
        for role, ((heading, _), *_) in header.items():
            if (cell := cells.get(heading.column)) and cell.text.lower() not in _BLANKS:
                filled[role] = cell
        yield Row(sheet, number, header, filled)


def _check_header(header: Header, file: str, chosen: Mapping[str, str], notices: list[str]) -> None:
    for role in chosen.keys() - header.keys():
        raise ModelError([Problem(f"no column has the heading {quoted(chosen[role])}", file)])
    for role, ((cell, column), *others) in header.items():
        for other, rival in others:
            if rival.rank == column.rank:
                message = f"this column and {cell} are both headed {quoted(cell.text)}; rename one"
                raise ModelError([Problem(message, file, element=str(other))])
            notice = f"the {role} is read from {quoted(cell.text)}, not from {quoted(other.text)}"
            if role != "title" and notice not in notices:
                notices.append(notice)
