"""An FMEA worksheet to a document, with a report of what was used, skipped and assumed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from riskmon.formats.fmea.actions import read_actions
from riskmon.formats.fmea.alarms import assign_guidance, assign_severities
from riskmon.formats.fmea.columns import assign_columns
from riskmon.formats.fmea.conditions import names_in
from riskmon.formats.fmea.headings import count_roles, role_of
from riskmon.formats.fmea.links import Links
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node, Nodes
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.priors import assign_priors
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row, read_rows
from riskmon.formats.fmea.scales import Scale, occurrence_scale, severity_scale
from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.fmea.spelling import key
from riskmon.formats.fmea.tables import Table, find_tables
from riskmon.formats.notation import listed
from riskmon.formats.workbooks.reading import read_sheets
from riskmon.formats.workbooks.sheet import Cell, Sheet
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem, quoted, unknown
from riskmon.model.laws import PRIOR_KEYS

SETTINGS = ("name", "danger_threshold", "horizon", "hold", "common_causes", "structures")
"""The model's keys that the column "Model settings" can give."""
_SCALES = ("occurrence_scale", "severity_scale")


def read_worksheet(path: Path, options: SheetOptions) -> Document:
    """Raises ModelError."""
    report = Report(str(path))
    document = Document({}, str(path))
    sheets = read_sheets(path, count_roles, document.notices)
    tables, sheets_differ = _tables(sheets, options, report)
    rows = [row for table in tables for row in read_rows(table, report)]
    occurrences, severities = _scales(options, _settings(rows, document, report), sheets, report)

    nodes, measures = Nodes(rows, sheets_differ, report), Measures(options.units, report)
    if not nodes.failure_modes:
        raise _refusal(
            report, "no row names a failure mode; riskmon import --column mode=LETTER picks the column"
        )
    for row in rows:
        if row not in nodes.of_row and row.cells.keys() != {"settings"}:
            report.note_rows(
                "no failure mode: any cause leads straight to the effect", row.table.sheet.name, row.number
            )
    links = Links(rows, nodes, measures, report)
    ordered = links.causes_first()
    priors = assign_priors(links, measures, occurrences, report)
    nodes.assign_ids()
    actions = read_actions(links.chains, nodes, measures, report)
    consumed = {child for children in links.children.values() for child in children}
    in_structures = "structures" in document.data
    roots = [node for node in nodes if node not in consumed and not (in_structures and node.pinned)]
    assign_severities(links, roots, severities, report)
    report.stop_if_refused()

    assign_guidance(links, ordered, report)
    _assign_functions(links, report)
    nodes.suggest_links()
    _add_modes(document, nodes, links)
    if actions:
        document.data["actions"] = actions
    report.note("rows and causes combine by OR, except where a cell says otherwise")
    basic = [node for node in nodes if node not in links.children]
    if not priors and "common_causes" not in document.data:
        report.note("no mode has a prior: each is at 0 until it is diagnosed, and diagnoses still propagate")
    elif bare := [node.cell for node in basic if not node.fields.keys() & set(PRIOR_KEYS)]:
        report.note("no prior in its row: at 0 until it is diagnosed", *bare)
    report.note(f"{len(rows)} rows give {len(nodes.failure_modes)} failure modes")
    document.notices += report.notices()
    return document


def _refusal(report: Report, message: str) -> ModelError:
    return ModelError([Problem(message, report.file)])


def _tables(sheets: list[Sheet], options: SheetOptions, report: Report) -> tuple[list[Table], bool]:
    """The tables to read, and whether the workbook has several FMEA sheets, chosen or not."""
    names = [sheet.name for sheet in sheets if sheet.name]
    for name in options.sheets:
        if key(name) not in map(key, names):
            raise _refusal(
                report, f"--sheet: {unknown('sheet', name, names)} (it has {listed(names, 20) or 'none'})"
            )
    tables: list[Table] = []
    met: set[tuple[str, str]] = set()
    filled = 0
    for sheet in sheets:
        found = find_tables(sheet, options)
        used = [table for table in found if _has_rows(table)]
        filled += bool(used)
        chosen = key(sheet.name) in map(key, options.sheets)
        if options.sheets and not chosen:
            why = "--sheet names others"
        elif not used:
            why = "its table is empty" if found else "no header names a failure mode"
        elif sheet.hidden and not chosen:
            why = "it is hidden (--sheet takes it in)"
        else:
            for table in used:
                met |= assign_columns(table, options, report)
            read = {number for table in used for number in (*table.header, *table.body)}
            report.note_rows("skipped: outside the table", sheet.name, *sheet.rows.keys() - read)
            tables += used
            continue
        if chosen:
            raise _refusal(
                report, f"sheet {quoted(sheet.name)}: {why}; --column mode=LETTER names the column"
            )
        report.note(f"sheet {quoted(sheet.name)} skipped: {why}")
    if not tables:
        seen = "".join(f"; {notice}" for notice in report.notices() if names)
        hint = "riskmon import --column mode=LETTER names its column" + (
            ", and --sheet its sheet" if names else ""
        )
        raise _refusal(report, f'found no rows under a heading like "Failure mode"{seen}; {hint}')
    for role, wanted in options.columns:
        if (role, wanted) not in met:
            headings = list(dict.fromkeys(heading for table in tables for heading in table.headings.values()))
            report.refuse(f"--column {role}: {unknown('column', wanted, headings)}")
    if options.columns and not options.sheets and len({tuple(t.headings.items()) for t in tables}) > 1:
        lettered = [wanted for _, wanted in options.columns if len(wanted.lstrip("$")) <= 2]
        if lettered and len({table.sheet.name for table in tables}) > 1:
            report.refuse(f"the sheets differ, so column {listed(lettered)} needs a --sheet")
    report.stop_if_refused()
    return tables, filled > 1


