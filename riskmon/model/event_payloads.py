"""Events as they are sent, and the checks that turn one into an `Event` of a model."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self, cast, get_args

import orjson
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from riskmon.model.document import explain
from riskmon.model.errors import EventError, quoted, unknown
from riskmon.model.events import (
    ACTION_STATES,
    CHECKS,
    GOOD_NEWS,
    KINDS_OF_TRACK,
    MAX_AGE,
    MODE_STATES,
    PLAIN,
    Details,
    Event,
    JobTag,
    Kind,
)
from riskmon.model.fields import Number, Probability, Reference, Section, Threshold, as_text
from riskmon.model.gates import Cause
from riskmon.model.observations import modes_in, renamed_subject, subject_of
from riskmon.model.tree import Tree
from riskmon.model.units import parse_age

LONGEST_COMMENT = 2000
_ORDINARY_KEYS = frozenset(("mode", "state", "at", "id", "source"))

State = Literal[
    "present", "absent", "repaired", "unknown", "tested", "found", "out_of_service", "in_service",
    "applied", "reverted", "started", "on", "off",
]  # fmt: skip
STATES_OF: dict[str, tuple[str, ...]] = {
    "mode": MODE_STATES + KINDS_OF_TRACK["service"],
    "action": ACTION_STATES,
    "circumstance": KINDS_OF_TRACK["circumstance"],
    "observed": ("present", "absent", "unknown"),
}
"""For each key that names an event's subject, the states that go with it."""
_GOES_WITH: dict[str, tuple[str, ...]] = {
    "probability": ("present",),
    "coverage": CHECKS,
    "continuing": ("absent",),
    "until": ("out_of_service", "on", "off"),
    "confirm": ("out_of_service",),
    "ahead": GOOD_NEWS,
    "job": ("out_of_service",),
}


