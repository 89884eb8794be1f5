"""Phases of alignments as circumstances, and copies of gates for paths that set house events."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

from riskmon.formats.fmea.conditions import joined, map_names, names_in
from riskmon.formats.open_psa.scopes import Names, Scope
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute, content, only_child, truth
from riskmon.model.errors import quoted

MAX_COPIES = 200_000

Settings = frozenset[tuple[str, bool]]
"""House events with the values that they are set to."""


def setting_of(instruction: Element, events: Names) -> tuple[str, bool]:
    """The house event that a <set-house-event> names, and its value."""
    if instruction.get("direction", "forward") != "forward":
        raise Refusal(instruction, "a house event can be set only in the direction forward")
    house = events.find(instruction, Scope(), "house-event")
    if house.kind != "house-event":
        raise Refusal(instruction, f"{quoted(house.name)} is not a house event")
    return house.name, truth(only_child(instruction, "constant"))


class Phases:
    """The phases of the alignments. While one is on, the house events that it sets have its values."""

    def __init__(self, events: Names) -> None:
        self._events = events
        self._setters: dict[str, dict[bool, list[str]]] = {}
        self.defaults: list[str] = []

    def add(self, alignment: Element) -> Iterator[tuple[str, Element, dict[str, Any]]]:
        """Each phase's name, element and keys as a circumstance. The longest phase is on by default."""
        group, phases = attribute(alignment, "name"), content(alignment)
        if not phases or any(phase.tag != "define-phase" for phase in phases):
            raise Refusal(alignment, f"<{alignment.tag}> holds one <define-phase> or more, and nothing else")
        longest = max(phases, key=_fraction)
        for phase in phases:
            name = f"{group}.{attribute(phase, 'name')}"
            for instruction in content(phase):
                if instruction.tag != "set-house-event":
                    raise Refusal(instruction, f"<{instruction.tag}> in a phase is not supported")
                house, value = setting_of(instruction, self._events)
                self._setters.setdefault(house, {True: [], False: []})[value].append(name)
            self.defaults += [name] * (phase is longest)
            yield name, phase, {"group": group} | ({"default": True} if phase is longest else {})

    def apply(self, modes: dict[str, dict[str, Any]]) -> None:
        for mode in modes.values() if self._setters else ():
            if "cause" in mode:
                mode["cause"] = map_names(mode["cause"], self._in_any_phase)

    def _in_any_phase(self, name: str) -> Any:
        if name not in self._setters:
            return name
        on, off = self._setters[name][True], self._setters[name][False]
        return joined("or", [*on, {"and": [name, {"not": joined("or", off)}]} if off else name])


def _fraction(phase: Element) -> float:
    try:
        return float(phase.get("time-fraction", "0"))
    except ValueError:
        raise Refusal(phase, '"time-fraction" must be a number') from None


class Copies:
    """Causes with some house events set. A gate above one of these is copied, once for each set of values."""

    def __init__(self, modes: dict[str, dict[str, Any]], add: Callable[[str, dict[str, Any]], str]) -> None:
        self._modes, self._add = modes, add
        self._parents: dict[str, list[str]] | None = None
        self._above: dict[str, set[str]] = {}
        self._made: dict[tuple[str, Settings], str | bool] = {}

    def __len__(self) -> int:
        return len(self._made)

    def with_settings(self, cause: Any, settings: Settings, element: Element) -> Any:
        """True or False where the settings decide it."""
        if not settings:
            return cause
        # A chain of gates may be longer than Python's stack is deep.
        stack = [(name, False) for name in names_in(cause)]
        open_: set[str] = set()
        while stack:
            name, is_ready = stack.pop()
            if "cause" not in self._modes.get(name, {}) or not (relevant := self._relevant(name, settings)):
                continue
            if is_ready:
                self._made[name, relevant] = self._copy(name, relevant, element)
            elif (name, relevant) not in self._made:
                if name in open_:
                    raise Refusal(element, f"{quoted(name)} is among its own causes")
                open_.add(name)
                stack += [(name, True), *((below, False) for below in names_in(self._modes[name]["cause"]))]
        return self._simplified(cause, settings)

    def _relevant(self, name: str, settings: Settings) -> Settings:
        return frozenset(setting for setting in settings if name in self._gates_above(setting[0]))

    def _gates_above(self, house: str) -> set[str]:
        if self._parents is None:
            self._parents = {}
            for name, mode in self._modes.items():
                for below in names_in(mode.get("cause")):
                    self._parents.setdefault(below, []).append(name)
        if house not in self._above:
            pending = [house]
            above: set[str] = set()
            for name in pending:
                new = set(self._parents.get(name, ())) - above
                above |= new
                pending += new
            self._above[house] = above
        return self._above[house]

    def _copy(self, name: str, settings: Settings, element: Element) -> str | bool:
        if len(self._made) >= MAX_COPIES:
            raise Refusal(
                element, f"the house events that paths set need more than {MAX_COPIES:,} copies of gates"
            )
        cause = self._simplified(self._modes[name]["cause"], settings)
        if isinstance(cause, bool):
            return cause
        values = ", ".join(f"{house} {str(value).lower()}" for house, value in sorted(settings))
        digest = hashlib.sha256(values.encode(errors="replace")).hexdigest()[:4]
        return self._add(f"{name}.{digest}", {"label": f"{name}, with {values}", "cause": cause})

    def _simplified(self, cause: Any, settings: Settings) -> Any:
        if isinstance(cause, str):
            known = next((value for house, value in settings if house == cause), cause)
            return self._made.get((cause, self._relevant(cause, settings)), known)
        ((gate, body),) = cause.items()
        if gate == "not":
            return negated(self._simplified(body, settings))
        inputs = [self._simplified(part, settings) for part in (body["of"] if gate == "vote" else body)]
        open_, true = (
            [part for part in inputs if not isinstance(part, bool)],
            sum(part is True for part in inputs),
        )
        if gate == "xor":
            rest = {"xor": open_} if len(open_) == 2 else open_[0] if open_ else False
            return negated(rest) if true == 1 else rest
        least = (body["at_least"] if gate == "vote" else len(inputs) if gate == "and" else 1) - true
        if least <= 0 or least > len(open_):
            return least <= 0
        if least in (1, len(open_)):
            return joined("or" if least == 1 else "and", open_)
        return {"vote": {"at_least": least, "of": open_}}


def negated(cause: Any) -> Any:
    return not cause if isinstance(cause, bool) else {"not": cause}
