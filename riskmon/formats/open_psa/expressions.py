"""Stochastic expressions to priors.

An expression is a number, or a function of the mission time that one of riskmon's laws gives
exactly. Any other function of time is refused: none is sampled or fitted.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

from riskmon.formats.notation import hours
from riskmon.formats.open_psa import laws
from riskmon.formats.open_psa.scopes import Names, Scope
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute
from riskmon.model.errors import quoted
from riskmon.model.units import HOUR, YEAR

MAX_DEPTH = 100
MAX_EPISODES = 2000


@dataclass(frozen=True)
class _Time:
    """pace × t, with t the mission time in hours."""

    pace: float


@dataclass(frozen=True)
class _Survival:
    """exp(−rate × t), on its way to an exponential law that was written out as arithmetic."""

    rate: float


@dataclass(frozen=True)
class _Since:
    """A condition whose truth is `holds` from `date` on, and the opposite before."""

    date: float
    holds: bool


Prior = dict[str, Any]
Value = float | _Time | _Survival | _Since | Prior

_OF_ONE = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
_OPERATIONS: dict[str, Callable[..., Any]] = {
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
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, sigma: mean,
    # Three arguments are the mean, an error factor and its level; two are μ and σ.
    "lognormal-deviate": lambda a, b, level=None: math.exp(a + b * b / 2) if level is None else a,
    "gamma-deviate": lambda shape, scale: shape * scale,
    "beta-deviate": lambda alpha, beta: alpha / (alpha + beta),
}
_NOTES = ("label", "attributes")


def content(element: Element) -> list[Element]:
    """An element's children, without its label and attributes."""
    return [child for child in element if child.tag not in _NOTES]


def only_child(element: Element, what: str) -> Element:
    children = content(element)
    if len(children) != 1:
        raise Refusal(element, f"<{element.tag}> must hold one {what}, not {len(children)}")
    return children[0]


