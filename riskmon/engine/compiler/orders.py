"""Orders of a formula's leaves. The order changes a diagram's size a thousandfold, and none always wins."""

from collections.abc import Callable, Iterator

import numpy as np

from riskmon.engine.compiler.circuit import Op
from riskmon.engine.compiler.formula import Formula

_MOST_BITS = 500_000_000
"""The most that the sets of leaves under all gates may take."""
_WIDE = 64
"""A gate with more inputs left is not ranked again after each one."""


def is_diagram_already(formula: Formula) -> bool:
    """A structure's condition comes as a network of choices, on variables made in the order to use."""
    return 3 * sum(op == Op.CHOICE for op, _, _ in formula.gates) > len(formula.gates)


def plain_order(formula: Formula) -> list[int]:
    """The cheapest guess."""
    if is_diagram_already(formula):
        return _grouped(formula, list(range(1, formula.leaves + 1)))
    return _grouped(formula, _depth_first(formula, lambda node: node > formula.leaves))


def orders_of(formula: Formula) -> Iterator[list[int]]:
    """Distinct orders, the likeliest to win first. Each is worked out only when asked for."""
    seen = []
    for order in _candidates(formula):
        if (order := _grouped(formula, order)) not in seen:
            seen.append(order)
            yield order


def _candidates(formula: Formula) -> Iterator[list[int]]:
    as_made = list(range(1, formula.leaves + 1))
    if is_diagram_already(formula):
        yield as_made
    sizes, uses = [1.0] * (formula.leaves + 1), [0] * (formula.leaves + 1 + len(formula.gates))
    for _, _, inputs in formula.gates:
        sizes.append(sum([sizes[edge >> 1] for edge in inputs]))
        for edge in inputs:
            uses[edge >> 1] += 1
    if formula.leaves * len(uses) < _MOST_BITS:
        yield _most_placed_first(formula, uses)
    pulled = _pulled_together(formula, _depth_first(formula, lambda node: (-sizes[node], -uses[node])))
    yield _depth_first(formula, lambda node: (sizes[node], -uses[node]))
    yield pulled
    yield pulled[::-1]
    yield _depth_first(formula, lambda node: (-uses[node], -sizes[node]))
    if any(op == Op.CHOICE for op, _, _ in formula.gates):
        yield as_made


def _depth_first(formula: Formula, key: Callable[[int], bool | tuple[float, float]]) -> list[int]:
    order, seen, stack = [], set(), [formula.root >> 1]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node <= formula.leaves:
                order.append(node)
            else:
                inputs = [edge >> 1 for edge in formula.gates[node - formula.leaves - 1][2]]
                stack += sorted(inputs, key=key)[::-1]
    return order


def _most_placed_first(formula: Formula, uses: list[int]) -> list[int]:
    """Depth first, into the input that has the largest share of its leaves placed already."""
    under = [0, *(1 << leaf for leaf in range(formula.leaves))]
    for _, _, inputs in formula.gates:
        leaves = 0
        for edge in inputs:
            leaves |= under[edge >> 1]
        under.append(leaves)
    sizes, unplaced = [leaves.bit_count() for leaves in under], under[formula.root >> 1]

    def rank(node: int) -> tuple[float, int, int]:
        return (under[node] & unplaced).bit_count() / sizes[node], sizes[node], -uses[node]

    order, stack = [], [[formula.root >> 1]]
    while unplaced:
        if not stack[-1]:
            stack.pop()
        elif under[node := stack[-1].pop()] & unplaced:
            if node <= formula.leaves:
                order.append(node)
                unplaced ^= under[node]
            else:
                read = [edge >> 1 for edge in formula.gates[node - formula.leaves - 1][2]]
                stack.append(sorted([each for each in read if under[each] & unplaced], key=rank)[::-1])
                continue
        else:
            continue
        if 1 < len(stack[-1]) <= _WIDE:
            stack[-1] = sorted(stack[-1], key=rank, reverse=True)
    return order


def _pulled_together(formula: Formula, start: list[int]) -> list[int]:
    """FORCE, after Aloul, Markov and Sakallah: each node moves to the centre of the gates that it is in."""
    places = [0.0] * (formula.leaves + 1)
    for level, leaf in enumerate(start):
        places[leaf] = level
    pins = []
    for gate, (_, _, inputs) in formula.numbered():
        places.append(sum([places[edge >> 1] for edge in inputs]) / len(inputs))
        pins += [(gate, gate), *((gate, edge >> 1) for edge in inputs)]
    gates, nodes = np.array(pins).T
    count, spots = len(places), np.array(places)
    widths, degrees = (np.maximum(np.bincount(ends, minlength=count), 1) for ends in (gates, nodes))
    for _ in range(30):
        centres = np.bincount(gates, spots.argsort(kind="stable").argsort()[nodes], count) / widths
        spots = np.bincount(nodes, centres[gates], count) / degrees
    order: list[int] = (spots[1 : formula.leaves + 1].argsort(kind="stable") + 1).tolist()
    return order


def _grouped(formula: Formula, order: list[int]) -> list[int]:
    """Each group stands whole where its first member came."""
    if not formula.groups:
        return order
    group_of = {leaf: group for group in formula.groups for leaf in group}
    groups = dict.fromkeys(group_of.get(leaf, (leaf,)) for leaf in order)
    return [leaf for group in groups for leaf in group]
