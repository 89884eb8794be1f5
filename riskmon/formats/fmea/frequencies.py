"""The figures of a LOPA as cells hold them: events a year, and probabilities.

Each reader raises ValueError.
"""

import re
from contextlib import suppress

from riskmon.formats.fmea.quantities import NoUnit, read_number, read_rate
from riskmon.formats.fmea.spelling import plain
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted
from riskmon.model.units import HOUR, YEAR

_YEAR = r"(?:y|yrs?|years?|annum|ans?|annees?|a|jahre?|anos?|anno|jaar|rok)"
_PER_YEAR = re.compile(
    rf"(?:/|\b(?:per|par|pro|por|na|all')) ?{_YEAR}\b|\b{_YEAR} ?\^?-1"
    r"|\b(?:yearly|annual(?:ly)?|p\.a\b\.?)|/?每?年"
)
_SHORTER = {
    "h": ("h|hrs?|hours?|heures?|stunden?|std|horas?|ora|uur|godz\\w*", "hourly|/?每?小[时時]"),
    "day": ("d|days?|jours?|tage?|dias?|giorno|dag|dzien|dobe", "daily|/每?[天日]|每[天日]"),
    "week": ("wks?|weeks?|semaines?|wochen?|semanas?|settimana|tydzien", "weekly|/每?[周週]|每[周週]"),
    "month": ("mo|months?|mois|monate?|mes|mese|maand|miesiac", "monthly|/每?月|每月"),
}
"""The periods shorter than a year: the words for each after "per", and those that stand alone."""
_PER_SHORTER = {
    f"/{period}": re.compile(
        rf"(?:/|\b(?:per|par|pro|je|por|na|al|all')) ?(?:{nouns})\b|\b(?:{nouns}) ?\^?-1|{adverbs}"
    )
    for period, (nouns, adverbs) in _SHORTER.items()
}
_PER_TASK = re.compile(
    r"(?:/|\b(?:per|par|pro|je|por)\b) ?"
    r"(?:batch|charge|lote?\b|opera|opportun|cycle|demand|transfer|lift|km\b).*"
)
"""A frequency for each batch or kilometre is not one in time, and is refused."""
_RANGE = re.compile(r"(?<![\d.,x×*·])(?<![x×*·] )10-\d\d")
_PERIOD = re.compile(
    r"(?:/|\bper |\bin |\bevery ) ?[\d e^,.]*(?:years?|yrs?|y|months?|weeks?|days?|h|hrs?|hours?)\b"
)
_COUNTED = re.compile(
    r"\b(?:event(?:s|i|os)?|evenements|ereignisse|zdarzen|occurrences?|times|veces|vezes|volte|fois|mal|keer"
    r"|demands?(?= ?/| per)|ev)\b|次|^[<≤~≈]=? ?"
)
_FRACTION = re.compile(r"([^/]+)(?:/| in )([\d ,.e^]+)")
_ASIDE = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")


def names_period(text: str) -> bool:
    """True of "Frequency (per year)" and of "0.1/y"."""
    said = _periods_spelt_alike(plain(text[:300]).replace("_", " "))
    return bool(_PER_YEAR.search(said) or _PERIOD.search(said) or re.search(r"\b(yr|year)\)?$", said))


def unit_in(heading: str) -> str | None:
    """The unit of a column of frequencies, such as "/y"; None if its heading has none."""
    said = _normal(heading.replace("_", " "))
    asides = [aside for aside in _ASIDE.findall(said) if re.search(r"/|\bper\b|\d ?\^|\de-?\d", aside)]
    if asides:
        return str(asides[0])
    if found := _PER_TASK.search(said) or _PERIOD.search(said) or re.search(r"\bper\b.*", said):
        return found[0]
    return "/y" if names_period(heading) else None


def _normal(text: str) -> str:
    said = plain(text[:300].replace("⁻¹", "-1")) if not re.search("10⁻", text) else text[:300].lower()
    said = _COUNTED.sub("", re.sub(r"^once\b", "1", said))
    return _periods_spelt_alike(re.sub(r" (?:in|every) (?=\d)", "/", said)).replace(" every ", "/").strip()


def _periods_spelt_alike(said: str) -> str:
    for period, spellings in _PER_SHORTER.items():
        said = spellings.sub(period, said)
    return _PER_YEAR.sub("/y", said)


def unit_alone(text: str) -> str | None:
    """The unit in a cell that holds nothing else, such as "per month" or "1/h"."""
    found = re.fullmatch(r"1? ?(/(?:y|h|day|week|month))", _normal(text))
    return found[1] if found else None


def read_frequency(text: str, unit: str, cell: Cell | None = None) -> float:
    """Events a year. A bare number has the `unit`."""
    said = _normal(text)
    if _RANGE.search(text):
        raise ValueError(f'{quoted(text)} may be a range or a power of ten; write one number, like "1e-12"')
    if _FRACTION.fullmatch(said):
        said = repr(read_probability(said, cell))
    try:
        per_hour = read_rate(said, f"({unit})", cell)
    except NoUnit:
        raise NoUnit("frequency", "/y") from None
    except ValueError as error:
        if "is not a rate" not in str(error):
            raise
        raise ValueError(f'{quoted(text)} is not a frequency like "0.1/y" or "1 in 10 years"') from None
    return float(f"{per_hour * YEAR / HOUR:.12g}")


def read_probability(text: str, cell: Cell | None = None) -> float:
    """A number, a percentage, or a fraction such as "1/100". It is for the caller to refuse one above 1."""
    text = re.sub(r"(?i)^(?:pfd\w*|p) ?[=:]? ?|^[<≤~≈]=? ?", "", text)
    if fraction := _FRACTION.fullmatch(text):
        below = read_number(fraction[2].strip(), cell)
        if not below:
            raise ValueError(f"{quoted(text)} divides by 0")
        return read_number(fraction[1].strip(), cell) / below
    return read_number(text, cell)


def is_figure(text: str) -> bool:
    """Whether a cell starts as a probability does.

    One that is mistyped still counts, so that it is refused.
    """
    with suppress(ValueError):
        read_probability(text.partition("\n")[0].partition(";")[0])
        return True
    return bool(re.fullmatch(r"[-\d.,eE ]*\d", text))


def is_frequency(text: str) -> bool:
    with suppress(ValueError):
        read_frequency(text.partition("\n")[0], "/y")
        return True
    return bool(re.match(r"-?\d*[.,]\d|-?\d+$|\d+[eE]", text) or _RANGE.match(text))
