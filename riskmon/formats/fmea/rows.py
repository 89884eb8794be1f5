"""A table's rows, each made whole with what its blank cells continue from the row above."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

from riskmon.formats.fmea.captions import is_about_the_study, node_named
from riskmon.formats.fmea.frequencies import read_frequency, read_probability
from riskmon.formats.fmea.headings import EFFECTS, LAYERS
from riskmon.formats.fmea.lists import names_nothing, unnumbered
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.sections import section_titles
from riskmon.formats.fmea.spelling import is_wordy, key, one_line, says_ditto, says_nothing
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import Cell

SCOPES = ("system", "component", "function")
_FIGURES = ("severity", "occurrence", "ratio", "rate", "mttf", "result", "tolerable")
_DESCRIPTIVE = (*SCOPES, "mode", "guidance", "action")
_NAMING = ("mode", "guide_word", "parameter")
_WITH_EFFECT = ("severity", "tolerable", "effect_node")
_GUIDE_WORD = re.compile(
    r"no(ne|t)?|more|less|high(er)?|low(er)?|reverse|otherthan|aswellas|partof|early|late"
)

Cells = dict[int, Cell]


@dataclass(slots=True, eq=False)
class Row:
    """One line of a table, with the lines below it that only add safeguards to it."""

    table: Table
    number: int
    cells: dict[str, list[Cell]]
    """By role, the cells that say something."""
    section: str = ""
    """The title that it stands under."""
    continues: bool = False
    """Its failure mode is not written out, but that of the row above."""
    lines: list[tuple[int, Cells]] = field(default_factory=list)
    """Each line's number, and the cells of the columns used."""

    def cell(self, role: str) -> Cell | None:
        return self.cells[role][0] if role in self.cells else None

    def text(self, role: str) -> str:
        return " ".join(one_line(cell.text) for cell in self.cells.get(role, ()))


def read_rows(table: Table, report: Report) -> list[Row]:
    """Every row of the table is either given, or named in the report."""
    return _Reader(table, report).read()


