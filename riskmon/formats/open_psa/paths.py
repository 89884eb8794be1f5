"""The walk along an event tree: every path from its initial state to a sequence, with what it collects.

A collected formula joins the path's AND. A collected expression is a chance, and becomes a mode with that
probability. The paths of a fork exclude each other, so their chances share modes: with two paths, one
takes the mode and the other its negation. The OR of a sequence's paths is then exactly their sum.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from riskmon.formats.open_psa.deviates import Number, Random, mean_of
from riskmon.formats.open_psa.expressions import Expressions
from riskmon.formats.open_psa.formulas import CONSTANTS, Formulas
from riskmon.formats.open_psa.house_events import Copies, setting_of
from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.values import Chance, Complement
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute, content, only_child, truth
from riskmon.model.errors import quoted, unknown

MAX_STEPS = 1_000_000
"""How many branches and instructions the walks of one model may visit."""
MAX_DEPTH = 200

_WHOLE = 1e-9
"""How far from 1 the chances of a fork may add up, and still be taken to cover every outcome."""


@dataclass(frozen=True)
class Path:
    """What has been collected and set on the way from an initiating event."""

    initiator: str
    tree: Definition
    conditions: tuple[Any, ...] = ()
    """Causes that must all hold. False stands for a formula that cannot."""
    chances: tuple[Element, ...] = ()
    """The expressions collected since the last fork."""
    houses: dict[str, bool] = field(default_factory=dict)
    states: dict[str, str] = field(default_factory=dict)
    """Of the functional events of the current tree."""
    open: tuple[Element, ...] = ()
    """The rules, named branches and trees that the walk is in."""


Stretch = tuple[Path, Element]
"""A path as it is at its next fork or at its sequence's definition, and that element."""


