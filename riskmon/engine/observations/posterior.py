"""From the facts of the observations that stand to pinned sources and components.

Where facts cannot all be true, or are too much to compile, the `absent` observations among them are set aside
first, and then the symptoms, oldest first. Each is recorded with its reason.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, product
from math import prod
from typing import Literal

import numpy as np

from riskmon.engine.compiler.diagram import Budget, Floats
from riskmon.engine.curve_kernels.pieces import BORN
from riskmon.engine.observations.clauses import Clause
from riskmon.engine.observations.component import Component, Fact, Key
from riskmon.engine.observations.conditioning import Shape, scale_rows
from riskmon.engine.observations.outcomes import Outcomes, Pins
from riskmon.engine.observations.standing import Observation
from riskmon.engine.program import Table
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.rows import chance_of, row_at
from riskmon.engine.targets import Branch, ModeSource, Source, parts_of
from riskmon.model.errors import LimitError

MOST_TIMES_OF_A_CHAIN = 6
MOST_TIMES_OF_A_DRAW = 64
MOST_TIMES_FOR_GOOD_NEWS = 8
"""A source can be read at this many different times by facts that are more than pins. A chain has twice
as many outcomes with each, and a draw one more."""

Reason = Literal["impossible", "too large", "memory"]


@dataclass
class Posterior:
    """What the observations say of the sources. It is never changed once it has been built."""

    outcomes: dict[Key, Outcomes] = field(default_factory=dict)
    components: dict[Key, Component] = field(default_factory=dict)
    """For each source that is in one."""
    set_aside: dict[Observation, Reason] = field(default_factory=dict)
    thinned: set[Observation] = field(default_factory=set)
    """The `absent` observations of which only a part is credited, as a source was read at too many times."""
    pins: dict[Key, Pins] = field(default_factory=dict)
    by_mode: dict[str, list[Component]] = field(default_factory=dict)
    split: set[str] = field(default_factory=set)
    """The modes that are observed as a process and a doubt."""

    halves: dict[ModeSource, Floats] = field(default_factory=dict)
    """Both halves of each of those, before the observations."""

    def agrees(self, other: "Posterior", key: Key) -> bool:
        """Whether the two say the same of a source."""
        is_same = self.outcomes.get(key) is other.outcomes.get(key)
        return is_same and self.components.get(key) is other.components.get(key)

    def chance_of(self, source: Source, time: float) -> tuple[float, float] | None:
        """A source's chances of present and absent; None if no observation bears on it."""
        if not isinstance(source, ModeSource):
            return None
        if source.name in self.split and source.kind in ("own", "process"):
            present = sum(self._chance_of_states(dict(way), time) for way in self._ways(source))
            absent = self._chance_of_states(dict.fromkeys(parts_of(source.name)[1:], False), time)
            return min(present, 1.0) if absent else 1.0, absent
        if (component := self.components.get((source, 0))) is not None:
            return component.chance_of((source, 0), time)
        return None if (pieces := self.pinned(source)) is None else chance_of(pieces, time)

    def chance_of_set(self, chances: Mapping[Source, float], time: float) -> float:
        """That all these sources are present. Each comes with its own chance, given the observations."""
        sources = (source for source in chances if isinstance(source, ModeSource))
        tied = [source for source in sources if source.name in self.by_mode]
        free = prod(chance for source, chance in chances.items() if source not in tied)
        # A split source is present if its process is, or else its doubt: sum over the ways.
        ways = [self._ways(source) for source in tied]
        return free * sum(self._chance_of_states(dict(chain(*way)), time) for way in product(*ways))

    def _ways(self, source: ModeSource) -> list[list[tuple[ModeSource, bool]]]:
        if source.name not in self.split:
            return [[(source, True)]]
        _, process, doubt = parts_of(source.name)
        return [[(process, True)], [(process, False), (doubt, True)]]

    def _chance_of_states(self, states: Mapping[ModeSource, bool], time: float) -> float:
        chance, together = 1.0, dict[Component, dict[Key, bool]]()
        for source, is_present in states.items():
            if (component := self.components.get((source, 0))) is not None:
                together.setdefault(component, {})[source, 0] = is_present
            else:
                pieces = self.pinned(source)
                chance *= chance_of(self.halves[source] if pieces is None else pieces, time)[not is_present]
        return chance * prod(component.chance_of_all(states, time) for component, states in together.items())

    def pinned(self, source: Source) -> Floats | None:
        """The pieces of a branch, or of a source of which the observations say nothing but pins."""
        if isinstance(source, Branch) and source.kind != "evidence":
            return self.outcomes[ModeSource(source.kind, source.name), 0].branches[source.outcome]
        found = self.outcomes.get((source, 0)) if isinstance(source, ModeSource) else None
        return found.branches[0] if found is not None and not found.times else None

    def table(self, sources: list[Floats], shapes: Sequence[Shape]) -> Table:
        """Of a program that reads these sources, and is conditioned on evidence of these shapes."""
        if not shapes:
            return Table.of(sources)
        components = [
            self.components[next(m.source for m in shape.members if m.source), 0] for shape in shapes
        ]
        chance = prod(component.chance for component in components)
        rows = np.concatenate([*(component.selector_rows for component in components), scale_rows(chance)])
        first = np.cumsum([0, *map(len, sources), *[1] * len(rows)], dtype=np.int32)
        return Table(np.concatenate([*sources, rows]), first)


