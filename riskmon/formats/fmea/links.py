"""Rows to a graph: causes → failure mode → local effect → end effect, with conditions and times."""

import re
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from riskmon.formats.fmea.conditions import has_logic, joined, map_names, names_in, parse_logic
from riskmon.formats.fmea.headings import EFFECTS
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node, Nodes
from riskmon.formats.fmea.quantities import read_number
from riskmon.formats.fmea.report import Report, describe
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.fmea.spelling import items, one_line
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted

MAX_LINKS = 1_000_000
ON_CAUSE = ("conditions", "delay", "must_last", "persists")
"""The columns that act on a row's first link. The time to effect acts on its last."""


@dataclass(slots=True)
class Chain:
    """What one row links."""

    row: Row
    causes: list[Any]
    """Nodes, or gates over nodes."""
    mode: Node | None
    effects: list[list[Node]]
    """Level by level."""

    @property
    def ends(self) -> list[Node]:
        """What the row's severity is about."""
        if self.effects or self.mode:
            return self.effects[-1] if self.effects else [self.mode] if self.mode else []
        return [cause for cause in self.causes if isinstance(cause, Node)]


class Links:
    def __init__(self, rows: list[Row], nodes: Nodes, measures: Measures, report: Report) -> None:
        self._nodes, self._measures, self._report = nodes, measures, report
        self._branches: dict[Node, dict[str, tuple[list[Any], dict[Any, Any]]]] = {}
        """For each mode and each set of conditions: those conditions, and the causes that share them."""
        self._count = 0
        self.children: dict[Node, dict[Node, Row]] = {}
        """For each mode that has a cause, the modes in it, with the first row that says so."""
        # Logic may name any text of the sheet, so the plain texts come first.
        self.chains = [Chain(row, [], nodes.of_row.get(row), self._effects(row)) for row in rows]
        for row in rows:
            for text, cell in _listed(row, "cause"):
                if not has_logic(text) and not text.startswith("{"):
                    nodes.find(text, cell, row)
        for chain in self.chains:
            chain.causes = [
                cause for item in _listed(chain.row, "cause") if (cause := self._cause(*item, chain))
            ]
            self._link(chain)

    def _effects(self, row: Row) -> list[list[Node]]:
        seen = {self._nodes.of_row.get(row)}
        levels = []
        for role in EFFECTS:
            found = dict.fromkeys(self._nodes.find(text, cell, row) for text, cell in _listed(row, role))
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
        if ";" in text and not (chain.mode and chain.mode.pinned):
            self._report.note("read as one cause; to list several, start each line with a dash", cell)
        node = nodes.find(text, cell, row)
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
        for text, cell in _listed(row, "conditions"):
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

    def _link(self, chain: Chain) -> None:
        row = chain.row
        conditions = self._conditions(row)
        levels = [
            level for level in (chain.causes, [chain.mode] if chain.mode else [], *chain.effects) if level
        ]
        if len(levels) == 1 and conditions and not chain.causes:
            levels, conditions = [[joined("and", conditions)], *levels], []
        unused = [cell for role in (*ON_CAUSE, "effect_delay") for cell in row.cells.get(role, ())]
        if len(levels) < 2 and unused:
            self._report.refuse("the row has no cause and no effect for this to apply to", unused[0])
        for step, (sources, targets) in enumerate(pairwise(levels)):
            if step == 0 and any(role in row.cells for role in ("delay", "must_last", "persists")):
                sources = [self._timed(joined("or", sources), row)]
            if step == len(levels) - 2 and (lag := self._measures.duration(row, "effect_delay")):
                sources = [{"delay": {"of": source, "by": lag}} for source in sources]
            for target in targets:
                self._add(target, sources, conditions if step == 0 else [], row)

    def _add(self, target: Node, sources: list[Any], conditions: list[Any], row: Row) -> None:
        named = names_in([*sources, *conditions])
        self._count += len(named)
        if self._count > MAX_LINKS:
            self._report.refuse(f"the rows make more than the limit of {MAX_LINKS:,} links")
            self._report.stop_if_refused()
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
        """Every mode, after its causes. Refuses a loop."""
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


def _listed(row: Row, role: str) -> list[tuple[str, Cell]]:
    return [(one_line(text), cell) for cell in row.cells.get(role, ()) for text in items(cell.text)]


def _identity(cause: Any) -> str:
    return repr(map_names(cause, id))
