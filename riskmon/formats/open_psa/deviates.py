"""Random deviates, kept as the model's parameters.

Each deviate in the file is one parameter, so all that depends on it moves together in a trial. Arithmetic
on a deviate is written out where it is used.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

from riskmon.formats.notation import number
from riskmon.formats.open_psa.xml_files import Element
from riskmon.model.quantities import MAX_TERMS, OPERATIONS, WITH_UNIT, parse_quantity


@dataclass(frozen=True)
class Random:
    """A number that depends on deviates: `factor` times what `written` says in the model's terms."""

    mean: float
    written: Any
    factor: float = 1.0
    terms: int = 1
    unit: str = ""
    """Set once the number is known to be a rate or a time, as in "/h"."""


Number = float | Random


def mean_of(value: Number) -> float:
    return value.mean if isinstance(value, Random) else value


def scaled(value: Number, factor: float) -> Number:
    if isinstance(value, Random):
        return replace(value, mean=value.mean * factor, factor=value.factor * factor) if factor else 0.0
    return value * factor


def with_unit(value: Number, unit: str) -> str | Random:
    """As a prior holds it. A random one is written out by `Deviates.write`."""
    return replace(value, unit=unit) if isinstance(value, Random) else number(value) + unit


def combined(operation: str, values: list[Number], mean: float) -> Random | None:
    """The result of arithmetic in which some value is random; None if a model cannot say it."""
    randoms = [value for value in values if isinstance(value, Random)]
    numbers = [value for value in values if not isinstance(value, Random)]
    if operation == "neg":
        return replace(randoms[0], mean=mean, factor=-randoms[0].factor)
    if len(randoms) == 1 and (operation == "mul" or (operation == "div" and values[0] is randoms[0])):
        factor = math.prod(numbers) if operation == "mul" else 1 / math.prod(numbers)
        return replace(randoms[0], mean=mean, factor=randoms[0].factor * factor)
    terms = 1 + len(numbers) + sum(value.terms + 2 for value in randoms)
    if operation not in OPERATIONS or terms + 2 > MAX_TERMS:
        return None
    return Random(mean, {operation: [_written(value) for value in values]}, terms=terms)


def _written(value: Number) -> Any:
    if not isinstance(value, Random):
        return value
    if value.factor == 1 and not value.unit:
        return value.written
    return {"mul": [value.written, number(value.factor) + value.unit if value.unit else value.factor]}


class Deviates:
    """The deviates of one model, by the element that each is written in."""

    def __init__(self) -> None:
        self._names: dict[Element, str] = {}
        self._parameters: dict[str, dict[str, Any]] = {}
        self._tries: Counter[str] = Counter()
        self.count = 0
        self.lost: dict[str, None] = {}
        """The owners of the deviates that could be kept only as their mean."""

    def deviate(self, element: Element, mean: float, distribution: dict[str, Any]) -> Number:
        if element not in self._names:
            self.count += 1
            try:
                parse_quantity(distribution, "", {})
            except ValueError:
                self.lose(element)
                return mean
            name = owner = owner_of(element)
            name = owner = name if name[:1].isalpha() else f"_{name}"
            while name in self._parameters:
                self._tries[owner] += 1
                name = f"{owner}.{self._tries[owner] + 1}"
            self._names[element], self._parameters[name] = name, distribution
        return Random(mean, self._names[element])

    def lose(self, element: Element) -> None:
        self.lost[owner_of(element)] = None

    def write(self, priors: list[dict[str, Any]]) -> dict[str, Any]:
        """Writes out each random number in these priors. Returns the parameters that they use."""
        places = [place for prior in priors for place in _places(prior)] if self._parameters else []
        uses: dict[str, set[tuple[float, str] | None]] = {}
        for holder, key in places:
            value = holder[key]
            for name in _names_in(value.written):
                uses.setdefault(name, set()).add(
                    (value.factor, value.unit) if name == value.written else None
                )
        # A parameter that is only ever used as a rate takes the unit itself, which is easier to read.
        folded = {
            name: use
            for name, (use, *others) in uses.items()
            if use and use[0] > 0 and not others and "beta" not in self._parameters[name]
        }
        for holder, key in places:
            value = holder[key]
            holder[key] = (
                value.written
                if isinstance(value.written, str) and value.written in folded
                else _written(value)
            )
        return {
            name: _in_unit(distribution, *folded[name]) if name in folded else distribution
            for name, distribution in self._parameters.items()
            if name in uses
        }


def owner_of(element: Element) -> str:
    """The name of the definition that an expression stands in."""
    definitions = (outer for outer in element.iterancestors() if str(outer.tag).startswith("define-"))
    return next((outer.get("name", "").strip() for outer in definitions), "deviate")


def _places(prior: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    for key, value in prior.items():
        if isinstance(value, Random):
            yield prior, key
        elif isinstance(value, dict) and key != "cause":
            yield from _places(value)


def _names_in(written: Any) -> Iterator[str]:
    if isinstance(written, str):
        yield written
    for terms in written.values() if isinstance(written, dict) else ():
        for term in terms:
            yield from _names_in(term)


def _in_unit(distribution: dict[str, Any], factor: float, unit: str) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, list):
            return [convert(each) for each in value]
        return number(value * factor) + unit if unit else value * factor

    ((kind, body),) = distribution.items()
    return {kind: {key: convert(value) if key in WITH_UNIT else value for key, value in body.items()}}


def distribution_of(tag: str, arguments: list[float]) -> tuple[float, dict[str, Any]]:
    """A deviate's mean, and its distribution in the model's terms. Raises TypeError for a wrong count."""
    match tag, arguments:
        case "uniform-deviate", [low, high]:
            return (low + high) / 2, {"uniform": {"min": low, "max": high}}
        case "normal-deviate", [mean, sd]:
            return mean, {"normal": {"mean": mean, "sd": sd}}
        case "lognormal-deviate", [mu, sigma]:
            return math.exp(mu + sigma**2 / 2), {"lognormal": {"median": math.exp(mu), "sigma": sigma}}
        case "lognormal-deviate", [mean, factor, level]:
            if level == 0.95 or not (0.5 < level < 1 and factor > 1):
                return mean, {"lognormal": {"mean": mean, "error_factor": factor if level == 0.95 else 0}}
            return mean, {
                "lognormal": {"mean": mean, "sigma": math.log(factor) / NormalDist().inv_cdf(level)}
            }
        case "gamma-deviate", [shape, scale]:
            return shape * scale, {"gamma": {"shape": shape, "scale": scale}}
        case "beta-deviate", [alpha, beta]:
            return alpha / (alpha + beta), {"beta": {"alpha": alpha, "beta": beta}}
    raise TypeError
