"""LOPA forms, which give one scenario down the page: a label on each row, then a description and a figure.

Each form is turned into a table of one row, which is then read as any other LOPA. Its cells keep their places
in the file, so that messages can name them.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, groupby

from riskmon.formats.fmea.frequencies import names_period, read_frequency, unit_in
from riskmon.formats.fmea.headings import EFFECTS, OTHER, without_asides
from riskmon.formats.fmea.spelling import is_wordy, one_line
from riskmon.formats.fmea.tables import Table
from riskmon.formats.fmea.vocabulary import Vocabulary, is_description
from riskmon.formats.workbooks.delimited import MAX_COLUMNS
from riskmon.formats.workbooks.sheet import Cell, Sheet

MAX_FORM_COLUMNS = 8

_ONCE = ("mode", "end_effect", "cause")
_LISTED = ("safeguard", "modifier")
_SUMMARY = re.compile(r"(?i)\btotal|unmitigated|required|\bmet\b")


@dataclass
class _Form:
    """What has been read of one scenario."""

    sheet: Sheet
    cells: dict[str, Cell] = field(default_factory=dict)
    layers: list[tuple[str, str, Cell | None, Cell | None]] = field(default_factory=list)
    """Each with its role, its label, its description and its figure."""
    used: list[int] = field(default_factory=list)


def find_forms(sheets: list[Sheet], vocabulary: Vocabulary) -> list[Table]:
    """In Markdown, one form may be made of all the tables under a heading."""
    forms: list[_Form] = []
    for _, parts in groupby(sheets, lambda sheet: (sheet.name, sheet.titles)):
        first, *others = parts
        whole = replace(first, rows={n: row for part in (first, *others) for n, row in part.rows.items()})
        if all(len(row) <= MAX_FORM_COLUMNS for row in whole.rows.values()):
            forms += _read(whole, vocabulary)
    return [_as_table(form) for form in forms if _is_scenario(form)]


def _is_scenario(form: _Form) -> bool:
    has_layers = any(figure for _, _, _, figure in form.layers)
    return "cause" in form.cells and (has_layers or bool(form.cells.keys() & {"tolerable", "result"}))


def _read(sheet: Sheet, vocabulary: Vocabulary) -> list[_Form]:
    forms = [_Form(sheet)]
    units: dict[int, str] = {}
    left = min((min(row) for row in sheet.rows.values()), default=0)
    role, heading = "", ""
    for number, row in sorted(sheet.rows.items()):
        first, *rest = (row[column] for column in sorted(row))
        if len(rest) > 1 and all(vocabulary.is_heading(c.text) or c.text == "Value" for c in rest[:2]):
            units = {cell.column: unit for cell in rest if (unit := unit_in(cell.text))}
            role = ""
            continue
        for cell in row.values():
            if title := re.match(r"(?is)scenario title ?:\s*(\S.*)", cell.text):
                first, rest = replace(first, text="Scenario"), [replace(cell, text=title[1])]
        said = _role_of(first.text, vocabulary) if first.column == left else ""
        # Below "Protection layers", a row whose label means nothing by itself is one of them.
        if said or role not in _LISTED:
            role, heading = said, first.text
        else:
            rest.insert(0, first)
        figures = [figure for cell in rest if (figure := _figure(cell))]
        near = [cell for cell in rest if cell.column <= left + 2]
        text = next(
            (cell for cell in near if is_wordy(cell.text) or re.match(r"[A-Z]+-?\d", cell.text)), None
        )
        if text and any(figure.column <= text.column for figure in figures):
            text = None
        if role in _ONCE and text and role in forms[-1].cells:
            forms.append(_Form(sheet))
        figure = figures[-1 if role == "result" else 0] if figures else None
        if figure and role not in (*_LISTED, "severity") and not names_period(figure.text):
            figure = replace(
                figure, text=f"{figure.text} {unit_in(heading) or units.get(figure.column, '')}".strip()
            )
        if _take(forms[-1], role, heading, text, figure):
            forms[-1].used.append(number)
    return forms


def _role_of(label: str, vocabulary: Vocabulary) -> str:
    if len(label) > 100:
        return ""
    if is_description(label):
        return "mode"
    if re.match(r"(?i)consequence.description", label):
        return "end_effect"
    found = vocabulary.read({0: label}).get(0)
    if _SUMMARY.search(label) or re.match(
        r"(?i)(actions?|notes?|references?|comments?|scenario.(id|no|number))\b", label
    ):
        return OTHER
    if (
        found is None
        or (found.role == "safeguard" and not found.rank)
        or found.role in ("component", "group")
    ):
        return ""
    if found.role in ("scenario", "top_event", "deviation"):
        return "mode"
    return "end_effect" if found.role in ("effect", *EFFECTS) else found.role


def _figure(cell: Cell) -> Cell | None:
    text = without_asides(cell.text).strip().removesuffix(" credit")
    with suppress(ValueError):
        read_frequency(text, "/y", cell)
        return replace(cell, text=text)
    return cell if re.fullmatch(r"[-\d.,eE %]*\d ?%?", text) else None


def _take(form: _Form, role: str, heading: str, text: Cell | None, figure: Cell | None) -> bool:
    """Whether the row adds anything to the form."""
    if role in _LISTED and (text or figure):
        form.layers.append((role, heading, text, figure))
    elif role in _ONCE and text:
        form.cells[role] = text
        form.cells |= {"frequency": figure} if figure and role == "cause" else {}
    elif role in ("frequency", "tolerable", "result") and figure:
        form.cells.setdefault(role, figure)
    elif role == "severity" and (rating := figure or text):
        form.cells.setdefault(role, rating)
    else:
        return False
    return True


def _as_table(form: _Form) -> Table:
    number = form.cells["cause"].row
    if (
        not form.cells.keys() & {"mode", "end_effect"}
        and (title := form.sheet.titles[-1:] or [form.sheet.name])[0]
    ):
        form.cells["mode"] = replace(form.cells["cause"], text=title[0])
    sheet = Sheet(form.sheet.name, rows={number: {}})
    table = Table(sheet, range(number, number + 1), {}, {}, {}, False, body=[number], may_guess_groups=False)
    table.kind, table.form_rows = "scenario" if "mode" in form.cells else "", form.used
    # These columns lie past those of any file, so that no cell's own column is taken for one of them.
    columns = count(MAX_COLUMNS)

    def add(role: str, heading: str, cell: Cell | None) -> None:
        column = next(columns)
        table.headings[column] = heading
        table.columns.setdefault(role, []).append(column)
        sheet.rows[number] |= {column: cell} if cell else {}

    for role, cell in form.cells.items():
        add(role, role, cell)
    for role, heading, text, figure in form.layers:
        add(role, one_line(heading), text and replace(text, text=one_line(text.text).replace(";", ",")))
        add("pfd", "PFD", figure)
    return table
