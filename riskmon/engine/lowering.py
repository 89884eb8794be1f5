"""From modes and gates to one Boolean circuit over independent variables.

Delays are pushed down to the sources: the circuit reads each source "so long ago". A memory gate
is a source here; what it reads is a target of its own. Nothing here knows of events.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit, Op
from riskmon.engine.ticks import to_ticks
from riskmon.model.errors import LimitError, quoted
from riskmon.model.gates import And, Cause, Delay, Loses, Memory, Not, Or, Recall, Sustained, Vote, Xor
from riskmon.model.tree import Tree
from riskmon.structure.conditions import loss_condition

MAX_READS = 1_000_000
MAX_DELAYS_OF_A_SOURCE = 100


@dataclass(frozen=True, eq=False)
class MemoryGate:
    holder: str
    """The mode whose repair resets it."""
    recall: Recall


Target = str | MemoryGate
"""What a curve is of: a mode, or the input of a memory gate."""
ModeSource = tuple[Literal["own", "forced_on", "forced_off", "started"], str]
Source = ModeSource | MemoryGate
STARTED: Source = ("started", "")
"""True from age 0 on. Read through a delay, it keeps the output absent until the plant is that old."""


class ModelIndex:
    """What lowering needs to know of a whole model."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.setters: dict[str, list[str]] = {}
        """For each mode, the actions that force it."""
        for name, action in tree.model.actions.items():
            for mode in action.sets:
                self.setters.setdefault(mode, []).append(name)
        self._gates: dict[int, MemoryGate] = {}

    def memory(self, gate: Memory, holder: str) -> MemoryGate:
        # Two gates that are written alike are still two sources.
        return self._gates.setdefault(id(gate), MemoryGate(holder, gate.memory))

    def is_latent(self, mode: str) -> bool:
        """Such a mode's own source is 0 until an event sets it, and is left out of diagrams until then."""
        return self.tree.modes[mode].cause is not None and self.tree.modes[mode].prior is None

    def forces(self, mode: str, value: bool) -> bool:
        return any(self.tree.model.actions[name].sets[mode] is value for name in self.setters.get(mode, ()))


@dataclass
class Reach:
    """What a target reads, down to memory gates, and at which delays."""

    order: list[tuple[str, float]] = field(default_factory=list)
    """Each mode at each delay, after all that its cause reads."""
    modes: dict[str, list[float]] = field(default_factory=dict)
    memories: dict[MemoryGate, list[float]] = field(default_factory=dict)


def reach_of(index: ModelIndex, target: Target) -> Reach:
    reach, tree = Reach(), index.tree

    def reads(cause: Cause | None, delay: float, holder: str) -> Iterator[tuple[str, float]]:
        if isinstance(cause, str):
            yield cause, delay
        elif isinstance(cause, Memory):
            delays = reach.memories.setdefault(index.memory(cause, holder), [])
            if delay not in delays:
                delays.append(delay)
        elif isinstance(cause, Sustained):
            for lag in (0.0, to_ticks(cause.sustained.for_)):
                yield from reads(cause.sustained.of, delay + lag, holder)
        elif cause is not None:
            delay += to_ticks(cause.delay.by) if isinstance(cause, Delay) else 0
            for part in tree.inputs(cause):
                yield from reads(part, delay, "" if isinstance(cause, Loses) else holder)

    top = reads(target, 0.0, "") if isinstance(target, str) else reads(target.recall.of, 0.0, target.holder)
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


@dataclass(frozen=True, slots=True)
class Input:
    """A source, the delays at which one draw of it is read, and the first of its variables."""

    source: Source
    delays: tuple[float, ...]
    variable: int


