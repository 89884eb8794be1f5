"""An observation as the smallest statements about sources that together say the same.

"No flow is absent" says that the power was on, and that two of three pumps worked. Split like that, the part
about the power is the same clause for every unit of a plant, and only the latest of them need count.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from riskmon.engine.byte_cache import ByteCache
from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit, Node, Op
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.compiler.formula import Formula, below, cut_out
from riskmon.engine.lowering import Input, Lowering
from riskmon.engine.model_index import ModelIndex, Reach, Variant, reach_of
from riskmon.engine.program import Table, Wiring
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import FAILURES, ModeSource, Source, own
from riskmon.model.gates import Cause
from riskmon.model.observations import cause_of, modes_in

_PASSES = 4
_MOST_BITS = 1 << 14
"""In a formula of more nodes than this, only a conjunction at the top is split."""
_MOST_REMEMBERED = 64
TEMPLATE_BYTES = 64 << 20
"""For each model. Any formula can be observed, and one over a large tree takes megabytes."""
_BYTES_OF_A_NODE = 300


@dataclass(frozen=True, eq=False)
class Clause:
    """A formula over sources, which is true. Equal clauses are one object."""

    formula: Formula
    reads: tuple[tuple[ModeSource, float], ...]
    """For each leaf, its source and how long before the clause's own time it is read."""

    @cached_property
    def pin(self) -> bool | None:
        """The state of its one read, if it says no more than that."""
        return None if self.formula.gates else not self.formula.root & 1

    @cached_property
    def is_good_news(self) -> bool:
        """Whether it stays true when a source that was present is absent instead."""
        wanted = {self.formula.root}
        for number, (op, _, edges) in reversed(list(self.formula.numbered())):
            if op in (Op.XOR, Op.CHOICE):
                return False
            wanted.update([edge ^ sign for sign in (0, 1) if 2 * number + sign in wanted for edge in edges])
        return not any(2 * leaf in wanted for leaf in range(1, self.formula.leaves + 1))


def rebuilt(circuit: Circuit, node: Node, edges: Sequence[int] | dict[int, int]) -> int:
    """A gate made anew in a circuit. `edges` has the new edge of each of its input nodes."""
    op, number, inputs = node
    given = [edges[edge >> 1] ^ (edge & 1) for edge in inputs]
    if op == Op.AND:
        return circuit.all_of(given)
    if op == Op.AT_LEAST:
        return circuit.at_least(number, given)
    return circuit.xor(*given) if op == Op.XOR else circuit.choice(*given)


class _Subject(NamedTuple):
    name: str
    cause: Cause


class _Reads(Lowering):
    """A circuit with one plain variable for each read."""

    def _spell(self, source: Source, delays: tuple[float, ...], encoding: int) -> list[int]:
        edges = []
        for delay in delays:
            self.inputs.append(Input(source, (delay,), self.circuit.variable_count))
            edges.append(self.circuit.variable())
        return edges

    def own_source(self, mode: str) -> int:
        return self._own(mode, 0.0)


