"""The modes that a worksheet's texts stand for, and their ids.

A failure mode is its text under its component and function. A cause or an effect is its text alone,
unless a failure mode that it can mean has that text. An id is made from the mode's own words, never from its
place in the sheet, so that events and history still fit after rows are added or sorted.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from riskmon.formats.fmea.grouping import report_merges, tell_apart
from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.lists import split_list, unnumbered
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import SCOPES, Row
from riskmon.formats.fmea.spelling import key, near_matches, one_line, words
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.fields import as_name, check_name

MAX_ID_LENGTH = 40


@dataclass(slots=True, eq=False)
class Node:
    """A mode of the model that is being built."""

    label: str
    cell: Cell
    """Where it is first written."""
    scope: tuple[str, str, str] = ("", "", "")
    """A failure mode's system, component and function."""
    id: str = ""
    pinned: bool = False
    """The sheet gives its id."""
    wording: str = ""
    """What its id is made from, where that is not its label."""
    is_layer: bool = False
    """A safeguard, an enabling condition or a conditional modifier."""
    is_deviation: bool = False
    fields: dict[str, Any] = field(default_factory=dict)
    """Its keys in the model, apart from the label and the cause."""

    @property
    def title(self) -> str:
        owner = self.scope[1] or self.scope[2]
        return f"{owner}: {self.label}" if owner else self.label


class Nodes:
    """All the modes of a worksheet, found by the texts that name them."""

    def __init__(
        self, rows: list[Row], owning_sheets: set[str], circumstances: Iterable[str], report: Report
    ) -> None:
        """Each of the `owning_sheets` stands for the component where a row names none."""
        self._report = report
        self.of_row: dict[Row, Node] = {}
        self.failure_modes: list[Node] = []
        # A circumstance can be named as a mode can, but it is none.
        self._pinned = {
            name: Node(name, Cell("", 1, 0, name), id=name, pinned=True) for name in circumstances
        }
        self._scoped: dict[tuple[str, ...], Node] = {}
        self._by_text: dict[str, list[Node]] = {}
        self._by_owner: dict[tuple[str, str], list[Node]] = {}
        self._free: dict[str, Node] = {}
        self._layers: dict[tuple[str, ...], Node] = {}
        self._effects = {
            key(unnumbered(text))
            for row in rows
            for role in EFFECTS
            for cell in row.cells.get(role, ())
            for text in split_list(cell.text)
        }
        named = {row: cell for row in rows if (cell := row.cell("mode") or row.cell("id"))}
        namesakes: dict[tuple[str, ...], list[Row]] = {}
        for row, cell in named.items():
            if "id" not in row.cells:
                namesakes.setdefault(tuple(map(key, (*_scope(row, owning_sheets), cell.text))), []).append(
                    row
                )
        apart = tell_apart(namesakes.values(), rows, report)
        merged: dict[Node, list[Row]] = {}
        for row in sorted(named, key=lambda row: "id" not in row.cells):
            scope = _scope(row, owning_sheets, apart.get(row, ""))
            self.of_row[row] = self._failure_mode(row, named[row], scope)
            merged.setdefault(self.of_row[row], []).append(row)
        report_merges(merged.values(), report)

    def __iter__(self) -> Iterator[Node]:
        yield from self.failure_modes
        yield from self._free.values()
        yield from self._layers.values()

    def _failure_mode(self, row: Row, cell: Cell, scope: tuple[str, str, str]) -> Node:
        (system, component, function), label = scope, one_line(cell.text)
        identity = key(system), key(component), key(function), key(label)
        pin: str = as_name(row.cells["id"][0].text) if "id" in row.cells else ""
        node = self._pinned.get(pin) if pin else self._scoped.get(identity)
        if node is not None:
            if pin and "mode" in row.cells and key(node.label) != key(label):
                self._report.refuse(f"the id {quoted(pin)} is already that of {node.cell}", row.cell("id"))
            return node
        node = Node(label, cell, scope, pin, bool(pin), is_deviation=row.table.is_study)
        if not pin and len(split_list(cell.text)) > 1:
            self._report.note("read as one failure mode; to have several, give each a row", cell)
        if component or function:
            node.fields["resource" if component else "function"] = component or function
        if pin:
            with self._report.reading(row.cells["id"][0]):
                self._pinned[check_name(pin)] = node
        self._scoped.setdefault(identity, node)
        self.failure_modes.append(node)
        owners = {component, function, f"{component}: {function}" if component and function else ""} - {""}
        for text in {identity[3], *(key(f"{owner}: {label}") for owner in owners)}:
            self._by_text.setdefault(text, []).append(node)
        self._by_owner.setdefault((key(component or function or system), key(label)), []).append(node)
        return node

    def knows(self, text: str) -> bool:
        return text in self._pinned or key(text) in self._by_text or key(unnumbered(text)) in self._free

    def layer(self, identity: tuple[str, ...], label: str, cell: Cell) -> Node:
        """The one mode of all the safeguards that have this identity. No cause or effect can mean it."""
        return self._layers.setdefault(identity, Node(label, cell, is_layer=True))

    def at(self, owner: str, text: str, cell: Cell) -> Node:
        """A cause or an effect that its row places at a node. It may be a deviation of that node."""
        text = unnumbered(text)
        if len(found := self._by_owner.get((key(owner), key(text)), [])) == 1:
            return found[0]
        node = Node(text, cell, ("", owner, ""), fields={"resource": owner})
        return self._free.setdefault(key(f"{owner}: {text}"), node)

    def find(self, text: str, cell: Cell, row: Row, strict: bool = False) -> Node:
        """The mode that a cause, an effect or a condition means; a new one if the text is new."""
        if text in self._pinned:
            return self._pinned[text]
        written, text = text, text if key(text) in self._by_text else unnumbered(text)
        folded, own = key(text), self.of_row.get(row)
        rivals: list[Node] = self._by_text.get(folded, [])
        if len(rivals) > 1 and own is not None:
            if key(own.label) == folded:
                return own
            system, component, function = own.scope
            owner = key(component or function or system)
            if len(nearby := self._by_owner.get((owner, folded), [])) == 1:
                return nearby[0]
        if len(rivals) == 1:
            if strict or own is None or self._may_mean(text, rivals[0], own):
                return rivals[0]
            message = f"{quoted(text)} is not linked to the failure mode of that name under another component"
            self._report.insist(f"{message}; if it is that one, write {quoted(rivals[0].title)}", cell)
        elif rivals:
            doubt = f"{quoted(text)} could be any of {len(rivals)} failure modes"
            advice = f"write one like {quoted(rivals[0].title)}, or its Mode id"
            if strict:
                self._report.refuse(f"{doubt}; {advice}", cell)
            self._report.note(f"{doubt}, and is linked to none; to link it, {advice}", cell)
        # Journals hold ids like "2_blade_worn", so the number stays unless the text also comes without it.
        node = self._free.setdefault(folded, Node(text, cell, wording=written if row.table.classic else ""))
        if key(node.wording) != key(written):
            node.wording = ""
        return node

    def _may_mean(self, text: str, rival: Node, own: Node) -> bool:
        """A bare "Blocked inlet" under one pump is not that of another, unless something else says so."""
        theirs, ours = rival.scope[1], own.scope[1]
        if rival.pinned or own.pinned or not theirs or not ours or key(theirs) == key(ours):
            return True
        names_owner = {word for word in set(words(theirs)) - set(words(ours)) if len(word) > 2} & set(
            words(text)
        )
        if names_owner or key(theirs) in key(text) or key(text) != key(rival.label):
            return True
        # An FMEA's effect may be a failure mode of the level above, but deviations recur at every node.
        return not rival.is_deviation and key(text) in self._effects

    def suggest_links(self) -> None:
        by_label = {node.label: node for node in reversed(list(self))}
        for a, b in near_matches(by_label):
            if not (by_label[a].pinned and by_label[b].pinned):
                message = f"{quoted(a)} and {quoted(b)} are kept apart; spell them alike if they are one"
                self._report.note(message, by_label[a].cell, by_label[b].cell)

    def assign_ids(self) -> None:
        wanted = {node: _own_id(node) for node in self if not node.pinned}
        claims = Counter(wanted.values())
        taken = set(self._pinned)
        # Where two would share an id, it stays with the text that spells it most plainly.
        for node in sorted(wanted, key=lambda n: _claim(n) if claims[wanted[n]] > 1 else (False, 0, "")):
            node.id, length = wanted[node], 4
            while node.id in taken:
                node.id, length = (
                    f"{wanted[node]}_{_digest(*node.scope, node.wording or node.label)[:length]}",
                    length + 2,
                )
            taken.add(node.id)


