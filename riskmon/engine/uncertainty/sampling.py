"""Draws of the parameters, and of the figures that are made of them.

Each parameter has a stream of its own, seeded by its name. So its draws are the same whichever mode is
analysed, whatever the evidence, and whatever else is added to the model.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.model.errors import InputError
from riskmon.model.quantities import Constant, Distribution, Quantity

DEFAULT_TRIALS = 10_000
MAX_TRIALS = 1_000_000

_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "add": lambda *terms: reduce(np.add, terms),
    "sub": lambda *terms: reduce(np.subtract, terms),
    "mul": lambda *terms: reduce(np.multiply, terms),
    "div": lambda *terms: reduce(np.divide, terms),
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "pow": np.power,
    "exp": np.exp,
    "failed_within": lambda rate, time: -np.expm1(-rate * time),
}


@dataclass(frozen=True, slots=True)
class Sampling:
    """How many trials to run, and the seed that makes them repeatable. Raises InputError."""

    trials: int = DEFAULT_TRIALS
    seed: int = 0

    def __post_init__(self) -> None:
        if type(self.trials) is not int or not 2 <= self.trials <= MAX_TRIALS:
            raise InputError(f"the number of trials must be a whole number from 2 to {MAX_TRIALS:,}")
        if type(self.seed) is not int or not 0 <= self.seed < 2**63:
            raise InputError("the seed must be a whole number from 0 to 2^63 − 1")


class Draws:
    """The draws of one analysis."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling
        self._drawn: dict[str, Floats] = {}
        self.scores: dict[str, Floats] = {}
        """For each parameter drawn so far, where each draw lies in its distribution, as a standard normal."""

    def values(self, quantity: Quantity) -> Floats:
        """One for each trial. A value that has no meaning, such as 0 ÷ 0, is NaN."""
        if isinstance(quantity, Constant):
            return np.full(self._sampling.trials, quantity.mean)
        if isinstance(quantity, Distribution):
            return self._parameter(quantity)
        with np.errstate(all="ignore"):
            return _OPERATIONS[quantity.name](*map(self.values, quantity.terms))

    def _parameter(self, parameter: Distribution) -> Floats:
        name, (first, second) = parameter.name, parameter.arguments
        if name not in self.scores:
            digest = hashlib.sha256(f"{self._sampling.seed} {name}".encode(errors="replace")).digest()
            stream = np.random.Generator(np.random.SFC64(int.from_bytes(digest[:16])))
            if parameter.kind in ("lognormal", "normal"):
                self.scores[name] = stream.standard_normal(self._sampling.trials)
            else:
                self._drawn[name] = _draw(stream, parameter, self._sampling.trials)
                self.scores[name] = normal_scores(self._drawn[name])
        if name in self._drawn:
            return self._drawn[name]
        values: Floats = first + second * self.scores[name]
        with np.errstate(over="ignore"):
            return np.exp(values, out=values) if parameter.kind == "lognormal" else values


def _draw(stream: np.random.Generator, parameter: Distribution, trials: int) -> Floats:
    first, second = parameter.arguments
    if parameter.kind in ("gamma", "beta", "uniform"):
        values: Floats = getattr(stream, parameter.kind)(first, second, trials)
        return values
    points, bins = np.array(first), stream.choice(len(second), trials, p=np.array(second) / sum(second))
    return points[bins] if parameter.kind == "discrete" else stream.uniform(points[bins], points[bins + 1])


def normal_scores(values: Floats) -> Floats:
    """Each value's rank, as the point of a standard normal that has that rank. Equal values share theirs."""
    from scipy.special import ndtri

    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores: Floats = ndtri((np.cumsum(counts) - counts / 2) / len(values))[places]
    return scores
