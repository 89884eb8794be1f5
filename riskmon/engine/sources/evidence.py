"""The events that a plant has taken in, in order, for each thing that they bear on.

Invariants: a track is sorted by (at, seq), and holds only events that apply to the model and are not
retracted. What an action implies stands in the tracks too, with the action's own `seq` and the source
BY_ACTION: the `applied` that a `started` comes to, and a `repaired` for each mode that it renews. Forks
share tracks until one side writes.

In a running plant, the start of a long track is folded away (see `folding`). Only a few of those events
stay in it, and a change among them is noted as an amendment.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from riskmon.engine.folding.archive import Archive
from riskmon.engine.folding.shelf import Entry
from riskmon.engine.targets import ModeSource
from riskmon.model.events import Event, Track
from riskmon.model.tree import Tree

BY_ACTION = "\0"
"""No event from outside can have this source."""
REPORTS = ("present", "found")
NORMAL_KINDS = frozenset(
    ("absent", "tested", "repaired", "unknown", "load", "observed_absent", "observed_unknown")
)
"""The events that a baseline takes in."""
LOOKED_BACK = 64
"""How many of a track's latest events anything but a timeline may go through."""

Identity = tuple[float, int, str, str]
Amendments = dict[Identity, Event | None]
"""The events that have come among the folded ones; None for one that has gone."""


class Fold(NamedTuple):
    """What the events of some tracks before an age have come to. It is never changed."""

    at: float
    sources: tuple[ModeSource, ...]
    timelines: tuple[Any, ...]
    """One for each source. After a mode's own comes that of its normal events alone."""
    kept: tuple[Event, ...] = ()
    """The few of those events that stay in their tracks."""
    shelf: tuple[Entry, ...] = ()
    """Where the archive has them all."""


def identity(event: Event) -> Identity:
    return event.at, event.seq, event.kind, event.subject


def order(event: Event) -> tuple[float, int]:
    return event.at, event.seq


def age_of(event: Event) -> float:
    return event.at


