"""A document's plain data, before the schema has passed it. What has the wrong shape is stepped over."""

from collections.abc import Iterator, Mapping, Sized
from typing import Any

from riskmon.model.errors import KeyPath, quoted
from riskmon.model.fields import as_name

Finding = tuple[KeyPath, str]


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def entries(value: Any) -> list[tuple[Any, Any]]:
    """Of a mapping or a list."""
    return list(value.items() if isinstance(value, dict) else enumerate(value) if is_list(value) else ())


def section(data: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    """A mapping of names to mappings."""
    named = data.get(key) if isinstance(data.get(key), dict) else {}
    return {as_name(name): body if isinstance(body, dict) else {} for name, body in entries(named)}


def name_in(value: Any) -> str | None:
    return name if isinstance(name := as_name(value), str) else None


def check_shape(
    matrix: Any, path: KeyPath, sides: tuple[str, str], names: Mapping[str, Sized]
) -> Iterator[Finding]:
    """`sides` are the keys in `names` that the rows and the columns stand for."""
    if not is_list(matrix):
        return
    height, width = (len(names[side]) for side in sides)
    needs = f"{quoted(path[-1])[1:-1]} is {height} × {width} ({sides[0]} × {sides[1]})"
    if len(matrix) != height:
        yield path, f"has {len(matrix)} row(s), but {needs}"
    wrong = [(index, row) for index, row in enumerate(matrix) if is_list(row) and len(row) != width]
    if len(wrong) == len(matrix) and len({len(row) for _, row in wrong}) == 1:
        yield path, f"has {len(wrong[0][1])} column(s), but {needs}"
    else:
        for index, row in wrong:
            yield (*path, index), f"row {index + 1} has {len(row)} column(s), but {needs}"
