"""A part of a circuit, renumbered so that parts of the same shape are equal."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from riskmon.engine.compiler.circuit import Node, Op

Place = tuple[int, int]
"""A group of variables that stay adjacent, and a position in it."""


class Formula(NamedTuple):
    """Node 0 is the constant true, nodes 1 to `leaves` are independent, and the gates follow."""

    leaves: int
    gates: tuple[Node, ...]
    root: int
    groups: tuple[tuple[int, ...], ...] = ()
    """Leaves that stay adjacent, in this order."""

    def numbered(self) -> Iterator[tuple[int, Node]]:
        return enumerate(self.gates, self.leaves + 1)

    def nodes(self) -> list[Node]:
        return [(Op.CONSTANT, 0, ()), *((Op.VARIABLE, leaf, ()) for leaf in range(self.leaves)), *self.gates]

    def places(self) -> dict[int, Place]:
        return places_of(self.groups)


def places_of(groups: Sequence[Sequence[int]]) -> dict[int, Place]:
    return {member: (number, at) for number, group in enumerate(groups) for at, member in enumerate(group)}


def below(nodes: Sequence[Node], root: int, stops: Container[int] = ()) -> tuple[list[int], list[int]]:
    """The leaves and the gates under edge `root`, in order of creation. Inner `stops` count as leaves."""
    top = root >> 1
    leaves, gates, seen, stack = [], [], {0, top}, [top] if top else []
    while stack:
        node = stack.pop()
        inputs = nodes[node][2]
        if not inputs or (node in stops and node != top):
            leaves.append(node)
            continue
        gates.append(node)
        for edge in inputs:
            if edge >> 1 not in seen:
                seen.add(edge >> 1)
                stack.append(edge >> 1)
    return sorted(leaves), sorted(gates)


def cut_out(
    nodes: Sequence[Node], root: int, leaves: Sequence[int], gates: Sequence[int], places: Mapping[int, Place]
) -> Formula:
    """The formula made of these leaves and gates, numbered in the order given."""
    edges = {node: 2 * number for number, node in enumerate((0, *leaves, *gates))}
    renumbered = [
        (op, number, tuple([edges[edge >> 1] | edge & 1 for edge in inputs]))
        for op, number, inputs in map(nodes.__getitem__, gates)
    ]
    groups: dict[int, list[int]] = {}
    for (group, _), leaf in sorted((places[leaf], leaf) for leaf in leaves if leaf in places):
        groups.setdefault(group, []).append(edges[leaf] >> 1)
    adjacent = tuple(sorted(tuple(group) for group in groups.values() if len(group) > 1))
    return Formula(len(leaves), tuple(renumbered), edges[root >> 1] | root & 1, adjacent)
