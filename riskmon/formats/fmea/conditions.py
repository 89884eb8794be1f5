"""The logic that a cell can hold: `Pump A failed AND NOT (Bypass open AFTER 5min)`, `2 of (A; B; C)`.

The result is a cause in the shape of the model's, with texts where the model has names.
"""

import re
from collections.abc import Callable
from typing import Any

from riskmon.formats.fmea.quantities import read_duration
from riskmon.model.errors import quoted
from riskmon.model.fields import as_name

MAX_DEPTH = 30

_OPERATORS = {"AND": "and", "ET": "and", "OR": "or", "OU": "or", "NOT": "not", "NON": "not"}
_OPERATORS |= {"AFTER": "after", "APRES": "after", "APRÈS": "after"}
_VOTE = r"(\d{1,6}) ?(?i:of|out of|sur|parmi)(?: (\d{1,6}))? ?:? ?\("
_TOKEN = re.compile(
    rf'(?P<vote>{_VOTE})|(?P<text>["“«](?:[^"“”«»]|"")*["”»])|(?P<mark>[();,])|(?P<word>[^\s();,]+)'
)
_LOGIC = re.compile(rf"(?<![^\s()])({'|'.join(_OPERATORS)})(?![^\s()])|^{_VOTE}|^[\"“«].*[\"”»]$")


def has_logic(text: str) -> bool:
    return bool(_LOGIC.search(text))


def spelt(text: str) -> str:
    """A text as it must be written inside logic."""
    if re.fullmatch(r"[^\W\d][\w '’./-]*", text) and not has_logic(text):
        return text
    return '"' + text.replace('"', '""') + '"'


def parse_logic(text: str, any_case: bool = False) -> Any:
    """Operators are in capitals, unless `any_case`. Raises ValueError."""
    return _Parser(text, any_case).parse()


def map_names(cause: Any, change: Callable[[Any], Any]) -> Any:
    """The cause with each name changed. What has the wrong shape is left for the schema to refuse."""
    if isinstance(cause, list):
        return [map_names(part, change) for part in cause]
    if not isinstance(cause, dict):
        return cause if cause is None or isinstance(cause, bool) else change(as_name(cause))
    changed = dict(cause)
    for gate, body in cause.items():
        if gate in ("and", "or", "xor", "not"):
            changed[gate] = map_names(body, change)
        elif gate in ("vote", "delay", "memory", "sustained") and isinstance(body, dict) and "of" in body:
            changed[gate] = body | {"of": map_names(body["of"], change)}
    return changed


def names_in(cause: Any) -> list[Any]:
    found: list[Any] = []
    map_names(cause, found.append)
    return found


def joined(gate: str, parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else {gate: parts}


class _Parser:
    def __init__(self, text: str, any_case: bool) -> None:
        self._text = text
        self._tokens: list[tuple[str, re.Match[str]]] = []
        for token in _TOKEN.finditer(text):
            kind = token[0] if token.lastgroup == "mark" else str(token.lastgroup)
            self._tokens.append((_OPERATORS.get(token[0].upper() if any_case else token[0], kind), token))
        self._tokens.reverse()

    def parse(self) -> Any:
        parts = [self._or(0, False)]
        while self._take(";"):
            parts.append(self._or(0, False))
        if self._tokens:
            raise self._mistake("AND or OR")
        return joined("and", parts)

    def _take(self, *kinds: str) -> re.Match[str] | None:
        return self._tokens.pop()[1] if self._tokens and self._tokens[-1][0] in kinds else None

    def _mistake(self, expected: str) -> ValueError:
        place = (
            f"at {quoted(self._text[self._tokens[-1][1].start() :], 30)}" if self._tokens else "at the end"
        )
        return ValueError(f"expected {expected} {place}; a text with brackets or such a word goes in quotes")

    def _or(self, depth: int, in_vote: bool) -> Any:
        branches = [[self._term(depth, in_vote)]]
        while self._tokens and self._tokens[-1][0] in ("and", "or"):
            if self._tokens.pop()[0] == "or":
                branches.append([])
            branches[-1].append(self._term(depth, in_vote))
        return joined("or", [joined("and", terms) for terms in branches])

    def _term(self, depth: int, in_vote: bool) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(f"nested more than {MAX_DEPTH} deep; give an inner part a row of its own")
        if self._take("not"):
            return {"not": self._term(depth + 1, in_vote)}
        term: Any
        if vote := self._take("vote"):
            term = self._vote(int(vote[2]), vote[3], depth + 1)
        elif self._take("("):
            term = self._or(depth + 1, False)
            if not self._take(")"):
                raise self._mistake('")"')
        elif text := self._take("text"):
            term = text[0][1:-1].replace('""', '"').strip()
            if not term:
                raise ValueError("there is nothing between the quotes")
        else:
            term = self._words(in_vote, "a failure mode")
        if self._take("after"):
            delay = self._words(in_vote, "a duration")
            if delay.replace(".", "").isdigit() and float(delay):
                raise ValueError(f"the duration {quoted(delay)} has no unit")
            return {"delay": {"of": term, "by": read_duration(delay, "", "delay")}}
        return term

    def _words(self, in_vote: bool, expected: str) -> str:
        first = last = self._take("word")
        if first is None or last is None:
            raise self._mistake(expected)
        while more := self._take("word", *(() if in_vote else (",",))):
            last = more
        return self._text[first.start() : last.end()]

    def _vote(self, least: int, total: str | None, depth: int) -> Any:
        inputs = [self._or(depth, True)]
        while self._take(";", ","):
            inputs.append(self._or(depth, True))
        if not self._take(")"):
            raise self._mistake('";" or ")"')
        if not 1 <= least <= len(inputs) or int(total or len(inputs)) != len(inputs):
            raise ValueError(f"the vote asks for {least} of {total or 'them'}, and lists {len(inputs)}")
        return {"vote": {"at_least": least, "of": inputs}}
