"""What the headings of one row mean, taken together.

A heading is read by the first of these that knows it: the user's file, the language that the row is in, the
rules for HAZOP and LOPA, the rules for FMEA, and last the same again with a slip of spelling put right.

A *classic* table, one with an English or French heading for its failure modes, asks the rules for FMEA first.
Journals hold the ids that those rules gave, so no other reading may take a column from them.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from riskmon.formats.fmea.headings import EFFECTS, OTHER, OWN, count_roles, role_of, without_asides
from riskmon.formats.fmea.languages import Language, built_in, in_any_language
from riskmon.formats.fmea.spelling import key, words
from riskmon.formats.fmea.study_headings import HEADING_WORDS, spaced, study_role_of

FMEA, STUDY, USER = "FMEA", "study", "user"

_NO_SLIPS = frozenset(
    ("clause", "clauses", "model", "models", "causal", "caused", "thread", "threads", "treat")
)
"""Words in their own right that are one letter from a heading's."""
_SAFETY_MECHANISM = re.compile(
    r"\b(safety|protecti\w+|preventi\w+|mitigati\w+|control|diagnostic|monitoring|recovery) mechanism"
    r"|mecanismes? de (securite|protection)"
)


@dataclass(frozen=True, slots=True)
class Meaning:
    """What one heading says of its column."""

    role: str
    rank: int
    source: str
    """FMEA, STUDY, USER, or the name of a language."""
    corrected: str = ""
    """The spelling that was understood, if it is not the one written."""


class Vocabulary:
    """Reads rows of headings, in the built-in languages and in the user's own words."""

    def __init__(self, own: Language | None = None) -> None:
        self._own = own
        self._words = _built_in_words() | (own.heading_words() if own else set())

    def read(self, headings: Mapping[int, str]) -> dict[int, Meaning]:
        """By column, for the headings that are understood."""
        texts = list(headings.values())[:500]
        english = [study_role_of(text) or role_of(text) for text in texts]
        language, leads = _language_of(texts, sum(map(bool, english)))
        classic = is_classic(texts)
        fmea_first = classic and not _has_lopa_figures(texts)
        meanings = {}
        for column, text in headings.items():
            found = self._meaning(text, language, leads and not classic, fmea_first)
            if found is None and (corrected := self._corrected(text)):
                its_language = language or _language_of([corrected], 0)[0]
                found = self._meaning(corrected, its_language, False, fmea_first)
                found = found and replace(found, corrected=corrected)
            if found:
                meanings[column] = found
        return meanings

    def _meaning(self, text: str, language: Language | None, leads: bool, fmea_first: bool) -> Meaning | None:
        def said(found: tuple[str, int] | None, source: str) -> Meaning | None:
            return Meaning(*found, source) if found else None

        bare = _bare(text)
        if self._own and (own := self._own.role_of(bare)) and own[1] == 2:
            return Meaning(own[0], 9, USER)
        fmea, study = said(role_of(text), FMEA), said(study_role_of(text), STUDY)
        foreign = said(language.role_of(bare), language.name) if language else None
        if fmea and fmea.role == "cause" and _SAFETY_MECHANISM.search(bare) and "cause" not in bare:
            return Meaning("safeguard", 2, STUDY)
        if fmea and fmea.role in OWN and (fmea_first or not study):
            return fmea
        if fmea_first:
            return fmea or study or foreign
        if study and (
            study.role == "pfd" or (foreign and foreign.role == OTHER and study.role == "safeguard")
        ):
            return study
        # Where a heading is only faintly that of a layer or a grouping, its meaning in an FMEA wins.
        if (
            study
            and fmea
            and (study.role == "group" or (not study.rank and fmea.role in ("effect", *EFFECTS)))
        ):
            study = None
        return (foreign if leads else None) or study or fmea or foreign

    def _corrected(self, heading: str) -> str:
        written = _bare(heading).split()
        unknown = [word for word in written if word not in self._words and not word.isdigit()]
        if not unknown or len(unknown) > 2 or len(written) > 6:
            return ""
        corrected = [_nearest(word) if word in unknown else word for word in written]
        return " ".join(corrected) if corrected != written else ""

    def is_heading(self, text: str) -> bool:
        """Whether the text has no word but those of headings. This is cheap enough to ask of every cell."""
        if len(text) > 80:
            return False
        found = [word for word in _bare(text).split() if not word.isdigit()]
        return bool(found) and all(word in self._words or _is_compound(word) for word in found)

    def count(self, headings: list[str]) -> int:
        """How much a row looks like a header."""
        return max(
            count_roles(headings), sum(self.is_heading(text) for text in headings[:200] if len(text) > 2)
        )


