"""Events: what is sent (`EventPayload`), and what the engine takes (`Event`)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, Self, cast

import orjson
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, WithJsonSchema, model_validator

from riskmon.model.document import explain
from riskmon.model.errors import EventError, quoted, unknown
from riskmon.model.fields import Number, Probability, Reference, Section, as_text
from riskmon.model.tree import Tree
from riskmon.model.units import YEAR, parse_age

MODE_STATES = ("present", "absent", "repaired", "unknown")
ACTION_STATES = ("applied", "reverted")
_ORDINARY_KEYS = frozenset(("mode", "state", "at", "id", "source"))
MAX_AGE = 100_000 * YEAR

State = Literal["present", "absent", "repaired", "unknown", "applied", "reverted"]
Track = tuple[Literal["state", "load", "action"], str]
"""The events that bear on one thing: a mode's state, a mode's load, or an action."""


@dataclass(frozen=True, slots=True)
class Event:
    """A checked event. Events take effect in the order of (`at`, `seq`)."""

    kind: State | Literal["load"]
    subject: str
    """The mode's or the action's name."""
    at: float
    """The plant's age, in seconds."""
    value: float | None = None
    """The load, or the probability of an uncertain `present`."""
    id: str | None = None
    source: str | None = None
    seq: int = 0
    """The order of arrival."""

    @property
    def track(self) -> Track:
        kind = self.kind
        return "load" if kind == "load" else "action" if kind in ACTION_STATES else "state", self.subject

    def numbered(self, seq: int) -> "Event":
        return Event(self.kind, self.subject, self.at, self.value, self.id, self.source, seq)

    def payload(self) -> dict[str, Any]:
        """The JSON form, which `check_event` reads back to the same event."""
        fields = {
            "action" if self.kind in ACTION_STATES else "mode": self.subject,
            "state": None if self.kind == "load" else self.kind,
            "load" if self.kind == "load" else "probability": self.value,
            "at": f"{self.at:.6f}".rstrip("0").rstrip(".") + "s",
            "id": self.id,
            "source": self.source,
        }
        return {key: value for key, value in fields.items() if value is not None}


def _state(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (state := value.strip().lower()) not in MODE_STATES + ACTION_STATES:
        raise ValueError(
            unknown("state", value, MODE_STATES + ACTION_STATES)
            + f" (a mode is {', '.join(MODE_STATES)}; an action is {', '.join(ACTION_STATES)})"
        )
    return state


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("cannot hold a NUL character")
    return text


Label = Annotated[str, Field(max_length=256), AfterValidator(_storable), BeforeValidator(as_text)]


def _identity(value: Any) -> Any:
    """Ids that differ as sent must differ as read, or the later event would be dropped as a repeat."""
    if isinstance(value, float) and abs(value) >= 2**53:
        raise ValueError("a number this long loses its last digits; send it as text, in quotes")
    return None if isinstance(value, str) and not value.strip() else value


class EventPayload(Section):
    """A diagnosis, a load reading, or an action that was applied or reverted."""

    mode: Reference | None = None
    action: Reference | None = None
    state: Annotated[State, BeforeValidator(_state)] | None = None
    probability: Probability | None = None
    """How sure a `present` is."""
    load: Number | None = Field(None, strict=True)
    at: Annotated[Any, WithJsonSchema({"type": "string", "examples": ["2000h"]})] = None
    """An age or an RFC 3339 time; by default the time of arrival."""
    id: Annotated[Label | None, BeforeValidator(_identity)] = None
    """An id seen before is ignored."""
    source: Label | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.mode is None) == (self.action is None):
            raise ValueError('an event names either a "mode" or an "action"')
        if self.action is not None:
            if self.state not in ACTION_STATES or self.load is not None:
                raise ValueError('an action takes a "state" of applied or reverted')
        elif (self.state is None) == (self.load is None):
            raise ValueError('an event on a mode gives either a "state" or a "load"')
        elif self.state in ACTION_STATES:
            raise ValueError(f'the "state" of a mode is one of {", ".join(MODE_STATES)}')
        if self.probability is not None and self.state != "present":
            raise ValueError('"probability" goes with the state "present"')
        return self


def parse_json(text: str) -> Any:
    """Raises EventError."""
    try:
        return orjson.loads(text)
    except json.JSONDecodeError as error:
        raise EventError(f"not valid JSON: {error.msg} at character {error.pos + 1}") from None


def items_of(data: Any) -> list[Any]:
    """A payload is one event or an array of them."""
    return list(data) if isinstance(data, list | tuple) else [data]


def check_payload(data: Mapping[str, Any]) -> EventPayload:
    """What can be checked with no model. Raises EventError."""
    try:
        return EventPayload.model_validate(data)
    except ValidationError as error:
        found = [
            ": ".join([*(quoted(key) for key in path), text]) for path, text in explain(error, EventPayload)
        ]
        raise EventError("; ".join(found[:5])) from None


def check_event(data: Any, tree: Tree, origin: datetime | None, arrival: float | None) -> Event:
    """One JSON object as an event of this model. `arrival` is the default age. Raises EventError."""
    if type(data) is dict and (event := _ordinary(data, tree, origin, arrival)) is not None:
        return event
    if not isinstance(data, Mapping):
        raise EventError(f"an event is a JSON object, not {quoted(data)}")
    payload = check_payload(data)
    subject = _subject(payload, tree)
    try:
        at = arrival if payload.at is None else parse_age(payload.at, origin)
    except ValueError as error:
        raise EventError(f'"at": {error}') from None
    if at is None:
        raise EventError('"at" is missing, and there is no time of arrival to stand for it')
    if not 0 <= at <= MAX_AGE:
        raise EventError('"at" is before the origin, or more than 100,000 years after it')
    value = payload.load if payload.state is None else payload.probability
    if payload.state == "present" and value == 1:
        value = None
    return Event(payload.state or "load", subject, round(at, 6), value, payload.id, payload.source)


def _ordinary(
    data: dict[Any, Any], tree: Tree, origin: datetime | None, arrival: float | None
) -> Event | None:
    """A short cut for a clean diagnosis. Whatever it passes over gets the full check, and its messages."""
    mode, state, at, id, source = map(data.get, ("mode", "state", "at", "id", "source"))
    if not (
        data.keys() <= _ORDINARY_KEYS and state in MODE_STATES and type(mode) is str and mode in tree.modes
    ):
        return None
    for label in (id, source):
        if label is not None and not (
            type(label) is str and len(label) <= 256 and label.isprintable() and label.strip()
        ):
            return None
    try:
        age = arrival if at is None else parse_age(at, origin)
    except ValueError:
        return None
    if age is None or not 0 <= age <= MAX_AGE:
        return None
    return Event(cast(State, state), mode, round(age, 6), None, id, source)


def _subject(payload: EventPayload, tree: Tree) -> str:
    if payload.mode is None:
        if payload.action not in tree.model.actions:
            raise EventError(unknown("action", payload.action or "", tree.model.actions))
        return payload.action
    if payload.mode not in tree.modes:
        raise EventError(unknown("mode", payload.mode, tree.modes))
    if payload.load is not None and tree.modes[payload.mode].load is None:
        raise EventError(f'mode {quoted(payload.mode)} declares no "load" range')
    return payload.mode


def applies_to(event: Event, tree: Tree) -> bool:
    """False for an event whose mode or action has left the model."""
    if event.kind in ACTION_STATES:
        return event.subject in tree.model.actions
    mode = tree.modes.get(event.subject)
    return mode is not None and (event.kind != "load" or mode.load is not None)
