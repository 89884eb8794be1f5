"""A planner's export, as CSV or a workbook, to jobs.

A row that takes something out is never passed over: it becomes a job, or the file is refused by cell.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from pathlib import Path

from riskmon.formats.text import read_bytes
from riskmon.formats.work.calendar import Calendar, CellError
from riskmon.formats.work.columns import ROLES, column_named
from riskmon.formats.work.dates import Length, Order, folded, parse_length, parse_zone, unit_named
from riskmon.formats.work.tables import Row, find_rows
from riskmon.formats.workbooks.reading import sheets_in
from riskmon.formats.workbooks.sheet import Cell, letters
from riskmon.model.errors import InputError, ModelError, Problem, quoted, some_of, unknown
from riskmon.model.fields import as_name
from riskmon.model.tree import Tree
from riskmon.model.work import LONGEST_ID, LONGEST_PLAN, LONGEST_TITLE, MOST_JOBS, MOST_MODES, Job

MOST_PROBLEMS = 50
_CANCELLED = re.compile(
    r"can|cncl|cancell?ed|deleted|dlfl|rejected|withdrawn|annulee?|storniert|cancelad[ao]"
)
_DONE = re.compile(r"done|comp|completed?|closed?|clsd|finished|teco|terminee?|erledigt|abgeschlossen")
_UNDER_WAY = re.compile(
    r"in ?progress|inprg|started|running|ongoing|under ?way|en cours|in arbeit|in bearbeitung|en curso"
)
_RANGE = re.compile(r"\s*\.\.\s*|\s+(?:[-–—/]|to|bis|au)\s+|[–—]|/(?=\d{4}-)|(?<=h)-(?=\d)")


@dataclass(frozen=True)
class WorkOptions:
    """What a file may leave open."""

    zone: tzinfo | None = None
    dates: Order | None = None
    duration_unit: float | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading of each role whose column the user has named."""

    @staticmethod
    def parse(
        timezone: str | None = None,
        dates: str | None = None,
        duration_unit: str | None = None,
        sheet: str | None = None,
        columns: Iterable[str] = (),
    ) -> "WorkOptions":
        """From flags or a query. Raises InputError."""
        orders: dict[str | None, Order | None] = {None: None, "dmy": "dmy", "mdy": "mdy"}
        if dates not in orders:
            raise InputError(f'--dates: {quoted(dates)} is neither "dmy" nor "mdy"')
        unit = None if duration_unit is None else unit_named(duration_unit)
        if duration_unit is not None and unit is None:
            raise InputError(f"--duration-unit: {quoted(duration_unit)} is none of min, h and d")
        chosen = {}
        for role, _, heading in (each.partition("=") for each in columns):
            if role not in ROLES or not heading.strip():
                raise InputError(f"--column: write ROLE=HEADING, where the role is one of {', '.join(ROLES)}")
            chosen[role] = heading
        return WorkOptions(zone_named(timezone), orders[dates], unit, sheet, chosen)


def zone_named(name: str | None) -> tzinfo | None:
    """Raises InputError."""
    try:
        return None if name is None else parse_zone(name)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None


@dataclass(frozen=True)
class Export:
    """The jobs of a file, in its order, and what its reader should know of how they were read."""

    jobs: list[Job]
    notices: list[str]


def read_work(path: Path, tree: Tree, origin: datetime | None, options: WorkOptions) -> Export:
    """Raises ModelError."""
    return parse_work(read_bytes(path), str(path), tree, origin, options)


def parse_work(
    content: bytes, file: str, tree: Tree, origin: datetime | None, options: WorkOptions
) -> Export:
    """`file` names the content in messages. Raises ModelError, with every cell that cannot be used."""

    def headings(row: list[str]) -> int:
        return sum(column_named(text, options.columns) is not None for text in row)

    notices: list[str] = []
    sheets = sheets_in(content, file, headings, notices)
    rows = find_rows(sheets, file, options.sheet, options.columns, notices)
    if len(rows) > 4 * MOST_JOBS:
        raise ModelError([Problem(f"more than the limit of {4 * MOST_JOBS:,} rows", file)])
    rows = list(map(_with_window_split, rows))
    reader = _JobReader(tree, Calendar(rows, origin, options.zone, options.dates), options.duration_unit)
    problems: list[Problem] = []
    for row in rows:
        try:
            reader.take(row)
        except CellError as error:
            problems.append(Problem(str(error), file, element=str(error.cell)))
            if "--origin" in str(error) or len(problems) == MOST_PROBLEMS:
                raise ModelError([*problems, Problem("the rest was not read", file)]) from None
    if problems:
        raise ModelError(problems)
    if len(reader.jobs) > MOST_JOBS:
        raise ModelError([Problem(f"more than the limit of {MOST_JOBS:,} jobs", file)])
    return Export(list(reader.jobs.values()), notices + reader.notices())


