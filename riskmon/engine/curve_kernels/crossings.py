"""Where a test on a curve starts and stops to hold.

A span whose bounds settle the test is done with. Any other is split: at breaks first, then until no
source moves much, when the curve is close enough to a parabola for its crossings to be located to the
tick. Where a segment is split depends on nothing but the segment, so a date never depends on `now`.
"""

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.bounds import bound_nodes, bound_sources
from riskmon.engine.curve_kernels.kernel_input import (
    DEEPEST,
    SHORTEST,
    KernelInput,
    just_before,
    middle_of,
    segment_around,
)
from riskmon.engine.curve_kernels.reads import SCRATCH_COLUMNS
from riskmon.engine.jit import inlined, kernel, part
from riskmon.engine.ticks import FAR

AT_LEAST, POSSIBLE, UNCERTAIN = range(3)
"""The tests: p ≥ a level, p > 0, and p < 1."""
FORWARDS, BACKWARDS, QUICKLY, ROUGHLY = range(4)
"""How time is read. QUICKLY goes forwards, but splits the span as given, so that a crossing may be some
ticks off. ROUGHLY splits nothing, and takes a test that may hold to hold."""

FINE = 1 / 64
"""A span is not split further once no source moves by more than this, nor by a factor of 2."""
POSITIVE = 1e-150
"""For p > 0 and p < 1, every positive chance is kept above this, so that no product vanishes."""

_Question = tuple[KernelInput, int, float, Floats, Floats]
"""The net, the test, its level, and room for the values and for the draws."""


@part
def margins(question: _Question, left: float, last: float) -> tuple[float, float, bool]:
    """The least and the most by which the test is met on [left, last], negative where it is not; and
    whether the span is coarse."""
    net, test, level, values, scratch = question
    least, root = 0.0 if test == AT_LEAST else POSITIVE, net.root
    move, growth, decay = bound_sources(net, left, last, least, values, scratch)
    bound_nodes(net, least, values)
    coarse = move > FINE or growth > 2 or decay > 2
    if test != AT_LEAST:
        edge = root if test == POSSIBLE else root ^ 1
        return 1.0 if values[edge, 0] else -1.0, 1.0 if values[edge, 1] else -1.0, coarse
    if level <= 0.5:
        return values[root, 0] - level, values[root, 1] - level, coarse
    # Near 1 it is the complement that is precise.
    return (1 - level) - values[root ^ 1, 1], (1 - level) - values[root ^ 1, 0], coarse


@part
def _crossing(question: _Question, left: float, at_left: float, right: float, at_right: float) -> float:
    """The first tick on the right's side of 0, by false position with the Illinois rule."""
    moved, rounds, held = 0, 0, at_left >= 0
    while True:
        middle, rounds = np.floor((left + right) / 2), rounds + 1
        if middle <= left or middle >= right:
            return right
        if question[1] == AT_LEAST and (rounds < 16 or rounds % 2):
            guess = np.rint(left + (right - left) * (at_left / (at_left - at_right)))
            guess = min(max(guess, left + 1), right - 1)
            middle = guess if left < guess < right else middle
        margin = margins(question, middle, middle)[0]
        if (margin >= 0) == held:
            left, at_left, at_right, moved = middle, margin, at_right / 2 if moved < 0 else at_right, -1
        else:
            right, at_right, at_left, moved = middle, margin, at_left / 2 if moved > 0 else at_left, 1


@inlined
def _resolve(question: _Question, left: float, right: float) -> tuple[bool, float, float]:
    """In a fine span: whether the test holds at the left, and the stretch in which it does the opposite."""
    last = just_before(right)
    at_left, at_last = margins(question, left, left)[0], margins(question, last, last)[0]
    held = at_left >= 0
    if (at_last >= 0) != held:
        return held, _crossing(question, left, at_left, last, at_last), right
    turn = np.floor((left + last) / 2)
    at_turn = margins(question, turn, turn)[0]
    bend = at_left - 2 * at_turn + at_last
    if (at_turn >= 0) == held and (bend > 0) == held and abs(at_last - at_left) < 2 * abs(bend):
        turn = np.floor(turn - (last - left) * (at_last - at_left) / (4 * bend))
        at_turn = margins(question, turn, turn)[0]
    if (at_turn >= 0) == held:
        return held, right, right
    one = _crossing(question, left, at_left, turn, at_turn)
    return held, one, _crossing(question, turn, at_turn, last, at_last)


@inlined
def _split(question: _Question, left: float, right: float, coarse: bool) -> float:
    """Where to split a span that its bounds leave open; `left` if nowhere."""
    middle = min(np.floor((left + right) / 2), just_before(right))
    start, end, _ = segment_around(question[0], middle)
    if start > left or end < right:
        return start if start > left and (end >= right or middle - start <= end - middle) else end
    if question[1] != AT_LEAST and left == start and left + 1 < right and left < left + 1:
        return left + 1  # a new source is 0 for one tick
    middle = middle_of(left, right)
    return middle if coarse and right - left > SHORTEST and middle < right else left


@kernel
def crossings(
    net: KernelInput, start: float, end: float, test: int, level: float, most: int, manner: int
) -> Floats:
    """The times at which a test starts, then stops, then starts… to hold on [start, end), up to `most`."""
    values = np.empty((2 * (1 + net.variable_count + len(net.nodes)), 2))
    question = net, test, level, values, np.empty((len(net.delays), SCRATCH_COLUMNS))
    found, size, stack, depth, holding = np.empty(8), 0, np.empty((DEEPEST, 2)), 1, False
    end = min(end, FAR)
    stack[0, 0], stack[0, 1] = start, end
    if manner <= BACKWARDS:
        stack[0, 0] = segment_around(net, start)[0]
        stack[0, 1] = min(segment_around(net, just_before(end))[1], FAR)
    while depth and size < most:
        depth -= 1
        left, right = stack[depth, 0], stack[depth, 1]
        if right <= start or left >= end:
            continue
        lowest, highest, coarse = margins(question, left, just_before(right))
        held, one, two = highest >= 0, right, right
        if manner != ROUGHLY and lowest < 0 <= highest:
            middle = _split(question, left, right, coarse)
            if middle > left:
                later, earlier = (depth, depth + 1) if manner != BACKWARDS else (depth + 1, depth)
                stack[earlier, 0], stack[earlier, 1] = left, middle
                stack[later, 0], stack[later, 1] = middle, right
                depth += 2
                continue
            held, one, two = _resolve(question, left, right)
        if size + 3 > len(found):
            smaller, found = found, np.empty(2 * len(found))
            for index in range(size):
                found[index] = smaller[index]
        edges = max(left, start), min(max(one, start), end), min(max(two, start), end), min(right, end)
        for index in range(3):
            run = index if manner != BACKWARDS else 2 - index
            if edges[run] < edges[run + 1] and (held != (run == 1)) != holding:
                found[size] = edges[run if manner != BACKWARDS else run + 1]
                size, holding = size + 1, not holding
    return found[: min(size, most)]
