"""An entry of the journal, as the API shows it."""

from dataclasses import dataclass
from typing import Any

from riskmon.engine.assessment import date_at
from riskmon.engine.results import Date
from riskmon.service.store.journal import Entry
from riskmon.service.worker import PlantView


@dataclass
class Journaled:
    """Exactly one of `mode`, `action`, `circumstance`, `observed` and `retract` is not null."""

    seq: int
    mode: str | None
    action: str | None
    circumstance: str | None
    observed: Any
    """A mode's name, or a formula."""
    retract: int | None
    """The `seq` of the event that it takes back."""
    state: str | None
    probability: float | None
    load: float | None
    coverage: float | None
    continuing: bool
    at: Date
    until: Date | None
    confirm: bool
    id: str | None
    source: str | None
    comment: str | None
    retracted: bool
    """It counts as never sent."""
    received: Date
    by: str | None
    """Who posted it; null if it came over MQTT."""


def journaled(entry: Entry, plant: PlantView) -> Journaled:
    event, details, sent = entry.event, entry.event.details, entry.event.payload()
    return Journaled(
        seq=event.seq,
        mode=sent.get("mode"),
        action=sent.get("action"),
        circumstance=sent.get("circumstance"),
        observed=sent.get("observed"),
        retract=int(event.value or 0) if event.kind == "retract" else None,
        state=sent.get("state"),
        probability=sent.get("probability"),
        load=sent.get("load"),
        coverage=sent.get("coverage"),
        continuing=details.continuing,
        at=date_at(plant.origin, event.at),
        until=None if details.until is None else date_at(plant.origin, details.until),
        confirm=details.confirm,
        id=event.id,
        source=event.source,
        comment=details.comment,
        retracted=event.seq in plant.retracted,
        received=date_at(plant.origin, entry.arrival),
        by=entry.sender,
    )
