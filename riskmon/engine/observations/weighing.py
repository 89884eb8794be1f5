"""The compiled loops that weigh a component's outcomes against its evidence.

Each source of the component has a run of outcomes, from first[s] to first[s + 1]. In the diagram, each
outcome but a source's last has a *selector*: "it is this one, given that it is none of those before".
"""

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.compiler.propagation import propagate
from riskmon.engine.curve_kernels.evaluation import gradient
from riskmon.engine.jit import kernel, part

_CANCELLED = 1e-5
"""A difference this much smaller than its terms has lost digits, and is worked out directly."""
_OPEN, _WORKED, _FAILED = -1, 0, 1


@part
def _select(first: Ints, source: int, weights: Floats, values: Floats) -> float:
    """Set one source's selectors from the weights of its outcomes, and return their sum."""
    later = weights[first[source + 1] - 1]
    for outcome in range(first[source + 1] - 2, first[source] - 1, -1):
        total, edge = later + weights[outcome], 2 * (1 + outcome - source)
        values[edge], values[edge + 1] = (weights[outcome] / total, later / total) if total else (0.0, 1.0)
        later = total
    return float(later)


@kernel
def weigh(nodes: Ints, root: int, first: Ints, weights: Floats) -> tuple[float, Floats]:
    """The total weight of the combinations of outcomes that fit the evidence, and the diagram's values."""
    values, mass = np.empty(2 * (2 + len(weights) - len(first) + len(nodes))), 1.0
    values[0], values[1] = 1, 0
    for source in range(len(first) - 1):
        mass *= _select(first, source, weights, values)
    propagate(nodes, values)
    return mass * values[root], values


@kernel
def posteriors(nodes: Ints, root: int, first: Ints, weights: Floats) -> Floats:
    """Each outcome's probability given the evidence, from one pass up the diagram and one down."""
    chance, values = weigh(nodes, root, first, weights)
    slopes, found, scratch = gradient(nodes, root, values), np.empty(len(weights)), values.copy()
    alone = np.zeros(len(weights))
    for source in range(len(first) - 1):
        given_rest, reached = chance, 1.0
        """The evidence's chance if the outcome is this one or a later one, and the weight of those."""
        for outcome in range(first[source], first[source + 1]):
            given, slot = given_rest, 1 + outcome - source
            if outcome + 1 < first[source + 1]:
                gap = slopes[slot] / reached
                given, given_rest = given + values[2 * slot + 1] * gap, given - values[2 * slot] * gap
                reached *= values[2 * slot + 1]
            if not given > _CANCELLED * chance or (outcome > first[source] + 1 and reached < _CANCELLED):
                alone[outcome] = 1
                _select(first, source, alone, scratch)
                propagate(nodes, scratch)
                given, alone[outcome] = scratch[root], 0
                _select(first, source, weights, scratch)
            found[outcome] = min(weights[outcome] * given / chance, 1.0)
    return found


@part
def _chance_with(
    nodes: Ints,
    root: int,
    first: Ints,
    weights: Floats,
    failed: NDArray[np.bool_],
    states: NDArray[np.int8],
    kept: Floats,
    values: Floats,
) -> float:
    mass = 1.0
    for source in range(len(first) - 1):
        for outcome in range(first[source], first[source + 1]):
            fits = states[source] == _OPEN or failed[outcome] == (states[source] == _FAILED)
            kept[outcome] = weights[outcome] if fits else 0.0
        mass *= _select(first, source, kept, values)
    propagate(nodes, values)
    return float(mass * values[root])


@kernel
def most_probable(
    nodes: Ints,
    root: int,
    first: Ints,
    weights: Floats,
    failed: NDArray[np.bool_],
    order: Ints,
    most: int,
    steps: int,
) -> tuple[NDArray[np.int8], Floats, bool]:
    """The likeliest ways to say, of each source in `order`, whether its outcome is one of the `failed`.

    A partial answer is at least as likely as any way to complete it, so the best partial one is always
    taken further. Returns the answers, their chances together with the evidence, and whether they are
    proved the best: after `steps`, the best partial answers are just completed greedily.
    """
    room = steps + (most + 1) * (len(order) + 1)
    states, depths, chances = (
        np.empty((room, len(first) - 1), np.int8),
        np.zeros(room, np.int64),
        np.zeros(room),
    )
    chances[0], values = weigh(nodes, root, first, weights)
    states[0], size, kept = _OPEN, 1, np.empty(len(weights))
    answers, found, count, is_proved = np.empty((most, len(first) - 1), np.int8), np.empty(most), 0, True
    while count < most:
        best = np.argmax(chances[:size])
        if chances[best] == 0:
            break
        is_greedy = size > steps
        is_proved &= not is_greedy
        bar = 0.0 if is_greedy else chances[best] / 2  # spares a search for the best after each small step
        if depths[best] == len(order):
            answers[count], found[count], chances[best], count = states[best], chances[best], 0.0, count + 1
        while depths[best] < len(order) and chances[best] > bar:
            source = order[depths[best]]
            states[size], depths[size] = states[best], depths[best] + 1
            states[best, source], states[size, source], depths[best] = _WORKED, _FAILED, depths[size]
            for each in (best, size):
                chances[each] = _chance_with(nodes, root, first, weights, failed, states[each], kept, values)
            if chances[size] > chances[best]:
                states[best, source], states[size, source] = _FAILED, _WORKED
                chances[best], chances[size] = chances[size], chances[best]
            size += chances[size] > 0
            if is_greedy and depths[best] == len(order):
                answers[count], found[count], chances[best], count = (
                    states[best],
                    chances[best],
                    0.0,
                    count + 1,
                )
    return answers[:count], found[:count], is_proved
