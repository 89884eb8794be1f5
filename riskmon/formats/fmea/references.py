"""Cells of a HAZOP that point to another row, such as "Same as No flow".

Read as a text, such a cell would be a consequence of its own, with none of the severity of the one it means.
"""

import re

from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.spelling import key, one_line
from riskmon.formats.workbooks.sheet import Cell

_REFERENCE = re.compile(
    r"(?i)(?:see(?: also)?|same as(?: for)?|as (?:per|for)|refer to|siehe|wie bei|voir|ver|vedi|zie|patrz) "
    r"[\"“']?(.{1,80}?)[\"”']?(?: above| below)?\.?"
)


def follow_references(rows: list[Row], report: Report) -> None:
    """Put in each reference's place the cells of that deviation of the same node, or else report it."""
    studies = [row for row in rows if row.table.is_study and "id" not in row.cells]
    deviations: dict[tuple[str, str, str], list[Row]] = {}
    for row in studies:
        deviations.setdefault(_place(row, row.text("mode")), []).append(row)
    for row in studies:
        for role in row.cells.keys() & {"cause", *EFFECTS}:
            cell, *others = row.cells[role]
            if (name := _named_in(cell)) is None:
                continue
            there = deviations.get(_place(row, name), ())
            meant = [each for other in there for each in other.cells.get(role, ()) if not _named_in(each)]
            # A row's one frequency cannot be shared out among another deviation's causes.
            if meant and not (role == "cause" and "frequency" in row.cells):
                row.cells[role] = list(dict.fromkeys([*meant, *others]))
                report.note("refers to another deviation of its node, whose texts are taken", cell)
            else:
                report.insist(
                    "seems to refer to another row, but is read as a text; write out what it means", cell
                )


def _named_in(cell: Cell) -> str | None:
    found = _REFERENCE.fullmatch(one_line(cell.text[:200]))
    return found[1] if found else None


def _place(row: Row, deviation: str) -> tuple[str, str, str]:
    return row.table.sheet.name, key(row.text("component")), key(deviation)
