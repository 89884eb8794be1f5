"""Conjunctions that leave out their least likely parts, and err on a known side.

The product of two diagrams is explored level by level, so the whole chance of reaching a pair of
edges is known before work is spent on it. The chances only guide what is left out: as Boolean
functions, the results imply the true conjunction or are implied by it.
"""

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.compiler.table import mix
from riskmon.engine.jit import kernel, part, wide

_F, _G, _HIGH, _LOW, _SAME_LEVEL, _SAME_BUCKET = range(6)
PAIR_COLUMNS = 6
"""A pair's two edges, its two branches (edges, or minus a pair), and its links.

Row 0 holds the number of rows in use, whether the cutoff has left anything out, and the range of levels.
"""


@part
def _pair(
    f: int, g: int, rows: Ints, pairs: Ints, slots: Ints, heads: Ints, reach: Floats, flow: float
) -> int:
    """The conjunction's edge where that is plain, else minus its pair."""
    f, g = min(f, g), max(f, g)
    if f in (0, g):
        return g
    if f in (1, g ^ 1):
        return 1
    slot = mix(f, g, wide(0), len(slots))
    pair = wide(slots[slot])
    while pair and (pairs[pair, _F] != f or pairs[pair, _G] != g):
        pair = wide(pairs[pair, _SAME_BUCKET])
    if not pair:
        pair, level = wide(pairs[0, 0]), min(rows[f >> 1, 0], rows[g >> 1, 0])
        pairs[pair, _F], pairs[pair, _G], reach[pair] = f, g, 0.0
        pairs[pair, _SAME_LEVEL], pairs[pair, _SAME_BUCKET] = heads[level], slots[slot]
        heads[level], slots[slot], pairs[0, 0] = pair, pair, pair + 1
    reach[pair] += flow
    return -pair


@kernel
def explore(
    f: int, g: int, over: bool, cutoff: float, rows: Ints, values: Floats, chances: Floats, pairs: Ints,
    slots: Ints, heads: Ints, reach: Floats,
) -> int:  # fmt: skip
    """List the pairs of "f and g", but for those that can cost less than `cutoff`. Returns the top branch.

    `values` has each edge's probability, and `chances` each level's. `slots` and `heads` start as zeros.
    """
    pairs[0, 0] = 1
    top = _pair(f, g, rows, pairs, slots, heads, reach, 1.0)
    level = done = 0
    if top < 0:
        level = min(rows[f >> 1, 0], rows[g >> 1, 0])
    pairs[0, 2] = level
    while done + 1 < pairs[0, 0]:
        pair = heads[level]
        while pair:
            f, g, flow = wide(pairs[pair, _F]), wide(pairs[pair, _G]), reach[pair]
            if values[f] > values[g] or (values[f] == values[g] and values[f ^ 1] < values[g ^ 1]):
                f, g = g, f
            loss = flow * (min(values[f], values[g ^ 1]) if over else values[f])
            if loss < cutoff or pairs[0, 0] + 2 > len(pairs):
                pairs[pair, _HIGH] = pairs[pair, _LOW] = f if over else 1
                pairs[0, 1] |= loss < cutoff
            else:
                for side in range(2):
                    a = wide(rows[f >> 1, 1 + side] ^ (f & 1) if rows[f >> 1, 0] == level else f)
                    b = wide(rows[g >> 1, 1 + side] ^ (g & 1) if rows[g >> 1, 0] == level else g)
                    chance = 1 - chances[level] if side else chances[level]
                    pairs[pair, _HIGH + side] = _pair(a, b, rows, pairs, slots, heads, reach, flow * chance)
            pair, done = pairs[pair, _SAME_LEVEL], done + 1
        level += 1
    pairs[0, 3] = level
    return top


@kernel
def settle(
    top: int, rows: Ints, count: int, buckets: Ints, values: Floats, chances: Floats, pairs: Ints,
    slots: Ints, heads: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Make rows of the pairs, and clear `slots` and `heads`. Returns the top's edge and the new count."""
    for level in range(pairs[0, 3] - 1, pairs[0, 2] - 1, -1):
        pair, heads[level], p = heads[level], 0, chances[level]
        while pair:
            slots[mix(wide(pairs[pair, _F]), wide(pairs[pair, _G]), wide(0), len(slots))] = 0
            high, low = pairs[pair, _HIGH], pairs[pair, _LOW]
            high, low = pairs[-high, _F] if high < 0 else high, pairs[-low, _F] if low < 0 else low
            if high != low:
                sign = high & 1
                high, low = high ^ sign, low ^ sign
                bucket = mix(level, wide(high), wide(low), len(buckets))
                row = wide(buckets[bucket])
                while row and (rows[row, 1] != high or rows[row, 2] != low or rows[row, 0] != level):
                    row = wide(rows[row, 3])
                if not row:
                    row, count = count, count + 1
                    rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = level, high, low, buckets[bucket]
                    buckets[bucket] = row
                    values[2 * row] = p * values[high] + (1 - p) * values[low]
                    values[2 * row + 1] = p * values[high ^ 1] + (1 - p) * values[low ^ 1]
                high = 2 * row + sign
            pairs[pair, _F] = high
            pair = pairs[pair, _SAME_LEVEL]
    return wide(pairs[-top, _F]) if top < 0 else top, count


@kernel
def weigh(rows: Ints, count: int, chances: Floats, values: Floats) -> None:
    """Fill in the probability of every edge."""
    values[0], values[1] = 1.0, 0.0
    for row in range(1, count):
        p, high, low = chances[rows[row, 0]], rows[row, 1], rows[row, 2]
        values[2 * row] = p * values[high] + (1 - p) * values[low]
        values[2 * row + 1] = p * values[high ^ 1] + (1 - p) * values[low ^ 1]