def _has_rows(table: Table) -> bool:
    """An empty template still has its formulas, which give 0 or nothing."""
    rows = table.sheet.rows
    wordy = {
        c
        for c, heading in table.headings.items()
        if (role_of(heading) or ("",))[0] in ("mode", "cause", "id")
    }
    return any(cell.text for row in table.body for c, cell in rows[row].items() if c in wordy or not wordy)


def _settings(rows: list[Row], document: Document, report: Report) -> dict[str, Cell]:
    """Fills the model's own keys. Returns the scales, each as a cell that holds it."""
    scales = {}
    for row in rows:
        for cell in row.cells.get("settings", ()):
            with report.reading(cell):
                for name, value in read_mapping(cell.text).items():
                    if name in _SCALES:
                        scales[name] = replace(cell, text=str(value))
                    elif name not in SETTINGS:
                        raise ValueError(unknown("setting", name, (*SETTINGS, *_SCALES)))
                    elif isinstance(value, dict) and isinstance(document.data.get(name), dict):
                        document.data[name] |= value
                    elif document.data.setdefault(name, value) != value:
                        raise ValueError(f"{quoted(name)} is set twice")
                    document.lines[(name,)] = cell.row
    return scales


def _scales(
    options: SheetOptions, in_sheet: dict[str, Cell], sheets: list[Sheet], report: Report
) -> list[Scale | None]:
    scales: list[Scale | None] = []
    for name, option in zip(_SCALES, (options.occurrence_scale, options.severity_scale), strict=True):
        cell = in_sheet.get(name) if option is None else None
        text = cell.text if cell else option
        try:
            if text is None:
                scales.append(None)
            elif name == "severity_scale":
                scales.append(severity_scale(text))
            else:
                # Only the user names a file to read: a sheet never does.
                scales.append(scale := occurrence_scale(text, sheets, files=cell is None))
                rates = ", ".join(f"{quoted(rank)[1:-1]} = {rate:.3g}/h" for rank, rate in scale.items())
                report.note(f"occurrence scale: {rates}")
        except ValueError as error:
            report.refuse(str(error) if cell else f"--{name.replace('_', '-')}: {error}", cell)
    report.stop_if_refused()
    return scales


def _assign_functions(links: Links, report: Report) -> None:
    """Where a component fails, its function is what the first effect loses, if all rows agree on it."""
    functions: dict[Node, dict[str, str]] = {}
    for chain in links.chains:
        function = chain.row.text("function") if "component" in chain.row.cells else ""
        for node in chain.effects[0] if chain.effects else ():
            functions.setdefault(node, {}).setdefault(key(function), function)
    for node, named in functions.items():
        if len(named) == 1 and "" not in named and not any(node.scope) and not node.pinned:
            (node.fields["function"],) = named.values()
    for chain in links.chains:
        kept = chain.effects and any("function" in node.fields for node in chain.effects[0])
        if chain.row.cells.keys() >= {"component", "function"} and not kept:
            message = "the function only tells failure modes apart: the row has no effect that is its own"
            report.note(message, *chain.row.cells["function"])


def _add_modes(document: Document, nodes: Nodes, links: Links) -> None:
    """In the order of the sheet, from cause to effect."""
    modes: dict[str, dict[str, Any]] = {}
    pinned_first = [chain.mode for chain in links.chains if chain.mode and chain.mode.pinned]
    written = [node for chain in links.chains for node in names_in([chain.causes, chain.mode, chain.effects])]
    for node in dict.fromkeys([*pinned_first, *written, *nodes]):
        label = {} if node.pinned and node.label == node.id else {"label": node.label}
        cause = links.cause_of(node)
        modes[node.id] = label | node.fields | ({} if cause is None else {"cause": cause})
        document.lines["modes", node.id] = node.cell.row
    document.data["modes"] = modes
