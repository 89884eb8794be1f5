"""From modes and gates to one Boolean circuit over independent variables.

Delays are pushed down to the sources: the circuit reads each source "so long ago". A memory gate
is a source here; what it reads is a target of its own. Nothing here knows of events.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit, Op
from riskmon.engine.curve_kernels import LINKED, RANKED, RUNS
from riskmon.engine.encodings import spell
from riskmon.engine.model_index import ModelIndex, Reach, Variant, lags_of
from riskmon.engine.targets import FAILURES, STARTED, HeldCause, ModeSource, Source, own
from riskmon.model.gates import And, Cause, Delay, Loses, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.structure.conditions import loss_condition

_MANY_READS = 5


@dataclass(frozen=True, slots=True)
class Input:
    """A source, the delays at which it is read (the longest first), and the first of its variables."""

    source: Source
    delays: tuple[float, ...]
    variable: int
    encoding: int = LINKED


class Lowering:
    """The circuit of one target.

    Each `probed` mode gets two more variables, always false, that would force it on and off at every
    delay. The derivatives by these two give the importance of a mode that is not a plain variable.
    With `timeless`, every delay is taken as 0, as it must have been for `reach`.
    """

    def __init__(
        self,
        index: ModelIndex,
        reach: Reach,
        variant: Variant,
        probed: frozenset[str],
        timeless: bool = False,
    ) -> None:
        self._index, self._reach, self._variant = index, reach, variant
        self._probed, self._timeless = probed, timeless
        self.circuit = Circuit()
        self.inputs: list[Input] = []
        self.probes: dict[str, int] = {}
        """For each probed mode, its "on" variable; the "off" one follows."""
        self._probe_edges: dict[str, tuple[int, int]] = {}
        self._reads: dict[tuple[Source, float], int] = {}
        self._modes: dict[tuple[str, float], int] = {}
        self._blocks: dict[Input, list[list[int]]] = {}
        """For each input of several reads, the variables of each."""

    def lower(self, target: str | HeldCause) -> int:
        """Returns the target's edge."""
        for key in self._structure_first(self._reach):
            self._own(*key)
        for key in self._reach.order:
            self._modes[key] = self._mode(*key)
        root = (
            self._modes[target, 0.0]
            if isinstance(target, str)
            else self._cause(target.cause, 0.0, target.name)
        )
        self._group()
        return root

    def _group(self) -> None:
        """Keep the variables of one source together, which makes a diagram remember every read of it.
        Where few sources are read many times, keep those of one moment together, so that it remembers one
        of each."""
        long = [each for each in self._blocks if len(each.delays) >= _MANY_READS]
        delays = {delay for each in long for delay in each.delays}
        if not 0 < len(long) < len(delays):
            long = []
        self.circuit.groups += [
            [variable for block in blocks for variable in block]
            for each, blocks in self._blocks.items()
            if each not in long
        ]
        if long:
            timed = [pair for each in long for pair in zip(each.delays, self._blocks[each], strict=True)]
            settings = (each for each in self.inputs if each.source.kind not in FAILURES)
            timed += [(each.delays[0], [each.variable]) for each in settings if each.delays[0] in delays]
            timed.sort(key=lambda pair: -pair[0])
            self.circuit.groups.append([variable for _, block in timed for variable in block])

    def _structure_first(self, reach: Reach) -> list[tuple[str, float]]:
        """A structure's condition is a diagram already, so its variables are made in its order."""
        tree = self._index.tree
        if not tree.model.structures:
            return []
        gates = (part for mode in reach.modes for part in tree.parts(tree.modes[mode].cause))
        losses = [loss_condition(tree.model, gate.loses) for gate in gates if isinstance(gate, Loses)]
        atoms = [atom for loss in losses for atom in loss.atoms if isinstance(atom, str)]
        return [(a, reach.modes[a][0]) for a in atoms if a in reach.modes and not self._index.is_latent(a)]

    def _read(
        self, source: Source, delay: float, delays: Sequence[float] = (), encoding: int = LINKED
    ) -> int:
        """`delays` are all those at which the source is read. One that is always 0 or 1 needs none."""
        if (source, delay) not in self._reads:
            ordered = tuple(sorted(delays, reverse=True)) or (delay,)
            edges = self._spell(source, ordered, encoding if len(ordered) > 2 else LINKED)
            self._reads.update(((source, each), edge) for each, edge in zip(ordered, edges, strict=True))
        return self._reads[source, delay]

    def _spell(self, source: Source, delays: tuple[float, ...], encoding: int) -> list[int]:
        """New variables for a source, and the edge of each read."""
        self.inputs.append(Input(source, delays, self.circuit.variable_count, encoding))
        if len(delays) == 1:
            return [self.circuit.variable()]
        edges, self._blocks[self.inputs[-1]] = spell(self.circuit, len(delays), encoding)
        return edges

    def _own(self, name: str, delay: float) -> int:
        if name in self._index.tree.circumstances:
            return self._read(ModeSource("circumstance", name), delay)
        delays, variant = self._reach.modes[name], self._variant
        if not variant:
            return self._read(own(name), delay, delays)
        as_chain = RUNS if ("runs", name) in variant else LINKED
        as_draw = RANKED if ("ranked", name) in variant else LINKED
        if ("split", name) not in variant:
            return self._read(own(name), delay, delays, max(as_chain, as_draw))
        process = self._read(ModeSource("process", name), delay, delays, as_chain)
        return self.circuit.any_of((process, self._read(ModeSource("doubt", name), delay, delays, as_draw)))

    def _mode(self, name: str, delay: float) -> int:
        index, circuit = self._index, self.circuit
        if name in index.tree.circumstances:  # its source takes in what actions set
            return self._own(name, delay)
        cause = index.tree.modes[name].cause
        edges = [] if cause is None else [self._cause(cause, delay, name)]
        if not index.is_latent(name) or ("live", name) in self._variant:
            edges.append(self._own(name, delay))
        if name in index.setters and index.forces(name, True):
            edges.append(self._read(ModeSource("forced_on", name), delay))
        edge = edges[0] if len(edges) == 1 else circuit.any_of(edges)
        if name in index.setters and index.forces(name, False):
            edge = circuit.all_of((edge, self._read(ModeSource("forced_off", name), delay) ^ 1))
        if ("held", name) in self._variant:
            edge = circuit.any_of((edge, self._read(ModeSource("held", name), delay)))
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
            case Delay() | Sustained():
                (part,) = self._index.tree.inputs(cause)
                if self._timeless:
                    return self._cause(part, delay, holder)
                delays = [delay + lag for lag in lags_of(cause)]
                started = self._read(STARTED, max(delays))
                return circuit.all_of((started, *(self._cause(part, each, holder) for each in delays)))
            case Memory():
                gate = self._index.memory(cause, holder)
                return self._read(gate, delay, () if gate.gives == 1 else self._reach.derived[gate], RANKED)
            case Loses():
                condition = loss_condition(self._index.tree.model, cause.loses)
                atoms = [self._cause(atom, delay, "") for atom in condition.atoms]
                edges = [FALSE, TRUE]
                for atom, high, low in condition.nodes:
                    edges.append(circuit.choice(atoms[atom], edges[high], edges[low]))
                return edges[condition.root]

    def reads_both_ways(self, root: int) -> bool:
        """Whether one source is read both plainly and negated, as in "failed within the last hour"."""
        repeated = {each.source: each.delays for each in self.inputs if len(each.delays) > 1}
        if not repeated:
            return False
        reads = [[self._reads[source, delay] for delay in delays] for source, delays in repeated.items()]
        nodes, leaves = self.circuit.nodes, {edge >> 1 for edges in reads for edge in edges}
        signs = [0] * len(nodes)  # 1: read plainly, 2: negated, 3: both
        signs[root >> 1] = 1 + (root & 1)

        def sign_through(edge: int, sign: int) -> int:
            return (0, 2, 1, 3)[sign] if edge & 1 else sign

        for index in range(len(nodes) - 1, 0, -1):
            op, _, edges = nodes[index]
            for place, edge in enumerate(edges if signs[index] and index not in leaves else ()):
                both = op == Op.XOR or (op == Op.CHOICE and place == 0)
                signs[edge >> 1] |= 3 if both else sign_through(edge, signs[index])
        found = [{sign_through(edge, signs[edge >> 1]) for edge in edges} for edges in reads]
        return any(3 in seen or {1, 2} <= seen for seen in found)
