"""Clauses that hang together through their sources, with what they say of each source's outcomes."""

from collections.abc import Container, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.diagram import Budget, Floats
from riskmon.engine.curve_kernels.pieces import COLUMNS, P0, Q0, SHARE
from riskmon.engine.observations.clauses import Clause
from riskmon.engine.observations.conditioning import FIXED_FROM, Member, shape_of
from riskmon.engine.observations.outcomes import Outcomes
from riskmon.engine.observations.standing import Observation
from riskmon.engine.observations.weighing import posteriors, weigh
from riskmon.engine.targets import ModeSource
from riskmon.model.errors import LimitError

Key = tuple[ModeSource, int]
"""A source, and the `seq` of the observation for which it is drawn anew; 0 if all observations share it."""


class Fact(NamedTuple):
    """One clause of one observation."""

    clause: Clause
    observation: Observation
    reads: tuple[tuple[Key, float], ...]
    """For each of its leaves, the source and the time."""


class Component:
    """Facts that share no source with any others."""

    def __init__(
        self,
        facts: Sequence[Fact],
        members: Mapping[Key, Outcomes],
        repairable: Container[str],
        budget: Budget,
    ) -> None:
        """Raises LimitError past the budget."""
        self.facts, self.members = facts, members
        self.places = {key: place for place, key in enumerate(members)}
        fixed = {key for key, each in members.items() if each.is_timeless and key[0].name not in repairable}
        fixed = fixed if len(fixed) >= FIXED_FROM else set()
        self.shape = shape_of(
            tuple(
                Member(None if key[1] else key[0], each.patterns, key in fixed)
                for key, each in members.items()
            ),
            tuple(
                (
                    fact.clause,
                    tuple((self.places[key], members[key].times.index(time)) for key, time in fact.reads),
                )
                for fact in facts
            ),
            budget,
        )
        if (diagram := self.shape.diagram) is None:
            raise LimitError("the diagram of the observations is past the compilation budget")
        self.diagram = diagram
        self.first = np.array([0, *accumulate(len(each.patterns) for each in members.values())], np.int32)
        self.weights = np.array([weight for each in members.values() for weight in each.weights])
        self.chance, self._values = weigh(diagram.nodes, diagram.root, self.first, self.weights)

    @cached_property
    def modes(self) -> frozenset[str]:
        """Those whose sources it conditions."""
        return frozenset(source.name for source, drawn_for in self.members if not drawn_for)

    @cached_property
    def selector_rows(self) -> Floats:
        """The selectors as constant sources, a row each."""
        rows = np.zeros((self.diagram.variable_count, COLUMNS))
        rows[:, [P0, Q0]], rows[:, SHARE] = self._values[2 : 2 + 2 * len(rows)].reshape(-1, 2), 1
        return rows

    @cached_property
    def posteriors(self) -> list[float]:
        """Of each member's outcomes in turn."""
        found: list[float] = posteriors(
            self.diagram.nodes, self.diagram.root, self.first, self.weights
        ).tolist()
        return found

    def chance_of(self, key: Key, time: float) -> tuple[float, float]:
        """One member's chances of present and absent, given the evidence."""
        first, p, q = self.first.item(self.places[key]), 0.0, 0.0
        if (member := self.members[key]).is_timeless:
            p, q = self.posteriors[first : first + 2]
        else:
            for outcome, (present, absent) in enumerate(member.chances_at(time), first):
                p, q = p + self.posteriors[outcome] * present, q + self.posteriors[outcome] * absent
        return (p, q) if p and q else (0.0, 1.0) if q else (1.0, 0.0)

    def chance_of_all(self, states: Mapping[Key, bool], time: float) -> float:
        """That these members are in these states, given the evidence."""
        weights = self.weights.copy()
        for key, is_present in states.items():
            place = self.places[key]
            chances = [p if is_present else q for p, q in self.members[key].chances_at(time)]
            weights[self.first[place] : self.first[place + 1]] *= chances
        return min(weigh(self.diagram.nodes, self.diagram.root, self.first, weights)[0] / self.chance, 1.0)
