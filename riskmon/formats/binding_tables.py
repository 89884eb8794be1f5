"""A plant's bindings from a table: a row for each, and a column for each key."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from riskmon.formats.workbooks.reading import read_sheets
from riskmon.formats.workbooks.sheet import Cell, Sheet
from riskmon.model.errors import ModelError, Problem, quoted

_LISTS = ("present", "absent", "valid", "quality.good", "availability.good")
_NUMBERS = ("above", "below", "until", "deadband", "coverage", "valid")
_TRUTHS = {
    "true": ("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "prawda"),
    "false": ("falsch", "faux", "falso", "onwaar", "fałsz"),
}
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHERE = re.compile(r"(?i)where[ .:_]+(.+)")
_HEADER_WITHIN = 20
"""Rows. A title or a note may stand above the headings."""

Column = tuple[str, ...]
"""The path to the key that a column gives."""


class BindingRow(NamedTuple):
    """A binding as a config would write it, with where it stands."""

    data: dict[str, Any]
    sheet: str
    row: int


def read_binding_table(
    path: Path, keys: Collection[str], notices: list[str], problems: list[Problem]
) -> list[BindingRow]:
    """`keys` are those that a binding has, as in "quality.field". Every sheet with such headings is read."""
    by_heading = {_plain(key): key for key in keys}

    def column_of(heading: str) -> Column | None:
        if where := _WHERE.fullmatch(heading.strip()):
            return "where", where[1]
        return tuple(key.split(".")) if (key := by_heading.get(_plain(heading))) else None

    def count(headings: list[str]) -> int:
        return sum(column_of(heading) is not None for heading in headings)

    try:
        sheets = read_sheets(path, count, notices)
    except ModelError as error:
        problems += error.problems
        return []
    rows: list[BindingRow] = []
    has_table = False
    for sheet in sheets:
        tops = sorted(sheet.rows)[:_HEADER_WITHIN]
        top = next((row for row in tops if count([cell.text for cell in sheet.rows[row].values()]) > 1), None)
        if top is None or sheet.hidden:
            if sheet.rows and sheet.name:
                notices.append(
                    f"the sheet {sheet.name} is {'hidden' if top else 'no table'}, and is not read"
                )
            continue
        has_table, columns = True, dict[int, Column]()
        for place, cell in sheet.rows[top].items():
            if (column := column_of(cell.text)) is not None and column not in columns.values():
                columns[place] = column
            elif column is not None:
                problems.append(_problem(f"there are two columns {quoted(cell.text)}", path, cell))
            elif near := get_close_matches(_plain(cell.text), by_heading, n=1, cutoff=0.8):
                message = f"unknown column {quoted(cell.text)}; did you mean {quoted(by_heading[near[0]])}?"
                problems.append(_problem(message, path, cell))
            else:
                notices.append(f"the column {quoted(cell.text)} is no key of a binding, and is not read")
        rows += _rows(sheet, top, columns, path, problems)
    if not has_table:
        problems.append(Problem('no row has headings such as "topic" and "mode"', str(path)))
    elif not rows:
        notices.append("the table has no bindings")
    return rows


def _plain(heading: str) -> str:
    return re.sub(r"[\s._-]+", " ", heading.casefold()).strip()


def _problem(message: str, path: Path, cell: Cell) -> Problem:
    return Problem(message, str(path), None if cell.sheet else cell.row, str(cell))


def _rows(
    sheet: Sheet, top: int, columns: dict[int, Column], path: Path, problems: list[Problem]
) -> list[BindingRow]:
    rows, headings = [], sheet.rows[top]
    for number in sorted(row for row in sheet.rows if row > top):
        cells, data, known = sheet.rows[number], dict[str, Any](), len(problems)
        if [cell.text for cell in cells.values()] == [cell.text for cell in headings.values()]:
            continue  # Two tables were joined, or a printed page starts.
        for place, cell in cells.items():
            try:
                if place in columns:
                    *section, key = columns[place]
                    value = _value(cell, ".".join(columns[place]))
                    (data.setdefault(section[0], {}) if section else data)[key] = value
                elif place not in headings:
                    raise ValueError(f"{quoted(cell.text)} stands in a column with no heading")
            except ValueError as error:
                problems.append(_problem(str(error), path, cell))
        if data and len(problems) == known:
            rows.append(BindingRow(data, sheet.name, number))
    return rows


def _value(cell: Cell, key: str) -> Any:
    if cell.fault:
        raise ValueError(f"the cell {cell.fault}")
    if key not in _LISTS:
        return _number(cell.text, cell) if key in _NUMBERS else cell.text
    text = cell.text
    if text.startswith("[") and text.endswith("]"):
        parts = text[1:-1].split(",")
    elif key == "valid":
        parts = re.split(r"\.\.+|\bto\b|[;|\n]|, ", text)
    elif "," in text:  # A list that is misread would make a fault's value a healthy one.
        raise ValueError(f"part the values of {quoted(text)} with |, or put them in [ ]")
    else:
        parts = re.split(r"[;|\n]", text)
    items = [item for part in parts if (item := part.strip().strip("\"'"))]
    if key == "valid":
        return [_number(item, cell) for item in items]
    # A spreadsheet saves true and false in its own language, but the gateway may send that word too.
    items += [truth for truth, said in _TRUTHS.items() if any(item.casefold() in said for item in items)]
    return [None if key == "quality.good" and item.casefold() == "null" else item for item in items]


def _number(text: str, cell: Cell) -> str | float:
    """As text, which the binding's own checks read or refuse."""
    text = text.replace("−", "-")
    if not cell.numeric and _THOUSANDS.fullmatch(text) and ("," in text) != cell.decimal_comma:
        raise ValueError(f"{quoted(text)} may have decimals or thousands; write it with no such doubt")
    if _DECIMAL_COMMA.fullmatch(text := text.removesuffix("%").strip()):
        text = text.replace(",", ".")
    return float(text) / 100 if cell.text.endswith("%") and re.fullmatch(r"[\d.]+", text) else text
