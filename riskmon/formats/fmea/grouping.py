"""When rows that name the same failure mode of the same component are about different things after all.

A grouping column, such as "Process name", always tells them apart. So does a section's title, in a table that
names no component. Other titles, and columns that were not understood, do so where the rows differ in their
effects. Any other difference in a column that is not used is reported.

None of this touches a failure mode that has no namesake, so its id stays as it is.
"""

from collections.abc import Iterable

from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import SCOPES, Row
from riskmon.formats.fmea.spelling import is_wordy, key, one_line, says_ditto, says_nothing
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell, letters
from riskmon.model.errors import quoted


def tell_apart(namesakes: Iterable[list[Row]], rows: list[Row], report: Report) -> dict[Row, str]:
    """For each row that is set apart from its namesakes, the text that does so."""
    hints = _hints(rows)
    apart: dict[Row, str] = {}
    for same in (same for same in namesakes if len(same) > 1):
        groups = {row: row.text("group") for row in same}
        sections = {row: row.section for row in same}
        hinted = {row: " ".join(one_line(cell.text) for cell in hints[row]) for row in same}
        has_owners = any(role in row.table.columns for row in same for role in (*SCOPES, "group"))
        telling = [groups]
        if not has_owners or _effects_differ(groups, sections):
            telling.append(sections)
        if _effects_differ(groups, hinted):
            telling.append(hinted)
            for heading in (row.table.heading_cell(cell.column) for row in same for cell in hints[row]):
                option = "--column group=none merges them"
                report.insist(
                    f"{quoted(heading.text)} is taken to tell failure modes apart ({option})", heading
                )
        telling = [texts for texts in telling if len(set(map(key, texts.values()))) > 1]
        apart |= {row: " ".join(texts[row] for texts in telling).strip() for row in same}
    return apart


def _effects_differ(groups: dict[Row, str], texts: dict[Row, str]) -> bool:
    """Whether, within one group, rows with one of the texts have other effects than rows with another."""
    effects: dict[tuple[str, str], set[str]] = {}
    for row, text in texts.items():
        effects.setdefault((key(groups[row]), key(text)), set()).update(
            key(row.text(role)) for role in EFFECTS
        )
    distinct = {(group, frozenset(found)) for (group, _), found in effects.items()}
    return len(distinct) > len({group for group, _ in distinct})


def _hints(rows: list[Row]) -> dict[Row, list[Cell]]:
    """Each row's cells in the columns that may group rows. A blank one continues the cell above."""
    hints: dict[Row, list[Cell]] = {}
    table: Table | None = None
    columns: list[int] = []
    above: dict[int, Cell] = {}
    for row in rows:
        if row.table is not table:
            table, columns, above = row.table, _doubtful_columns(row.table), {}
        written = row.table.sheet.rows[row.number]
        if not row.continues:
            above |= {c: written[c] for c in columns if c in written and not says_ditto(written[c].text)}
        hints[row] = list(above.values())
    return hints


def _doubtful_columns(table: Table) -> list[int]:
    """Grouping columns after the modes, and those before them that hold names under an unknown heading."""
    used = {column for columns in table.columns.values() for column in columns}
    modes = [*table.columns.get("mode", ()), *table.columns.get("guide_word", ())]
    found = [c for c, meaning in table.meanings.items() if meaning.role == "group" and c not in used]
    for column in range(min(modes, default=0)):
        if column not in used and column not in table.meanings:
            texts = [cell.text for cell in table.cells(column)]
            names = all(is_wordy(text) and not text.isupper() for text in texts)
            if texts and (names or (len(set(texts)) < len(texts) and not all(map(str.isdigit, texts)))):
                found.append(column)
    return found if table.may_guess_groups else []


def report_merges(merged: Iterable[list[Row]], report: Report) -> None:
    """`merged` holds the rows of each failure mode."""
    differing: dict[str, set[Cell]] = {}
    for same in merged:
        if len(same) == 1 and len(same[0].lines) == 1:
            continue
        seen: dict[str, list[Cell]] = {}
        for row in same:
            used = {column for columns in row.table.columns.values() for column in columns}
            for number, _ in row.lines if "id" not in row.cells else ():
                for column, cell in row.table.sheet.rows[number].items():
                    if column not in used and not says_nothing(cell.text) and not says_ditto(cell.text):
                        heading = one_line(row.table.headings.get(column, ""))
                        seen.setdefault(f"{letters(column)} {quoted(heading, 40)}", []).append(cell)
        for name, cells in seen.items():
            if len({key(cell.text) for cell in cells}) > 1:
                differing.setdefault(name, set()).update(cells)
        if len({key(row.section) for row in same}) > 1:
            for row in same:
                message = "merged into one failure mode, although they stand under different titles"
                report.note_rows(message, row.table.sheet.name, row.number)
    for name, found in differing.items():
        option = f"--column group={name.partition(' ')[0]} keeps them apart"
        report.insist(
            f"rows merged into one failure mode differ in the unused column {name} ({option})", *found
        )
