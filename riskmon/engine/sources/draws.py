"""The priors of parts that stay failed until they are repaired: one draw for each life."""

from bisect import bisect_right
from math import inf
from typing import NamedTuple

from riskmon.engine import curve_kernels as k
from riskmon.engine.curve_kernels.pieces import ERLANG, HAZARD, LOGNORMAL
from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.priors import (
    Layers,
    Prior,
    Spell,
    chances_from,
    cleared,
    floored,
    hazard_of,
    standing,
)
from riskmon.engine.sources.rows import Row, Step, as_pieces
from riskmon.engine.ticks import SECOND, to_ticks
from riskmon.model.laws import Episodes, Erlang, Exponential, Lognormal, Weibull


class Wear(NamedTuple):
    """The hazard of a part is what its `layers` hold, plus `pace` times what its law has added `since`."""

    origin: float
    """From when the law counts."""
    pace: float = 1.0
    since: float | None = None
    """None stands for all of the law, with any chance that it has at its very start."""
    layers: Layers[float] = ((1.0, 0.0),)
    worn_since: float | None = None
    worn: float = 0.0
    """With `worn_since`, the same had there been no check."""


class Draw(Prior[Wear]):
    """Episodes, or a continuous law of a part's life. With no law, the source is 0 until it is reported."""

    def __init__(
        self, law: Episodes | Exponential | Weibull | Erlang | Lognormal | None, share: float
    ) -> None:
        self._share, self._shift = share, 0.0
        self._steps: list[Step] = [(0.0, 0.0)]
        self._terms: Row = ()
        """The kernel's kind and the parameters A and B; nothing for a prior that is made of steps."""
        match law:
            case dict():
                starts = {0.0: 0.0} | {to_ticks(start): p * share for start, p in law.items()}
                self._steps = list(starts.items())
            case Exponential() if law.per_second and share:
                self._terms = HAZARD, law.per_second / SECOND, 1
            case Weibull() if share:
                self._terms, self._shift = (HAZARD, 1 / (law.scale * SECOND), law.shape), to_ticks(law.shift)
            case Erlang() if law.rate and share:
                self._terms = ERLANG, law.rate / SECOND, law.phases
            case Lognormal() if share:
                self._terms = LOGNORMAL, law.median * SECOND, law.sigma
        self._is_hazard = share == 1 and self._terms[:1] == (HAZARD,)
        """Such a law never reaches 1, and survival is taken out of it without a subtraction."""

    def new(self, time: float) -> Wear:
        return Wear(time)

    def wear(self, state: Wear, spell: Spell, clock: Clock, rows: list[Row]) -> Wear:
        if spell.pace != state.pace:
            state = self._paced(state, spell.start, spell.pace)
        rows += self._rows(state, spell)
        return self.checked(state, spell.end, spell.watched) if spell.watched else state

    def checked(self, state: Wear, time: float, coverage: float) -> Wear:
        if coverage < 1:
            return state._replace(since=time, layers=cleared(self._layers_at(state, time), coverage, 0.0))
        if self._is_certain(state.origin, time):
            return Wear(time, state.pace)
        return Wear(state.origin, state.pace, time, ((1.0, 0.0),), state.worn_since, state.worn)

    def unchecked(self, state: Wear) -> Wear:
        return state._replace(since=state.worn_since, layers=((1.0, state.worn),))

    def origin_after(self, origin: float, time: float) -> float:
        return time if self._is_certain(origin, time) else origin

    def may_be_refuted(self, age: float) -> bool:
        return self._is_certain(0.0, age) or any(p == 1 for start, p in self._steps if start <= age)

    def _is_certain(self, origin: float, time: float) -> bool:
        return not self._is_hazard and self._at(time - origin)[1] == 0

    def _at(self, age: float) -> tuple[float, float]:
        """The law's chances of present and absent."""
        if not self._terms:
            p = self._steps[bisect_right(self._steps, (age, 2.0)) - 1][1]
            return p, 1 - p
        kind, a, b = self._terms
        row = 0, kind, 0, self._shift, 0, 1, self._share, a, b, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0
        return k.piece_at(as_pieces([row]), 0, age)

    def _added(self, state: Wear, since: float | None, time: float) -> float:
        """The hazard that wear adds between two times."""
        origin = state.origin
        if not state.pace or time == since:
            return 0.0
        if self._is_hazard:
            _, a, b = self._terms
            start = 0.0 if since is None else max(0.0, since - origin - self._shift)
            end = max(0.0, time - origin - self._shift)
            try:
                return state.pace * (
                    a * (end - start) if b == 1 else float((a * end) ** b - (a * start) ** b)
                )
            except OverflowError:
                return inf
        before = 0.0 if since is None else hazard_of(*self._at(since - origin))
        return inf if before == inf else state.pace * max(0.0, hazard_of(*self._at(time - origin)) - before)

    def _layers_at(self, state: Wear, time: float) -> Layers[float]:
        added = self._added(state, state.since, time)
        return tuple((coverage, hazard + added) for coverage, hazard in state.layers)

    def _paced(self, state: Wear, time: float, pace: float) -> Wear:
        if time == state.origin and state.since is None:
            return state._replace(pace=pace)
        worn = state.worn + self._added(state, state.worn_since, time)
        return Wear(state.origin, pace, time, self._layers_at(state, time), time, worn)

    def _rows(self, state: Wear, spell: Spell) -> list[Row]:
        origin, since, start = state.origin, state.since, spell.start
        pace, worn = spell.pace * (1 - spell.watched), standing(state.layers)
        p0, q0 = (0.0, 1.0) if since is None or self._is_hazard else self._at(since - origin)
        if not pace or not q0 or worn == inf:
            return [floored(spell, start, *chances_from(inf if pace else worn))]
        if not self._terms:
            rows = []
            for age, p in self._steps[bisect_right(self._steps, (start - origin, 2.0)) - 1 :]:
                if origin + age >= spell.end:
                    break
                chances = max(0, p - p0) / q0, min(1, (1 - p) / q0)
                if pace != 1 or worn:
                    chances = chances_from(worn + pace * hazard_of(*chances))
                rows.append(floored(spell, max(start, origin + age), *chances))
            return rows
        kind, a, b = self._terms
        begins = origin + self._shift
        seen = max(0, since - begins) if self._is_hazard and since is not None else 0
        rows = [floored(spell, start, *chances_from(worn))] if begins > start else []
        if begins < spell.end:
            law = kind, spell.floor, begins, p0, q0, self._share, a, b, 0, seen, spell.born
            rows.append((max(start, begins), *law, pace, worn, 0, 0, 0, 0, 0))
        return rows
