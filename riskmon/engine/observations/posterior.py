"""What the observations that stand say of a plant's sources. `building` makes it."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, product
from math import prod
from typing import Literal

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.observations.clauses import Clause
from riskmon.engine.observations.component import Component, Fact, Key
from riskmon.engine.observations.conditioning import Shape, scale_rows
from riskmon.engine.observations.outcomes import Outcomes, Pins
from riskmon.engine.observations.standing import Observation
from riskmon.engine.program import Table
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import Branch, ModeSource, Source, own, parts_of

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
    facts: dict[Clause, tuple[Fact, ...]] = field(default_factory=dict)
    clauses: dict[ModeSource, frozenset[Clause]] = field(default_factory=dict)
    """For each source, those of `facts` that read it."""
    drawn_anew: set[Key] = field(default_factory=set)
    """The keys of `outcomes` that belong to one observation."""
    is_pruned: bool = False
    """Some facts have been left out because of the others."""
    split: set[str] = field(default_factory=set)
    """The modes that are observed as a process and a doubt."""

    halves: dict[ModeSource, Floats] = field(default_factory=dict)
    """Both halves of each of those, before the observations."""

    def copy(self) -> "Posterior":
        return Posterior(**{name: copy(value) for name, value in vars(self).items()})

    def components_of(self, modes: Iterable[str]) -> list[Component]:
        """Those that condition these modes' sources."""
        parts = (part for mode in modes for part in (parts_of(mode) if mode in self.split else [own(mode)]))
        found = (self.components.get((part, 0)) for part in parts) if self.components else ()
        return [component for component in dict.fromkeys(found) if component is not None]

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
        tied = [source for source in sources if self.components_of([source.name])]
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
