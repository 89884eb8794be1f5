"""The values of expressions (numbers, laws and parts of laws), and the arithmetic on numbers."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from riskmon.formats.open_psa import laws
from riskmon.formats.open_psa.deviates import Number
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute
from riskmon.model.errors import quoted


@dataclass(frozen=True)
class Time:
    """pace × t, with t the mission time in hours."""

    pace: Number


@dataclass(frozen=True)
class Complement:
    """1 less a law, such as exp(−λt). A path's chance may be one, and a basic event's may not."""

    prior: dict[str, Any]


@dataclass(frozen=True)
class Since:
    """A condition whose truth is `holds` from `date` on, and the opposite before."""

    date: float
    holds: bool


Prior = dict[str, Any]
Chance = Number | Prior | Complement
Value = Chance | Time | Since

_OF_ONE = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in (*_OF_ONE, "ceil", "floor", "pow")},
    "pi": lambda: math.pi,
    "neg": operator.neg,
    "abs": abs,
    "add": lambda *terms: reduce(operator.add, terms),
    "sub": lambda *terms: reduce(operator.sub, terms),
    "mul": lambda *terms: reduce(operator.mul, terms),
    "div": lambda *terms: reduce(operator.truediv, terms),
    "mod": lambda a, b: math.fmod(int(a), int(b)),
    "min": lambda *terms: min(terms),
    "max": lambda *terms: max(terms),
    "mean": lambda *terms: sum(terms) / len(terms),
    "not": operator.not_,
    "and": lambda *terms: all(terms),
    "or": lambda *terms: any(terms),
    "eq": operator.eq,
    "df": operator.ne,
    "lt": operator.lt,
    "gt": operator.gt,
    "leq": operator.le,
    "geq": operator.ge,
}
DEVIATES = tuple(f"{name}-deviate" for name in ("uniform", "normal", "lognormal", "gamma", "beta"))


def literal(element: Element) -> float:
    text = attribute(element, "value")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = "; write the decimal mark as a point" if "," in text else ""
        raise Refusal(element, f"{quoted(text)} is not a finite number{hint}")
    return value


def no_law(element: Element) -> Refusal:
    supported = ", ".join(laws.ARITIES)
    return Refusal(element, f"<{element.tag}> is a function of the mission time other than {supported}")
