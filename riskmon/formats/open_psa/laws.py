"""Open-PSA's built-in laws: as a prior over the plant's age, or as a number at a fixed time."""

import math
from typing import Any

from riskmon.formats.open_psa.deviates import Number, mean_of, scaled, with_unit

ARITIES = {"exponential": (2,), "GLM": (4,), "Weibull": (3, 4), "periodic-test": (4, 5)}
"""How many arguments each law takes. The last is the time; a Weibull of three has no shift."""


def as_prior(law: str, arguments: list[Number], pace: float) -> dict[str, Any]:
    """The law in riskmon's terms, where its own time runs at `pace` units an hour. Raises ValueError."""

    def rate(value: Number) -> Any:
        return with_unit(scaled(value, pace), "/h")

    def time(value: Number) -> Any:
        return with_unit(value / pace if isinstance(value, float) else scaled(value, 1 / pace), "h")

    _checked(law, [mean_of(argument) for argument in arguments])
    match law, arguments:
        case "exponential", [failure]:
            return {"exponential": {"rate": rate(failure)}}
        case "GLM", [on_demand, failure, repair]:
            rates = {"rate": rate(failure), "repair_rate": rate(repair)}
            return {"glm": rates | ({"on_demand": on_demand} if on_demand else {})}
        case "Weibull", [scale, shape, *shifts]:
            shifted = {"shift": time(mean_of(shifts[0]))} if any(shifts) else {}
            return {"weibull": {"shape": shape, "scale": time(scale), **shifted}}
        case _, values:
            failure, *repairs, every, first = values
            test = {"rate": rate(failure), "every": time(mean_of(every)), "first": time(mean_of(first))}
            return {"periodic_test": test | ({"repair_rate": rate(repairs[0])} if repairs else {})}


def dates_in(law: str, arguments: list[Number]) -> list[Number]:
    """The arguments that are dates, which a model cannot have uncertain."""
    return arguments[2:] if law == "Weibull" else arguments[-2:] if law == "periodic-test" else []


def at_time(law: str, arguments: list[float], time: float) -> float:
    """Raises ValueError."""
    if time < 0:
        raise ValueError("its time cannot be negative")
    match law, _checked(law, arguments):
        case "exponential", [rate]:
            return -math.expm1(-rate * time)
        case "GLM", [on_demand, rate, repair]:
            limit = rate / (rate + repair) if rate else 0.0
            return on_demand - (limit - on_demand) * math.expm1(-(rate + repair) * time)
        case "Weibull", [scale, shape, shift]:
            return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))
        case _, values:
            rate, *repairs, every, first = values
            return _tested(rate, repairs[0] if repairs else None, every, first, time)


def _checked(law: str, arguments: list[float]) -> list[float]:
    if min(arguments) < 0:
        raise ValueError("its arguments cannot be negative")
    return [*arguments, 0.0] if law == "Weibull" and len(arguments) == 2 else arguments


def _tested(rate: float, repair: float | None, every: float, first: float, time: float) -> float:
    def failed(span: float) -> float:
        return -math.expm1(-rate * span)

    if time <= first:
        return failed(time)
    periods, since = divmod(time - first, every)
    if repair is None:
        return failed(since or every)

    def carried(span: float) -> float:
        """How much likelier to be down, `span` after a test, a part is that the test found down."""
        if math.isclose(rate, repair):
            return math.exp(-rate * span) * (1 - repair * span)
        up = repair * (math.exp(-rate * span) - math.exp(-repair * span)) / (repair - rate)
        return math.exp(-rate * span) - up

    ratio = carried(every)
    kept = ratio ** int(periods)
    at_test = failed(first) * kept + (failed(every) * (1 - kept) / (1 - ratio) if ratio != 1 else 0)
    return failed(since) + at_test * carried(since)
