"""A compiled model under evidence. It keeps its curves, and an event makes only those above it stale.

One thread at a time may use a forecast. A fork is independent of its parent from then on.
"""

from collections.abc import Collection, Sequence

import numpy as np

from riskmon.engine.compiled_model import NONE, CompiledModel, Program, Table
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.lowering import MemoryGate, ModeSource, Source, Target
from riskmon.engine.memory_gate import recall
from riskmon.engine.sources.checkpoint import Checkpoint
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.ticks import FOR_EVER, next_tick, to_ticks
from riskmon.model.events import Event

_NO_RESETS = np.empty(0)


class Forecast:
    """One plant's curves: a compiled model under that plant's evidence."""

    def __init__(self, compiled: CompiledModel, evidence: Evidence | None = None) -> None:
        self.compiled = compiled
        self.evidence = evidence or Evidence(compiled.tree)
        self._curves: dict[Target, Curve] = {}
        self._stale: dict[Target, frozenset[Source]] = {}
        """The curves that are out of date, each with the sources that changed."""
        self._pieces: dict[Source, Floats | None] = {}
        """The sources that differ from their priors; None until worked out again."""
        self._checkpoints: dict[ModeSource, Checkpoint] = {}
        self._resets: dict[str, Floats] = {}
        self._live = NONE
        for kind, subject in list(self.evidence.tracks):
            self._touch(compiled.sources_of(subject) if kind == "action" else [("own", subject)], 0.0)
            if kind == "state":
                self._wake(subject, any(e.kind == "present" for e in self.evidence.events((kind, subject))))

    def fork(self) -> "Forecast":
        fork = Forecast(self.compiled)
        fork.evidence, fork._live = self.evidence.fork(), self._live
        fork._curves, fork._stale, fork._pieces = dict(self._curves), dict(self._stale), dict(self._pieces)
        fork._checkpoints, fork._resets = dict(self._checkpoints), dict(self._resets)
        return fork

    def apply(self, event: Event) -> list[Target]:
        """Take an event in, and return the targets that it can change. Nothing is computed yet."""
        self.evidence.add(event if event.seq else event.numbered(self.evidence.last_seq + 1))
        sources: Sequence[ModeSource] = [("own", event.subject)]
        if event.kind in ("applied", "reverted"):
            sources = self.compiled.sources_of(event.subject)
        if event.kind == "reverted":
            sources = [source for source in sources if source[0] != "own"]
        for _, mode in sources if event.kind in ("applied", "repaired") else ():
            self._resets.pop(mode, None)
        self._wake(event.subject, event.kind == "present")
        return self._touch(sources, event.at)

    def _wake(self, mode: str, present: bool) -> None:
        if present and mode not in self._live and self.compiled.index.is_latent(mode):
            self._live |= {mode}

    def _touch(self, sources: Sequence[ModeSource], age: float) -> list[Target]:
        """These sources' events have changed, from an age on."""
        targets = self.compiled.above([mode for _, mode in sources])
        changed: frozenset[Source] = frozenset(sources)
        for source in sources:
            self._pieces[source] = None
            if source in self._checkpoints and age <= self._checkpoints[source].at:
                del self._checkpoints[source]
        for target in targets:
            if target in self._curves:
                stale = self._stale.get(target)
                self._stale[target] = changed if stale is None else stale | changed
        return targets

    def live(self, target: Target) -> frozenset[str]:
        """The latent modes under a target that an event has set."""
        return self._live and frozenset(self.compiled.reach(target).modes.keys() & self._live)

    def curve(self, target: Target, now: float) -> Curve:
        """The target's curve, good from age 0 until well past the horizon from `now` (in ticks)."""
        compiled, known = self.compiled, self._curves.get(target)
        if known is not None and not known.is_periodic and target not in self._stale:
            return known
        extent = next_tick((now // compiled.horizon + 2) * compiled.horizon + compiled.hold)
        stack = [target]  # memory gates come first, and may nest deeper than Python recurses
        while stack:
            if not self._is_fresh(stack[-1], extent):
                gates = [
                    gate for gate in compiled.reach(stack[-1]).memories if not self._is_fresh(gate, extent)
                ]
                if gates:
                    stack += gates
                    continue
                self._refresh(stack[-1], extent)
            stack.pop()
        return self._curves[target]

    def _is_fresh(self, target: Target, extent: float) -> bool:
        curve = self._curves.get(target)
        return (
            curve is not None
            and target not in self._stale
            and (curve.extent == extent or not curve.is_periodic)
        )

    def _refresh(self, target: Target, extent: float) -> None:
        program, old = self.compiled.program(target, self.live(target)), self._curves.get(target)
        gates = self.compiled.reach(target).memories
        if old is None or old.program is not program:
            table, since = self.table(program), 0.0
        else:
            table, since = self._patch(program, old.table, [*self._stale.get(target, ()), *gates])
        curve = Curve(program, table, extent, [self._curves[gate] for gate in gates])
        if isinstance(target, MemoryGate):
            self._pieces[target] = recall(target, curve, self.resets(target.holder), old, since)
        self._curves[target] = curve
        self._stale.pop(target, None)

    def table(self, program: Program) -> Table:
        """A program's sources under the evidence. Ask for its target's curve first."""
        return self._patch(program, program.priors, program.wiring.sources.keys() & self._pieces.keys())[0]

    def _patch(self, program: Program, table: Table, changed: Collection[Source]) -> tuple[Table, float]:
        """The new table, and a time before which it is the same as the old."""
        places, since = program.wiring.sources, FOR_EVER
        if len(changed) > 16:
            return Table.of([self.pieces(source) for source in places]), 0.0
        for source in changed:
            if source in places:
                table, differs = table.spliced(places[source], self.pieces(source))
                since = min(since, differs)
        return table, since

    def pieces(self, source: Source) -> Floats:
        if source not in self._pieces:
            return self.compiled.prior(source)
        pieces = self._pieces[source]
        if pieces is None:
            pieces = self._pieces[source] = self.replayed(source)
        return pieces

    def replayed(self, source: Source, supposed: Sequence[Event] = ()) -> Floats:
        """A mode's source under the evidence, and under `supposed` events, which are not taken in."""
        assert isinstance(source, tuple)
        blank, known = self.compiled.blank(source), self._checkpoints.get(source)
        checkpoint = (known if known and known.fits(self.evidence) else blank).advanced(self.evidence)
        if checkpoint is not blank:
            self._checkpoints[source] = checkpoint
        if supposed and supposed[0].at <= checkpoint.at:
            checkpoint = blank
        return checkpoint.pieces(self.evidence, supposed)

    def resets(self, mode: str) -> Floats:
        """When a mode was repaired, in ticks."""
        events = self.evidence.events(("state", mode))
        if events and mode not in self._resets:
            self._resets[mode] = np.array(
                [to_ticks(e.at) for e in events if e.kind == "repaired"], np.float64
            )
        return self._resets.get(mode, _NO_RESETS)
