"""A *piece* is one smooth stretch of one source, as a row of numbers. These are its columns.

A source is of one of two families. Under a *draw*, each life of the part has one uniform number U, and
the part is failed while U is under its probability. Under a *chain*, the part moves at random between
working, failed unseen, and under repair.
"""

import math

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.jit import part

CONSTANT, HAZARD, ERLANG, LOGNORMAL, GLM, PERIODIC = range(6)
"""The kinds. From GLM on they are chains. Either family may hold constants."""

START, KIND, FLOOR, ORIGIN, P0, Q0, SHARE, A, B, C, D, BORN = range(12)
"""FLOOR is the probability of an uncertain diagnosis, and BORN the start of the part's life. A to D are the
law's parameters, and SHARE is the part of the law that a common-cause event takes.

A draw's law counts from ORIGIN, and P0 and Q0 are its chances of present and absent at the moment from which
its hazard counts. A constant's are simply its own. For a chain they are its state at ORIGIN.
"""

PACE, WORN, PINNED, LOW_P, LOW_Q, HIGH_P, HIGH_Q = range(12, 19)
"""For a draw. Its hazard is PACE times the law's, plus WORN. Where it is PINNED, observations have shown
that U lies between LOW and HIGH, each given as a chance and its complement."""

R0, KEPT, SPAN, LATER_P, LATER_R, LATER_Q, SEEN_DOWN = range(12, 19)
"""For a chain. R0 is the chance of being under repair at ORIGIN. A failure outlasts ORIGIN with the chance
KEPT; at 0 the chain forgets its past there. SEEN_DOWN is 1 if it was observed failed at ORIGIN.

Where it is observed later, SPAN is the piece's length and the LATER columns hold the likelihood of those
observations from each state at its end. Elsewhere SPAN is 0.
"""

LAST_BORN, KEY_HIGH, KEY_LOW, HALF = C, ORIGIN, D, PACE
"""For a *folded* row, which stands for a block of old ones (see `folding`). Its SHARE is below 0: minus
how many blocks deep it is. P0 and Q0 are the block's chances at their lowest, and A and B at their
highest. BORN and LAST_BORN are those of its first and last rows, and KIND is CONSTANT, HAZARD or GLM, for
the family. HALF is 1 or 2 where it stands for only one half of a split chain. It can be bounded, but
never evaluated.
"""

COLUMNS = 19


@part
def last_born(pieces: Floats, row: int) -> float:
    """The start of the latest life in a row."""
    return float(pieces[row, LAST_BORN if pieces[row, SHARE] < 0 else BORN])


@part
def from_hazard(hazard: float) -> tuple[float, float]:
    """The chances of present and absent, each with all its digits."""
    if hazard < 0.7:
        p = -math.expm1(-max(hazard, 0.0))
        return p, 1 - p
    q = math.exp(-hazard) if hazard < 800 else 0.0
    return 1 - q, q


@part
def gap_between(low_p: float, low_q: float, high_p: float, high_q: float) -> float:
    """high_p − low_p, or 0 if that is negative, from whichever side keeps the digits."""
    return max(high_p - low_p if low_p < 0.5 else low_q - high_q, 0.0)
