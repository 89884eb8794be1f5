"""What a running plant keeps of its journal: a forecast on compacted evidence, and its snapshot.

A snapshot is only a shortcut. The journal alone always rebuilds the same state.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from copy import copy
from functools import lru_cache
from heapq import merge
from itertools import takewhile
from typing import Any

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.model_index import lags_of
from riskmon.engine.risk.past import Replay, take_back
from riskmon.engine.risk.spells import Spells
from riskmon.engine.sources.compaction import Compaction, Rereading
from riskmon.engine.sources.evidence import Evidence, order
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.retractions import Retractions
from riskmon.engine.targets import Target
from riskmon.engine.ticks import to_seconds
from riskmon.model.errors import quoted
from riskmon.model.events import Event, Track, applies_to
from riskmon.model.tree import Tree

MAX_AHEAD = 300.0
"""How far ahead of the clock the live feed may date an event, in seconds."""
SNAPSHOT_FORMAT = 2
"""Goes up whenever a release changes what evidence means or which events are kept, so that the snapshots
made under the older rules are rebuilt from the journal."""


@lru_cache(maxsize=16)
def _lag(tree: Tree) -> float:
    """At least the longest chain of delays, plus how far an event may be ahead of now."""
    depth: dict[str, float] = {}
    stack = list(tree.modes)
    while stack:
        if waiting := [child for child in tree.children[stack[-1]] if child not in depth]:
            stack += waiting
            continue
        mode = stack.pop()
        own = to_seconds(sum(max(lags_of(part)) for part in tree.parts(tree.modes[mode].cause)))
        depth[mode] = own + max((depth[child] for child in tree.children[mode]), default=0.0)
    return max(depth.values()) + MAX_AHEAD


class PlantState:
    """One plant's forecast as its journal has made it, and how far into the journal that is."""

    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.revision = 0
        self.orphans: Counter[Track] = Counter()
        """The events on what the model no longer has."""
        self.retractions = Retractions()
        self._compaction = Compaction(forecast.evidence, forecast.parameters, _lag(forecast.compiled.tree))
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
        return self.forecast.changed(parts)

    def resolve_late_events(self, reread: Rereading) -> None:
        self._resolve(reread, self.revision)

    def _resolve(self, reread: Rereading, journaled: int) -> None:
        self._journal = reread, journaled
        self._read_again(reread, journaled)
        if self.forecast.observations is not None:
            # A symptom turns later reports below it into observations, so dropped repeats count again.
            self.forecast.date_symptoms()
            while self.forecast.read_otherwise:
                mode, age = self.forecast.read_otherwise.popitem()
                if age <= self._compaction.thinned.get(("state", mode), -1.0):
                    self._compaction.read_again(("state", mode), age)
            self._compaction.symptoms_since = self.forecast.histories.symptoms_since
            self._read_again(reread, journaled)

    def _read_again(self, reread: Rereading, journaled: int) -> None:
        if changed := self._compaction.resolve(reread, journaled, self.retractions.void):
            with self._spells.rereading() if self._spells else nullcontext():
                self.forecast.changed(changed)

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
        held = take_back(fork.forecast, age, wanted)
        for track in gaps:
            fork._compaction.read_again(track, age)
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
        fork._compaction = self._compaction.fork(fork.forecast.evidence)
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
        evidence = self.forecast.evidence
        events = (event for track in evidence.tracks.values() for event in track)
        return {
            "format": SNAPSHOT_FORMAT,
            "model_hash": evidence.tree.hash,
            "figures": self.forecast.parameters.digest,
            "revision": self.revision,
            "events": [event.row() for event in events],
            "retractions": [event.row() for event in self.retractions.events],
            "flat": sorted(evidence.flat),
            "thinned": [(*track, age) for track, age in self._compaction.thinned.items()],
            "orphans": [(*track, count) for track, count in self.orphans.items()],
            "spells": self._spells.stored() if self._spells else {},
        }

    @staticmethod
    def resume(
        compiled: CompiledModel, snapshot: dict[str, Any] | None, parameters: Parameters | None = None
    ) -> "PlantState":
        """From a snapshot of this very model and these figures; else empty.

        The caller adds the events past `revision`.
        """
        wanted = SNAPSHOT_FORMAT, compiled.tree.hash, (parameters or compiled.parameters).digest
        if not snapshot or tuple(map(snapshot.get, ("format", "model_hash", "figures"))) != wanted:
            return PlantState(Forecast(compiled, parameters=parameters))
        evidence = Evidence(compiled.tree)
        for event in map(Event.from_row, snapshot["events"]):
            evidence.writable(event.track).append(event)
        evidence.flat, evidence.last_seq = set(snapshot["flat"]), snapshot["revision"]
        state = PlantState(Forecast(compiled, evidence, parameters))
        state.retractions = Retractions(map(Event.from_row, snapshot["retractions"]))
        state.revision = snapshot["revision"]
        state.orphans.update({(kind, subject): count for kind, subject, count in snapshot["orphans"]})
        state._compaction.thinned = {(kind, subject): age for kind, subject, age in snapshot["thinned"]}
        if state._spells:
            state._spells.restore(snapshot.get("spells", {}))
        return state
