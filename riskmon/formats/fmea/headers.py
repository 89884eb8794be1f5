"""Which rows of a sheet are headers, and what heading each column has where a header takes two rows."""

import re
from collections.abc import Collection
from itertools import islice

from riskmon.formats.fmea.headings import EFFECTS, MODE_KINDS, count_roles, only_qualifies, role_of
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.spelling import key
from riskmon.formats.fmea.study_headings import spaced
from riskmon.formats.fmea.vocabulary import Vocabulary, is_classic, is_description
from riskmon.formats.workbooks.sheet import Cell, Sheet

HEADER_WITHIN = 200
"""How many filled rows may stand above the first header."""

_UNDER_MODE = re.compile(r"(?i)\b(modes?|description|name|nom|id|code)\b|^no\W*$|^[(\[]")
_PART = re.compile(
    r"(node|location|tag|id|no|ref|types?|category|pfd\w*|rrf|credits?|freq\w*|likelihood|prob\w*|value|parameter"
    r"|guide ?word|1|per|yr|year|avg)( .*)?"
)
"""Headings that say nothing without the one above them."""
_GROUPS = (*MODE_KINDS, "cause", "effect", *EFFECTS, "safeguard", "modifier")


def texts_of(sheet: Sheet, number: int) -> list[str]:
    return [cell.text for cell in sheet.rows[number].values()]


def names_a_table(roles: Collection[str]) -> bool:
    """Whether columns with these roles make an FMEA, a HAZOP, a HAZID or a LOPA."""
    links = ("cause" in roles) + has_effect(roles)
    if "mode" in roles:
        return len(roles) >= 2
    if {"deviation", "guide_word", "top_event"} & set(roles):
        return links >= 1
    if {"scenario", "hazard"} & set(roles):
        return links + bool({"safeguard", "severity", "frequency"} & set(roles)) >= 2
    return links == 2 and bool({"frequency", "safeguard", "pfd"} & set(roles))


def has_effect(roles: Collection[str]) -> bool:
    return any(role in roles for role in ("effect", *EFFECTS))


def plain_roles(texts: list[str], vocabulary: Vocabulary) -> set[str]:
    """The roles of those cells that could be nothing but headings; none for a row that looks like data."""
    if len(texts) < 2 or any(text.isdigit() for text in texts):
        return set()
    known = {at for at, text in enumerate(texts) if vocabulary.is_heading(text)}
    if sum(len(texts[at]) > 2 or not texts[at].isascii() for at in known) < 2:
        return set()
    meanings = vocabulary.read(dict(enumerate(texts)))
    roles = {found.role for at, found in meanings.items() if at in known or found.corrected}
    return roles if len(roles) > 2 or len(known) == len(texts) else set()


def is_plainly_classic(texts: list[str]) -> bool:
    suspects = [text for text in texts if len(text) < 60 and "ode" in text.lower()]
    return any(only_qualifies(text) and _names_mode(text) for text in suspects) and count_roles(texts) >= 2


def _names_mode(text: str) -> bool:
    return (role_of(text) or ("",))[0] == "mode"


def first_header(sheet: Sheet, options: SheetOptions, vocabulary: Vocabulary) -> int | None:
    if options.header_row is not None:
        return options.header_row if options.header_row in sheet.rows else None
    given = {key(column) for role, column in options.columns if role in (*MODE_KINDS, "guide_word")}
    top = {number: texts_of(sheet, number) for number in islice(sorted(sheet.rows), HEADER_WITHIN)}
    scores = {number: count_roles(texts) for number, texts in top.items()}
    named = [
        number
        for number, texts in top.items()
        if (scores[number] >= 2 and any(_names_mode(text) and not text.endswith(":") for text in texts))
        or any(len(text) > 2 and key(text) in given for text in texts)
    ]
    classic = None
    if named:
        # A title block can look a little like a header; a data row never beats the header above it.
        rivals = [named[0], *(number for number in named if is_plainly_classic(top[number]))]
        classic = max(rivals, key=scores.__getitem__)
    for number, texts in top.items():
        if named and number >= named[0]:
            break
        if _is_study_header(texts, vocabulary) and not (classic and classic - number == 1):
            return number
    if classic is None and any(column.lstrip("$").isalpha() and len(column) <= 3 for column in given):
        return likely_header(sheet)
    return classic


def _is_study_header(texts: list[str], vocabulary: Vocabulary) -> bool:
    labels = [text for text in texts if not text.endswith((":", "："))]
    if len(labels) < 2 or not any(map(vocabulary.is_heading, labels)):
        return False
    meanings = vocabulary.read(dict(enumerate(labels)))
    roles = {found.role for found in meanings.values()}
    is_linked = "cause" in roles or has_effect(roles) or 2 * len(meanings) > len(texts)
    return is_linked and names_a_table(roles)


def likely_header(sheet: Sheet) -> int | None:
    """The first row that is more than half as wide as the widest."""
    widths = {number: len(sheet.rows[number]) for number in islice(sorted(sheet.rows), HEADER_WITHIN)}
    widest = max(widths.values(), default=0)
    return next((number for number, width in widths.items() if width > widest / 2), None)


