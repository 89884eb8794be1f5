"""Figures, dates and tables as a reader of a plan or an account wants them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from rich.cells import cell_len

from riskmon.engine.results import Date
from riskmon.model.errors import some_of
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor.wording import printable


@dataclass(frozen=True)
class Times:
    """Writes dates in one time zone, or as ages where the plant has no origin."""

    zone: tzinfo = UTC

    def local(self, date: Date) -> datetime | None:
        is_shown = date.time is not None and date.time < "9999"
        return datetime.fromisoformat(date.time or "").astimezone(self.zone) if is_shown else None

    def __call__(self, date: Date) -> str:
        time = self.local(date)
        return describe_age(date.age_s // 60 * 60) if time is None else f"{time:%Y-%m-%d %H:%M}"

    def period(self, start: Date, end: Date) -> str:
        text = f"{self(start)} to {self(end)}"
        return f"age {text}" if self.local(end) is None else f"{text} ({self.zone})"


def figure(value: float) -> str:
    """Three digits, as in 0.0123 and 1.23e-6."""
    if value == 0 or 0.001 <= abs(value) < 1000:
        return f"{value:.3g}"
    digits, _, power = f"{value:.2e}".partition("e")
    return f"{value:,.0f}" if 1 < abs(value) < 1e6 else f"{digits.rstrip('0').rstrip('.')}e{int(power)}"


def times_normal(increase: float | None) -> str:
    return "above a normal of 0" if increase is None else f"{figure(increase)}× normal"


def percent(share: float) -> str:
    """Never rounds a share to 0%, or onto 100% from either side."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return "just over 100%" if 1 < share < 1.01 else f"{share:,.0%}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Sequence[str], most: int = 5) -> str:
    return some_of(list(map(printable, items)), most)


def describe_bands(seconds: dict[str, float]) -> str:
    return ", ".join(f"{band} {describe_duration(time)}" for band, time in seconds.items() if time)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in (header, *rows)
    ]
