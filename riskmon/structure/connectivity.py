"""When every source reaches a target.

Vertices are eliminated one by one, as in Gaussian elimination: the ways through a vertex become
links between its neighbours. Once only sources are left, each of them must reach a target anyway,
so a source needs no more than one way out to a vertex that is still there.
"""

import heapq
from collections.abc import Collection, Hashable, Iterator, Mapping

from riskmon.structure.graph import Link, Question, downstream, on_paths, strong_components, upstream
from riskmon.structure.logic import Function, Logic

_EXIT = ""
"""Stands for every vertex that is known or required to reach a target. No vertex has an empty name."""


def unconnected(question: Question, links: Collection[Link]) -> list[str]:
    """The sources that reach no target over these links."""
    reaching = upstream(links, question.targets)
    return [source for source in question.sources if source not in reaching]


class Connectivity:
    def __init__(self, question: Question, possible: Collection[Link], certain: Collection[Link]) -> None:
        settled = upstream(certain, question.targets)
        self._sources = dict.fromkeys(source for source in question.sources if source not in settled)
        links = on_paths([link for link in possible if link.tail not in settled], self._sources, settled)
        component = strong_components((link.tail, link.head) for link in links)
        self._heads: dict[Link, str] = {}
        for link in links:
            leaves = link.head in self._sources and component[link.head] != component[link.tail]
            self._heads[link] = _EXIT if leaves or link.head in settled else link.head
        needed = downstream((Link(link.tail, head) for link, head in self._heads.items()), self._sources)
        self.touches: dict[Link, list[Hashable]] = {
            link: [vertex for vertex in (link.tail, head) if vertex != _EXIT]
            for link, head in self._heads.items()
            if link.tail in needed
        }

    def factors(self, stands: Mapping[Link, Function], logic: Logic) -> Iterator[Function]:
        exits: dict[str, dict[str, Function]] = {source: {} for source in self._sources}
        entries: dict[str, dict[str, None]] = {vertex: {} for vertex in (*self._sources, _EXIT)}

        def join(tail: str, head: str, function: Function) -> None:
            ways = exits.setdefault(tail, {})
            if tail != head and function.satisfiable():
                ways[head] = ways.get(head, logic.false) | function
                entries.setdefault(head, {})[tail] = None

        def urgency(vertex: str) -> tuple[bool, int, str]:
            return vertex in self._sources, len(entries.setdefault(vertex, {})) * len(exits[vertex]), vertex

        for link in self.touches:
            join(link.tail, self._heads[link], stands[link])
        waiting = sorted(map(urgency, exits))
        while waiting:
            *_, vertex = queued = heapq.heappop(waiting)
            if vertex not in exits or queued != urgency(vertex):
                continue
            ways, tails = exits.pop(vertex), entries.pop(vertex)
            if vertex in self._sources:
                yield logic.any_of(ways.values())
            for head in ways:
                del entries[head][vertex]
            for tail in tails:
                entry = exits[tail].pop(vertex)
                for head, way in ways.items():
                    if head != tail:
                        logic.spend()
                        join(tail, head, entry & way)
            for neighbour in (*ways, *tails):
                if neighbour != _EXIT:
                    heapq.heappush(waiting, urgency(neighbour))
