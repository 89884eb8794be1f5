"""Declared units. A law counts in hours, unless its mission time is declared in years."""

from collections.abc import Iterator

from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.xml_files import Element, Refusal
from riskmon.model.errors import quoted
from riskmon.model.units import HOUR, YEAR

HOURS_A_YEAR = YEAR / HOUR

UNITS = {
    "hours": (1.0, 1),
    "years": (HOURS_A_YEAR, 1),
    "hours-1": (1.0, -1),
    "years-1": (HOURS_A_YEAR, -1),
    "fit": (1e9, -1),
}
"""The hours in each unit's measure of time, and its power of time."""
_WITHOUT_TIME = ("", "bool", "int", "float", "demands")
_BY_HAND = (8760.0, 8766.0, 1e9, 1e-9)


def declared_unit(reference: Element, definition: Definition) -> str | None:
    """One of UNITS, from the parameter's definition or else from the reference to it."""
    own, asked = (element.get("unit", "").strip().lower() for element in (definition.element, reference))
    for unit in (own, asked):
        if unit not in (*UNITS, *_WITHOUT_TIME):
            raise Refusal(reference, f"unknown unit {quoted(unit)}; those of time are {', '.join(UNITS)}")
    if own in UNITS and asked in UNITS and own != asked:
        raise Refusal(reference, f"{quoted(definition.name)} is defined in {own}, and used in {asked}")
    return next((unit for unit in (own, asked) if unit in UNITS), None)


def is_converted_by_hand(reference: Element) -> bool:
    """True of a rate in years-1 that is divided by 8760, which must not be converted a second time."""
    outer = reference.getparent()
    if outer is None or outer.tag not in ("mul", "div"):
        return False
    values = (other.get("value", "") for other in outer if other.tag in ("float", "int"))
    return any(float(text) in _BY_HAND for text in values if _is_number(text))


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def counts_in_years(expression: Element, scope: Scope, parameters: Names) -> bool:
    """Whether the mission time in an expression, or in a parameter of it, is declared in years."""
    times = (
        each for each in _with_units(expression, scope, parameters) if str(each.tag).endswith("mission-time")
    )
    return any(time.get("unit") == "years" for time in times)


def declares_a_unit(expression: Element, scope: Scope, parameters: Names) -> bool:
    return any(each.get("unit", "").lower() in UNITS for each in _with_units(expression, scope, parameters))


def _with_units(expression: Element, scope: Scope, parameters: Names) -> Iterator[Element]:
    """All that could declare a unit, in an expression and in the parameters that it uses."""
    pending, seen = [(expression, scope)], set()
    for outer, its_scope in pending:
        for element in outer.iter("system-mission-time", "mission-time", "parameter", "define-parameter"):
            yield element
            if element.tag == "parameter" and (found := parameters.find(element, its_scope)).name not in seen:
                seen.add(found.name)
                pending.append((found.element, found.scope))
