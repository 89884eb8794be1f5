"""A compiled model under evidence. It keeps its curves, and an event makes only those above it stale.

One thread at a time may use a forecast. A fork is independent of its parent from then on.
"""

from heapq import merge

from riskmon.engine.curve import Curve
from riskmon.engine.diagram import Floats
from riskmon.engine.evidence import Evidence, order, prior_of
from riskmon.engine.lowering import MemoryGate, Source, Target
from riskmon.engine.memory import remembered
from riskmon.engine.programs import NONE, CompiledModel, Program, Table
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.engine.timelines import forced, own_source, steps_as_pieces
from riskmon.model.errors import LimitError, quoted
from riskmon.model.events import Event


class Forecast:
    def __init__(self, compiled: CompiledModel, evidence: Evidence | None = None) -> None:
        self.compiled = compiled
        self.evidence = evidence or Evidence(compiled.tree)
        self._curves: dict[Target, Curve] = {}
        self._stale: dict[Target, frozenset[Source]] = {}
        """The curves that are out of date, each with the sources that changed."""
        self._pieces: dict[Source, Floats | None] = {}
        """The sources that differ from their priors; None until worked out again."""
        self._live = NONE
        for kind, subject in list(self.evidence.tracks):
            if kind == "action":
                self._touch(self._forcing(subject))
            else:
                self._touch([("own", subject)])
                self._wake(
                    subject, any(e.kind == "present" for e in self.evidence.events(("state", subject)))
                )

    def fork(self) -> "Forecast":
        fork = Forecast(self.compiled)
        fork.evidence, fork._live = self.evidence.fork(), self._live
        fork._curves, fork._stale, fork._pieces = dict(self._curves), dict(self._stale), dict(self._pieces)
        return fork

    def apply(self, event: Event) -> list[Target]:
        """Take an event in, and return the targets that it can change. Nothing is computed yet."""
        self.evidence.add(event if event.seq else event.numbered(self.evidence.last_seq + 1))
        if event.kind in ("applied", "reverted"):
            repaired = self.compiled.model.actions[event.subject].repairs if event.kind == "applied" else ()
            return self._touch([*self._forcing(event.subject), *(("own", mode) for mode in repaired)])
        self._wake(event.subject, event.kind == "present")
        return self._touch([("own", event.subject)])

    def _forcing(self, action: str) -> list[Source]:
        modes = self.compiled.model.actions[action].sets
        return [*(("forced_on", mode) for mode in modes), *(("forced_off", mode) for mode in modes)]

    def _wake(self, mode: str, present: bool) -> None:
        if present and mode not in self._live and self.compiled.layout.is_latent(mode):
            self._live |= {mode}

    def _touch(self, sources: list[Source]) -> list[Target]:
        targets = self.compiled.above([source[1] for source in sources if isinstance(source, tuple)])
        changed = frozenset(sources)
        for source in sources:
            self._pieces[source] = None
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
        compiled = self.compiled
        extent = (now // compiled.horizon + 2) * compiled.horizon + compiled.hold + 1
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
            table = self.table(program)
        else:
            table = self._patch(program, old.table, [*self._stale.get(target, ()), *gates])
        below = [self._curves[gate] for gate in gates]
        varies_until = max((curve.varies_until for curve in below), default=0.0)
        curve = Curve(program, table, extent, varies_until, any(curve.is_periodic for curve in below))
        if isinstance(target, MemoryGate):
            self._pieces[target] = self._recall(target, curve)
        self._curves[target] = curve
        self._stale.pop(target, None)

    def table(self, program: Program) -> Table:
        """A program's sources under the evidence. Ask for its target's curve first."""
        return self._patch(program, program.priors, list(program.wiring.sources.keys() & self._pieces.keys()))

    def _patch(self, program: Program, table: Table, changed: list[Source]) -> Table:
        places = program.wiring.sources
        changed = [source for source in changed if source in places]
        if len(changed) > 3 + len(places) // 20:
            return Table.of([self.pieces(source) for source in places])
        for source in changed:
            table = table.replacing(places[source], self.pieces(source))
        return table

    def pieces(self, source: Source) -> Floats:
        if source not in self._pieces:
            return self.compiled.prior(source)
        pieces = self._pieces[source]
        if pieces is None:
            assert isinstance(source, tuple)
            pieces = self._pieces[source] = self._timeline(*source)
        return pieces

    def _timeline(self, kind: str, mode: str) -> Floats:
        evidence, actions = self.evidence, self.compiled.model.actions
        if kind == "own":
            states, loads = evidence.events(("state", mode)), evidence.events(("load", mode))
            return own_source(prior_of(evidence.tree, mode), states, loads, evidence.flat)
        events = merge(
            *(evidence.events(("action", name)) for name in self.compiled.layout.setters[mode]), key=order
        )
        return forced(((event, actions[event.subject].sets[mode]) for event in events), kind == "forced_on")

    def _recall(self, gate: MemoryGate, curve: Curve) -> Floats:
        if not curve.program.diagram.exact:
            raise LimitError(
                f"the input of a memory gate in {quoted(gate.holder)} is too large for an exact diagram,"
                " and bounds do not carry through such a gate"
            )
        end = curve.extent if curve.is_periodic else FOR_EVER
        runs = curve.at_least(gate.recall.at_least, curve.sample(0.0, end))
        resets = [
            to_ticks(e.at) for e in self.evidence.events(("state", gate.holder)) if e.kind == "repaired"
        ]
        steps = remembered(gate.recall, runs, resets)
        if curve.is_periodic:
            steps = [step for step in steps if step[0] < end]
            if not (steps and steps[-1][1] and gate.recall.lasts is None and gate.recall.over is None):
                # Past the extent it may give anything, which keeps "for ever" from being claimed.
                steps.append((end, gate.recall.gives / 2))
        return steps_as_pieces(steps)
