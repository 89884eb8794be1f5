"""What a memory gate gives, from the stretches in which its input was high enough."""

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.lowering import MemoryGate
from riskmon.engine.sources.priors import constant
from riskmon.engine.ticks import FOR_EVER, previous_tick, to_ticks
from riskmon.model.errors import LimitError, quoted
from riskmon.model.gates import Recall


def recall(gate: MemoryGate, curve: Curve, resets: Floats, old: Curve | None, since: float) -> Floats:
    """The gate's pieces, for an input `curve` that is the same as `old` before `since`."""
    if not curve.program.diagram.exact:
        raise LimitError(
            f"the input of a memory gate in {quoted(gate.holder)} is too large for an exact diagram,"
            " and bounds do not carry through such a gate"
        )
    rule, end = gate.recall, curve.known_until
    if old is None or old.runs is None or old.known_until != end or since == 0:
        curve.runs = curve.crossings(rule.at_least, 0.0, end)
    else:
        curve.runs = old.runs if since >= end else _runs_again(curve, rule.at_least, old.runs, since)
    pieces = k.remembered(curve.runs, resets, rule.during is not None, _numbers(rule), rule.gives)
    if end < FOR_EVER:
        giving = pieces[pieces[:, k.START].searchsorted(end) - 1, k.P0]
        if not giving or rule.lasts is not None or rule.over is not None:
            # Past the extent it may give anything, which keeps "for ever" from being claimed.
            return k.continued(pieces, np.array([constant(end, rule.gives / 2)], np.float64))
    return pieces


def _runs_again(curve: Curve, level: float, runs: Floats, since: float) -> Floats:
    """A crossing depends on its whole segment, so the segment that `since` ends is searched again too."""
    start = k.segment_at(curve.net, previous_tick(since))[0]
    kept, fresh = runs[: runs.searchsorted(start)], curve.crossings(level, start, curve.known_until)
    if len(kept) % 2 == 0:
        return np.concatenate((kept, fresh))
    goes_on = len(fresh) and fresh[0] == start
    return np.concatenate((kept, fresh[1:]) if goes_on else (kept, [start], fresh))


def _numbers(rule: Recall) -> tuple[float, ...]:
    if rule.during is None:
        lasts = FOR_EVER if rule.lasts is None else to_ticks(rule.lasts)
        return to_ticks(rule.for_ or 0), to_ticks(rule.after or 0), lasts, 0.0
    start, end = map(to_ticks, rule.during)
    return start, end, *(map(to_ticks, rule.over) if rule.over else (end, FOR_EVER))
