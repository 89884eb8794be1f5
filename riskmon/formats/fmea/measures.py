"""A row's durations and rates, each with the unit that its cell, the user or its heading gives."""

from riskmon.formats.fmea.quantities import UnitError, read_duration, read_rate
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row
from riskmon.formats.workbooks.sheet import Cell


class Measures:
    def __init__(self, units: dict[str, str], report: Report) -> None:
        self._units, self._report = units, report

    def duration(self, row: Row, role: str, text: str | None = None) -> str | None:
        """None where the cell is empty, or is refused."""
        if cell := row.cell(role):
            try:
                return read_duration(text or cell.text, self._heading(row, role, cell), role, cell)
            except ValueError as error:
                self._refuse(error, row, cell)
        return None

    def rate(self, row: Row) -> float | None:
        if cell := row.cell("rate"):
            try:
                return read_rate(cell.text, self._heading(row, "rate", cell), cell)
            except ValueError as error:
                self._refuse(error, row, cell)
        return None

    def _heading(self, row: Row, role: str, cell: Cell) -> str:
        return f"({self._units[role]})" if role in self._units else row.table.headings.get(cell.column, "")

    def _refuse(self, error: ValueError, row: Row, cell: Cell) -> None:
        self._report.refuse(
            str(error), row.table.heading_cell(cell.column) if isinstance(error, UnitError) else cell
        )
