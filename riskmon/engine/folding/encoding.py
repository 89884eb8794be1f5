"""Timelines as plain data."""

from math import isclose
from typing import Any

from riskmon.engine.sources.chains import Condition
from riskmon.engine.sources.draws import Wear
from riskmon.engine.sources.timelines import Report
from riskmon.model.events import Event

_FROM_THE_MODEL = ("prior", "load", "wanted", "name", "rivals", "default", "actions")
_STATES: dict[str, Any] = {kind.__name__: kind for kind in (Wear, Condition, Report)}


def encoded(timeline: Any) -> dict[str, Any]:
    """All but its `past`, and what its model gives."""
    fields = timeline._asdict().items()
    return {name: _plain(value) for name, value in fields if name != "past" and name not in _FROM_THE_MODEL}


def decoded(blank: Any, data: dict[str, Any]) -> Any:
    return blank._replace(**{name: _typed(value) for name, value in data.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Event):
        return {"Event": list(value.row())}
    if not isinstance(value, tuple):
        return value
    parts = list(map(_plain, value))
    return parts if type(value) is tuple else {type(value).__name__: parts}


def _typed(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, parts),) = value.items()
        return Event.from_row(parts) if kind == "Event" else _STATES[kind](*map(_typed, parts))
    return tuple(map(_typed, value)) if isinstance(value, list) else value


def agree(one: Any, other: Any) -> bool:
    """Whether two encoded timelines are the same, but for the last digits of a chance. Without that slack, a
    chain that has forgotten a late event might never be seen to."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(agree(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(agree, one, other))
    if isinstance(one, float) and isinstance(other, float) and abs(one) < 1:
        return isclose(one, other, rel_tol=1e-14)
    return bool(one == other)
