"""Circumstances: what the plant is doing, and what is going on around it. They are never faults."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, StrictBool

from riskmon.model.errors import quoted, unknown
from riskmon.model.fields import Number, Reference, Section, Text, as_name
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.plain import Finding, entries

LARGEST_FACTOR = 1e9

Named = dict[str, dict[str, Any]]


class Circumstance(Section):
    """An operating mode, or a condition such as a storm. It can stand wherever a mode's name can."""

    label: Text | None = None
    default: StrictBool = False
    """Whether it is on before any event."""
    multiplies: dict[Reference, Annotated[Number, Field(ge=0, le=LARGEST_FACTOR)]] = {}
    """While it is on, the factor on each mode's failure rate, hazard, frequency or constant."""
    group: Reference | None = None
    """Circumstances with the same group exclude each other."""


def check_circumstances(sections: dict[str, Named]) -> Iterator[Finding]:
    """The mistakes that the schema cannot see. `sections` holds the document's named sections."""
    circumstances, modes, groups = sections["circumstances"], sections["modes"], sections["common_causes"]
    members = {str(as_name(name)) for group in groups.values() for _, name in entries(group.get("members"))}
    defaults: dict[str, str] = {}
    for name, body in circumstances.items():
        if name in modes:
            yield ("circumstances", name), "a mode has this name too"
        group = as_name(body.get("group"))
        if (
            body.get("default") is True
            and isinstance(group, str)
            and defaults.setdefault(group, name) != name
        ):
            message = f"{quoted(defaults[group])} is on by default already, and the two share a group"
            yield ("circumstances", name, "default"), message
        for written in body["multiplies"] if isinstance(body.get("multiplies"), dict) else ():
            target, path = str(as_name(written)), ("circumstances", name, "multiplies", written)
            if target in groups or target in members:
                continue
            if target not in modes:
                yield path, unknown("mode", target, [*modes, *groups])
            elif all(modes[target].get(key) is None for key in (*PRIOR_KEYS, "frequency")):
                yield path, f"{quoted(target)} has no prior or frequency of its own to multiply"
    yield from _rival_settings(sections["actions"], circumstances) if circumstances else ()


def _rival_settings(actions: Named, circumstances: Named) -> Iterator[Finding]:
    for action, body in actions.items():
        turned_on: dict[str, str] = {}
        for written, value in entries(body.get("sets")):
            name = str(as_name(written))
            group = as_name(circumstances.get(name, {}).get("group"))
            if value is True and isinstance(group, str) and turned_on.setdefault(group, name) != name:
                message = f"it turns {quoted(turned_on[group])} on too, and the two share a group"
                yield ("actions", action, "sets", written), message
