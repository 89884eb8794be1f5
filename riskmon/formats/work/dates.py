"""Dates and lengths of time as planning tools and people write them.

A date such as 03/04/2027 has two readings. `readings` gives both, and the caller decides between them from
the whole file: one date that can be read only day first, or only month first, settles all the others.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from riskmon.model.errors import quoted
from riskmon.model.units import DAY, HOUR, MINUTE, parse_duration, time_since_1970

Order = Literal["dmy", "mdy"]

_MONTHS = (
    "january janvier januar janner enero gennaio januari janeiro",
    "february fevrier februar febrero febbraio februari fevereiro",
    "march mars marz mrz marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(rf"({'|'.join(_WEEKDAYS)})(?:s|r|rs|day|sday|nesday|rsday|urday)?\b\.?,? *")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|,? at |,? |,)(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?)?$",
    re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?)?", re.ASCII)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?", re.ASCII)
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)
"""A spreadsheet's count of days, from 1982 to 2118, which shows once a cell has lost its format."""
_SERIAL_ZERO = date(1899, 12, 30)
_UNITS = {
    word: seconds
    for seconds, words in {
        1.0: "s sec secs second seconds",
        MINUTE: "m min mins minute minutes minuten minutos",
        HOUR: "h hr hrs hour hours ehr ehrs std stunde stunden heure heures hora horas",
        DAY: "d day days eday edays tag tage j jour jours dia dias",
        7 * DAY: "w wk wks week weeks woche wochen semaine semaines",
    }.items()
    for word in words.split()
}
_TERM = re.compile(r"(\d+(?:[.,]\d+)?|\.\d+)(e[+-]?\d+)? ?([a-z]*)\.?[ ,]*", re.ASCII)


class Stamp(NamedTuple):
    """A date as it was written."""

    day: date
    clock: float | None = None
    """Seconds after midnight; None for a date with no time of day."""
    zone: tzinfo | None = None

    def instant(self, zone: tzinfo) -> datetime:
        """`zone` is for a time that names none. Raises ValueError where the clocks change."""
        zone = self.zone or zone
        time = datetime(*self.day.timetuple()[:3], tzinfo=zone) + timedelta(seconds=self.clock or 0.0)
        if self.clock is not None and time.utcoffset() != time.replace(fold=1).utcoffset():
            raise ValueError(
                f"{time:%Y-%m-%d %H:%M} is skipped or comes twice in {zone}, where the clocks change then;"
                f' add its offset, as in "{time.isoformat(" ", "minutes")}"'
            )
        return time.astimezone(UTC)