class _Reader:
    """Goes down a table, and remembers what a blank cell would continue."""

    def __init__(self, table: Table, report: Report) -> None:
        self._table, self._report = table, report
        self._roles = {column: role for role, columns in table.columns.items() for column in columns}
        self._scopes = sorted(column for column, role in self._roles.items() if role in SCOPES)
        self._modes = [column for column, role in self._roles.items() if role in _NAMING]
        self._has_scenarios = table.is_study or "frequency" in table.columns
        self._above: Cells = {}
        self._groups: Cells = {}
        self._section, self._node = table.title, table.node
        self._rows: list[Row] = []

    def read(self) -> list[Row]:
        table, sheet = self._table, self._table.sheet
        titles = section_titles(table)
        # In a sheet with an empty row after each filled one, one empty row is no gap.
        step = 1 if any(b - a <= 1 for a, b in pairwise([table.header[-1], *table.body])) else 2
        last, again = table.header[-1], set(table.header_again)
        for number in sorted([*table.body, *again]):
            gap = (number - last) // step - 1
            if number in again or any(c.isalpha() for cell in sheet.rows[number].values() for c in cell.text):
                last = number
            if number in titles:
                self._start_section(titles[number])
            elif number not in again:
                self._read(number, gap)
        return self._rows

    def _skip(self, number: int, why: str) -> None:
        self._report.note_rows(f"skipped: {why}", self._table.sheet.name, number)

    def _start_section(self, title: Cell) -> None:
        if is_about_the_study([title]):
            self._skip(title.row, "a note across the table")
            return
        spans = self._table.sheet.reach.get(title, title.column) > title.column
        self._skip(title.row, "a note across the table" if spans else "the title of a section")
        self._section, self._node = one_line(title.text), node_named([title]) or self._node
        if not spans or self._table.is_study:
            self._above = {column: cell for column, cell in self._above.items() if column in self._scopes}

    def _read(self, number: int, gap: int) -> None:
        roles, above = self._roles, self._above
        written = self._table.sheet.rows[number]
        cells = {column: cell for column, cell in written.items() if column in roles}
        if "id" not in map(roles.get, cells):
            cells |= {c: above[c] for c, cell in cells.items() if c in above and says_ditto(cell.text)}
        regrouped = self._continue_groups(cells)
        said = {
            roles[c] for c, cell in cells.items() if roles[c] == "guide_word" or not says_nothing(cell.text)
        }
        said.discard("group")
        if why := self._not_data(cells, said):
            self._skip(number, why)
            if why == "a note across the table" and not is_about_the_study(list(cells.values())):
                note = next(iter(cells.values()))
                self._section, self._node = one_line(note.text), node_named([note]) or self._node
            if said and said <= set(SCOPES):
                _continue_scopes(cells, above, self._scopes)
                self._above = {column: cells[column] for column in self._scopes if column in cells}
            return
        for cell in cells.values():
            if cell.fault:
                self._report.note(f"{cell.fault}; read as empty", cell)
        if not (regrouped or gap > 1) and self._adds_safeguards(number, cells, said):
            return
        continues = all(cells.get(column, above.get(column)) is above.get(column) for column in self._modes)
        if "id" not in said and said != {"settings"}:
            self._end_inheritance(number, said, continues, gap, regrouped)
            self._continue(cells)
        self._above = cells
        row = Row(self._table, number, self._by_role(cells, "id" in said), self._section, continues)
        row.lines.append((number, cells))
        if self._table.is_study and not row.cells.keys() & {"cause", *EFFECTS, "frequency", "severity", "id"}:
            self._skip(number, "it has neither a cause nor a consequence")
        else:
            self._rows.append(row)

    def _not_data(self, cells: Cells, said: set[str]) -> str | None:
        roles = self._roles
        if not said:
            faults = [cell.fault for cell in cells.values() if cell.fault]
            return f"the row only {faults[0]}" if faults else "nothing in the columns used"
        if said <= set(SCOPES):
            return "a heading, with no failure mode"
        if len(cells) == 1:
            ((column, cell),) = cells.items()
            if sum(column <= other <= self._table.sheet.reach.get(cell, column) for other in roles) > 1:
                return "a note across the table"
        if said <= {*_FIGURES, *SCOPES}:
            return "figures of no failure mode"
        figures = (*_FIGURES, "frequency", "pfd")
        texts = [
            key(cell.text) for c, cell in cells.items() if roles[c] not in figures and is_wordy(cell.text)
        ]
        if texts in (["total"], ["totals"], ["subtotal"], ["totaux"], ["sum"]):
            return "a total"
        questions = sum(cell.text.endswith("?") for cell in cells.values())
        if "id" not in said and questions > max(len(cells) / 2, 1):
            return "a template's questions"
        return None

    def _continue_groups(self, cells: Cells) -> bool:
        """Whether a grouping column starts a new group. One that does ends the groups to its right."""
        before, changed = self._groups, False
        self._groups = {}
        for column in self._table.columns.get("group", ()):
            if column in cells and not says_ditto(cells[column].text):
                self._groups[column] = cells[column]
                changed |= column in before and key(before[column].text) != key(cells[column].text)
            elif column in before and not changed:
                self._groups[column] = before[column]
        return changed

    def _adds_safeguards(self, number: int, cells: Cells, said: set[str]) -> bool:
        """A line that differs from the one above only in its safeguards lists more of the same scenario's."""
        # Read as a row of its own, a further recommendation would be the same scenario with no layers.
        is_addition = said & set(LAYERS) or (self._has_scenarios and "cause" not in said and "id" not in said)
        if not self._rows or not is_addition or self._rows[-1].lines[0][1] is not self._above:
            return False
        row, above, roles = self._rows[-1], self._above, self._roles
        own = {c: cell for c, cell in cells.items() if roles[c] not in (*LAYERS, "guidance", "group")}
        restated = [column for column, cell in own.items() if cell is not above.get(column)]
        late = [column for column in restated if roles[column] in _FIGURES and column not in above]
        if any(c not in above or key(own[c].text) != key(above[c].text) for c in restated if c not in late):
            return False
        if any(roles[column] in ("cause", "frequency") for column in restated):
            # Written out again, it is one scenario only where each line has room for a single layer.
            first, here = self._table.sheet.rows[row.number], self._table.sheet.rows[number]
            layers = self._table.columns.get("safeguard", [])
            unused = [column for column in here if column not in roles and layers and column < layers[0]]
            if len(layers) != 1 or any(c not in first or first[c].text != here[c].text for c in unused):
                return False
            if self._has_own_result(cells):
                return False
            if "pfd" in said:
                message = "repeats the scenario above, and is read as one more layer of it"
                self._report.note_rows(message, self._table.sheet.name, number)
        row.lines.append((number, cells))
        for column, cell in cells.items():
            is_added = column in late or (roles[column] == "guidance" and cell is not above.get(column))
            if is_added and not says_nothing(cell.text):
                row.cells.setdefault(roles[column], []).append(cell)
        return True

    def _has_own_result(self, cells: Cells) -> bool:
        """Whether a line's result is its frequency times its own PFD, with no other layer in it."""
        by_role = {self._roles[column]: cell for column, cell in cells.items()}
        with suppress(KeyError, ValueError):
            frequency, result = (read_frequency(by_role[role].text, "/y") for role in ("frequency", "result"))
            return math.isclose(frequency * read_probability(by_role["pfd"].text), result, rel_tol=0.05)
        return False

    def _end_inheritance(
        self, number: int, said: set[str], continues: bool, gap: int, regrouped: bool
    ) -> None:
        """Past empty rows only the component goes on, or past one, the failure mode that a row adds to."""
        # In a table with no column of modes, each cause starts a scenario of its own.
        adds_to_mode = continues and (bool(self._modes) or "cause" not in said)
        if (gap <= 0 and not regrouped) or (adds_to_mode and gap <= 1):
            return
        if gap > 0 and not said & set(EFFECTS) and set(map(self._roles.get, self._above)) & set(EFFECTS):
            message = "empty rows set it apart, so its blank effects do not continue those above"
            self._report.note_rows(message, self._table.sheet.name, number)
        kept = () if gap > 1 and said == {"mode"} else (*SCOPES, "parameter")
        self._above = {column: cell for column, cell in self._above.items() if self._roles[column] in kept}

    def _continue(self, cells: Cells) -> None:
        roles, above, scopes, modes = self._roles, self._above, self._scopes, self._modes

        def take(*wanted: str) -> list[Cell]:
            taken = {c: cell for c, cell in above.items() if roles[c] in wanted and c not in cells}
            cells.update(taken)
            return list(taken.values())

        given = {roles[column] for column in cells}
        in_block = any(
            column in above and cells.get(column, above[column]) is above[column] for column in scopes
        )
        if not _continue_scopes(cells, above, scopes):
            # To the right of a blank failure mode, a new component is one more that fails in that way.
            leading = [column for column in scopes if column < min(modes, default=column + 1)]
            if given & set(_NAMING) or not _continue_scopes(cells, above, leading):
                return
        if all(cells.get(column, above.get(column)) is above.get(column) for column in modes):
            take(*_NAMING, "id")
            if "cause" not in given and self._has_scenarios:
                take("cause", "cause_node", "frequency")
            if "end_effect" in given:
                take("local_effect", "next_effect")
            elif given & set(EFFECTS):
                take("end_effect", *_WITH_EFFECT)
            else:
                take(*EFFECTS, *_WITH_EFFECT, "effect_delay")
        elif self._table.is_study:
            # What stands to the left of a new deviation heads a block of rows, and goes on.
            start = min(
                column for column in modes if cells.get(column, above.get(column)) is not above.get(column)
            )
            take("parameter", *(roles[column] for column in modes if column < start))
            heading = [roles[column] for column in above if column < start and roles[column] in EFFECTS]
            if not given & set(EFFECTS) and take(*heading):
                take(*_WITH_EFFECT)
        elif in_block and not given & {"end_effect", "severity"} and "id" not in map(roles.get, above):
            taken = take("end_effect") if given & set(EFFECTS) else take(*EFFECTS)
            if taken:
                take(*_WITH_EFFECT, "effect_delay")
                message = 'blank effect cells are taken to continue the row above (write "-" for no effect)'
                self._report.note_rows(message, taken[0].sheet, max(cell.row for cell in cells.values()))
        if "ratio" in given:
            take("rate", "mttf")

    def _by_role(self, cells: Cells, has_id: bool) -> dict[str, list[Cell]]:
        by_role: dict[str, list[Cell]] = {}
        for column, cell in sorted((cells | self._groups).items()):
            role = self._roles[column]
            if role in ("cause", *EFFECTS, "frequency", "tolerable", "result") and not has_id:
                is_empty = names_nothing(cell.text)
            else:
                # Beside an id, even "None" is a label, and it is one of the guide words.
                is_label = (has_id and role in _DESCRIPTIVE) or (role == "guide_word" and cell.text.isalpha())
                is_empty = not cell.text or (says_nothing(cell.text) and not is_label)
            if not is_empty:
                by_role.setdefault(role, []).append(cell)
        if self._table.is_study:
            _name_deviation(by_role)
        if self._node and "component" not in by_role and not self._table.classic:
            by_role["component"] = [self._node]
        if self._table.is_study and "component" in by_role:
            # Nodes are numbered again whenever one is added, and an id must outlast that.
            by_role["component"] = [
                replace(cell, text=unnumbered(cell.text)) for cell in by_role["component"]
            ]
        return by_role


def _name_deviation(by_role: dict[str, list[Cell]]) -> None:
    """A deviation that is not written out is its guide word and its parameter: "More Pressure"."""
    written, guide, parameter = (by_role.pop(role, [])[:1] for role in _NAMING)
    written, guide, parameter = (
        [replace(cell, text=unnumbered(cell.text)) for cell in cells] for cells in (written, guide, parameter)
    )
    if written and not _GUIDE_WORD.fullmatch(key(written[0].text)):
        by_role["mode"] = written
        if guide or parameter:
            by_role["group"] = [*by_role.get("group", ()), *guide, *parameter]
    elif parts := [*(written or guide), *parameter]:
        repeats = len(parts) == 2 and key(parts[1].text) in key(parts[0].text)
        by_role["mode"] = [replace(parts[0], text=" ".join(cell.text for cell in parts[: 2 - repeats]))]


def _continue_scopes(cells: Cells, above: Cells, scopes: list[int]) -> bool:
    """From left to right, up to the first that changes: a new component does not keep the old function."""
    for column in scopes:
        if column not in cells:
            if column in above:
                cells[column] = above[column]
        elif column not in above or key(cells[column].text) != key(above[column].text):
            return False
    return True
