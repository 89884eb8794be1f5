"""Durations, rates and times as people write them. Values are in seconds, or per second."""

import math
import re
from datetime import UTC, datetime, timedelta

from riskmon.model.errors import quoted

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
YEAR = 365 * DAY
LONGEST = 1e12 * HOUR
"""Leaves room for the mean time to failure of the most reliable part."""

_UNITS = {
    spelling: seconds
    for seconds, spellings in {
        1e-3: "ms millisecond milliseconds",
        1.0: "s sec secs second seconds",
        MINUTE: "min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
        YEAR: "y yr yrs year years",
    }.items()
    for spelling in spellings.split()
}
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*", re.ASCII)
_CLEAN = re.compile(r"(\d{1,10}(?:\.\d{1,20})?)(ms|s|min|h|d)", re.ASCII)
"""The usual form, which is always within the limit."""
_ISO = re.compile(
    "p(?:N?w)?(?:N?d)?(?:t(?=.)(?:N?h)?(?:N?m)?(?:N?s)?)?".replace("N?", r"(\d+(?:[.,]\d+)?)"), re.ASCII
)
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\s)\s*(.+)", re.ASCII)
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
_FIT = re.compile(rf"({_NUMBER})\s*fits?", re.ASCII)
_UNIT_HINT = "the units are ms, s, min, h, d and y"
_EPOCH = re.compile(r"\s*\d{9,16}(?:\.\d+)?\s*", re.ASCII)
_FIRST_MILLISECONDS = 1e11
"""As seconds this is the year 5138, and as milliseconds 1973, so a larger number counts milliseconds."""


def _plain(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number with its unit, not {quoted(value)}")
    text = " ".join(str(value).split()).lower()
    if len(text) > 100:
        raise ValueError(f"{quoted(value)} is too long to be a number with its unit")
    return text


def parse_duration(value: object) -> float:
    """Seconds in "2000h20min", "1.5 h" or "PT20M". Raises ValueError."""
    if type(value) is str and (clean := _CLEAN.fullmatch(value)):
        return float(clean[1]) * _UNITS[clean[2]]
    text = _plain(value)
    if re.fullmatch(_NUMBER, text, re.ASCII):
        if float(text) == 0:
            return 0.0
        raise ValueError(f'duration {quoted(value)} has no unit: write "{text}h" or "{text}s"')
    if text.startswith("-"):
        raise ValueError(f"duration {quoted(value)} is negative")
    iso = _ISO.fullmatch(text)
    if iso and any(iso.groups()):
        parts = zip(iso.groups(), (7 * DAY, DAY, HOUR, MINUTE, 1.0), strict=True)
        seconds = sum(float(number.replace(",", ".")) * unit for number, unit in parts if number)
    else:
        seconds = _sum_terms(text, value)
    if seconds > LONGEST:
        raise ValueError(f"duration {quoted(value)} is longer than the limit of 1e12 h")
    return seconds


def _sum_terms(text: str, value: object) -> float:
    seconds, position = 0.0, 0
    while position < len(text) or not text:
        term = _TERM.match(text, position)
        if not term:
            hint = "write the decimal mark as a point" if "," in text else _UNIT_HINT
            raise ValueError(f'{quoted(value)} is not a duration like "20min" or "2000h30min"; {hint}')
        if term[2] not in _UNITS:
            raise ValueError(f"unknown unit {quoted(term[2])} in {quoted(value)}; {_UNIT_HINT}")
        seconds += float(term[1]) * _UNITS[term[2]]
        position = term.end()
    return seconds


def parse_rate(value: object) -> float:
    """Events a second in "1e-3/h", "2/1000h" or "50 FIT" (failures in 10⁹ h). Raises ValueError."""
    text = _plain(value)
    if fit := _FIT.fullmatch(text):
        text = f"{fit[1]}/1e9h"
    if re.fullmatch(_NUMBER, text, re.ASCII):
        if float(text) == 0:
            return 0.0
        raise ValueError(f'rate {quoted(value)} has no unit: write "{text}/h"')
    match = _RATE.fullmatch(text)
    if not match:
        raise ValueError(f'{quoted(value)} is not a rate like "1e-3/h" (a rate is never negative)')
    period = parse_duration(match[2] if match[2][0] in "0123456789." else "1" + match[2])
    if period == 0 or not float(match[1]) / period <= 1e9:
        raise ValueError(f"rate {quoted(value)} is above the limit of 1e9/s")
    return float(match[1]) / period


def parse_time(text: str) -> datetime:
    """An RFC 3339 time, in UTC. Raises ValueError."""
    try:
        time = datetime.fromisoformat(text.strip().upper())
        if time.tzinfo is not None:
            return time.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f'{quoted(text)} is not a time like "2026-03-01T10:15:00Z"') from None
    raise ValueError(f'time {quoted(text)} has no time zone: add "Z" for UTC, or an offset like "+01:00"')


