"""Where a model's figures are uncertain.

Before the schema sees a document, each uncertain figure in it is replaced by its mean, and what was
written is set aside under `uncertain`. So every point result is the one at the means, and only the
analysis of uncertainty knows of distributions.
"""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from riskmon.model.errors import KeyPath, quoted
from riskmon.model.fields import as_name
from riskmon.model.plain import Finding
from riskmon.model.quantities import (
    DURATION,
    KINDS,
    NUMBER,
    RATE,
    Constant,
    Distribution,
    Quantity,
    parse_quantity,
)

PLACES: dict[str, dict[str, int]] = {
    "probability": {"": NUMBER},
    "frequency": {"": RATE},
    "exponential": {"rate": RATE, "mttf": DURATION},
    "weibull": {"scale": DURATION, "shape": NUMBER},
    "erlang": {"rate": RATE},
    "glm": {"rate": RATE, "repair_rate": RATE, "on_demand": NUMBER},
    "periodic_test": {"rate": RATE, "repair_rate": RATE},
}
"""The figures that may be uncertain, by law and key, each with its power of time (-1 for a rate)."""

_NAME = re.compile(r"(?![Pp][Tt]?\d[\d.,]*[WDHMSwdhms])[^\W\d]")
"""A name starts with a letter, as does an ISO duration such as "P30D"."""
_UNITS = {RATE: "/s", DURATION: "s"}


def at_the_means(data: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """The document with plain numbers, and its mistakes. `data` is not changed."""
    findings: list[Finding] = []
    if "uncertain" in data:
        findings.append(
            (("uncertain",), "riskmon fills this key in; write each distribution where its figure goes")
        )
    parameters = _parameters(data.get("parameters"), findings)
    plain, uncertain = dict(data), []
    for path, written, power in _to_resolve(data, parameters):
        try:
            quantity = parse_quantity(written, name_of(path), parameters)
            _check(quantity, power)
        except ValueError as error:
            findings.append((path, str(error)))
            quantity = Constant(1.0, power)  # It stands in, so that the schema does not repeat the mistake.
        section, name, *keys = path
        if plain[str(section)] is data[str(section)]:
            plain[str(section)] = dict(data[str(section)])
        holder = plain[str(section)][name] = deepcopy(plain[str(section)][name])
        holder = holder[keys[0]] if len(keys) > 1 else holder
        holder[keys[-1]] = f"{quantity.mean!r}{_UNITS[power]}" if power else quantity.mean
        if not isinstance(quantity, Constant):
            uncertain.append(((section, as_name(name), *keys), written))
    return plain | {"uncertain": uncertain} if uncertain else plain, findings


def is_uncertain(mode: dict[str, Any]) -> bool:
    """Whether a mode as written has a distribution, or what looks like a parameter's name, for a figure."""
    return any(_figures(mode, {}))


def _to_resolve(data: dict[str, Any], parameters: Mapping[str, Any]) -> Iterator[tuple[KeyPath, Any, int]]:
    for section in ("modes", "common_causes"):
        for name, body in data[section].items() if isinstance(data.get(section), dict) else ():
            for keys, written, power in _figures(body, parameters) if isinstance(body, dict) else ():
                # In a model with no parameters, a word is a mistyped number, and the schema says so.
                if parameters or isinstance(written, dict):
                    yield (section, name, *keys), written, power


def _figures(body: dict[str, Any], parameters: Mapping[str, Any]) -> Iterator[tuple[KeyPath, Any, int]]:
    """Each figure that is not written as a plain value, with its keys and its power of time."""
    for law in (law for law in body if law in PLACES):
        for key, power in PLACES[law].items():
            written = body[law] if not key else body[law].get(key) if isinstance(body[law], dict) else None
            is_name = isinstance(written, str) and (as_name(written) in parameters or _NAME.match(written))
            if is_name or isinstance(written, dict):
                yield (law, key) if key else (law,), written, power


def name_of(path: KeyPath) -> str:
    """What a distribution is called that has no name of its own: "pump.rate"."""
    return f"{as_name(path[1])}.{path[-1]}"


def _parameters(written: Any, findings: list[Finding]) -> dict[str, Quantity]:
    found: dict[str, Quantity] = {}
    for name, body in written.items() if isinstance(written, dict) else ():
        try:
            if not isinstance(name, str) or (not name[:1].isalpha() and not name.startswith("_")):
                raise ValueError(
                    "a parameter's name starts with a letter, so that it is not taken for a number"
                )
            if isinstance(body, str) and body in written:
                raise ValueError(f"it names another parameter; use {quoted(body)} itself")
            quantity = parse_quantity(body, as_name(name), {})
            if not isinstance(quantity, Constant | Distribution):
                raise ValueError("a parameter is a value or a distribution; arithmetic goes where it is used")
        except ValueError as error:
            findings.append((("parameters", name), str(error)))
            quantity = Constant(0.0, NUMBER)
        found[as_name(name)] = quantity
    return found


def _check(quantity: Quantity, power: int) -> None:
    if quantity == Constant(0.0, NUMBER):
        return
    if quantity.power != power:
        example = {RATE: ', such as "2e-5/h"', DURATION: ', such as "5000h"'}.get(power, "")
        raise ValueError(
            f"expected {KINDS[power]}{example}, not {KINDS.get(quantity.power, 'this mix of units')}"
        )
    if quantity.mean < 0:
        raise ValueError("its mean is negative")


def uncertain_figures(
    parameters: Mapping[str, Any], uncertain: tuple[tuple[KeyPath, Any], ...]
) -> dict[KeyPath, Quantity]:
    """By place, for the `parameters` and the `uncertain` of a checked model."""
    named = _parameters(dict(parameters), [])
    return {path: parse_quantity(written, name_of(path), named) for path, written in uncertain}
