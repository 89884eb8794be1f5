"""Six importance measures of every source, from one pass up the diagram and one down."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskmon.engine import curve_kernels
from riskmon.engine.analysis.sources import sources_of
from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.compiler.propagation import propagate
from riskmon.engine.curve import Curve
from riskmon.engine.jit import kernel, part
from riskmon.engine.lowering import Input
from riskmon.engine.sources.timelines import steps_as_pieces

CHANCE, BIRNBAUM, CRITICALITY, FUSSELL_VESELY, RAW, RRW, DIF = range(7)

_CANCELLED = 1e-5
"""A difference this much smaller than its terms has lost digits, and is worked out directly."""


@dataclass(frozen=True, slots=True)
class Measures:
    probability: float
    names: list[str]
    table: Floats
    """A row for each name, with the columns CHANCE to DIF. A ratio by 0 is not finite."""


def measure(curve: Curve, now: float) -> Measures:
    diagram, sources = curve.program.diagram, sources_of(curve.program)
    values = curve_kernels.slots_at(curve.net, now)
    slopes = curve_kernels.gradient(diagram.nodes, diagram.root, values)
    top = 1.0 if values[diagram.root ^ 1] == 0 else min(float(values[diagram.root]), 1.0)
    table = np.empty((len(sources.names), 7))
    _fill(diagram.nodes, diagram.root, top, values, slopes, sources.slots, table)
    for place in sources.delayed:
        table[place] = _at_several_delays(curve, now, top, sources.inputs[place])
    return Measures(top, sources.names, table)


def chance_of(pieces: Floats, time: float) -> tuple[float, float]:
    """One source's chances of present and absent."""
    row = int(pieces[:, curve_kernels.START].searchsorted(time, "right")) - 1
    return (0.0, 1.0) if time < 0 else curve_kernels.piece_at(pieces, row, time)


def _at_several_delays(curve: Curve, now: float, top: float, read: Input) -> list[float]:
    """Such a source is forced at all its delays, and counts as present if it is at any of them."""
    wiring, diagram, table = curve.program.wiring, curve.program.diagram, curve.table
    place = wiring.sources[read.source]
    pieces = table.pieces[table.first[place] : table.first[place + 1]]
    p, q = max(chance_of(pieces, now - delay) for delay in read.delays)
    forced = (table.replacing(place, steps_as_pieces([(0, state)])) for state in (1, 0))
    present, absent = (
        curve_kernels.slots_at(wiring.net(each, diagram.nodes, diagram.root), now)[diagram.root]
        for each in forced
    )
    with np.errstate(all="ignore"):
        share, dif = (top - absent) / top, np.clip(1 - q * absent / top, 0, 1)
        return [p, present - absent, share, share, present / top, top / absent, dif]


@part
def _given(nodes: Ints, root: int, values: Floats, edge: int) -> float:
    """The root's probability with one variable's edge made true. Only the variables' values are kept."""
    kept = values[edge], values[edge ^ 1]
    values[edge], values[edge ^ 1] = 1.0, 0.0
    propagate(nodes, values)
    given: float = values[root]
    values[edge], values[edge ^ 1] = kept
    return given


@kernel
def _fill(
    nodes: Ints, root: int, top: float, values: Floats, slopes: Floats, slots: NDArray[np.intp], table: Floats
) -> None:
    for row in range(len(slots)):
        slot = slots[row]
        p, q, slope = values[2 * slot], values[2 * slot + 1], slopes[slot]
        present, absent = top + q * slope, top - p * slope
        if present < _CANCELLED * top:
            present = _given(nodes, root, values, 2 * slot)
        if absent < _CANCELLED * top:
            absent = _given(nodes, root, values, 2 * slot + 1)
        table[row, CHANCE], table[row, BIRNBAUM] = p, slope
        table[row, CRITICALITY] = table[row, FUSSELL_VESELY] = 1.0 if absent == 0 < top else p * slope / top
        table[row, RAW], table[row, RRW] = present / top, top / absent
        table[row, DIF] = 1.0 if absent == 0 < top else p * present / top
