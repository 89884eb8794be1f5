"""Headings and stock phrases by language, kept as data: the files beside this one, and the user's own."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from riskmon.formats.fmea.headings import OTHER, ROLES
from riskmon.formats.fmea.spelling import key, plain, words
from riskmon.formats.yaml_reader import read_yaml
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem, unknown
from riskmon.model.fields import as_text

MAX_PHRASES = 2_000
MAX_PHRASE_LENGTH = 100

HEADING_KEYS = (*ROLES, "effect", OTHER)
_WORD_LISTS = (
    *("description", "filler", "nothing", "classes", "connectives"),
    *("total", "wanted", "affirms", "denies"),
)
_IDEOGRAPH = re.compile("[\u3400-\u9fff]")


@dataclass(eq=False)
class Language:
    """The contents of one file of headings."""

    name: str
    phrases: dict[str, list[str]]
    """By role, or by the name of a list of words."""
    severities: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._whole: dict[str, str] = {}
        """The role of each phrase that has no wildcard."""
        self._parts: list[tuple[str, re.Pattern[str]]] = []
        for role in HEADING_KEYS:
            listed = self.phrases.get(role, [])
            self._whole |= {" ".join(words(phrase)): role for phrase in listed if "*" not in phrase}
            # A letter or two mean something only as a whole heading.
            long = [phrase for phrase in listed if len(phrase) > 2 or _IDEOGRAPH.search(phrase)]
            if long:
                patterns = map(_pattern, sorted(long, key=len, reverse=True))
                self._parts.append((role, re.compile("|".join(patterns))))

    def role_of(self, heading: str) -> tuple[str, int] | None:
        """`heading` is in plain words. The rank is 2 where a phrase is all of it, else 1."""
        if heading in self._whole:
            return self._whole[heading], 2
        found = [(role, match) for role, pattern in self._parts for match in pattern.finditer(heading)]
        if not found:
            return None
        # The noun that says what a column holds comes last in Chinese, and first in the other languages.
        if _IDEOGRAPH.search(heading):
            role, match = max(found, key=lambda each: (each[1].end(), len(each[1][0])))
        else:
            role, match = max(found, key=lambda each: (-each[1].start(), len(each[1][0])))
        return role, 2 if match[0] == heading else 1

    def heading_words(self) -> set[str]:
        names = (*HEADING_KEYS, "description", "filler")
        return {word for name in names for phrase in self.phrases.get(name, ()) for word in words(phrase)}


def _pattern(phrase: str) -> str:
    parts = [part for part in re.split(r"[^\w*]+", plain(phrase)) if part.strip("*")]
    body = " ".join(
        r"\w*" * part.startswith("*") + re.escape(part.replace("*", "")) + r"\w*" * part.endswith("*")
        for part in parts
    )
    return body if _IDEOGRAPH.search(phrase) else rf"\b{body}\b" if body else "(?!)"


def read_language(path: Path, keys: tuple[str, ...] = HEADING_KEYS) -> Language:
    """Raises ModelError."""
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise ModelError(
            [Problem('expected roles with their headings, like "cause: [Syy, Syyt]"', str(path))]
        )
    severities = document.data.pop("severities", {}) if "severities" in keys else {}
    phrases = {name: _phrases(document, name, keys) for name in document.data}
    if sum(map(len, phrases.values())) > MAX_PHRASES:
        document.problems.append(Problem(f"more than the limit of {MAX_PHRASES:,} headings", str(path)))
    if document.problems:
        raise ModelError(document.problems)
    return Language(path.stem, phrases, severities)


def _phrases(document: Document, name: str, keys: tuple[str, ...]) -> list[str]:
    value = document.data[name]
    phrases = [as_text(phrase) for phrase in (value if isinstance(value, list) else [value])]
    if name not in keys:
        message = unknown("role", str(name), keys)
    elif not all(isinstance(phrase, str) and 0 < len(phrase) <= MAX_PHRASE_LENGTH for phrase in phrases):
        message = f"expected a list of headings, each of at most {MAX_PHRASE_LENGTH} characters"
    else:
        return phrases
    document.problems.append(document.problem((name,), message))
    return []


@cache
def built_in() -> list[Language]:
    keys = (*HEADING_KEYS, *_WORD_LISTS, "severities")
    return [read_language(path, keys) for path in sorted(Path(__file__).parent.glob("*.yaml"))]


@cache
def in_any_language(name: str) -> frozenset[str]:
    """One list of all the built-in languages together, each phrase as `key` spells it."""
    return frozenset(key(phrase).rstrip(".") for each in built_in() for phrase in each.phrases.get(name, ()))
