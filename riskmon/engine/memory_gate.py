"""What a memory gate gives, from the stretches in which its input was high enough."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve_kernels.pieces import P0, START
from riskmon.engine.runs import chained
from riskmon.engine.sources.rows import chance_of, steps_as_pieces
from riskmon.engine.ticks import FOR_EVER, previous_tick, to_ticks
from riskmon.model.errors import LimitError, quoted
from riskmon.model.gates import Cause, Recall

if TYPE_CHECKING:
    from riskmon.engine.curve import Curve


@dataclass(frozen=True, eq=False)
class MemoryGate:
    """A memory gate as a `DerivedSource`. Two gates that are written alike are still two sources."""

    name: str
    rule: Recall
    longest_delay: float = 0.0
    """At which any target reads it."""
    kind: Literal["derived"] = "derived"

    @property
    def cause(self) -> Cause:
        return self.rule.of

    @property
    def level(self) -> float:
        return self.rule.at_least

    @property
    def gives(self) -> float:
        return self.rule.gives

    @property
    def lag(self) -> float:
        return to_ticks((self.rule.for_ or 0) + (self.rule.after or 0))

    @property
    def window(self) -> float:
        """How much of its input's past a sliding gate's output hangs on, a latch apart."""
        return sum(to_ticks(time or 0) for time in (self.rule.for_, self.rule.after, self.rule.lasts))

    @property
    def fixed_moments(self) -> list[float]:
        return [to_ticks(time) for time in self.rule.during or ()]

    def waits(self) -> tuple[list[float], list[float]]:
        rule = self.rule
        needs, after, lasts = (to_ticks(time or 0) for time in (rule.for_, rule.after, rule.lasts))
        return [0, after, needs + after, after + lasts], [needs, -needs]

    def can_still_change(self, pieces: Floats, now: float) -> bool:
        if self.rule.during is not None:
            return now < to_ticks(self.rule.during[1])
        return self.rule.lasts is not None or not chance_of(pieces, now)[0]

    def output(self, curve: "Curve", resets: Floats, old: "Curve | None", since: float) -> Floats:
        if not curve.program.diagram.exact:
            raise LimitError(
                f"the input of a memory gate in {quoted(self.name)} is too large for an exact diagram,"
                " and bounds do not carry through such a gate"
            )
        rule, end = self.rule, curve.known_until
        if curve.lookback is not None:
            pieces = curve.recall(self, resets, old, since)
        else:
            if old is None or old.runs is None or old.known_until != end or since == 0:
                curve.runs = curve.crossings(rule.at_least, 0.0, end)
            else:
                curve.runs = old.runs if since >= end else _runs_again(curve, rule.at_least, old.runs, since)
            pieces = self.remembered(curve.runs, resets)
        if end < FOR_EVER:
            giving = pieces[pieces[:, START].searchsorted(end) - 1, P0]
            if not giving or rule.lasts is not None or rule.over is not None:
                # Past the extent it may give anything, which keeps "for ever" from being claimed.
                return steps_as_pieces([(end, rule.gives / 2)], pieces)
        return pieces

    def remembered(self, runs: Floats, resets: Floats) -> Floats:
        return k.remembered(runs, resets, self.rule.during is not None, _numbers(self.rule), self.gives)


def _runs_again(curve: "Curve", level: float, runs: Floats, since: float) -> Floats:
    """A crossing depends on its whole segment, so the segment that `since` ends is searched again too."""
    start = k.segment_at(curve.net, previous_tick(since))[0]
    return chained(runs, start, curve.crossings(level, start, curve.known_until))


def _numbers(rule: Recall) -> tuple[float, ...]:
    if rule.during is None:
        lasts = FOR_EVER if rule.lasts is None else to_ticks(rule.lasts)
        return to_ticks(rule.for_ or 0), to_ticks(rule.after or 0), lasts, 0.0
    start, end = map(to_ticks, rule.during)
    return start, end, *(map(to_ticks, rule.over) if rule.over else (end, FOR_EVER))