class Templates:
    """What each subject of an observation reads. It hangs on the model alone, so plants share it."""

    def __init__(self, index: ModelIndex, parameters: Parameters) -> None:
        self.index, self.parameters = index, parameters
        self._reaches: ByteCache[Reach] = ByteCache(TEMPLATE_BYTES // 4)
        self._templates: ByteCache[Template] = ByteCache(TEMPLATE_BYTES)
        self.cone = lru_cache(maxsize=4096)(self._cone)
        self.clause = lru_cache(maxsize=1 << 16)(Clause)

    def reach(self, subject: str, is_own: bool = False) -> Reach:
        if is_own:
            return Reach([], {subject: [0.0]})
        return self._reaches.made(
            subject,
            lambda: reach_of(self.index, _Subject("", cause_of(subject))),
            lambda reach: _BYTES_OF_A_NODE * (1 + len(reach.order)),
        )

    def _cone(self, subject: str) -> frozenset[str]:
        """The subject's modes and all below them."""
        return frozenset(self.index.tree.cone(modes_in(subject)))

    def template(self, subject: str, is_own: bool, variant: Variant) -> "Template":
        """With `is_own`, of the mode's own source alone."""
        key = subject, is_own, variant
        return self._templates.made(key, lambda: self._template(*key), lambda template: template.size)

    def _template(self, subject: str, is_own: bool, variant: Variant) -> "Template":
        lowering = _Reads(self.index, self.reach(subject, is_own), variant, frozenset())
        root = lowering.own_source(subject) if is_own else lowering.lower(_Subject("", cause_of(subject)))
        return Template(self, lowering, root)


class Template:
    """One subject as a formula over reads of sources."""

    def __init__(self, templates: Templates, lowering: Lowering, root: int) -> None:
        self._templates, self._nodes, self._root = templates, lowering.circuit.nodes, root
        self.reads = [
            (ModeSource(e.source.kind, e.source.name), e.delays[0])
            for e in lowering.inputs
            if isinstance(e.source, ModeSource)
        ]
        self.has_memory = len(self.reads) < len(lowering.inputs)
        self.wiring = Wiring.of(lowering)
        self.priors = Table.of([templates.parameters.as_new(source) for source in self.wiring.sources])
        self._split = lru_cache(maxsize=_MOST_REMEMBERED)(self._clauses)

    @property
    def size(self) -> int:
        """About how many bytes it takes, with a few of the splits that it remembers."""
        return _BYTES_OF_A_NODE * (16 + len(self._nodes) + 3 * len(self.reads))

    def chances(self, histories: Histories, time: float) -> Floats:
        """A row for each read: its chances of present and absent, before any observation."""
        return self.wiring.variables(self._table(histories), time)[2:].reshape(-1, 2)

    def _table(self, histories: Histories) -> Table:
        changed = self.wiring.sources.keys() & histories.changed
        return self.wiring.patched(self.priors, changed, histories.pieces)[0]

    @cached_property
    def _undelayed(self) -> Wiring:
        return replace(self.wiring, delays=np.zeros(len(self.reads)))

    def priors_at(self, histories: Histories, time: float) -> Iterable[tuple[str, float]]:
        """Each mode whose own source it reads, with that source's probability before any observation."""
        chances = self._undelayed.variables(self._table(histories), time)[2::2].tolist()
        return {
            source.name: p if source.kind == "own" else chance_of(histories.pieces(own(source.name)), time)[0]
            for (source, _), p in zip(self.reads, chances, strict=True)
            if source.kind in FAILURES
        }.items()

    def clauses(self, is_present: bool, chances: Floats) -> list[tuple[Clause, float]] | None:
        """Each with how long before the observation its time lies; None if the reads that are certain rule
        the observation out."""
        return self._split(is_present, (chances == 0).tobytes())

    def holds(self, present: Sequence[bool]) -> bool:
        """Whether the subject is present when just these reads are."""
        _, (root,) = _rewritten(
            self._nodes, [self._root], [TRUE if each else FALSE for each in present], set()
        )
        return root == TRUE

    def _clauses(self, is_present: bool, is_zero: bytes) -> list[tuple[Clause, float]] | None:
        pairs = zip(is_zero[::2], is_zero[1::2], strict=True)
        fixed = [FALSE if never else TRUE if always else None for never, always in pairs]
        nodes, roots = _rewritten(self._nodes, [self._root ^ (not is_present)], fixed, set())
        for _ in range(_PASSES):
            if FALSE in roots or (ruled_out := _ruled_out(nodes, roots)) == {root ^ 1 for root in roots}:
                break
            nodes, roots = _rewritten(nodes, roots, [None] * len(fixed), ruled_out)
            roots = [root for root in roots if root != TRUE]
        return None if FALSE in roots else [self._clause(nodes, root) for root in roots if root != TRUE]

    def _clause(self, nodes: Sequence[Node], root: int) -> tuple[Clause, float]:
        leaves, gates = _depth_first(nodes, root)
        reads = [self.reads[nodes[leaf][1]] for leaf in leaves]
        lag = min(delay for _, delay in reads)
        formula = cut_out(nodes, root, leaves, gates, {})
        return self._templates.clause(formula, tuple((source, delay - lag) for source, delay in reads)), lag


def _rewritten(
    nodes: Sequence[Node], roots: list[int], fixed: Sequence[int | None], ruled_out: set[int]
) -> tuple[list[Node], list[int]]:
    """A new circuit, and the edges that must be true in it. Variables keep their numbers, but the `fixed`
    ones become constants. Each edge that is `ruled_out` becomes a statement of its own, and false
    everywhere else."""
    circuit = Circuit()
    made = [circuit.variable() for _ in fixed]
    variables = [edge if value is None else value for edge, value in zip(made, fixed, strict=True)]
    edges, found = {0: TRUE}, []
    for number in sorted({node for root in roots for part in below(nodes, root) for node in part}):
        op, variable, _ = nodes[number]
        edges[number] = variables[variable] if op == Op.VARIABLE else rebuilt(circuit, nodes[number], edges)
        for sign in (0, 1):
            if 2 * number + sign in ruled_out:
                found.append(edges[number] ^ sign ^ 1)
                edges[number] = FALSE ^ sign
    found += [edges[root >> 1] ^ (root & 1) for root in roots]
    return circuit.nodes, list(dict.fromkeys(found))


def _ruled_out(nodes: Sequence[Node], roots: list[int]) -> set[int]:
    """The edges of which any one, being true, would make some root false."""
    if len(nodes) > _MOST_BITS:
        parts = (
            nodes[root >> 1][2] if not root & 1 and nodes[root >> 1][0] == Op.AND else [root]
            for root in roots
        )
        return {edge ^ 1 for part in parts for edge in part}
    enough = [0, 0]
    """For each edge, as bits, the edges of which each alone makes it true."""
    for number, (op, quorum, inputs) in enumerate(nodes[1:], 1):
        quorum = len(inputs) if op == Op.AND else quorum
        for sign, needed in ((0, quorum), (1, len(inputs) - quorum + 1)):
            counted = [enough[edge ^ sign] for edge in inputs] if op in (Op.AND, Op.AT_LEAST) else []
            enough.append(_in_at_least(counted, needed) | 1 << (2 * number + sign))
    bits = 0
    for root in roots:
        bits |= enough[root ^ 1]
    return {edge for edge, bit in enumerate(reversed(f"{bits:b}")) if bit == "1"}


def _in_at_least(sets: list[int], count: int) -> int:
    """The members of at least `count` of these sets of bits."""
    if count == len(sets) > 0:
        common = sets[0]
        for each in sets:
            common &= each
        return common
    found = [-1, *[0] * count]
    for each in sets:
        for level in range(count, 0, -1):
            found[level] |= found[level - 1] & each
    return found[count] if sets else 0


def _depth_first(nodes: Sequence[Node], root: int) -> tuple[list[int], list[int]]:
    """The leaves and gates under an edge, in an order that hangs on nothing outside it."""
    leaves: list[int] = []
    gates: list[int] = []
    seen, stack = {0, root >> 1}, [(root >> 1, iter(nodes[root >> 1][2]))]
    while stack:
        node = next((edge >> 1 for edge in stack[-1][1] if edge >> 1 not in seen), None)
        if node is None:
            done = stack.pop()[0]
            (gates if nodes[done][2] else leaves).append(done)
        else:
            seen.add(node)
            stack.append((node, iter(nodes[node][2])))
    return leaves, gates
