"""A LOPA's frequencies: of each initiating event, what is tolerable, and the result that the sheet states."""

import math
import re

from riskmon.formats.fmea.frequencies import names_period, read_frequency, unit_alone, unit_in
from riskmon.formats.fmea.links import Chain, Links
from riskmon.formats.fmea.lists import split_figures
from riskmon.formats.fmea.nodes import Node
from riskmon.formats.fmea.quantities import UnitError
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.rows import Row
from riskmon.formats.fmea.study_headings import spaced
from riskmon.formats.notation import number
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted

TOLERANCE = 0.05
"""How far a stated result may be from the product of its row, which allows for rounding to two digits."""
_COUNT = re.compile(
    r"^(number|no|count) of (?!ipl|layer|safeguard|pe|fatal)|^(quantity|qty)$"
    r"|\b(opportunities|operations|batches|transfers|deliveries)\b"
)
"""The headings of columns that a frequency may have to be multiplied by."""


class Scenarios:
    """The rows that give a frequency. The layers must have their probabilities already."""

    def __init__(self, links: Links, units: dict[str, str], report: Report) -> None:
        self._units, self._report = units, report
        self._chains, self._caused = links.chains, links.children.keys()
        self._initiators: dict[Chain, list[Node]] = {}
        self._frequencies: dict[Node, float] = {}

    def assign(self) -> int:
        """Returns how many initiating events there are."""
        self._assign_frequencies()
        self._assign_tolerable()
        self._compare_results()
        self._note_shared_initiators()
        self._note_what_is_left_out()
        return len(self._frequencies)

    def _read(self, row: Row, role: str, text: str, cell: Cell) -> float | None:
        """Events a year; None where the cell is refused."""
        heading = row.table.heading_cell(cell.column)
        unit = (
            self._units.get(role) or unit_in(heading.text) or unit_in(row.table.groups.get(cell.column, ""))
        )
        beside = row.table.sheet.rows.get(cell.row, {}).get(cell.column + 1)
        if role not in self._units and beside:  # A column of units may follow that of the numbers.
            unit = unit_alone(beside.text) or unit
        if unit is None and role != "frequency":
            # The other frequencies of a row are in the unit of its initiating event's.
            own = (row.table.headings.get(column, "") for column in row.table.columns.get("frequency", ()))
            unit = self._units.get("frequency") or next(map(unit_in, own), None)
        if unit is None and not names_period(text):
            option = f"--unit {role}=/h sets another"
            self._report.insist(f"no unit is given, so it is read as events a year ({option})", heading)
        try:
            return read_frequency(text, unit or "/y", cell)
        except ValueError as error:
            if role == "result":
                self._report.note(f"not compared: {error}", cell)
            else:
                self._report.refuse(str(error), heading if isinstance(error, UnitError) else cell)
        return None

    def _assign_frequencies(self) -> None:
        stated: dict[Node, dict[float, Cell]] = {}
        for chain in self._chains:
            if cell := chain.row.cell("frequency"):
                initiators = chain.causes or [chain.mode]
                texts = split_figures(cell.text)
                if len(texts) != len(initiators) or not all(isinstance(node, Node) for node in initiators):
                    self._report.refuse("a frequency needs one initiating event to be that of", cell)
                    continue
                self._initiators[chain] = initiators
                for node, text in zip(initiators, texts, strict=True):
                    if (frequency := self._read(chain.row, "frequency", text, cell)) is not None:
                        stated.setdefault(node, {}).setdefault(frequency, cell)
        for node, cells in stated.items():
            self._frequencies[node] = max(cells)
            node.fields["frequency"] = f"{number(max(cells))}/y"
            if len(cells) > 1:
                message = f"{quoted(node.label)} has several frequencies, and the highest is used"
                self._report.insist(
                    f"{message}; if these are different events, word them differently", *cells.values()
                )

    def _assign_tolerable(self) -> None:
        stated: dict[Node, dict[float, Cell]] = {}
        for chain in self._chains:
            cell = chain.row.cell("tolerable")
            if cell and (tolerable := self._read(chain.row, "tolerable", cell.text, cell)):
                for node in chain.ends:
                    stated.setdefault(node, {}).setdefault(tolerable, cell)
        for node, cells in stated.items():
            node.fields["tolerable"] = f"{number(min(cells))}/y"
            if len(cells) > 1:
                message = f"{quoted(node.label)} has several tolerable frequencies; the lowest is used"
                self._report.note(message, *cells.values())

    def _product(self, chain: Chain) -> float:
        frequency = sum(self._frequencies.get(node, 0) for node in self._initiators[chain])
        return frequency * math.prod(
            float(node.fields["probability"]) for node in (*chain.before, *chain.after)
        )

    def _compare_results(self) -> None:
        """A result that is merged over several rows is their sum."""
        sharing: dict[Cell, list[Chain]] = {}
        for chain in self._initiators:
            if cell := chain.row.cell("result"):
                sharing.setdefault(cell, []).append(chain)
        for cell, chains in sharing.items():
            stated = self._read(chains[0].row, "result", cell.text, cell)
            found = math.fsum(map(self._product, chains))
            if stated is not None and math.isclose(stated, found, rel_tol=TOLERANCE):
                self._report.note("the sheet's own result agrees with its figures", cell)
            elif stated is not None:
                message = f"the sheet's result of {stated:.3g}/y differs from its figures' {found:.3g}/y"
                self._report.insist(f"{message}; the model has the figures", cell)

    def _note_what_is_left_out(self) -> None:
        """Whatever leaves the model's frequencies lower than the plant's."""
        for table in dict.fromkeys(chain.row.table for chain in self._initiators):
            for column, heading in table.headings.items():
                is_used = any(column in columns for columns in table.columns.values())
                if not is_used and _COUNT.search(spaced(heading)):
                    message = f"{quoted(heading)} is not multiplied in: each frequency must be the total"
                    self._report.insist(message, table.heading_cell(column))
        for chain in self._chains:
            if "frequency" in chain.row.table.columns and not chain.row.cells.keys() & {"frequency", "id"}:
                for node in chain.causes:
                    if isinstance(node, Node) and node not in self._frequencies and node not in self._caused:
                        message = "no frequency: its scenario adds nothing to that of its consequence"
                        self._report.insist(message, node.cell)

    def _note_shared_initiators(self) -> None:
        meeting: dict[tuple[Node, Node], list[Chain]] = {}
        for chain, initiators in self._initiators.items():
            for pair in ((initiator, end) for initiator in initiators for end in chain.ends):
                meeting.setdefault(pair, []).append(chain)
        for (initiator, end), chains in meeting.items():
            if len(chains) > 1:
                message = f"{quoted(initiator.label)} leads to {quoted(end.label)} in several scenarios"
                advice = "it is one event, so they do not simply add up; if it is not, word them differently"
                self._report.insist(
                    f"{message}: {advice}", *(chain.row.cells["frequency"][0] for chain in chains)
                )
