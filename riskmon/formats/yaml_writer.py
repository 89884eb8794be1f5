"""A document as YAML for people to read and edit: one line for what fits on one, blocks for the rest."""

import re
from collections.abc import Iterable, Iterator
from textwrap import wrap
from typing import Any

from riskmon.model.laws import PRIOR_KEYS

WIDTH = 110

_FIRST = ("format", "name", "label", "resource", "function", "severity", "danger_threshold", *PRIOR_KEYS)
_PLAIN = re.compile(r"[^\W\d][\w ./()'’-]*(?<! )|[\d.]+(e[-+]?\d+)?(/?(h|s|d|ms|min))")
# YAML 1.1's words too, so that any other tool reads the same text.
_RESERVED = frozenset(("true", "false", "null", "yes", "no", "on", "off", "y", "n"))
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}


def write_yaml(data: dict[str, Any], comments: Iterable[str] = ()) -> str:
    lines = [
        "# " + "".join(c if c.isprintable() else "?" for c in line)
        for comment in comments
        for line in wrap(comment, WIDTH - 2, subsequent_indent="  ")
    ]
    for key, value in _ordered({"format": 1} | data).items():
        if isinstance(value, dict) and value:
            lines += ["", f"{_scalar(key)}:"]
            for name, body in value.items():
                lines += _entry(f"{_scalar(name)}:", _ordered(body) if key == "modes" else body, 2)
        else:
            lines += _entry(f"{_scalar(key)}:", value, 0)
    return "\n".join(lines) + "\n"


def _ordered(mapping: dict[str, Any] | None) -> dict[str, Any]:
    return {key: mapping[key] for key in _FIRST if key in mapping} | mapping if mapping else {}


def _entry(lead: str, value: Any, indent: int) -> Iterator[str]:
    start = " " * indent + lead
    inline = flow(value)
    if isinstance(value, str) and _is_paragraphs(value):
        yield f"{start} |-"
        yield from (" " * (indent + 2) + line for line in value.split("\n"))
    elif len(start) + len(inline) < WIDTH or not value or not isinstance(value, dict | list | tuple):
        yield f"{start} {inline}"
    else:
        items = (
            [(f"{_scalar(key)}:", item) for key, item in value.items()]
            if isinstance(value, dict)
            else [("-", item) for item in value]
        )
        lines = [line for head, item in items for line in _entry(head, item, indent + 2)]
        yield from [f"{start} {lines[0].lstrip()}", *lines[1:]] if lead == "-" else [start, *lines]


def _is_paragraphs(text: str) -> bool:
    return "\n" in text and all(
        line and line.isprintable() and line == line.strip() for line in text.split("\n")
    )


def flow(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    return _scalar(value)


def _scalar(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if not isinstance(value, str):
        # YAML 1.1 takes 1e-06 for text; it wants the point.
        return getattr(value, "text", None) or re.sub(r"^(-?\d+)e", r"\1.0e", repr(value).removesuffix(".0"))
    if _PLAIN.fullmatch(value) and value.lower() not in _RESERVED:
        return value
    if value.isprintable():
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return '"' + "".join(_ESCAPES.get(c) or (c if c.isprintable() else ascii(c)[1:-1]) for c in value) + '"'
