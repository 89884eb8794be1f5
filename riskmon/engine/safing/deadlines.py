"""The latest start at which a plan still works. Times are in ticks.

A plan may fail at one start and work at a later one, so bisection alone would not do. The answer can
jump only at a start that makes one of the plan's effects meet a break in some curve. The search comes
down through those starts, and bisects only between two of them.
"""

from collections.abc import Callable, Sequence

from riskmon.engine.forecast import Forecast
from riskmon.engine.targets import Source, Target, own
from riskmon.engine.ticks import FOR_EVER, MILLISECOND

MOST_START_TIMES = 200
MOST_CURVES = 2000
"""Each start costs a curve for each memory gate on the way, so a long chain of them gets fewer starts."""


def latest_start(works: Callable[[float], bool], starts: Sequence[float], now: float) -> float:
    """To the millisecond. `starts` fall, from the latest that could work; `now` is known to."""
    fails = FOR_EVER
    for start in starts:
        if works(start):
            return _last_working(works, start, fails)
        fails = start
        if start - MILLISECOND > now:
            if works(start - MILLISECOND):
                return start - MILLISECOND
            fails -= MILLISECOND
    return _last_working(works, now, fails)


def _last_working(works: Callable[[float], bool], good: float, bad: float) -> float:
    start = good + MILLISECOND  # most deadlines fall on a candidate, so look just after it first
    while bad < FOR_EVER and good < start < bad:
        good, bad = (start, bad) if works(start) else (good, start)
        start = good + (bad - good + MILLISECOND) // (2 * MILLISECOND) * MILLISECOND
    return good


def start_times(
    forecast: Forecast, mode: str, actions: Sequence[str], now: float, dangers: Sequence[float], end: float
) -> list[float]:
    """Those after `now`, latest first. `dangers` start in the window, which lasts until `end`."""
    compiled = forecast.compiled
    if dangers[0] - min(compiled.takes[name] for name in actions) <= now:
        return []
    changed = _lags(forecast, mode, actions)
    latest = dangers[0] - changed[mode][0]  # any later, and no effect would reach the mode in time
    starts = {latest}
    for target, lags in changed.items():
        curve = forecast.curve(target, now)
        moments = curve.last_breaks(now, min(end, latest + max(lags)), MOST_START_TIMES)
        moments += dangers[:MOST_START_TIMES] if isinstance(target, str) else target.fixed_moments
        starts.update(moment - lag for moment in moments for lag in lags)
    most = min(MOST_START_TIMES, 1 + MOST_CURVES // len(changed))
    return sorted((start for start in starts if now < start <= latest), reverse=True)[:most]


def _lags(forecast: Forecast, mode: str, actions: Sequence[str]) -> dict[Target, list[float]]:
    """For each curve that a plan changes, how long after the plan's start it gets new breaks."""
    compiled = forecast.compiled
    outputs: dict[Source, set[float]] = {}
    for name in actions:
        takes = compiled.takes[name]
        for source in compiled.sources_of(name):
            starts = forecast.parameters.as_new(source)[:MOST_START_TIMES, 0].tolist()
            outputs.setdefault(source, set()).update(takes + start for start in starts)
    lags: dict[Target, list[float]] = {}
    direct = list(outputs)
    targets: list[Target] = [*compiled.gates_below(mode), mode]
    for target in targets:
        reach = compiled.reach(target)
        reads = [(outputs[source], reach.modes.get(source.name, [])) for source in direct]
        reads += [(outputs[gate], delays) for gate, delays in reach.derived.items()]
        found = {lag + delay for given, delays in reads for lag in given for delay in delays}
        if not isinstance(target, str):
            waits, shifts = target.waits()
            found = set(sorted(found | outputs.get(own(target.name), set()))[:MOST_START_TIMES])
            outputs[target] = {lag + wait for lag in found for wait in waits}
            found |= {lag + shift for lag in found for shift in shifts}
        if found:
            lags[target] = sorted(found)[:MOST_START_TIMES]
    return lags
