"""When a matching covers all states, block by block of the Dulmage-Mendelsohn decomposition."""

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping

import networkx as nx

from riskmon.structure.graph import Link, Question, strong_components
from riskmon.structure.logic import Function, Logic
from riskmon.structure.sweep import Choice, sweep


def maximum_matching(
    rows: Iterable[str], links: Iterable[Link], start: Iterable[Link] = ()
) -> dict[str, Link]:
    """The link of each row that is covered. It grows from the matching `start`."""
    choices: dict[str, list[Link]] = {row: [] for row in rows}
    for link in links:
        if link.tail in choices:
            choices[link.tail].append(link)
    matched = {link.tail: link for link in start}
    owners = {link.column: row for row, link in matched.items()}
    for row in choices:
        if row not in matched:
            _augment(row, choices, matched, owners)
    return matched


def _augment(
    row: str, choices: dict[str, list[Link]], matched: dict[str, Link], owners: dict[tuple[str, str], str]
) -> None:
    evicted_by: dict[str, Link | None] = {row: None}
    waiting = deque([row])
    while waiting:
        for link in choices[waiting.popleft()]:
            owner = owners.get(link.column)
            if owner is None:
                step: Link | None = link
                while step is not None:
                    matched[step.tail], owners[step.column] = step, step.tail
                    step = evicted_by[step.tail]
                return
            if owner not in evicted_by:
                evicted_by[owner] = link
                waiting.append(owner)


def crowded(rows: Collection[str], links: Collection[Link]) -> tuple[list[str], int]:
    """The rows that some maximum matching leaves out, and how many of them each one does."""
    matched = maximum_matching(rows, links)
    owners = {link.column: row for row, link in matched.items()}
    graph = nx.DiGraph([(link.tail, owners[link.column]) for link in links if link.column in owners])
    graph.add_node(0)
    graph.add_edges_from((0, row) for row in rows if row not in matched)
    found = nx.descendants(graph, 0)
    return [row for row in rows if row in found], len(rows) - len(matched)


def blocks(rows: Collection[str], links: Collection[Link]) -> list[list[Link]] | None:
    """The links that some covering matching uses, in independent blocks. None if no matching covers."""
    matched = maximum_matching(rows, links)
    if len(matched) < len(rows):
        return None
    owners = {link.column: row for row, link in matched.items()}
    # A link can be swapped in when it closes an alternating cycle. The spare columns act as one
    # vertex, 0, that can take the column of any row.
    swaps = {link: (link.tail, owners.get(link.column, 0)) for link in links if link.tail in matched}
    component = strong_components([*swaps.values(), *((0, row) for row in rows)])
    usable = [link for link, (row, rival) in swaps.items() if component[row] == component[rival]]
    joined = nx.utils.UnionFind()
    for link in usable:
        joined.union(link.tail, link.column)
    found: dict[Hashable, list[Link]] = {}
    for link in usable:
        found.setdefault(joined[link.tail], []).append(link)
    return list(found.values())


class Matching:
    def __init__(self, question: Question, possible: Collection[Link], certain: Collection[Link]) -> None:
        found = blocks(question.matched, possible)
        self._possible = found is not None
        covered = maximum_matching(question.matched, certain)
        self._blocks = [
            block for block in found or () if not {covered.get(link.tail) for link in block} <= set(block)
        ]
        self.touches: dict[Link, list[Hashable]] = {
            link: [(link.tail,), link.column] for block in self._blocks for link in block
        }

    def factors(self, stands: Mapping[Link, Function], logic: Logic) -> Iterator[Function]:
        if not self._possible:
            yield logic.false
        for block in self._blocks:
            rows: dict[str, list[Choice]] = {}
            for link in block:
                rows.setdefault(link.tail, []).append(Choice(link.column, stands[link]))
            columns = {link.column for link in block}
            required = columns if len(columns) == len(rows) else ()
            yield sweep(list(rows.values()), required, logic).get(0, logic.false)
