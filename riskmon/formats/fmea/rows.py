"""A table's rows, each made whole with what its blank cells continue from the row above."""

from collections.abc import Iterator
from dataclasses import dataclass

from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.spelling import key, one_line, says_ditto, says_nothing
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell

SCOPES = ("system", "component", "function")
_FIGURES = ("severity", "occurrence", "ratio", "rate", "mttf")
_DESCRIPTIVE = (*SCOPES, "mode", "guidance", "action")


@dataclass(slots=True, eq=False)
class Row:
    table: Table
    number: int
    cells: dict[str, list[Cell]]
    """By role, the cells that say something."""

    def cell(self, role: str) -> Cell | None:
        return self.cells[role][0] if role in self.cells else None

    def text(self, role: str) -> str:
        return " ".join(one_line(cell.text) for cell in self.cells.get(role, ()))


def read_rows(table: Table, report: Report) -> Iterator[Row]:
    """Every row of the table is either given, or named in the report."""
    sheet = table.sheet
    roles = {column: role for role, columns in table.columns.items() for column in columns}
    scopes = sorted(column for column, role in roles.items() if role in SCOPES)
    above: dict[int, Cell] = {}
    for number in table.body:
        cells = {column: cell for column, cell in sheet.rows[number].items() if column in roles}
        if "id" not in map(roles.get, cells):
            cells |= {c: above[c] for c, cell in cells.items() if c in above and says_ditto(cell.text)}
        said = {roles[column] for column, cell in cells.items() if not says_nothing(cell.text)}
        if why := _not_data(table, cells, roles, said):
            report.note_rows(f"skipped: {why}", sheet.name, number)
            if said and said <= set(SCOPES):
                _continue_scopes(cells, above, scopes)
                above = {column: cells[column] for column in scopes if column in cells}
            continue
        for cell in cells.values():
            if cell.fault:
                report.note(f"{cell.fault}; read as empty", cell)
        if "id" not in said and said != {"settings"}:
            _continue(cells, above, roles, scopes, report)
        above = cells
        by_role: dict[str, list[Cell]] = {}
        for column in sorted(cells):
            cell, role = cells[column], roles[column]
            # Beside an id, even "None" is a label.
            if not says_nothing(cell.text) or (cell.text and "id" in said and role in _DESCRIPTIVE):
                by_role.setdefault(role, []).append(cell)
        yield Row(table, number, by_role)


def _not_data(table: Table, cells: dict[int, Cell], roles: dict[int, str], said: set[str]) -> str | None:
    if not said:
        faults = [cell.fault for cell in cells.values() if cell.fault]
        return f"the row only {faults[0]}" if faults else "nothing in the columns used"
    if said <= set(SCOPES):
        return "a heading, with no failure mode"
    if len(cells) == 1:
        ((column, cell),) = cells.items()
        if sum(column <= other <= table.sheet.reach.get(cell, column) for other in roles) > 1:
            return "a note across the table"
    if said <= {*_FIGURES, *SCOPES}:
        return "figures of no failure mode"
    texts = [key(cell.text) for column, cell in cells.items() if roles[column] not in _FIGURES]
    if texts in (["total"], ["totals"], ["subtotal"], ["totaux"], ["sum"]):
        return "a total"
    if "id" not in said and sum(cell.text.endswith("?") for cell in cells.values()) > max(len(cells) / 2, 1):
        return "a template's questions"
    return None


def _continue_scopes(cells: dict[int, Cell], above: dict[int, Cell], scopes: list[int]) -> bool:
    """From left to right, up to the first that changes: a new component does not keep the old function."""
    for column in scopes:
        if column not in cells:
            if column in above:
                cells[column] = above[column]
        elif column not in above or key(cells[column].text) != key(above[column].text):
            return False
    return True


def _continue(
    cells: dict[int, Cell], above: dict[int, Cell], roles: dict[int, str], scopes: list[int], report: Report
) -> None:
    def take(*wanted: str) -> list[Cell]:
        taken = {c: cell for c, cell in above.items() if roles[c] in wanted and c not in cells}
        cells.update(taken)
        return list(taken.values())

    given = {roles[column] for column in cells}
    in_block = any(column in above and cells.get(column, above[column]) is above[column] for column in scopes)
    modes = [column for column, role in roles.items() if role == "mode"]
    if not _continue_scopes(cells, above, scopes):
        # To the right of a blank failure mode, a new component is one more that fails in that way.
        leading = [column for column in scopes if column < min(modes, default=column + 1)]
        if "mode" in given or not _continue_scopes(cells, above, leading):
            return
    if all(cells.get(column, above.get(column)) is above.get(column) for column in modes):
        take("mode", "id")
        if "end_effect" in given:
            take("local_effect", "next_effect")
        elif given & set(EFFECTS):
            take("end_effect", "severity")
        else:
            take(*EFFECTS, "severity", "effect_delay")
    elif in_block and not given & {"end_effect", "severity"} and "id" not in map(roles.get, above):
        taken = take("end_effect") if given & set(EFFECTS) else take(*EFFECTS)
        if taken:
            take("severity", "effect_delay")
            message = 'blank effect cells are taken to continue the row above (write "-" for no effect)'
            report.note_rows(message, taken[0].sheet, max(cell.row for cell in cells.values()))
    if "ratio" in given:
        take("rate", "mttf")
