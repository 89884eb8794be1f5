"""A model's compiled diagrams: built on first use, and shared by every plant that runs the model."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget, Diagram, Floats, Ints
from riskmon.engine.lowering import (
    STARTED,
    Input,
    Lowering,
    MemoryGate,
    ModelIndex,
    ModeSource,
    Reach,
    Source,
    Target,
    reach_of,
)
from riskmon.engine.sources.checkpoint import Checkpoint
from riskmon.engine.sources.evidence import prior_of
from riskmon.engine.sources.timelines import ALWAYS, NEVER, Forcing, OwnSource
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import Track
from riskmon.model.schema import Model
from riskmon.model.tree import Tree

NONE: frozenset[str] = frozenset()


class Table(NamedTuple):
    """The pieces of a program's sources, one source after another."""

    pieces: Floats
    first: Ints

    @staticmethod
    def of(sources: list[Floats]) -> "Table":
        first = np.cumsum([0, *map(len, sources)], dtype=np.int32)
        return Table(np.concatenate(sources or [NEVER]), first)

    def spliced(self, index: int, rows: Floats, at: float = 0.0) -> tuple["Table", float]:
        """With a source that starts anew `at` a time, and the time from which that makes a difference."""
        pieces, first, since = curve_kernels.spliced(self.pieces, self.first, index, rows, at)
        return Table(pieces, first), since

    def replacing(self, index: int, rows: Floats) -> "Table":
        return self.spliced(index, rows)[0]


@dataclass(frozen=True, eq=False)
class Wiring:
    """How sources feed a circuit's variables."""

    sources: dict[Source, int]
    """Each source's place in a table."""
    inputs: tuple[Input, ...]
    rows: Ints
    delays: Floats
    variable_count: int

    @staticmethod
    def of(lowering: Lowering) -> "Wiring":
        sources: dict[Source, int] = {}
        rows = []
        delays: list[float] = []
        for each in lowering.inputs:
            rows.append(
                (sources.setdefault(each.source, len(sources)), len(delays), len(each.delays), each.variable)
            )
            delays += each.delays
        table = np.array(rows, np.int32).reshape(-1, 4)
        count = lowering.circuit.variable_count
        return Wiring(sources, tuple(lowering.inputs), table, np.array(delays, np.float64), count)

    def net(self, table: Table, nodes: Ints, root: int) -> curve_kernels.KernelInput:
        return curve_kernels.KernelInput(*table, self.rows, self.delays, nodes, self.variable_count, root)

    def variables(self, table: Table, time: float) -> Floats:
        """The slots of the constant and the variables at one time."""
        return curve_kernels.slots_at(self.net(table, np.empty((0, 3), np.int32), 0), time)


@dataclass(frozen=True, eq=False)
class Program:
    """One target, compiled."""

    diagram: Diagram
    wiring: Wiring
    priors: Table
    """The table before any event."""
    probes: dict[str, int]
    reads_both_ways: bool
    shortest_period: float
    """Of the periodic tests on its sources; FOR_EVER where there is none."""
    derived: dict[str, Any] = field(default_factory=dict)
    """What others work out from the program alone, kept as long as it is."""


