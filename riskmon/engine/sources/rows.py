"""Making and reading the rows that the kernels take. `curve_kernels.pieces` names their columns."""

from collections.abc import Iterable, Sequence

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import BORN, CONSTANT, FLOOR, HALF, KIND, P0, Q0, SHARE, START

Row = tuple[float, ...]
Step = tuple[float, float]
"""A start and a probability."""


def constant(start: float, p: float, q: float | None = None, born: float = 0.0) -> Row:
    return start, CONSTANT, 0, 0, p, 1 - p if q is None else q, 1, 0, 0, 0, 0, born, 0, 0, 0, 0, 0, 0, 0


def as_pieces(rows: Sequence[Row]) -> Floats:
    return np.array(rows, np.float64)


NEVER, ALWAYS = (as_pieces([constant(0, p)]) for p in (0, 1))


def steps_as_pieces(steps: Iterable[Step], before: Floats = NEVER) -> Floats:
    rows = [constant(start, p) for start, p in steps]
    return k.continued(before, as_pieces(rows)) if rows else before


def row_at(pieces: Floats, time: float) -> int:
    return int(pieces[:, START].searchsorted(time, "right")) - 1


def chance_of(pieces: Floats, time: float) -> tuple[float, float]:
    """One source's chances of present and absent."""
    return (0.0, 1.0) if time < 0 else k.piece_at(pieces, row_at(pieces, time), time)


def cut_at(pieces: Floats, times: Floats) -> Floats:
    """A copy of a source in which a piece starts at each of these times."""
    starts = np.union1d(pieces[:, START], times)
    cut: Floats = pieces[pieces[:, START].searchsorted(starts, "right") - 1]
    cut[:, START] = starts
    return cut


def make_constant(pieces: Floats, rows: k.Flags, p: Floats | float, q: Floats | float) -> None:
    """Turn some pieces into constants, in place."""
    kept = pieces[rows][:, [START, BORN]]
    pieces[rows] = 0
    pieces[rows, START], pieces[rows, BORN] = kept.T
    pieces[rows, P0], pieces[rows, Q0], pieces[rows, SHARE] = p, q, 1


def present_during(pieces: Floats, outages: Floats) -> Floats:
    """A source that is 1 wherever `outages` is, and goes on unchanged behind them."""
    if outages is NEVER:
        return pieces
    cut = cut_at(pieces, outages[:, START])
    make_constant(cut, outages[outages[:, START].searchsorted(cut[:, START], "right") - 1, P0] == 1, 1, 0)
    return k.continued(NEVER, cut)


def split_chain(pieces: Floats) -> tuple[Floats, Floats]:
    """A chain without what diagnoses lay over it, and that alone. The source is present when either is."""
    process, doubt, is_constant = pieces.copy(), pieces.copy(), pieces[:, KIND] == CONSTANT
    process[:, FLOOR] = 0
    make_constant(process, is_constant, 0, 1)
    floors = pieces[~is_constant, FLOOR]
    make_constant(doubt, ~is_constant, floors, 1 - floors)
    for half, rows in enumerate((process, doubt), 1):  # either half of a folded row is at most the whole
        folded = pieces[:, SHARE] < 0
        rows[folded] = pieces[folded]
        rows[folded, P0], rows[folded, Q0], rows[folded, HALF] = 0, 1, half
    return k.continued(NEVER, process), k.continued(NEVER, doubt)
