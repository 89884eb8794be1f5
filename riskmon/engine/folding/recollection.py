"""A memory gate over a folded past. Times are in ticks.

A gate's output at one time hangs only on its input over the `window` before, and on whether it had latched
by then. So the output up to some time is kept as folded rows, and the input's runs only from a window before
that. Where the input's past changes, the output is worked out again until it meets the old one.
"""

from typing import NamedTuple

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.folding import blocks, scan
from riskmon.engine.folding.changes import Sensitivity, Span, merged
from riskmon.engine.folding.lookback import Lookback
from riskmon.engine.folding.scan import Test
from riskmon.engine.memory_gate import MemoryGate
from riskmon.engine.runs import chained, runs_from
from riskmon.engine.sources.rows import NEVER, chance_of, steps_as_pieces
from riskmon.engine.ticks import FOR_EVER, previous_tick

MOST_CROSSINGS = 128
"""Once this many are of no more use, the output that they gave is folded."""
CROSSINGS_AT_ONCE = 4096


class Recollection(NamedTuple):
    """What a gate has made of its input."""

    runs: Floats
    """When the input starts, stops, starts… to be high enough, from a window before `until` on."""
    until: float = 0.0
    past: Floats = NEVER
    """The output before `until`, folded."""
    resets: Floats = np.empty(0)
    """Those that `past` has taken in."""
    recent: tuple[float, Floats] | None = None
    """A time, and `past` opened from then on."""


class Recalling:
    """Brings one gate's recollection up to date with its input."""

    def __init__(self, gate: MemoryGate, input_: Lookback, test: Test, resets: Floats, end: float) -> None:
        """`end` is how far the input is known."""
        self._gate, self._view, self._test, self._resets, self._end = gate, input_.view, test, resets, end
        self._input, self._archive = input_, input_.view.archive

    def changed_since(self, old: Lookback, since: float) -> list[Span]:
        """Where the runs may differ from those of an `old` input, which is the same before `since`."""
        sources, since = self._input.changes(old, since)
        if self._input.exact_from < since < FOR_EVER:  # a crossing depends on its whole segment
            since = k.segment_at(self._view.net, previous_tick(since))[0]
        return merged([*Sensitivity(old.view, self._view, sources, self._test).spans(), (since, FOR_EVER)])

    def updated(self, old: Recollection | None, changed: list[Span]) -> Recollection:
        gate, resets, exact_from = self._gate, self._resets, self._input.exact_from
        if gate.fixed_moments:
            first, last = gate.fixed_moments
            if old is not None and not any(start < last and first < end for start, end in changed):
                return old
            return Recollection(scan.crossings(self._view, self._test, first, min(last, self._end)))
        if old is None:
            old, changed = Recollection(np.empty(0), exact_from), [(0.0, FOR_EVER)]
        runs, until, past = old.runs, old.until, old.past
        moved = np.setxor1d(old.resets, resets[resets < until]).tolist() if until else []
        for start, end in merged([*changed, *((time, time + 1) for time in moved)]):
            past = self._redone(past, start, min(end + gate.window, until), until) if start < until else past
        for start, end in changed:
            start, end = max(start, until - gate.window, 0.0), min(end, self._end)
            if start < end:
                again = chained(runs, start, scan.crossings(self._view, self._test, start, end))
                runs = chained(again, end, runs_from(runs, end)) if end < self._end else again
        runs = runs[: runs.searchsorted(self._end)]
        if runs.searchsorted(exact_from - gate.window) >= MOST_CROSSINGS:
            past = self._with(past, until, exact_from, self._rows(past, runs, until))
            runs, until = runs_from(runs, exact_from - gate.window), exact_from
        return Recollection(
            runs, until, past, resets[resets < until], old.recent if past is old.past else None
        )

    def output(self, known: Recollection) -> tuple[Recollection, Floats]:
        """The gate's pieces, exact as far back as anything reads them."""
        if not known.until:
            return known, self._gate.remembered(known.runs, self._resets)
        read_from = min(known.until, self._input.exact_from) - self._gate.longest_delay - 1
        if known.recent is None or not known.recent[0] <= read_from:
            known = known._replace(
                recent=(read_from, blocks.opened(known.past, read_from, FOR_EVER, self._archive))
            )
        assert known.recent is not None
        past = known.recent[1]
        return known, blocks.joined(past, known.until, self._rows(past, known.runs, known.until))

    def _redone(self, past: Floats, start: float, end: float, until: float) -> Floats:
        """The output again from `start` to `end`, and on for as long as a latch makes a difference."""
        new, window = past, self._gate.window
        while start < until:
            is_latched = self._is_latched(new, start)
            if start >= end and is_latched == self._is_latched(past, start):
                break
            runs, reached = np.empty(0), min(self._next_reset(start), until)
            if not is_latched or reached == start:
                first, last = max(start - window, 0.0), end if start < end else until
                for left, reached, more in scan.scan(self._view, self._test, first, last):
                    runs = chained(runs, left, more)
                    if reached > start and len(runs) - runs.searchsorted(start) >= CROSSINGS_AT_ONCE:
                        break
            new, start = self._with(new, start, reached, self._rows(new, runs, start)), reached
        return new

    def _with(self, past: Floats, start: float, end: float, rows: Floats) -> Floats:
        return blocks.folded(blocks.joined(blocks.joined(past, start, rows), end, past), self._archive)

    def _rows(self, past: Floats, runs: Floats, start: float) -> Floats:
        """The output, right from `start` on."""
        rows = self._gate.remembered(runs, self._resets)
        if not self._is_latched(past, start):
            return rows
        held, reset = steps_as_pieces([(0.0, self._gate.gives)]), self._next_reset(start)
        return held if reset == FOR_EVER else k.continued(held, blocks.from_on(rows, reset))

    def _next_reset(self, time: float) -> float:
        place = self._resets.searchsorted(time)
        return float(self._resets[place]) if place < len(self._resets) else FOR_EVER

    def _is_latched(self, past: Floats, time: float) -> bool:
        """Just before a time."""
        if self._gate.rule.lasts is not None or not time:
            return False
        before = previous_tick(time)
        return chance_of(blocks.opened(past, before, time, self._archive), before)[0] > 0
