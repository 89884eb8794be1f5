"""The mistakes in structures and in `loses` gates that the schema cannot see."""

from collections.abc import Collection, Iterator
from typing import Any

from riskmon.model.errors import KeyPath, quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.plain import Finding, check_shape, entries, is_list, name_in
from riskmon.model.structures import BILINEAR_PATTERNS, PATTERNS, VERTEX_KINDS, is_number

_A = {"states": "a state", "inputs": "an input", "outputs": "an output", "disturbances": "a disturbance"}


def _lists(structure: dict[str, Any]) -> dict[str, list[Any]] | None:
    """None where they cannot be read, so that one mistake is not reported at every edge."""
    lists: dict[str, Any] = {
        kind: structure.get(kind, None if kind == "states" else ()) for kind in VERTEX_KINDS
    }
    if not all(map(is_list, lists.values())):
        return None
    return {kind: [name_in(name) for name in names] for kind, names in lists.items()}


def _kinds(lists: dict[str, list[Any]]) -> dict[str, str]:
    return {name: kind for kind in reversed(lists) for name in lists[kind] if name is not None}


def _patterns(structure: dict[str, Any]) -> Iterator[tuple[KeyPath, Any, tuple[str, str]]]:
    for key, sides in PATTERNS.items():
        yield (key,), structure.get(key), sides
    for key, sides in BILINEAR_PATTERNS.items():
        for term, pattern in structure[key].items() if isinstance(structure.get(key), dict) else ():
            yield (key, term), pattern, sides


def _cells(structure: dict[str, Any]) -> Iterator[tuple[KeyPath, Any]]:
    for place, pattern, _ in _patterns(structure):
        for index, row in enumerate(pattern) if is_list(pattern) else ():
            for column, entry in enumerate(row) if is_list(row) else ():
                yield (*place, index, column), entry


def _edges(structure: dict[str, Any]) -> list[tuple[int, dict[str, Any]]]:
    return [(index, edge) for index, edge in entries(structure.get("edges")) if isinstance(edge, dict)]


def edge_causes(structure: dict[str, Any], path: KeyPath) -> Iterator[tuple[Any, KeyPath]]:
    """Each cause that breaks an edge, and where it is written."""
    for index, edge in _edges(structure):
        yield edge.get("lost_if"), (*path, "edges", index, "lost_if")
    for place, entry in _cells(structure):
        if not is_number(entry):
            yield entry, (*path, *place)


def check_structure(structure: dict[str, Any], path: KeyPath, modes: Collection[str]) -> Iterator[Finding]:
    if (lists := _lists(structure)) is None:
        return
    kinds = _kinds(lists)
    seen: set[str] = set()
    for kind, names in lists.items():
        for index, name in enumerate(names):
            if name is not None and name in seen:
                yield (*path, kind, index), f"{quoted(name)} is already {_A[kinds[name]]}"
            seen.add(name)
    for index, edge in _edges(structure):
        for key, message in _check_edge(edge, kinds):
            yield (*path, "edges", index, key), message
    inputs = [name for name in lists["inputs"] if name is not None]
    for place, pattern, sides in _patterns(structure):
        if len(place) > 1 and as_name(place[1]) not in inputs:
            yield (*path, *place), unknown("input", str(place[1]), inputs)
        yield from check_shape(pattern, (*path, *place), sides, lists)
    for place, entry in _cells(structure):
        if is_number(entry) and entry != 0 and as_name(entry) in modes:
            advice = "quote it to mean the mode, or write another number for an edge that is never lost"
            yield (*path, *place), f"{as_name(entry)} is a number and also a mode's name: {advice}"


def _check_edge(edge: dict[str, Any], kinds: dict[str, str]) -> Iterator[tuple[str, str]]:
    tail, head, term = (name_in(edge.get(key)) for key in ("from", "to", "input"))
    for key, name in (("from", tail), ("to", head)):
        if name is not None and name not in kinds:
            yield key, unknown("vertex", name, kinds)
    start, end = kinds.get(tail or ""), kinds.get(head or "")
    if start == "outputs":
        yield "from", f"{quoted(tail)} is an output, and no edge leaves an output"
    if end in ("inputs", "disturbances"):
        yield "to", f"{quoted(head)} is {_A[end]}, and edges lead only to states and outputs"
    if term is not None and kinds.get(term) != "inputs":
        yield "input", unknown("input", term, (name for name, kind in kinds.items() if kind == "inputs"))
    if term is not None and start in ("inputs", "disturbances"):
        yield "input", f"a bilinear term multiplies a state, and {quoted(tail)} is {_A[start]}"


def _is_bilinear(structure: dict[str, Any]) -> bool:
    return any(edge.get("input") is not None for _, edge in _edges(structure)) or any(
        place[0] in BILINEAR_PATTERNS and entry != 0 for place, entry in _cells(structure)
    )


def check_loss(loss: dict[str, Any], structure: dict[str, Any], path: KeyPath) -> Iterator[Finding]:
    asked = loss.get("property")
    if (lists := _lists(structure)) is None:
        return
    for key, owner in (("from", "connectivity"), ("to", "connectivity"), ("rank", "disturbance_rejection")):
        if loss.get(key) is not None and asked != owner:
            yield (*path, key), f'"{key}" goes only with the property {owner}'
    kinds = _kinds(lists)
    for key in ("from", "to"):
        for index, written in entries(loss.get(key)):
            if (name := name_in(written)) is not None and name not in kinds:
                yield (*path, key, index), unknown("vertex", name, kinds)
    if asked in ("controllability", "disturbance_rejection") and _is_bilinear(structure):
        message = f"{asked} is defined for linear structures, and {quoted(loss['structure'])} is bilinear"
        yield (*path, "property"), message
    most = min(len(lists["inputs"]), len(lists["outputs"]))
    if asked == "disturbance_rejection" and is_number(loss.get("rank")) and loss["rank"] > most:
        yield (*path, "rank"), f"is at most {most}, the number of inputs or of outputs, not {loss['rank']}"