def is_classic(headings: list[str]) -> bool:
    ranks = [found[1] for text in headings if (found := role_of(text)) and found[0] == "mode"]
    if not ranks or max(ranks) == 2:
        return bool(ranks)
    # Beside a deviation, a bare "Mode" is the mode of operation.
    return not _study_roles(headings) & {"deviation", "guide_word", "top_event"}


def is_description(text: str) -> bool:
    return key(text) in {"description", "desc", "name", "text", "nom"} | in_any_language("description")


def _study_roles(headings: list[str]) -> set[str]:
    return {found[0] for text in headings if (found := study_role_of(text))}


def _has_lopa_figures(headings: list[str]) -> bool:
    named = any(re.search(r"^(initiating|tolerable)\b.*freq", spaced(text)) for text in headings)
    return named or _study_roles(headings) >= {"safeguard", "pfd"}


@lru_cache(maxsize=4096)
def _bare(heading: str) -> str:
    return spaced(without_asides(heading)) or spaced(heading)


def _language_of(headings: list[str], english: int) -> tuple[Language | None, bool]:
    """The language that knows most of the headings, and whether it knows as many as English does."""
    short = [bare for text in headings if len(text) < 200 and len(bare := _bare(text)) > 1 + bare.isascii()]
    scores = {each: [found[1] for text in short if (found := each.role_of(text))] for each in built_in()}
    best = max(scores, key=lambda language: (len(scores[language]), sum(scores[language])))
    telling = [text for text in short if best.role_of(text) and not set(text.split()) <= HEADING_WORDS]
    return (best, len(scores[best]) >= english) if telling else (None, False)


@cache
def _built_in_words() -> frozenset[str]:
    return HEADING_WORDS.union(*(language.heading_words() for language in built_in()))


@lru_cache(maxsize=4096)
def _is_compound(word: str) -> bool:
    """True of a word that only a wildcard covers, and of Chinese, which has no spaces between its words."""
    return len(word) < 40 and bool(_compounds().fullmatch(word))


@cache
def _compounds() -> re.Pattern[str]:
    phrases = [phrase for each in built_in() for listed in each.phrases.values() for phrase in listed]
    ends = [words(phrase)[0] for phrase in phrases if phrase.startswith("*")]
    starts = [words(part)[-1] for phrase in phrases for part in phrase.split() if part.endswith("*")]
    ideographs = [word for word in _built_in_words() if word >= "\u3400"]
    either = "|".join
    return re.compile(
        rf"\w*({either(ends)})(e?n)?|({either(starts)})[a-z]{{1,3}}|({either(sorted(ideographs))})+"
    )


def _shortened(word: str) -> Iterator[str]:
    yield word
    yield from (word[:at] + word[at + 1 :] for at in range(1, len(word)))


@cache
def _by_shortening() -> dict[str, str]:
    """Two words are a slip apart when they are the same with at most one letter left out of each."""
    ordered = sorted(_built_in_words(), key=lambda word: (word in HEADING_WORDS, -len(word), word))
    return {
        short: word for word in ordered if len(word) >= 4 and word.isascii() for short in _shortened(word)
    }


def _nearest(word: str) -> str:
    if word in _NO_SLIPS or not 4 <= len(word) <= 30:
        return word
    near = [found for short in _shortened(word) if (found := _by_shortening().get(short))]
    # Short words are too close to each other for any slip but two letters changing places.
    near = [found for found in near if min(len(word), len(found)) > 4 or sorted(found) == sorted(word)]
    return min(near, key=lambda found: found not in HEADING_WORDS, default=word)
