"""Rows to a graph: causes → failure mode → local effect → end effect, with conditions and times."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from riskmon.formats.fmea.conditions import has_logic, joined, map_names, names_in, parse_logic
from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.layers import Layers, is_bow_tie
from riskmon.formats.fmea.lists import may_be_list, names_nothing, split_figures, split_list
from riskmon.formats.fmea.loops import closing_links
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node, Nodes
from riskmon.formats.fmea.quantities import read_number
from riskmon.formats.fmea.report import Report, describe
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.fmea.spelling import items, key, one_line
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted

MAX_LINKS = 1_000_000
ON_CAUSE = ("conditions", "delay", "sustained", "must_last", "persists")
"""The columns that act on a row's first link. The time to effect acts on its last."""


@dataclass(slots=True, eq=False)
class Chain:
    """What one row links."""

    row: Row
    causes: list[Any]
    """Nodes, or gates over nodes."""
    mode: Node | None
    effects: list[list[Node]]
    """Level by level."""
    before: list[Node] = field(default_factory=list)
    """The credited layers that must fail for the causes to give the mode."""
    after: list[Node] = field(default_factory=list)
    """Those that must fail for the mode to give its effects."""

    @property
    def levels(self) -> list[list[Any]]:
        """From the causes to the last effects, without the levels that the row leaves empty."""
        return [level for level in (self.causes, [self.mode] if self.mode else [], *self.effects) if level]

    @property
    def ends(self) -> list[Node]:
        """What the row's severity is about."""
        if self.effects or self.mode:
            return self.effects[-1] if self.effects else [self.mode] if self.mode else []
        return [cause for cause in self.causes if isinstance(cause, Node)]


