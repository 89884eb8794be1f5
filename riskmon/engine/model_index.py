"""What the engine looks up in a whole model, and which sources each target reads at which delays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from riskmon.engine.memory_gate import MemoryGate
from riskmon.engine.targets import DerivedSource, HeldCause
from riskmon.engine.ticks import to_ticks
from riskmon.model.errors import LimitError, quoted
from riskmon.model.gates import Cause, Delay, Loses, Memory, Sustained
from riskmon.model.tree import Tree

MAX_READS = 1_000_000
MAX_DELAYS_OF_A_SOURCE = 100

Flag = Literal["live", "held", "split", "runs", "ranked", "given"]
Variant = frozenset[tuple[Flag, Any]]
"""What a plant's evidence needs of a target's diagram, mode by mode. Most plants need nothing, and share one.

`live`: the own source of a latent mode. `held`: a source that keeps a symptom present. `split`: a chain
and its doubt as two sources. `runs` and `ranked`: those encodings of several reads (see
`curve_kernels.reads`).
`given` comes with no mode, but with the shapes of the evidence that the target is conditioned on.
"""
PLAIN: Variant = frozenset()


def unconditioned(variant: Variant) -> Variant:
    return frozenset(each for each in variant if each[0] != "given")


class ModelIndex:
    """What lowering needs to know of a whole model."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.setters: dict[str, list[str]] = {}
        """For each mode or circumstance, the actions that force it."""
        for name, action in tree.model.actions.items():
            for mode in action.sets:
                self.setters.setdefault(mode, []).append(name)
        self.repairable = {mode for action in tree.model.actions.values() for mode in action.repairs}
        self._gates: dict[int, DerivedSource] = {}

    def memory(self, gate: Memory, holder: str) -> DerivedSource:
        delay = self.longest_delays.get(f"memory:{holder}", 0.0)
        return self._gates.setdefault(id(gate), MemoryGate(holder, gate.memory, delay))

    @cached_property
    def longest_delays(self) -> dict[str, float]:
        """For each mode, the longest delay at which any target reads it; and under "memory:" and a mode's
        name, the same for the memory gates that it holds. In ticks."""
        tree, longest = self.tree, dict[str, float]()
        waiting = {mode: len(tree.parents.get(mode, ())) for mode in tree.modes}
        ready = [mode for mode, count in waiting.items() if not count]
        for mode in ready:
            parts = [(tree.modes[mode].cause, longest.get(mode, 0.0))]
            for part, delay in parts:
                if isinstance(part, str | Memory):
                    name = part if isinstance(part, str) else f"memory:{mode}"
                    longest[name] = max(delay, longest.get(name, 0.0))
                if part is not None and not isinstance(part, str):
                    later = 0.0 if isinstance(part, Memory) else delay + max(lags_of(part))
                    parts += [(inner, later) for inner in tree.inputs(part)]
            for child in tree.children[mode]:
                waiting[child] -= 1
                ready += [] if waiting[child] else [child]
        return longest

    def is_latent(self, name: str) -> bool:
        """Such a mode's own source is 0 until an event sets it, and is left out of diagrams until then."""
        mode = self.tree.modes[name]
        return mode.cause is not None and mode.frequency is None and mode.prior is None

    def forces(self, mode: str, value: bool) -> bool:
        return any(self.tree.model.actions[name].sets[mode] is value for name in self.setters.get(mode, ()))


@dataclass
class Reach:
    """What a target reads, down to derived sources, and at which delays."""

    order: list[tuple[str, float]] = field(default_factory=list)
    """Each mode at each delay, after all that its cause reads."""
    modes: dict[str, list[float]] = field(default_factory=dict)
    derived: dict[DerivedSource, list[float]] = field(default_factory=dict)

    @cached_property
    def read_again(self) -> list[tuple[str, int]]:
        """The modes that are read at several delays, each with their number."""
        return [(mode, len(delays)) for mode, delays in self.modes.items() if len(delays) > 1]

    @cached_property
    def has_delays(self) -> bool:
        return any(any(delays) for delays in (*self.modes.values(), *self.derived.values()))


def reach_of(index: ModelIndex, target: str | HeldCause, timeless: bool = False) -> Reach:
    """With `timeless`, every delay is taken as 0."""
    reach, tree = Reach(), index.tree

    def reads(cause: Cause | None, delay: float, holder: str) -> Iterator[tuple[str, float]]:
        if isinstance(cause, str):
            yield cause, delay
        elif isinstance(cause, Memory):
            delays = reach.derived.setdefault(index.memory(cause, holder), [])
            if delay not in delays:
                delays.append(delay)
        elif cause is not None:
            for lag in (0.0,) if timeless else lags_of(cause):
                for part in tree.inputs(cause):
                    yield from reads(part, delay + lag, "" if isinstance(cause, Loses) else holder)

    top = reads(target, 0.0, "") if isinstance(target, str) else reads(target.cause, 0.0, target.name)
    stack = [(("", 0.0), top)]
    while stack:
        for mode, delay in stack[-1][1]:
            delays = reach.modes.setdefault(mode, [])
            if delay not in delays:
                delays.append(delay)
                if len(delays) > MAX_DELAYS_OF_A_SOURCE or len(reach.order) > MAX_READS:
                    raise LimitError(
                        f"mode {quoted(mode)} is read at more than {MAX_DELAYS_OF_A_SOURCE} different delays,"
                        f" or its tree has more than {MAX_READS:,} delayed modes"
                    )
                stack.append(((mode, delay), reads(tree.modes[mode].cause, delay, mode)))
                break
        else:
            reach.order.append(stack.pop()[0])
    reach.order.pop()
    return reach


def lags_of(gate: Cause) -> tuple[float, ...]:
    """How long ago a gate reads its inputs, in ticks."""
    if isinstance(gate, Sustained):
        return 0.0, to_ticks(gate.sustained.for_)
    return (to_ticks(gate.delay.by),) if isinstance(gate, Delay) else (0.0,)
