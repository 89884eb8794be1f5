"""When two texts are the same, when they are nearly so, and how a cell lists several."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

_LATIN_ACCENTS = re.compile("(?<=[a-z])[\u0300-\u036f]+|[\u200c\u200d]")
_LOOK_ALIKES = str.maketrans(
    {"œ": "oe", "æ": "ae", "’": "'", "‘": "'", "–": "-", "—": "-", "‐": "-", "−": "-"}
)
_SPACING = re.compile(r"(?<!\d) | (?!\d)")
_WORD = re.compile(r"[^\W_]+")
_WORDY = re.compile(r"[^\W\d_]{3}|[\u3400-\u9fff]")
_BULLET = re.compile(
    r"^[ \t]*(?:[•●▪◦·][ \t]*|[-–*](?:[ \t]+|(?=[^\W\d]))|(?:\d{1,2}[.)]|[a-h]\))[ \t]+)", re.MULTILINE
)
_NOTHING = frozenset(
    ("n/a", "na", "n.a", "none", "nil", "tbd", "tbc", "s/o", "ras", "aucun", "aucune", "neant", "adefinir")
)
_NO_EFFECT = re.compile(r"(no(local|system|end)?|sans|aucune?|pasd'|pasde)(effec?t|impact|consequence)s?")
FLAGS = frozenset(("yes", "no", "y", "n", "oui", "non", "o", "x", "true", "false"))
_DITTO = frozenset(('"', "''", "〃", "idem", "ditto", "sameasabove", "asabove", "seeabove"))


def one_line(text: str) -> str:
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """On one line, in lower case, with no accents on Latin letters."""
    if text.isascii():
        return one_line(text).lower()
    bare = _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())
    return one_line(unicodedata.normalize("NFC", bare).translate(_LOOK_ALIKES))


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Equal for texts that differ only in case, accents and spacing. "1 2" is still not "12"."""
    return _SPACING.sub("", plain(text))


def words(text: str) -> list[str]:
    return _WORD.findall(plain(text))


def is_wordy(text: str) -> bool:
    """True of text with a word in it, as against a number or a code such as "FM-01"."""
    return bool(_WORDY.search(text))


def says_nothing(text: str) -> bool:
    bare = key(text).rstrip(".")
    return bare in _NOTHING or not bare.strip("-_/?.") or bool(_NO_EFFECT.fullmatch(bare))


def says_ditto(text: str) -> bool:
    return key(text) in _DITTO


def items(text: str) -> list[str]:
    """The items of a bulleted or numbered list. A line break alone only wraps text."""
    lead, *listed = _BULLET.split(text)
    if lead.strip() or not listed or (len(listed) == 1 and text[0].isdigit()):
        return [one_line(text)]
    return [item for part in listed if (item := one_line(part))] or [one_line(text)]


def near_matches(texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Pairs that a slip could explain. Only neighbours in three sortings are compared, to stay linear."""
    by_key = {key(text): text for text in texts}
    # "Pump A" is not a slip for "Pump B", nor "Tank 1" for "Tank 2".
    marks = {k: sorted(re.findall(r"\d+|\b\w\b", plain(text).replace("'", ""))) for k, text in by_key.items()}
    bags = {k: sorted(word.removesuffix("s") for word in words(text)) for k, text in by_key.items()}
    seen = set()
    for order in (str, lambda k: k[::-1], bags.__getitem__):
        for a, b in pairwise(sorted(by_key, key=order)):
            if marks[a] == marks[b] and (bags[a] == bags[b] or _one_slip(a, b)) and (a, b) not in seen:
                seen |= {(a, b), (b, a)}
                yield by_key[a], by_key[b]


def _one_slip(a: str, b: str) -> bool:
    if abs(len(a) - len(b)) > 1 or (a[:2] != b[:2] and a[-2:] != b[-2:]):
        return False
    shared = _shared_start(a, b) + _shared_start(a[::-1], b[::-1])
    longest = max(len(a), len(b))
    return longest >= 6 and longest - shared <= (2 if sorted(a) == sorted(b) else 1)


def _shared_start(a: str, b: str) -> int:
    return next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
