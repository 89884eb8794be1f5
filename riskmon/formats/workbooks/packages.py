"""What calamine passes over in a zipped workbook: cells without a value, and the merged cells of ODS."""

import posixpath
import re
from collections.abc import Iterator
from zipfile import ZipFile

from lxml import etree

from riskmon.formats.workbooks.sheet import Sheet, column_at

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_ERROR = "holds a spreadsheet error"
_UNSAVED = "holds a formula with no saved value (open the file in a spreadsheet program, and save it)"


def complete(package: ZipFile, sheets: dict[str, Sheet]) -> None:
    parts = set(package.namelist())
    if "content.xml" in parts:
        _complete_ods(package, sheets)
    elif {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= parts:
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in _elements(package, "xl/_rels/workbook.xml.rels", "{*}Relationship")
        }
        for entry in _elements(package, "xl/workbook.xml", "{*}sheet"):
            link_id = next((str(value) for key, value in entry.items() if str(key).endswith("}id")), None)
            if (sheet := sheets.get(entry.get("name", ""))) and targets.get(link_id) in parts:
                _complete_xlsx(package, targets[link_id], sheet)


def _elements(package: ZipFile, part: str, tag: str) -> Iterator[etree._Element]:
    with package.open(part) as file:
        for _, element in etree.iterparse(file, tag=tag, resolve_entities=False, no_network=True):
            yield element
            element.clear()


def _complete_xlsx(package: ZipFile, part: str, sheet: Sheet) -> None:
    for row in _elements(package, part, "{*}row"):
        cells = [cell for cell in row if cell.get("t") == "e"]
        cells += [cell for formula in row.iter("{*}f") if (cell := formula.getparent()) is not None]
        for cell in cells:
            failed = cell.get("t") == "e"
            saved = cell.findtext("{*}v") or cell.get("t") in ("str", "inlineStr")
            if (failed or not saved) and (place := _REFERENCE.fullmatch(cell.get("r", ""))):
                sheet.put(int(place[2]), column_at(place[1]), "", _ERROR if failed else _UNSAVED)


def _complete_ods(package: ZipFile, sheets: dict[str, Sheet]) -> None:
    def count(element: etree._Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", "1"))

    next_rows: dict[str, int] = {}
    merges = []
    for row in _elements(package, "content.xml", _TABLE + "table-row"):
        name = next((table.get(_TABLE + "name", "") for table in row.iterancestors(_TABLE + "table")), "")
        top, left = next_rows.get(name, 1), 0
        next_rows[name] = top + count(row, "rows-repeated")
        for cell in row if name in sheets else ():
            height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if height * width > 1:
                merges.append((name, top, left, top + height - 1, left + width - 1))
            if any(str(key).endswith("value-type") and value == "error" for key, value in cell.items()):
                sheets[name].put(top, left, "", _ERROR)
            elif (
                cell.get(_TABLE + "formula") and not len(cell) and left not in sheets[name].rows.get(top, {})
            ):
                sheets[name].put(top, left, "", _UNSAVED)
            left += count(cell, "columns-repeated")
    for name, *corners in merges:
        sheets[name].merge(*corners)
