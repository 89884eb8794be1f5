"""Initiating events, sequences and consequences, as modes. A sequence is named `INITIATOR.SEQUENCE`."""

from collections.abc import Callable, Iterator
from typing import Any

from riskmon.formats.fmea.conditions import joined
from riskmon.formats.notation import listed
from riskmon.formats.open_psa.descriptions import label_of
from riskmon.formats.open_psa.draft import Draft
from riskmon.formats.open_psa.expressions import Expressions
from riskmon.formats.open_psa.formulas import Formulas
from riskmon.formats.open_psa.house_events import Copies
from riskmon.formats.open_psa.paths import Path, Walker
from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute, content, only_child
from riskmon.model.errors import quoted
from riskmon.model.laws import PRIOR_KEYS

KINDS = (
    "event-tree",
    "rule",
    "initiating-event",
    "initiating-event-group",
    "consequence",
    "consequence-group",
)

_INSTRUCTIONS = ("collect-formula", "collect-expression", "set-house-event", "block", "rule", "if")


class EventTrees:
    """The event-tree layer of one model. It is read after the fault trees that it collects from."""

    def __init__(self, draft: Draft, events: Names, formulas: Formulas, expressions: Expressions) -> None:
        self._draft, self._events, self._formulas, self._expressions = draft, events, formulas, expressions
        self._names = {kind: Names() for kind in (*KINDS, "sequence")} | {"event": events}
        self._copies = Copies(draft.modes, draft.add_mode)
        self._walker = Walker(self._names, formulas, expressions, self._copies, draft.add_mode)
        self._tree_of: dict[str, Definition] = {}
        self._sequences: dict[tuple[str, str], str] = {}
        self._consequences: dict[Element, str] = {}
        self._linked: list[tuple[dict[str, Any], Element]] = []
        """Each initiating event that is the consequence of another tree, and the reference to that."""
        self._struck: list[str] = []
        self._yearly: list[str] = []
        self.monitored: list[str] = []

    def define(self, element: Element, kind: str) -> None:
        self._names[kind].define(element, kind, Scope())
        for sequence in element.iterfind("define-sequence"):
            # A tree's own sequence comes first, so two trees may each have an "S1".
            if attribute(sequence, "name") not in self._names["sequence"].defined:
                self._names["sequence"].define(sequence, "sequence", Scope())
        for inner in ("rule", "initiating-event", "initiating-event-group") if kind == "event-tree" else ():
            for definition in element.iterfind(f"define-{inner}"):
                self.define(definition, inner)

    def steps(self) -> Iterator[tuple[Names, Callable[[Definition], Any]]]:
        """Each name space, with what translates its definitions."""
        yield self._names["initiating-event-group"], self._assign_group
        yield self._names["initiating-event"], self._add_sequences
        yield self._names["consequence"], self._add_consequence
        yield self._names["consequence-group"], self._add_consequence
        yield self._names["consequence-group"], self._fill_group
        yield self._names["initiating-event"], self._link

    def _tree_named(self, element: Element) -> Definition | None:
        if name := element.get("event-tree", "").strip():
            return self._names["event-tree"].find(element, Scope(), "event-tree", name)
        outer = element.getparent()
        is_inside = outer is not None and outer.tag == "define-event-tree"
        return (
            self._names["event-tree"].find(outer, Scope(), "event-tree")
            if outer is not None and is_inside
            else None
        )

    def _assign_group(self, group: Definition) -> None:
        tree = self._tree_named(group.element)
        pending, seen = [group.element], {group.name}
        for element in pending if tree else ():
            for member in content(element):
                if member.tag not in ("initiating-event", "initiating-event-group"):
                    raise Refusal(member, f"a group holds initiating events, not <{member.tag}>")
                found = self._names[member.tag].find(member, Scope())
                if member.tag == "initiating-event-group":
                    pending += [found.element] * (found.name not in seen)
                    seen.add(found.name)
                elif tree and self._tree_of.setdefault(found.name, tree) is not tree:
                    raise Refusal(member, f"{quoted(found.name)} starts two event trees")

    def _add_sequences(self, initiator: Definition) -> None:
        element = initiator.element
        tree = self._tree_named(element) or self._tree_of.get(initiator.name)
        if tree is None:
            return
        self._tree_of[initiator.name] = tree
        instructions = [child for child in content(element) if child.tag in _INSTRUCTIONS]
        source = self._source(initiator, instructions)
        for sequence, paths in self._walker.sequences(Path(initiator.name, tree), instructions).items():
            possible = [
                [part for part in path if part is not True]
                for path in paths
                if not any(p is False for p in path)
            ]
            if not possible:
                fields: dict[str, Any] = {"probability": 0}
            elif len(possible) == 1 or not all(possible):
                fields = {"cause": joined("and", [source, *min(possible, key=len)])}
            else:
                fields = {"cause": {"and": [source, {"or": [joined("and", path) for path in possible]}]}}
            short = attribute(sequence, "name")
            name = self._draft.add_mode(f"{initiator.name}.{short}", label_of(sequence) | fields, sequence)
            self._sequences.setdefault((initiator.name, short), name)
            self.monitored.append(name)

    def _source(self, initiator: Definition, instructions: list[Element]) -> str:
        """Makes what stands for an initiating event. An instruction that gives its frequency is taken out."""
        element, name = initiator.element, initiator.name
        label = label_of(element)
        items = [child for child in content(element) if child.tag not in _INSTRUCTIONS]
        for instruction in [each for each in instructions if each.tag == "collect-expression"][:1]:
            items.append(only_child(instruction, "expression"))
            instructions.remove(instruction)
        notes = [
            note for note in element.iterfind("attributes/*") if note.get("name", "").lower() == "frequency"
        ]
        if len(items) > 1:
            raise Refusal(items[1], "an initiating event takes one frequency, gate or consequence")
        item = items[0] if items else None
        if item is None and not notes:
            self._struck.append(name)
            return self._draft.add_circumstance(name, label | {"default": True}, element)
        if item is None:
            return self._draft.add_mode(name, label | {"frequency": self._noted(notes[0], name)}, element)
        if item.tag in ("consequence", "consequence-group"):
            self._linked.append((label, item))
            return self._draft.add_mode(name, label, element)
        if item.tag not in ("gate", "basic-event", "event"):
            return self._draft.add_mode(
                name, label | {"frequency": self._frequency(item, Scope(), name)}, element
            )
        event = self._events.find(item, Scope())
        if event.kind != "basic-event" or not content(event.element):
            return (
                event.name
                if event.name == name
                else self._draft.add_mode(name, label | {"cause": event.name}, element)
            )
        frequency = self._frequency(only_child(event.element, "expression"), event.scope, name)
        if event.name in self._formulas.used:
            return self._draft.add_mode(name, label | {"frequency": frequency}, element)
        # No gate reads the basic event as a probability, so it is the initiating event itself.
        mode = self._draft.modes[event.name]
        for key in PRIOR_KEYS:
            mode.pop(key, None)
        mode["frequency"] = frequency
        return (
            name if event.name == name else self._draft.add_mode(name, label | {"cause": event.name}, element)
        )

    def _frequency(self, expression: Element, scope: Scope, name: str) -> Any:
        frequency, has_unit = self._expressions.frequency(expression, scope)
        self._yearly += [name] * (not has_unit)
        return frequency

    def _noted(self, note: Element, name: str) -> str:
        value = attribute(note, "value")
        if "/" in value or " " in value:
            return value
        self._yearly.append(name)
        return f"{value}/y"

    def _add_consequence(self, consequence: Definition) -> None:
        element, fields = consequence.element, label_of(consequence.element)
        if consequence.kind == "consequence":
            parts = {child.tag: attribute(child, "name") for child in content(element)}
            sequence = self._sequences.get((parts.get("initiating-event", ""), parts.get("sequence", "")))
            if sequence is None:
                raise Refusal(
                    element, "a consequence names an <initiating-event> and a <sequence> that it reaches"
                )
            fields["cause"] = sequence
        self._consequences[element] = self._draft.add_mode(consequence.name, fields, element)
        self.monitored.append(self._consequences[element])

    def _consequence(self, reference: Element) -> str:
        if reference.tag not in ("consequence", "consequence-group"):
            raise Refusal(reference, f"a group holds consequences, not <{reference.tag}>")
        found = self._names[reference.tag].find(reference, Scope())
        return self._consequences.get(found.element, found.name)

    def _fill_group(self, group: Definition) -> None:
        if members := [self._consequence(member) for member in content(group.element)]:
            self._draft.modes[self._consequences[group.element]]["cause"] = joined("or", members)

    def _link(self, initiator: Definition) -> None:
        for mode, reference in self._linked:
            if reference.getparent() is initiator.element:
                mode["cause"] = self._consequence(reference)

    def notices(self) -> Iterator[str]:
        if self._struck:
            yield (
                f"no frequency is given for the initiating event {listed(self._struck)}: it is taken as"
                " having struck, so its sequences show what follows if it does"
            )
        if self._yearly:
            yield f"the frequency of {listed(self._yearly)} has no unit, and is read as events a year"
        if idle := [name for name in self._names["initiating-event"].defined if name not in self._tree_of]:
            yield f"skipped initiating event {listed(idle)}: it names no event tree"
        if idle := [name for name in self._names["event-tree"].defined if name not in self._walker.entered]:
            yield f"skipped event tree {listed(idle)}: no initiating event leads to it"
        if forks := list(self._walker.overlapping):
            yield (
                f"the chances at a fork on {listed(forks)} may add up to more than 1, so its paths are"
                " taken as independent: a sequence that several reach gets their union, not their sum"
            )
        if len(self._copies):
            yield (
                "paths set house events, so their sequences have copies of the gates above these: a report on"
                " such a gate does not reach its copies, and one on a basic event does"
            )
