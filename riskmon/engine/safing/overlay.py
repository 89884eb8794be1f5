"""A forecast as it would be with some actions applied. It is good only until the forecast next changes.

Most effects are the same whatever came before them, and are spliced into the forecast's own tables. For any
other, the actions are applied to a fork, which costs more.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from riskmon.engine import effort
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.rows import ALWAYS, NEVER
from riskmon.engine.targets import ModeSource, Source, Target, own
from riskmon.engine.ticks import FOR_EVER, to_seconds
from riskmon.model.events import Event

Change = list[tuple[Floats, float]]
"""Rows that take over a source, one after another, each from a time on."""


class Overlay:
    """The curves of a plan that is being tried."""

    def __init__(self, forecast: Forecast, actions: Iterable[str], start: float, now: float) -> None:
        """The actions are all started at `start`; where two take effect together, in the order given."""
        effort.check()
        self._forecast, self._now = forecast, now
        self._changes: dict[Source, Change] = {}
        self._curves: dict[Target, Curve] = {}
        self._fork: Forecast | None = None
        self.since = FOR_EVER
        """Before this time, no curve asked for so far differs from the forecast's."""
        compiled = forecast.compiled
        forecast.look_from(now)
        effects = [
            (name, start + compiled.takes[name]) for name in sorted(actions, key=compiled.takes.__getitem__)
        ]
        if (observed := forecast.observations) is not None and effects:
            if observed.latest <= now:  # what is done now comes after what has just been seen
                effects = [(name, max(at, observed.latest + 1)) for name, at in effects]
            # An effect among the observations changes what they say, and so may one under those set aside.
            if effects[0][1] <= observed.latest or observed.posterior.set_aside:
                self._apply(effects)
                return
            for mode in observed.held:
                if cures := [at for name, at in effects if name in compiled.actions_on(mode)]:
                    self._changes[ModeSource("held", mode)] = [(NEVER, cures[0])]
        for name, at in effects:
            for source in compiled.sources_of(name):
                if (rows := self._rows(source, name, at)) is None:
                    self._apply(effects)
                    return
                self._changes.setdefault(source, []).append((rows, at))

    def _rows(self, source: ModeSource, action: str, at: float) -> Floats | None:
        """What an action makes of a source from its effect on; None if that hangs on more than the action."""
        forecast, name = self._forecast, source.name
        if source.kind in ("process", "doubt"):
            return forecast.parameters.as_new(source)
        if source.kind == "circumstance" or name in forecast.compiled.tree.factors:
            return None
        if source.kind == "own" and forecast.evidence.events(("service", name)):
            return None
        blank, age = forecast.parameters.blank(source), to_seconds(at)
        for track in blank.tracks:
            if (known := forecast.evidence.events(track)) and (known[-1].at >= age or track[0] == "load"):
                return None
        if source.kind == "own":
            return forecast.parameters.as_new(source)
        return ALWAYS if blank.timeline.wanted[action] else NEVER

    def _apply(self, effects: list[tuple[str, float]]) -> None:
        self._fork, self.since = self._forecast.fork(), 0.0
        for name, at in effects:
            self._fork.apply(Event("applied", name, to_seconds(at)))

    def curve(self, target: Target) -> Curve:
        """The forecast's own, where the actions change nothing."""
        if self._fork is not None:
            return self._fork.curve(target, self._now)
        if target not in self._curves:
            for each in (*self._forecast.compiled.gates_below(target), target):
                if each not in self._curves:
                    self._curves[each] = self._revised(each)
        return self._curves[target]

    def _revised(self, target: Target) -> Curve:
        forecast = self._forecast
        curve = old = forecast.curve(target, self._now)
        places, table, since = old.program.wiring.places, old.table, FOR_EVER
        changed = places.keys() & self._changes.keys()
        for source in changed:
            for (rows, at), place in product(self._changes[source], places[source]):
                table, differs = table.spliced(place, rows, at)
                since = min(since, differs)
        if changed:
            self.since = min(self.since, since)
            below = [self._curves[gate] for gate in forecast.compiled.reach(target).derived]
            curve = Curve(old.program, table, old.extent, below)
            if old.lookback is not None and not isinstance(target, str):
                curve.follow(None, since, old.lookback.view.archive)
        if not isinstance(target, str) and (changed or own(target.name) in self._changes):
            resets = forecast.histories.resets(target.name)
            if repairs := self._changes.get(own(target.name)):
                resets = np.sort(np.append(resets, [at for _, at in repairs]))
            self._changes[target] = [(target.output(curve, resets, old, since), 0.0)]
        return curve
