"""How a cell lists several causes, effects or safeguards, and when its lines are only wrapped prose."""

import re
from collections.abc import Container
from itertools import pairwise

from riskmon.formats.fmea.languages import in_any_language
from riskmon.formats.fmea.spelling import items, key, one_line, says_nothing

_NUMBER = r"(?:[(（]?(\d{1,2})[.)）、．](?!\d)|([①-⑳]))"
_LEADING = re.compile(
    rf"(?:\d{{1,3}}(?:\.\d{{1,3}})+\.(?!\d)|\d{{1,3}}(?:\.\d{{1,3}}){{2,}} |{_NUMBER})\s*(?=\S)"
)
_WITHIN = re.compile(rf"(?<![^\s;,.；，。\u3400-\u9fff])(?<!\d[.,]){_NUMBER}")
_DASH = re.compile(r"[•●▪◦·]\s*|[-–*]\s+|[-–*](?=[^\W\d])")
_SEMICOLON = re.compile(r"[;；](?![^()（）]*[)）])")
_CONNECTIVES = frozenset(
    """a an the of to in on at by for from with without into onto over under and or not no nor but than that
    which when while if as is are be been was due via per between during after before because causing
    le la les un une des du de d' l' et ou au aux par pour dans sur sans avec vers""".split()  # noqa: SIM905
)
_TAG = re.compile(r"[A-Z]+-?\d")
_TAGGED = re.compile(r"(?i)\b(valve|pump|tank|vessel|line|drum|column|reactor|exchanger|transmitter|loop)$")
_UNKNOWN = re.compile(
    r"(causes?)?(unknown|notknown|undetermined|unclear|unspecified|inconnue?s?|indeterminee?s?)(causes?)?"
    r"|(tobe|not(yet)?)(determined|defined|confirmed|decided|identified|assessed|stated|specified|applicable)"
    r"|notcredible|various|others?|misc|divers|autres?|todo|tba|unk|n/d"
    r"|(no|none)(new|credible|significant|known|specific|safety|hazardous|adverse|existing)*"
    r"(causes?|consequences?|effects?|safeguards?|hazards?|ipls?|issues?)?"
    r"(identified|found|known|required|foreseen|ofinterest|ofconcern|inplace)?"
)


def names_nothing(text: str) -> bool:
    """True of "Unknown" and "None identified": as a cause, it would tie together rows that share nothing."""
    bare = key(unnumbered(text[:100])).replace("_", "").strip(".?()。")
    return says_nothing(text) or bare in in_any_language("nothing") or bool(_UNKNOWN.fullmatch(bare))


def unnumbered(text: str) -> str:
    """Without the "2." or "1.3.1." that it has as an item of a list."""
    return text[found.end() :] if (found := _LEADING.match(text)) else text


def split_list(text: str, known: Container[str] = (), semicolons: bool = False) -> list[str]:
    """The items of a cell.

    `known` holds the keys of the texts that stand on one line elsewhere in the sheet.
    """
    found = items(text)
    if len(found) == 1 and not text.startswith("{"):
        found = _numbered(text) or _by_lines(text, known) or found
    if semicolons:
        found = [part for item in found for part in map(str.strip, _SEMICOLON.split(item)) if part]
    return [item.rstrip(";；") for item in found] if len(found) > 1 and len(items(text)) == 1 else found


def split_figures(text: str) -> list[str]:
    """The figures of a cell that gives one for each item of another."""
    lines = [line.strip() for line in re.split(r"[\n;]", text)]
    return [re.sub(r"^(?:\d{1,2}[.)]|[-•])\s+", "", line) for line in lines if line]


def may_be_list(text: str) -> bool:
    """Whether lines that were read as one text give no sign of being so."""
    lines = [line.strip() for line in text.splitlines()]
    has_case = text != text.upper() and text[:1].isupper()
    return not has_case and any(a and b and not _runs_on(a, b) for a, b in pairwise(lines))


def _numbered(text: str) -> list[str]:
    """The items of "1. Wear 2. Frost": numbers that count up from the start of the cell."""
    if text[:1] in "•●▪":
        return [one_line(part) for part in text.split(text[0]) if part.strip()]
    marks: list[re.Match[str]] = []
    for mark in _WITHIN.finditer(text) if _WITHIN.match(text) else ():
        if not marks or _count(mark) == _count(marks[-1]) + 1:
            marks.append(mark)
    ends = [mark.start() for mark in marks[1:]]
    parts = [one_line(text[mark.end() : end]) for mark, end in zip(marks, [*ends, None], strict=False)]
    return [part.rstrip(",，。") for part in parts] if len(parts) > 1 and all(parts) else []


def _count(mark: re.Match[str]) -> int:
    return int(mark[1]) if mark[1] else ord(mark[2]) - ord("①") + 1


def _by_lines(text: str, known: Container[str]) -> list[str]:
    if "\n" not in text or key(text) in known:
        return []
    found: list[str] = []
    lead, after_blank = "", False
    for line in map(one_line, text.splitlines()):
        marker = _DASH.match(line) or _LEADING.match(line)
        if not line:
            after_blank = True
            continue
        if marker and found and found[-1].endswith(":"):
            lead = found.pop() + " "  # "At the plant:" belongs to each of the items below it
        if marker and not (found and _is_open(found[-1])):
            found.append(lead + line[marker.end() :])
        elif not found or _starts_item(found[-1], line, after_blank, known, text.isupper()):
            found.append(line)
            lead = ""
        else:
            found[-1] += " " + line
        after_blank = False
    return [item for item in found if item] if len(found) > 1 else []


def _starts_item(before: str, line: str, after_blank: bool, known: Container[str], capitals: bool) -> bool:
    before = before[-300:]
    if _runs_on(before, line):
        return False
    if after_blank or before.endswith((";", "；", "。")) or key(line) in known:
        return True
    if _TAG.match(before) and _TAG.match(line) and not _TAGGED.search(before):
        return True
    if capitals or not line[0].isupper():
        return key(before) in known and not before[0].isupper()
    # A tag after "valve" goes on with the sentence.
    return not (_TAGGED.search(before) and _TAG.match(line))


def _runs_on(before: str, line: str) -> bool:
    last, first = before.rpartition(" ")[2], line.partition(" ")[0]
    # "Pump A" ends in a name, and "loss of a" in an article.
    dangles = (len(last) > 1 or last.islower()) and (
        key(last) in _CONNECTIVES or (last.islower() and key(last) in in_any_language("connectives"))
    )
    ends_phrase = key(last) in ("on", "in", "over") and bool(
        re.search(r"(?i)\b(stuck|left|locked|stays|fails)", before)
    )
    return (
        (dangles and not ends_phrase)
        or before.endswith((",", "，", "、", ":", "-", "/", "&", "+", ">", "→"))
        or first in ("AND", "OR", "ET", "OU", "AFTER", "&", "->", "→")
        or line.startswith(("(", "（"))
        or _is_open(before)
    )


def _is_open(text: str) -> bool:
    return text.count("(", -300) > text.count(")", -300)