def _scope(row: Row, owning_sheets: set[str], apart: str = "") -> tuple[str, str, str]:
    """A row's system, component and function. What sets it `apart` from its namesakes takes a free place."""
    system, component, function = (row.text(role) for role in SCOPES)
    sheet = row.table.sheet.name
    if sheet in owning_sheets and not (system or component or function):
        system, component = (sheet, "") if row.table.classic else ("", sheet)
    if apart and not component:
        return system, apart, function
    if apart and not function:
        return system, component, apart
    return f"{system} {apart}".strip(), component, function


def _claim(node: Node) -> tuple[bool, int, str]:
    return node.is_layer, len(key(node.title)), key(node.title)


def id_from(text: str, *unsaid: str) -> str:
    """The text's words; with four hex digits where they are cut short or do not say it all."""
    whole = "_".join(words(text))
    if 0 < len(whole) <= MAX_ID_LENGTH and not any(unsaid):
        return whole
    room = MAX_ID_LENGTH - 5
    short = whole if len(whole) <= room else whole[: room + 1].rpartition("_")[0] or whole[:room]
    return f"{short or 'mode'}_{_digest(text, *unsaid)[:4]}"


def _own_id(node: Node) -> str:
    system, component, function = node.scope
    label = node.wording or node.label
    said = set(words(label))
    owners = [owner for owner in (component, function) if not set(words(owner)) <= said]
    whole = " ".join([*owners, label])
    if len("_".join(words(whole))) <= MAX_ID_LENGTH - 5 * bool(system):
        return id_from(whole, system)
    # The first and last words say most: "temperature sensor" for "Temperature and humidity sensor".
    owner = words(owners[0]) if owners else []
    return id_from(" ".join([*owner[:1], *owner[1:][-1:], label]), *node.scope)


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(map(key, texts)).encode(errors="replace")).hexdigest()