def folded(text: str) -> str:
    """In lower case, with no accents, and with plain spaces and hyphens."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", plain).split())


def parse_zone(text: str) -> tzinfo:
    """ "Europe/Paris", "UTC" or "+01:00". Raises ValueError."""
    if (name := folded(text)) in ("z", "utc", "gmt"):
        return UTC
    with suppress(ValueError, KeyError, OSError):
        if offset := _OFFSET.fullmatch(name):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-size if offset[1] == "-" else size)
        return ZoneInfo(text.strip())
    raise ValueError(f'{quoted(text)} is not a time zone like "Europe/Paris", "UTC" or "+01:00"')


def readings(text: str) -> dict[Order | None, Stamp]:
    """What a date may mean, by the order of day and month that each reading needs. Raises ValueError."""
    # Primavera marks an actual date with " A", and a constrained one with "*".
    rest = re.sub(r"( a| ?\*)$", "", folded(text[:100]))
    if _SERIAL.fullmatch(rest):
        days, clock = divmod(round(float(rest.replace(",", ".")) * DAY), int(DAY))
        return {None: Stamp(_SERIAL_ZERO + timedelta(days), clock or None)}
    if compact := _COMPACT.fullmatch(rest):
        year, month, day, hour, minute, second, offset = compact.groups("")
        rest = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}{offset}" if hour else "")
    elif re.fullmatch(r"\d{10}(\d{3})?", rest, re.ASCII):
        rest = f"{time_since_1970(float(rest)):%Y-%m-%d %H:%M:%S}z"
    if weekday := _WEEKDAY.match(rest):
        rest = rest[weekday.end() :]
    rest, seconds, zone = _split_clock(rest, text)
    found: dict[Order | None, Stamp] = {}
    for order, numbers in _orders(rest).items():
        with suppress(ValueError):
            found[order] = Stamp(date(*numbers), seconds, zone)
    if not found:
        raise ValueError(f'{quoted(text)} is not a date like "2027-01-12 08:00", nor an age like "4380h"')
    if weekday:
        found = {key: each for key, each in found.items() if _WEEKDAYS[each.day.weekday()] == weekday[1]}
        if not found:
            raise ValueError(f"{quoted(text)} does not fall on that day of the week")
    return {None: found["dmy"]} if len(found) == 2 and found["dmy"] == found["mdy"] else found


def _split_clock(text: str, written: str) -> tuple[str, float | None, tzinfo | None]:
    """What stands before the time of day, that time in seconds, and its zone."""
    if not (match := _CLOCK.search(text)):
        return text, None, None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    clock = hour * HOUR + minute * MINUTE + second
    if max(minute, second) >= 60 or clock > DAY or (match["half"] and hour > 12):
        raise ValueError(f"{quoted(written)} has no such time of day")
    if match["half"]:
        clock += (hour % 12 - hour + (12 if match["half"] == "p" else 0)) * HOUR
    return text[: match.start()], clock, parse_zone(match["zone"]) if match["zone"] else None


def _orders(text: str) -> dict[Order | None, tuple[int, int, int]]:
    """The year, month and day of each reading."""
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (of|de)\b|[年月日]", " ", text))
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) < 2 or any(len(part) not in (1, 2, 4) for part in numbers):
        return {}
    if len(numbers) == 2:
        (word,) = set(parts) - set(numbers)
        months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}" and len(word) > 2]
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {None: (_year(year), months[0], int(day))} if len(months) == 1 else {}
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return {None: (first, second, third)}
    day_first, month_first = (_year(numbers[2]), second, first), (_year(numbers[2]), first, second)
    # Those who write a date with dots put the day first.
    return {None: day_first} if "." in text else {"dmy": day_first, "mdy": month_first}


def _year(text: str) -> int:
    """0, which no date has, unless it is one that a plan can mean."""
    year = int(text) + (2000 if len(text) == 2 else 0)
    return year if 1900 <= year <= 2999 else 0


def parse_clock(text: str) -> tuple[float, tzinfo | None]:
    """A time of day that has a cell of its own, in seconds after midnight. Raises ValueError."""
    plain = folded(text[:100])
    if re.fullmatch(r"\d{1,5}(\.\d+)?s", plain, re.ASCII):  # A workbook's times are handed over so.
        return float(plain[:-1]), None
    if re.fullmatch(r"0|0[.,]\d{3,}", plain, re.ASCII):  # This is a share of the day that lost its format.
        return round(float(plain.replace(",", ".")) * DAY), None
    rest, clock, zone = _split_clock(re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", plain), text)
    if rest or clock is None:
        raise ValueError(f'{quoted(text)} is not a time of day like "08:30"')
    return clock, zone


def unit_named(text: str) -> float | None:
    return _UNITS.get(folded(text).rstrip("."))


class Length(NamedTuple):
    """A length of time as it was written."""

    seconds: float
    in_days: bool
    """Planning tools count days and weeks in working hours."""


def parse_length(text: str, unit: float | None, thousands: str = ",") -> Length:
    """ "8 h", "1,5 hrs", "2d 4h", "8:30" or "PT8H"; or a bare number of `unit` seconds. Raises ValueError.

    `thousands` holds the marks that may group thousands in this file.
    """
    plain = folded(text[:100]).rstrip("?")  # Microsoft Project marks an estimate so.
    if clock := re.fullmatch(r"(?:(\d+) days?,? )?(\d+)[:h](\d\d)(?::(\d\d))?(?: ?h)?", plain, re.ASCII):
        parts = zip(clock.groups("0"), (DAY, HOUR, MINUTE, 1.0), strict=True)
        return Length(sum(int(count) * size for count, size in parts), False)
    if plain.startswith(("p", "-")):
        return Length(parse_duration(plain), False)
    terms = _TERM.findall(plain)
    if not terms or _TERM.sub("", plain) or (len(terms) > 1 and not all(word for *_, word in terms)):
        raise ValueError(f'{quoted(text)} is not a duration like "8h", "90 min" or "8:30"')
    seconds, sizes = 0.0, []
    for number, exponent, word in terms:
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number) and number[-4] in thousands:
            raise ValueError(f"{quoted(text)} may have a decimal mark or thousands; write it without either")
        if (size := _UNITS.get(word) if word else unit) is None:
            if word:
                raise ValueError(f"{quoted(text)} has an unknown unit; use min, h or d")
            raise ValueError(
                f'{quoted(text)} has no unit: write "{plain}h", head the column "Duration (h)", or give'
                " --duration-unit"
            )
        seconds += float(number.replace(",", ".") + exponent) * size
        sizes.append(size)
    return Length(seconds, min(sizes) >= DAY)