class Lowering:
    """The circuit of one target. `live` are the latent modes whose own source is to be included.

    Each `probed` mode gets two more variables, always false, that would force it on and off at every
    delay. The derivatives by these two give the importance of a mode that is not a plain variable.
    """

    def __init__(
        self, index: ModelIndex, target: Target, reach: Reach, live: frozenset[str], probed: frozenset[str]
    ) -> None:
        self._index, self._reach, self._live, self._probed = index, reach, live, probed
        self.circuit = Circuit()
        self.inputs: list[Input] = []
        self.probes: dict[str, int] = {}
        """For each probed mode, its "on" variable; the "off" one follows."""
        self._probe_edges: dict[str, tuple[int, int]] = {}
        self._reads: dict[tuple[Source, float], int] = {}
        self._modes: dict[tuple[str, float], int] = {}
        for key in self._structure_first(reach):
            self._read(("own", key[0]), key[1], reach.modes[key[0]])
        for key in reach.order:
            self._modes[key] = self._mode(*key)
        if isinstance(target, str):
            self.root = self._modes[target, 0.0]
        else:
            self.root = self._cause(target.recall.of, 0.0, target.holder)

    def _structure_first(self, reach: Reach) -> list[tuple[str, float]]:
        """A structure's condition is a diagram already, so its variables are made in its order."""
        tree = self._index.tree
        if not tree.model.structures:
            return []
        gates = (part for mode in reach.modes for part in tree.parts(tree.modes[mode].cause))
        losses = [loss_condition(tree.model, gate.loses) for gate in gates if isinstance(gate, Loses)]
        atoms = [atom for loss in losses for atom in loss.atoms if isinstance(atom, str)]
        return [(a, reach.modes[a][0]) for a in atoms if a in reach.modes and not self._index.is_latent(a)]

    def _read(self, source: Source, delay: float, delays: list[float] | None = None) -> int:
        """`delays` are all those that share a draw. A source that is always 0 or 1 needs none."""
        if (source, delay) not in self._reads:
            circuit, delays = self.circuit, delays or [delay]
            self.inputs.append(Input(source, tuple(delays), first := circuit.variable_count))
            under = circuit.variable()
            ranks = [(circuit.variable(), [circuit.variable() for _ in delays]) for _ in delays[1:]]
            if ranks:
                circuit.groups.append(list(range(first, circuit.variable_count)))
            for index, each in enumerate(delays):
                edge = FALSE
                for chosen, flags in reversed(ranks):
                    edge = circuit.choice(chosen, flags[index], edge)
                self._reads[source, each] = circuit.any_of((under, edge)) if ranks else under
        return self._reads[source, delay]

    def _mode(self, name: str, delay: float) -> int:
        index, circuit = self._index, self.circuit
        cause = index.tree.modes[name].cause
        edges = [] if cause is None else [self._cause(cause, delay, name)]
        if not index.is_latent(name) or name in self._live:
            edges.append(self._read(("own", name), delay, self._reach.modes[name]))
        if name in index.setters and index.forces(name, True):
            edges.append(self._read(("forced_on", name), delay))
        edge = edges[0] if len(edges) == 1 else circuit.any_of(edges)
        if name in index.setters and index.forces(name, False):
            edge = circuit.all_of((edge, self._read(("forced_off", name), delay) ^ 1))
        if name in self._probed:
            if name not in self.probes:
                self.probes[name] = circuit.variable_count
                self._probe_edges[name] = circuit.variable(), circuit.variable()
            on, off = self._probe_edges[name]
            edge = circuit.all_of((circuit.any_of((edge, on)), off ^ 1))
        return edge

    def _cause(self, cause: Cause, delay: float, holder: str) -> int:
        if isinstance(cause, str):
            return self._modes[cause, delay]
        circuit = self.circuit
        match cause:
            case Or():
                return circuit.any_of([self._cause(part, delay, holder) for part in cause.inputs])
            case And():
                return circuit.all_of([self._cause(part, delay, holder) for part in cause.inputs])
            case Not():
                return self._cause(cause.of, delay, holder) ^ 1
            case Xor():
                return circuit.xor(*(self._cause(part, delay, holder) for part in cause.inputs))
            case Vote():
                votes = [self._cause(part, delay, holder) for part in cause.vote.of]
                return circuit.at_least(cause.vote.at_least, votes)
            case Sustained():
                before = delay + to_ticks(cause.sustained.for_)
                reads = [self._cause(cause.sustained.of, each, holder) for each in (delay, before)]
                return circuit.all_of((self._read(STARTED, before), *reads))
            case Delay():
                delay += to_ticks(cause.delay.by)
                return circuit.all_of(
                    (self._read(STARTED, delay), self._cause(cause.delay.of, delay, holder))
                )
            case Memory():
                gate = self._index.memory(cause, holder)
                return self._read(gate, delay, None if gate.recall.gives == 1 else self._reach.memories[gate])
            case Loses():
                condition = loss_condition(self._index.tree.model, cause.loses)
                atoms = [self._cause(atom, delay, "") for atom in condition.atoms]
                edges = [FALSE, TRUE]
                for atom, high, low in condition.nodes:
                    edges.append(circuit.choice(atoms[atom], edges[high], edges[low]))
                return edges[condition.root]

    def reads_both_ways(self) -> bool:
        """Whether one draw is read both plainly and negated, as in "failed within the last hour".

        Only then can the curve leave 0 or 1 at a time when no source changes its law.
        """
        draws = [each for each in self.inputs if len(each.delays) > 1]
        if not draws:
            return False
        nodes = self.circuit.nodes
        signs = [0] * len(nodes)  # 1: read plainly, 2: negated, 3: both
        signs[self.root >> 1] = 1 + (self.root & 1)
        for index in range(len(nodes) - 1, 0, -1):
            op, _, edges = nodes[index]
            for place, edge in enumerate(edges if signs[index] else ()):
                both = op == Op.XOR or (op == Op.CHOICE and place == 0)
                signs[edge >> 1] |= 3 if both else (0, 2, 1, 3)[signs[index]] if edge & 1 else signs[index]
        found = [{signs[self._reads[each.source, delay] >> 1] for delay in each.delays} for each in draws]
        return any(3 in seen or {1, 2} <= seen for seen in found)