class Expressions:
    def __init__(self, parameters: Names) -> None:
        self._parameters = parameters
        self._known: dict[str, Value | Refusal] = {}
        self._open: list[str] = []
        self.deviates = 0
        """How many random deviates were taken at their mean."""
        self.odd_units: list[str] = []
        """The parameters in use whose declared unit is not based on hours."""

    def prior(self, element: Element, scope: Scope) -> Prior:
        value = self._value(element, scope, 0)
        if isinstance(value, _Time | _Survival | _Since):
            raise _no_law(element)
        return {"probability": value} if isinstance(value, float) else value

    def number(self, element: Element, scope: Scope, depth: int = 0) -> float:
        value = self._value(element, scope, depth + 1)
        if not isinstance(value, float):
            raise Refusal(element, f"<{element.tag}> depends on the mission time, where a constant is needed")
        return value

    def _value(self, element: Element, scope: Scope, depth: int) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return _literal(element)
        if tag in ("bool", "constant", "true", "false"):
            return float(truth(element))
        if tag in ("system-mission-time", "mission-time"):
            return _Time(HOUR / YEAR if element.get("unit") == "years" else 1.0)
        if depth > MAX_DEPTH:
            raise Refusal(element, f"expressions and parameters are nested more than {MAX_DEPTH} deep")
        if tag == "parameter":
            return self._parameter(element, scope, depth)
        if tag in ("ite", "switch"):
            return self._chosen(element, scope, depth + 1)
        self.deviates += tag.endswith("-deviate") or tag == "histogram"
        try:
            value = self._computed(element, scope, depth)
        except TypeError:
            raise Refusal(element, f"<{tag}> cannot take {len(element)} argument(s)") from None
        except (ArithmeticError, ValueError) as error:
            raise Refusal(element, f"<{tag}> has no value: {error}") from None
        if isinstance(value, float) and not math.isfinite(value):
            raise Refusal(element, f"<{tag}> has no value: it overflows")
        return value

    def _computed(self, element: Element, scope: Scope, depth: int) -> Value:
        tag = element.tag
        if tag == "histogram":
            return self._histogram_mean(element, scope, depth)
        if tag in laws.ARITIES:
            if tag == "periodic-test" and len(element) == 11:
                raise Refusal(element, "<periodic-test> with 11 arguments is not supported; 4 and 5 are")
            if len(element) not in laws.ARITIES[tag]:
                raise TypeError
            *arguments, last = element
            numbers = [self.number(argument, scope, depth) for argument in arguments]
            time = self._value(last, scope, depth + 1)
            if isinstance(time, _Time) and time.pace > 0:
                return laws.as_prior(tag, numbers, time.pace)
            if isinstance(time, float):
                return laws.at_time(tag, numbers, time)
            raise _no_law(element)
        if tag not in _OPERATIONS:
            raise Refusal(element, f"the expression <{tag}> is not supported")
        values = [self._value(child, scope, depth + 1) for child in element]
        if all(isinstance(value, float) for value in values):
            return float(_OPERATIONS[tag](*values))
        return _over_time(element, values)

    def _parameter(self, reference: Element, scope: Scope, depth: int) -> Value:
        definition = self._parameters.find(reference, scope)
        name = definition.name
        if name in self._open:
            loop = [*self._open[self._open.index(name) :], name]
            raise Refusal(reference, "cycle of parameters: " + " -> ".join(quoted(n)[1:-1] for n in loop))
        if name not in self._known:
            self._open.append(name)
            try:
                expression = only_child(definition.element, "expression")
                self._known[name] = self._value(expression, definition.scope, depth + 1)
            except Refusal as refusal:
                self._known[name] = refusal
            self._open.pop()
            if definition.element.get("unit") in ("years", "years-1", "fit"):
                self.odd_units.append(name)
        value = self._known[name]
        if isinstance(value, Refusal):
            raise value.with_traceback(None)
        return value

    def _chosen(self, element: Element, scope: Scope, depth: int) -> Value:
        """The branch that holds; or episodes, where the conditions compare the mission time with a date."""
        children = list(element)
        cases = [children[:-1]] if element.tag == "ite" else [list(case) for case in children[:-1]]
        if not children or any(len(case) != 2 for case in cases):
            raise Refusal(element, f"<{element.tag}> needs conditions with their values, then a default")
        dated: list[tuple[_Since, float]] = []
        chosen = children[-1]
        for test, branch in cases:
            holds = self._value(test, scope, depth)
            if isinstance(holds, _Since):
                dated.append((holds, self.number(branch, scope, depth)))
            elif not isinstance(holds, float):
                raise _no_law(element)
            elif holds:
                chosen = branch
                break
        if not dated:
            return self._value(chosen, scope, depth)
        if len(dated) > MAX_EPISODES:
            raise Refusal(element, f"<{element.tag}> has more than {MAX_EPISODES} dated cases")
        default = self.number(chosen, scope, depth)
        episodes = {
            hours(start): next((p for test, p in dated if (start >= test.date) == test.holds), default)
            for start in sorted({0.0, *(test.date for test, _ in dated)})
        }
        return {"fpe": episodes}

    def _histogram_mean(self, element: Element, scope: Scope, depth: int) -> float:
        bins = list(element)[1:]
        if not bins or any(len(bin_) != 2 for bin_ in bins):
            raise ValueError("it needs a lower bound, then bins of an upper bound and a weight")
        bounds = [self.number(bound, scope, depth) for bound in (element[0], *(b[0] for b in bins))]
        weights = [self.number(bin_[1], scope, depth) for bin_ in bins]
        middles = [(low + high) / 2 for low, high in pairwise(bounds)]
        return sum(m * w for m, w in zip(middles, weights, strict=True)) / sum(weights)


def truth(element: Element) -> bool:
    """The value of <constant> and <bool>, and of XFTA's <true/> and <false/>."""
    text = element.tag if element.tag in ("true", "false") else attribute(element, "value").lower()
    if text not in ("true", "false", "1", "0"):
        raise Refusal(element, f"expected true or false, not {quoted(text)}")
    return text in ("true", "1")


def _literal(element: Element) -> float:
    text = attribute(element, "value")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = "; write the decimal mark as a point" if "," in text else ""
        raise Refusal(element, f"{quoted(text)} is not a finite number{hint}")
    return value


def _over_time(element: Element, values: list[Value]) -> Value:
    numbers = [value for value in values if isinstance(value, float)]
    match element.tag, values, [value for value in values if not isinstance(value, float)]:
        case "mul", _, [_Time(pace)]:
            return _Time(pace * math.prod(numbers))
        case "div", [_Time(pace), *_], [_]:
            return _Time(pace / math.prod(numbers))
        case "neg", [_Time(pace)], _:
            return _Time(-pace)
        case "exp", [_Time(pace)], _ if pace <= 0:
            return _Survival(-pace)
        case "geq" | "lt", [_Time(pace), float(date)], _ if pace > 0:
            return _Since(max(date / pace, 0.0), element.tag == "geq")
        case "sub", [1.0, _Survival(rate)], _:
            return laws.as_prior("exponential", [rate], 1.0)
    raise _no_law(element)


def _no_law(element: Element) -> Refusal:
    supported = ", ".join(laws.ARITIES)
    return Refusal(element, f"<{element.tag}> is a function of the mission time other than {supported}")
