"""A curve as samples, and as steps."""

import math
from collections.abc import Callable

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.bounds import bound_sources
from riskmon.engine.curve_kernels.kernel_input import (
    DEEPEST,
    SHORTEST,
    Flags,
    KernelInput,
    just_before,
    middle_of,
    segment_around,
)
from riskmon.engine.curve_kernels.reads import SCRATCH_COLUMNS
from riskmon.engine.jit import kernel, part
from riskmon.engine.ticks import FAR

RESOLUTION = 1 / 16
"""The most that a source may change between two samples."""
STEP_TOLERANCE = 0.01
"""How far steps may stray from a varying curve, as a share of its highest value."""
MOST_STEPS = 2000
"""A curve that swings too much for this many steps gets a wider tolerance."""
_ROOM_FOR_TURNS = 0.75
"""A curve that both rises and falls can pass its samples between two of them."""


@kernel
def sample_times(net: KernelInput, start: float, end: float, widest: float) -> tuple[Floats, Flags]:
    """Rising times that follow every source on [start, end), at most `widest` apart where one varies;
    and whether the curve varies, without a jump, from each to the next."""
    values, scratch = (
        np.empty((2 * (1 + net.variable_count), 2)),
        np.empty((len(net.delays), SCRATCH_COLUMNS)),
    )
    times, smooth, size = np.empty(64), np.empty(64, np.bool_), 0
    left, last, stack = start, max(start, just_before(min(end, FAR))), np.empty(DEEPEST)
    while left <= last:
        _, after, varies = segment_around(net, left)
        stack[0], depth = min(just_before(after), last) if varies else left, 1
        while True:
            right, count = stack[depth - 1] if depth else left, 1
            if right - left > SHORTEST + right * 1e-12:
                move, _, decay = bound_sources(net, left, right, 0.0, values, scratch)
                if move > RESOLUTION or decay > 16:
                    stack[depth], depth = middle_of(left, right), depth + 1
                    continue
                count = math.ceil((right - left) / max(widest, SHORTEST))
            if size + count > len(times):
                old_times, old_smooth = times, smooth
                times, smooth = np.empty(2 * (size + count)), np.empty(2 * (size + count), np.bool_)
                for index in range(size):
                    times[index], smooth[index] = old_times[index], old_smooth[index]
            for index in range(count):
                times[size], smooth[size] = left + np.floor((right - left) * index / count), right > left
                size += 1
            if right == left:
                break
            left, depth = right, depth - 1
        left = after
    return times[:size], smooth[:size]


def staircase(chances: Callable[[Floats], Floats], times: Floats, smooth: Flags) -> tuple[Floats, float]:
    """Steps (row 0: start, row 1: probability) through these samples, and how far from the curve they
    may be. Each step starts on the curve, and a jump always starts one."""
    p = chances(times)[0]
    stated = tolerance = _tolerance(p, smooth)
    if stated and _turns(p, smooth):
        tolerance *= _ROOM_FOR_TURNS
    for _ in range(40 if tolerance else 0):
        count = len(times)
        times, p, smooth = _subdivided(times, p, smooth, tolerance)
        if len(times) == count:
            break
        added = p < 0
        p[added] = chances(times[added])[0]
    steps = _steps(times, p, smooth, tolerance)
    return (steps, stated) if steps.shape[1] <= MOST_STEPS else _envelope(steps, stated)


def _envelope(steps: Floats, tolerance: float) -> tuple[Floats, float]:
    """Fewer steps: the nearest stay as they are, and each later one is the highest of those it stands for."""
    count, kept = steps.shape[1], MOST_STEPS // 2
    firsts = np.concatenate((np.arange(kept), np.linspace(kept, count, kept, endpoint=False).astype(np.intp)))
    highest, lowest = np.maximum.reduceat(steps[1], firsts), np.minimum.reduceat(steps[1], firsts)
    changes = np.concatenate(([True], highest[1:] != highest[:-1]))
    return np.stack((steps[0, firsts], highest))[:, changes], tolerance + float((highest - lowest).max())


@kernel
def _turns(p: Floats, smooth: Flags) -> bool:
    rises = falls = False
    for i in range(len(p)):
        if smooth[i]:
            rises, falls = rises or p[i + 1] > p[i], falls or p[i + 1] < p[i]
    return rises and falls


@kernel
def _tolerance(p: Floats, smooth: Flags) -> float:
    drift = highest = 0.0
    for i in range(len(p)):
        drift, highest = drift + (abs(p[i + 1] - p[i]) if smooth[i] else 0.0), max(highest, p[i])
    return max(STEP_TOLERANCE * highest, min(drift / MOST_STEPS, highest)) if drift > 1e-12 * highest else 0.0


@part
def _parts(times: Floats, p: Floats, smooth: Flags, i: int, tolerance: float) -> int:
    if not smooth[i] or abs(p[i + 1] - p[i]) <= tolerance:
        return 1
    wanted = np.ceil(abs(p[i + 1] - p[i]) / (0.9 * tolerance))
    return int(max(1.0, min(wanted, (times[i + 1] - times[i]) / SHORTEST)))


@kernel
def _subdivided(times: Floats, p: Floats, smooth: Flags, tolerance: float) -> tuple[Floats, Floats, Flags]:
    """With more samples where two are too far apart. Their probabilities are left at -1."""
    size = 0
    for i in range(len(times)):
        size += _parts(times, p, smooth, i, tolerance)
    finer, finer_p, finer_smooth, size = np.empty(size), np.empty(size), np.empty(size, np.bool_), 0
    for i in range(len(times)):
        parts = _parts(times, p, smooth, i, tolerance)
        for index in range(parts):
            finer[size] = times[i] + (np.floor((times[i + 1] - times[i]) * index / parts) if index else 0.0)
            finer_p[size], finer_smooth[size], size = -1.0 if index else p[i], smooth[i], size + 1
    return finer, finer_p, finer_smooth


@kernel
def _steps(times: Floats, p: Floats, smooth: Flags, tolerance: float) -> Floats:
    steps, size, value = np.empty((2, len(times))), 0, -1.0
    for i in range(len(times)):
        if i and (smooth[i - 1] or smooth[i]):
            jumps = not smooth[i - 1] and abs(p[i] - p[i - 1]) > 1e-9 * max(p[i], p[i - 1]) + 1e-9 * tolerance
            starts = jumps or abs(p[i + 1 if smooth[i] else i] - value) > tolerance
        else:
            starts = True
        if starts and abs(p[i] - value) > 1e-12 * p[i]:
            steps[0, size], steps[1, size], value = times[i], p[i], p[i]
            size += 1
    return steps[:, :size]
