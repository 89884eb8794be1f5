"""A forecast as it would be with some actions applied. Unlike a fork it copies nothing, and it is good
only until the forecast next changes."""

from collections.abc import Iterable

import numpy as np

from riskmon.engine.curve import Curve
from riskmon.engine.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.lowering import MemoryGate, Source, Target
from riskmon.engine.memory import recall
from riskmon.engine.ticks import FOR_EVER, to_seconds, to_ticks
from riskmon.model.events import Event


class Trial:
    def __init__(self, forecast: Forecast, actions: Iterable[str], start: float, now: float) -> None:
        """The actions are all started at `start`; where two take effect together, in the order given."""
        self._forecast, self._now = forecast, now
        self._events: dict[Source, list[Event]] = {}
        """The sources that differ from the forecast's, each with the events that it is given."""
        self._pieces: dict[Source, Floats] = {}
        self._curves: dict[Target, Curve] = {}
        compiled = forecast.compiled
        takes = {name: to_ticks(compiled.model.actions[name].takes) for name in actions}
        for name in sorted(takes, key=takes.__getitem__):
            at = to_seconds(start + takes[name])
            for source in compiled.sources_of(name):
                event = Event("repaired", source[1], at) if source[0] == "own" else Event("applied", name, at)
                self._events.setdefault(source, []).append(event)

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
        changed = places.keys() & self._events.keys()
        for source in changed:
            if source not in self._pieces:
                self._pieces[source] = forecast.replayed(source, self._events[source])
            table, differs = table.spliced(places[source], self._pieces[source])
            since = min(since, differs)
        if changed:
            below = [self._curves[gate] for gate in forecast.compiled.reach(target).memories]
            curve = Curve(old.program, table, old.extent, below)
        if isinstance(target, MemoryGate) and (changed or ("own", target.holder) in self._events):
            resets = forecast.resets(target.holder)
            if repairs := self._events.get(("own", target.holder)):
                resets = np.sort(np.append(resets, [to_ticks(event.at) for event in repairs]))
            self._events[target], self._pieces[target] = [], recall(target, curve, resets, old, since)
        return curve
