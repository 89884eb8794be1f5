"""Any spreadsheet file to sheets. The content tells the kind, since suffixes are often wrong."""

import io
import json
import subprocess
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from lxml import etree

from riskmon.formats.text import read_bytes
from riskmon.formats.workbooks import markdown
from riskmon.formats.workbooks.delimited import read_delimited, text_of
from riskmon.formats.workbooks.packages import complete
from riskmon.formats.workbooks.sheet import MAX_CELLS, Sheet
from riskmon.model.errors import ModelError, Problem, quoted

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_MEMORY_BYTES = 2**30
MAX_SECONDS = 60

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (BadZipFile, zlib.error, etree.XMLSyntaxError, ValueError, EOFError, RuntimeError, OSError)


def read_sheets(path: Path, headings: Callable[[list[str]], int], notices: list[str]) -> list[Sheet]:
    """Raises ModelError. For `headings`, see `read_delimited`."""
    return sheets_in(read_bytes(path), str(path), headings, notices)


def sheets_in(
    content: bytes, file: str, headings: Callable[[list[str]], int], notices: list[str]
) -> list[Sheet]:
    """The same, for a file that has been read or sent."""
    if content.startswith(_OLE):
        notices.append("in an XLS file, errors such as #REF! are read as blank cells; XLSX has them reported")
        return list(_extracted(content, file).values())
    if not content.startswith(_ZIP):
        text = text_of(content, file, notices)
        if Path(file).suffix.lower() in markdown.SUFFIXES or markdown.has_table(text):
            return markdown.read_markdown(text, file, notices)
        return [read_delimited(text, file, headings)]
    try:
        with ZipFile(io.BytesIO(content)) as package:
            if sum(part.file_size for part in package.infolist()) > MAX_UNPACKED_BYTES:
                message = f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
                raise ModelError([Problem(message, file)])
            sheets = _extracted(content, file)
            complete(package, sheets)
    except _DAMAGE as error:
        raise _unreadable(file, str(error)) from None
    return list(sheets.values())


def _extracted(content: bytes, file: str) -> dict[str, Sheet]:
    program = Path(__file__).with_name("extraction.py")
    command = [
        sys.executable,
        "-P",
        str(program),
        *map(str, (MAX_MEMORY_BYTES, MAX_CELLS, MAX_UNPACKED_BYTES)),
    ]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=MAX_SECONDS)
    except subprocess.TimeoutExpired:
        raise _unreadable(file, f"it takes more than the limit of {MAX_SECONDS} s") from None
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip()
        if "memory" in complaint.lower() or "cell limit" in complaint.lower():
            limits = f"{MAX_CELLS:,} cells or {MAX_MEMORY_BYTES >> 30} GiB of memory"
            message = (
                f"the workbook needs more than the limit of {limits}; is a stray cell far from the table?"
            )
            raise ModelError([Problem(message, file)])
        raise _unreadable(file, complaint.rpartition("\n")[2].split(": ", 1)[-1])
    sheets = {}
    for found in json.loads(done.stdout):
        name = found["name"]
        sheet = sheets[name] = Sheet(quoted(name)[1:-1], found["hidden"])
        for cell in found["cells"]:
            sheet.put(*cell)
        for corners in found["merges"]:
            sheet.merge(*corners)
    return sheets


def _unreadable(file: str, why: str) -> ModelError:
    causes = f"it is damaged, has a password, or has more than the limit of {MAX_CELLS:,} cells"
    return ModelError([Problem(f"cannot read the workbook ({quoted(why, 200)[1:-1]}): {causes}", file)])
