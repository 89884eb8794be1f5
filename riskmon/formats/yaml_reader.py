"""YAML to plain data with line numbers.

libyaml parses; the values are built here, for what its loaders lack: YAML 1.2 scalars (`no` is
text and `1e-3` a number), duplicate keys as problems, and limits on nesting and on aliases.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from riskmon.formats.text import read_text
from riskmon.model.document import Document
from riskmon.model.errors import KeyPath, ModelError, Problem, quoted
from riskmon.model.fields import WrittenFloat, WrittenInt, as_name

MAX_DEPTH = 150
MAX_ALIASED_VALUES = 1_000_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {
    spelling: value
    for word, value in (("true", True), ("false", False), ("null", None), ("~", None), ("", None))
    for spelling in (word, word.title(), word.upper())
}
_INT = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")


def read_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, file: str | None = None) -> Document:
    """Raises ModelError where the text is not YAML."""
    document = Document(None, file)
    try:
        _Builder(document, yaml.parse(text, _LOADER)).run()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        opened = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        message = f"not valid YAML: {error.problem}{opened}{_hint(text, line)}"
        raise ModelError([Problem(message, file, line + 1)]) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise ModelError([Problem(f"not valid YAML: {error.reason}", file, line)]) from None
    return document


def _hint(text: str, line: int) -> str:
    """The causes that cannot be seen on a screen. The parser may notice one a line late."""
    lines = "".join(text.split("\n")[max(line - 1, 0) : line + 1])
    if "\t" in lines:
        return "; indent with spaces, not tabs"
    return "; here or just above is a no-break space: type a plain one" if "\xa0" in lines else ""


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: Any) -> Any:
    text: str = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return text
    if text in _WORDS:
        return _WORDS[text]
    if text[0] in "0123456789+-." and _FLOAT.fullmatch(text):
        number = WrittenInt(text) if _INT.fullmatch(text) else WrittenFloat(text)
        number.text = text
        return number
    return text


class _Builder:
    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._aliased = self._deepest = 0

    def run(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if self._document.data is None:
                    self._document.data = value
                elif value is not None:
                    raise self._refusal(event, "the file holds more than one YAML document")

    def _refusal(self, event: Any, message: str) -> ModelError:
        return ModelError([Problem(message, self._document.file, _line(event))])

    def _value(self, event: Any, path: KeyPath) -> Any:
        self._document.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(path))
        if len(path) > MAX_DEPTH:
            raise self._refusal(
                event, f"nested more than {MAX_DEPTH} deep; give inner gates modes of their own"
            )
        if event.tag is not None and not event.tag.startswith("tag:yaml.org,2002:"):
            raise self._refusal(event, f"YAML tag {quoted(event.tag)} is not supported; quote text with a !")
        before, outer_deepest = self._count, self._deepest
        self._count, self._deepest = before + 1, len(path)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path)
        else:
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, (*path, len(value))))
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - len(path)
        self._deepest = max(self._deepest, outer_deepest)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._refusal(event, f"alias {quoted(event.anchor)} has no finished anchor before it")
        value, size, height = self._anchors[event.anchor]
        self._count += size
        self._aliased += size
        self._deepest = max(self._deepest, depth + height)
        if self._aliased > MAX_ALIASED_VALUES or self._deepest > MAX_DEPTH:
            limits = f"{MAX_ALIASED_VALUES:,} values or {MAX_DEPTH} levels"
            raise self._refusal(event, f"aliases expand past the limit of {limits}")
        return value

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        document = self._document
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key must be plain text")
            key, line = as_name(event.value), _line(event)
            first = document.lines.setdefault((*path, key), line)
            value = self._value(next(self._events), (*path, key))
            if key == "<<" and not event.style:
                for base in value if isinstance(value, list) else [value]:
                    if not isinstance(base, dict):
                        raise self._refusal(event, "<< merges mappings only")
                    inherited = base | inherited
            elif key in mapping:
                message = f"duplicate key {quoted(key)}, first given on line {first}"
                document.problems.append(
                    Problem(message, document.file, line, document.problem(path, "").element)
                )
            else:
                mapping[key] = value
        return inherited | mapping if inherited else mapping
