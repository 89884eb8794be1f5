"""What a running plant keeps of its journal: a forecast on compacted and folded evidence, and its snapshots.

A snapshot is only a shortcut. The journal alone always rebuilds the same state.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import partial
from hashlib import sha256
from heapq import merge
from itertools import takewhile
from typing import Any

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.folding.archive import Archive
from riskmon.engine.folding.folder import CHUNK, MOST_UNFOLDED, Folder
from riskmon.engine.folding.memos import restore_memos, stored_memos
from riskmon.engine.folding.shelf import Entry, Shelf
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.past import Replay, take_back
from riskmon.engine.risk.spells import Spells
from riskmon.engine.sources.compaction import Compaction, Rereading
from riskmon.engine.sources.evidence import Evidence, order
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.retractions import Retractions
from riskmon.engine.targets import Target
from riskmon.model.errors import quoted
from riskmon.model.events import Event, Track, applies_to

MAX_AHEAD = 300.0
"""How far ahead of the clock the live feed may date an event, in seconds."""
SNAPSHOT_FORMAT = 2
"""Goes up whenever a release changes what evidence means or which events are kept, so that the snapshots
made under the older rules are rebuilt from the journal."""
KEEP_EVERY = 5000
"""A snapshot is kept for good after so many events, so that no look into the past replays many more."""


def _edition(compiled: CompiledModel, parameters: Parameters) -> str:
    return sha256(f"{SNAPSHOT_FORMAT} {compiled.tree.hash} {parameters.digest}".encode()).hexdigest()[:16]


class PlantState:
    """One plant's forecast as its journal has made it, and how far into the journal that is."""

    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.revision = 0
        self.orphans: Counter[Track] = Counter()
        """The events on what the model no longer has."""
        self.retractions = Retractions()
        self.edition = _edition(forecast.compiled, forecast.parameters)
        """Names all that its snapshots and its archive are good for."""
        self._compaction, self._folder = Compaction(forecast.histories), Folder(forecast)
        self._folded_at = self._kept_at = 0
        """The revisions at which it was last folded, and at which a snapshot was last kept."""
        self._kept: tuple[Entry, ...] = ()
        self._journal: tuple[Rereading, int] = lambda track, age: (), 0
        """How the journal was last read, and up to which `seq`."""
        self._spells = self._follow_spells()

    def take(self, event: Event) -> list[Target]:
        """An event with its `seq`. Call `resolve_late_events` before the forecast is used."""
        self.revision = event.seq
        if event.kind == "retract":
            return self._retract(event)
        if not applies_to(event, self.forecast.compiled.tree):
            self.orphans[event.track] += 1
            return []
        parts = self.forecast.evidence.add(event)
        targets = self.forecast.changed(parts)
        self._compaction.after_adding(parts)
        self._folder.note(parts)
        return targets

    def _retract(self, retraction: Event) -> list[Target]:
        """Compaction may have dropped the event or its neighbours, so its track is read again."""
        evidence, event = self.forecast.evidence, self.retractions.add(retraction)
        if event is None:
            return []
        is_void = event.seq in self.retractions.void
        if not applies_to(event, evidence.tree):
            self.orphans[event.track] += -1 if is_void else 1  # An export needs the track even at 0.
            return []
        parts = evidence.remove(event) if is_void else evidence.add(event)
        for part in parts:
            self._compaction.read_again(part.track, part.at)
        self._folder.note(parts)
        return self.forecast.changed(parts)

    def resolve_late_events(self, reread: Rereading) -> None:
        self._resolve(reread, self.revision)

    def _resolve(self, reread: Rereading, journaled: int) -> None:
        self._journal = reread, journaled
        self._read_again(reread, journaled)
        if self.forecast.observations is not None:
            # A symptom turns later reports below it into observations, so dropped repeats count again.
            with self._rearranging():
                self.forecast.date_symptoms()
                self._folder.unfold_observed()
            while self.forecast.read_otherwise:
                mode, since = self.forecast.read_otherwise.popitem()
                # Where an onset has moved on, the last report before the new one is a real check again.
                for age in since, self.forecast.histories.symptoms_since.get(mode, since):
                    if age <= self._compaction.thinned.get(("state", mode), -1.0):
                        self._compaction.read_again(("state", mode), age)
            self._read_again(reread, journaled)
        if self._folder.is_behind:
            with self._rearranging():
                self._folder.amend()

    def _read_again(self, reread: Rereading, journaled: int) -> None:
        if self._compaction.is_resolved:
            return
        with self._rearranging():
            for track, age in self._compaction.unsettled.items():
                self._folder.unfold([track], age)
            for changed in self._compaction.resolve(reread, journaled, self.retractions.void):
                self._folder.note(changed)
                self.forecast.changed(changed)

    def _rearranging(self) -> AbstractContextManager[None]:
        """For changes of the tracks that bring no new event."""
        return self._spells.rereading() if self._spells else nullcontext()

    @property
    def backlog(self) -> int:
        """How many events have come since it was last folded."""
        return self.revision - self._folded_at

    def fold(self, age: float) -> None:
        """Move what is old enough to the archive. Every event so far has arrived by `age`, and the forecast
        will be asked of no earlier one. Call `resolve_late_events` first."""
        if self.backlog < CHUNK // 8:
            return
        with self._rearranging():
            self._folder.fold(age)
        if self.revision >= self._kept_at + KEEP_EVERY:
            archive, age = self.forecast.evidence.archive, max([age, *(each.age for each in self._kept[-1:])])
            self._kept = Shelf(archive, (*self._kept, Entry(age, archive.put(self.snapshot())))).closed()
            self._kept_at = self.revision
        self._folded_at = self.revision

    def as_known_before(self, age: float) -> "PlantState":
        """The state as it was shortly before an age. The caller adds the events past its `revision`."""
        forecast, archive = self.forecast, self.forecast.evidence.archive
        shelf = Shelf(archive, self._kept)
        place = shelf.find(age)
        snapshot = archive.get(shelf.entries[place].key)[0] if place >= 0 else None
        return self._resumed(forecast.compiled, snapshot, forecast.parameters, archive)

    def readable_from(self, age: float) -> "PlantState":
        """Itself or a fork, whose forecast can be asked of a past age. Raises LimitError."""
        if self.forecast.evidence.folded_until() <= age:
            return self
        fork = self.fork()
        with fork._rearranging():
            fork._folder.unfold(list(fork.forecast.evidence.folds), age, MOST_UNFOLDED)
        return fork

    def in_use(self, events: Iterable[Event]) -> set[int]:
        """The `seq` of those of some events that the evidence holds, in its tracks or its archive."""
        evidence, asked = self.forecast.evidence, sorted(events, key=order)
        held = {event.seq for track in {event.track for event in asked} for event in evidence.events(track)}
        read_until: dict[Track, float] = {}
        for event in asked:
            if read_until.get(event.track, 0.0) <= event.at < evidence.folded_until(event.track):
                read_until[event.track], archived = self._folder.chunk_around(event.track, event.at)
                held.update(each.seq for each in archived)
        return held

    def _follow_spells(self) -> Spells | None:
        """Spells are read from the past, of which the journal may hold more than the forecast."""
        if not self.forecast.compiled.tree.initiators:
            return None
        spells = self.forecast.follower(Spells)
        spells.rewinding = self._rewound
        return spells

    def _rewound(self, age: float, wanted: Callable[[Track], bool]) -> Replay:
        """A fork in which some tracks end at an age, and their later events, none dropped as a repeat."""
        fork, (reread, journaled), void = self.fork(), self._journal, self.retractions.void
        gaps = {track for track, until in self._compaction.thinned.items() if until > age and wanted(track)}
        with fork._rearranging():
            fork._folder.unfold(filter(wanted, list(fork.forecast.evidence.folds)), age, MOST_UNFOLDED)
        held = take_back(fork.forecast, age, wanted)
        for track in gaps:
            fork._compaction.read_again(track, age, may_restart=False)
        fork._resolve(lambda *asked: takewhile(lambda event: event.at <= age, reread(*asked)), journaled)
        stored = [
            (e for e in reread(track, age) if e.at > age and e.seq <= journaled and e.seq not in void)
            for track in gaps
        ]
        others = (event for event in held if event.track not in gaps or event.seq > journaled)
        return Replay(fork.forecast, merge(others, *stored, key=order), fork.take)

    def fork(self) -> "PlantState":
        fork = copy(self)
        fork.forecast, fork.orphans = self.forecast.fork(), self.orphans.copy()
        fork.retractions = self.retractions.fork()
        fork._compaction = self._compaction.fork(fork.forecast.histories)
        fork._folder = self._folder.fork(fork.forecast)
        fork._spells = fork._follow_spells()
        return fork

    def supposing(self, events: Iterable[Event], reread: Rereading) -> Forecast:
        """The forecast if these events had come too. A retraction among them must have been `aimed`."""
        fork = self.fork()
        for seq, event in enumerate(events, self.revision + 1):
            fork.take(event.numbered(seq))
        fork._resolve(reread, self.revision)
        return fork.forecast

    def warnings(self) -> list[str]:
        return [
            f"{count} {kind} event(s) on {quoted(subject, 200)} are kept but not used:"
            " the model no longer takes them"
            for (kind, subject), count in sorted(self.orphans.items())
            if count
        ]

    @property
    def size(self) -> int:
        return sum(map(len, self.forecast.evidence.tracks.values()))

    def snapshot(self) -> dict[str, Any]:
        """Call `resolve_late_events` first. It names records of the archive, which must outlast it."""
        evidence, memos = self.forecast.evidence, stored_memos(self.forecast)
        events = (event for track in evidence.tracks.values() for event in track)
        return {
            "format": SNAPSHOT_FORMAT,
            "edition": self.edition,
            "revision": self.revision,
            "events": [event.row() for event in events],
            "retractions": [event.row() for event in self.retractions.events],
            "folds": self._folder.stored(),
            "memos": memos,
            "kept": (self._kept_at, list(map(list, self._kept))),
            "thinned": [(*track, age) for track, age in self._compaction.thinned.items()],
            "orphans": [(*track, count) for track, count in self.orphans.items()],
            "spells": self._spells.stored() if self._spells else {},
        }

    @staticmethod
    def resume(
        compiled: CompiledModel,
        snapshot: dict[str, Any] | None,
        parameters: Parameters | None = None,
        read: Callable[[str, str], str | None] = lambda edition, key: None,
    ) -> "PlantState":
        """From a snapshot of this very model and these figures; else empty.

        `read` gives the archive's saved records. The caller adds the events past `revision`. Raises
        LostRecord.
        """
        parameters = parameters or compiled.parameters
        archive = Archive(partial(read, _edition(compiled, parameters)))
        return PlantState._resumed(compiled, snapshot, parameters, archive)

    @staticmethod
    def _resumed(
        compiled: CompiledModel, snapshot: dict[str, Any] | None, parameters: Parameters, archive: Archive
    ) -> "PlantState":
        evidence = Evidence(compiled.tree, archive)
        if not snapshot or snapshot.get("edition") != _edition(compiled, parameters):
            return PlantState(Forecast(compiled, evidence, parameters))
        for event in map(Event.from_row, snapshot["events"]):
            evidence.writable(event.track).append(event)
        evidence.last_seq = snapshot["revision"]
        state = PlantState(Forecast(compiled, evidence, parameters))
        state.retractions = Retractions(map(Event.from_row, snapshot["retractions"]))
        state.revision = state._folded_at = snapshot["revision"]
        state.orphans.update({(kind, subject): count for kind, subject, count in snapshot["orphans"]})
        state._compaction.thinned = {(kind, subject): age for kind, subject, age in snapshot["thinned"]}
        state._kept_at, state._kept = snapshot["kept"][0], tuple(Entry(*each) for each in snapshot["kept"][1])
        with state._rearranging():
            state._folder.restore(snapshot["folds"])
            state.forecast.date_symptoms()
            state.forecast.read_otherwise.clear()  # the snapshot has the repeats that its symptoms need
        restore_memos(state.forecast, snapshot["memos"])
        if state._spells:
            state._spells.restore(snapshot.get("spells", {}))
        return state
