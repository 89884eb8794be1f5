"""Which tables of a file are read, with their columns settled; or why none can be."""

from pathlib import Path

from riskmon.formats.fmea.columns import assign_columns
from riskmon.formats.fmea.forms import find_forms
from riskmon.formats.fmea.guesses import likely_table, proposal, unknown_text_columns
from riskmon.formats.fmea.headers import has_effect, names_a_table
from riskmon.formats.fmea.headings import EFFECTS, MODE_KINDS
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.spelling import key
from riskmon.formats.fmea.tables import Table, find_tables
from riskmon.formats.fmea.vocabulary import Vocabulary
from riskmon.formats.notation import listed
from riskmon.formats.workbooks.sheet import Sheet
from riskmon.model.errors import quoted, unknown


def select_tables(
    sheets: list[Sheet], options: SheetOptions, vocabulary: Vocabulary, report: Report
) -> tuple[list[Table], set[str]]:
    """The tables to read, and the sheets that stand for a component since there are several of their kind."""
    names = [sheet.name for sheet in sheets if sheet.name]
    for name in options.sheets:
        if key(name) not in map(key, names):
            raise report.refusal(
                f"--sheet: {unknown('sheet', name, names)} (it has {listed(names, 20) or 'none'})"
            )
    wanted = [sheet for sheet in sheets if not options.sheets or key(sheet.name) in map(key, options.sheets)]
    tables: list[Table] = []
    met: set[tuple[str, str]] = set()
    kinds: dict[bool, set[str]] = {True: set(), False: set()}
    tables_of = [find_tables(sheet, options, vocabulary) for sheet in sheets]
    bare = [
        sheet for sheet, found in zip(sheets, tables_of, strict=True) if not found and not options.columns
    ]
    shown = [sheet for sheet in bare if sheet in wanted and (options.sheets or not sheet.hidden)]
    forms = find_forms(shown, vocabulary)
    in_forms = {(form.sheet.name, number) for form in forms for number in form.form_rows}
    for sheet, found in zip(sheets, tables_of, strict=True):
        if taken := {number for number in sheet.rows if (sheet.name, number) in in_forms}:
            report.note_rows("read as a LOPA form, with one scenario down the page", sheet.name, *taken)
            report.note_rows("skipped: no part of the scenario", sheet.name, *sheet.rows.keys() - taken)
            continue
        used = [table for table in found if _has_rows(table)]
        is_wanted = sheet in wanted
        if not is_wanted:
            why = "--sheet names others"
        elif not used:
            why = "its table is empty" if found else "no header names a failure mode"
        elif sheet.hidden and not options.sheets:
            why = "it is hidden (--sheet takes it in)"
        else:
            why = ""
            for table in used:
                met |= assign_columns(table, options, report)
            read = {number for table in used for number in (*table.header, *table.header_again, *table.body)}
            report.note_rows("skipped: outside the table", sheet.name, *sheet.rows.keys() - read)
            tables += used
        for table in used:
            kinds[table.classic or "mode" in dict(options.columns)].add(sheet.name)
        if why and is_wanted and options.sheets:
            advice = _advice([sheet], options, vocabulary, report)
            raise report.refusal(f"sheet {quoted(sheet.name)}: {why}{'' if found else advice}")
        if why and sheet.name:
            report.note(f"sheet {quoted(sheet.name)} skipped: {why}")
        elif why:
            report.note_rows(f"skipped: {why}", "", *sheet.rows)
    if not tables and not forms:
        seen = "".join(f"; {notice}" for notice in report.notices() if names)
        advice = _advice(wanted, options, vocabulary, report)
        raise report.refusal(
            f'found no rows under a heading like "Failure mode" or "Deviation"{seen}{advice}'
        )
    _check_choices(tables, options, met, report)
    tables = _understood(tables, options, report)
    report.stop_if_refused()
    return tables + forms, {name for found in kinds.values() if len(found) > 1 for name in found}


def _has_rows(table: Table) -> bool:
    """An empty template still has its formulas, which give 0 or nothing."""
    rows = table.sheet.rows
    naming = (*MODE_KINDS, "guide_word", "cause", "id")
    wordy = {column for column, found in table.meanings.items() if found.role in naming}
    return any(cell.text for row in table.body for c, cell in rows[row].items() if c in wordy or not wordy)


def _advice(sheets: list[Sheet], options: SheetOptions, vocabulary: Vocabulary, report: Report) -> str:
    table = likely_table(sheets, options, vocabulary)
    return f".\n{proposal(table, Path(report.file), options)}" if table else ""


def _check_choices(
    tables: list[Table], options: SheetOptions, met: set[tuple[str, str]], report: Report
) -> None:
    for role, wanted in options.columns:
        if (role, wanted) not in met:
            headings = list(dict.fromkeys(heading for table in tables for heading in table.headings.values()))
            report.refuse(f"--column {role}: {unknown('column', wanted, headings)}")
    if options.columns and not options.sheets and len({tuple(t.headings.items()) for t in tables}) > 1:
        lettered = [wanted for _, wanted in options.columns if len(wanted.lstrip("$")) <= 2]
        if lettered and len({table.sheet.name for table in tables}) > 1:
            report.refuse(f"the sheets differ, so column {listed(lettered)} needs a --sheet")
    report.stop_if_refused()


def _understood(tables: list[Table], options: SheetOptions, report: Report) -> list[Table]:
    """The tables whose columns were understood.

    Any other is refused, unless it only resembles a study and another sheet was read: then it is skipped.
    """
    problems = {table: problem for table in tables if (problem := _problem(table, options, report))}
    good = {table.sheet.name for table in tables if table not in problems}
    for table, problem in problems.items():
        if good and table.sheet.name not in good and not (table.classic or options.sheets):
            report.note(f"sheet {quoted(table.sheet.name)} skipped: {problem} (--sheet shows more)")
        else:
            report.refuse(f"{problem}.\n{proposal(table, Path(report.file), options, len(tables) > 1)}")
    return [table for table in tables if table not in problems]


def _problem(table: Table, options: SheetOptions, report: Report) -> str:
    """A table that gives no causes and no effects, though it has columns of text, was not understood."""
    roles, given = table.columns.keys(), {role for role, _ in options.columns}
    if "mode" not in roles and not names_a_table(roles) and not (table.classic and "id" in roles):
        return "no column of this table is known to hold its failure modes"
    if "cause" in roles or has_effect(roles) or roles & {"conditions", "id"} or given & {"cause", *EFFECTS}:
        return ""
    # Where a heading says "Failure mode", one more column of text may well be remarks.
    allowed = 1 if table.classic and "mode" not in given else 0
    if len(unknown_text_columns(table)) > allowed:
        return "no column is known to hold causes or effects (--column cause=none says that there are none)"
    advice = "--column cause=LETTER and --column effect=LETTER name them"
    report.note_rows(
        f"no column is known to hold causes or effects ({advice})", table.sheet.name, *table.header
    )
    return ""
