"""The one place where users' files become bytes, and bytes become text."""

import codecs
import gzip
import zlib
from pathlib import Path

from riskmon.model.errors import ModelError, Problem

MAX_FILE_BYTES = 64 * 2**20
FORMATS_READ = (
    "riskmon reads its own YAML or JSON, Open-PSA XML, Galileo, and FMEA, HAZOP, HAZID and LOPA worksheets"
    " (XLSX, XLS, ODS, CSV, TSV, Markdown)"
)

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _unpacked(path: Path, size: int) -> bytes:
    """A file's first bytes, after gzip if it is packed so."""
    with path.open("rb") as file:
        return (gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file).read(size)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The limit is on what a gzipped file unpacks to. Raises ModelError."""
    try:
        content = _unpacked(path, limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ModelError(
            [Problem(f"the gzipped file is damaged or cut short ({error})", str(path))]
        ) from None
    except OSError as error:
        raise ModelError([Problem(f"cannot read the file: {error.strerror}", str(path))]) from None
    if len(content) > limit:
        raise ModelError([Problem(f"the file is larger than the limit of {limit >> 20} MiB", str(path))])
    return content


def encoding_of(content: bytes) -> str:
    """The Unicode encoding that the first bytes show; UTF-8 where they show none."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) > 1 and (content[0] == 0) != (content[1] == 0):
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(content: bytes, file: str | None = None) -> str:
    """Unicode text with \\n line ends. Raises ModelError: a code page is never guessed."""
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        name = encoding[:6].rstrip("-").upper()
        message = f"not {name} text (byte 0x{error.object[error.start]:02x}); save it as UTF-8"
        raise ModelError([Problem(message, file, content.count(b"\n", 0, error.start) + 1)]) from None
    # Ctrl-Z is the end-of-file mark of old Windows tools.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def read_start(path: Path) -> str:
    """Enough of a file to tell its format by; nothing if it cannot be read, which its reader reports."""
    try:
        if not path.is_file():
            return ""  # a pipe can be read only once
        start = _unpacked(path, 2**16)
    except (OSError, EOFError, zlib.error):
        return ""
    return start.decode(encoding_of(start), "replace").lstrip()
