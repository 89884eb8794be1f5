"""The loads of a long run, told to the engine in few events.

Hazard is linear in load, so a stretch of the past counts only by its mean load, as long as no gate
looks back into it and no diagnosis or repair falls within it. This is exact, and it keeps the cost
of a step from growing with the length of the run.
"""

from dataclasses import dataclass
from math import inf

from riskmon.engine.forecast import Forecast
from riskmon.engine.ticks import to_seconds
from riskmon.model.control import Control
from riskmon.model.events import Event


@dataclass(slots=True)
class _Stretch:
    start: float
    end: float
    load: float


class LoadHistory:
    """Of one mode. Ages are in seconds."""

    def __init__(self, forecast: Forecast, control: Control, mode: str, cuts: list[float]) -> None:
        """`cuts` are the ages of the events that the run will meet."""
        self._mode, self._cuts = mode, cuts
        span = forecast.compiled.tree.modes[mode].load
        assert span is not None
        self._span = span
        self._looks_back = _longest_look_back(forecast, control, mode)
        self._stretches: list[_Stretch] = []
        self._settled = 0
        """The stretches before this one can be merged no further."""

    def add(self, start: float, end: float, load: float) -> None:
        stretches = self._stretches
        stretches.append(_Stretch(start, end, min(max(load, self._span.min), self._span.max)))
        while self._settled + 1 < len(stretches):
            first, second = stretches[self._settled : self._settled + 2]
            if second.end > end - self._looks_back:
                return
            if any(first.start < cut < second.end for cut in self._cuts):
                self._settled += 1
                continue
            first.load += (
                (second.load - first.load) * (second.end - second.start) / (second.end - first.start)
            )
            first.end = second.end
            del stretches[self._settled + 1]

    def events(self) -> list[Event]:
        return [Event("load", self._mode, stretch.start, stretch.load) for stretch in self._stretches]


def _longest_look_back(forecast: Forecast, control: Control, mode: str) -> float:
    compiled = forecast.compiled
    tops = [control.system_failure, *(each.wears for each in control.actuators.values() if each.wears)]
    reaches = [compiled.reach(top) for top in tops]
    if mode in compiled.tree.factors:  # a circumstance weighs some stretches more than others
        return inf
    gates = [gate for reach in reaches for gate in reach.derived]
    for gate in gates:
        if mode in compiled.reach(gate).modes:
            return inf
        gates += [inner for inner in compiled.reach(gate).derived if inner not in gates]
    return to_seconds(max(delay for reach in reaches for delay in reach.modes.get(mode, [0.0])))
