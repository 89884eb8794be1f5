"""The figures that the modes below one mode have in each trial, and the plant as it is in one trial."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.uncertainty.sampling import Draws, Sampling
from riskmon.model.errors import KeyPath, LimitError, quoted
from riskmon.model.fields import Section
from riskmon.model.figures import Figures
from riskmon.model.laws import Law
from riskmon.model.quantities import DURATION, Quantity, distributions_in
from riskmon.model.tree import Tree

MAX_DRAWS = 50_000_000
"""Trials times uncertain figures, for one mode. Each takes 16 to 24 bytes."""

# A draw stops short of its bounds, since a rate of 0 or a chance of 1 makes another kind of source.
_SMALLEST, _LARGEST, _ALMOST_SURE = 1e-60, 1e9, 1 - 2**-53
_BOUNDS = {"probability": (_SMALLEST, _ALMOST_SURE), "on_demand": (_SMALLEST, _ALMOST_SURE)}
_BOUNDS |= {"shape": (1e-3, 1e3), "mttf": (1e-6, 1e60), "scale": (1e-6, 1e60)}


class Figure(NamedTuple):
    """One uncertain figure of a mode."""

    key: str
    """Its key in the mode's law, such as "rate"; or "probability", or "frequency"."""
    row: int
    """Where its values are, in `Trials.values`."""
    is_inverse: bool
    """A duration is held as its inverse, on which a hazard depends linearly."""


class Trials:
    """The uncertain figures of some modes, drawn for every trial."""

    def __init__(
        self,
        forecast: Forecast,
        uncertain: Mapping[KeyPath, Quantity],
        modes: Iterable[str],
        sampling: Sampling,
    ) -> None:
        """Raises LimitError."""
        self.count, self._forecast, self._draws = sampling.trials, forecast, Draws(sampling)
        self.figures: dict[str, list[Figure]] = {}
        places: dict[KeyPath, list[KeyPath]] = {}
        for path in uncertain:
            places.setdefault(path[:2], []).append(path)
        rows: dict[KeyPath, int] = {}
        for mode in modes:
            for path in places.get(_owner(forecast.compiled.tree, mode), ()):
                if not _is_replaced(forecast.parameters.figures.get(mode), path):
                    row, is_inverse = rows.setdefault(path, len(rows)), uncertain[path].power == DURATION
                    self.figures.setdefault(mode, []).append(Figure(str(path[-1]), row, is_inverse))
        parameters = {each.name for path in rows for each in distributions_in(uncertain[path])}
        if (widest := max(len(rows), len(parameters))) * self.count > MAX_DRAWS:
            raise LimitError(
                f"with {widest:,} uncertain figures, the limit is {MAX_DRAWS // widest:,} trials"
            )
        self.values = np.empty((len(rows), self.count))
        self.clipped: dict[str, int] = {}
        """By mode, how many draws were out of range and were moved to the bound."""
        for path, row in rows.items():
            self._draw(path, uncertain[path], self.values[row])

    @property
    def scores(self) -> dict[str, Floats]:
        return self._draws.scores

    def _draw(self, path: KeyPath, quantity: Quantity, into: Floats) -> None:
        values = self._draws.values(quantity)
        low, high = _BOUNDS.get(str(path[-1]), (_SMALLEST, _LARGEST))
        least, most = values.min(), values.max()
        if np.isnan(least):
            raise LimitError(f"in some trials, the {path[-1]} of {quoted(path[1])} has no value")
        if least < 0 or most > max(high, 1):
            count = int(np.count_nonzero((values < 0) | (values > max(high, 1))))
            self.clipped[str(path[1])] = max(count, self.clipped.get(str(path[1]), 0))
        np.clip(values, low, high, out=into)
        if quantity.power == DURATION:
            np.reciprocal(into, out=into)

    def parameters(self, values: Floats, modes: Iterable[str]) -> Parameters:
        """The plant's parameters with these modes' figures replaced. `values` is a column of
        `self.values`."""
        drawn = {
            mode: {
                key: float(1 / values[row] if is_inverse else values[row])
                for key, row, is_inverse in self.figures[mode]
            }
            for mode in modes
        }
        return _Drawn(self._forecast.parameters, drawn)

    def forecast(self, trial: int) -> Forecast:
        """The plant under the same evidence, with the figures of one trial."""
        parameters = self.parameters(self.values[:, trial], self.figures)
        return Forecast(self._forecast.compiled, self._forecast.evidence, parameters)


def _owner(tree: Tree, mode: str) -> KeyPath:
    """Where a mode's prior is written: a member of a common-cause group takes the group's."""
    return ("common_causes", tree.stands_for[mode][0]) if mode in tree.stands_for else ("modes", mode)


def _is_replaced(own: Figures | None, path: KeyPath) -> bool:
    """A plant's own figure is a plain number, and takes the place of the model's distribution."""
    return own is not None and (own.frequency if path[-1] == "frequency" else own.prior) is not None


class _Drawn(Parameters):
    """A plant's parameters in one trial."""

    def __init__(self, plant: Parameters, drawn: dict[str, dict[str, float]]) -> None:
        super().__init__(plant.index, None, plant)
        self._plant, self._drawn = plant, drawn
        self.figures = dict.fromkeys(drawn, _NO_FIGURES) | plant.figures

    def law(self, mode: str) -> Law | None:
        law, drawn = self._plant.law(mode), self._drawn.get(mode)
        if drawn and isinstance(law, Section):
            return law.model_copy(update=drawn)
        return drawn.get("probability", law) if drawn else law

    def frequency(self, mode: str) -> float:
        return self._drawn.get(mode, {}).get("frequency") or self._plant.frequency(mode)


_NO_FIGURES = Figures.model_construct()
