"""Ranks to numbers. An occurrence becomes a rate only through a scale that the user gave or picked."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from riskmon.formats.fmea.headings import count_roles
from riskmon.formats.fmea.languages import built_in
from riskmon.formats.fmea.quantities import read_number, read_rate
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.spelling import key, one_line, words
from riskmon.formats.workbooks.reading import read_sheets
from riskmon.formats.workbooks.sheet import Cell, Sheet
from riskmon.model.errors import quoted

Scale = dict[str, float]
"""By `rank_of`: a severity, or a rate per hour."""

OCCURRENCE_SCALES = {
    "five-ranks": {str(rank): float(f"1e{rank - 8}") for rank in range(1, 6)},
    "ten-ranks": {
        str(rank): float(f"{3 if rank % 2 else 10}e{(rank - 1) // 2 - 8}") for rank in range(1, 11)
    },
}
_SEVERITY_WORDS = {
    spelling: rank
    for rank, spellings in enumerate(
        (
            "negligible insignificant verylow vl negligeable tresfaible",
            "minor marginal low mineur mineure faible",
            "moderate medium med moyen moyenne modere moderee significant significative",
            "major high serious severe majeur majeure eleve elevee forte grave",
            "critical veryhigh vh hazardous critique treselevee tresgrave",
            "catastrophic catastrophique",
        ),
        1,
    )
    for spelling in spellings.split()
}
_SEVERITY_LETTERS = {"l": 2, "m": 3, "h": 4}
_RANK = re.compile(
    r"(\d+(?:[.,]\d+)?|[A-Za-z]|[IV]+) ?(?:[:=(]|[-–] ?(?=[^\W\d]))|(\d+) (?=[^\W\d]+(?: [^\W\d]+)*$)"
)


def rank_of(text: str) -> str:
    """The 4 of "4.0" and of "4 - Major"."""
    lead = _RANK.match(one_line(text[:200]))
    return re.sub(r"^(\d+)[.,]0+$", r"\1", key(lead[1] or lead[2] if lead else text))


def is_rating(text: str) -> bool:
    """True of "3" and of "High", which rate an effect and do not name one."""
    return text.isdigit() or key(text) in _SEVERITY_WORDS or key(text) in _SEVERITY_LETTERS


@cache
def _translated() -> dict[str, int]:
    return {key(word): rank for language in built_in() for word, rank in language.severities.items()}


def _severity_word(text: str) -> str:
    """The "catastrophic" of "1 - Catastrophic" and of "Catastrophic (I)", else nothing."""
    word = "".join(w for w in words(text[:200]) if not re.fullmatch(r"\d+|[iv]+|[a-e]|cat|category", w))
    return word if word in _SEVERITY_WORDS else ""


def counts_down(cells: list[Cell]) -> bool:
    """Whether the words beside the numbers say that 1 is the worst, as in MIL-STD-882."""
    pairs = {
        (int(digits[0]), _SEVERITY_WORDS[word])
        for text in {cell.text for cell in cells}
        if (word := _severity_word(text)) and (digits := re.search(r"\d{1,3}", text))
    }
    return bool(pairs) and (min(pairs)[1] > max(pairs)[1] or (1, _SEVERITY_WORDS["catastrophic"]) in pairs)


def read_severity(cell: Cell, scale: Scale | None, report: Report) -> float | None:
    rank = rank_of(cell.text)
    if scale is not None:
        if rank not in scale:
            report.refuse(f"the severity {quoted(cell.text)} is not on the severity scale", cell)
        return scale.get(rank)
    with suppress(ValueError):
        return read_number(cell.text if cell.numeric else rank, cell)
    if out_of := re.fullmatch(r"(\d{1,3}) ?/ ?(10|100)", cell.text):
        return float(out_of[1])
    if re.fullmatch(r"\d{1,3}( *\n\s*\d{1,3})+", cell.text):
        report.note("several severities in one cell; the highest is used", cell)
        return max(map(float, cell.text.split()))
    word = _severity_word(cell.text)
    if word and (beside := re.search(r"\((\d{1,3})\)$", cell.text)):
        return float(beside[1])
    rank = word or rank
    if known := _SEVERITY_WORDS.get(rank) or _SEVERITY_LETTERS.get(rank) or _translated().get(rank):
        report.note(
            f"the severity {quoted(rank)} is ranked {known} of 6 (--severity-scale sets another)", cell
        )
        return known
    # Whether A or I is the worst differs from one standard to the next.
    hint = "--severity-scale A=4,B=3,… gives letters and words their numbers"
    report.note(f"the severity is not a number, and is read as empty ({hint})", cell)
    return None


def severity_scale(text: str) -> Scale:
    """Raises ValueError."""
    return {rank: read_number(value) for rank, value in _pairs(text, "A=4,B=3")}


def occurrence_scale(text: str, sheets: list[Sheet], files: bool) -> Scale:
    """A built-in scale, pairs, one of the workbook's sheets, or if `files`, a file. Raises ValueError."""
    if text in OCCURRENCE_SCALES:
        return OCCURRENCE_SCALES[text]
    named = [sheet for sheet in sheets if key(sheet.name) == key(text)]
    if not named and files and os.path.isfile(text):  # noqa: PTH113 (it also bears with a long name)
        named = read_sheets(Path(text), count_roles, [])
    if not named:
        example = f"1=1e-7/h,2=1e-6/h, nor {', '.join(OCCURRENCE_SCALES)}, a sheet or a file"
        return {rank: read_rate(value, "") for rank, value in _pairs(text, example)}
    scale: Scale = {}
    for sheet in named:
        scale |= _tabled(sheet)
    if not scale:
        raise ValueError(f"{quoted(text)} needs a column of ranks first, then one of rates with their unit")
    return scale


def _pairs(text: str, example: str) -> Iterator[tuple[str, str]]:
    for pair in re.split(r";|,(?=[^,=;]+=)", text):
        rank, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"{quoted(text)} is not a list like {example}")
        yield rank_of(rank.strip()), value.strip()


def _tabled(sheet: Sheet) -> Scale:
    """The first cell of a row is its rank, unless a column is headed so; its rate is the cell with a unit."""
    scale: Scale = {}
    headings: dict[int, str] = {}
    for _, cells in sorted(sheet.rows.items()):
        ranks = [c for c in cells if re.match("rank|rating|score|note|indice", key(headings.get(c, "")))]
        rank = cells[min(ranks or cells)]
        rates = []
        for column, cell in cells.items():
            with suppress(ValueError):
                if cell is not rank:
                    rates.append(read_rate(cell.text, headings.get(column, ""), cell))
        if not rates:
            headings = {column: cell.text for column, cell in cells.items()}
        elif len(rates) > 1 or scale.setdefault(rank_of(rank.text), rates[0]) != rates[0]:
            raise ValueError(f"{rank} gives the rank {quoted(rank.text)} more than one rate")
    return scale
