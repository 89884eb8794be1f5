"""Cells that hold a piece of a model's YAML, for what the plain columns cannot say."""

from typing import Any

from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.errors import ModelError, quoted

MAX_VALUES = 10_000


def read_mapping(text: str) -> dict[str, Any]:
    """Raises ValueError."""
    try:
        document = parse_yaml(text)
    except ModelError as error:
        raise ValueError(error.problems[0].message) from None
    if document.problems:
        raise ValueError(document.problems[0].message)
    if not isinstance(document.data, dict):
        raise ValueError(f'expected "key: value" as in a model\'s YAML, not {quoted(text)}')
    pending, count = [document.data], 0
    while pending:  # aliases could make each of many cells as large as a whole file may be
        value, count = pending.pop(), count + 1
        if count > MAX_VALUES:
            raise ValueError(f"the cell holds more than the limit of {MAX_VALUES:,} values")
        pending += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return document.data
