"""Outages and faults that hide risk from a frequency.

A frequency counts the scenarios that would *make* a hazard present. An outage that can do what an initiating
event does, such as taking out a pump whose loss is itself the demand, makes the hazard likelier to be present
already, and so it lowers the frequency. With the barrier out as well, the hazard is certain and its frequency
is 0. Left to itself, an optimiser would choose just that.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.measure import Frequency, Measure, measure_of

NOTICEABLE = 1e-9
"""The least relative change that is more than rounding."""
MATERIAL = 0.1
"""The share of a frequency that must be hidden before that is worth a warning."""

Modes = frozenset[str]


def hidden_probability(measure: Measure, usual: Measure, times: Floats) -> Floats:
    """The hazard's probability at the times when it hides much of the frequency, and 0 at the others."""
    if not isinstance(measure, Frequency):
        return np.zeros(len(times))
    chances = measure.curve.chances(times)[0]
    hidden = measure.demands(times).sum(axis=0) * (chances - usual.curve.chances(times)[0])
    return np.where(hidden > MATERIAL * measure.over(times), chances, 0.0)


class Masking:
    """Tells which outages mask a hazard's frequency, from a few moments across the plan."""

    def __init__(self, with_out: Callable[[Modes], Forecast], now: float, times: Floats) -> None:
        """`with_out` gives the plant with some modes out all along. Times are in ticks."""
        self._with_out, self._now, self._times = lru_cache(8)(with_out), now, times
        self._figures = lru_cache(2**16)(self._work_out)

    def _work_out(self, hazard: str, out: Modes) -> tuple[Floats, Floats]:
        measure = measure_of(self._with_out(out), hazard, self._now)
        return measure.over(self._times), measure.curve.chances(self._times)[0]

    def masks(self, modes: Modes, beside: Modes, hazard: str) -> bool:
        """Whether taking out `modes` as well lowers a hazard's frequency and raises its probability."""
        frequency, chance = self._figures(hazard, beside)
        new_frequency, new_chance = self._figures(hazard, beside | modes)
        is_lower = new_frequency < frequency * (1 - NOTICEABLE)
        return bool(np.any(is_lower & (new_chance > chance * (1 + NOTICEABLE))))
