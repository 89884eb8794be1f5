"""From a document to a checked model, or to every problem at once.

Names and cycles are checked on the plain data, not on the parsed model, so that one bad
probability does not hide an unknown mode. These checks step over whatever has the wrong shape:
the schema reports that.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from riskmon.model.document import Document
from riskmon.model.errors import KeyPath, ModelError, quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.schema import Model

MAX_SUGGESTIONS = 50

Finding = tuple[KeyPath, str]
Vertex = tuple[str, str]
"""A section and a name in it: ("modes", "pump")."""


def build_model(document: Document) -> Model:
    """Raises ModelError."""
    problems = list(document.problems)
    model = None
    try:
        model = Model.model_validate(document.data)
    except ValidationError as error:
        problems += document.schema_problems(error, Model)
    if isinstance(document.data, dict):
        problems += [document.problem(*finding) for finding in _check_names(document.data)]
    if problems or model is None:
        raise ModelError(sorted(problems, key=lambda problem: (problem.file or "", problem.line or 0)))
    return model


def _entries(value: Any) -> list[tuple[Any, Any]]:
    return list(value.items() if isinstance(value, dict) else enumerate(value) if _is_list(value) else ())


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _section(data: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    section = data.get(key) if isinstance(data.get(key), dict) else {}
    return {as_name(name): body if isinstance(body, dict) else {} for name, body in _entries(section)}


def _references(cause: Any, path: KeyPath) -> Iterator[tuple[Vertex, KeyPath]]:
    if not isinstance(cause, dict):
        if isinstance(name := as_name(cause), str):
            yield ("modes", name), path
        return
    for key, body in cause.items():
        if key == "loses":
            if isinstance(body, dict) and isinstance(name := as_name(body.get("structure")), str):
                yield ("structures", name), (*path, key, "structure")
            continue
        place = (*path, key)
        if key in ("vote", "delay", "memory") and isinstance(body, dict):
            body, place = body.get("of"), (*place, "of")
        elif key not in ("or", "and", "xor", "not"):
            continue
        if _is_list(body):
            for index, item in enumerate(body):
                yield from _references(item, (*place, index))
        else:
            yield from _references(body, place)


def _lost_ifs(value: Any, path: KeyPath) -> Iterator[tuple[Vertex, KeyPath]]:
    for key, item in _entries(value):
        yield from _references(item, (*path, key)) if key == "lost_if" else _lost_ifs(item, (*path, key))


def _check_names(data: dict[str, Any]) -> Iterator[Finding]:
    sections = {key: _section(data, key) for key in ("modes", "structures", "actions", "common_causes")}
    links: dict[Vertex, list[tuple[Vertex, KeyPath]]] = {}
    for name, mode in sections["modes"].items():
        links["modes", name] = list(_references(mode.get("cause"), ("modes", name, "cause")))
    for name, structure in sections["structures"].items():
        links["structures", name] = list(_lost_ifs(structure, ("structures", name)))
    uses = [use for found in links.values() for use in found]
    for key, lists in (("actions", ("sets", "repairs")), ("common_causes", ("members",))):
        for name, body in sections[key].items():
            for listed in lists:
                for index, item in _entries(body.get(listed)):
                    named = index if isinstance(body[listed], dict) else item
                    uses += _references(named, (key, name, listed, index))
    missing = [(vertex, path) for vertex, path in uses if vertex not in links]
    for count, ((section, name), path) in enumerate(missing):
        yield path, unknown(section[:-1], name, sections[section] if count < MAX_SUGGESTIONS else ())
    yield from _check_groups(sections["common_causes"], sections["modes"])
    yield from _cycles(links)


def _check_groups(groups: dict[str, dict[str, Any]], modes: dict[str, dict[str, Any]]) -> Iterator[Finding]:
    owners: dict[str, str] = {}
    for group, body in groups.items():
        for index, written in _entries(body.get("members")):
            member, path = as_name(written), ("common_causes", group, "members", index)
            if not isinstance(member, str) or member not in modes:
                continue
            if owners.setdefault(member, group) != group:
                yield path, f"{quoted(member)} is already a member of {quoted(owners[member])}"
            elif any(modes[member].get(key) is not None for key in PRIOR_KEYS):
                yield path, f"{quoted(member)} has a prior of its own; a member takes the group's"
    for name in modes if groups else ():
        if str(name).endswith("]") and name.rpartition("[")[0] in groups:
            yield ("modes", name), "this name is kept for the events of a common-cause group"


def _cycles(links: dict[Vertex, list[tuple[Vertex, KeyPath]]]) -> Iterator[Finding]:
    done: set[Vertex] = set()
    reported = 0
    for start in links:
        trail = {} if start in done else {start: iter(links[start])}
        while trail:
            vertex = next(reversed(trail))
            for target, path in trail[vertex]:
                if target in trail and reported < MAX_SUGGESTIONS:
                    reported += 1
                    loop = [*trail, target]
                    names = (quoted(name, 200)[1:-1] for _, name in loop[loop.index(target) :])
                    yield path, "cycle: " + " -> ".join(names)
                elif target in links and target not in done and target not in trail:
                    trail[target] = iter(links[target])
                    break
            else:
                done.add(trail.popitem()[0])
