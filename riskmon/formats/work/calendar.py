"""From the dates in a file's cells to the plant's ages."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from riskmon.formats.work.dates import Order, Stamp, folded, parse_clock, parse_zone, readings
from riskmon.formats.work.tables import Row
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.units import DAY, parse_age, parse_duration

DATED = ("day", "start", "end", "actual_start", "actual_end", "earliest", "latest_start", "latest_end")
_AGE = re.compile(r"(?:[\d.]+(?:e\+?\d+)? ?(?:s|min|h|d|y) ?)+|0", re.ASCII)
_ORDERS = {"dmy": "day first", "mdy": "month first"}


class CellError(Exception):
    """A cell cannot be used."""

    def __init__(self, cell: Cell, message: str) -> None:
        super().__init__(message)
        self.cell = cell


class Moment(NamedTuple):
    """The ages that a date covers: a whole day where it has no time of day, else one instant."""

    first: float
    last: float


class Calendar:
    """Reads the dates of one file, all in the same order of day and month."""

    def __init__(
        self, rows: Iterable[Row], origin: datetime | None, zone: tzinfo | None, order: Order | None
    ) -> None:
        self._origin, self._zone, self._order = origin, zone, order
        self.took_utc = False
        """Whether a time was read as UTC for want of a zone."""
        self._proofs: dict[Order, Cell] = {}
        self._timed: set[tuple[str, str]] = set()
        """The columns of a workbook in which some date has a time of day."""
        for row, role, cell in _dated_cells(rows):
            with suppress(ValueError):
                found = readings(cell.text)
                if len(found) == 1 and (only := next(iter(found))):
                    self._proofs.setdefault(only, cell)
                if cell.sheet and any(stamp.clock is not None for stamp in found.values()):
                    self._timed.add((row.sheet.name, role))

    def moment(self, row: Row, role: str) -> Moment | None:
        """None for an empty cell. Raises CellError."""
        if (cell := row.cells.get(role)) is None:
            return None
        try:
            if role in ("start", "end") and (stamp := self._on_its_day(row, role)):
                return Moment(*[self._age(stamp, role)] * 2)
            if _AGE.fullmatch(folded(cell.text)):
                return Moment(*[round(parse_duration(cell.text), 6)] * 2)
            stamp = self._stamp(cell, row.remark(role) if role in row.header else "")
            if (clock := row.cells.get(f"{role}_time")) is not None and not stamp.clock:
                cell = clock
                stamp = Stamp(stamp.day, *parse_clock(clock.text))
                cell = row.cells[role]
            elif stamp.clock is None and (row.sheet.name, role) in self._timed:
                stamp = stamp._replace(clock=0.0)  # A workbook stores midnight as a date alone.
            last = stamp if stamp.clock is not None else stamp._replace(day=stamp.day + timedelta(1))
            return Moment(self._age(stamp, role), self._age(last, role))
        except (ValueError, OverflowError) as error:
            raise CellError(cell, str(error)) from None

    def _on_its_day(self, row: Row, role: str) -> Stamp | None:
        """For a bare time of day, as under "Date, From, To". An end before the start is on the next day."""
        start = row.cells.get("start")
        start_clock = _clock_in(start)
        dated = "start" if start_clock is None else "day"
        if (clock := _clock_in(row.cells[role])) is None or dated not in row.cells:
            return None
        if _AGE.fullmatch(folded(row.cells[dated].text)):
            return None
        day = self._stamp(row.cells[dated], row.remark(dated))
        start_clock = start_clock or _clock_in(row.cells.get("start_time")) or (day.clock or 0.0, None)
        is_overnight = role == "end" and clock[0] <= start_clock[0]
        return Stamp(day.day + timedelta(is_overnight), clock[0], clock[1] or day.zone)

    def _stamp(self, cell: Cell, remark: str) -> Stamp:
        found = readings(cell.text)
        if None in found:
            stamp = found[None]
        elif (order := self._order_for(cell, remark, found)) in found:
            stamp = found[order]
        else:
            raise ValueError(f"{quoted(cell.text)} is no date when it is read {_ORDERS[order]}")
        if remark and stamp.zone is None:
            with suppress(ValueError):
                return stamp._replace(zone=parse_zone(remark))
        return stamp

    def _order_for(self, cell: Cell, remark: str, found: dict[Order | None, Stamp]) -> Order:
        if self._order:
            return self._order
        if pattern := re.match(r"(dd?|jj|tt)\W?mm?|mm?\W?dd?", remark.lower()):
            return "dmy" if pattern[1] else "mdy"
        if len(self._proofs) == 1:
            return next(iter(self._proofs))
        if self._proofs:
            dmy, mdy = self._proofs["dmy"], self._proofs["mdy"]
            raise ValueError(
                f"the file mixes two orders: {dmy} has the day first ({quoted(dmy.text)}), and {mdy} the"
                f" month ({quoted(mdy.text)}); write the dates as 2027-01-12"
            )
        either = " or ".join(f"{stamp.day.day} {stamp.day:%B %Y}" for stamp in found.values())
        raise ValueError(f"{quoted(cell.text)} may be {either}; give --dates dmy or --dates mdy")

    def _age(self, stamp: Stamp, role: str) -> float:
        self.took_utc |= stamp.zone is None and self._zone is None
        time = stamp.instant(self._zone or UTC)
        if role == "earliest" and self._origin:
            time = max(time, self._origin)
        return round(parse_age(time, self._origin), 6)


def _clock_in(cell: Cell | None) -> tuple[float, tzinfo | None] | None:
    with suppress(ValueError):
        clock = parse_clock(cell.text) if cell else None
        return clock if clock and clock[0] <= DAY else None
    return None


def _dated_cells(rows: Iterable[Row]) -> Iterator[tuple[Row, str, Cell]]:
    return ((row, role, row.cells[role]) for row in rows for role in DATED if role in row.cells)
