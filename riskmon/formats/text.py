"""The one place where users' files become bytes, and bytes become text."""

import codecs
from pathlib import Path

from riskmon.model.errors import ModelError, Problem

MAX_FILE_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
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
        with path.open("rb") as file:
            start = file.read(2**16)
    except OSError:
        return ""
    return start.decode(encoding_of(start), "replace").lstrip()
