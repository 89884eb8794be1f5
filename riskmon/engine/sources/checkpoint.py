"""A source's pieces from its tracks of events, without going through a long history each time."""

from collections.abc import Sequence
from typing import NamedTuple

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.sources.evidence import Evidence, order
from riskmon.engine.sources.timelines import Timeline
from riskmon.model.events import Event, Track

KEPT_OPEN = 4
"""The latest events stay out of a checkpoint, since they are the ones that get overtaken or thinned."""


class Checkpoint(NamedTuple):
    """A timeline that has taken in the start of each of its tracks."""

    timeline: Timeline
    tracks: tuple[Track, ...]
    taken: tuple[tuple[int, Event | None], ...]
    """For each track, how many events, and the last of them."""
    at: float = -1.0
    """The age of the latest. Whoever adds an event no later than this must drop the checkpoint."""

    @staticmethod
    def blank(timeline: Timeline, tracks: Sequence[Track]) -> "Checkpoint":
        return Checkpoint(timeline, tuple(tracks), ((0, None),) * len(tracks))

    def fits(self, evidence: Evidence) -> bool:
        for track, (count, last) in zip(self.tracks, self.taken, strict=True):
            events = evidence.events(track)
            if count and (len(events) < count or events[count - 1] is not last):
                return False
        return True

    def _rest(self, evidence: Evidence) -> list[Event]:
        rest: list[Event] = []
        for track, (count, _) in zip(self.tracks, self.taken, strict=True):
            rest += evidence.events(track)[count:]
        return sorted(rest, key=order) if len(self.tracks) > 1 else rest

    def advanced(self, evidence: Evidence) -> "Checkpoint":
        rest = self._rest(evidence)
        if len(rest) < 2 * KEPT_OPEN:
            return self
        closed, taken = rest[:-KEPT_OPEN], dict(zip(self.tracks, self.taken, strict=True))
        for event in closed:
            track = event.track
            taken[track] = taken[track][0] + 1, event
        timeline = self.timeline.after(closed, evidence.flat)
        return Checkpoint(timeline, self.tracks, tuple(taken.values()), closed[-1].at)

    def pieces(self, evidence: Evidence, supposed: Sequence[Event] = ()) -> Floats:
        """`supposed` events count as the last to arrive. They are in order, and later than `at`."""
        events = self._rest(evidence)
        if supposed:
            events = sorted([*events, *supposed], key=lambda event: event.at) if events else list(supposed)
        return self.timeline.after(events, evidence.flat).pieces
