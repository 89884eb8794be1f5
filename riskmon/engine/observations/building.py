"""From the facts of the observations that stand to pinned sources and components.

Only the *region* that a change can reach, through facts that share sources, is worked out again. Where
facts cannot all be true, or are too much to compile, the `absent` observations among them are set aside
first, and then the symptoms, oldest first. That is decided for the whole plant at once, so it never hangs
on the order of events.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from riskmon.engine.compiler.diagram import Budget
from riskmon.engine.curve_kernels.pieces import BORN
from riskmon.engine.observations.clauses import Clause
from riskmon.engine.observations.component import Component, Fact, Key
from riskmon.engine.observations.outcomes import Outcomes
from riskmon.engine.observations.posterior import Posterior, Reason
from riskmon.engine.observations.standing import Observation
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.rows import row_at
from riskmon.engine.targets import ModeSource, parts_of
from riskmon.model.errors import LimitError

MOST_TIMES_OF_A_CHAIN = 6
MOST_TIMES_OF_A_DRAW = 64
MOST_TIMES_FOR_GOOD_NEWS = 8
"""A source can be read at this many different times by facts that are more than pins. A chain has twice
as many outcomes with each, and a draw one more."""

Facts = Mapping[Observation, list[Fact] | Reason]
"""An observation that has no facts comes with the reason."""


class _Conflict(Exception):
    """The facts on these sources cannot all be counted."""

    def __init__(self, keys: Iterable[Key], reason: Reason) -> None:
        self.keys, self.reason = set(keys), reason


class _Crowded(Exception):
    """These symptoms read a source at too many times."""

    def __init__(self, symptoms: list[Observation]) -> None:
        self.symptoms = symptoms


def revised(
    known: Posterior,
    old: Facts,
    new: Facts,
    changed: Collection[Observation],
    touched: set[str],
    histories: Histories,
    budget: Budget,
) -> tuple[Posterior, Collection[Key]]:
    """The posterior of the `new` facts, and the sources of which it may say otherwise than the `known` one.

    The facts differ only for the `changed` observations, and the sources only for the `touched` modes.
    """
    set_aside = {each: found for each, found in new.items() if isinstance(found, str)}
    if not known.is_pruned:
        try:
            builder = _Builder(known, touched, histories, budget)
            region = builder.replace(_listed(old, changed), _listed(new, changed))
            if not builder.result.thinned:
                return replace(builder.result, set_aside=set_aside), region
        except (_Conflict, _Crowded):
            pass
    unreadable = len(set_aside)
    while True:
        counted = _listed(new, [each for each in new if each not in set_aside])
        builder = _Builder(known, touched, histories, budget, Posterior())
        try:
            builder.replace([], counted)
        except _Crowded as crowded:
            set_aside.update(dict.fromkeys(crowded.symptoms, "too large"))
        except _Conflict as conflict:
            involved = {f.observation for f in counted if any(key in conflict.keys for key, _ in f.reads)}
            healthy = [each for each in involved if not each.is_present]
            oldest = min(involved, key=lambda each: (each.at, each.seq))
            set_aside.update(dict.fromkeys(healthy or [oldest], conflict.reason))
        else:
            is_pruned = len(set_aside) > unreadable or bool(builder.result.thinned)
            result = replace(builder.result, set_aside=set_aside, is_pruned=is_pruned)
            return result, known.outcomes.keys() | result.outcomes.keys()


def _listed(facts: Facts, observations: Iterable[Observation]) -> list[Fact]:
    found = (facts.get(each, "") for each in observations)
    return [fact for some in found if not isinstance(some, str) for fact in some]


class _Builder:
    def __init__(
        self,
        known: Posterior,
        touched: set[str],
        histories: Histories,
        budget: Budget,
        start: Posterior | None = None,
    ) -> None:
        """It begins with a copy of `start`, or of what is `known`, and uses again what it can of the
        latter."""
        self._known, self._touched, self._histories, self._budget = known, touched, histories, budget
        self.result = start or known.copy()

    def replace(self, gone: Sequence[Fact], come: Sequence[Fact]) -> set[Key]:
        """Returns the region."""
        result, kept = self.result, set(gone) & set(come)
        seeds = {(part, 0) for mode in self._touched for part in parts_of(mode)} & result.outcomes.keys()
        for facts, are_new in ((gone, False), (come, True)):
            for fact in facts:
                if fact not in kept:
                    self._index(fact, are_new)
                    seeds.update(key for key, _ in fact.reads)
        if not result.outcomes:  # the first observations
            self._build(list(result.facts))
            return set(result.outcomes)
        # A symptom's facts stay together, to be explained as one.
        symptoms = [fact for fact in come if fact.observation.is_present]
        region, clauses = self._region(seeds | {key for fact in symptoms for key, _ in fact.reads})
        self._clear(region)
        self._build(clauses)
        return region

    def _index(self, fact: Fact, is_new: bool) -> None:
        result, clause = self.result, fact.clause
        alike = result.facts.get(clause, ())
        result.facts[clause] = (*alike, fact) if is_new else tuple(each for each in alike if each != fact)
        if not result.facts[clause]:
            del result.facts[clause]
        if not alike or clause not in result.facts:
            for source, _ in clause.reads:
                result.clauses[source] = result.clauses.get(source, frozenset()) - {clause} | (
                    {clause} if is_new else set()
                )

    def _region(self, seeds: set[Key]) -> tuple[set[Key], set[Clause]]:
        """All that the seeds are tied to, now or until now; and the clauses on it."""
        result, clauses, region = self.result, set[Clause](), set(seeds)
        sources = list({source for source, _ in seeds})
        seen, met = set(sources), set[Component]()
        for source in sources:
            tied = [
                other
                for clause in result.clauses.get(source, frozenset()) - clauses
                for other, _ in clause.reads
            ]
            clauses.update(result.clauses.get(source, ()))
            region.add((source, 0))
            if (component := result.components.get((source, 0))) is not None and component not in met:
                met.add(component)
                tied += [other for other, _ in component.members]
            sources += [other for other in dict.fromkeys(tied) if other not in seen]
            seen.update(tied)
        region.update(key for key in result.drawn_anew if key[0] in seen)
        return region, clauses

    def _clear(self, region: set[Key]) -> None:
        result = self.result
        result.drawn_anew -= region
        for key in region:
            for table in (result.outcomes, result.components, result.pins):
                table.pop(key, None)

    def _build(self, clauses: Iterable[Clause]) -> None:
        result, pins, open_facts = self.result, dict[Key, list[tuple[float, bool]]](), list[Fact]()
        for clause in clauses:
            alike = result.facts[clause]
            if clause.pin is None:
                open_facts += self._not_implied(alike) if alike[1:] and clause.is_good_news else alike
                continue
            for fact in alike:
                key, time = fact.reads[0]
                pins.setdefault(key, []).append((time, clause.pin))
        result.pins.update((key, tuple(sorted(found))) for key, found in pins.items())
        times: dict[Key, set[float]] = {}
        # In an order that hangs on the times as little as it can, so that a repeat has the same shape.
        open_facts = sorted(self._admitted(open_facts, times), key=_place)
        for key in pins.keys() | times.keys():
            result.outcomes[key] = self._outcomes(key, tuple(sorted(times[key])) if key in times else ())
            if key[1]:
                result.drawn_anew.add(key)
        for connected in _connected(open_facts):
            component = self._component(connected)
            result.components.update(dict.fromkeys(component.members, component))
        halves = {source for source, _ in pins.keys() | times.keys() if source.kind != "own"}
        split = {source.name for source in halves} | result.split
        result.split = {
            mode for mode in split if any((part, 0) in result.outcomes for part in parts_of(mode)[1:])
        }
        result.halves = {
            part: self._histories.pieces(part) for mode in result.split for part in parts_of(mode)[1:]
        }

    def _is_chain(self, source: ModeSource) -> bool:
        return source.kind != "doubt" and self._histories.parameters.prior(source.name).is_chain

    def _not_implied(self, alike: Sequence[Fact]) -> Sequence[Fact]:
        """Of parts that have only aged, the latest good news implies the earlier."""
        latest, since = max(alike, key=lambda fact: (fact.reads[0][1], fact.observation.seq)), 0.0
        for (source, drawn_for), time in latest.reads:
            if drawn_for or self._is_chain(source) or "ranked" in self._histories.part(source.name).flags:
                return alike
            pieces = self._histories.pieces(source)
            since = max(since, pieces.item(row_at(pieces, time), BORN) + latest.reads[0][1] - time)
        return [fact for fact in alike if fact is latest or fact.reads[0][1] < since]

    def _admitted(self, facts: list[Fact], times: dict[Key, set[float]]) -> list[Fact]:
        """Those that keep each source within its number of times, which are noted. Symptoms come first."""
        admitted, crowded_out = [], []
        for fact in sorted(
            facts, key=lambda fact: (not fact.observation.is_present, -fact.observation.at, _place(fact))
        ):
            if any(key in times and self._is_full(key, times[key], time, fact) for key, time in fact.reads):
                if fact.observation.is_present:
                    crowded_out.append(fact.observation)
                else:
                    self.result.thinned.add(fact.observation)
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
        source, pins, old = key[0], self.result.pins.get(key, ()), self._known.outcomes.get(key)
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
        members = {key: self.result.outcomes[key] for fact in facts for key, _ in fact.reads}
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


def _place(fact: Fact) -> tuple[Any, ...]:
    clause = fact.clause
    return clause.reads, clause.formula, fact.reads[0][1], fact.observation.seq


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
