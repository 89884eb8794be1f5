"""Events as the engine and the journal hold them. `event_payloads` reads them from what is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import orjson

from riskmon.model.errors import EventError, quoted
from riskmon.model.observations import formula_of, modes_in, renamed_subject
from riskmon.model.tree import Tree
from riskmon.model.units import YEAR

MAX_AGE = 100_000 * YEAR

Kind = Literal[
    "present", "absent", "repaired", "unknown", "tested", "found",
    "out_of_service", "in_service",
    "load",
    "applied", "reverted", "started",
    "on", "off",
    "observed_present", "observed_absent", "observed_unknown",
    "retract",
]  # fmt: skip
TrackKind = Literal["state", "service", "load", "action", "circumstance", "observed", "retract"]
Track = tuple[TrackKind, str]
"""The events that bear on one thing, such as ("state", "pump") or ("action", "stop_feed")."""

KINDS_OF_TRACK: dict[TrackKind, tuple[Kind, ...]] = {
    "state": ("present", "absent", "repaired", "unknown", "tested", "found"),
    "service": ("out_of_service", "in_service"),
    "load": ("load",),
    "action": ("applied", "reverted", "started"),
    "circumstance": ("on", "off"),
    "observed": ("observed_present", "observed_absent", "observed_unknown"),
    "retract": ("retract",),
}
TRACK_OF_KIND = {kind: track for track, kinds in KINDS_OF_TRACK.items() for kind in kinds}
MODE_STATES, ACTION_STATES = KINDS_OF_TRACK["state"], KINDS_OF_TRACK["action"]
MODE_TRACKS: tuple[TrackKind, ...] = ("state", "service", "load", "observed")
"""The tracks whose subject is made of the names of modes."""
FAULTS = ("present", "found", "observed_present")
CHECKS = ("absent", "tested")
GOOD_NEWS = (*CHECKS, "repaired", "unknown", "observed_absent", "observed_unknown")
"""The kinds that end a reported fault."""
PLANNABLE = ("out_of_service", "in_service", "on", "off")
"""The kinds that the live feed may date any time ahead."""


@dataclass(frozen=True, slots=True)
class JobTag:
    """What makes an outage part of a job in the plan of work. It has no bearing on the risk."""

    id: str
    window: tuple[float, float] | None = None
    """The ages between which the job may move."""
    closed: bool = False

    def payload(self) -> dict[str, Any]:
        window = {"window": list(map(_age_text, self.window))} if self.window else {}
        return {"id": self.id, **window, **({"closed": True} if self.closed else {})}


class Details(NamedTuple):
    """What only some events say."""

    coverage: float = 1.0
    """The share of the hazard that a check would have revealed."""
    continuing: bool = False
    """The check goes on until the mode's next state event."""
    until: float | None = None
    """The age at which an outage or a circumstance's setting ends."""
    confirm: bool = False
    """The outage goes on past `until`, until `in_service` comes."""
    ahead: bool = False
    """Good news that was dated after its own arrival. It ends no fault that arrived later."""
    comment: str | None = None
    target: tuple[Kind, str, float, int] | None = None
    """The kind, subject, age and `seq` of the event that a retraction takes back or, by retracting a
    retraction, restores."""
    job: JobTag | None = None

    def to_json(self) -> str | None:
        """None for the usual event, which has no details."""
        if self == PLAIN:
            return None
        given = zip(self._fields, self, PLAIN, strict=True)
        return orjson.dumps({key: value for key, value, usual in given if value != usual}).decode()

    @staticmethod
    def from_json(text: str | None) -> "Details":
        if text is None:
            return PLAIN
        given = orjson.loads(text)
        if job := given.get("job"):
            given["job"] = JobTag(job["id"], job["window"] and (*job["window"],), job["closed"])
        details = Details(**given)
        return details._replace(target=(*details.target,)) if details.target else details


PLAIN = Details()


