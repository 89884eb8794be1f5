"""The modes that a worksheet's texts stand for, and their ids.

A failure mode is its text under its component and function. A cause or an effect is its text alone,
unless a failure mode has that text. An id is made from the mode's own words, never from its place
in the sheet, so that events and history still fit after rows are added or sorted.
"""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.spelling import items, key, near_matches, one_line, words
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.fields import as_name, check_name

MAX_ID_LENGTH = 40


@dataclass(slots=True, eq=False)
class Node:
    label: str
    cell: Cell
    """Where it is first written."""
    scope: tuple[str, str, str] = ("", "", "")
    """A failure mode's system, component and function."""
    id: str = ""
    pinned: bool = False
    """The sheet gives its id."""
    fields: dict[str, Any] = field(default_factory=dict)
    """Its keys in the model, apart from the label and the cause."""

    @property
    def title(self) -> str:
        owner = self.scope[1] or self.scope[2]
        return f"{owner}: {self.label}" if owner else self.label


class Nodes:
    def __init__(self, rows: list[Row], sheets_differ: bool, report: Report) -> None:
        """With `sheets_differ`, a sheet stands for the component where a row names none."""
        self._report = report
        self.of_row: dict[Row, Node] = {}
        self.failure_modes: list[Node] = []
        self._pinned: dict[str, Node] = {}
        self._scoped: dict[tuple[str, ...], Node] = {}
        self._by_text: dict[str, list[Node]] = {}
        self._by_owner: dict[tuple[str, str], list[Node]] = {}
        self._free: dict[str, Node] = {}
        for row in sorted(rows, key=lambda row: "id" not in row.cells):
            if cell := row.cell("mode") or row.cell("id"):
                self.of_row[row] = self._failure_mode(row, cell, sheets_differ)

    def __iter__(self) -> Iterator[Node]:
        yield from self.failure_modes
        yield from self._free.values()

    def _failure_mode(self, row: Row, cell: Cell, sheets_differ: bool) -> Node:
        component, function, label = row.text("component"), row.text("function"), one_line(cell.text)
        system = row.text("system") or (cell.sheet if sheets_differ and not (component or function) else "")
        identity = key(system), key(component), key(function), key(label)
        pin: str = as_name(row.cells["id"][0].text) if "id" in row.cells else ""
        node = self._pinned.get(pin) if pin else self._scoped.get(identity)
        if node is not None:
            if pin and "mode" in row.cells and key(node.label) != key(label):
                self._report.refuse(f"the id {quoted(pin)} is already that of {node.cell}", row.cell("id"))
            return node
        node = Node(label, cell, (system, component, function), pin, bool(pin))
        if not pin and len(items(cell.text)) > 1:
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
        return text in self._pinned or key(text) in self._by_text or key(text) in self._free

    def find(self, text: str, cell: Cell, row: Row, strict: bool = False) -> Node:
        """The mode that a cause, an effect or a condition means; a new one if the text is new."""
        if text in self._pinned:
            return self._pinned[text]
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
            return rivals[0]
        if rivals:
            doubt = f"{quoted(text)} could be any of {len(rivals)} failure modes"
            advice = f"write one like {quoted(rivals[0].title)}, or its Mode id"
            if strict:
                self._report.refuse(f"{doubt}; {advice}", cell)
            self._report.note(f"{doubt}, and is linked to none; to link it, {advice}", cell)
        if folded not in self._free:
            self._free[folded] = Node(text, cell)
        return self._free[folded]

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
        for node in sorted(
            wanted, key=lambda n: (len(key(n.title)), key(n.title)) if claims[wanted[n]] > 1 else (0, "")
        ):
            node.id, length = wanted[node], 4
            while node.id in taken:
                node.id, length = f"{wanted[node]}_{_digest(*node.scope, node.label)[:length]}", length + 2
            taken.add(node.id)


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
    said = set(words(node.label))
    owners = [owner for owner in (component, function) if not set(words(owner)) <= said]
    whole = " ".join([*owners, node.label])
    if len("_".join(words(whole))) <= MAX_ID_LENGTH - 5 * bool(system):
        return id_from(whole, system)
    # The first and last words say most: "temperature sensor" for "Temperature and humidity sensor".
    owner = words(owners[0]) if owners else []
    return id_from(" ".join([*owner[:1], *owner[1:][-1:], node.label]), *node.scope)


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(map(key, texts)).encode(errors="replace")).hexdigest()