class Walker:
    """Walks the event trees of one model."""

    def __init__(
        self,
        names: dict[str, Names],
        formulas: Formulas,
        expressions: Expressions,
        copies: Copies,
        add: Callable[[str, dict[str, Any], Element], str],
    ) -> None:
        """`names` holds the name spaces "event", "event-tree", "rule" and "sequence". `add` makes a mode."""
        self._names, self._formulas, self._expressions = names, formulas, expressions
        self._copies, self._add = copies, add
        self._causes: dict[Element, Any] = {}
        self._chance_modes: dict[tuple[str, str], str] = {}
        self._parts: dict[tuple[str, str], dict[str, Element]] = {}
        self._steps = 0
        self.entered: set[str] = set()
        self.overlapping: dict[str, None] = {}
        """The functional events at which the chances of a fork add up to more than 1."""

    def sequences(self, start: Path, instructions: list[Element]) -> dict[Element, list[list[Any]]]:
        """For the definition of each sequence that is reached, the conditions of each path to it."""
        found: dict[Element, list[list[Any]]] = {}
        path, end = self._enter(start.tree, self._follow(instructions, start))
        pending = [(self._settled(path, self._independent(path, "start")), end)]
        while pending:
            path, end = pending.pop()
            if end.tag == "fork":
                pending += reversed(list(self._fork(end, path)))
            else:
                found.setdefault(end, []).append(list(path.conditions))
        return found

    def _fork(self, fork: Element, path: Path) -> Iterator[Stretch]:
        event = attribute(fork, "functional-event")
        definition = self._part(path.tree, "functional-event", event, fork)
        if event in path.states:
            raise Refusal(fork, f"a path forks twice on {quoted(event)}")
        if not len(fork) or any(way.tag != "path" for way in fork):
            raise Refusal(fork, "a <fork> holds one <path> or more, and nothing else")
        states = [attribute(way, "state") for way in fork]
        stretches = [
            self._branch(way, replace(path, states=path.states | {event: state}))
            for way, state in zip(fork, states, strict=True)
        ]
        paths = [stretch[0] for stretch in stretches]
        shared = None
        if any(each.chances for each in paths) and all(each.conditions == path.conditions for each in paths):
            shared = self._exclusive(paths, states, f"{path.tree.name}.{event}", definition)
            self.overlapping |= {} if shared else {event: None}
        for at, (each, end) in enumerate(stretches):
            yield (
                self._settled(
                    each, shared[at] if shared else self._independent(each, f"{event}.{states[at]}")
                ),
                end,
            )

    def _settled(self, path: Path, conditions: list[Any]) -> Path:
        return replace(path, conditions=(*path.conditions, *conditions), chances=())

    def _branch(self, branch: Element, path: Path) -> Stretch:
        """Follows named branches and links up to the next fork, or to a sequence that leads no further."""
        *instructions, end = content(branch) or [branch]
        path = self._follow(instructions, path)
        self._count(end)
        if end.tag == "fork":
            return path, end
        if end.tag == "branch":
            named = self._part(path.tree, "branch", attribute(end, "name"), end)
            return self._branch(named, self._within(named, end, path))
        if end.tag != "sequence":
            raise Refusal(end, f"a branch ends in a <fork>, a <sequence> or a <branch>, not in <{end.tag}>")
        name = attribute(end, "name")
        own = self._parts_of(path.tree, "sequence").get(name)
        sequence = own if own is not None else self._names["sequence"].find(end, Scope()).element
        links: list[Element] = []
        path = self._follow(content(sequence), path, links)
        if len(links) > 1:
            raise Refusal(links[1], "a sequence can lead to only one event tree")
        if links:
            tree = self._names["event-tree"].find(links[0], Scope())
            return self._enter(tree, replace(path, states={}), links[0])
        return path, sequence

    def _enter(self, tree: Definition, path: Path, link: Element | None = None) -> Stretch:
        self.entered.add(tree.name)
        start = tree.element.find("initial-state")
        if start is None:
            raise Refusal(tree.element, "an event tree needs an <initial-state>")
        path = self._within(tree.element, tree.element if link is None else link, path)
        return self._branch(start, replace(path, tree=tree))

    def _within(self, definition: Element, reference: Element, path: Path) -> Path:
        if definition in path.open:
            raise Refusal(reference, f"{quoted(definition.get('name'))} leads back to itself")
        if len(path.open) >= MAX_DEPTH:
            raise Refusal(reference, f"rules, branches and links are nested more than {MAX_DEPTH} deep")
        return replace(path, open=(*path.open, definition))

    def _follow(self, instructions: list[Element], path: Path, links: list[Element] | None = None) -> Path:
        """`links` takes the links that are met, where a link may stand."""
        pending = [(instruction, path.open) for instruction in reversed(instructions)]
        while pending:
            instruction, within = pending.pop()
            self._count(instruction)
            inner: list[Element] = []
            match instruction.tag:
                case "collect-formula":
                    path = replace(path, conditions=(*path.conditions, self._formula(instruction, path)))
                case "collect-expression":
                    path = replace(path, chances=(*path.chances, only_child(instruction, "expression")))
                case "set-house-event":
                    house, value = setting_of(instruction, self._names["event"])
                    path = replace(path, houses=path.houses | {house: value})
                case "block":
                    inner = list(instruction)
                case "rule":
                    rule = self._names["rule"].find(instruction, Scope()).element
                    inner, within = (
                        content(rule),
                        self._within(rule, instruction, replace(path, open=within)).open,
                    )
                case "if" if len(instruction) in (2, 3):
                    holds = self._expressions.holds(instruction[0], path.initiator, path.states)
                    inner = list(instruction)[1:2] if holds else list(instruction)[2:]
                case "event-tree" if links is not None:
                    links.append(instruction)
                case tag:
                    where = {"if": "with these parts ", "event-tree": "outside a sequence "}.get(tag, "")
                    raise Refusal(instruction, f"the instruction <{tag}> {where}is not supported")
            pending += [(each, within) for each in reversed(inner)]
        return path

    def _count(self, element: Element) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise Refusal(element, f"the event trees' paths take more than the limit of {MAX_STEPS:,} steps")

    def _formula(self, instruction: Element, path: Path) -> Any:
        if instruction not in self._causes:
            formula = only_child(instruction, "formula")
            is_constant = formula.tag in CONSTANTS
            self._causes[instruction] = (
                truth(formula) if is_constant else self._formulas.collected(formula, path.tree)
            )
        cause = self._causes[instruction]
        if isinstance(cause, bool):
            return cause
        return self._copies.with_settings(cause, frozenset(path.houses.items()), instruction)

    def _parts_of(self, tree: Definition, kind: str) -> dict[str, Element]:
        if (tree.name, kind) not in self._parts:
            parts = tree.element.iterfind(f"define-{kind}")
            self._parts[tree.name, kind] = {attribute(part, "name"): part for part in parts}
        return self._parts[tree.name, kind]

    def _part(self, tree: Definition, kind: str, name: str, reference: Element) -> Element:
        parts = self._parts_of(tree, kind)
        if name not in parts:
            raise Refusal(reference, unknown(kind.replace("-", " "), name, parts))
        return parts[name]

    def _chances(self, path: Path) -> list[Chance]:
        return [self._expressions.chance(each, path.initiator, path.states) for each in path.chances]

    def _mode(self, name: str, chance: Chance, element: Element, label: str | None = None) -> Any:
        """A cause that has this chance. Paths with the same name and figure for it share one mode."""
        if isinstance(chance, Complement):
            return {"not": self._mode(name, chance.prior, element, label)}
        if isinstance(chance, float) and chance in (0, 1):
            return bool(chance)
        prior = chance if isinstance(chance, dict) else {"probability": chance}
        if (name, repr(prior)) not in self._chance_modes:
            fields = ({"label": label} if label else {}) | {
                k: dict(v) if isinstance(v, dict) else v for k, v in prior.items()
            }
            self._chance_modes[name, repr(prior)] = self._add(name, fields, element)
        return self._chance_modes[name, repr(prior)]

    def _independent(self, path: Path, place: str) -> list[Any]:
        return [
            self._mode(f"{path.tree.name}.{place}" + f".{at}" * (at > 1), chance, element)
            for at, (chance, element) in enumerate(zip(self._chances(path), path.chances, strict=True), 1)
        ]

    def _exclusive(
        self, paths: list[Path], states: list[str], name: str, event: Element
    ) -> list[list[Any]] | None:
        """For each path of a fork, conditions that exclude the others'. None if the chances cannot be so."""
        chances = [self._chances(path) for path in paths]
        elements = [(path.chances or (event,))[0] for path in paths]
        labels = [
            f"{' '.join((event.findtext('label') or event.get('name', '')).split())}: {state}"
            for state in states
        ]
        numbers = [[each for each in found if isinstance(each, float | Random)] for found in chances]
        if numbers != chances:
            return self._law_and_complement(chances, name, elements, labels)
        weights = [self._expressions.arithmetic("mul", [1.0, *found], event) for found in numbers]
        total = math.fsum(map(mean_of, weights))
        if total > 1 + _WHOLE:
            return None
        # The likeliest path is left for last, so that the modes are the rare outcomes and keep their digits.
        order = sorted(range(len(paths)), key=lambda at: (_is_success(states[at]), mean_of(weights[at])))
        conditions: list[list[Any]] = [[] for _ in paths]
        passed: list[Any] = []
        left: Number = 1.0
        for at in order:
            if at == order[-1] and total > 1 - _WHOLE:
                conditions[at] = passed
                break
            share = weights[at]
            if passed:
                share = (
                    self._expressions.arithmetic("div", [share, left], event) if mean_of(left) > 0 else 0.0
                )
                share = 1.0 if mean_of(share) > 1 else share
            taken = self._mode(
                name if len(paths) <= 2 and not passed else f"{name}.{states[at]}",
                share,
                elements[at],
                labels[at],
            )
            conditions[at] = [*passed, taken]
            passed = [*passed, not taken if isinstance(taken, bool) else {"not": taken}]
            left = self._expressions.arithmetic("sub", [left, weights[at]], event)
        return conditions

    def _law_and_complement(
        self, chances: list[list[Chance]], name: str, elements: list[Element], labels: list[str]
    ) -> list[list[Any]] | None:
        for at, other in ((0, 1), (1, 0)) if list(map(len, chances)) == [1, 1] else ():
            law = chances[at][0]
            if isinstance(law, dict) and chances[other] == [Complement(law)]:
                failed = self._mode(name, law, elements[at], labels[at])
                return [[failed if each == at else {"not": failed}] for each in (0, 1)]
        return None


def _is_success(state: str) -> bool:
    return state.lower() in ("success", "ok", "w", "works", "working")