class Links:
    """The graph that the rows make together."""

    def __init__(
        self, rows: list[Row], nodes: Nodes, layers: Layers, measures: Measures, report: Report
    ) -> None:
        self._nodes, self._measures, self._report = nodes, measures, report
        self._branches: dict[Node, dict[str, tuple[list[Any], dict[Any, Any]]]] = {}
        """For each mode and each set of conditions: those conditions, and the causes that share them."""
        self._count = 0
        self.children: dict[Node, dict[Node, Row]] = {}
        """For each mode that has a cause, the modes in it, with the first row that says so."""
        self._items: dict[Cell, list[str]] = {}
        self._one_liners = {
            key(cell.text)
            for row in rows
            for role in ("mode", "cause", *EFFECTS)
            for cell in row.cells.get(role, ())
            if "\n" not in cell.text
        }
        # Logic may name any text of the sheet, so the plain texts come first.
        self.chains = [Chain(row, [], nodes.of_row.get(row), self._effects(row)) for row in rows]
        for row in rows:
            for text, cell in self._listed(row, "cause"):
                if not has_logic(text) and not text.startswith("{"):
                    self._named(text, cell, row, "cause_node")
        for chain in self.chains:
            listed = self._listed(chain.row, "cause")
            chain.causes = [cause for item in listed if (cause := self._cause(*item, chain))]
            chain.before, chain.after = layers.read(chain.row, chain.mode, chain.ends)
            if not (chain.causes and chain.mode and chain.effects):
                # The row has one link only, and every layer acts on that.
                both = [*chain.before, *chain.after]
                chain.before, chain.after = (both, []) if chain.causes else ([], both)
        self._left_out = self._break_loops()
        self._unexplained = self._modes_with_scenarios()
        for chain in self.chains:
            self._link(chain)

    def _listed(self, row: Row, role: str) -> list[tuple[str, Cell]]:
        for cell in row.cells.get(role, ()):
            if cell not in self._items:
                self._items[cell] = self._split(cell, row, role)
        return [(text, cell) for cell in row.cells.get(role, ()) for text in self._items[cell]]

    def _split(self, cell: Cell, row: Row, role: str) -> list[str]:
        if "id" in row.cells or role == "conditions":
            return items(cell.text)
        frequency = row.cell("frequency")
        found = split_list(cell.text, self._one_liners, row.table.is_study and not frequency)
        if role == "cause" and frequency and len(found) != len(split_figures(frequency.text)):
            if len(found) > 1:
                self._report.note("read as one initiating event, since the row gives one frequency", cell)
            return [one_line(cell.text)]
        if len(found) == 1 and may_be_list(cell.text):
            self._report.note("its lines are read as one text; to list several, start each with a dash", cell)
        return [text for text in found if not names_nothing(text)]

    def _named(self, text: str, cell: Cell, row: Row, place: str) -> Node:
        owner = row.text(place)
        return self._nodes.at(owner, text, cell) if owner else self._nodes.find(text, cell, row)

    def _effects(self, row: Row) -> list[list[Node]]:
        seen = {self._nodes.of_row.get(row)}
        levels = []
        for role in EFFECTS:
            listed = self._listed(row, role)
            found = dict.fromkeys(self._named(text, cell, row, "effect_node") for text, cell in listed)
            if level := [node for node in found if node not in seen]:
                levels.append(level)
                seen.update(level)
        return levels

    def _cause(self, text: str, cell: Cell, chain: Chain) -> Any:
        nodes, row = self._nodes, chain.row
        if re.match(r"\{\s*\w+:", text) and not nodes.knows(text):
            with self._report.reading(cell):
                return self._resolved(read_mapping(cell.text), cell, row)
            return None
        if has_logic(text) and not nodes.knows(text):
            # Prose has such words too, above all in a sheet written in capitals.
            meant = bool(chain.mode and chain.mode.pinned)
            try:
                logic = parse_logic(text)
                if (
                    meant
                    or isinstance(logic, str)
                    or "vote" in logic
                    or all(map(nodes.knows, names_in(logic)))
                ):
                    return self._resolved(logic, cell, row)
            except ValueError as error:
                if meant:
                    self._report.refuse(str(error), cell)
            self._report.note(
                "read as one text: logic needs each of its parts to stand elsewhere in the sheet", cell
            )
        if ";" in text and not (chain.mode and chain.mode.pinned) and "frequency" not in row.cells:
            self._report.note("read as one cause; to list several, start each line with a dash", cell)
        node = self._named(text, cell, row, "cause_node")
        if node is chain.mode:
            self._report.note("the cause only repeats its failure mode, and adds nothing", cell)
            return None
        return node

    def _resolved(self, logic: Any, cell: Cell, row: Row) -> Any:
        def find(text: str) -> Node:
            if not self._nodes.knows(text):
                message = f"{quoted(text)} stands nowhere else: it is a new mode, absent until it is reported"
                self._report.note(message, cell)
            return self._nodes.find(text, cell, row, strict=True)

        return map_names(logic, find)

    def _conditions(self, row: Row) -> list[Any]:
        conditions: list[Any] = []
        for text, cell in self._listed(row, "conditions"):
            logic: Any = text
            with self._report.reading(cell):
                if not self._nodes.knows(text):
                    logic = parse_logic(text) if has_logic(text) or ";" in text else text
                    with suppress(ValueError):
                        relaxed = parse_logic(text, any_case=True)
                        logic = relaxed if all(map(self._nodes.knows, names_in(relaxed))) else logic
                logic = self._resolved(logic, cell, row)
                conditions += logic["and"] if isinstance(logic, dict) and "and" in logic else [logic]
        return conditions

    def _timed(self, cause: Any, row: Row) -> Any:
        if sustained := self._measures.duration(row, "sustained"):
            cause = {"sustained": {"of": cause, "for": sustained}}
        persists = self._measures.duration(row, "persists")
        if cell := row.cell("must_last"):
            duration, _, least = cell.text.partition(" at ")
            memory = {"of": cause, "for": self._measures.duration(row, "must_last", duration)}
            with self._report.reading(cell):
                memory |= {"at_least": read_number(least)} if least else {}
            cause = {"memory": memory | ({"lasts": persists} if persists else {})}
        elif persists:
            cause = {"memory": {"of": cause, "for": "0s", "lasts": persists}}
        delay = self._measures.duration(row, "delay")
        return {"delay": {"of": cause, "by": delay}} if delay and delay != "0s" else cause

    def _break_loops(self) -> set[tuple[Node, Node]]:
        """The links to leave out, as cause and effect.

        Only plain ones can be: a gate would change its meaning.
        """
        below: dict[Node, dict[Node, Row]] = {}
        for chain in self.chains:
            for sources, targets in pairwise(chain.levels) if "id" not in chain.row.cells else ():
                for target in targets:
                    causes = below.setdefault(target, {})
                    causes |= {
                        node: chain.row for node in sources if isinstance(node, Node) and node not in causes
                    }
                    self._spend(len(sources))
        closing = closing_links(below, [end for chain in self.chains for end in chain.ends])
        for cause, effect in closing:
            row = below[effect][cause]
            link = f"the link from {quoted(cause.title)} to {quoted(effect.title)}"
            self._report.note_rows(f"{link} closes a loop, and is left out", row.table.sheet.name, row.number)
        self._count = 0
        return set(closing)

    def _modes_with_scenarios(self) -> dict[Node, Any]:
        """The modes whose rows have figures, and differ in what follows from their causes.

        Through the mode, each cause would reach every row's effects past any row's layers. So these rows go
        straight from cause to effect. The mode still leads to all of them when it is reported with none of
        its causes, and the result holds the gate that says so.
        """
        by_mode: dict[Node, list[Chain]] = {}
        for chain in self.chains:
            if chain.mode and chain.causes and not chain.mode.pinned:
                by_mode.setdefault(chain.mode, []).append(chain)
        gates = {}
        for mode, chains in by_mode.items():
            has_figures = any(
                chain.before or chain.after or "frequency" in chain.row.cells for chain in chains
            )
            if len(chains) == 1 or not has_figures or is_bow_tie(chains[0].row.table):
                continue
            onsets: dict[str, Any] = {}
            outcomes: dict[str, set[tuple[Node, frozenset[Node]]]] = {}
            for chain in chains:
                onset = self._onset(chain)
                onsets[_identity(onset)] = onset
                following = outcomes.setdefault(_identity(onset), set())
                following.update(
                    (node, frozenset(chain.after)) for level in chain.effects[:1] for node in level
                )
            if len(set(map(frozenset, outcomes.values()))) > 1:
                gates[mode] = {"and": [mode, {"not": joined("or", list(onsets.values()))}]}
        return gates

    def _onset(self, chain: Chain) -> Any:
        """What gives a row's mode, by that row."""
        cause = self._timed(joined("or", chain.causes), chain.row)
        return joined("and", [cause, *self._conditions(chain.row), *chain.before])

    def _link(self, chain: Chain) -> None:
        row, levels = chain.row, chain.levels
        conditions = self._conditions(row)
        if len(levels) == 1 and conditions and not chain.causes:
            levels, conditions = [[joined("and", conditions)], *levels], []
        unused = [cell for role in (*ON_CAUSE, "effect_delay") for cell in row.cells.get(role, ())]
        if len(levels) < 2 and unused:
            self._report.refuse("the row has no cause and no effect for this to apply to", unused[0])
        for step, (level, targets) in enumerate(pairwise(levels)):
            leaves_mode = level[0] is chain.mode
            needed = [
                *(conditions + chain.before if step == 0 else ()),
                *(chain.after if leaves_mode else ()),
            ]
            for target in targets:
                sources = [s for s in level if not isinstance(s, Node) or (s, target) not in self._left_out]
                if not sources:
                    continue
                if leaves_mode and chain.causes and chain.mode in self._unexplained:
                    sources = [self._onset(chain), self._unexplained[chain.mode]]
                if step == 0 and any(role in row.cells for role in ON_CAUSE[1:]):
                    sources = [self._timed(joined("or", sources), row)]
                if step == len(levels) - 2 and (lag := self._measures.duration(row, "effect_delay")):
                    sources = [{"delay": {"of": source, "by": lag}} for source in sources]
                self._add(target, sources, needed, row)

    def _spend(self, links: int) -> None:
        self._count += links
        if self._count > MAX_LINKS:
            self._report.refuse(f"the rows make more than the limit of {MAX_LINKS:,} links")
            self._report.stop_if_refused()

    def _add(self, target: Node, sources: list[Any], conditions: list[Any], row: Row) -> None:
        named = names_in([*sources, *conditions])
        self._spend(len(named))
        children = self.children.setdefault(target, {})
        for node in named:
            children.setdefault(node, row)
        branches = self._branches.setdefault(target, {})
        _, causes = branches.setdefault(_identity(conditions), (conditions, {}))
        causes.update((_identity(source), source) for source in sources)

    def cause_of(self, node: Node) -> Any:
        """In ids. Rows with the same conditions share one AND."""
        parts: list[Any] = []
        for conditions, causes in self._branches.get(node, {}).values():
            either = list(causes.values())
            parts += [{"and": [joined("or", either), *conditions]}] if conditions else either
        return map_names(joined("or", parts), lambda child: child.id) if parts else None

    def causes_first(self) -> list[Node]:
        """Every mode, after its causes. Refuses a loop that runs through a gate or a row with an id."""
        try:
            return list(
                TopologicalSorter({node: self.children.get(node, ()) for node in self._nodes}).static_order()
            )
        except CycleError as error:
            loop: list[Node] = error.args[1]
        rows = [self.children[effect][cause] for cause, effect in pairwise(loop)]
        where = describe(((row.table.sheet.name, None, row.number) for row in rows), len(rows))
        self._report.refuse(f"{where}: these make a loop: {' -> '.join(quoted(node.label) for node in loop)}")
        return []


def _identity(cause: Any) -> str:
    return repr(map_names(cause, id))