def read_header(
    sheet: Sheet, number: int, vocabulary: Vocabulary
) -> tuple[range, dict[int, str], dict[int, str]]:
    """The header's rows, and by column its heading and the text that stands above that."""
    row, above, below = (sheet.rows.get(number + step, {}) for step in (0, -1, 1))
    if not is_classic(texts_of(sheet, number)):
        under = number + (1 if below else 2)
        if _divides(row, sheet.rows.get(under, {}), vocabulary):
            return range(number, under + 1), *_grouped(sheet, row, sheet.rows[under], vocabulary)
        if (
            len(above) > 1
            and not any(":" in cell.text for cell in above.values())
            and _all_headings(above, vocabulary)
        ):
            return range(number - 1, number + 1), *_grouped(sheet, above, row, vocabulary)
    elif _completes(row, below):
        return range(number, number + 2), *_stacked(sheet, row, below)
    elif len(above) > 1 and not any(":" in cell.text for cell in above.values()) and _all_headings(above):
        return range(number - 1, number + 1), *_stacked(sheet, above, row)
    return range(number, number + 1), *_stacked(sheet, {}, row)


def _stacked(
    sheet: Sheet, upper: dict[int, Cell], lower: dict[int, Cell]
) -> tuple[dict[int, str], dict[int, str]]:
    headings, groups = {}, {}
    spanning: Cell | None = None
    for column in sorted(upper.keys() | lower.keys()):
        spanning = upper.get(column, spanning)
        own = lower[column].text if column in lower and lower[column] is not spanning else ""
        # A CSV file has lost its merged cells, but "Description" can only be that of the group before it.
        describes = is_description(own) and spanning is not None and spanning not in sheet.reach
        if spanning is not None and column > sheet.reach.get(spanning, column) and not describes:
            spanning = None
        group = groups[column] = spanning.text if spanning else ""
        alone = role_of(own)
        if only_qualifies(own) and not (alone and alone[1] == 2):
            joined = True
        else:
            joined = column in upper and (alone is None or (alone[0] == "effect" and only_qualifies(group)))
        headings[column] = f"{group} {own}".strip() if joined else own
    return headings, groups


def _grouped(
    sheet: Sheet, upper: dict[int, Cell], lower: dict[int, Cell], vocabulary: Vocabulary
) -> tuple[dict[int, str], dict[int, str]]:
    """Each group reaches as far as its merged cell, or with none, up to the next group."""
    over = vocabulary.read({column: cell.text for column, cell in upper.items()})
    under = vocabulary.read({column: cell.text for column, cell in lower.items()})
    headings, groups = {}, {}
    spanning: Cell | None = None
    for column in sorted(upper.keys() | lower.keys()):
        spanning = upper.get(column, spanning)
        if spanning is not None and column > sheet.reach.get(spanning, column):
            spanning = None
        group = groups[column] = spanning.text if spanning else ""
        own = lower[column].text if column in lower and lower[column] is not spanning else ""
        role = over[spanning.column].role if spanning and spanning.column in over else ""
        is_part = is_description(own) or only_qualifies(own) or bool(_PART.fullmatch(spaced(own)))
        if role in _GROUPS and (is_part or (role in ("safeguard", "modifier") and column not in under)):
            headings[column] = f"{group} {own}".strip()
        else:
            headings[column] = own if column in under or not group else f"{group} {own}".strip()
    return headings, groups


def _divides(row: dict[int, Cell], below: dict[int, Cell], vocabulary: Vocabulary) -> bool:
    """Whether `below` names the parts of the groups in `row`, and is not the first row of data."""
    own = {column: cell for column, cell in below.items() if row.get(column) is not cell}
    if not own or any(cell.text.replace(".", "").isdigit() for cell in own.values()):
        return False
    known = [
        column
        for column, cell in own.items()
        if vocabulary.is_heading(cell.text)
        or cell.text[:1] in "(["
        or spaced(cell.text) in ("bpcs", "sis", "value")
    ]
    # A group leaves a gap in the row above, where data would stand under no heading.
    return len(known) == len(own) or (2 * len(known) >= len(own) and bool(own.keys() - row.keys()))


def _all_headings(row: dict[int, Cell], vocabulary: Vocabulary | None = None) -> bool:
    known = sum(
        bool(role_of(cell.text))
        or only_qualifies(cell.text)
        or bool(vocabulary and vocabulary.is_heading(cell.text))
        for cell in row.values()
    )
    return 2 * known >= len(row) and not any(
        cell.text.isdigit() or len(cell.text) > 60 for cell in row.values()
    )


def _completes(row: dict[int, Cell], below: dict[int, Cell]) -> bool:
    """Whether `below` is the header's second row, and not the first row of data."""
    own = {column: cell for column, cell in below.items() if row.get(column) is not cell}
    under_mode = [own[column].text for column in own if column in row and _names_mode(row[column].text)]
    if not own or not _all_headings(own):
        return False
    if under_mode:
        return any(only_qualifies(text) and _UNDER_MODE.search(text) for text in under_mode)
    return any(_names_mode(cell.text) for cell in row.values()) and (
        len(own) > 1 or all(only_qualifies(cell.text) for cell in own.values())
    )