@dataclass(frozen=True, slots=True)
class Event:
    """A checked event. Events take effect in the order of (`at`, `seq`)."""

    kind: Kind
    subject: str
    """The name of the mode, action or circumstance; what was observed (see `observations`); or the `id`
    that a retraction names, which is empty where it names a `seq`."""
    at: float
    """The plant's age, in seconds."""
    value: float | None = None
    """The load, the probability of an uncertain `present`, or the `seq` of what is retracted."""
    id: str | None = None
    source: str | None = None
    seq: int = 0
    """The order of arrival."""
    details: Details = PLAIN

    @property
    def track(self) -> Track:
        return TRACK_OF_KIND[self.kind], self.subject

    def numbered(self, seq: int) -> "Event":
        return Event(self.kind, self.subject, self.at, self.value, self.id, self.source, seq, self.details)

    def row(self) -> tuple[Any, ...]:
        """Plain values, for a store."""
        details = self.details.to_json()
        return self.kind, self.subject, self.at, self.value, self.id, self.source, self.seq, details

    @staticmethod
    def from_row(row: Sequence[Any]) -> "Event":
        kind, subject, at, value, id, source, seq, details = row[:8]
        return Event(kind, subject, at, value, id, source, seq, Details.from_json(details))

    def payload(self) -> dict[str, Any]:
        """The JSON form, which `check_event` reads back to the same event."""
        details = self.details
        fields = {
            **self._what(),
            "coverage": None if details.coverage == 1 else details.coverage,
            "continuing": details.continuing or None,
            "at": _age_text(self.at),
            "until": None if details.until is None else _age_text(details.until),
            "confirm": details.confirm or None,
            "ahead": details.ahead or None,
            "id": self.id,
            "source": self.source,
            "comment": details.comment,
            "job": details.job and details.job.payload(),
        }
        return {key: value for key, value in fields.items() if value is not None}

    def _what(self) -> dict[str, Any]:
        match TRACK_OF_KIND[self.kind]:
            case "retract":
                return {"retract": self.subject or {"seq": int(self.value or 0)}}
            case "load":
                return {"mode": self.subject, "load": self.value}
            case "observed":
                return {"observed": formula_of(self.subject), "state": self.kind.removeprefix("observed_")}
            case "action" | "circumstance" as key:
                return {key: self.subject, "state": self.kind}
        return {"mode": self.subject, "state": self.kind, "probability": self.value}


def _age_text(age: float) -> str:
    return f"{age:.6f}".rstrip("0").rstrip(".") + "s"


def as_received(event: Event, arrival: float) -> Event:
    """An event of the live feed, marked if it is good news from a clock that runs ahead."""
    if event.at > arrival + 1e-6 and event.kind in GOOD_NEWS:
        return replace(event, details=event.details._replace(ahead=True))
    return event


def aimed(retraction: Event, named: Sequence[Event]) -> Event:
    """A retraction with its target filled in. `named` are the events with its `id` or `seq`.

    Raises EventError unless there is exactly one.
    """
    name = (
        f"the id {quoted(retraction.subject, 256)}" if retraction.subject else f"seq {retraction.value:.0f}"
    )
    if not named:
        raise EventError(f'"retract": no event has {name}')
    if len(named) > 1:
        numbers = ", ".join(str(event.seq) for event in named[:10])
        raise EventError(f'"retract": {len(named)} events have {name}; name one by {{"seq": n}}: {numbers}')
    event = named[0]
    target = event.details.target or (event.kind, event.subject, event.at, event.seq)
    return replace(retraction, value=event.seq, details=retraction.details._replace(target=target))


def renamed(event: Event, renames: Mapping[str, str]) -> Event:
    """An event that was journaled under a former name, as it would be sent today."""
    if (target := event.details.target) and TRACK_OF_KIND[target[0]] in MODE_TRACKS:
        target = target[0], renamed_subject(target[1], renames), target[2], target[3]
        return replace(event, details=event.details._replace(target=target))
    if TRACK_OF_KIND[event.kind] in MODE_TRACKS:
        return replace(event, subject=renamed_subject(event.subject, renames))
    return event


def applies_to(event: Event, tree: Tree) -> bool:
    """False for an event whose subject has left the model."""
    match TRACK_OF_KIND[event.kind]:
        case "state":
            return event.subject in tree.modes
        case "action":
            return event.subject in tree.model.actions
        case "circumstance":
            return event.subject in tree.circumstances
        case "observed":
            return all(mode in tree.modes for mode in modes_in(event.subject))
        case "retract":
            return True
    mode = tree.modes.get(event.subject)
    return mode is not None and (event.kind != "load" or mode.load is not None)
