"""Splits a formula into modules: parts that share no leaf with the rest.

After Dutuit and Rauzy: one depth-first walk dates every visit to every node, and a gate is a module
when all visits to what lies under it fall within its own first visit.
"""

from typing import NamedTuple

from riskmon.engine.compiler.circuit import Node, Op
from riskmon.engine.compiler.formula import Formula, below, cut_out


class Module(NamedTuple):
    node: int
    """The name by which the module above reads this one."""
    formula: Formula
    inputs: list[int]
    """For each of its leaves: a leaf of the whole formula, or an earlier module's `node`."""


def modules_of(formula: Formula) -> list[Module]:
    """Each module after those that it reads. The last is the root's node, without the root's sign."""
    nodes = formula.nodes()
    heads = _heads(nodes, formula)
    places = formula.places()
    birth = {leaf: leaf for leaf in range(1, formula.leaves + 1)}
    modules = []
    for head in heads:
        leaves, gates = below(nodes, 2 * head, birth)
        leaves.sort(key=birth.__getitem__)
        modules.append(Module(head, cut_out(nodes, 2 * head, leaves, gates, places), leaves))
        birth[head] = birth[leaves[0]]
        if place := next((places[leaf] for leaf in leaves if leaf in places), None):
            places[head] = place
    return modules


def _dates(nodes: list[Node], top: int) -> tuple[list[int], list[int], list[int]]:
    """When each node is first entered, first left, and last met."""
    entered, left, last = [0] * len(nodes), [0] * len(nodes), [0] * len(nodes)
    date, stack = 0, [top]
    while stack:
        node = stack.pop()
        date += 1
        if node < 0:
            left[~node] = last[~node] = date
            continue
        last[node] = date
        if not entered[node]:
            entered[node] = date
            if inputs := nodes[node][2]:
                stack.append(~node)
                stack.extend([edge >> 1 for edge in inputs])
    return entered, left, last


def _heads(nodes: list[Node], formula: Formula) -> list[int]:
    """The gates that are modules, inner ones first. Adds a gate for each independent set of inputs."""
    entered, left, last = _dates(nodes, formula.root >> 1)
    earliest, latest = list(entered), list(last)
    alone = [date == last[node] for node, date in enumerate(entered)]
    """Whether a node is a leaf or a module, and has one parent."""
    heads = []

    def conjunction(edges: list[int]) -> int:
        if len(edges) == 1:
            return edges[0]
        heads.append(len(nodes))
        nodes.append((Op.AND, 0, tuple(edges)))
        return 2 * heads[-1]

    for node, (op, _, inputs) in formula.numbered():
        start = min([earliest[edge >> 1] for edge in inputs])
        end = max([latest[edge >> 1] for edge in inputs])
        earliest[node], latest[node] = min(start, entered[node]), max(end, last[node])
        is_module = entered[node] < start and end < left[node]
        alone[node] = is_module and last[node] == left[node]
        if op == Op.AND and len(inputs) > 2:
            free = [edge for edge in inputs if alone[edge >> 1]]
            spans = [
                (earliest[edge >> 1], latest[edge >> 1], edge) for edge in inputs if not alone[edge >> 1]
            ]
            rank = {edge: at for at, edge in enumerate(inputs)}
            tied: list[int] = []
            for start, end, edges in _overlapping(spans):
                if entered[node] < start and end < left[node] and len(edges) < len(inputs):
                    free.append(conjunction(sorted(edges, key=rank.__getitem__)))
                else:
                    tied += edges
            if not tied:
                nodes[node] = (Op.AND, 0, tuple(free))
            elif free:
                kept = sorted([*tied, *free[:1]], key=lambda edge: rank.get(edge, -1))
                nodes[node] = (Op.AND, 0, tuple(conjunction(free) if e == free[0] else e for e in kept))
        if is_module:
            heads.append(node)
    return heads


def _overlapping(spans: list[tuple[int, int, int]]) -> list[tuple[int, int, list[int]]]:
    """Edges gathered into sets whose spans of dates do not meet."""
    clusters: list[tuple[int, int, list[int]]] = []
    for start, end, edge in sorted(spans):
        if clusters and start <= clusters[-1][1]:
            first, last, edges = clusters[-1]
            edges.append(edge)
            clusters[-1] = (first, max(last, end), edges)
        else:
            clusters.append((start, end, [edge]))
    return clusters
