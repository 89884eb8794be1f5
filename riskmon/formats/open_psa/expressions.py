"""Stochastic expressions to priors.

An expression is a number, or a function of the mission time that one of riskmon's laws gives
exactly. Any other function of time is refused: none is sampled or fitted.
"""

import math
from itertools import pairwise
from typing import Any

from riskmon.formats.notation import hours
from riskmon.formats.open_psa import laws, units
from riskmon.formats.open_psa.deviates import (
    Deviates,
    Number,
    Random,
    combined,
    distribution_of,
    mean_of,
    scaled,
    with_unit,
)
from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.values import (
    DEVIATES,
    OPERATIONS,
    Chance,
    Complement,
    Prior,
    Since,
    Time,
    Value,
    literal,
    no_law,
)
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute, only_child, truth
from riskmon.model.errors import quoted
from riskmon.model.quantities import parse_quantity

MAX_DEPTH = 100
MAX_EPISODES = 2000


class Expressions:
    """Evaluates the expressions of one model."""

    def __init__(self, parameters: Names, weighted_bins: bool) -> None:
        """With `weighted_bins`, a histogram is read as SCRAM reads it."""
        self._parameters, self._weighted_bins = parameters, weighted_bins
        self._known: dict[tuple[str, float, bool, str], Value | Refusal] = {}
        self._open: dict[str, Definition] = {}
        self._hours = 1.0
        """The hours in the unit of time that numbers are being counted in."""
        self._walk: tuple[str, dict[str, str]] | None = None
        """On a path of an event tree: its initiating event, and the state of each functional event."""
        self.has_years = False
        """Whether any mission time is declared in years. If not, no expression is searched for one."""
        self.deviates = Deviates()
        self.converted: dict[str, None] = {}
        """What had its unit converted, as a notice names it."""
        self.unconverted: dict[str, None] = {}
        """The parameters whose unit is not that of their use, and which are taken as written all the same."""
        self.histograms: dict[Element, tuple[float | None, float | None]] = {}
        """The mean of each by the standard, and by SCRAM."""

    def prior(self, element: Element, scope: Scope) -> Prior:
        value = self._whole(element, scope)
        if isinstance(value, Time | Complement | Since):
            raise no_law(element)
        # A parameter's prior may go to several modes, and each must have its own.
        return (
            {law: dict(body) for law, body in value.items()}
            if isinstance(value, dict)
            else {"probability": value}
        )

    def number(self, element: Element, scope: Scope, depth: int = 0) -> float:
        """For a figure that a model cannot have uncertain."""
        value = self._number(element, scope, depth)
        if isinstance(value, Random):
            self.deviates.lose(element)
        return mean_of(value)

    def frequency(self, element: Element, scope: Scope) -> tuple[Any, bool]:
        """As a mode's `frequency`, and whether a unit is declared in it. With none, it is per year."""
        self._hours = units.HOURS_A_YEAR
        value = self._value(element, scope, 0)
        if isinstance(value, dict) and "exponential" in value:
            return self.prior(element, scope)["exponential"]["rate"], True
        if not isinstance(value, float | Random):
            raise Refusal(element, "a frequency is a number, or the rate of an <exponential>")
        return with_unit(value, "/y"), units.declares_a_unit(element, scope, self._parameters)

    def chance(self, element: Element, initiator: str, states: dict[str, str]) -> Chance:
        """The value of an expression that a path of an event tree collects."""
        self._walk = initiator, states
        try:
            value = self._whole(element, Scope())
        finally:
            self._walk = None
        if isinstance(value, Time | Since):
            raise no_law(element)
        if isinstance(value, float | Random) and not 0 <= mean_of(value) <= 1:
            advice = "a frequency goes into <define-initiating-event>"
            raise Refusal(element, f"a path collects {mean_of(value):g}, which is no probability; {advice}")
        return value

    def holds(self, element: Element, initiator: str, states: dict[str, str]) -> bool:
        """The truth of the condition of an <if> on a path."""
        self._walk, self._hours = (initiator, states), 1.0
        try:
            return bool(self.number(element, Scope()))
        finally:
            self._walk = None

    def arithmetic(self, operation: str, values: list[Number], element: Element) -> Number:
        mean = float(OPERATIONS[operation](*map(mean_of, values)))
        if all(isinstance(value, float) for value in values):
            return mean
        if (result := combined(operation, values, mean)) is None:
            self.deviates.lose(element)
        return result or mean

    def _whole(self, element: Element, scope: Scope) -> Value:
        in_years = self.has_years and units.counts_in_years(element, scope, self._parameters)
        self._hours = units.HOURS_A_YEAR if in_years else 1.0
        if in_years:
            self.converted["the mission time"] = None
        return self._value(element, scope, 0)

    def _number(self, element: Element, scope: Scope, depth: int) -> Number:
        value = self._value(element, scope, depth + 1)
        if not isinstance(value, float | Random):
            raise Refusal(element, f"<{element.tag}> depends on the mission time, where a constant is needed")
        return value

    def _value(self, element: Element, scope: Scope, depth: int) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return literal(element)
        if tag in ("bool", "constant", "true", "false"):
            return float(truth(element))
        if tag in ("system-mission-time", "mission-time"):
            return Time(1 / self._hours)
        if depth > MAX_DEPTH:
            raise Refusal(element, f"expressions and parameters are nested more than {MAX_DEPTH} deep")
        if tag == "parameter":
            return self._parameter(element, scope, depth)
        if tag in ("ite", "switch"):
            return self._chosen(element, scope, depth + 1)
        if tag in ("test-initiating-event", "test-functional-event"):
            return float(self._test(element))
        try:
            value = self._computed(element, scope, depth)
        except TypeError:
            raise Refusal(element, f"<{tag}> cannot take {len(element)} argument(s)") from None
        except (ArithmeticError, ValueError) as error:
            raise Refusal(element, f"<{tag}> has no value: {error}") from None
        if isinstance(value, float | Random) and not math.isfinite(mean_of(value)):
            raise Refusal(element, f"<{tag}> has no value: it overflows")
        return value

    def _test(self, element: Element) -> bool:
        if self._walk is None:
            raise Refusal(
                element, f"<{element.tag}> is supported only in what a path of an event tree evaluates"
            )
        (initiator, states), name = self._walk, attribute(element, "name")
        return (
            name == initiator
            if element.tag == "test-initiating-event"
            else states.get(name) == attribute(element, "state")
        )

    def _computed(self, element: Element, scope: Scope, depth: int) -> Value:
        tag = element.tag
        if tag == "histogram":
            return self._histogram(element, scope, depth)
        if tag in DEVIATES:
            arguments = [self.number(argument, scope, depth) for argument in element]
            return self.deviates.deviate(element, *distribution_of(tag, arguments))
        if tag in laws.ARITIES:
            return self._law(element, scope, depth)
        if tag not in OPERATIONS:
            raise Refusal(element, f"the expression <{tag}> is not supported")
        values = [self._value(child, scope, depth + 1) for child in element]
        numbers = [value for value in values if isinstance(value, float | Random)]
        if len(numbers) == len(values):
            return self.arithmetic(tag, numbers, element)
        return self._over_time(element, values, numbers)

    def _law(self, element: Element, scope: Scope, depth: int) -> Value:
        tag = element.tag
        if tag == "periodic-test" and len(element) == 11:
            raise Refusal(element, "<periodic-test> with 11 arguments is not supported; 4 and 5 are")
        if len(element) not in laws.ARITIES[tag]:
            raise TypeError
        *arguments, last = element
        numbers = [self._number(argument, scope, depth) for argument in arguments]
        time = self._value(last, scope, depth + 1)
        if isinstance(time, Time) and mean_of(time.pace) > 0:
            if any(isinstance(value, Random) for value in (time.pace, *laws.dates_in(tag, numbers))):
                self.deviates.lose(element)
            return laws.as_prior(tag, numbers, mean_of(time.pace))
        if not isinstance(time, float | Random):
            raise no_law(element)
        mean = laws.at_time(tag, [mean_of(value) for value in numbers], mean_of(time))
        if all(isinstance(value, float) for value in (*numbers, time)):
            return mean
        result = combined("failed_within", [*numbers, time], mean) if tag == "exponential" else None
        if result is None:
            self.deviates.lose(element)
        return result or mean

    def _over_time(self, element: Element, values: list[Value], numbers: list[Number]) -> Value:
        match element.tag, values, [value for value in values if not isinstance(value, float | Random)]:
            case ("mul", _, [Time(pace)]) | ("div", [Time(pace), *_], [_]):
                return Time(self.arithmetic(element.tag, [pace, *numbers], element))
            case "neg", [Time(pace)], _:
                return Time(scaled(pace, -1))
            case "exp", [Time(pace)], _ if mean_of(pace) <= 0:
                return Complement(laws.as_prior("exponential", [scaled(pace, -1)], 1.0))
            case "geq" | "lt", [Time(float(pace)), float(date)], _ if pace > 0:
                return Since(max(date / pace, 0.0), element.tag == "geq")
            case "sub", [1.0, Complement(prior)], _:
                return prior
            case "sub", [1.0, dict(prior)], _:
                return Complement(prior)
        raise no_law(element)

    def _parameter(self, reference: Element, scope: Scope, depth: int) -> Value:
        """A parameter with a unit is worked out in that unit, and then converted to the one in use."""
        definition = self._parameters.find(reference, scope)
        unit, wanted = units.declared_unit(reference, definition), self._hours
        if unit is None:
            return self._defined(definition, reference, depth)
        self._hours, power = units.UNITS[unit]
        factor = (self._hours / wanted) ** power
        try:
            value = self._defined(definition, reference, depth)
        finally:
            self._hours = wanted
        if factor == 1 or not isinstance(value, float | Random | Time):
            return value
        # A rate that is all of a basic event's expression is its probability, as the file's author meant it.
        if units.is_converted_by_hand(reference) or (wanted == 1 and self._is_whole(reference, depth)):
            self.unconverted[definition.name] = None
            return value
        self.converted[f"{quoted(definition.name)} ({unit})"] = None
        return Time(scaled(value.pace, factor)) if isinstance(value, Time) else scaled(value, factor)

    def _is_whole(self, reference: Element, depth: int) -> bool:
        """Whether nothing but parameters with no unit lies between a reference and the start of its
        expression."""
        return depth == len(self._open) and not any(
            outer.element.get("unit") for outer in self._open.values()
        )

    def _defined(self, definition: Definition, reference: Element, depth: int) -> Value:
        name = definition.name
        if name in self._open:
            loop = [*self._open, name][list(self._open).index(name) :]
            raise Refusal(reference, "cycle of parameters: " + " -> ".join(quoted(n)[1:-1] for n in loop))
        # The value depends on the unit in use, on whether it is a whole expression, and on the path.
        use = name, self._hours, depth == len(self._open), repr(self._walk)
        if use not in self._known:
            self._open[name] = definition
            try:
                expression = only_child(definition.element, "expression")
                self._known[use] = self._value(expression, definition.scope, depth + 1)
            except Refusal as refusal:
                self._known[use] = refusal
            del self._open[name]
        value = self._known[use]
        if isinstance(value, Refusal):
            raise value.with_traceback(None)
        return value

    def _chosen(self, element: Element, scope: Scope, depth: int) -> Value:
        """The branch that holds; or episodes, where the conditions compare the mission time with a date."""
        children = list(element)
        cases = [children[:-1]] if element.tag == "ite" else [list(case) for case in children[:-1]]
        if not children or any(len(case) != 2 for case in cases):
            raise Refusal(element, f"<{element.tag}> needs conditions with their values, then a default")
        dated: list[tuple[Since, float]] = []
        chosen = children[-1]
        for test, branch in cases:
            holds = self._value(test, scope, depth)
            if isinstance(holds, Random):
                self.deviates.lose(test)
                holds = holds.mean
            if isinstance(holds, Since):
                dated.append((holds, self.number(branch, scope, depth)))
            elif not isinstance(holds, float):
                raise no_law(element)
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

    def _histogram(self, element: Element, scope: Scope, depth: int) -> Number:
        """In the standard a bin's width is the chance of its second number. In SCRAM that number is a
        weight."""
        bins = list(element)[1:]
        if not bins or any(len(bin_) != 2 for bin_ in bins):
            raise ValueError("it needs a lower bound, then bins of an upper bound and a value")
        bounds = [self.number(bound, scope, depth) for bound in (element[0], *(b[0] for b in bins))]
        seconds = [self.number(bin_[1], scope, depth) for bin_ in bins]
        readings = [
            {"discrete": {"values": seconds, "weights": [high - low for low, high in pairwise(bounds)]}},
            {"histogram": {"bounds": bounds, "weights": seconds}},
        ]
        chosen = readings[self._weighted_bins]
        mean = parse_quantity(chosen, "", {}).mean
        self.histograms[element] = _mean_if_valid(readings[0]), _mean_if_valid(readings[1])
        return self.deviates.deviate(element, mean, chosen)


def _mean_if_valid(distribution: dict[str, Any]) -> float | None:
    try:
        return parse_quantity(distribution, "", {}).mean
    except ValueError:
        return None
