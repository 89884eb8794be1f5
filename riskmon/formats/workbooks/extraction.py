"""A program: a workbook on standard input, its values as JSON on standard output.

calamine lays a sheet out in full before it returns anything, and aborts when memory runs out. So
it runs here, under a limit, where one stray cell at XFD1048576 cannot take a monitor down.
"""

import io
import json
import sys
from contextlib import suppress
from datetime import time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _plain(value: Any) -> str | float:
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, minutes=value.minute, hours=value.hour)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.12g}s"
    return value if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _extract(content: bytes, most_cells: int, most_characters: int) -> list[dict[str, Any]]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        top, left = sheet.start or (0, 0)
        cells = []
        for row, values in enumerate(sheet.to_python(), top + 1):
            for column, value in enumerate(values, left):
                if value != "":
                    cells.append((row, column, _plain(value)))
                    most_cells -= 1
                    most_characters -= len(value) if isinstance(value, str) else 0
            if min(most_cells, most_characters) < 0:
                raise MemoryError
        merges = [(a + 1, b, c + 1, d) for (a, b), (c, d) in sheet.merged_cell_ranges or ()]
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "hidden": hidden, "cells": cells, "merges": merges})
    return sheets


if __name__ == "__main__":
    memory, cells, characters = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    sys.stdout.write(json.dumps(_extract(sys.stdin.buffer.read(), cells, characters)))
