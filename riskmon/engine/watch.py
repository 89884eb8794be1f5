"""Points to watch: the modes that no diagnosis has settled, by their Birnbaum importance."""

from dataclasses import dataclass

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.curve import ROUNDING
from riskmon.engine.diagram import Budget, Floats, Ints
from riskmon.engine.forecast import Forecast
from riskmon.engine.lowering import MemoryGate, Target
from riskmon.engine.programs import CompiledModel, Program
from riskmon.engine.results import WatchPoint
from riskmon.engine.settling import settled_modes
from riskmon.engine.ticks import to_seconds
from riskmon.model.errors import LimitError

MOST_POINTS = 100
MOST_PROBED = 100
"""In a tree with more caused modes than this, only the modes with no cause are ranked."""
PROBE_BUDGET = Budget(nodes=200_000, seconds=60)


@dataclass(frozen=True, slots=True)
class _Gauge:
    """A program, and for each name the slots whose slopes give its importance: on − off."""

    program: Program
    names: list[str | MemoryGate]
    on: Ints
    off: Ints


def _make_gauge(compiled: CompiledModel, target: Target, live: frozenset[str]) -> _Gauge:
    modes, tree = compiled.reach(target).modes, compiled.tree
    caused = frozenset(mode for mode in modes if tree.modes[mode].cause is not None) - {target}
    delayed = frozenset(mode for mode, delays in modes.items() if len(delays) > 1) - caused
    program = compiled.program(target, live)
    for probed in (caused | delayed, delayed) if len(caused) <= MOST_PROBED else (delayed,):
        if probed and program.diagram.exact:
            try:
                program = compiled.program(target, live, probed, PROBE_BUDGET)
                break
            except LimitError:
                continue
    # Slot 0 stands for "no off variable": its slope is cleared before use.
    slots: dict[str | MemoryGate, tuple[int, int]] = {m: (v + 1, v + 2) for m, v in program.probes.items()}
    for each in program.wiring.inputs:
        name = each.source if isinstance(each.source, MemoryGate) else each.source[1]
        is_leaf = each.source == ("own", name) and name != target and name not in caused
        if len(each.delays) == 1 and (is_leaf or isinstance(name, MemoryGate)):
            slots.setdefault(name, (each.variable + 1, 0))
    on, off = np.array(list(slots.values()), np.int32).reshape(-1, 2).T
    return _Gauge(program, list(slots), on, off)


def _measure(forecast: Forecast, target: Target, now: float, time: float) -> tuple[_Gauge, Floats, Floats]:
    """The gauge, and how far the target's probability moves with each name forced on, and off."""
    curve = forecast.curve(target, now)
    gauge: _Gauge | None = curve.program.derived.get("gauge")
    if gauge is None:
        gauge = curve.program.derived["gauge"] = _make_gauge(forecast.compiled, target, forecast.live(target))
    program, diagram = gauge.program, gauge.program.diagram
    # Probes add variables but no source, so the curve's table serves.
    values = curve_kernels.slots_at(program.wiring.net(curve.table, diagram.nodes, diagram.root), time)
    slopes = curve_kernels.slopes(diagram.nodes, diagram.root, values)
    slopes[0] = 0
    slope = slopes[gauge.on]
    up, down = slope * values[2 * gauge.on + 1], slopes[gauge.off] - slope * values[2 * gauge.on]
    noise = np.abs(up - down) <= ROUNDING * min(values[diagram.root], values[diagram.root ^ 1])
    up[noise] = down[noise] = 0
    return gauge, up, down


def points_to_watch(forecast: Forecast, mode: str, now: float, time: float) -> list[WatchPoint]:
    gauge, up, down = _measure(forecast, mode, now, time)
    weights = dict(zip(gauge.names, (up - down).tolist(), strict=True))
    gates = [name for name in weights if isinstance(name, MemoryGate)]
    for gate in gates:
        if weights[gate] and _can_still_change(forecast, gate, now):
            for name, sign in _tipping(forecast, gate, now, time):
                if not weights.get(name):
                    if isinstance(name, MemoryGate) and name not in weights:
                        gates.append(name)
                    weights[name] = sign * gate.recall.gives * weights[gate]
    settled = settled_modes(forecast, mode, to_seconds(time))
    ranked = sorted(
        (-float(f"{abs(weight):.12g}"), name, weight)
        for name, weight in weights.items()
        if weight and isinstance(name, str) and name not in settled
    )
    return [
        WatchPoint(name, "present" if weight < 0 else "absent", min(abs(weight), 1.0))
        for _, name, weight in ranked[:MOST_POINTS]
    ]


def _can_still_change(forecast: Forecast, gate: MemoryGate, now: float) -> bool:
    if gate.recall.during is not None:
        return to_seconds(now) < gate.recall.during[1]
    pieces = forecast.pieces(gate)
    giving = pieces[pieces[:, curve_kernels.START] <= now][-1, curve_kernels.P0] > 0
    return gate.recall.lasts is not None or not giving


def _tipping(forecast: Forecast, gate: MemoryGate, now: float, time: float) -> list[tuple[Target, float]]:
    """What takes a memory gate's input across its level, by appearing (1) or by going away (−1)."""
    gauge, up, down = _measure(forecast, gate, now, time)
    needed = gate.recall.at_least * (1 - ROUNDING) - forecast.curve(gate, now).at(time)
    signs = (up >= needed).astype(float) - (down >= needed)
    return [(name, sign) for name, sign in zip(gauge.names, signs.tolist(), strict=True) if sign]