class _Conflict(Exception):
    def __init__(self, keys: Iterable[Key], reason: Reason) -> None:
        self.keys, self.reason = set(keys), reason


class _Crowded(Exception):
    def __init__(self, symptoms: list[Observation]) -> None:
        self.symptoms = symptoms


def posterior_of(
    facts: Mapping[Observation, list[Fact] | Reason],
    histories: Histories,
    known: Posterior,
    touched: set[str],
    budget: Budget,
) -> Posterior:
    """An observation that has no facts comes with the reason. What is `known` is used again, but for the
    modes that have been `touched` since."""
    set_aside = {each: found for each, found in facts.items() if isinstance(found, str)}
    while True:
        counted = {
            each: found for each, found in facts.items() if isinstance(found, list) and each not in set_aside
        }
        try:
            return _Builder(histories, known, touched, budget, set_aside).build(counted)
        except _Crowded as crowded:
            set_aside.update(dict.fromkeys(crowded.symptoms, "too large"))
        except _Conflict as conflict:
            involved = [
                observation
                for observation, found in counted.items()
                if any(key in conflict.keys for fact in found for key, _ in fact.reads)
            ]
            healthy = [each for each in involved if not each.is_present]
            oldest = min(involved, key=lambda each: (each.at, each.seq))
            set_aside.update(dict.fromkeys(healthy or [oldest], conflict.reason))


