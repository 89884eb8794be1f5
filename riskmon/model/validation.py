"""From a document to a checked model, or to every problem at once.

Names and cycles are checked on the plain data, not on the parsed model, so that one bad
probability does not hide an unknown mode. These checks step over whatever has the wrong shape:
the schema reports that.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import chain
from operator import getitem
from typing import Any

from pydantic import ValidationError

from riskmon.model.circumstances import Named, check_circumstances
from riskmon.model.control_checks import check_control
from riskmon.model.document import Document
from riskmon.model.errors import KeyPath, ModelError, quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.plain import Finding, entries, is_list, section
from riskmon.model.renames import check_former_names
from riskmon.model.schema import Model
from riskmon.model.structure_checks import check_loss, check_structure, edge_causes
from riskmon.model.uncertainty import at_the_means

MAX_SUGGESTIONS = 50
_LISTS_OF_MODES = {"modes": ("guards",), "actions": ("sets", "repairs"), "common_causes": ("members",)}

Vertex = tuple[str, str]
"""A section and a name in it: ("modes", "pump")."""


def build_model(document: Document) -> Model:
    """Raises ModelError."""
    problems = list(document.problems)
    model, data = None, document.data
    if isinstance(data, dict):
        data, findings = at_the_means(data)
        problems += [document.problem(*finding) for finding in findings]
    try:
        model = Model.model_validate(data)
    except ValidationError as error:
        problems += document.schema_problems(error, Model)
    if isinstance(document.data, dict):
        problems += [document.problem(*finding) for finding in _check_names(document.data)]
    if problems or model is None:
        raise ModelError(sorted(problems, key=lambda problem: (problem.file or "", problem.line or 0)))
    return model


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
        if key in ("vote", "delay", "sustained", "memory") and isinstance(body, dict):
            body, place = body.get("of"), (*place, "of")
        elif key not in ("or", "and", "xor", "not"):
            continue
        if is_list(body):
            for index, item in enumerate(body):
                yield from _references(item, (*place, index))
        else:
            yield from _references(body, place)


def _links(data: dict[str, Any]) -> dict[Vertex, list[tuple[Vertex, KeyPath]]]:
    links: dict[Vertex, list[tuple[Vertex, KeyPath]]] = {}
    for name, mode in section(data, "modes").items():
        links["modes", name] = list(_references(mode.get("cause"), ("modes", name, "cause")))
    for name, structure in section(data, "structures").items():
        causes = edge_causes(structure, ("structures", name))
        links["structures", name] = [use for cause, path in causes for use in _references(cause, path)]
    return links


def written_losses(data: dict[str, Any]) -> Iterator[tuple[dict[str, Any], KeyPath]]:
    """The body of each `loses` gate that names a structure, and where it stands."""
    links = _links(data) if data.get("structures") else {}
    for vertex, path in (use for found in links.values() for use in found):
        if vertex[0] == "structures" and vertex in links:
            body: Any = section(data, str(path[0]))[str(path[1])]
            yield reduce(getitem, path[2:-1], body), path[:-1]


def _check_names(data: dict[str, Any]) -> Iterator[Finding]:
    keys = "modes", "structures", "actions", "circumstances", "common_causes"
    sections = {key: section(data, key) for key in keys}
    links = _links(data)
    uses = [use for found in links.values() for use in found]
    for key, lists in _LISTS_OF_MODES.items():
        for name, body in sections[key].items():
            for listed in lists:
                for index, item in entries(body.get(listed)):
                    named = index if isinstance(body[listed], dict) else item
                    uses += _references(named, (key, name, listed, index))
    yield from _missing_names([(vertex, path) for vertex, path in uses if vertex not in links], sections)
    yield from check_circumstances(sections)
    yield from check_former_names(sections)
    yield from _remembered_initiators(links, sections["modes"])
    yield from _check_groups(sections["common_causes"], sections["modes"])
    yield from _cycles(links)
    yield from check_control(data.get("control"), sections["modes"])
    for name, structure in sections["structures"].items():
        yield from check_structure(structure, ("structures", name), sections["modes"])
    for loss, path in written_losses(data):
        yield from check_loss(loss, sections["structures"][as_name(loss["structure"])], path)


def _missing_names(missing: list[tuple[Vertex, KeyPath]], sections: dict[str, Named]) -> Iterator[Finding]:
    circumstances, suggested = sections["circumstances"], 0
    for (key, name), path in missing:
        if key != "modes" or name not in circumstances:
            suggested += 1
            known = chain(sections[key], circumstances if key == "modes" else ())
            yield path, unknown(key[:-1], name, known if suggested <= MAX_SUGGESTIONS else ())
        elif path[0] != "structures" and path[2] in ("repairs", "members", "guards"):
            yield path, f"{quoted(name)} is a circumstance, which neither fails nor is repaired"


def _remembered_initiators(
    links: dict[Vertex, list[tuple[Vertex, KeyPath]]], modes: Named
) -> Iterator[Finding]:
    """A memory gate reads a probability, and an initiator's is 0: its scenarios would count as none."""
    initiators = {name for name, mode in modes.items() if mode.get("frequency") is not None}
    uses = (use for found in links.values() for use in found) if initiators else ()
    pending = [(vertex, path) for vertex, path in uses if "memory" in path[2:]]
    seen: set[Vertex] = set()
    for vertex, path in pending:
        if vertex not in seen:
            seen.add(vertex)
            pending += [(below, path) for below, _ in links.get(vertex, ())]
            if vertex[0] == "modes" and vertex[1] in initiators:
                message = f"the initiating event {quoted(vertex[1])} lies below this memory gate"
                yield path, f'{message}, which cannot carry a frequency; use "sustained" or "delay"'


def _check_groups(groups: dict[str, dict[str, Any]], modes: dict[str, dict[str, Any]]) -> Iterator[Finding]:
    owners: dict[str, str] = {}
    for group, body in groups.items():
        for index, written in entries(body.get("members")):
            member, path = as_name(written), ("common_causes", group, "members", index)
            if not isinstance(member, str) or member not in modes:
                continue
            if owners.setdefault(member, group) != group:
                yield path, f"{quoted(member)} is already a member of {quoted(owners[member])}"
            elif any(modes[member].get(key) is not None for key in (*PRIOR_KEYS, "frequency")):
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
