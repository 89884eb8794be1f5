"""Diagrams of the evidence, and of a mode given the evidence.

A conditioned mode has two roots, "the mode and the evidence" and "not the mode, and the evidence", so that a
small probability keeps its digits on either side. Three last nodes divide both by the evidence's own chance.
The result is an ordinary diagram, which the kernels read like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.assembly import Assembly
from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget, Diagram, Floats
from riskmon.engine.lowering import Input, Lowering
from riskmon.engine.model_index import ModelIndex, Reach, Variant
from riskmon.engine.observations.clauses import Clause, rebuilt
from riskmon.engine.sources.rows import as_pieces, constant
from riskmon.engine.targets import Branch, ModeSource, Source
from riskmon.model.errors import LimitError

SHARE_OF_BUDGET = 0.25
"""Of a compilation's nodes and time. Past it there is a fallback, and people are waiting for that."""
FIXED_FROM = 33
"""A mode that reads this many constants of one component reads them with no branches."""


class Member(NamedTuple):
    """One source of a component."""

    source: ModeSource | None
    """None for a chance on demand that is drawn for one observation alone."""
    patterns: tuple[int, ...]
    is_fixed: bool = False
    """A mode may read it as what it was when observed, with no branches. That keeps a large diagram from
    doubling, but leaves the source without an importance."""


Placed = tuple[Clause, tuple[tuple[int, int], ...]]
"""A clause, with the member and the bit of its patterns that each leaf reads."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A component without its times and chances: all that compiling needs. Equal shapes are one object."""

    members: tuple[Member, ...]
    clauses: tuple[Placed, ...]
    budget: Budget

    @cached_property
    def diagram(self) -> Diagram | None:
        """Of the evidence, over the selectors; None past the budget."""
        circuit = Circuit()
        selectors = [[circuit.variable() for _ in member.patterns[1:]] for member in self.members]
        circuit.groups += [[circuit.nodes[edge >> 1][1] for edge in each] for each in selectors if each[1:]]
        return _exact(circuit, self.evidence(circuit, selectors), self.budget)

    def evidence(self, circuit: Circuit, selectors: Sequence[Sequence[int]]) -> int:
        roots = []
        for clause, leaves in self.clauses:
            edges = [TRUE]
            for member, bit in leaves:
                states = [TRUE if pattern >> bit & 1 else FALSE for pattern in self.members[member].patterns]
                edges.append(_selected(circuit, selectors[member], states))
            for gate in clause.formula.gates:
                edges.append(rebuilt(circuit, gate, edges))
            roots.append(edges[clause.formula.root >> 1] ^ (clause.formula.root & 1))
        return circuit.all_of(roots)


shape_of = lru_cache(maxsize=2048)(Shape)


def _selected(circuit: Circuit, selectors: Sequence[int], edges: Sequence[int]) -> int:
    """The one of these edges that belongs to the outcome."""
    edge = edges[-1]
    for selector, then in zip(reversed(selectors), reversed(edges[:-1]), strict=True):
        edge = circuit.choice(selector, then, edge)
    return edge


def _exact(circuit: Circuit, root: int, budget: Budget) -> Diagram | None:
    try:
        return compile_circuit(circuit, root, lambda: np.empty(0), budget, bounds=False)
    except LimitError:
        return None


def smaller(budget: Budget) -> Budget:
    return Budget(max(1, int(budget.nodes * SHARE_OF_BUDGET)), budget.seconds * SHARE_OF_BUDGET)


