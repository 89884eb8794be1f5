"""A curve as samples, and as steps."""

import math

import numpy as np

from riskmon.engine.curve_kernels.bounds import bound_sources
from riskmon.engine.curve_kernels.compiling import kernel
from riskmon.engine.curve_kernels.draws import SCRATCH_COLUMNS
from riskmon.engine.curve_kernels.evaluation import evaluate
from riskmon.engine.curve_kernels.nets import (
    DEEPEST,
    SHORTEST,
    Flags,
    Net,
    just_before,
    middle_of,
    segment_around,
)
from riskmon.engine.diagram import Floats
from riskmon.engine.ticks import FAR

RESOLUTION = 1 / 16
"""The most that a source may change between two samples."""
STEP_TOLERANCE = 0.01
"""How far steps may stray from a varying curve, as a share of its highest value."""
MOST_STEPS = 2000
"""A curve that swings too much for this many steps gets a wider tolerance."""


@kernel
def sample_times(net: Net, start: float, end: float, widest: float) -> tuple[Floats, Flags]:
    """Rising times that follow every source on [start, end), at most `widest` apart where one varies;
    and whether the curve varies, without a jump, from each to the next."""
    values, scratch = np.empty((2 * (1 + net[5]), 2)), np.empty((len(net[3]), SCRATCH_COLUMNS))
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


@kernel
def staircase(net: Net, times: Floats, smooth: Flags) -> tuple[Floats, float]:
    """Steps (row 0: start, row 1: probability) through these samples, and how far from the curve they
    may be. Each step starts on the curve, and a jump always starts one."""
    p, drift, highest = evaluate(net, times)[0], 0.0, 0.0
    for i in range(len(times)):
        drift, highest = drift + (abs(p[i + 1] - p[i]) if smooth[i] else 0.0), max(highest, p[i])
    tolerance = max(STEP_TOLERANCE * highest, drift / MOST_STEPS)
    for _ in range(40):
        parts, size = np.empty(len(times)), 0
        for i in range(len(times)):
            parts[i] = 1
            if smooth[i] and abs(p[i + 1] - p[i]) > tolerance and times[i + 1] - times[i] > 2 * SHORTEST:
                wanted = np.ceil(abs(p[i + 1] - p[i]) / (0.9 * tolerance))
                parts[i] = min(wanted, np.floor((times[i + 1] - times[i]) / SHORTEST))
            size += int(parts[i])
        if size == len(times):
            break
        added, count = np.empty(size - len(times)), 0
        for i in range(len(times)):
            for part in range(1, int(parts[i])):
                added[count] = np.floor(times[i] + (times[i + 1] - times[i]) * part / parts[i])
                count += 1
        added_p = evaluate(net, added)
        finer, finer_p, finer_smooth = np.empty(size), np.empty(size), np.empty(size, np.bool_)
        size = count = 0
        for i in range(len(times)):
            for part in range(int(parts[i])):
                finer[size], finer_p[size] = (added[count], added_p[0, count]) if part else (times[i], p[i])
                finer_smooth[size] = smooth[i]
                size, count = size + 1, count + (part > 0)
        times, p, smooth = finer, finer_p, finer_smooth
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
    return steps[:, :size], tolerance if drift > 1e-12 * highest else 0.0
