"""Points to watch: the modes whose state is not known, by their Birnbaum importance."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.compiled_model import NONE, CompiledModel
from riskmon.engine.compiler.diagram import Budget, Floats, Ints
from riskmon.engine.curve import ROUNDING
from riskmon.engine.forecast import Forecast
from riskmon.engine.known_modes import known_modes
from riskmon.engine.program import Program, Table
from riskmon.engine.results import WatchPoint
from riskmon.engine.targets import Branch, DerivedSource, ModeSource, Target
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
    names: list[Target]
    on: Ints
    off: Ints
    firsts: list[int]
    """Each name's first slot. An observed source has one for each of its branches, and they add up."""


def _make_gauge(compiled: CompiledModel, target: Target, program: Program) -> _Gauge:
    modes, tree = compiled.reach(target).modes, compiled.tree
    caused = frozenset(mode for mode in modes if tree.modes[mode].cause is not None) - {target}
    # A mode's own variable does not tell its importance if it is one of several, or was overruled then.
    setters = compiled.index.setters
    delayed = frozenset(m for m, lags in modes.items() if lags[1:] or (lags[0] and m in setters)) - caused
    delayed |= {mode for flag, mode in program.variant if flag in ("split", "held")} - caused - {target}
    delayed = delayed.difference(tree.circumstances)
    for probed in (caused | delayed, delayed) if len(caused) <= MOST_PROBED else (delayed,):
        if probed and program.diagram.exact:
            try:
                program = compiled.program(target, program.variant, probed, PROBE_BUDGET)
                break
            except LimitError:
                continue
    # Slot 0 stands for "no off variable".
    slots: list[tuple[Target, int, int]] = [(mode, on + 1, on + 2) for mode, on in program.probes.items()]
    for each in program.wiring.inputs:
        source = each.source
        if len(each.delays) > 1:
            continue
        if isinstance(source, ModeSource | Branch):
            is_leaf = source.kind == "own" and source.name != target and source.name not in caused
            slots += (
                [(source.name, each.variable + 1, 0)] if is_leaf and source.name not in program.probes else []
            )
        elif source not in (name for name, _, _ in slots):
            slots.append((source, each.variable + 1, 0))
    on, off = np.array([places for _, *places in slots], np.int32).reshape(-1, 2).T.copy()
    names = [name for name, _, _ in slots]
    firsts = [place for place, name in enumerate(names) if not place or name != names[place - 1]]
    return _Gauge(program, [names[place] for place in firsts], on, off, firsts)


def _measure(forecast: Forecast, target: Target, now: float, time: float) -> tuple[_Gauge, Floats]:
    """The gauge, and each name's `leverage` on the target."""
    curve = forecast.curve(target, now)
    gauge: _Gauge | None = curve.program.notes.get("gauge")
    if gauge is None:
        gauge = curve.program.notes["gauge"] = _make_gauge(forecast.compiled, target, curve.program)
    measure = partial(_leverage, gauge, curve.table, time)
    return gauge, measure() if curve.stills is None else curve.stills.at("leverage", time, measure)


def _leverage(gauge: _Gauge, table: Table, time: float) -> Floats:
    program, diagram = gauge.program, gauge.program.diagram
    # Probes add variables but no source, so the curve's table serves.
    values = curve_kernels.slots_at(program.wiring.net(table, diagram.nodes, diagram.root), time)
    slopes = curve_kernels.gradient(diagram.nodes, diagram.root, values)
    noise = ROUNDING * min(values.item(diagram.root), values.item(diagram.root ^ 1))
    moves = curve_kernels.leverage(values, slopes, gauge.on, gauge.off, noise)
    return moves if len(gauge.firsts) == len(gauge.on) else np.add.reduceat(moves, gauge.firsts, axis=1)


def points_to_watch(forecast: Forecast, mode: str, now: float, time: float) -> list[WatchPoint]:
    gauge, moves = _measure(forecast, mode, now, time)
    weights = {name: weight for name, weight in zip(gauge.names, moves[2].tolist(), strict=True) if weight}
    gates = [gate for gate in forecast.compiled.reach(mode).derived if gate in weights]
    for gate in gates:
        if gate.can_still_change(forecast.pieces(gate), now):
            for name, sign in _tipping(forecast, gate, now, time):
                if name not in weights and gate.gives:
                    weights[name] = sign * gate.gives * weights[gate]
                    if not isinstance(name, str):
                        gates.append(name)
    known = known_modes(forecast, mode, to_seconds(time)) if weights else NONE
    ranked = [(-abs(w), name, w) for name, w in weights.items() if name not in known and type(name) is str]
    ranked.sort()
    return [
        WatchPoint(name, "present" if weight < 0 else "absent", -size if size > -1 else 1.0)
        for size, name, weight in ranked[:MOST_POINTS]
    ]


def _tipping(forecast: Forecast, gate: DerivedSource, now: float, time: float) -> list[tuple[Target, float]]:
    """What takes a memory gate's input across its level, by appearing (1) or by going away (−1)."""
    gauge, moves = _measure(forecast, gate, now, time)
    needed = gate.level * (1 - ROUNDING) - forecast.curve(gate, now).at(time)
    return [
        (name, 1.0 if up >= needed else -1.0)
        for name, up, down, _ in zip(gauge.names, *moves.tolist(), strict=True)
        if (up >= needed) != (down >= needed)
    ]
