"""The node table of a binary decision diagram, and the kernels that fill it.

A row is (level, high, low, next in its bucket). Row 0 is the constant true. An edge is 2 × row, plus 1
when negated; `high` is never negated. No two rows are equal, and a row's children come before it.
Level 0 is tested first. The kernels never recurse, never allocate rows past the table's end, and
come back after a given amount of work, so the caller keeps every budget.
"""

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.compiler.diagram import Ints
from riskmon.engine.jit import kernel, part, unsigned, wide

BOTTOM = 2**31 - 1
"""The constant's level."""

COUNT, STEP, DEPTH, WORK = range(4)
"""The fields of a table's `state`: rows in use, next step, frames on the stack, and work done."""

State = NDArray[np.int64]


@part
def mix(a: int, b: int, c: int, size: int) -> int:
    """A hash under `size`, a power of two."""
    mixed = (a * 0x1E3779B97F4A7C15 + b * 0x42B2AE3D27D4EB4F + c * 0x165667B19E3779F9) >> 32
    return unsigned(mixed & (size - 1))


@part
def _at(edge: int) -> int:
    return unsigned(edge >> 1)


@kernel
def run_steps(
    steps: Ints,
    edges: Ints,
    rows: Ints,
    buckets: Ints,
    memo: Ints,
    stack: Ints,
    state: State,
    work_limit: int,
) -> None:
    """For each step (f, g, h), set its place at the end of `edges` to "if f then g else h".

    Stops early, and can be called again, when the table is full or the work reaches its limit.
    """
    count, step, depth, work = state[COUNT], state[STEP], state[DEPTH], state[WORK]
    # A frame is a task (f, g, h), its level and sign, its low task, and its high result or -1.
    f, g, h = wide(stack[depth, 0]), wide(stack[depth, 1]), wide(stack[depth, 2])
    while step < len(steps):
        if depth == 0:
            f = wide(edges[_at(steps[step, 0])]) ^ (steps[step, 0] & 1)
            g = wide(edges[_at(steps[step, 1])]) ^ (steps[step, 1] & 1)
            h = wide(edges[_at(steps[step, 2])]) ^ (steps[step, 2] & 1)
        if work >= work_limit or count + depth >= len(rows):
            break
        if g >> 1 == f >> 1:
            g ^= f
        if h >> 1 == f >> 1:
            h ^= f ^ 1
        if f <= 1 or g == h:
            result = h if f == 1 else g
        elif g <= 1 and h <= 1:
            result = f ^ g
        else:
            # One spelling for equal tasks: a conjunction has h false and f < g.
            if g <= 1 or (h > 1 and f & 1):
                f, g, h = f ^ 1, h, g
            sign = h ^ 1 if h <= 1 else g & 1
            g, h = g ^ sign, h ^ sign
            if h == 1 and f > g:
                f, g = g, f
            entry = mix(f, g, h, len(memo))
            if memo[entry, 0] == f and memo[entry, 1] == g and memo[entry, 2] == h:
                result = memo[entry, 3] ^ sign
            else:
                work += 1
                top = unsigned(depth)
                level = min(rows[_at(f), 0], rows[_at(g), 0], rows[_at(h), 0])
                stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3], stack[top, 4] = (
                    f,
                    g,
                    h,
                    level,
                    sign,
                )
                stack[top, 5], stack[top, 6], stack[top, 7], stack[top, 8] = f, g, h, -1
                if rows[_at(f), 0] == level:
                    stack[top, 5], f = rows[_at(f), 2] ^ (f & 1), rows[_at(f), 1] ^ (f & 1)
                if rows[_at(g), 0] == level:
                    stack[top, 6], g = rows[_at(g), 2] ^ (g & 1), rows[_at(g), 1] ^ (g & 1)
                if rows[_at(h), 0] == level:
                    stack[top, 7], h = rows[_at(h), 2] ^ (h & 1), rows[_at(h), 1] ^ (h & 1)
                depth += 1
                continue
        while depth and stack[unsigned(depth - 1), 8] >= 0:
            depth -= 1
            top = unsigned(depth)
            level, high = stack[top, 3], stack[top, 8]
            if high != result:
                sign = high & 1
                high, low = high ^ sign, result ^ sign
                bucket = mix(wide(level), wide(high), wide(low), len(buckets))
                # The newest row has no parent yet, so a parent of it needs no search.
                row = unsigned(0 if max(high, low) >> 1 == count - 1 else buckets[bucket])
                while row and (rows[row, 1] != high or rows[row, 2] != low or rows[row, 0] != level):
                    row = unsigned(rows[row, 3])
                if not row:
                    row = unsigned(count)
                    count += 1
                    rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = level, high, low, buckets[bucket]
                    buckets[bucket] = row
                result = 2 * wide(row) + sign
            entry = mix(wide(stack[top, 0]), wide(stack[top, 1]), wide(stack[top, 2]), len(memo))
            memo[entry, 0], memo[entry, 1], memo[entry, 2] = stack[top, 0], stack[top, 1], stack[top, 2]
            memo[entry, 3] = result
            result ^= stack[top, 4]
        if depth:
            top = unsigned(depth - 1)
            stack[top, 8] = result
            f, g, h = wide(stack[top, 5]), wide(stack[top, 6]), wide(stack[top, 7])
        else:
            edges[len(edges) - len(steps) + step] = result
            step += 1
    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
    state[COUNT], state[STEP], state[DEPTH], state[WORK] = count, step, depth, work


@kernel
def link(rows: Ints, count: int, buckets: Ints) -> None:
    """Put every row in its bucket. The buckets start empty."""
    for row in range(1, count):
        bucket = mix(wide(rows[row, 0]), wide(rows[row, 1]), wide(rows[row, 2]), len(buckets))
        rows[row, 3] = buckets[bucket]
        buckets[bucket] = row


@kernel
def sweep(rows: Ints, count: int, roots: Ints, moved: Ints) -> int:
    """Keep only the rows under `roots`, which are updated. Returns the new count. `moved` starts as zeros."""
    for root in roots:
        moved[_at(root)] = 1
    for row in range(count - 1, 0, -1):
        if moved[row]:
            moved[_at(rows[row, 1])] = moved[_at(rows[row, 2])] = 1
    moved[0], kept = 0, 1
    for row in range(1, count):
        if moved[row]:
            high, low = rows[row, 1], rows[row, 2]
            rows[kept, 0], rows[kept, 1] = rows[row, 0], moved[_at(high)]
            rows[kept, 2] = moved[_at(low)] | low & 1
            moved[row] = 2 * kept
            kept += 1
    for at in range(len(roots)):
        roots[at] = moved[_at(roots[at])] | roots[at] & 1
    return kept
