"""A forecast as it would be with some actions applied. Unlike a fork it copies nothing, and it is good
only until the forecast next changes."""

from collections.abc import Iterable

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.lowering import MemoryGate, Source, Target
from riskmon.engine.memory_gate import recall
from riskmon.engine.sources.timelines import ALWAYS, NEVER, Forcing
from riskmon.engine.ticks import FOR_EVER, to_seconds
from riskmon.model.events import Event

Change = list[tuple[Floats, float]]
"""Rows that take over a source, one after another, each from a time on."""


class Overlay:
    def __init__(self, forecast: Forecast, actions: Iterable[str], start: float, now: float) -> None:
        """The actions are all started at `start`; where two take effect together, in the order given."""
        self._forecast, self._now = forecast, now
        self._effects: dict[Source, list[tuple[str, float]]] = {}
        """The sources that differ from the forecast's, each with the actions on it and their times."""
        self._changes: dict[Source, Change] = {}
        self._curves: dict[Target, Curve] = {}
        self.since = FOR_EVER
        """Before this time, no curve asked for so far differs from the forecast's."""
        compiled = forecast.compiled
        for name in sorted(actions, key=compiled.takes.__getitem__):
            for source in compiled.sources_of(name):
                self._effects.setdefault(source, []).append((name, start + compiled.takes[name]))

    def curve(self, target: Target) -> Curve:
        """The forecast's own, where the actions change nothing."""
        if target not in self._curves:
            for each in (*self._forecast.compiled.gates_below(target), target):
                if each not in self._curves:
                    self._curves[each] = self._revised(each)
        return self._curves[target]

    def _revised(self, target: Target) -> Curve:
        forecast = self._forecast
        curve = old = forecast.curve(target, self._now)
        places, table, since = old.program.wiring.sources, old.table, FOR_EVER
        changed = places.keys() & self._effects.keys()
        for source in changed:
            for rows, at in self._changes.get(source) or self._change(source):
                table, differs = table.spliced(places[source], rows, at)
                since = min(since, differs)
        if changed:
            self.since = min(self.since, since)
            below = [self._curves[gate] for gate in forecast.compiled.reach(target).memories]
            curve = Curve(old.program, table, old.extent, below)
        if isinstance(target, MemoryGate) and (changed or ("own", target.holder) in self._effects):
            resets = forecast.resets(target.holder)
            if repairs := self._effects.get(("own", target.holder)):
                resets = np.sort(np.append(resets, [at for _, at in repairs]))
            self._effects[target] = []
            self._changes[target] = [(recall(target, curve, resets, old, since), 0.0)]
        return curve

    def _change(self, source: Source) -> Change:
        assert isinstance(source, tuple)
        forecast, effects = self._forecast, self._effects[source]
        blank = forecast.compiled.blank(source)
        timeline, first = blank.timeline, to_seconds(effects[0][1])
        for track in blank.tracks:
            if (known := forecast.evidence.events(track)) and (known[-1].at > first or track[0] == "load"):
                events = [
                    Event("repaired", source[1], to_seconds(at))
                    if source[0] == "own"
                    else Event("applied", name, to_seconds(at))
                    for name, at in effects
                ]
                change = [(forecast.replayed(source, events), 0.0)]
                break
        else:  # with no event after it and no load, an effect is the same whatever came before
            if isinstance(timeline, Forcing):
                change = [(ALWAYS if timeline.wanted[name] else NEVER, at) for name, at in effects]
            else:
                change = [(timeline.pieces, at) for _, at in effects]
        self._changes[source] = change
        return change
