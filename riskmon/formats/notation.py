"""How readers spell what they found: numbers as riskmon's YAML has them, and lists for notices."""

from collections.abc import Sequence

from riskmon.model.errors import quoted


def number(value: float) -> str:
    """The shortest text that reads back to the same float."""
    return repr(value + 0.0).removesuffix(".0")


def hours(value: float) -> str:
    return f"{number(value)}h"


def per_hour(value: float) -> str:
    return f"{number(value)}/h"


def listed(names: Sequence[str], limit: int = 5) -> str:
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(quoted, names[:limit])) + more
