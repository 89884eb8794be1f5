"""An FMEA, a HAZOP or a LOPA to a document, with a report of what was used, skipped and assumed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from riskmon.formats.fmea.actions import read_actions
from riskmon.formats.fmea.alarms import assign_guidance, assign_severities
from riskmon.formats.fmea.conditions import names_in
from riskmon.formats.fmea.languages import Language, read_language
from riskmon.formats.fmea.layers import Layers
from riskmon.formats.fmea.links import Links
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node, Nodes
from riskmon.formats.fmea.options import OWN_HEADINGS, SheetOptions
from riskmon.formats.fmea.priors import assign_priors
from riskmon.formats.fmea.references import follow_references
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row, read_rows
from riskmon.formats.fmea.scales import Scale, occurrence_scale, severity_scale
from riskmon.formats.fmea.scenarios import Scenarios
from riskmon.formats.fmea.selection import select_tables
from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.fmea.spelling import key
from riskmon.formats.fmea.vocabulary import Vocabulary
from riskmon.formats.workbooks.reading import read_sheets
from riskmon.formats.workbooks.sheet import Cell, Sheet
from riskmon.model.document import Document
from riskmon.model.errors import quoted, unknown
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.plain import section
from riskmon.model.schema import Mode, Model

SETTINGS = tuple(
    name for name in Model.model_fields if name not in ("format", "modes", "actions", "control", "uncertain")
)
"""The model's keys that the column "Model settings" can give."""
_IN_COLUMNS = ("resource", "function", "label", "guidance", "severity", "danger_threshold", "cause", "load")
MODE_SETTINGS = tuple(
    name for name in Mode.model_fields if name not in (*_IN_COLUMNS, *PRIOR_KEYS, "frequency", "tolerable")
)
"""A mode's keys that the column "Mode settings" can give."""
_SCALES = ("occurrence_scale", "severity_scale")


def read_worksheet(path: Path, options: SheetOptions) -> Document:
    """Raises ModelError."""
    report = Report(str(path))
    document = Document({}, str(path))
    vocabulary = Vocabulary(_own_headings(path, options, report))
    sheets = read_sheets(path, vocabulary.count, document.notices)
    tables, owning_sheets = select_tables(sheets, options, vocabulary, report)
    rows = [row for table in tables for row in read_rows(table, report)]
    follow_references(rows, report)
    occurrences, severities = _scales(options, _settings(rows, document, report), sheets, report)

    nodes = Nodes(rows, owning_sheets, section(document.data, "circumstances"), report)
    measures, layers = Measures(options.units, report), Layers(nodes, report)
    if not nodes.failure_modes and not any(not row.table.kind for row in rows):
        raise report.refusal(
            "no row names a failure mode; riskmon import --column mode=LETTER picks the column"
        )
    for row in rows:
        if row not in nodes.of_row and row.table.kind and row.cells.keys() != {"settings"}:
            report.note_rows(
                "no failure mode: any cause leads straight to the effect", row.table.sheet.name, row.number
            )
    links = Links(rows, nodes, layers, measures, report)
    ordered = links.causes_first()
    priors = assign_priors(links, measures, occurrences, report) + layers.finish()
    priors += Scenarios(links, options.units, report).assign()
    _assign_mode_settings(links, report)
    nodes.assign_ids()
    layers.assign_guards()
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
    basic = [node for node in nodes if node not in links.children and not node.is_layer]
    if not priors and "common_causes" not in document.data:
        report.note("no mode has a prior: each is at 0 until it is diagnosed, and diagnoses still propagate")
    elif bare := [node.cell for node in basic if not node.fields.keys() & {*PRIOR_KEYS, "frequency"}]:
        report.note("no prior in its row: at 0 until it is diagnosed", *bare)
    count = sum(node.is_layer for node in nodes)
    found = [f"{len(nodes.failure_modes)} failure modes"] if nodes.failure_modes or not count else []
    found += [f"{count} safeguards"] if count else []
    report.note(f"{len(rows)} rows give {' and '.join(found)}")
    document.notices += report.notices()
    return document


def _own_headings(path: Path, options: SheetOptions, report: Report) -> Language | None:
    file = options.headings or path.with_name(OWN_HEADINGS)
    if not options.headings and not file.is_file():
        return None
    report.note(f"headings are also taken from {quoted(file.name)}")
    return read_language(file)


def _assign_mode_settings(links: Links, report: Report) -> None:
    """The keys of a mode that have no column of their own."""
    for chain in links.chains:
        if cell := chain.row.cell("mode_settings"):
            with report.reading(cell):
                if chain.mode is None:
                    raise ValueError("the row has no failure mode for these settings")
                for name, value in read_mapping(cell.text).items():
                    if name not in MODE_SETTINGS:
                        raise ValueError(unknown("setting", name, MODE_SETTINGS))
                    if chain.mode.fields.setdefault(name, value) != value:
                        raise ValueError(f"{quoted(name)} is set twice")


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
    own = set(nodes)
    for node in (node for node in dict.fromkeys([*pinned_first, *written, *nodes]) if node in own):
        label = {} if node.pinned and node.label == node.id else {"label": node.label}
        cause = links.cause_of(node)
        modes[node.id] = label | node.fields | ({} if cause is None else {"cause": cause})
        document.lines["modes", node.id] = node.cell.row
    document.data["modes"] = modes