class GivenLowering(Lowering):
    """The circuit of a target together with the components that share a source with it.

    Its last inputs are each shape's selectors, in order, and then the three rows of `scale_rows`.
    """

    def __init__(
        self,
        index: ModelIndex,
        reach: Reach,
        variant: Variant,
        probed: frozenset[str],
        timeless: bool,
        shapes: Sequence[Shape],
    ) -> None:
        super().__init__(index, reach, variant, probed, timeless)
        self._shapes = shapes
        self._places = {
            member.source: (number, place)
            for number, shape in enumerate(shapes)
            for place, member in enumerate(shape.members)
        }
        self._selectors: dict[tuple[int, int], list[int]] = {}
        self._reads_fixed = [
            sum(bool(m.is_fixed and m.source and m.source.name in reach.modes) for m in shape.members)
            >= FIXED_FROM
            for shape in shapes
        ]

    def _selectors_of(self, number: int, place: int) -> list[int]:
        if (number, place) not in self._selectors:
            count = len(self._shapes[number].members[place].patterns) - 1
            self.circuit.groups.append(
                list(range(self.circuit.variable_count, self.circuit.variable_count + count))
            )
            self._selectors[number, place] = [self.circuit.variable() for _ in range(count)]
        return self._selectors[number, place]

    def _spell(self, source: Source, delays: tuple[float, ...], encoding: int) -> list[int]:
        if not isinstance(source, ModeSource) or source not in self._places:
            return super()._spell(source, delays, encoding)
        number, place = self._places[source]
        circuit, member, first = (
            self.circuit,
            self._shapes[number].members[place],
            self.circuit.variable_count,
        )
        selectors = self._selectors_of(number, place)
        if member.is_fixed and self._reads_fixed[number]:
            return selectors * len(delays)
        branches = []
        for outcome in range(len(member.patterns)):
            branches.append(super()._spell(Branch(source.kind, source.name, outcome), delays, encoding))
        # Each selector stands just before its own branch, so that a diagram never has to remember the outcome
        # for longer than it takes to read it.
        order: list[int] = []
        for outcome, each in enumerate(self.inputs[-len(branches) :]):
            order += [first + outcome] if outcome < len(selectors) else []
            order += [v for block in self._blocks.pop(each, [[each.variable]]) for v in block]
        circuit.groups[-1] = order
        return [_selected(circuit, selectors, reads) for reads in zip(*branches, strict=True)]

    def compile(self, root: int, budget: Budget) -> Diagram | None:
        """Of the mode at edge `root`, given the evidence; None past the budget."""
        circuit, parts = self.circuit, []
        for number, shape in enumerate(self._shapes):
            selectors = [self._selectors_of(number, place) for place in range(len(shape.members))]
            parts.append(shape.evidence(circuit, selectors))
            self._add_rows([edge for each in selectors for edge in each])
        half, nothing, scale = self._add_rows([circuit.variable() for _ in range(3)])
        whole, sides = Assembly(circuit.variable_count), []
        for side in (root, root ^ 1):
            if (diagram := _exact(circuit, circuit.all_of((*parts, side)), budget)) is None:
                return None
            sides.append(whole.add(diagram, range(2, 2 + 2 * circuit.variable_count, 2))[0])
        last = np.array([[2, 6, 8], [4, 7, 8], [10, 12, 14]], np.int32)
        root = whole.add(Diagram(5, last, 16, 16), [*sides, half, nothing, scale])[0]
        return whole.diagram(root, root)

    def _add_rows(self, edges: list[int]) -> list[int]:
        """Make these variables inputs that are constant in time, and return their edges in a diagram."""
        variables = [self.circuit.nodes[edge >> 1][1] for edge in edges]
        for variable in variables:
            self.inputs.append(Input(Branch("evidence", "", variable), (0.0,), variable))
        return [2 + 2 * variable for variable in variables]


def scale_rows(chance: float) -> Floats:
    """The inputs of the last three nodes, for evidence of this chance. They are weights, not probabilities.

    The first node passes the first root on as a chance of present alone, the second passes the other on as a
    chance of absent alone, and the third adds them. Halving on the way keeps `gradient` on its plain path.
    """
    return as_pieces([constant(0, 0.5, 0), constant(0, 0, 0), constant(0, 2 / chance, 2 / chance)])
