"""A model's compiled diagrams: built on first use, and shared by every plant that runs the model."""

import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import lru_cache
from weakref import WeakValueDictionary

from riskmon.engine import effort
from riskmon.engine.byte_cache import ByteCache
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget
from riskmon.engine.lowering import Lowering
from riskmon.engine.model_index import ModelIndex, Reach, Variant, reach_of, unconditioned
from riskmon.engine.observations.clauses import Templates
from riskmon.engine.observations.conditioning import GivenLowering, smaller
from riskmon.engine.program import Program, Table, Wiring
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.targets import DerivedSource, ModeSource, Target, parts_of
from riskmon.engine.ticks import to_ticks
from riskmon.model.errors import LimitError
from riskmon.model.figures import PlantFigures
from riskmon.model.schema import Model
from riskmon.model.tree import Tree

NONE: frozenset[str] = frozenset()
PROGRAM_BYTES = 128 << 20
"""What one model keeps of the programs used last. Each variant of the evidence has programs of its own."""
QUICKLY_LOWERED = 100
"""So many reads of modes become a circuit in a few milliseconds, so a caller that must not wait may try."""


class CompiledModel:
    """A model with the decision diagrams of its modes. Plants and threads share one."""

    def __init__(
        self, model: Model, budget: Budget | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self.model = model
        self.tree = Tree(model)
        self.index = ModelIndex(self.tree)
        self.parameters = Parameters(self.index)
        self.templates = Templates(self.index, self.parameters)
        self.budget = budget or Budget.default()
        self.progress = progress
        self.horizon, self.hold = to_ticks(model.horizon), to_ticks(model.hold)
        self.takes = {name: to_ticks(action.takes) for name, action in model.actions.items()}
        self._lock = threading.Lock()
        self._reaches: dict[Target, Reach] = {}
        self._readers: dict[Target, list[Target]] = {}
        self._sources: dict[str, tuple[ModeSource, ...]] = {}
        self._gates: dict[Target, tuple[DerivedSource, ...]] = {}
        self._actions: dict[str, list[str]] = {}
        self._programs: ByteCache[Program] = ByteCache(PROGRAM_BYTES)
        self._in_use: WeakValueDictionary[Hashable, Program] = WeakValueDictionary()
        self.above_all = lru_cache(maxsize=256)(self.above)
        """`above`, for large sets that come again. Of modes that are not monitored it may miss some."""
        for mode in self.tree.monitored:
            self.reach(mode)

    def with_figures(self, figures: PlantFigures | None) -> Parameters:
        """The parameters of a plant with figures of its own, which have passed `check_figures`."""
        return Parameters(self.index, figures, self.parameters) if figures else self.parameters

    def reach(self, target: Target) -> Reach:
        if (known := self._reaches.get(target)) is not None:
            return known
        with self._lock:
            found: dict[Target, Reach] = {}
            pending = [target]
            for each in pending:
                if each not in self._reaches and each not in found:
                    found[each] = reach_of(self.index, each)
                    pending += found[each].derived
            for each, reach in found.items():
                reads: list[Target] = [*reach.modes, *reach.derived]
                for read in reads if isinstance(each, str) else [*reads, each.name]:
                    self._readers.setdefault(read, []).append(each)
            self._reaches.update(found)
        return self._reaches[target]

    def above(self, modes: Iterable[str]) -> list[Target]:
        """The targets in use whose curves a change of these modes' sources can change."""
        found = list({target: None for mode in modes for target in self._readers.get(mode, ())})
        seen = set(found)
        for target in found:
            for reader in () if isinstance(target, str) else self._readers.get(target, ()):
                if reader not in seen:
                    seen.add(reader)
                    found.append(reader)
        return found

    def actions_on(self, mode: str) -> list[str]:
        """The actions that can change a monitored mode, in the model's order."""
        if not self._actions and self.model.actions:
            actions: dict[str, list[str]] = {name: [] for name in self.tree.monitored}
            for name in self.model.actions:
                for target in self.above(source.name for source in self.sources_of(name)):
                    if isinstance(target, str) and target in actions:
                        actions[target].append(name)
            self._actions = actions
        if mode not in self._actions:
            cone = self.templates.cone(mode)
            self._actions[mode] = [
                name for name in self.model.actions if any(s.name in cone for s in self.sources_of(name))
            ]
        return self._actions[mode]

    def sources_of(self, action: str) -> tuple[ModeSource, ...]:
        """The sources that applying an action changes."""
        if action not in self._sources:
            effects, forces = self.model.actions[action], self.index.forces
            found = [part for mode in effects.repairs for part in parts_of(mode)]
            for name in effects.sets:
                if name in self.tree.circumstances:
                    found += self.switched_by(name)
                    continue
                found += [ModeSource("forced_on", name)] if forces(name, True) else []
                found += [ModeSource("forced_off", name)] if forces(name, False) else []
            self._sources[action] = tuple(dict.fromkeys(found))
        return self._sources[action]

    def switched_by(self, circumstance: str) -> list[ModeSource]:
        """The sources that change with a circumstance: itself, its rivals, and all that they multiply."""
        rivals = self.tree.rivals(circumstance)
        multiplied = (
            mode for mode, factors in self.tree.factors.items() if not factors.keys().isdisjoint(rivals)
        )
        return [
            *(ModeSource("circumstance", name) for name in rivals),
            *(p for m in multiplied for p in parts_of(m)),
        ]

    def gates_below(self, target: Target) -> tuple[DerivedSource, ...]:
        """The derived sources that a target hangs on, each after those that it reads."""
        if target not in self._gates:
            done: dict[DerivedSource, None] = {}
            stack = list(self.reach(target).derived)
            while stack:
                if waiting := [gate for gate in self.reach(stack[-1]).derived if gate not in done]:
                    stack += waiting
                else:
                    done[stack.pop()] = None
            self._gates[target] = tuple(done)
        return self._gates[target]

    def longest_lag(self, target: Target) -> float:
        """The longest time that a change of a source takes to bear on a target."""
        lags: dict[Target, float] = {}
        for each in (*self.gates_below(target), target):
            reach = self.reach(each)
            through = (max(delays) + gate.lag + lags[gate] for gate, delays in reach.derived.items())
            lags[each] = max([*map(max, reach.modes.values()), *through], default=0.0)
        return lags[target]

    def program(
        self,
        target: Target,
        variant: Variant,
        probed: frozenset[str] = NONE,
        budget: Budget | None = None,
        timeless: bool = False,
    ) -> Program:
        """With a `budget` of its own, the diagram is exact or LimitError is raised. With `timeless`, every
        delay is taken as 0."""
        key = target, variant, probed, budget, timeless
        # One that a curve still holds is not compiled a second time, whatever the cache has dropped.
        return self._programs.made(
            key,
            lambda: self._in_use.get(key) or self._in_use.setdefault(key, self._compile(*key)),
            lambda program: program.bytes,
        )

    def _compile(
        self, target: Target, variant: Variant, probed: frozenset[str], budget: Budget | None, timeless: bool
    ) -> Program:
        shapes = next((shapes for flag, shapes in variant if flag == "given"), ())
        if shapes or sum(map(len, self.reach(target).modes.values())) > QUICKLY_LOWERED:
            effort.check_unlimited()
        effort.check()
        reach = reach_of(self.index, target, timeless) if timeless else self.reach(target)
        if shapes:
            given = GivenLowering(self.index, reach, variant, probed, timeless, shapes)
            if (diagram := given.compile(given.lower(target), budget or smaller(self.budget))) is not None:
                return Program(diagram, Wiring.of(given), Table.of([]), given.probes, False, variant, shapes)
            if budget is not None:
                raise LimitError("the diagram of the mode and the observations is past the budget")
            return replace(self.program(target, unconditioned(variant), timeless=timeless), falls_short=True)
        lowering = Lowering(self.index, reach, variant, probed, timeless)
        root, wiring = lowering.lower(target), Wiring.of(lowering)
        priors = Table.of([self.parameters.as_new(source) for source in wiring.sources])
        diagram = compile_circuit(
            lowering.circuit,
            root,
            lambda: wiring.variables(priors, self.horizon)[2::2].copy(),
            budget or self.budget,
            bounds=budget is None,
            progress=self.progress,
        )
        return Program(diagram, wiring, priors, lowering.probes, lowering.reads_both_ways(root), variant)
