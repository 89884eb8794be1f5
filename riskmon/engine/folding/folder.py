"""Moves a plant's old events into the archive, and puts late ones in among them. Ages are in seconds.

A group's history is a shelf of *chunks*. Each holds the fold at its start and the events up to the next. A
late event is put into its chunk, and the chunks from there on are gone through again until a fold comes out
as it was before. For most events that is the very next one.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import Any

from riskmon.engine import effort
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import START
from riskmon.engine.folding import blocks
from riskmon.engine.folding.groups import Group
from riskmon.engine.folding.keepers import in_order, lasting, place_of
from riskmon.engine.folding.shelf import MOST_ENTRIES, Entry, Shelf
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.clock import CREDITED_EVERY
from riskmon.engine.sources.evidence import Amendments, Fold, age_of, identity
from riskmon.engine.sources.timelines import Factors
from riskmon.engine.ticks import FOR_EVER, SECOND, to_ticks
from riskmon.model.errors import LimitError
from riskmon.model.events import Event, Track
from riskmon.model.gates import Memory
from riskmon.model.observations import modes_in

CHUNK = 256
KEPT_OPEN = 32
"""A group's latest events stay in their tracks, since they are the ones that get overtaken."""
MOST_UNFOLDED = 1_000_000
"""How many events a question about the past may bring back into memory."""

_FOLDABLE = ("state", "load", "action", "circumstance")


