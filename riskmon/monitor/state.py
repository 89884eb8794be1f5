"""What a running plant keeps of its journal: a forecast on thinned evidence, and its snapshot.

A snapshot is only a shortcut. The journal alone always rebuilds the same record.
"""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.lowering import Target
from riskmon.engine.sources.compaction import Compaction, Rereading
from riskmon.engine.sources.evidence import Evidence
from riskmon.model.errors import quoted
from riskmon.model.events import Event, Track, applies_to
from riskmon.model.gates import Delay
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
        own = sum(part.delay.by for part in tree.parts(tree.modes[mode].cause) if isinstance(part, Delay))
        depth[mode] = own + max((depth[child] for child in tree.children[mode]), default=0.0)
    return max(depth.values()) + MAX_AHEAD


class PlantState:
    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.revision = 0
        self.orphans: Counter[Track] = Counter()
        """The events on what the model no longer has."""
        self._compaction = Compaction(forecast.evidence, _lag(forecast.compiled.tree))

    def take(self, event: Event) -> list[Target]:
        """An event with its `seq`. Call `resolve_late_events` before the forecast is used."""
        self.revision = event.seq
        if not applies_to(event, self.forecast.compiled.tree):
            self.orphans[event.track] += 1
            return []
        targets = self.forecast.apply(event)
        self._compaction.after_adding(event)
        return targets

    def resolve_late_events(self, reread: Rereading) -> None:
        self._compaction.resolve(reread, self.revision)

    def fork(self) -> "PlantState":
        fork = PlantState(self.forecast.fork())
        fork.revision, fork.orphans = self.revision, self.orphans.copy()
        fork._compaction.thinned = dict(self._compaction.thinned)
        return fork

    def supposing(self, events: Iterable[Event], reread: Rereading) -> Forecast:
        """The forecast if these events had come too."""
        fork = self.fork()
        for seq, event in enumerate(events, self.revision + 1):
            fork.take(event.numbered(seq))
        fork._compaction.resolve(reread, self.revision)
        return fork.forecast

    def warnings(self) -> list[str]:
        return [
            f"{count} {kind} event(s) on {quoted(subject, 200)} are kept but not used:"
            " the model no longer takes them"
            for (kind, subject), count in sorted(self.orphans.items())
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
            "revision": self.revision,
            "events": [(e.kind, e.subject, e.at, e.value, e.id, e.source, e.seq) for e in events],
            "flat": sorted(evidence.flat),
            "thinned": [(*track, age) for track, age in self._compaction.thinned.items()],
            "orphans": [(*track, count) for track, count in self.orphans.items()],
        }

    @staticmethod
    def resume(compiled: CompiledModel, snapshot: dict[str, Any] | None) -> "PlantState":
        """From a snapshot of this very model; else empty. The caller adds the events past `revision`."""
        if not snapshot or (snapshot["format"], snapshot["model_hash"]) != (
            SNAPSHOT_FORMAT,
            compiled.tree.hash,
        ):
            return PlantState(Forecast(compiled))
        evidence = Evidence(compiled.tree)
        for row in snapshot["events"]:
            event = Event(*row)
            evidence.writable(event.track).append(event)
        evidence.flat, evidence.last_seq = set(snapshot["flat"]), snapshot["revision"]
        state = PlantState(Forecast(compiled, evidence))
        state.revision = snapshot["revision"]
        state.orphans.update({(kind, subject): count for kind, subject, count in snapshot["orphans"]})
        state._compaction.thinned = {(kind, subject): age for kind, subject, age in snapshot["thinned"]}
        return state
