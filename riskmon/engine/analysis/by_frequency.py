"""Cut sets and importances of a mode that has a frequency: each is weighed by the events a year behind it."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.analysis.cut_sets import MinimalCutSets
from riskmon.engine.analysis.importance import CANCELLED, Measures
from riskmon.engine.analysis.results import CutSet
from riskmon.engine.analysis.sources import sources_of
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.compiler.propagation import propagate
from riskmon.engine.risk.measure import Frequency

_SURELY, _HARDLY = 1e300, 1e-300
"""Weights that put the sets with one source before, or after, all others."""


def demands_now(frequency: Frequency, now: float) -> dict[str, float]:
    return dict(zip(frequency.initiators, frequency.demands(np.array([now]))[:, 0].tolist(), strict=True))


def most_frequent(
    sets: MinimalCutSets,
    names: dict[int, str],
    chances: Floats,
    chance_of_set: Callable[[list[int]], float],
    demands: dict[str, float],
    most: int,
) -> list[CutSet]:
    """The cut sets that hold exactly one initiator, since two never strike at the same moment."""
    slots = {slot for slot in sets.members() if names[slot] in demands}
    found = []
    for slot in sorted(slots):
        weights = chances.copy()
        weights[list(slots)], weights[slot] = _HARDLY, _SURELY
        for members in islice(sets.most_probable(weights), most):
            if slots.intersection(members) != {slot}:
                break
            chance = chance_of_set([each for each in members if each != slot])
            sources = sorted(names[each] for each in members)
            found.append(CutSet(sources, chance * float(chances[slot]), chance * demands[names[slot]]))
    found.sort(key=lambda each: (-float(f"{each.frequency_per_year:.12g}"), len(each.sources), each.sources))
    return found[:most]


def measure_frequency(frequency: Frequency, now: float) -> Measures:
    """The six measures, with the frequency in the place of the probability.

    An initiator is ranked by its scenario. Its Birnbaum measure is the chance that a demand gets through, and
    it has no RAW, since no frequency is the highest that it could have.
    """
    curve, times = frequency.curve, np.array([now])
    sources, demands = sources_of(curve.program), frequency.demands(times)[:, 0]
    effects = frequency.effects(times)[:, 0]
    total = float(demands @ effects)
    chances = np.array([curve.chance_of(each.source, now)[0] for each in sources.inputs])
    present, absent = _given(frequency, now, demands)
    rows = {name: row for row, name in enumerate(frequency.initiators)}
    for place, each in enumerate(sources.inputs):
        if sources.names[place] not in rows:
            for state, given in ((True, present), (False, absent)):
                if not given[place] >= CANCELLED * total:
                    given[place] = frequency.over(times, curve.forcing(each.source, state))[0]
    birnbaum = present - absent
    birnbaum[np.abs(birnbaum) <= 1e-12 * total] = 0
    with np.errstate(all="ignore"):
        share = np.where((absent == 0) & (total > 0), 1.0, (total - absent) / total)
        share = np.where((birnbaum == 0) & (total > 0), 0.0, share)
        ratios = present / total, total / absent, np.minimum(chances * present / total, 1)
        table = np.column_stack((chances, birnbaum, share, share, *ratios))
        for place, name in enumerate(sources.names):
            if (row := rows.get(name)) is not None:
                others = np.delete(demands * effects, row).sum()
                part = demands[row] * effects[row] / np.float64(total)
                table[place, 1:] = effects[row], part, part, np.nan, total / others, part
    return Measures(total, sources.names, table)


def _given(frequency: Frequency, now: float, demands: Floats) -> tuple[Floats, Floats]:
    """The frequency with each source present, and absent; NaN where only forcing the source can tell.

    An initiator's effect is linear in each other source, so two passes down the diagram give all its values.
    """
    curve = frequency.curve
    diagram, slots = curve.program.diagram, sources_of(curve.program).slots
    if (initiators := frequency.slots(curve)) is None:
        return np.full(len(slots), np.nan), np.full(len(slots), np.nan)
    values = curve_kernels.slots_at(curve.net, now)
    p, q = values[2 * slots], values[2 * slots + 1]
    present, absent = np.zeros(len(slots)), np.zeros(len(slots))
    for slot, demand in zip(initiators.tolist(), demands.tolist(), strict=True):
        if values[2 * slot + 1] == 0:
            continue
        slopes = []
        for edge in (2 * slot, 2 * slot + 1):
            forced = values.copy()
            forced[edge], forced[edge ^ 1] = 1.0, 0.0
            propagate(diagram.nodes, forced)
            slopes.append(curve_kernels.gradient(diagram.nodes, diagram.root, forced))
        effect, change = slopes[0][slot], (slopes[0] - slopes[1])[slots]
        present += demand * np.maximum(effect + q * change, 0)
        absent += demand * np.maximum(effect - p * change, 0)
    return present, absent
