"""When disturbances can be rejected: adding them to the inputs gives no larger or shorter linking.

A linking is a set of disjoint paths. Seen as an assignment, each state takes either its own column
(it lies on no path) or that of the next vertex. Its score counts paths first and length second.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

import networkx as nx

from riskmon.structure.graph import Link, Question, on_paths
from riskmon.structure.logic import Function, Logic
from riskmon.structure.matching import maximum_matching
from riskmon.structure.sweep import Choice, Scores, sweep

PATH = 1 << 32
"""The score of one more path; each edge costs 1."""


class Linking(NamedTuple):
    size: int
    links: list[Link]

    @property
    def score(self) -> int:
        return self.size * PATH - len(self.links)


def best_linking(links: Collection[Link], sources: Collection[str], targets: Collection[str]) -> Linking:
    """A maximum linking with the fewest vertices."""
    links = on_paths(links, sources, targets)
    if not links:
        return Linking(0, [])
    network = nx.DiGraph()
    for link in links:
        network.add_edge(("out", link.tail), ("in", link.head), capacity=1, weight=1)
        network.add_edge(
            "start" if link.tail in sources else ("in", link.tail), ("out", link.tail), capacity=1
        )
        if link.head in targets:
            network.add_edge(("in", link.head), "end", capacity=1)
    flow = nx.max_flow_min_cost(network, "start", "end")
    used = [link for link in links if flow["out", link.tail]["in", link.head]]
    return Linking(sum(flow["start"].values()), used)


def linking_size(links: Collection[Link], sources: Collection[str], targets: Collection[str]) -> int:
    """The number of paths in a maximum linking."""
    links = on_paths(links, sources, targets)
    idle = {Link(link.tail, link.tail) for link in links if link.tail not in sources}
    rows = {link.tail for link in links}
    return len(maximum_matching(rows, [*links, *idle], start=idle)) - len(idle)


def required_rank(question: Question) -> int:
    if question.rank is not None:
        return question.rank
    return linking_size(question.links, question.sources, question.targets)


class Rejection:
    def __init__(self, question: Question, possible: Collection[Link], rank: int) -> None:
        self._question, self._rank = question, rank
        self._everything = (*question.sources, *(question.disturbances or ()))
        self.touches: dict[Link, list[Hashable]] = {
            link: [link.tail, link.head] for link in on_paths(possible, self._everything, question.targets)
        }

    def factors(self, stands: Mapping[Link, Function], logic: Logic) -> Iterator[Function]:
        steered = self._scores(self._question.sources, stands, logic)

        def at_least(wanted: int) -> Function:
            return next((when for score, when in reversed(steered.items()) if score >= wanted), logic.false)

        least = (self._rank - 1) * PATH + 1
        yield at_least(least)
        for score, when in self._scores(self._everything, stands, logic).items():
            if score >= least:
                yield when.imp(at_least(score))

    def _scores(self, sources: Collection[str], stands: Mapping[Link, Function], logic: Logic) -> Scores:
        rows: dict[str, list[Choice]] = {}
        for link in on_paths(self.touches, sources, self._question.targets):
            starts = link.tail in sources
            row = rows.setdefault(link.tail, [Choice(None if starts else link.tail, logic.true)])
            row.append(Choice(link.head, stands[link], starts * PATH - 1))
        return sweep(list(rows.values()), [row for row in rows if row not in sources], logic)
