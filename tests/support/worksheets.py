"""Small worksheets, drawn as text with | between cells, and saved in each format."""

import csv
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils import range_boundaries

from riskmon.formats.fmea.conditions import names_in
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.loading import read_document
from riskmon.model.validation import build_model


def grid(text):
    """¶ is a line break within a cell."""
    return [
        [_value(cell.strip()) for cell in line.split("|")] for line in text.strip("\n").rstrip().split("\n")
    ]


def _value(text):
    return int(text) if text.isdigit() else text.replace("¶", "\n") or None


def save(path, text=None, merges=(), **sheets):
    """`merges` apply to the last sheet."""
    sheets = {name: grid(drawn) for name, drawn in (sheets or {"FMEA": text}).items()}
    writer = {".csv": _csv, ".tsv": _csv, ".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix]
    writer(path, sheets, [range_boundaries(merge) for merge in merges])
    return path


def imported(path, **options):
    """The modes as plain data, and the report."""
    document = read_document(path, options=SheetOptions(**options))
    build_model(document)
    return document.data["modes"], "\n".join(document.notices)


def _csv(path, sheets, merges):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter="\t" if path.suffix == ".tsv" else ",").writerows(*sheets.values())


def _xlsx(path, sheets, merges):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for left, top, right, bottom in merges:
        sheet.merge_cells(start_row=top, start_column=left, end_row=bottom, end_column=right)
    workbook.save(path)


def _xls(path, sheets, merges):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name, cell_overwrite_ok=True)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
    for left, top, right, bottom in merges:
        sheet.merge(top - 1, bottom - 1, left - 1, right - 1)
    workbook.save(str(path))


def _ods(path, sheets, merges):
    span_of = ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format
    spans = {(top, left): span_of(bottom - top + 1, right - left + 1) for left, top, right, bottom in merges}

    def cell(value, span):
        if isinstance(value, int):
            return f'<table:table-cell{span} office:value-type="float" office:value="{value}"/>'
        if value is None:
            return "<table:table-cell/>"
        lines = "".join(f"<text:p>{escape(line)}</text:p>" for line in value.split("\n"))
        return f'<table:table-cell{span} office:value-type="string">{lines}</table:table-cell>'

    body = ""
    for name, rows in sheets.items():
        body += f'<table:table table:name="{name}">'
        for r, row in enumerate(rows, 1):
            cells = "".join(cell(value, spans.get((r, c), "")) for c, value in enumerate(row, 1))
            body += f"<table:table-row>{cells}</table:table-row>"
        # LibreOffice pads a formatted sheet out to its last row and column.
        body += '<table:table-row table:number-rows-repeated="1048000">'
        body += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row></table:table>'
    write_ods(path, body)


def write_ods(path, tables):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        package.writestr("META-INF/manifest.xml", "<manifest/>")
        package.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return path


def edit_part(path, part, old, new):
    """Changes the XML inside a workbook, for what the writing libraries cannot produce."""
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return path


def by_title(modes):
    """Each mode under "Component: label", with the titles of its `causes`."""
    titles = {
        name: ": ".join(filter(None, (mode.get("resource"), mode["label"]))) for name, mode in modes.items()
    }
    assert len(set(titles.values())) == len(titles)
    return {
        titles[name]: mode | {"id": name, "causes": [titles[each] for each in names_in(mode.get("cause"))]}
        for name, mode in modes.items()
    }


def links(modes):
    """The titles of the causes of each mode that has any."""
    return {title: mode["causes"] for title, mode in by_title(modes).items() if mode["causes"]}
