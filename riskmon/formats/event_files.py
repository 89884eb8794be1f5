"""Events from bytes: a message's payload, or a JSON Lines file."""

import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from riskmon.formats.text import decode, encoding_of
from riskmon.model.errors import EventError, ModelError, Problem
from riskmon.model.event_payloads import items_of, parse_json

MAX_LINE_CHARACTERS = 2**26


def decode_payload(payload: bytes) -> Any:
    """The JSON value in a message. Raises EventError."""
    try:
        return parse_json(decode(payload))
    except ModelError as error:
        raise EventError(error.problems[0].message.replace("save it", "send it")) from None


def read_events(path: Path) -> Iterator[tuple[int, Any]]:
    """Each event with its line; where a line is not JSON, an EventError stands in for its event.

    The file is streamed, since a journal may be larger than memory.
    """
    try:
        with path.open("rb") as file:
            encoding = encoding_of(file.peek(4))
            yield from _values(enumerate(_lines(file, encoding), 1))
    except OSError as error:
        raise ModelError([Problem(f"cannot read the file: {error.strerror}", str(path))]) from None


def _lines(file: Any, encoding: str) -> Iterator[str]:
    # Bytes that do not decode become lone surrogates, which the JSON parser refuses line by line.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with io.TextIOWrapper(file, encoding, errors) as text:
        while line := text.readline(MAX_LINE_CHARACTERS):
            yield line.strip().strip("\ufeff\x1a")


def _values(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, Any]]:
    for number, line in lines:
        if line in ("[", "{") or (line.startswith("[") and line.endswith((",", "{"))):
            yield from _spread_out(number, "\n".join([line, *(rest for _, rest in lines)]))
        elif line:
            try:
                yield from ((number, item) for item in items_of(_parse(line)))
            except EventError as error:
                yield number, error


def _parse(text: str) -> Any:
    if not text.isascii() and any("\udc80" <= character <= "\udcff" for character in text):
        raise EventError("not UTF-8 text; save the file as UTF-8")
    return parse_json(text)


def _spread_out(first_line: int, text: str) -> Iterator[tuple[int, Any]]:
    """JSON values that span lines, as an editor or `jq` lays them out."""
    decoder, position = json.JSONDecoder(), 0
    while position < len(text):
        try:
            end = decoder.raw_decode(text, position)[1]
            yield from ((first_line, item) for item in items_of(_parse(text[position:end])))
        except (ValueError, RecursionError, EventError) as error:
            line = first_line + text.count("\n", position, getattr(error, "pos", position))
            yield line, EventError(f"not valid JSON: {getattr(error, 'msg', error)}")
            return
        while end < len(text) and text[end].isspace():
            end += 1
        first_line, position = first_line + text.count("\n", position, end), end
