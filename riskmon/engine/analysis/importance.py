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

CHANCE, BIRNBAUM, CRITICALITY, FUSSELL_VESELY, RAW, RRW, DIF = range(7)

CANCELLED = 1e-5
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


def _at_several_delays(curve: Curve, now: float, top: float, read: Input) -> list[float]:
    """Such a source is forced at all its delays, and counts as present if it is at any of them."""
    p, q = max(curve.chance_of(read.source, now - delay) for delay in read.delays)
    present, absent = (curve.forcing(read.source, state).at(now) for state in (True, False))
    with np.errstate(all="ignore"):
        total, present, absent = np.array([top, present, absent])
        share, dif = (total - absent) / total, np.clip(1 - q * absent / total, 0, 1)
        return [p, present - absent, share, share, present / total, total / absent, dif]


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
        if present < CANCELLED * top:
            present = _given(nodes, root, values, 2 * slot)
        if absent < CANCELLED * top:
            absent = _given(nodes, root, values, 2 * slot + 1)
        table[row, CHANCE], table[row, BIRNBAUM] = p, slope
        table[row, CRITICALITY] = table[row, FUSSELL_VESELY] = 1.0 if absent == 0 < top else p * slope / top
        table[row, RAW], table[row, RRW] = present / top, top / absent
        table[row, DIF] = 1.0 if absent == 0 < top else p * present / top