def time_since_1970(count: float) -> datetime:
    """From a number of seconds, or of milliseconds. Raises ValueError."""
    seconds = count / 1000 if count >= _FIRST_MILLISECONDS else count
    try:
        return datetime.fromtimestamp(seconds, UTC)
    except (ValueError, OverflowError, OSError):
        raise ValueError(f"{quoted(count)} is not a time in seconds or milliseconds since 1970") from None


def parse_age(value: object, origin: datetime | None) -> float:
    """The plant's age at an instant that is given as an age or as a time. Raises ValueError."""
    if isinstance(value, str) and _DATE.match(value):
        value = parse_time(value)
    elif isinstance(value, int | float | str) and _EPOCH.fullmatch(str(value)):
        value = time_since_1970(float(value))
    if not isinstance(value, datetime):
        return parse_duration(value)
    if value.tzinfo is None:
        raise ValueError(f"time {quoted(value)} has no time zone")
    if origin is None:
        raise ValueError(f"time {format_time(value)} needs the plant's origin (--origin); or give an age")
    if value < origin:
        raise ValueError(f"time {format_time(value)} is before the plant's origin, {format_time(origin)}")
    return (value - origin).total_seconds()


def format_time(time: datetime) -> str:
    """RFC 3339 in UTC, with a fraction only where there is one."""
    text = time.astimezone(UTC).isoformat()[:-6]
    return (text[:-3] if text.endswith("000") and time.microsecond else text) + "Z"


def time_at(origin: datetime | None, age: float) -> str | None:
    """The time at an age; None with no origin, or after the year 9999."""
    try:
        return None if origin is None else format_time(origin + timedelta(seconds=age))
    except OverflowError:
        return None


def format_duration(seconds: float) -> str:
    """A short text that `parse_duration` reads back to the same value."""
    for unit, size in (("h", HOUR), ("min", MINUTE), ("s", 1.0)):
        short = f"{seconds / size:.12g}"
        if float(short) * size == seconds and (seconds >= size or unit == "s") and len(short) < 12:
            return short + unit
    return f"{seconds!r}s"


def describe_duration(seconds: float) -> str:
    """For people: the two largest units, to the nearest second and rounded down from there."""
    left = math.floor(abs(seconds) + 0.5)
    units = [("y", int(YEAR)), ("d", int(DAY)), ("h", 3600), ("min", 60), ("s", 1)]
    while len(units) > 1 and left < units[0][1]:
        units.pop(0)
    parts: list[str] = []
    for unit, size in units[:2]:
        count, left = divmod(left, size)
        if count or not parts:
            parts.append(f"{count} {unit}")
    return " ".join(parts)


def describe_age(seconds: float) -> str:
    """For people: an age in hours, as plants count it."""
    hours, rest = divmod(math.floor(seconds + 0.0015), 3600)
    minutes, rest = divmod(rest, 60)
    return f"{hours} h" + (f" {minutes} min" if minutes else "") + (f" {rest} s" if rest else "")
