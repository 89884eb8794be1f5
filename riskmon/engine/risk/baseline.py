"""The baseline: a plant's history as it would have been had nothing abnormal happened.

It is a second forecast, on the same tracks less their abnormal events. It follows the first one lazily, so a
plant pays for it only when a baseline is asked for.
"""

from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from itertools import zip_longest

from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import NORMAL_KINDS, Evidence, Fold, age_of
from riskmon.engine.targets import Target
from riskmon.model.events import Event, Track


def is_normal(event: Event, evidence: Evidence) -> bool:
    """Repairs (an action's too), tests, loads and healthy reports are."""
    return event.kind in NORMAL_KINDS and event.subject not in evidence.tree.circumstances


def baseline_of(forecast: Forecast) -> Forecast:
    """The forecast without faults, outages, symptoms, forced modes and circumstance events. Only read it."""
    return forecast.follower(Baseline).current(forecast)


class Baseline:
    """Keeps the baseline's forecast in step with a plant's."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = Forecast(
            forecast.compiled,
            Evidence(forecast.compiled.tree, forecast.evidence.archive),
            forecast.parameters,
        )
        self._behind: dict[Track, float] = dict.fromkeys(forecast.evidence.tracks, 0.0)
        """The tracks that have changed since they were copied, each with the age from which."""
        self._seen: dict[Track, tuple[Event, ...]] = {}
        """Each track as it was then."""
        self._asked: frozenset[str] = frozenset()
        is_new = not forecast.evidence.last_seq and not forecast.evidence.tracks
        self._undisturbed: frozenset[Target] = frozenset(forecast.compiled.tree.monitored if is_new else ())
        self._folds: dict[Track, Fold] = {}

    def fork(self) -> "Baseline":
        fork = copy(self)
        fork._forecast, fork._behind = self._forecast.fork(), dict(self._behind)
        fork._seen = dict(self._seen)
        return fork

    def note(self, events: Sequence[Event], targets: Sequence[Target]) -> None:
        for event in events:
            track = event.track
            if self._undisturbed and (track[0] == "observed" or event.kind == "found"):
                self._undisturbed = frozenset()  # it may tie any mode to a fault elsewhere
            elif self._undisturbed and not is_normal(event, self._forecast.evidence):
                self._undisturbed = self._undisturbed.difference(targets)
            self._behind[track] = min(event.at, self._behind.get(track, event.at))

    def is_undisturbed(self, mode: str) -> bool:
        """True only if nothing abnormal has ever borne on a mode, which then is its own baseline.

        The first answer is False, so that the baseline's curve is built then, and not when a fault comes.
        """
        if mode in self._undisturbed and mode not in self._asked:
            self._asked |= {mode}
            return False
        return mode in self._undisturbed

    def current(self, actual: Forecast) -> Forecast:
        if self._behind:
            self._take_folds(actual.evidence.folds)
            self._forecast.evidence.last_seq = actual.evidence.last_seq
            for track, age in self._behind.items():
                if track[0] in ("state", "load", "observed"):
                    self._sync(actual.evidence, track, age)
            self._behind.clear()
        return self._forecast

    def _take_folds(self, folds: dict[Track, Fold]) -> None:
        """A mode's fold holds a second timeline, of its normal events alone."""
        if folds is self._folds:
            return
        old, self._folds, evidence = self._folds, folds, self._forecast.evidence
        moved = [track for track in old.keys() | folds.keys() if old.get(track) is not folds.get(track)]
        evidence.folds = {
            track: fold._replace(timelines=fold.timelines[1:])
            for track, fold in folds.items()
            if len(fold.timelines) > len(fold.sources)
        }
        self._forecast.refolded([track for track in moved if track[0] == "state"])

    def _sync(self, actual: Evidence, track: Track, age: float) -> None:
        """Copy a track from an age on."""
        evidence, events = self._forecast.evidence, actual.events(track)
        kept, seen = evidence.events(track), self._seen.get(track, ())
        # Compaction drops events without a word. The first one that it has dropped shifts all the rest.
        before = range(bisect_left(seen, age, key=age_of))
        first_gone = bisect_left(before, True, key=lambda at: at >= len(events) or events[at] is not seen[at])
        if first_gone < len(before):
            age = seen[first_gone].at
        self._seen[track] = tuple(events)
        start = bisect_left(kept, age, key=age_of)
        later = events[bisect_left(events, age, key=age_of) :]
        new = [event for event in later if is_normal(event, actual)]
        for place, (was, now) in enumerate(zip_longest(kept[start:], new)):
            if was is not now:
                changed = [*kept[start + place :], *new[place:]]
                evidence.writable(track)[start + place :] = new[place:]
                self._forecast.changed(changed)
                return
