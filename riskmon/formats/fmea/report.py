"""What the import used, assumed and refused, by cell. One sentence gathers all the places it applies to."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby

from riskmon.formats.workbooks.sheet import Cell, letters
from riskmon.model.errors import ModelError, Problem, some_of

MAX_PROBLEMS = 50
MAX_NOTICES = 200
MAX_PLACES = 20

Place = tuple[str, int | None, int]
"""A sheet, a column (None for a whole row) and a row."""


class Report:
    def __init__(self, file: str) -> None:
        self.file = file
        self._notices: dict[str, set[Place]] = {}
        self._insisted: set[str] = set()
        self._problems: dict[Problem, None] = {}

    def note(self, message: str, *cells: Cell) -> None:
        self._notices.setdefault(message, set()).update((c.sheet, c.column, c.row) for c in cells)

    def insist(self, message: str, *cells: Cell) -> None:
        """A note that is shown however many others there are."""
        self._insisted.add(message)
        self.note(message, *cells)

    def note_rows(self, message: str, sheet: str, *rows: int) -> None:
        if rows:
            self._notices.setdefault(message, set()).update((sheet, None, row) for row in rows)

    def refuse(self, message: str, cell: Cell | None = None) -> None:
        """Reading goes on, so that every mistake is told at once."""
        self._problems[Problem(message, self.file, None, str(cell) if cell else None)] = None
        if len(self._problems) >= MAX_PROBLEMS:
            raise ModelError([*self._problems, Problem("the rest was not read", self.file)])

    @contextmanager
    def reading(self, cell: Cell) -> Iterator[None]:
        """A ValueError inside is a mistake in this cell."""
        try:
            yield
        except ValueError as error:
            self.refuse(str(error), cell)

    def refusal(self, message: str) -> ModelError:
        """For a mistake that reading cannot go on from."""
        return ModelError([Problem(message, self.file)])

    def stop_if_refused(self) -> None:
        if self._problems:
            raise ModelError(self._problems)

    def notices(self) -> list[str]:
        lines: list[str] = []
        left_out = 0
        for message, places in self._notices.items():
            rows = any(column is None for _, column, _ in places)
            if places and not rows and message not in self._insisted and len(lines) >= MAX_NOTICES:
                left_out += 1
            else:
                # A list of skipped rows is never cut short.
                where = describe(places, len(places) if rows else MAX_PLACES)
                lines.append(f"{where}: {message}" if where else message)
        return lines + ([f"and {left_out} more remarks on single cells"] if left_out else [])


def describe(places: Iterable[Place], limit: int = MAX_PLACES) -> str:
    """As ranges: "FMEA!C7:C9, FMEA!C12", or "FMEA rows 3-5"."""
    ordered = sorted(
        set(places), key=lambda place: (place[0], -1 if place[1] is None else place[1], place[2])
    )
    ranges = []
    for (sheet, column, _), run in groupby(enumerate(ordered), lambda at: (*at[1][:2], at[1][2] - at[0])):
        rows = [place[2] for _, place in run]
        ends = dict.fromkeys((rows[0], rows[-1]))
        if column is None:
            ranges.append(f"{sheet} row{'s' * (len(ends) - 1)} {'-'.join(map(str, ends))}".lstrip())
        else:
            ranges.append(
                (f"{sheet}!" if sheet else "") + ":".join(f"{letters(column)}{row}" for row in ends)
            )
    return some_of(ranges, limit)
