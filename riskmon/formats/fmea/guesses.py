"""For a table whose headings are not understood: a guess for each column, and the command for it."""

import shlex
from pathlib import Path

from riskmon.formats.fmea.headers import has_effect, likely_header, read_header
from riskmon.formats.fmea.headings import MODE_KINDS, OTHER
from riskmon.formats.fmea.options import OWN_HEADINGS, SheetOptions
from riskmon.formats.fmea.spelling import is_wordy, key, one_line
from riskmon.formats.fmea.tables import Table
from riskmon.formats.fmea.vocabulary import Vocabulary
from riskmon.formats.workbooks.sheet import Sheet, letters
from riskmon.model.errors import quoted

MAX_COLUMNS_SHOWN = 40

_BY_IMPORTANCE = ("mode", "effect", "cause", "component")
_USUAL_ORDER = ("component", "mode", "cause", "effect")


def likely_table(sheets: list[Sheet], options: SheetOptions, vocabulary: Vocabulary) -> Table | None:
    """The largest table of these sheets, whatever its headings are."""
    for sheet in sorted(sheets, key=lambda sheet: (sheet.hidden, -sum(map(len, sheet.rows.values())))):
        number = options.header_row if options.header_row in sheet.rows else likely_header(sheet)
        if number is not None and len(sheet.rows[number]) > 1:
            header, headings, groups = read_header(sheet, number, vocabulary)
            if body := [row for row in sorted(sheet.rows) if row > header[-1]]:
                return Table(sheet, header, headings, groups, vocabulary.read(headings), False, body=body)
    return None


def unknown_text_columns(table: Table) -> list[int]:
    """The columns of words that neither their heading nor the user has given a role."""
    used = {column for columns in table.columns.values() for column in columns}
    return [c for c in sorted(table.headings.keys() - used - table.meanings.keys()) if _is_text(table, c)]


def proposal(table: Table, path: Path, options: SheetOptions, by_heading: bool = False) -> str:
    """`by_heading` names columns so that the command leaves the sheet's other tables as they are."""
    known = {column: found.role for column, found in table.meanings.items() if found.role != OTHER}
    known |= {column: role for role, columns in table.columns.items() for column in columns}
    guessed = _guess(table, known)
    place = f"row {table.header[-1]}" + (f" of sheet {quoted(table.sheet.name)}" if table.sheet.name else "")
    lines = [f"The header seems to be {place}:"]
    for column in sorted(table.headings)[:MAX_COLUMNS_SHOWN]:
        role = f"{guessed[column]}, at a guess" if column in guessed else known.get(column, "not used")
        example = next((f", such as {quoted(one_line(c.text), 30)}" for c in table.cells(column)), "")
        lines.append(f"  {letters(column)} {quoted(one_line(table.headings[column]), 40)}{example}: {role}")
    # Once the user names the failure mode, a component gives its words to the ids only if it is named too.
    named = guessed | {column: role for column, role in known.items() if role in ("component", "function")}
    command = _command(table, path, options, named, by_heading)
    if "mode" not in (*guessed.values(), *known.values()):
        return "\n".join([*lines, "No column seems to hold failure modes; --column mode=LETTER names one."])
    lines += ["Check the guesses. If they are right, this imports it:", f"  {command}"]
    return "\n".join([*lines, f"A file {OWN_HEADINGS} beside the sheet can teach riskmon these headings."])


def _is_text(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return 2 * sum(is_wordy(cell.text) and not cell.text[-1].isdigit() for cell in cells) > len(cells) or (
        bool(cells) and all(" " in cell.text and is_wordy(cell.text) for cell in cells)
    )


def _guess(table: Table, known: dict[int, str]) -> dict[int, str]:
    """Columns of words take the missing roles in their usual order, and the first of ranks the severity."""
    held = set(known.values()) | ({"effect"} if has_effect(set(known.values())) else set())
    held |= {"mode"} if table.columns.keys() & set(MODE_KINDS) else set()
    free = unknown_text_columns(table)
    missing = [role for role in _BY_IMPORTANCE if role not in held]
    mode = next((column for column, role in known.items() if role == "mode"), None)
    if mode is None:
        wanted = missing[: len(free)]
        guessed = dict(zip(free, sorted(wanted, key=_USUAL_ORDER.index), strict=False))
    else:
        after = [column for column in free if column > mode]
        wanted = [role for role in missing if role != "component"][: len(after)]
        guessed = dict(zip(after, sorted(wanted, key=_USUAL_ORDER.index), strict=False))
        guessed |= {column: "component" for column in free[:1] if column < mode and "component" in missing}
    first = min([*guessed, *known], default=0)
    for column in sorted(table.headings.keys() - known.keys() - table.meanings.keys()):
        texts = [cell.text for cell in table.cells(column)]
        if (
            "severity" not in held
            and column > first
            and texts
            and all(t.isdigit() and len(t) < 3 for t in texts)
        ):
            return guessed | {column: "severity"}
    return guessed


def _command(table: Table, path: Path, options: SheetOptions, roles: dict[int, str], by_heading: bool) -> str:
    headings = {key(heading) for heading in table.headings.values()}
    given = [] if options.columns and not table.columns else list(options.columns)
    for column, role in sorted(roles.items()):
        if role not in dict(given) and (not by_heading or column not in table.meanings):
            letter = letters(column)
            name = "$" + letter if key(letter) in headings else letter
            given.append((role, one_line(table.headings[column]) if by_heading else name))
    words = ["riskmon", "import", str(path)]
    for sheet in options.sheets if by_heading else filter(None, [table.sheet.name]):
        words += ["--sheet", sheet]
    for option, value in (
        *(("--column", f"{role}={column}") for role, column in given),
        *(("--unit", f"{role}={unit}") for role, unit in options.units.items()),
        ("--header-row", options.header_row),
        ("--headings", options.headings),
        ("--occurrence-scale", options.occurrence_scale),
        ("--severity-scale", options.severity_scale),
    ):
        words += [option, str(value)] if value is not None else []
    return shlex.join(words)
