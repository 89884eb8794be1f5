"""Faults that a change of names has left with no mode or no plant, and so have stopped counting.

Nothing can tell a rename from a removal, so both raise the doubt `orphaned`. What has been told is stored
with the alarm, so that the next start does not raise it again.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from riskmon.engine.sources.retractions import Retractions
from riskmon.model.errors import quoted, some_of
from riskmon.model.events import FAULTS, Event, Track
from riskmon.service.store.database import Database
from riskmon.service.store.journal import Journal, group_scope
from riskmon.service.worker.running_plant import RunningPlant

ORPHANED = "orphaned"
MOST_NAMED = 5
_TOLD = "orphans/"
_IN_FORCE = (*FAULTS, "out_of_service", "on", "applied", "started")


@dataclass
class Orphans:
    """What a new fleet has left behind."""

    doubts: dict[str, str] = field(default_factory=dict)
    """For each plant that must doubt, the alarm's summary."""
    saved: dict[tuple[str, str], Any] = field(default_factory=dict)


def _standing(
    journal: Journal, tracks: Iterable[Track], void: Collection[int], age: float
) -> Iterator[Event]:
    """On each track, what is in force now or is still to come."""
    for track in sorted(tracks):
        since = age + 1e-3  # What is dated this very moment has happened.
        events = list(journal.reread(track, since))
        while events and events[0].at < since and events[0].seq in void:
            events = list(journal.reread(track, since := events[0].at))
        for event in events:
            details = event.details
            has_ended = details.until is not None and details.until <= age and not details.confirm
            if event.kind in _IN_FORCE and event.seq not in void and not has_ended:
                yield event


def _names(events: Iterable[Event]) -> str:
    names = [quoted(subject.removeprefix("#"), 120) for subject in dict.fromkeys(e.subject for e in events)]
    return some_of(names)


def _values(database: Database, sql: str, *parameters: Any) -> dict[str, Any]:
    return {name: orjson.loads(value) for name, value in database.read(sql, *parameters)}


def find_orphans(
    database: Database, group: str, fleet: Mapping[str, RunningPlant], opening: Iterable[RunningPlant]
) -> Orphans:
    """`opening` are the fleet's plants that are about to be installed. It only reads."""
    found, scope = Orphans(), group_scope(group)
    told = _values(
        database, "SELECT key, value FROM state WHERE scope = ? AND key LIKE ?", scope, f"{_TOLD}%"
    )

    def news_of(plant: str, standing: list[Event]) -> list[Event]:
        before = told.get(_TOLD + plant)
        if (now := [event.seq for event in standing] or None) != before:
            found.saved[scope, _TOLD + plant] = now
        return [event for event in standing if event.seq not in (before or ())]

    for plant in opening:
        state, age = plant.monitor.state, plant.monitor.clock.age
        if lost := news_of(
            plant.id, list(_standing(plant.journal, state.orphans, state.retractions.void, age))
        ):
            found.doubts[plant.id] = (
                f"What was reported of {_names(lost)} no longer counts: the model has no such name."
                ' Give a renamed mode its old name under "formerly", or report again. Then acknowledge this.'
            )

    groups = _values(database, "SELECT scope, value FROM state WHERE key = 'group'")
    absent = [
        id for (id,) in database.read("SELECT scope FROM state WHERE key = 'origin'") if id not in fleet
    ]
    departed = sorted(id for id in absent if groups.get(id, group) == group)
    found.saved |= {(id, "group"): None for id in departed if id in groups}
    # A plant may be taken out at one start and come back under its new id at a later one.
    if arrivals := [id for id in fleet if groups.get(id) != group]:
        left = {id: news_of(id, _left_standing(Journal(database, id))) for id in departed}
        if faults := [f"{quoted(id)}, with {_names(lost)}" for id, lost in left.items() if lost]:
            gone = "; ".join(faults[:MOST_NAMED])
            summary = (
                f"This plant is new, and another is gone with reports standing: {gone}."
                ' If they are one plant, give it its old "id" in the config. Then acknowledge this.'
            )
            found.doubts = dict.fromkeys(arrivals, summary) | found.doubts
    return found


def _left_standing(journal: Journal) -> list[Event]:
    """Of a plant whose model is no longer at hand, as of its last event."""
    last, tracks = journal.last(), journal.tracks()
    retractions = (event for track in tracks if track[0] == "retract" for event in journal.reread(track, 0.0))
    void = Retractions(sorted(retractions, key=lambda event: event.seq)).void
    return list(_standing(journal, tracks, void, last.arrival)) if last else []