class CompiledModel:
    """A model with the decision diagrams of its modes. Plants and threads share one."""

    def __init__(
        self, model: Model, budget: Budget | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self.model = model
        self.tree = Tree(model)
        self.index = ModelIndex(self.tree)
        self.budget = budget or Budget.default()
        self.progress = progress
        self.horizon, self.hold = to_ticks(model.horizon), to_ticks(model.hold)
        self.takes = {name: to_ticks(action.takes) for name, action in model.actions.items()}
        self._lock = threading.Lock()
        self._reaches: dict[Target, Reach] = {}
        self._readers: dict[Target, list[Target]] = {}
        self._blanks: dict[ModeSource, Checkpoint] = {}
        self._sources: dict[str, tuple[ModeSource, ...]] = {}
        self._gates: dict[Target, tuple[MemoryGate, ...]] = {}
        self._actions: dict[str, list[str]] = {}
        # Each set of diagnosed latent modes has programs of its own, so the oldest make way.
        self.program = lru_cache(maxsize=4 * len(self.tree.modes) + 64)(self._compile)
        for mode in self.tree.monitored:
            self.reach(mode)

    def reach(self, target: Target) -> Reach:
        if (known := self._reaches.get(target)) is not None:
            return known
        with self._lock:
            found: dict[Target, Reach] = {}
            pending = [target]
            for each in pending:
                if each not in self._reaches and each not in found:
                    found[each] = reach_of(self.index, each)
                    pending += found[each].memories
            for each, reach in found.items():
                reads: list[Target] = [*reach.modes, *reach.memories]
                for read in [*reads, each.holder] if isinstance(each, MemoryGate) else reads:
                    self._readers.setdefault(read, []).append(each)
            self._reaches.update(found)
        return self._reaches[target]

    def above(self, modes: Iterable[str]) -> list[Target]:
        """The targets in use whose curves an event on these modes can change."""
        found = list({target: None for mode in modes for target in self._readers.get(mode, ())})
        seen = set(found)
        for target in found:
            for reader in self._readers.get(target, ()) if isinstance(target, MemoryGate) else ():
                if reader not in seen:
                    seen.add(reader)
                    found.append(reader)
        return found

    def actions_on(self, mode: str) -> list[str]:
        """The actions that can change a monitored mode, in the model's order."""
        if not self._actions and self.model.actions:
            actions: dict[str, list[str]] = {name: [] for name in self.tree.monitored}
            for name, action in self.model.actions.items():
                for target in self.above((*action.sets, *action.repairs)):
                    if isinstance(target, str) and target in actions:
                        actions[target].append(name)
            self._actions = actions
        if mode not in self._actions:
            cone = set(self.tree.cone([mode]))
            return [
                name for name, a in self.model.actions.items() if not cone.isdisjoint((*a.sets, *a.repairs))
            ]
        return self._actions[mode]

    def sources_of(self, action: str) -> tuple[ModeSource, ...]:
        """The sources that applying an action changes."""
        if action not in self._sources:
            effects, forces = self.model.actions[action], self.index.forces
            found: list[ModeSource] = [("own", mode) for mode in dict.fromkeys(effects.repairs)]
            found += [("forced_on", mode) for mode in effects.sets if forces(mode, True)]
            found += [("forced_off", mode) for mode in effects.sets if forces(mode, False)]
            self._sources[action] = tuple(found)
        return self._sources[action]

    def gates_below(self, target: Target) -> tuple[MemoryGate, ...]:
        """The memory gates that a target hangs on, each after those that it reads."""
        if target not in self._gates:
            done: dict[MemoryGate, None] = {}
            stack = list(self.reach(target).memories)
            while stack:
                if waiting := [gate for gate in self.reach(stack[-1]).memories if gate not in done]:
                    stack += waiting
                else:
                    done[stack.pop()] = None
            self._gates[target] = tuple(done)
        return self._gates[target]

    def blank(self, source: ModeSource) -> Checkpoint:
        """A source before any event."""
        if source not in self._blanks:
            kind, mode = source
            if kind == "own":
                tracks: list[Track] = [("state", mode), ("load", mode)]
                own = OwnSource.of(prior_of(self.tree, mode))
                self._blanks[source] = Checkpoint.blank(own, tracks if own.prior.load else tracks[:1])
            else:
                actions, setters = self.model.actions, self.index.setters[mode]
                forcing = Forcing(
                    {name: actions[name].sets[mode] is (kind == "forced_on") for name in setters}
                )
                self._blanks[source] = Checkpoint.blank(forcing, [("action", name) for name in setters])
        return self._blanks[source]

    def prior(self, source: Source) -> Floats:
        """A source's pieces before any event. A memory gate's are the forecast's to work out."""
        if isinstance(source, MemoryGate):
            return NEVER
        return ALWAYS if source == STARTED else self.blank(source).timeline.pieces

    def _compile(
        self,
        target: Target,
        live: frozenset[str],
        probed: frozenset[str] = NONE,
        budget: Budget | None = None,
    ) -> Program:
        """With a `budget` of its own, the diagram is exact or LimitError is raised."""
        lowering = Lowering(self.index, target, self.reach(target), live, probed)
        wiring = Wiring.of(lowering)
        priors = Table.of([self.prior(source) for source in wiring.sources])
        diagram = compile_circuit(
            lowering.circuit,
            lowering.root,
            lambda: wiring.variables(priors, self.horizon)[2::2].copy(),
            budget or self.budget,
            bounds=budget is None,
            progress=self.progress,
        )
        tests = (self.tree.modes[mode].periodic_test for mode in self.reach(target).modes)
        period = min((to_ticks(test.every) for test in tests if test), default=FOR_EVER)
        return Program(diagram, wiring, priors, lowering.probes, lowering.reads_both_ways(), period)
