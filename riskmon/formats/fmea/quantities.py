"""Numbers, durations and rates as cells hold them. A unit is never assumed. Each raises ValueError."""

import math
import re
from functools import lru_cache

from riskmon.formats.fmea.spelling import plain
from riskmon.formats.notation import number
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.units import DAY, HOUR, MINUTE, YEAR, format_duration, parse_duration, parse_rate

_UNITS = {
    spelling: seconds
    for seconds, spellings in {
        1e-3: "ms",
        1.0: "s sec secs second seconds seconde secondes",
        MINUTE: "min mins mn minute minutes",
        HOUR: "h hr hrs hour hours heure heures",
        DAY: "d day days j jour jours",
        7 * DAY: "week weeks semaine semaines",
        YEAR / 12: "month months mois",
        YEAR: "y yr yrs year years an ans annee annees",
    }.items()
    for spelling in spellings.split()
}
_POWERS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = re.compile(r"(\d+(?:[ ,.']\d{3}(?!\d))*(?:[.,]\d+)?|[.,]\d+)(?: ?e([-+]?\d{1,3}))?", re.ASCII)
_SCALE_WORDS = {"million": "1e6", "billion": "1e9", "thousand": "1e3", "fit": "/1e9 h", "fpmh": "/1e6 h"}
_LABEL = re.compile(
    r"\b(failures?|fail|hazard|rates?|base|taux de|defaillances?|pannes?|lambda|mt[tb]f|mean time"
    r"|to|between|in|en|f(?= ?/)|operating)\b|λ\w?|[()\[\]:,_=]"
)


def _normal(text: str) -> str:
    """Powers of ten in the one spelling "e-6", whether written ×10⁻⁶, 10^-6 or x10-6."""
    if len(text) > 200:
        raise ValueError(f"{quoted(text)} is too long for a quantity")
    if text.isascii() and text.isdigit():
        return text
    text = plain(re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_POWERS), text))
    text = re.sub(r"(?<=\d) ?[x×*·] ?10(?:\^|(?=-))", "e", text)
    text = re.sub(r"(?:[x×*] ?)?(?<![\d.,])10(?:\^|(?=-\d))", "1e", text)
    return re.sub(r"\b(million|billion|thousand|fit|fpmh)s?\b", lambda word: _SCALE_WORDS[word[1]], text)


def _split(text: str, cell: Cell | None = None) -> tuple[float, str]:
    """The number that a text starts with, and the rest."""
    found = _NUMBER.match(text)
    if not found:
        raise ValueError(f"{quoted(text)} does not start with a number of 0 or more")
    digits = re.sub("[ ']", "", found[1])
    marks = re.findall("[.,]", digits)
    doubtful = "" if found[2] or (cell and cell.numeric) else ",." if cell and cell.decimal_comma else ","
    if doubtful and re.fullmatch(rf"[1-9]\d{{0,2}}[{doubtful}]\d{{3}}", digits):
        either = f"{re.sub('[.,]', '', digits)} or {digits}0"
        raise ValueError(f"{quoted(digits)} could have a thousands mark or a decimal one: write {either}")
    whole, fraction = digits, ""
    if marks and marks.count(marks[-1]) == 1:
        whole, _, fraction = digits.rpartition(marks[-1])
    value = float(f"{re.sub('[.,]', '', whole) or 0}.{fraction}e{found[2] or 0}")
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is too large")
    return value, text[found.end() :].strip()


def read_number(text: str, cell: Cell | None = None) -> float:
    """A percentage is its fraction."""
    value, rest = _split(_normal(text), cell)
    if rest not in ("", "%"):
        raise ValueError(f"{quoted(text)} is not a number")
    return value / 100 if rest else value


def _seconds(unit: str) -> float | None:
    """In "h", or in "1000 h"."""
    count, name = _split(unit) if _NUMBER.match(unit) else (1.0, unit)
    return count * _UNITS[name] if name in _UNITS and count else None


@lru_cache(maxsize=64)
def _per_hour(unit: str) -> float | None:
    """In "/h", "per 1e6 hours", "1e-6/h" or "h-1"."""
    unit = re.sub(r"\b([a-z]+) ?\^?-1$", r"/\1", unit)
    factor, per, period = re.sub(r"\b(per|par)\b", "/", re.sub(r"^x? ?e(?=-\d)", "1e", unit)).partition("/")
    scale, rest = _split(factor) if _NUMBER.match(factor) else (1.0, factor.strip())
    seconds = _seconds(period.strip()) if per and not rest else None
    # "10E6" and "106" are often 10⁶, and "×10⁶" heads rates that were multiplied by it as often as not.
    if seconds and (scale > 1 or re.search(r"(?<![\d.,])10(e|[3-9]\b)", unit)):
        raise DoubtfulUnit(unit)
    return seconds and scale * HOUR / seconds


@lru_cache(maxsize=64)
def _unit_in(text: str) -> str:
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", _normal(text.replace("_", " ")))
    text = re.sub(r"^[a-z ]+ (rate|mt[tb]f)\b", "", text)  # whose rate it is, as in "Component failure rate"
    return " ".join(_LABEL.sub(" ", text).split())


def read_duration(text: str, heading: str, role: str, cell: Cell | None = None) -> str:
    """As a model writes it. A bare number takes its unit from the heading."""
    if clock := re.fullmatch(r"(\d{1,6}):(\d\d):(\d\d)", text):
        text = "{}h{}min{}s".format(*clock.groups())
    if text[:1] in "Pp" or re.fullmatch(r"([\d.]+ ?[a-z]+ ?){2,4}", text[:60].replace("e", "_")):
        return format_duration(parse_duration(text))
    value, unit = _split(_normal(text), cell)
    if not unit and value:
        aside = re.search(r"[(\[].*", heading, re.DOTALL)
        unit = (
            _unit_in(aside[0] if aside else heading)
            if role == "mttf" or aside
            else plain(heading).split(" ")[-1]
        )
        if _seconds(unit) is None:
            raise NoUnit(role, "h")
    seconds = _seconds(unit or "s")
    if seconds is None:
        return format_duration(parse_duration(text))
    return format_duration(parse_duration(f"{value * seconds!r}s"))


def read_rate(text: str, heading: str, cell: Cell | None = None) -> float:
    """Per hour. A bare number takes its unit from the heading."""
    value, unit = _split(_normal(text), cell)
    factor = _per_hour(_unit_in(unit or heading)) if unit or value else 1.0
    if factor is None:
        if unit:
            raise ValueError(f'{quoted(text)} is not a rate like "1e-5/h", "2 per year" or "150 FIT"')
        raise NoUnit("rate", "/h")
    parse_rate(f"{number(value * factor)}/h")
    return value * factor


class UnitError(ValueError):
    """Told once for a column, not for each of its cells."""


class DoubtfulUnit(UnitError):
    def __init__(self, unit: str) -> None:
        super().__init__(
            f"the power of ten in the unit {quoted(unit)} can be read in two ways: write one like"
            ' "1e-6/h" or "per 1e6 h", in the sheet or with riskmon import --unit rate=1e-6/h'
        )


class NoUnit(UnitError):
    def __init__(self, role: str, example: str) -> None:
        super().__init__(
            f'the column gives no unit: put one like "({example})" in its heading, or use riskmon import'
            f" with --unit {role}={example}, or with --column {role}=none to leave the column out"
        )
