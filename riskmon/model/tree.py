"""A checked model as a graph: common-cause groups spelt out, defaults filled in, links both ways."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cached_property

from riskmon.model.gates import And, Cause, Delay, Gate, Loses, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.schema import Mode, Model


class Tree:
    """A model's modes and the links between them. It is read-only, so plants and threads share one."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.modes: dict[str, Mode] = dict(model.modes)
        """The model's modes, and one more for each common-cause event and each circumstance."""
        self.circumstances = model.circumstances
        self.modes.update({name: Mode(label=each.label) for name, each in model.circumstances.items()})
        self.stands_for: dict[str, tuple[str, ...]] = {}
        """For each event of a common-cause group, the group's name and the members that it fails."""
        self.shares: dict[str, float] = {}
        """The factor on a mode's prior, where it is not 1."""
        self._spell_out_common_causes()
        rated = {name: mode.severity for name, mode in self.modes.items() if mode.severity is not None}
        self.has_severities = bool(rated)
        self.monitored: dict[str, float] = rated or dict.fromkeys(self._roots(), 1.0)
        """The monitored modes, with their severities."""

    def _spell_out_common_causes(self) -> None:
        for name, group in self.model.common_causes.items():
            prior = {key: getattr(group, key) for key in PRIOR_KEYS}
            shared: dict[str, list[Cause]] = {member: [] for member in group.members}
            for members, share in group.events():
                event = members[0] if len(members) == 1 else common_cause_name(name, group.members, members)
                self.shares[event], self.stands_for[event] = share, (name, *members)
                if len(members) > 1:
                    label = f"Common cause of {' and '.join(members)}"
                    self.modes[event] = Mode(label=label).model_copy(update=prior)
                    for member in members:
                        shared[member].append(event)
            for member, events in shared.items():
                mode = self.modes[member]
                causes = events if mode.cause is None else [mode.cause, *events]
                cause = Or.model_validate({"or": causes}) if causes else None
                self.modes[member] = mode.model_copy(update={**prior, "cause": cause})

    def _roots(self) -> list[str]:
        return [name for name in self.modes if name not in self.parents and name not in self.circumstances]

    def threshold(self, name: str) -> float:
        return self.modes[name].danger_threshold or self.model.danger_threshold

    def inputs(self, gate: Gate) -> tuple[Cause, ...]:
        """What a gate reads. For `loses`: the `lost_if` of each edge that has one, in order."""
        match gate:
            case Or() | And() | Xor():
                return gate.inputs
            case Not():
                return (gate.of,)
            case Vote():
                return gate.vote.of
            case Delay():
                return (gate.delay.of,)
            case Sustained():
                return (gate.sustained.of,)
            case Memory():
                return (gate.memory.of,)
            case Loses():
                edges = self.model.structures[gate.loses.structure].edges
                return tuple(edge.lost_if for edge in edges if edge.lost_if is not None)

    def parts(self, cause: Cause | None) -> Iterator[Cause]:
        """The gates and mode names written in a cause, without entering those modes."""
        stack = [] if cause is None else [cause]
        while stack:
            part = stack.pop()
            yield part
            if not isinstance(part, str):
                stack.extend(reversed(self.inputs(part)))

    @cached_property
    def children(self) -> dict[str, tuple[str, ...]]:
        """For each mode, the modes that its cause names."""
        return {
            name: tuple({part: None for part in self.parts(mode.cause) if isinstance(part, str)})
            for name, mode in self.modes.items()
        }

    @cached_property
    def parents(self) -> dict[str, list[str]]:
        """For each mode that some cause names, the modes with such a cause."""
        parents: dict[str, list[str]] = {}
        for name, children in self.children.items():
            for child in children:
                parents.setdefault(child, []).append(name)
        return parents

    @cached_property
    def factors(self) -> dict[str, dict[str, float]]:
        """For each mode that circumstances multiply, the factor of each.

        A common cause takes the largest factor among its members, so that it is not counted once for each.
        """
        events: dict[str, list[str]] = {}
        for event, names in self.stands_for.items():
            for name in names:
                events.setdefault(name, []).append(event)
        found: dict[str, dict[str, float]] = {}
        for name, circumstance in self.circumstances.items():
            for target, factor in circumstance.multiplies.items():
                is_plain = target in self.model.modes and target not in self.stands_for
                for mode in [target] if is_plain else events[target]:
                    factors = found.setdefault(mode, {})
                    factors[name] = max(factor, factors.get(name, 0.0))
        return found

    @cached_property
    def renames(self) -> dict[str, str]:
        """For each former name, the mode's name today."""
        return {old: name for name, mode in self.model.modes.items() for old in mode.formerly}

    def rivals(self, circumstance: str) -> list[str]:
        """A circumstance and those that it excludes, in the model's order."""
        if (group := self.circumstances[circumstance].group) is None:
            return [circumstance]
        return [name for name, each in self.circumstances.items() if each.group == group]

    @cached_property
    def initiators(self) -> dict[str, float]:
        """The initiating events, with their frequencies a second."""
        return {name: mode.frequency for name, mode in self.modes.items() if mode.frequency is not None}

    def cone(self, tops: Iterable[str]) -> list[str]:
        """These modes and all that lie below them, nearest first."""
        found = list(dict.fromkeys(tops))
        seen, children = set(found), self.children
        for name in found:
            for child in children[name]:
                if child not in seen:
                    seen.add(child)
                    found.append(child)
        return found

    @cached_property
    def safeguards(self) -> dict[str, tuple[str, ...]]:
        """The safeguards that earn no credit, each with the modes that it is listed against."""
        return {name: mode.guards for name, mode in self.model.modes.items() if mode.guards}

    @cached_property
    def hash(self) -> str:
        """Names the model's content: comments and layout do not change it."""
        content = self.model.model_dump(exclude_defaults=True, by_alias=True, warnings=False)
        return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def common_cause_name(group: str, everyone: tuple[str, ...], members: tuple[str, ...]) -> str:
    """Names the event by the members' places in the group, which keeps it short: "pumps[1,3]"."""
    places = "all" if len(members) == len(everyone) else ",".join(str(everyone.index(m) + 1) for m in members)
    return f"{group}[{places}]"
