"""A model's priors as Open-PSA expressions, in hours, with each distribution as a parameter."""

import math
from collections.abc import Callable, Mapping

from lxml import etree

from riskmon.formats.notation import number
from riskmon.formats.open_psa.xml_files import Element
from riskmon.model.errors import KeyPath
from riskmon.model.laws import Erlang, Exponential, Glm, Law, PeriodicTest, Weibull
from riskmon.model.quantities import Z95, Constant, Distribution, Quantity
from riskmon.model.units import HOUR


class NoEquivalent(Exception):
    """Names a gate or a law that Open-PSA cannot say."""


def node(tag: str, *children: Element, **attributes: str) -> Element:
    element = etree.Element(tag, attributes)
    element.extend(children)
    return element


def float_node(value: float) -> Element:
    return node("float", value=number(value))


def _in_hours(value: float, power: int) -> Element:
    # Fifteen digits undo the rounding of hours to seconds and back.
    return float_node(float(f"{value * HOUR**-power if power < 0 else value / HOUR**power:.15g}"))


def _time() -> Element:
    return node("system-mission-time")


class LawWriter:
    """Writes the priors of one model, and gathers the parameters that they need."""

    def __init__(self, uncertain: Mapping[KeyPath, Quantity], fresh_name: Callable[[str], str]) -> None:
        self._uncertain: dict[KeyPath, dict[str, Quantity]] = {}
        for path, quantity in uncertain.items():
            self._uncertain.setdefault(path[:2], {})[str(path[-1])] = quantity
        self._fresh_name = fresh_name
        self.parameters: dict[str, Element] = {}
        self.at_the_mean = [str(path[1]) for path in uncertain if path[-1] == "frequency"]
        """The modes and parameters whose distribution is left out."""

    def law(self, law: Law, owner: KeyPath) -> Element:
        """Raises NoEquivalent."""
        uncertain = self._uncertain.get(owner, {})

        def figure(key: str, value: float, power: int) -> Element:
            return self._quantity(uncertain[key]) if key in uncertain else _in_hours(value, power)

        match law:
            case float() | int():
                return (
                    self._quantity(uncertain["probability"])
                    if "probability" in uncertain
                    else float_node(law)
                )
            case dict():
                cases = [
                    node("case", node("geq", _time(), float_node(start / HOUR)), float_node(p))
                    for start, p in reversed(law.items())
                ]
                return node("switch", *cases, float_node(0))
            case Exponential() if "mttf" in uncertain:
                return node(
                    "exponential", node("div", float_node(1), self._quantity(uncertain["mttf"])), _time()
                )
            case Exponential():
                return node("exponential", figure("rate", law.per_second, -1), _time())
            case Erlang(phases=1) | PeriodicTest(repair_rate=0):
                return node("exponential", figure("rate", law.rate, -1), _time())
            case Weibull():
                scale, shape = figure("scale", law.scale, 1), figure("shape", law.shape, 0)
                return node("Weibull", scale, shape, _in_hours(law.shift, 1), _time())
            case Glm(rate=0, repair_rate=0):
                return figure("on_demand", law.on_demand, 0)
            case PeriodicTest(rate=0):
                return float_node(0)
            case Glm():
                # SCRAM wants a rate above 0; this one is too small to show in any digit.
                rate = figure("rate", law.rate, -1) if law.rate else float_node(1e-300)
                on_demand, repair = (
                    figure("on_demand", law.on_demand, 0),
                    figure("repair_rate", law.repair_rate, -1),
                )
                return node("GLM", on_demand, rate, repair, _time())
            case PeriodicTest():
                repairs = [] if law.repair_rate is None else [figure("repair_rate", law.repair_rate, -1)]
                dates = (
                    _in_hours(date, 1) for date in (law.every, law.every if law.first is None else law.first)
                )
                return node("periodic-test", figure("rate", law.rate, -1), *repairs, *dates, _time())
        raise NoEquivalent(f'"{type(law).__name__.lower()}" law')

    def _quantity(self, quantity: Quantity) -> Element:
        if isinstance(quantity, Constant):
            return _in_hours(quantity.mean, quantity.power)
        if isinstance(quantity, Distribution):
            if quantity.name not in self.parameters:
                name = self._fresh_name(quantity.name)
                self.parameters[quantity.name] = node("define-parameter", self._deviate(quantity), name=name)
            return node("parameter", name=self.parameters[quantity.name].get("name", ""))
        terms = [self._quantity(term) for term in quantity.terms]
        if quantity.name == "mul":
            # A factor of 1 only carried a unit, and SCRAM would take the product as able to be 0.
            terms = [term for term in terms if term.get("value") != "1"] or terms[:1]
        if len(terms) == 1 and quantity.name != "exp":
            return terms[0]
        return node("exponential" if quantity.name == "failed_within" else quantity.name, *terms)

    def _deviate(self, distribution: Distribution) -> Element:
        kind, (first, second), power = distribution.kind, distribution.arguments, distribution.power
        mean = _in_hours(distribution.mean, power)
        if kind == "lognormal" and second:
            return node("lognormal-deviate", mean, _in_hours(math.exp(Z95 * second), 0), float_node(0.95))
        if kind in ("gamma", "beta"):
            return node(f"{kind}-deviate", float_node(first), _in_hours(second, power))
        if kind == "normal" or (kind == "uniform" and first < second):
            return node(f"{kind}-deviate", _in_hours(first, power), _in_hours(second, power))
        # The standard and SCRAM read a histogram differently, so no way to write one is right for both.
        self.at_the_mean += [distribution.name] * (kind in ("discrete", "histogram"))
        return mean