class Folder:
    """Folds the evidence of one forecast. If a method raises, it can be called again."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self._evidence, self._archive = forecast, forecast.evidence, forecast.evidence.archive
        self._groups: dict[Track, Group] = {}
        self._grown: set[Track] = {track for track in forecast.evidence.tracks if track[0] in _FOLDABLE}
        self._paced: dict[str, tuple[float, float]] = {}
        """For each mode, the span of its folded past in which one of its circumstances has changed."""
        self._observed: dict[str, float] = {}
        """For each subject, the age of the earliest observation that has come or gone."""

    def fork(self, forecast: Forecast) -> "Folder":
        fork = copy(self)
        fork._forecast, fork._evidence = forecast, forecast.evidence
        fork._grown, fork._paced, fork._observed = set(self._grown), dict(self._paced), dict(self._observed)
        return fork

    def _group(self, track: Track) -> Group:
        if (group := self._groups.get(track)) is None:
            group = Group(self._forecast.compiled, self._forecast.parameters, track)
            self._groups.update(dict.fromkeys(group.tracks, group))
        return group

    def _groups_of(self, tracks: Iterable[Track]) -> list[Group]:
        """Circumstances come before the modes that they multiply."""
        groups = {self._group(track): None for track in sorted(tracks)}
        return sorted(groups, key=lambda group: group.mode is not None)

    def _fold_of(self, group: Group) -> Fold:
        return self._evidence.folds.get(group.tracks[0], group.blank)

    def note(self, parts: Iterable[Event]) -> None:
        """These have come into their tracks, or have left them."""
        for part in parts:
            track = part.track
            if track[0] == "observed" or part.kind == "found":
                self._observed[part.subject] = min(part.at, self._observed.get(part.subject, FOR_EVER))
            if track[0] not in _FOLDABLE:
                continue
            self._grown.add(track)
            if self._evidence.tree.factors:
                group = self._group(track)
                for mode in group.multiplied:
                    self._grown.add(("state", mode))
                    if part.at >= self._fold_of(group).at:
                        self._repace(mode, part.at, FOR_EVER)

    def _repace(self, mode: str, start: float, end: float) -> None:
        if (until := self._evidence.folded_until(("state", mode))) and start <= until:
            known = self._paced.get(mode, (start, end))
            self._paced[mode] = min(start, known[0]), max(end, known[1])

    def fold(self, age: float) -> None:
        """Fold what is old enough at an age. Call `amend` first."""
        for track in [track for track in self._grown if not self._may_be_long(track)]:
            self._grown.discard(track)
        for group in self._groups_of(self._grown):
            while self._fold_chunk(group, min(age, self._limit(group))):
                effort.check()
            self._grown.difference_update(group.tracks)

    def _may_be_long(self, track: Track) -> bool:
        """Spares a quiet mode the making of its group."""
        return track[1] in self._evidence.tree.factors or len(self._evidence.events(track)) > KEPT_OPEN

    def _fold_chunk(self, group: Group, limit: float) -> bool:
        fold, open_ = self._fold_of(group), list[Sequence[Event]]()
        for events in map(self._evidence.events, group.tracks):
            open_.append(
                events[bisect_left(events, fold.at, key=age_of) : bisect_left(events, limit, key=age_of)]
            )
        most, factors = CHUNK + KEPT_OPEN, self._factors(group)
        ages = [event.at for events in open_ for event in events[:most]]
        for pieces, _ in factors:
            ages += self._switches(pieces, fold.at, limit, most)
        if len(ages) < most:
            return False
        ages.sort()
        if (age := ages[CHUNK]) == ages[0]:  # events of one age are never parted
            later = (event.at for events in open_ for event in events if event.at > age)
            if (age := min(later, default=limit)) == limit:
                return False
        chunk = [event for events in open_ for event in events[: bisect_left(events, age, key=age_of)]]
        shelf = Shelf(self._archive, (*fold.shelf, Entry(fold.at, group.put(fold, chunk, self._archive))))
        self._set(
            group, group.advanced(fold, chunk, age, factors, self._archive)._replace(shelf=shelf.closed())
        )
        return True

    def _switches(self, pieces: Floats, start: float, end: float, most: int) -> list[float]:
        """The first ages in a span at which a circumstance switches."""
        first, last = to_ticks(start), to_ticks(max(start, end))
        while True:
            rows = pieces[max(pieces[:, START].searchsorted(first, "right") - 1, 0) :][: most + 1]
            if not (places := blocks.folded_within(pieces, first, min(last, rows[-1, START] + 1))):
                return [time / SECOND for time in rows[:, START].tolist() if first < time < last]
            pieces = blocks.opened_once(pieces, places[:1], self._archive)

    def _factors(self, group: Group) -> Factors:
        return [] if group.mode is None else self._forecast.histories.factors(group.mode)

    def _limit(self, group: Group) -> float:
        """The age from which a group's events are read as observations, or may end one."""
        if group.mode is None or self._forecast.observations is None:
            return FOR_EVER
        evidence, mode = self._evidence, group.mode
        signs = [event for event in evidence.events(("state", mode)) if event.kind == "found"]
        if evidence.tree.modes[mode].cause is None:
            signs += [
                event for event in evidence.events(("observed", mode)) if event.kind == "observed_present"
            ]
        return min([self._forecast.histories.symptoms_since.get(mode, FOR_EVER), *map(age_of, signs)])

    def _lasting_kinds(self, group: Group) -> tuple[str, ...]:
        """Each repair resets a memory gate, and a repair or an action may be what ended a symptom."""
        tree, tracker = self._evidence.tree, self._forecast.observations
        if tracker is not None and tracker.ties_any(group.bears_on):
            return "repaired", "applied"
        gates = tree.parts(tree.modes[group.mode].cause) if group.mode else ()
        return ("repaired",) if any(isinstance(gate, Memory) for gate in gates) else ()

    def _set(self, group: Group, fold: Fold, unfolded: Sequence[Event] = ()) -> None:
        """Put a fold in place, and leave in its tracks what it does not stand for."""
        evidence, kinds = self._evidence, self._lasting_kinds(group)
        until = max(fold.at, self._fold_of(group).at)
        for track in group.tracks:
            events = evidence.events(track)
            kept = lasting(events[: bisect_left(events, fold.at, key=age_of)], kinds)
            kept = in_order([*kept, *(event for event in (*fold.kept, *unfolded) if event.track == track)])
            if kept or events:
                evidence.writable(track)[: bisect_left(events, until, key=age_of)] = kept
        others = {track: each for track, each in evidence.folds.items() if track not in group.tracks}
        evidence.folds = others | dict.fromkeys(group.tracks if fold.at else (), fold)
        self._forecast.refolded(group.tracks)

    def unfold_observed(self) -> None:
        """Bring back the events that observations have come to need. Call `Forecast.date_symptoms` first."""
        evidence, tracks = self._evidence, self._evidence.folds
        for subject, age in self._observed.items() if tracks else ():
            below = set(evidence.tree.cone(modes_in(subject)))
            self.unfold([track for track in tracks if track[1] in below or track[0] == "action"], age)
        self._observed.clear()
        for mode, age in self._forecast.histories.symptoms_since.items() if tracks else ():
            self.unfold([("state", mode)], age)

    def unfold(self, tracks: Iterable[Track], age: float, most: float = FOR_EVER) -> None:
        """Bring the events of some tracks back from an age on. Raises LimitError for more than `most`."""
        evidence = self._evidence
        for group in self._groups_of(track for track in tracks if evidence.folded_until(track) > age):
            fold = self._fold_of(group)
            shelf, events = Shelf(self._archive, fold.shelf), list[Event]()
            first = place = shelf.find(age)
            while place < len(shelf.entries):
                events += group.get(shelf.entries[shelf.find(shelf.entries[place].age)].key, self._archive)[1]
                place += 1
                effort.check()
                if len(events) > most:
                    raise LimitError(
                        f"more than {most:,} events would have to be read back from the checkpoints"
                    )
            most -= len(events)
            earlier = group.get(shelf.entries[first].key, self._archive)[0]
            del shelf.entries[first:]
            earlier = group.on_past_of(fold, earlier, earlier)._replace(shelf=shelf.closed())
            amendments = self._amendments(group)
            self._set(group, earlier, _amended(events, amendments, earlier.at, FOR_EVER))
            for track in group.tracks:
                late = {
                    key: event
                    for key, event in evidence.amendments.pop(track, {}).items()
                    if key[0] < earlier.at
                }
                evidence.amendments.update({track: late} if late else {})
            self._pass_on(group, (key[0] for key in amendments), FOR_EVER)
            self._grown.update(group.tracks)

    def _amendments(self, group: Group) -> Amendments:
        pending = self._evidence.amendments
        return {key: event for track in group.tracks for key, event in pending.get(track, {}).items()}

    def _pass_on(self, group: Group, ages: Iterable[float], end: float) -> None:
        start = min(ages, default=FOR_EVER)
        for mode in group.multiplied:
            self._repace(mode, start, end)

    @property
    def is_behind(self) -> bool:
        return bool(self._evidence.amendments or self._paced)

    def amend(self) -> None:
        """Take into the folds what has changed among their events."""
        evidence = self._evidence
        while evidence.amendments or self._paced:
            group = self._groups_of([*evidence.amendments, *(("state", mode) for mode in self._paced)])[0]
            fold, amendments = self._fold_of(group), self._amendments(group)
            start, end = self._paced.get(group.mode or "", (FOR_EVER, -FOR_EVER))
            ages, reached = sorted(key[0] for key in amendments), -FOR_EVER
            for age in sorted([*ages, start]):
                if fold.at and reached <= age <= fold.at:
                    fold, reached = self._redone(group, fold, age, end, amendments)
            self._set(group, fold)
            self._pass_on(group, ages, reached)
            self._paced.pop(group.mode or "", None)
            for track in group.tracks:
                evidence.amendments.pop(track, None)

    def _redone(
        self, group: Group, fold: Fold, age: float, until: float, amendments: Amendments
    ) -> tuple[Fold, float]:
        """Go through the chunks from an age on. Returns the new fold, and the age from which nothing
        differs."""
        archive, factors, ages = self._archive, self._factors(group), sorted(amendments)
        shelf, state = Shelf(archive, fold.shelf), None
        until += CREDITED_EVERY / SECOND  # under a continuing check, a fold lags its circumstances that much
        while state is None or state.at < fold.at:
            effort.check()
            place = shelf.find(age if state is None else state.at)
            end = shelf.entries[place + 1].age if place + 1 < len(shelf.entries) else fold.at
            stored, events = group.get(shelf.entries[place].key, archive)
            here = ages[bisect_left(ages, (stored.at,)) : bisect_left(ages, (end,))]
            if state is None:
                state = group.on_past_of(fold, stored, stored)
            elif not here and state.at > until and group.agree(state, stored, archive):
                return group.on_past_of(state, fold, state)._replace(shelf=shelf.closed()), state.at
            events = _amended(events, {key: amendments[key] for key in here}, stored.at, end)
            entries = []
            for cut in sorted({end, *(event.at for event in events[CHUNK:-CHUNK:CHUNK])} - {stored.at}):
                chunk = events[
                    bisect_left(events, state.at, key=age_of) : bisect_left(events, cut, key=age_of)
                ]
                entries.append(Entry(state.at, group.put(state, chunk, archive)))
                state = group.advanced(state, chunk, cut, factors, archive)
            shelf.entries[place : place + 1] = entries
            if len(shelf.entries) > 8 * MOST_ENTRIES:
                shelf.closed()
        return state._replace(shelf=shelf.closed()), FOR_EVER

    def chunk_around(self, track: Track, age: float) -> tuple[float, list[Event]]:
        """The folded events of a track's group that are archived together with an age, and the age at which
        the next ones start."""
        group = self._group(track)
        fold = self._fold_of(group)
        shelf = Shelf(self._archive, fold.shelf)
        place = shelf.find(age)
        end = shelf.entries[place + 1].age if place + 1 < len(shelf.entries) else fold.at
        return end, group.get(shelf.entries[place].key, self._archive)[1]

    def stored(self) -> list[Any]:
        """The folds as plain data, for `restore`."""
        folds = ((group, self._fold_of(group)) for group in self._groups_of(self._evidence.folds))
        return [
            [*group.tracks[0], group.put(fold, (), self._archive, True), list(map(list, fold.shelf))]
            for group, fold in folds
        ]

    def restore(self, stored: Iterable[Any]) -> None:
        for kind, name, key, shelf in stored:
            group = self._group((kind, name))
            fold = group.get(key, self._archive)[0]._replace(shelf=tuple(Entry(*entry) for entry in shelf))
            self._set(group, fold)


def unfolded(forecast: Forecast) -> Forecast:
    """The same forecast on every one of its events, for whoever replays them under other figures.

    Raises LimitError.
    """
    if not forecast.evidence.folds:
        return forecast
    fork = forecast.fork()
    Folder(fork).unfold(list(fork.evidence.folds), 0.0, MOST_UNFOLDED)
    return fork


def _amended(
    events: list[Event], amendments: Mapping[Any, Event | None], start: float, end: float
) -> list[Event]:
    found: dict[Any, Event | None] = {identity(event): event for event in events}
    found.update((key, event) for key, event in amendments.items() if start <= key[0] < end)
    return sorted(filter(None, found.values()), key=place_of)
