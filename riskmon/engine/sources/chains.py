"""The priors of parts that come back by themselves, `glm` and `periodic_test`: Markov chains."""

from typing import NamedTuple

from riskmon.engine import curve_kernels as k
from riskmon.engine.curve_kernels.chains import State
from riskmon.engine.curve_kernels.pieces import GLM, PERIODIC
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
from riskmon.engine.sources.rows import Row, as_pieces
from riskmon.engine.ticks import FOR_EVER, SECOND, to_ticks
from riskmon.model.laws import Glm, PeriodicTest

WORKING: State = 0.0, 0.0, 1.0


class Condition(NamedTuple):
    """What is known of a repairable or tested part."""

    now: State
    kept: float
    """The chance that a failure has outlasted the reports since the last piece."""
    layers: Layers[State]
    """After partial checks: the part as each layer sees it. Empty where that is `now`."""
    unchecked: State
    due: float
    """The next proof test."""


class Chain(Prior[Condition]):
    """A part that fails at a constant rate, and is repaired at once or after the next test."""

    is_chain = True

    def __init__(self, law: Glm | PeriodicTest, share: float) -> None:
        self._law, self._share, self._rate = law, share, law.rate / SECOND
        self.reads_clock = isinstance(law, PeriodicTest) and law.recorded
        self.has_three_states = isinstance(law, PeriodicTest) and law.repair_rate is not None

    def new(self, time: float) -> Condition:
        if isinstance(law := self._law, Glm):
            p = self._share * law.on_demand
            return Condition((p, 0.0, 1 - p), 0.0, (), (p, 0.0, 1 - p), FOR_EVER)
        return Condition(WORKING, 0.0, (), WORKING, time + to_ticks(law.first or law.every))

    def aged(self, age: float) -> Condition:
        """The tests before the plant's origin cannot have been reported, so they are taken as made."""
        state, spell = self.new(-age), Spell(-age, 0.0, 1.0, 0.0, 0.0, 0.0)
        return self._worn(state, spell, True, [])._replace(kept=0.0) if age else state

    def wear(self, state: Condition, spell: Spell, clock: Clock, rows: list[Row]) -> Condition:
        if not self.reads_clock:
            return self._worn(state, spell, True, rows)
        is_overdue = clock.is_overdue("test", state.due, spell.start, spell.end)
        return self._worn(state, spell, not is_overdue, rows)

    def _worn(self, state: Condition, spell: Spell, with_tests: bool, rows: list[Row]) -> Condition:
        due = state.due if with_tests else FOR_EVER
        row = self._row(state, spell, spell.pace * (1 - spell.watched), due)
        is_idle = not self._rate * spell.pace and state.now == WORKING
        rows.append(floored(spell, spell.start, 0.0, 1.0) if is_idle else row)
        if spell.end == FOR_EVER:
            return state
        pieces = as_pieces([row, self._row(state, spell, spell.pace, due) if spell.watched else row])

        def later(each: State, row: int = 1) -> State:
            return k.advance(pieces, row, each, spell.start, spell.end)

        layers = tuple((coverage, later(each)) for coverage, each in state.layers)
        if due <= spell.end and isinstance(self._law, PeriodicTest):
            every = to_ticks(self._law.every)
            due += every * ((spell.end - due) // every + 1)
        return Condition(
            later(state.now, 0),
            1.0,
            cleared(layers, spell.watched, WORKING) if spell.watched else layers,
            later(state.unchecked),
            due if with_tests else state.due,
        )

    def _row(self, state: Condition, spell: Spell, pace: float, due: float) -> Row:
        law, rate, (unseen, mending, up) = self._law, self._rate * pace, state.now
        terms: Row
        if isinstance(law, Glm):
            # A share of such a part's failures is itself such a part, which settles just as fast.
            repair = law.repair_rate / SECOND + (1 - self._share) * rate or (0 if rate else 1e-300)
            kind, terms = GLM, (1, self._share * rate, repair, 0, 0)
        else:
            repair = -1 if law.repair_rate is None else law.repair_rate / SECOND
            kind, terms = PERIODIC, (self._share, rate, to_ticks(law.every), due - spell.start, repair)
        head = spell.start, kind, spell.floor, spell.start, unseen, up
        return *head, *terms, spell.born, mending, state.kept, 0, 0, 0, 0, 0

    def checked(self, state: Condition, time: float, coverage: float) -> Condition:
        if coverage == 1:
            return Condition(WORKING, 0.0, (), state.unchecked, state.due)
        layers = cleared(state.layers or ((1.0, state.now),), coverage, WORKING)
        p, q = chances_from(
            standing((c, hazard_of(unseen + mending, up)) for c, (unseen, mending, up) in layers)
        )
        unseen, mending, _ = state.now
        if p >= unseen + mending:
            return state._replace(layers=layers)
        kept = p / (unseen + mending)
        return Condition(
            (kept * unseen, kept * mending, q), kept * state.kept, layers, state.unchecked, state.due
        )

    def rescheduled(self, state: Condition, time: float) -> Condition:
        if isinstance(self._law, Glm):
            return state
        return state._replace(unchecked=state.now, due=time + to_ticks(self._law.every))

    def unchecked(self, state: Condition) -> Condition:
        if state.now == state.unchecked:
            return state
        return Condition(state.unchecked, 0.0, (), state.unchecked, state.due)
