"""How readers spell what they found: numbers as riskmon's YAML has them, and lists for notices."""

import re
from collections.abc import Sequence

from riskmon.model.errors import quoted, some_of


def number(value: float) -> str:
    """The shortest text that reads back to the same float."""
    return repr(value + 0.0).removesuffix(".0")


def hours(value: float) -> str:
    return f"{number(value)}h"


def per_hour(value: float) -> str:
    return f"{number(value)}/h"


def listed(names: Sequence[str], limit: int = 5) -> str:
    return some_of(list(map(quoted, names)), limit)


def xml_text(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