def _with_window_split(row: Row) -> Row:
    """A window that is written in one cell, as "A to B", is read as if it had two."""
    cell = row.cells.get("window")
    if cell is None or len(ends := _RANGE.split(cell.text[:200])) != 2:
        return row
    halves = {
        role: replace(cell, text=text) for role, text in zip(("earliest", "latest_end"), ends, strict=True)
    }
    return replace(row, cells=halves | {role: each for role, each in row.cells.items() if role != "window"})


def _loose(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", folded(name))


class _JobReader:
    """Turns rows into jobs, one after another."""

    def __init__(self, tree: Tree, calendar: Calendar, unit: float | None) -> None:
        self._tree, self._calendar, self._unit = tree, calendar, unit
        self.jobs: dict[str, Job] = {}
        self._cells: dict[str, Cell] = {}
        self._last: str | None = None
        """The job that a row with nothing but modes continues."""
        self._is_cancelled = False
        self._remarks: dict[str, list[str]] = {}
        self._spellings: dict[str, set[str]] = {}
        for name, mode in tree.modes.items():
            for spelling in filter(None, (name, mode.label)):
                self._spellings.setdefault(_loose(spelling), set()).add(name)

    def notices(self) -> list[str]:
        found = [] if self.jobs else ["the file has no jobs"]
        found += [f"{remark}: {some_of(ids)}" for remark, ids in self._remarks.items()]
        if self._calendar.took_utc:
            found.append("times with no zone were read as UTC; if they are local, give --timezone")
        return found

    def _remark(self, remark: str, id: str) -> None:
        self._remarks.setdefault(remark, []).append(quoted(id))

    def take(self, row: Row) -> None:
        """Raises CellError."""
        cells = row.cells
        for role, cell in cells.items():
            if cell.fault and role != "title":
                raise CellError(cell, f"the cell {cell.fault}")
        if "modes" not in cells and not ("id" in cells and "start" in cells):
            if "id" in cells:
                self._remark("rows with no modes and no start were passed over", cells["id"].text)
            return
        if cells.keys() <= {"modes", "title"} and (self._last or self._is_cancelled):
            if self._last:
                self._add(replace(self.jobs[self._last], modes=self._modes(cells["modes"])), cells["modes"])
            return
        self._last, self._is_cancelled = None, False
        id, status = self._id(row), folded(cells["status"].text) if "status" in cells else ""
        if _CANCELLED.fullmatch(status):
            self._is_cancelled = True
            self._remark("cancelled jobs were left out", id)
            return
        modes = self._modes(cells["modes"]) if "modes" in cells else ()
        if not modes:
            self._remark("jobs that take nothing out", id)
        start, end = self._span(row, id)
        title = " ".join(cells["title"].text.split())[:LONGEST_TITLE] if "title" in cells else None
        is_done = "actual_end" in cells or bool(_DONE.fullmatch(status))
        # Work that overruns must not count as back in service at its planned end.
        is_under_way = not is_done and (
            bool(_UNDER_WAY.fullmatch(status)) or ("actual_start" in cells and "actual_end" in row.header)
        )
        is_fixed = is_done or is_under_way or "actual_start" in cells
        window = None if is_fixed else self._window(row, id, start, end)
        self._add(Job(id, modes, start, end, window, title or None, is_under_way, is_done), row.place("id"))
        self._look_for_more_modes(row, id, modes)

    def _look_for_more_modes(self, row: Row, id: str, modes: tuple[str, ...]) -> None:
        """A column such as "Also bypassed" is not read, which must not pass unnoticed."""
        read = {columns[0][0].column for columns in row.header.values()}
        for column, cell in row.sheet.rows[row.number].items():
            texts = () if column in read else re.split(r"[\n;|,]", cell.text[:2000])
            if any(self._spellings.get(_loose(text), set()).difference(modes) for text in texts):
                self._remark(f"column {letters(column)} is not read, but names more modes for the jobs", id)

    def _add(self, job: Job, cell: Cell) -> None:
        """A job may take several rows, one for each mode."""
        if (known := self.jobs.get(job.id)) is not None:
            if (known.start, known.end) != (job.start, job.end) or job.window not in (None, known.window):
                raise CellError(
                    cell,
                    f"the job {quoted(job.id)} has other times in {self._cells[job.id]}; give each its own"
                    " id, or add a column headed Operation",
                )
            modes, is_under_way = tuple(dict.fromkeys(known.modes + job.modes)), known.confirm or job.confirm
            job = replace(known, modes=modes, confirm=is_under_way, closed=known.closed and job.closed)
        if len(job.modes) > MOST_MODES:
            raise CellError(cell, f"the job takes out more than the limit of {MOST_MODES} modes")
        self.jobs[job.id], self._last = job, job.id
        self._cells.setdefault(job.id, cell)

    def _id(self, row: Row) -> str:
        if "id" not in row.cells:
            raise CellError(row.place("id"), "the job has no id")
        parts = [row.cells[role].text for role in ("id", "operation") if role in row.cells]
        id: str = as_name(" ".join("/".join(parts).split()))
        if len(id) > LONGEST_ID:
            raise CellError(row.cells["id"], f"the id is longer than the limit of {LONGEST_ID} characters")
        return id

    def _modes(self, cell: Cell) -> tuple[str, ...]:
        """A name or a label may itself hold a separator, so the weaker ones are tried only if need be."""

        def split(text: str, separators: tuple[str, ...]) -> list[str]:
            if (name := self._mode(text, cell)) is not None:
                return [name]
            if not separators:
                names = [name for word in text.split() if (name := self._mode(word, cell))]
                if len(names) < len(text.split()):
                    raise CellError(cell, unknown("mode", text, self._tree.model.modes))
                return names
            parts = filter(None, map(str.strip, re.split(separators[0], text)))
            return [name for part in parts for name in split(part, separators[1:])]

        return tuple(dict.fromkeys(split(cell.text, (r"[\n;|]", ",", r"[+&/]|\band\b"))))

    def _mode(self, text: str, cell: Cell) -> str | None:
        exact = as_name(text)
        names = {exact} if exact in self._tree.modes else self._spellings.get(_loose(text), set())
        if len(names) > 1:
            raise CellError(cell, f"{quoted(text)} may be {' or '.join(map(quoted, sorted(names)[:5]))}")
        if names & self._tree.circumstances.keys():
            raise CellError(cell, f"{quoted(text)} is a circumstance, and a job takes out modes")
        return next(iter(names), None)

    def _span(self, row: Row, id: str) -> tuple[float, float]:
        planned, actual = (self._calendar.moment(row, role) for role in ("start", "actual_start"))
        if (start := actual or planned) is None:
            raise CellError(row.place("start"), "the job has no start")
        if start.first < start.last:
            self._remark("jobs with no time of day start at midnight", id)
        if (finished := self._calendar.moment(row, "actual_end")) is not None:
            role, end = "actual_end", finished.last
        else:
            role, end = self._planned_end(row, id, (planned or start).first)
            # Work that began late is taken to end as much later.
            end += max(0.0, start.first - (planned or start).first)
        if end <= start.first:
            raise CellError(row.place(role), "the job must end after it starts")
        if end - start.first > LONGEST_PLAN:
            raise CellError(row.place(role), "the job lasts longer than the limit of 20 years")
        return start.first, round(end, 6)

    def _planned_end(self, row: Row, id: str, start: float) -> tuple[str, float]:
        """The end, and the role that gives it."""
        end = self._calendar.moment(row, "end")
        length = self._length(row, is_needed=end is None)
        if end is None:
            if length is None:
                role = "duration" if "duration" in row.header else "end"
                raise CellError(row.place(role), "the job has neither a duration nor an end")
            return "duration", start + length.seconds
        if length is None or end.last <= start or (length.in_days and end.first == end.last):
            return "end", end.last
        if end.first - 60 <= start + length.seconds <= end.last + 60:
            return ("end", end.last) if end.first == end.last else ("duration", start + length.seconds)
        self._remark("where the duration and the end disagree, the longer was taken", id)
        return "end", max(end.last, start + length.seconds)

    def _length(self, row: Row, is_needed: bool) -> Length | None:
        if (cell := row.cells.get("duration")) is None:
            return None
        unit = unit_named(row.remark("duration")) or self._unit
        if (named := row.cells.get("unit")) is not None and (unit := unit_named(named.text)) is None:
            raise CellError(named, f"{quoted(named.text)} is none of min, h and d")
        if unit is None and not is_needed and re.fullmatch(r"[\d.,]+", cell.text):
            return None
        try:
            return parse_length(cell.text, unit, "" if cell.numeric else ".," if cell.decimal_comma else ",")
        except ValueError as error:
            raise CellError(cell, str(error)) from None

    def _window(self, row: Row, id: str, start: float, end: float) -> tuple[float, float] | None:
        """A side that is left open stays where the job now has it."""
        if cell := row.cells.get("window"):
            raise CellError(cell, f'{quoted(cell.text)} is not a window like "2027-01-10 to 2027-01-20"')
        roles = ("earliest", "latest_start", "latest_end")
        earliest, latest_start, latest_end = (self._calendar.moment(row, role) for role in roles)
        ends = [latest_end.last] if latest_end else []
        if latest_start:  # A start on that day is a start before its last second is over.
            ends.append(max(latest_start.first, latest_start.last - 1) + end - start)
        if earliest is None and not ends:
            return None
        first = earliest.first if earliest else min(start, min(ends) - (end - start))
        last = round(min(ends, default=max(end, first + end - start)), 6)
        cell = next(row.cells[role] for role in reversed(roles) if role in row.cells)
        if first < 0 or last - first < end - start - 1e-6:
            raise CellError(cell, "the window is shorter than the job")
        if last - first > LONGEST_PLAN:
            raise CellError(cell, "the window is longer than the limit of 20 years")
        if start < first or end > last:
            self._remark("jobs that lie outside their own windows", id)
        return first, last
