"""Rows to CSV or XLSX. Text stays text: no program that opens the file takes it for a formula."""

import csv
import io
from collections.abc import Sequence

from riskmon.formats.notation import number, xml_text
from riskmon.formats.workbooks.delimited import FORMULA_STARTS
from riskmon.formats.workbooks.sheet import letters
from riskmon.model.errors import LimitError

MAX_CELL_CHARACTERS = 32_767

Grid = Sequence[Sequence[str | float | None]]
"""The first row is the header."""


def write_csv(rows: Grid) -> bytes:
    def field(value: str | float | None) -> str:
        if not isinstance(value, str):
            return "" if value is None else number(value)
        text = xml_text(value).strip()
        return "'" + text if text.lstrip("'").startswith(tuple(FORMULA_STARTS)) else text

    _check_lengths(rows)
    file = io.StringIO()
    csv.writer(file).writerows(map(field, row) for row in rows)
    # Without the byte-order mark, Excel takes the file for its local code page.
    return file.getvalue().encode("utf-8-sig", "replace")


def write_xlsx(rows: Grid, title: str = "FMEA") -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill

    _check_lengths(rows)
    workbook = Workbook()
    workbook.properties.creator = "riskmon"
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = title, "A2"
    wrapped = Alignment(wrap_text=True, vertical="top")
    for column, values in enumerate(zip(*rows, strict=True)):
        width = max(len(value) for value in values if isinstance(value, str))
        sheet.column_dimensions[letters(column)].width = min(width + 3, 45)
        for row, value in enumerate(values, 1):
            if value is not None:
                cell = sheet.cell(row, column + 1, xml_text(value) if isinstance(value, str) else value)
                cell.alignment = wrapped
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", value.startswith(tuple(FORMULA_STARTS))
    for cell in sheet[1]:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _check_lengths(rows: Grid) -> None:
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values):
            if isinstance(value, str) and len(value) > MAX_CELL_CHARACTERS:
                limit = f"the {MAX_CELL_CHARACTERS:,} characters that a spreadsheet's cell holds"
                raise LimitError(f"{letters(column)}{row} ({rows[0][column]}) would be longer than {limit}")
