"""A source that is read at k > 1 delays has one uniform draw U, spelt in k² independent variables.

For each rank r of the k sorted probabilities there is "U is under the r-th, given that it is not under
the one before", followed (from the second rank on) by k flags that say which reads have that rank or a
higher one. `lowering` builds the formula that matches.
"""

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.jit import part

# The scratch rows, a read each. READ and SORTED hold (p, q) at its lowest, then at its highest.
_READ, _SORTED, _LEAST_RANK, _MOST_RANK = 0, 4, 8, 9
SCRATCH_COLUMNS = 10


@part
def _precedes(scratch: Floats, one: int, one_side: int, other: int, other_side: int) -> bool:
    p, q = scratch[one, _READ + 2 * one_side], scratch[one, _READ + 2 * one_side + 1]
    other_p, other_q = scratch[other, _READ + 2 * other_side], scratch[other, _READ + 2 * other_side + 1]
    return bool(p < other_p or (p == other_p and (q > other_q or (q == other_q and one < other))))


@part
def spell_draw(values: Floats, edge: int, count: int, low: int, high: int, scratch: Floats) -> None:
    """Replace the `count` reads that stand from `edge` on by the variables of their draw.

    Columns `low` and `high` hold bounds on each chance. They are one column where the time is one.
    """
    last = int(low != high)
    for i in range(count):
        scratch[i, _READ], scratch[i, _READ + 1] = values[edge + 2 * i, low], values[edge + 2 * i + 1, high]
        scratch[i, _READ + 2] = values[edge + 2 * i, high]
        scratch[i, _READ + 3] = values[edge + 2 * i + 1, low]
    for side in range(last + 1):
        for i in range(count):
            place = surely = 0
            for j in range(count):
                if j != i:
                    place += _precedes(scratch, j, side, i, side)
                    surely += _precedes(scratch, j, last - side, i, side)
            scratch[place, _SORTED + 2 * side] = scratch[i, _READ + 2 * side]
            scratch[place, _SORTED + 2 * side + 1] = scratch[i, _READ + 2 * side + 1]
            scratch[i, _LEAST_RANK + side] = surely
    for side in range(last + 1):
        here, column, opposite = edge, high if side else low, low if side else high
        last_p, last_q = 0.0, 1.0
        for rank in range(count):
            p, q = scratch[rank, _SORTED + 2 * side], scratch[rank, _SORTED + 2 * side + 1]
            gap = max(p - last_p if last_p < 0.5 else last_q - q, 0.0)
            values[here, column] = gap / last_q if last_q > 0 else 0.0
            values[here + 1, opposite] = min(q / last_q, 1.0) if last_q > 0 else 1.0
            last_p = scratch[rank, _SORTED + 2 * (last - side)]
            last_q = scratch[rank, _SORTED + 2 * (last - side) + 1]
            here += 2
            for i in range(count if rank else 0):
                reaches = scratch[i, _MOST_RANK if side else _LEAST_RANK] >= rank
                values[here, column], values[here + 1, opposite] = reaches, not reaches
                here += 2
