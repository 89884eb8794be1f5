"""Labels, and the attributes "riskmon-<key>" that carry what Open-PSA has no place for."""

from contextlib import suppress
from typing import Any

from riskmon.formats.fmea.snippets import read_mapping
from riskmon.formats.open_psa.xml_files import Element, Refusal

_NUMBERS = ("severity", "danger_threshold", "risk_budget", "check_cost")
_MAPPINGS = ("bands", "multiplies")
MODE_KEYS = ("resource", "function", "guidance", *_NUMBERS, "frequency", "tolerable", "bands")
CIRCUMSTANCE_KEYS = ("group", "multiplies")


def label_of(element: Element) -> dict[str, Any]:
    label = " ".join((element.findtext("label") or "").split())
    return {"label": label} if label else {}


def description_of(element: Element, keys: tuple[str, ...]) -> dict[str, Any]:
    """The label, and those of the model's `keys` that the element's attributes hold."""
    if len(element) == 0 or (element[0].tag not in ("label", "attributes") and len(element) == 1):
        return {}
    description = label_of(element)
    for note in element.iterfind("attributes/*"):
        name, value = note.get("name", ""), note.get("value", "")
        key = name.removeprefix("riskmon-")
        if key == name or key not in keys:
            continue
        description[key] = value
        if key in _NUMBERS:
            with suppress(ValueError):  # The schema names what is not a number.
                description[key] = float(value)
        elif key in _MAPPINGS:
            try:
                description[key] = read_mapping(value)
            except ValueError as error:
                raise Refusal(note, f"{name}: {error}") from None
    return description
