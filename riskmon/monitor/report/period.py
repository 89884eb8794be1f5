"""The time that an account covers."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

from riskmon.engine.assessment import date_at
from riskmon.engine.results import Date
from riskmon.engine.ticks import to_ticks
from riskmon.formats.work.dates import readings
from riskmon.model.errors import InputError, LimitError
from riskmon.model.events import MAX_AGE
from riskmon.model.units import DAY, YEAR, parse_age
from riskmon.monitor.report.results import Gap, GapKind

LONGEST = 100 * YEAR
USUAL = 30 * DAY


@dataclass(frozen=True)
class Period:
    """From one age up to another."""

    start: float
    end: float
    origin: datetime | None

    def __post_init__(self) -> None:
        if to_ticks(self.end) <= to_ticks(self.start):
            raise InputError('the period is empty: give a "to" that is after its "from"')
        if self.end - self.start > LONGEST or self.end > MAX_AGE:
            raise LimitError("the period is longer than the limit of 100 years, or lies too far ahead")

    def date(self, age: float) -> Date:
        return date_at(self.origin, round(age, 3))

    def gap(self, kind: GapKind, start: float, end: float, why: str) -> list[Gap]:
        """The part of a gap that lies in the period, if any does."""
        start, end = max(start, self.start), min(end, self.end)
        return [Gap(kind, self.date(start), self.date(end), why)] if start < end else []


def age_at(name: str, text: str, origin: datetime | None, zone: tzinfo) -> float:
    """An age or a time. A time may leave out its zone, and a date alone means its midnight."""
    try:
        is_date = re.match(r"\s*\d{4}-\d\d-\d\d", text)
        return round(parse_age(readings(text)[None].instant(zone) if is_date else text, origin), 6)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}: {error}") from None


def period_between(
    start: str | None, end: str | None, now: float, origin: datetime | None, zone: tzinfo
) -> Period:
    """By default the 30 days up to `now`. Raises InputError."""
    last = now if end is None else age_at('"to"', end, origin, zone)
    return Period(
        max(0.0, last - USUAL) if start is None else age_at('"from"', start, origin, zone), last, origin
    )