class Evidence:
    """One plant's events, as tracks."""

    def __init__(self, tree: Tree, archive: Archive | None = None) -> None:
        self.tree, self.archive = tree, archive or Archive()
        self.tracks: dict[Track, list[Event]] = {}
        self.reported: set[str] = set()
        """The modes that have a track of states, loads or outages."""
        self.folds: dict[Track, Fold] = {}
        """Replaced, never changed, so that forks share it."""
        self.amendments: dict[Track, Amendments] = {}
        self.last_seq = 0
        self._own: set[Track] = set()

    def fork(self) -> "Evidence":
        fork = copy(self)
        fork.tracks, fork.reported = dict(self.tracks), set(self.reported)
        fork.amendments = {track: dict(some) for track, some in self.amendments.items()}
        self._own, fork._own = set(), set()
        return fork

    def events(self, track: Track) -> Sequence[Event]:
        return self.tracks.get(track, ())

    def folded_until(self, track: Track | None = None) -> float:
        """The age before which a track is folded, or any track is."""
        if track is None:
            return max((fold.at for fold in self.folds.values()), default=0.0)
        return self.folds[track].at if track in self.folds else 0.0

    def writable(self, track: Track) -> list[Event]:
        if track not in self._own:
            self._own.add(track)
            self.tracks[track] = list(self.events(track))
            if track[0] in ("state", "load", "service") and track[1] not in self.tree.circumstances:
                self.reported.add(track[1])
        return self.tracks[track]

    def spread(self, event: Event) -> list[Event]:
        """An event and what it implies."""
        if event.kind not in ("applied", "started"):
            return [event]
        action, parts = self.tree.model.actions[event.subject], [event]
        if event.kind == "started":
            at = round(event.at + action.takes, 6)
            parts.append(Event("applied", event.subject, at, source=BY_ACTION, seq=event.seq))
        at, repaired = parts[-1].at, dict.fromkeys(action.repairs)
        return [*parts, *(Event("repaired", mode, at, source=BY_ACTION, seq=event.seq) for mode in repaired)]

    def add(self, event: Event) -> list[Event]:
        """Returns what it has added to the tracks or taken out of them."""
        self.last_seq = max(self.last_seq, event.seq)
        parts = [event] if event.kind == "started" else self.spread(event)
        for part in parts:
            self._insert(part)
        return parts + self.complete_starts(event.track, event.at) if event.track[0] == "action" else parts

    def remove(self, event: Event) -> list[Event]:
        """The opposite of `add`. Only the event's kind, subject, age and `seq` count."""
        parts = self.spread(event)
        for part in parts:
            self._discard(part)
        return parts + self.complete_starts(event.track, event.at) if event.track[0] == "action" else parts

    def _holds(self, event: Event) -> int | None:
        """Where an event stands in its track."""
        events = self.events(event.track)
        first = bisect_left(events, order(event), key=order)
        places = range(first, bisect_right(events, order(event), first, key=order))
        return next((place for place in places if events[place].kind == event.kind), None)

    def put(self, event: Event) -> None:
        """Bring back an event that was taken in before, in place of whatever the track holds of it."""
        self._discard(event)
        events = self.writable(event.track)
        events.insert(bisect_left(events, order(event), key=order), event)
        self._amend(event, event)

    def _insert(self, event: Event) -> None:
        insort(self.writable(event.track), event, key=order)
        self._amend(event, event)

    def _amend(self, event: Event, becomes: Event | None) -> None:
        if self.folds and event.at < self.folded_until(event.track):
            self.amendments.setdefault(event.track, {})[identity(event)] = becomes

    def _discard(self, event: Event) -> None:
        self._amend(event, None)
        if (place := self._holds(event)) is not None:
            del self.writable(event.track)[place]

    def complete_starts(self, track: Track, age: float) -> list[Event]:
        """From an age on, give each `started` its effect, unless the action is applied or reverted before.

        A start while the action is under way is a repeat, and has no effect of its own.
        """
        takes, events = self.tree.model.actions[track[1]].takes, self.events(track)
        first = bisect_left(events, age - takes, key=age_of)
        while 0 < first < len(events) and events[first - 1].at + takes > events[first].at:
            first -= 1
        starts: dict[Event, bool] = {}
        running: Event | None = None
        for event in events[first:]:
            if running is not None and event.at >= running.at + takes:
                running = None
            if event.kind == "started":
                starts[event] = running is None
                running = running or event
            elif running is not None and event.source != BY_ACTION:
                starts[running], running = False, None
        changes = []
        for start, takes_effect in starts.items():
            effects = self.spread(start)[1:]
            if (self._holds(effects[0]) is not None) != takes_effect:
                changes += effects
                for effect in effects:
                    if takes_effect:
                        self._insert(effect)
                    else:
                        self._discard(effect)
        return changes

    def latest(self, track: Track, age: float) -> Event | None:
        """The event that holds at an age."""
        events = self.events(track)
        index = standing(events, bisect_right(events, age, key=age_of))
        return events[index - 1] if index else None

    def in_force(self, action: str, age: float) -> Event | None:
        """The `applied` that holds at an age."""
        events = self.events(("action", action))
        index = bisect_right(events, age, key=age_of)
        while index and events[index - 1].kind == "started":
            index -= 1
        return events[index - 1] if index and events[index - 1].kind == "applied" else None

    def under_way(self, action: str, age: float) -> tuple[Event, float] | None:
        """The `started` whose effect has not come at an age, and the age at which it will."""
        events = self.events(("action", action))
        for effect in events[bisect_right(events, age, key=age_of) :]:
            if effect.source == BY_ACTION:
                start = next(
                    event for event in reversed(events) if event.seq == effect.seq and event is not effect
                )
                return (start, effect.at) if start.at <= age else None
        return None

    def diagnosis(self, mode: str, age: float) -> Event | None:
        """The first of the reports of a fault that hold at an age, with the latest one's probability."""
        events = self.events(("state", mode)) if mode in self.reported else ()
        last = index = standing(events, bisect_right(events, age, key=age_of))
        while index and events[index - 1].kind in REPORTS:
            index -= 1
        if index == last:
            return None
        onset, value = events[index], events[last - 1].value
        return onset if onset.value == value else replace(onset, value=value)


def standing(events: Sequence[Event], count: int) -> int:
    """`count`, less the good news at the end of that many events that came before a fault which it
    follows."""
    index, latest = count, 0
    while index and events[index - 1].details.ahead:
        index, latest = index - 1, max(latest, events[index - 1].seq)
    run = index
    while index < count and run and events[run - 1].kind.endswith(REPORTS):
        if events[run - 1].seq > latest:
            return index
        run -= 1
    return count
