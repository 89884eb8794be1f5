"""What a property asks of a structure's graph."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from riskmon.model.gates import Cause, Loss
from riskmon.model.structures import Structure


class Link(NamedTuple):
    """All the edges with the same ends and the same bilinear input. It stands while one of them does."""

    tail: str
    head: str
    input: str = ""

    @property
    def column(self) -> tuple[str, str]:
        """In a matching, a head counts once for each input."""
        return self.head, self.input


@dataclass(frozen=True)
class Question:
    """Controllability is put as observability of the reversed graph."""

    links: dict[Link, list[Cause | None]]
    """The `lost_if` of each of a link's edges."""
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    matched: tuple[str, ...] = ()
    """The vertices that a matching must cover."""
    disturbances: tuple[str, ...] | None = None
    """Given only for rejection, which asks for linkings from the sources in place of paths."""
    rank: int | None = None


def pose(structure: Structure, loss: Loss) -> Question:
    links: dict[Link, list[Cause | None]] = {}
    for edge in structure.edges:
        ends = (edge.head, edge.tail) if loss.property == "controllability" else (edge.tail, edge.head)
        links.setdefault(Link(*ends, edge.input or ""), []).append(edge.lost_if)
    states, inputs, outputs = structure.states, structure.inputs, structure.outputs
    match loss.property:
        case "connectivity":
            return Question(links, loss.from_ or states, loss.to or outputs)
        case "observability":
            return Question(links, states, outputs, matched=states)
        case "controllability":
            # A disturbance moves a state, but nobody steers it.
            steered = {
                link: edges for link, edges in links.items() if link.head not in structure.disturbances
            }
            return Question(steered, states, inputs, matched=states)
        case "disturbance_rejection":
            return Question(links, inputs, outputs, disturbances=structure.disturbances, rank=loss.rank)


def downstream(links: Iterable[Link], starts: Iterable[str]) -> set[str]:
    """The vertices that these reach, themselves included."""
    return _closure(((link.tail, link.head) for link in links), starts)


def upstream(links: Iterable[Link], ends: Iterable[str]) -> set[str]:
    """The vertices that reach one of these, themselves included."""
    return _closure(((link.head, link.tail) for link in links), ends)


def _closure(arcs: Iterable[tuple[str, str]], starts: Iterable[str]) -> set[str]:
    following: dict[str, list[str]] = {}
    for tail, head in arcs:
        following.setdefault(tail, []).append(head)
    found = set(starts)
    stack = list(found)
    while stack:
        for vertex in following.pop(stack.pop(), ()):
            if vertex not in found:
                found.add(vertex)
                stack.append(vertex)
    return found


def on_paths(links: Collection[Link], sources: Iterable[str], targets: Iterable[str]) -> list[Link]:
    """The links that lie between a source and a target, without loops."""
    reached, reaching = downstream(links, sources), upstream(links, targets)
    return [
        link for link in links if link.tail in reached and link.head in reaching and link.tail != link.head
    ]


def strong_components(arcs: Iterable[tuple[object, object]]) -> dict[object, int]:
    """A number for each vertex, shared by those that reach each other."""
    components = nx.strongly_connected_components(nx.DiGraph(list(arcs)))
    return {vertex: number for number, members in enumerate(components) for vertex in members}
