"""What an `observed` event is about: a mode, or `and`, `or`, `not` and `vote` over modes.

An event's subject is text. For a formula it is "#" and the formula as JSON, with each list sorted, so
that the same candidates in another order are the same subject. No mode's name holds a "#".
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import orjson
from pydantic import TypeAdapter

from riskmon.model.gates import And, Cause, Not, Or, Vote

LONGEST_SUBJECT = 1500
"""In bytes. A store indexes its events by subject."""
_MARK = "#"


def subject_of(cause: Cause) -> str:
    """Raises ValueError."""
    if isinstance(plain := _plain(cause), str):
        if is_formula(plain):
            raise ValueError("a formula is sent as a JSON object, not as text")
        return plain
    text = orjson.dumps(plain)
    if len(text) >= LONGEST_SUBJECT:
        raise ValueError(f"the formula is longer than {LONGEST_SUBJECT} bytes; make it a mode of the model")
    return _MARK + text.decode()


def _plain(cause: Cause) -> Any:
    match cause:
        case str():
            return cause
        case And() | Or():
            parts = sorted(map(_plain, cause.inputs), key=orjson.dumps)
            return {"and" if isinstance(cause, And) else "or": parts} if parts[1:] else parts[0]
        case Not():
            return {"not": _plain(cause.of)}
        case Vote():
            parts = sorted(map(_plain, cause.vote.of), key=orjson.dumps)
            return {"vote": {"at_least": cause.vote.at_least, "of": parts}}
    raise ValueError(f"takes and, or, not and vote, but no {type(cause).__name__.lower()} gate")


def is_formula(subject: str) -> bool:
    return subject.startswith(_MARK)


def formula_of(subject: str) -> Any:
    """As it is written in an event."""
    return orjson.loads(subject[1:]) if is_formula(subject) else subject


@lru_cache(maxsize=4096)
def cause_of(subject: str) -> Cause:
    return _causes().validate_python(formula_of(subject)) if is_formula(subject) else subject


@lru_cache(maxsize=1)
def _causes() -> TypeAdapter[Cause]:
    return TypeAdapter(Cause)


def modes_in(subject: str) -> list[str]:
    found, parts = [], [formula_of(subject)]
    for part in parts:
        if isinstance(part, str):
            found.append(part)
        elif not isinstance(part, int):
            parts += part.values() if isinstance(part, dict) else part
    return list(dict.fromkeys(found))


def renamed_subject(subject: str, renames: Mapping[str, str]) -> str:
    """A mode's name or a formula, with each former name replaced by today's."""

    def renamed(part: Any) -> Any:
        if isinstance(part, list):
            return sorted(map(renamed, part), key=orjson.dumps)
        if isinstance(part, dict):
            return {key: renamed(inner) for key, inner in part.items()}
        return renames.get(part, part)

    if not (renames and is_formula(subject)):
        return renames.get(subject, subject)
    return _MARK + orjson.dumps(renamed(formula_of(subject))).decode()


def asserted_modes(subject: str) -> list[str]:
    """The modes that may be present if the subject is: those that stand under no `not`, or under two."""
    found, parts = [], [(formula_of(subject), True)]
    for part, is_asserted in parts:
        if isinstance(part, str):
            found += [part] if is_asserted else []
        elif isinstance(part, dict):
            parts += [(inner, is_asserted != (key == "not")) for key, inner in part.items()]
        elif isinstance(part, list):
            parts += [(inner, is_asserted) for inner in part]
    return list(dict.fromkeys(found))
