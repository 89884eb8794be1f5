"""A mode's *measure* over time: its frequency if it has an initiator below it, else its probability."""

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve import ROUNDING, Curve
from riskmon.engine.curve_kernels.pieces import P0, START
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.timelines import Factors, paces
from riskmon.engine.targets import ModeSource, own
from riskmon.engine.ticks import FOR_EVER, SECOND
from riskmon.model.units import YEAR

TICKS_A_YEAR = YEAR * SECOND


def initiators_below(compiled: CompiledModel, mode: str) -> tuple[str, ...]:
    """A mode that is an initiator is among its own."""
    initiators = compiled.tree.initiators
    return tuple(filter(initiators.__contains__, compiled.reach(mode).modes)) if initiators else ()


def measure_of(forecast: Forecast, mode: str, now: float) -> "Measure":
    """As seen from `now`, in ticks. It stays as it is when the forecast moves on."""
    if initiators := initiators_below(forecast.compiled, mode):
        return Frequency(forecast, mode, now, initiators)
    return Measure(forecast.curve(mode, now))


class Measure:
    """A mode's probability over time. `Frequency` is the other measure."""

    is_frequency = False

    def __init__(self, curve: Curve) -> None:
        self.curve = curve

    def over(self, times: Floats) -> Floats:
        """At these rising times, in ticks."""
        values: Floats = self.curve.chances(times)[0]
        return values

    def at(self, time: float) -> float:
        return self.over(np.array([time], np.float64)).item()

    def breaks(self, start: float, end: float) -> Floats:
        """Rising times in [start, end), from `start` on. From each to the next the measure is smooth, and no
        source moves much."""
        times, smooth = k.sample_times(self.curve.net, start, end, end - start)
        smooth[1:] = smooth[1:] >= smooth[:-1]  # a sample that ends a smooth run is its last tick
        smooth[0] = True
        return times[smooth]

    def next_break(self, time: float) -> float:
        """When it may next jump."""
        return self.curve.next_break(time)


class Frequency(Measure):
    """The rate, a year, at which a mode's scenarios are started. Every delay is taken as 0."""

    is_frequency = True

    def __init__(self, forecast: Forecast, mode: str, now: float, initiators: tuple[str, ...]) -> None:
        super().__init__(forecast.timeless_curve(mode, now))
        self.initiators = initiators
        self.rates = np.array([forecast.parameters.frequency(name) * YEAR for name in initiators])
        """Each initiator's own, a year, before any circumstance multiplies it."""
        multiplied = forecast.compiled.tree.factors
        self.factors: dict[int, Factors] = {
            row: forecast.histories.factors(name) for row, name in enumerate(initiators) if name in multiplied
        }

    def demands(self, times: Floats) -> Floats:
        """Each initiator's frequency (a row) at these times."""
        rates = np.repeat(self.rates[:, None], len(times), axis=1)
        for row, factors in self.factors.items():
            for pieces, factor in factors:
                rates[row, pieces[pieces[:, START].searchsorted(times, "right") - 1, P0] > 0] *= factor
        return rates

    def effects(self, times: Floats, curve: Curve | None = None) -> Floats:
        """For each initiator (a row): max(0, P(mode, it present) − P(mode, it absent)), and 0 once it has
        struck. `curve` is the measure's own with some source forced."""
        curve = curve or self.curve
        if (slots := self.slots(curve)) is not None:
            return k.effects(curve.net, slots, times)
        return np.array([_effect(curve, name, times) for name in self.initiators])

    def slots(self, curve: Curve) -> Ints | None:
        """Each initiator's variable, where one pass down an exact diagram gives all the effects."""
        program = curve.program
        if "initiators" not in program.notes:
            inputs = program.wiring.inputs
            slots = {each.source: each.variable + 1 for each in inputs}
            # Observations that tie sources together bring in sources of other kinds.
            is_plain = all(isinstance(source, ModeSource) or source.kind == "derived" for source in slots)
            is_plain &= program.diagram.exact and len(slots) == len(inputs)
            program.notes["initiators"] = (
                np.array([slots[own(name)] for name in self.initiators], np.int32) if is_plain else None
            )
        found: Ints | None = program.notes["initiators"]
        return found

    def over(self, times: Floats, curve: Curve | None = None) -> Floats:
        effects = self.effects(times, curve)
        values: Floats = (self.demands(times) * effects).sum(0) if self.factors else self.rates @ effects
        return values

    def breaks(self, start: float, end: float) -> Floats:
        times = super().breaks(start, end)
        for factors in self.factors.values():
            for pieces, _ in factors:
                starts = pieces[:, START]
                times = np.union1d(times, starts[starts.searchsorted(start) : starts.searchsorted(end)])
        return times

    def next_break(self, time: float) -> float:
        paced = (next(paces(factors, time, FOR_EVER))[1] for factors in self.factors.values())
        return min([super().next_break(time), *paced])


def _effect(curve: Curve, initiator: str, times: Floats) -> Floats:
    """One initiator's effect, by forcing it. Where only bounds exist, this is an upper bound too."""
    source = own(initiator)
    present, absent = curve.forcing(source, True), curve.forcing(source, False)
    diagram = curve.program.diagram
    if diagram.exact:
        (p, q), (other_p, other_q) = present.chances(times), absent.chances(times)
        effect = np.where(other_p < 0.5, p - other_p, other_q - q)
        effect[effect <= ROUNDING * np.minimum(other_p, other_q)] = 0
    else:
        effect = present.chances(times)[0] - k.evaluate(absent.net._replace(root=diagram.lower), times)[0]
    has_struck = [curve.chance_of(source, time)[1] == 0 for time in times.tolist()]
    return np.where(has_struck, 0.0, np.maximum(effect, 0.0))
