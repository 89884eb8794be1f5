"""The restoration ranking: of the faults now present, which repair lowers a mode's risk most."""

import numpy as np

from riskmon.engine.analysis.results import Restoration
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.curve import Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.figures import frequency_to_rank_by
from riskmon.engine.risk.measure import measure_of
from riskmon.engine.risk.risk_curve import mean_of
from riskmon.engine.targets import Target
from riskmon.engine.ticks import SECOND, to_seconds, to_ticks
from riskmon.model.events import Event


def restoration(forecast: Forecast, mode: str, age: float) -> list[Restoration]:
    """Each diagnosed fault under `mode`, best repair first.

    A repair shows only once the delays on the way have run. So it is judged by the mean probability
    from now until `hold` after the longest delay, or after the next danger date if that is later. A mode
    that has a frequency is judged by the mean of that, unless an initiator has struck.
    """
    compiled, evidence, now = forecast.compiled, forecast.evidence, to_ticks(age)
    below, lag = _below(compiled, mode)
    faults = [name for name in sorted(below & evidence.reported) if evidence.diagnosis(name, age)]
    if not faults:
        return []
    curve, threshold = forecast.curve(mode, now), compiled.tree.threshold(mode)
    dangers = curve.at_least(threshold, now, now + compiled.horizon)
    settled = max(now + min(lag, compiled.horizon), dangers[0][0] if dangers else now)
    until = settled + max(compiled.hold, SECOND)
    frequency = frequency_to_rank_by(forecast, mode, now)
    before = (
        _outlook(curve, now, until, threshold)[0] if frequency is None else mean_of(frequency, now, until)
    )
    ranking = []
    for fault in faults:
        fork = forecast.fork()
        fork.apply(Event("repaired", fault, age))
        after, at_once, in_danger = _outlook(fork.curve(mode, now), now, until, threshold)
        if frequency is not None:
            after = mean_of(measure_of(fork, mode, now), now, until)
        reduction = 0.0 if abs(before - after) <= 1e-12 * before else before - after
        averts = bool(dangers) and not in_danger
        ranking.append(Restoration(fault, reduction, before, after, at_once, averts, to_seconds(until)))
        ranking[-1].measure = "probability" if frequency is None else "frequency"
    return sorted(ranking, key=lambda repair: float(f"{repair.mean_after:.12g}"))


def _below(compiled: CompiledModel, mode: str) -> tuple[set[str], float]:
    """The modes that a mode hangs on, and the longest time that one of them takes to bear on it."""
    modes: set[str] = set()
    lags: dict[Target, float] = {mode: 0.0}
    pending: list[Target] = [mode]
    longest = 0.0
    while pending:
        reach, lag = compiled.reach(target := pending.pop()), lags[target]
        modes.update(reach.modes)
        longest = max(longest, lag + max(map(max, reach.modes.values()), default=0.0))
        for gate, delays in reach.derived.items():
            total = lag + max(delays) + gate.lag
            if total > lags.get(gate, -1):
                lags[gate] = total
                pending.append(gate)
    return modes, longest


def _outlook(curve: Curve, now: float, until: float, threshold: float) -> tuple[float, float, bool]:
    """The mean probability on [now, until), the probability now, and whether there is danger."""
    samples = curve.sample(now, until)
    times, p = samples.times, samples.chances[0]
    widths, heights = np.diff(times, append=until), p.copy()
    if len(smooth := np.flatnonzero(samples.smooth)):  # Simpson's rule
        middles = curve.chances(times[smooth] + widths[smooth] / 2)[0]
        heights[smooth] = (p[smooth] + 4 * middles + p[smooth + 1]) / 6
    mean = min(float(widths @ heights / (until - now)), 1.0)
    return mean, float(p[0]), bool(curve.at_least(threshold, now, until))
