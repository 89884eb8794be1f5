"""Plain data with the place of each value in its file, and pydantic's errors told in those terms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from riskmon.model.errors import KeyPath, Problem, quoted, unknown
from riskmon.model.gates import GATE_KEYS, TAG_MARK

_NAMED_SECTIONS = ("modes", "actions", "circumstances", "common_causes", "structures")
_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
}


@dataclass
class Document:
    """What a reader makes of a file, in the shape of riskmon's YAML."""

    data: Any
    file: str | None = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    """A path with no entry stands on its parent's line."""
    files: dict[KeyPath, str] = field(default_factory=dict)
    """For parts that come from another file than `file`."""
    problems: list[Problem] = field(default_factory=list)
    """Mistakes that the reader found and could read past."""
    notices: list[str] = field(default_factory=list)
    """What the reader skipped or assumed."""

    def problem(self, path: KeyPath, message: str) -> Problem:
        prefixes = [path[:length] for length in range(len(path), -1, -1)]
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        file = next((self.files[prefix] for prefix in prefixes if prefix in self.files), self.file)
        if len(path) > 1 and path[0] in _NAMED_SECTIONS:
            keys = [
                key for key in path[2:] if isinstance(key, str) and key not in ("cause", "of", *GATE_KEYS)
            ]
            element = ": ".join(filter(None, (str(path[1]), ".".join(keys))))
        else:
            element = ".".join(map(str, path))
        return Problem(message, file, line, quoted(element, 300)[1:-1] or None)

    def schema_problems(self, error: ValidationError, schema: type[BaseModel]) -> list[Problem]:
        return [self.problem(path, message) for path, message in explain(error, schema)]


def explain(error: ValidationError, schema: type[BaseModel]) -> Iterator[tuple[KeyPath, str]]:
    """Each of pydantic's complaints as a path and a sentence."""
    details = error.errors(include_url=False)
    parents = {detail["loc"][:length] for detail in details for length in range(len(detail["loc"]))}
    for detail in details:
        if detail["type"] == "too_short" and detail["loc"] in parents:
            continue  # it is short only because its bad items were left out
        path = tuple(key for key in detail["loc"] if key != "[key]" and not str(key).startswith(TAG_MARK))
        yield path, _sentence(detail, path, schema)


def _sentence(detail: ErrorDetails, path: KeyPath, schema: type[BaseModel]) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return unknown("key", str(path[-1]), _keys_near(schema, path[:-1]))
    if kind == "missing":
        return "is missing" if isinstance(path[-1], str) else "an item is missing"
    if kind == "cause":
        if isinstance(value, dict) and len(value) == 1:
            return unknown("gate", str(next(iter(value))), GATE_KEYS)
        return f"a cause is a mode's name or one gate ({', '.join(GATE_KEYS)}), not {_shown(value)}"
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    if kind in ("too_short", "too_long"):
        limits = detail["ctx"]
        bound = f"least {limits['min_length']}" if kind == "too_short" else f"most {limits['max_length']}"
        return f"needs at {bound} item(s)"
    if kind == "literal_error" and path == ("format",):
        return f"format {_shown(value)} is not one that this riskmon reads; it reads format 1"
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, not {_shown(value)}"
    return f"{detail['msg'].replace('Input should', 'must')}, not {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"a mapping with the keys {quoted(', '.join(map(str, value)))}"
    return "a list" if isinstance(value, list) else "nothing" if value is None else quoted(value)


def _keys_near(schema: type[BaseModel], path: KeyPath) -> set[str]:
    """The keys allowed in the section that a path leads to."""
    sections = {schema}
    for key in path:
        fields = [
            info
            for section in sections
            for name, info in section.model_fields.items()
            if (info.alias or name) == key
        ]
        sections = {inner for info in fields for inner in _sections_in(info.annotation)} or sections
    return {info.alias or name for section in sections for name, info in section.model_fields.items()}


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        annotation.model_rebuild()
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