def _state(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (state := "_".join(value.lower().split())) not in get_args(State):
        choices = "; ".join(f"{key}: {', '.join(states)}" for key, states in STATES_OF.items())
        raise ValueError(f"{unknown('state', value, get_args(State))} ({choices})")
    return state


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("cannot hold a NUL character")
    if not text.isascii() and any("\ud800" <= character <= "\udfff" for character in text):
        raise ValueError("is not valid Unicode text")
    return text


Label = Annotated[str, Field(max_length=256), AfterValidator(_storable), BeforeValidator(as_text)]
Comment = Annotated[
    str, Field(max_length=LONGEST_COMMENT), AfterValidator(_storable), BeforeValidator(as_text)
]
Moment = Annotated[Any, WithJsonSchema({"type": ["string", "number"], "examples": ["2000h"]})]
_FORMULA = {"type": ["string", "object"], "examples": ["no_flow", {"or": ["gauge", "transmitter"]}]}


def _identity(value: Any) -> Any:
    """Ids that differ as sent must differ as read, or the later event would be dropped as a repeat."""
    if isinstance(value, float) and abs(value) >= 2**53:
        raise ValueError("a number this long loses its last digits; send it as text, in quotes")
    return None if isinstance(value, str) and not value.strip() else value


def _not_null(value: Any) -> Any:
    if value is None:
        raise ValueError("is null, which is how some programs write NaN; give a number, or leave the key out")
    return value


def _retracted(value: Any) -> Any:
    """An id as text, or a `seq` as a whole number."""
    if isinstance(value, Mapping) and value.keys() == {"seq"}:
        if type(value["seq"]) is int and 1 <= value["seq"] < 2**53:
            return value["seq"]
    elif isinstance(text := as_text(_identity(value)), str) and len(text) <= 256:
        return _storable(text)
    raise ValueError('takes the "id" of an event, or {"seq": n} with its number in the journal')


_BY_SEQ = {"type": "object", "properties": {"seq": {"type": "integer", "minimum": 1}}, "required": ["seq"]}
Retracted = Annotated[
    Any, BeforeValidator(_retracted), WithJsonSchema({"anyOf": [{"type": ["string", "number"]}, _BY_SEQ]})
]


class JobPayload(Section):
    """The job of the plan of work that an outage belongs to."""

    id: Annotated[Label, Field(min_length=1)]
    window: tuple[Moment, Moment] | None = None
    """Its earliest start and its latest end."""
    closed: StrictBool = False


class EventPayload(Section):
    """A report on a mode, an action, a circumstance or a symptom; or the retraction of an earlier event."""

    mode: Reference | None = None
    action: Reference | None = None
    circumstance: Reference | None = None
    observed: Annotated[Cause, WithJsonSchema(_FORMULA)] | None = None
    """A mode, or and, or, not and vote over modes, that was seen present or absent."""
    retract: Retracted = None
    """The event that is to count as never sent."""
    state: Annotated[State, BeforeValidator(_state)] | None = None
    probability: Annotated[Probability, BeforeValidator(_not_null)] = 1.0
    """How sure a `present` is."""
    coverage: Annotated[Threshold, BeforeValidator(_not_null)] = 1.0
    """The share of the hazard that an `absent` or a `tested` would have revealed."""
    continuing: StrictBool = False
    """With `absent`: the check goes on until the mode's next state event."""
    load: Number | None = Field(None, strict=True)
    at: Moment = None
    """An age, an RFC 3339 time, or seconds or milliseconds since 1970; by default the time of arrival."""
    until: Moment = None
    """When an outage, or a circumstance's setting, ends."""
    confirm: StrictBool = False
    """The outage goes on past `until`, and is overdue, until `in_service` comes."""
    ahead: StrictBool = False
    """Set by the daemon on good news dated after its arrival: it ends no fault that arrived later."""
    id: Annotated[Label | None, BeforeValidator(_identity)] = None
    """An event with the id and the content of an earlier one is ignored."""
    source: Label | None = None
    counter: Annotated[int, Field(ge=0, lt=2**53)] | None = None
    """Counts the events that this `source` sends to this plant. The daemon raises a doubt at a gap."""
    comment: Comment | None = None
    job: Annotated[JobPayload, WithJsonSchema(JobPayload.model_json_schema())] | None = None
    """Set by the daemon on the outages of the plan of work."""
    answer: StrictBool = False
    """Over MQTT, and with an `id`: have the daemon say on `accepted` that the event is committed."""

    @property
    def kind(self) -> Kind:
        if self.state is None:
            return "load" if self.retract is None else "retract"
        return self.state if self.observed is None else cast(Kind, f"observed_{self.state}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        named = [key for key in (*STATES_OF, "retract") if getattr(self, key) is not None]
        if len(named) != 1:
            raise ValueError('an event names one "mode", "action", "circumstance", "observed" or "retract"')
        (key,) = named
        if key == "retract":
            if self.state is not None or self.load is not None:
                raise ValueError('"retract" takes no "state" or "load"')
        elif key == "mode" and (self.state is None) == (self.load is None):
            raise ValueError('an event on a mode gives either a "state" or a "load"')
        elif self.state not in STATES_OF[key] if self.load is None else key != "mode":
            raise ValueError(f'"{key}" takes a "state" of {", ".join(STATES_OF[key])}')
        for extra in self.model_fields_set & _GOES_WITH.keys():
            value = getattr(self, extra)
            if value is not None and value is not False and self.kind not in _GOES_WITH[extra]:
                states = " or ".join(f'"{state}"' for state in _GOES_WITH[extra] if state in get_args(State))
                where = "" if self.observed is None else ' of a "mode"'
                raise ValueError(f'"{extra}" goes with the state {states}{where}')
        if self.answer and self.id is None:
            raise ValueError('"answer" needs an "id"')
        if self.confirm and self.until is None:
            raise ValueError('"confirm" needs an "until"')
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
    """One JSON object as an event of this model. `arrival` is the default age. Raises EventError.

    A retraction still has to be `aimed`, by whoever holds the earlier events.
    """
    if type(data) is dict and (event := _ordinary(data, tree, origin, arrival)) is not None:
        return event
    if not isinstance(data, Mapping):
        raise EventError(f"an event is a JSON object, not {quoted(data)}")
    payload = check_payload(data)
    kind, subject = payload.kind, _subject(payload, tree)
    if payload.at is None and arrival is None and kind != "retract":
        raise EventError('"at" is missing, and there is no time of arrival to stand for it')
    at = round(arrival or 0.0, 6) if payload.at is None else _age("at", payload.at, origin)
    until = None if payload.until is None else _age("until", payload.until, origin)
    if until is not None and until <= at:
        raise EventError('"until" must be after "at". It is a moment, not a duration')
    value = payload.load if payload.probability == 1 else payload.probability
    if type(payload.retract) is int:
        value = payload.retract
    details = Details(
        payload.coverage, payload.continuing, until, payload.confirm, payload.ahead, payload.comment or None
    )
    if job := payload.job:
        window = job.window and (_age("window", job.window[0], origin), _age("window", job.window[1], origin))
        details = details._replace(job=JobTag(job.id, window, job.closed))
    return Event(
        kind, subject, at, value, payload.id, payload.source, 0, PLAIN if details == PLAIN else details
    )


def _age(key: str, moment: Any, origin: datetime | None) -> float:
    try:
        age = parse_age(moment, origin)
    except ValueError as error:
        raise EventError(f'"{key}": {error}') from None
    if not 0 <= age <= MAX_AGE:
        raise EventError(f'"{key}" is before the origin, or more than 100,000 years after it')
    return round(age, 6)


def _ordinary(
    data: dict[Any, Any], tree: Tree, origin: datetime | None, arrival: float | None
) -> Event | None:
    """A short cut for a clean diagnosis. Whatever it passes over gets the full check, and its messages."""
    mode, state, at, id, source = map(data.get, ("mode", "state", "at", "id", "source"))
    if not (
        data.keys() <= _ORDINARY_KEYS and state in MODE_STATES and type(mode) is str and mode in tree.modes
    ):
        return None
    if mode in tree.circumstances:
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
    return Event(cast(Kind, state), mode, round(age, 6), None, id, source)


def _subject(payload: EventPayload, tree: Tree) -> str:
    if payload.mode is not None:
        mode = tree.renames.get(payload.mode, payload.mode)
        _check_mode(mode, tree)
        if payload.load is not None and tree.modes[mode].load is None:
            raise EventError(f'mode {quoted(mode)} declares no "load" range')
        # Other tools' house events are circumstances, and may be set in the words of a mode.
        is_setting = payload.state in ("present", "absent", "unknown", "repaired")
        if mode in tree.circumstances and not is_setting:
            raise EventError(f'{quoted(mode)} is a "circumstance", which is on or off')
        return mode
    if payload.observed is not None:
        return _observed(payload.observed, tree)
    for key, known in (("action", tree.model.actions), ("circumstance", tree.circumstances)):
        if (name := getattr(payload, key)) is not None:
            if name not in known:
                raise EventError(unknown(key, name, known))
            return str(name)
    return payload.retract if isinstance(payload.retract, str) else ""


def _check_mode(name: str, tree: Tree) -> None:
    if name not in tree.modes:
        raise EventError(unknown("mode", name, tree.modes))


def _observed(cause: Cause, tree: Tree) -> str:
    try:
        subject = renamed_subject(subject_of(cause), tree.renames)
    except ValueError as error:
        raise EventError(f'"observed": {error}') from None
    for name in modes_in(subject):
        _check_mode(name, tree)
        if name in tree.circumstances:
            raise EventError(f'{quoted(name)} is a "circumstance", which is set on or off, not observed')
    return subject
