"""CSV and TSV, in the encodings and with the separators that spreadsheet programs use."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from riskmon.formats.text import decode, encoding_of
from riskmon.formats.workbooks.sheet import MAX_CELLS, Sheet
from riskmon.model.errors import ModelError, Problem

MAX_COLUMNS = 16_384
FORMULA_STARTS = "=+-@"
"""Text that starts so is written behind an apostrophe, or a spreadsheet program would run it."""

_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t]*\n')
_GUARDED = re.compile(f"'+[{re.escape(FORMULA_STARTS)}]")


def read_delimited(text: str, file: str, headings: Callable[[list[str]], int]) -> Sheet:
    """`headings` counts the known column names in a row, which tells the separator. Raises ModelError."""
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max("\t;,|", key=lambda candidate: _fit(text[: 2**16], candidate, headings))
    sheet = Sheet("", decimal_comma=separator == ";")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    cells = line = 0
    try:
        for row, fields in enumerate(reader, 1):
            line = reader.line_num
            if len(fields) > MAX_COLUMNS:
                raise ModelError([Problem(f"more than the limit of {MAX_COLUMNS:,} columns", file, line)])
            for column, value in enumerate(fields):
                if value:
                    sheet.put(row, column, value[1:] if _GUARDED.match(value) else value)
                    cells += 1
                    if cells > MAX_CELLS:
                        raise ModelError([Problem(f"more than the limit of {MAX_CELLS:,} cells", file)])
    except csv.Error as error:
        message = f"not valid CSV ({error}): look for a quote that is not closed, or text after one that is"
        raise ModelError([Problem(message, file, line + 1)]) from None
    return sheet


def text_of(content: bytes, file: str, notices: list[str]) -> str:
    """Raises ModelError."""
    try:
        text = decode(content, file)
    except ModelError:
        # Where some of the file is UTF-8, it is a damaged one, and Windows-1252 would garble that part.
        readable = content.decode("utf-8", "ignore")
        if encoding_of(content) != "utf-8-sig" or re.search("[\xa0-\u017f\u2000-\u20ac\ufeff]", readable):
            raise
        with suppress(UnicodeDecodeError):
            content = content.decode("cp1252").encode()
            notices.append("the file is not UTF-8, and was read as Windows-1252")
        text = decode(content, file)
    if "\0" in text:
        raise ModelError([Problem("neither text nor a workbook; save it as XLSX or CSV", file)])
    return text


def _fit(sample: str, separator: str, headings: Callable[[list[str]], int]) -> tuple[int, int]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), 100))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max((headings(row) for row in rows if len(row) > 1), default=0), max(widths.values(), default=0)
