"""Tracks that are folded together, because some timeline reads them all, and how such a group moves on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.curve_kernels.pieces import START
from riskmon.engine.folding import blocks
from riskmon.engine.folding.archive import Archive
from riskmon.engine.folding.encoding import agree, decoded, encoded
from riskmon.engine.folding.keepers import essentials, place_of
from riskmon.engine.sources.clock import CREDITED_EVERY, Clock
from riskmon.engine.sources.evidence import NORMAL_KINDS, Fold
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.rows import row_at
from riskmon.engine.sources.settings import Switch
from riskmon.engine.sources.timelines import Context, Factors, OwnSource
from riskmon.engine.targets import ModeSource, own
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import Event, Track

_SETTINGS = ("circumstance", "forced_on", "forced_off")


class Group:
    """A mode's states and loads; or actions and circumstances that bear on each other.

    A `Fold` holds a timeline for each of its `sources`, in that order. A mode has a second one, of its normal
    events alone, for the baseline.
    """

    def __init__(self, compiled: CompiledModel, parameters: Parameters, track: Track) -> None:
        tree, (kind, name) = compiled.tree, track
        self.mode = name if kind != "action" and name not in tree.circumstances else None
        self._parameters = parameters
        tracks, sources = [track], dict[ModeSource, None]()
        for kind, name in tracks:
            if self.mode is not None:
                readers: Sequence[ModeSource] = [own(name)]
            elif kind == "action":
                readers = [source for source in compiled.sources_of(name) if source.kind in _SETTINGS]
            else:
                readers = [ModeSource("circumstance", rival) for rival in tree.rivals(name)]
            for source in readers:
                sources[source] = None
                tracks += [each for each in parameters.blank(source).tracks if each not in tracks]
        self.tracks, self.sources = tuple(sorted(tracks)), tuple(sorted(sources))
        blanks = tuple(parameters.blank(source).timeline for source in self.sources)
        self.blank = Fold(0.0, self.sources, blanks * (1 if self.mode is None else 2))
        actions = (name for kind, name in self.tracks if kind == "action")
        acted_on = (source.name for action in actions for source in compiled.sources_of(action))
        self.bears_on = {*(source.name for source in self.sources), *acted_on}
        """What its events set or repair, and all that an action's circumstances multiply."""
        factors = tree.factors.items()
        self.multiplied = [
            mode for mode, by in factors if any(s.name in by for s in sources if not self.mode)
        ]

    def advanced(
        self, fold: Fold, events: list[Event], age: float, factors: Factors, archive: Archive
    ) -> Fold:
        """A fold that has taken in all the events up to an age. Its shelf is left as it is."""
        events, clock = sorted(events, key=place_of), Clock(to_ticks(age))
        by_track: dict[Track, list[Event]] = {track: [] for track in self.tracks}
        for event in (*fold.kept, *events):
            by_track[event.track].append(event)
        kept = tuple(event for some in by_track.values() for event in essentials(some))
        if self.mode is None:
            timelines = []
            for source, timeline in zip(self.sources, fold.timelines, strict=True):
                tracks = self._parameters.blank(source).tracks
                timeline = timeline.after(
                    [event for event in events if event.track in tracks], Context(clock)
                )
                timelines.append(timeline._replace(past=blocks.folded(timeline.past, archive)))
            return fold._replace(at=age, timelines=tuple(timelines), kept=kept)
        was, was_normal = fold.timelines
        since = min(was.start, max(clock.now - CREDITED_EVERY, 0.0))
        factors = [(blocks.opened(each, since, clock.now + 1, archive), by) for each, by in factors]
        actual = normal = _worn(was, events, Context(clock, factors), archive)
        usual = [event for event in events if event.kind in NORMAL_KINDS]
        if factors or len(usual) < len(events) or was is not was_normal:
            multipliers = self._parameters.tree.factors.get(self.mode, {}).items()
            defaults = [(self._parameters.as_new(ModeSource("circumstance", c)), by) for c, by in multipliers]
            normal = _worn(was_normal, usual, Context(clock, defaults), archive)
        return fold._replace(at=age, timelines=(actual, normal), kept=kept)

    def put(self, fold: Fold, events: Sequence[Event], archive: Archive, whole: bool = False) -> str:
        """Archive a fold with the events that follow it. Unless it is to be `whole`, each timeline's past is
        left out as far as no later event can rewrite it: the present fold holds that."""
        timelines = fold.timelines[:1] if self._has_twins(fold) else fold.timelines
        pasts = [
            each.past if whole else blocks.from_on(each.past, _open_from(each, fold)) for each in timelines
        ]
        data = {
            "at": fold.at,
            "timelines": [[encoded(each), len(past)] for each, past in zip(timelines, pasts, strict=True)],
            "kept": [event.row() for event in fold.kept],
            "events": [event.row() for event in events],
        }
        return archive.put(data, np.concatenate(pasts)) if pasts else archive.put(data)

    def get(self, key: str, archive: Archive) -> tuple[Fold, list[Event]]:
        data, rows = archive.get(key)
        timelines, first = [], 0
        for blank, (state, count) in zip(self.blank.timelines, data["timelines"], strict=False):
            timelines.append(decoded(blank, state)._replace(past=rows[first : first + count]))
            first += count
        timelines *= 2 if len(timelines) < len(self.blank.timelines) else 1
        fold = Fold(data["at"], self.sources, tuple(timelines), tuple(map(Event.from_row, data["kept"])))
        return fold, list(map(Event.from_row, data["events"]))

    def _has_twins(self, fold: Fold) -> bool:
        return self.mode is not None and fold.timelines[0] is fold.timelines[1]

    def on_past_of(self, earlier: Fold, later: Fold, seam: Fold) -> Fold:
        """A `later` fold, with the past of another for as long as that is final in the fold at the `seam`."""
        timelines = [
            new._replace(past=blocks.joined(old.past, _open_from(at_seam, seam), new.past))
            for old, new, at_seam in zip(earlier.timelines, later.timelines, seam.timelines, strict=True)
        ]
        if self._has_twins(later) and np.array_equal(timelines[0].past, timelines[1].past):
            timelines[1] = timelines[0]
        return later._replace(timelines=tuple(timelines))

    @staticmethod
    def agree(fold: Fold, stored: Fold, archive: Archive) -> bool:
        """Whether the same events will make the same of two folds at one age."""
        for one, other in zip(fold.timelines, stored.timelines, strict=True):
            if not agree(encoded(one), encoded(other)):
                return False
            since = _open_from(one, fold)
            pasts = (blocks.joined(one.past, since, each.past) for each in (one, other))
            if blocks.difference(next(pasts), next(pasts), getattr(one, "start", since), archive):
                return False
        return fold.kept == stored.kept


def _worn(timeline: OwnSource, events: list[Event], context: Context, archive: Archive) -> OwnSource:
    """After some events, and after every switch of its circumstances up to the clock's present."""
    timeline, now = timeline.after(events, context), context.clock.now
    if timeline.report.event is not None and timeline.report.event.details.continuing:
        now -= now % CREDITED_EVERY  # to wear it further would credit the check too soon
    switches = (float(pieces[row_at(pieces, now), START]) for pieces, _ in context.factors)
    timeline = timeline.worn_until(max(switches, default=0.0), context)
    return timeline._replace(past=blocks.folded(timeline.past, archive))


def _open_from(timeline: Any, fold: Fold) -> float:
    """From when later events may still change a timeline's past, in ticks."""
    if isinstance(timeline, OwnSource) and not timeline.prior.is_on_demand:
        return 0.0 if timeline.report.event is None else to_ticks(timeline.report.event.at)
    return timeline.start if isinstance(timeline, OwnSource | Switch) else to_ticks(fold.at)