class _Builder:
    def __init__(
        self,
        histories: Histories,
        known: Posterior,
        touched: set[str],
        budget: Budget,
        set_aside: dict[Observation, Reason],
    ) -> None:
        self._histories, self._known, self._touched, self._budget = histories, known, touched, budget
        self._result = Posterior(set_aside=set_aside)

    def build(self, facts: Mapping[Observation, Sequence[Fact]]) -> Posterior:
        result, by_clause = self._result, dict[Clause, list[Fact]]()
        for found in facts.values():
            for fact in found:
                by_clause.setdefault(fact.clause, []).append(fact)
        pins: dict[Key, list[tuple[float, bool]]] = {}
        open_facts: list[Fact] = []
        for clause, alike in by_clause.items():
            if clause.pin is None:
                open_facts += self._not_implied(alike) if alike[1:] and clause.is_good_news else alike
                continue
            for fact in alike:
                key, time = fact.reads[0]
                pins.setdefault(key, []).append((time, clause.pin))
        result.pins = {key: tuple(found) for key, found in pins.items()}
        times: dict[Key, set[float]] = {}
        open_facts = self._admitted(open_facts, times)
        for key in pins.keys() | times.keys():
            result.outcomes[key] = self._outcomes(key, tuple(sorted(times[key])) if key in times else ())
        for connected in _connected(open_facts):
            component = self._component(connected)
            result.components.update(dict.fromkeys(component.members, component))
            for mode in component.modes:
                result.by_mode.setdefault(mode, []).append(component)
        result.split = {source.name for source, _ in result.outcomes if source.kind != "own"}
        result.halves = {
            part: self._histories.pieces(part) for mode in result.split for part in parts_of(mode)[1:]
        }
        return result

    def _is_chain(self, source: ModeSource) -> bool:
        return source.kind != "doubt" and self._histories.parameters.prior(source.name).is_chain

    def _not_implied(self, alike: list[Fact]) -> list[Fact]:
        """Of parts that have only aged, the latest good news implies the earlier."""
        latest, since = max(alike, key=lambda fact: fact.reads[0][1]), 0.0
        for (source, drawn_for), time in latest.reads:
            if drawn_for or self._is_chain(source) or "ranked" in self._histories.part(source.name).flags:
                return alike
            pieces = self._histories.pieces(source)
            since = max(since, pieces.item(row_at(pieces, time), BORN) + latest.reads[0][1] - time)
        return [fact for fact in alike if fact is latest or fact.reads[0][1] < since]

    def _admitted(self, facts: list[Fact], times: dict[Key, set[float]]) -> list[Fact]:
        """Those that keep each source within its number of times, which are noted. Symptoms come first."""
        admitted, crowded_out = [], []
        for fact in sorted(facts, key=lambda fact: (not fact.observation.is_present, -fact.observation.at)):
            if any(key in times and self._is_full(key, times[key], time, fact) for key, time in fact.reads):
                if fact.observation.is_present:
                    crowded_out.append(fact.observation)
                else:
                    self._result.thinned.add(fact.observation)
                continue
            admitted.append(fact)
            for key, time in fact.reads:
                times.setdefault(key, set()).add(time)
        if crowded_out:
            raise _Crowded(crowded_out)
        return admitted

    def _is_full(self, key: Key, times: set[float], time: float, fact: Fact) -> bool:
        if len(times) < MOST_TIMES_OF_A_CHAIN or time in times:
            return False
        most = MOST_TIMES_OF_A_DRAW if fact.observation.is_present else MOST_TIMES_FOR_GOOD_NEWS
        return len(times) >= most or self._is_chain(key[0])

    def _outcomes(self, key: Key, times: tuple[float, ...]) -> Outcomes:
        source, pins, old = key[0], self._result.pins.get(key, ()), self._known.outcomes.get(key)
        if (
            old
            and old.times == times
            and self._known.pins.get(key, ()) == pins
            and source.name not in self._touched
        ):
            return old
        try:
            found = Outcomes(source, self._histories.pieces(source), self._is_chain(source), times, pins)
        except LimitError:
            raise _Conflict([key], "too large") from None
        if not found.patterns:
            raise _Conflict([key], "impossible")
        return found

    def _component(self, facts: list[Fact]) -> Component:
        members = {key: self._result.outcomes[key] for fact in facts for key, _ in fact.reads}
        old = self._known.components.get(next(iter(members)))
        if old is not None and old.facts == facts and old.members == members:
            return old
        try:
            component = Component(facts, members, self._histories.parameters.index.repairable, self._budget)
        except LimitError:
            raise _Conflict(members, "too large") from None
        if component.chance < 1e-290:  # under this, dividing by it would overflow
            raise _Conflict(members, "impossible")
        return component


def _connected(facts: list[Fact]) -> list[list[Fact]]:
    """The facts in groups that share no source. Those of one symptom stay together, to be explained as
    one."""
    leaders = list(range(len(facts)))

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    first_use: dict[Key | Observation, int] = {}
    for index, fact in enumerate(facts):
        links: list[Key | Observation] = [key for key, _ in fact.reads]
        for link in [*links, fact.observation] if fact.observation.is_present else links:
            if (other := first_use.setdefault(link, index)) != index:
                leaders[leader(index)] = leader(other)
    groups: dict[int, list[Fact]] = {}
    for index, fact in enumerate(facts):
        groups.setdefault(leader(index), []).append(fact)
    return list(groups.values())
