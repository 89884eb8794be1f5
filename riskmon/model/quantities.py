"""Uncertain quantities: a distribution, a named parameter, or arithmetic on these.

Values are in seconds or per second. Each knows its power of time, so that a probability is never taken for a
rate. Each has a `mean`, which for arithmetic is its value at the means of its terms.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from statistics import NormalDist
from typing import Any

from riskmon.model.errors import quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.units import parse_duration, parse_rate

MAX_TERMS = 200
"""How many terms one quantity may have."""
MAX_BINS = 1_000

RATE, NUMBER, DURATION = -1, 0, 1
KINDS = {RATE: "a rate", NUMBER: "a number with no unit", DURATION: "a duration"}
Z95 = NormalDist().inv_cdf(0.95)
"""An error factor is the ratio of the 95% point to the median: exp(Z95 × σ)."""

FORMS = {
    "lognormal": ("mean error_factor", "median error_factor", "mean sigma", "median sigma"),
    "gamma": ("shape mean", "shape scale"),
    "beta": ("alpha beta",),
    "uniform": ("min max",),
    "normal": ("mean sd",),
    "discrete": ("values weights",),
    "histogram": ("bounds weights",),
}
"""For each distribution, the sets of keys that can give it."""
WITH_UNIT = ("mean", "median", "scale", "min", "max", "sd", "values", "bounds")

OPERATIONS: dict[str, Callable[..., float]] = {
    "add": lambda *terms: math.fsum(terms),
    "sub": lambda *terms: reduce(operator.sub, terms),
    "mul": lambda *terms: math.prod(terms),
    "div": lambda *terms: reduce(operator.truediv, terms),
    "min": lambda *terms: min(terms),
    "max": lambda *terms: max(terms),
    "pow": math.pow,
    "exp": math.exp,
    "failed_within": lambda rate, time: -math.expm1(-rate * time),
}


@dataclass(frozen=True, slots=True)
class Constant:
    mean: float
    power: int


@dataclass(frozen=True, slots=True)
class Distribution:
    """A parameter that is drawn once for each trial, however many quantities it is in."""

    name: str
    kind: str
    arguments: tuple[Any, ...]
    """lognormal: μ, σ. gamma: shape, scale. discrete and histogram: two tuples. The others: as in FORMS."""
    mean: float
    power: int


@dataclass(frozen=True, slots=True)
class Operation:
    name: str
    terms: tuple["Quantity", ...]
    mean: float
    power: int


Quantity = Constant | Distribution | Operation


def distributions_in(quantity: Quantity) -> Iterator[Distribution]:
    if isinstance(quantity, Distribution):
        yield quantity
    for term in quantity.terms if isinstance(quantity, Operation) else ():
        yield from distributions_in(term)


def parse_quantity(written: Any, name: str, parameters: Mapping[str, Quantity]) -> Quantity:
    """`name` is what a distribution that is written in place is called. Raises ValueError."""
    terms = distributions = 0

    def parse(part: Any) -> Quantity:
        nonlocal terms, distributions
        terms += 1
        if terms > MAX_TERMS:
            raise ValueError(f"more than the limit of {MAX_TERMS} terms")
        if isinstance(part, str) and as_name(part) in parameters:
            return parameters[as_name(part)]
        if isinstance(part, str) and not part.strip()[:1].isdigit() and not part.startswith((".", "-")):
            raise ValueError(unknown("parameter", part, parameters))
        if not isinstance(part, dict):
            return _constant(part)
        if len(part) != 1:
            raise ValueError(f"expected one distribution ({', '.join(FORMS)}), with its keys inside it")
        ((kind, body),) = part.items()
        if kind in FORMS:
            distributions += 1
            return _distribution(name if distributions == 1 else f"{name}.{distributions}", kind, body)
        if kind not in OPERATIONS:
            raise ValueError(unknown("distribution", str(kind), [*FORMS, *OPERATIONS]))
        return _operation(
            kind, [parse(term) for term in (body if isinstance(body, list | tuple) else [body])]
        )

    try:
        quantity = parse(written)
    except ArithmeticError:
        raise ValueError("it has no value: it divides by 0, or overflows") from None
    if not math.isfinite(quantity.mean):
        raise ValueError("it has no value: it overflows")
    return quantity


def _constant(written: Any) -> Constant:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise ValueError(f"expected a number, not {quoted(written)}")
    try:
        value = float(written)
    except ValueError:
        is_rate = any(mark in str(written).lower() for mark in ("/", "per ", "fit"))
        return Constant(parse_rate(written), RATE) if is_rate else Constant(parse_duration(written), DURATION)
    if not math.isfinite(value):
        raise ValueError(f"expected a finite number, not {quoted(written)}")
    return Constant(value, NUMBER)


def _one_power(terms: list[Quantity]) -> int:
    """A plain 0 goes with any unit."""
    powers = {term.power for term in terms if term != Constant(0, NUMBER)}
    if len(powers) > 1:
        raise ValueError("its terms must all have a unit of one kind, or all have none")
    return powers.pop() if powers else NUMBER


def _operation(name: str, terms: list[Quantity]) -> Operation:
    needed = {"exp": 1, "pow": 2, "failed_within": 2}.get(name)
    if not terms or len(terms) != (needed or len(terms)):
        raise ValueError(f'"{name}" cannot take {len(terms)} term(s)')
    powers = [term.power for term in terms]
    if name in ("mul", "div"):
        power = sum(powers) if name == "mul" else powers[0] - sum(powers[1:])
    elif needed is None:
        power = _one_power(terms)
    elif sum(powers) if name == "failed_within" else any(powers):
        raise ValueError(f'the units of "{name}" must cancel')
    else:
        power = NUMBER
    return Operation(name, tuple(terms), OPERATIONS[name](*(term.mean for term in terms)), power)


def _distribution(name: str, kind: str, body: Any) -> Distribution:
    forms = [form.split() for form in FORMS[kind]]
    if not isinstance(body, dict) or set(body) not in map(set, forms):
        raise ValueError(f"a {kind} distribution takes {', or '.join(' and '.join(form) for form in forms)}")
    is_table = "weights" in body
    if is_table and not all(
        isinstance(column, list | tuple) and 0 < len(column) <= MAX_BINS for column in body.values()
    ):
        raise ValueError(f"a {kind} distribution takes two lists, of at most {MAX_BINS:,} numbers")
    given = {
        key: [_constant(each) for each in (value if is_table else [value])] for key, value in body.items()
    }
    power = _one_power([each for key, found in given.items() if key in WITH_UNIT for each in found])
    for key, found in given.items():
        if key not in WITH_UNIT and any(each.power for each in found):
            raise ValueError(f'"{key}" takes no unit')
    if is_table:
        arguments, mean = _table(
            kind, {key: tuple(each.mean for each in found) for key, found in given.items()}
        )
    else:
        arguments, mean = _law(kind, {key: found[0].mean for key, found in given.items()})
    return Distribution(name, kind, arguments, mean, power)


def _law(kind: str, given: dict[str, float]) -> tuple[tuple[Any, ...], float]:
    """A distribution's arguments, and its mean."""
    for key, value in given.items():
        if value <= 0 and key not in ("min", "max") and (kind, key) != ("normal", "mean"):
            raise ValueError(f'"{key}" must be greater than 0')
    if kind == "lognormal":
        if given.get("error_factor", 1) < 1:
            raise ValueError('"error_factor" is the ratio of the 95% point to the median, so at least 1')
        sigma = given.get("sigma") or math.log(given["error_factor"]) / Z95
        mean = given.get("mean") or given["median"] * math.exp(sigma**2 / 2)
        return (math.log(mean) - sigma**2 / 2, sigma), mean
    if kind == "gamma":
        mean = given.get("mean") or given["shape"] * given["scale"]
        return (given["shape"], mean / given["shape"]), mean
    if kind == "beta":
        return (given["alpha"], given["beta"]), given["alpha"] / (given["alpha"] + given["beta"])
    if kind == "normal":
        return (given["mean"], given["sd"]), given["mean"]
    if given["min"] > given["max"]:
        raise ValueError('"min" cannot be above "max"')
    return (given["min"], given["max"]), (given["min"] + given["max"]) / 2


def _table(kind: str, given: dict[str, tuple[float, ...]]) -> tuple[tuple[Any, ...], float]:
    weights, points = given["weights"], given.get("values") or given["bounds"]
    values = points if kind == "discrete" else [(low + high) / 2 for low, high in pairwise(points)]
    if len(values) != len(weights) or min(weights) < 0 or not any(weights):
        raise ValueError(
            f"each {'value' if kind == 'discrete' else 'bin'} needs a weight of 0 or more, and not all 0"
        )
    if kind == "histogram" and list(points) != sorted(points):
        raise ValueError("the bounds must rise")
    mean = math.fsum(value * weight for value, weight in zip(values, weights, strict=True)) / math.fsum(
        weights
    )
    return (points, weights), mean
