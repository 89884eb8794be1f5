"""The words by which a LOPA says that a figure is not the credit of a layer that is in place.

Beside its layers' own PFDs, a sheet often gives their total, the PFD that is still required, or that of a
layer which is only proposed. Each of those, if it were multiplied in, would hide risk by orders of magnitude.
"""

import re

from riskmon.formats.fmea.languages import in_any_language
from riskmon.formats.fmea.spelling import key, plain, words

_TOTAL = re.compile(r"\b((sub)?total\w*|combined|overall|product|cumul\w+|aggregated?|sum|all|global\w*)\b")
_ABOUT_LAYERS = frozenset(
    (
        "pfd",
        "rrf",
        "credit",
        "credits",
        "ipl",
        "ipls",
        "layers",
        "of",
        "for",
        "all",
        "sub",
        "risk",
        "reduction",
    )
)
_WANTED = re.compile(
    r"\b(propos\w+|future?s?|planned|recommended|required|requise?s?|target|cible|needed|necessa\w+|missing"
    r"|shortfall|deficit|outstanding|prevue?s?)\b"
)
_NOT_IN_PLACE = re.compile(
    r"\b(propos\w+|future?|planned|recommended|prevue?|to be (installed|added|built|implemented)"
    r"|not (yet )?(installed|built|implemented|in place|in service|credited|independent|an ipl)|no credit"
    r"|out of service|bypassed|removed|decommissioned)\b"
)
_REMARK = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]|\s[-–—]\s(.*)")
_ANSWER = re.compile(r"([^-–—:,;(（]*)")
_YES = frozenset(("yes", "y", "oui", "o", "x", "true", "✓", "✔", "√"))
_NO = frozenset(("no", "n", "non", "false", "✗", "✘"))
_UNDECIDED = frozenset(("partial", "partly", "partially", "maybe", "tbd", "tbc", "?"))


def _has_word(text: str, word_list: str) -> bool:
    """In any of the other languages. Chinese has no spaces between its words."""
    listed = in_any_language(word_list)
    return not listed.isdisjoint(words(text)) or any(word in text for word in listed if word >= "\u3400")


def is_total(heading: str) -> bool:
    """True of "Cumulative PFD" and "PFD gesamt"."""
    return bool(_TOTAL.search(" ".join(words(heading)))) or _has_word(heading, "total")


def is_total_line(name: str) -> bool:
    """True of "Total PFD" in a list of layers, and false of "Total flooding system"."""
    rest = [word for word in words(name) if word not in _ABOUT_LAYERS]
    return len(rest) == 1 and is_total(rest[0])


def is_wanted(heading: str) -> bool:
    """Whether a heading is that of protection which the plant has yet to get, as "Proposed SIF" is."""
    return bool(_WANTED.search(" ".join(words(heading)))) or _has_word(heading, "wanted")


def is_not_in_place(status: str) -> bool:
    return bool(_NOT_IN_PLACE.search(plain(status[:300]))) or _has_word(status[:300], "wanted")


def disowns_figure(name: str) -> bool:
    """True of "Trip (proposed)" and "Future SIF", and false of "Planned maintenance"."""
    remarks = (part for found in _REMARK.findall(name) for part in found)
    said = plain(name)
    return bool(
        any(is_not_in_place(remark) and len(remark.split()) <= 4 for remark in remarks if remark)
        or re.search(r"^(proposed|future|required)\b|\b(required|target) (pfd|rrf)|\bto be installed\b", said)
    )


def answer_in(text: str) -> bool | None:
    """The yes or no that a cell starts with, as in "No - shares the sensor". "Partly" is a no."""
    said = key(found[1]) if (found := _ANSWER.match(text[:100])) else ""
    if said in _YES or said in in_any_language("affirms"):
        return True
    return False if said in _NO or said in _UNDECIDED or said in in_any_language("denies") else None
