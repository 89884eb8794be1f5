"""The latest start at which a plan still works. Times are in ticks.

A plan may fail at one start and work at a later one, so bisection alone would not do. The answer can
jump only at a start that makes one of the plan's effects meet a break in some curve. The search comes
down through those starts, and bisects only between two of them.
"""

from collections.abc import Callable, Sequence

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.lowering import MemoryGate, Source, Target
from riskmon.engine.ticks import FOR_EVER, MILLISECOND, to_ticks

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
    changed = _lags(compiled, mode, actions)
    latest = dangers[0] - changed[mode][0]  # any later, and no effect would reach the mode in time
    starts = {latest}
    for target, lags in changed.items():
        curve = forecast.curve(target, now)
        moments = curve.last_breaks(now, min(end, latest + max(lags)), MOST_START_TIMES)
        if isinstance(target, MemoryGate):
            moments += [to_ticks(time) for time in target.recall.during or ()]
        else:
            moments += dangers[:MOST_START_TIMES]
        starts.update(moment - lag for moment in moments for lag in lags)
    most = min(MOST_START_TIMES, 1 + MOST_CURVES // len(changed))
    return sorted((start for start in starts if now < start <= latest), reverse=True)[:most]


def _lags(compiled: CompiledModel, mode: str, actions: Sequence[str]) -> dict[Target, list[float]]:
    """For each curve that a plan changes, how long after the plan's start it gets new breaks."""
    outputs: dict[Source, set[float]] = {}
    for name in actions:
        takes = compiled.takes[name]
        for source in compiled.sources_of(name):
            starts = compiled.prior(source)[:MOST_START_TIMES, 0].tolist()
            outputs.setdefault(source, set()).update(takes + start for start in starts)
    lags: dict[Target, list[float]] = {}
    direct = [source for source in outputs if isinstance(source, tuple)]
    targets: list[Target] = [*compiled.gates_below(mode), mode]
    for target in targets:
        reach = compiled.reach(target)
        reads = [(outputs[source], reach.modes.get(source[1], [])) for source in direct]
        reads += [(outputs[gate], delays) for gate, delays in reach.memories.items()]
        found = {lag + delay for given, delays in reads for lag in given for delay in delays}
        if isinstance(target, MemoryGate):
            rule = target.recall
            needs, after, lasts = (to_ticks(time or 0) for time in (rule.for_, rule.after, rule.lasts))
            resets = outputs.get(("own", target.holder), set())
            found = set(sorted(found | resets)[:MOST_START_TIMES])
            outputs[target] = {
                lag + wait for lag in found for wait in (0, after, needs + after, after + lasts)
            }
            found |= {lag + wait for lag in found for wait in (needs, -needs)}
        if found:
            lags[target] = sorted(found)[:MOST_START_TIMES]
    return lags
