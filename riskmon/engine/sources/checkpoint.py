"""A timeline from its tracks of events, without going through a long history each time."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.evidence import Evidence, age_of, order
from riskmon.engine.sources.timelines import Context
from riskmon.engine.ticks import FOR_EVER, to_seconds
from riskmon.model.events import Event, Track

KEPT_OPEN = 4
"""The latest events stay out of a checkpoint, since they are the ones that get overtaken or compacted."""


class Checkpoint(NamedTuple):
    """A timeline that has taken in the start of each of its tracks."""

    timeline: Any
    """A `Timeline`."""
    tracks: tuple[Track, ...]
    taken: tuple[tuple[int, Event | None], ...]
    """For each track, how many events, and the last of them."""
    at: float = -1.0
    """The age of the latest. Whoever adds an event no later than this must drop the checkpoint."""
    good_from: float = -FOR_EVER
    """The earliest present moment, in ticks, for which the timeline is right."""

    @staticmethod
    def blank(timeline: Any, tracks: Sequence[Track]) -> "Checkpoint":
        return Checkpoint(timeline, tuple(tracks), ((0, None),) * len(tracks))

    @staticmethod
    def at_fold(timeline: Any, tracks: Sequence[Track], age: float, evidence: Evidence) -> "Checkpoint":
        """For a timeline that has taken in every event before an age."""
        taken = []
        for events in map(evidence.events, tracks):
            count = bisect_left(events, age, key=age_of)
            taken.append((count, events[count - 1] if count else None))
        return Checkpoint(timeline, tuple(tracks), tuple(taken), age)

    def fits(self, evidence: Evidence, now: float) -> bool:
        for track, (count, last) in zip(self.tracks, self.taken, strict=True):
            events = evidence.events(track)
            if count and (len(events) < count or events[count - 1] is not last):
                return False
        return now >= self.good_from

    def rest(self, evidence: Evidence) -> list[Event]:
        """The events that it has not taken in, in order."""
        rest: list[Event] = []
        for track, (count, _) in zip(self.tracks, self.taken, strict=True):
            rest += evidence.events(track)[count:]
        return sorted(rest, key=order) if len(self.tracks) > 1 else rest

    def advanced(self, rest: list[Event], context: Context) -> tuple["Checkpoint", list[Event]]:
        """With most of the `rest` taken in, and the events that are left. Planned ones are always left."""
        count, age = len(rest), to_seconds(context.clock.now)
        while count >= 2 * KEPT_OPEN and rest[count - 1].at > age:
            count -= 1
        if count < 2 * KEPT_OPEN:
            return self, rest
        closed, taken = rest[: count - KEPT_OPEN], dict(zip(self.tracks, self.taken, strict=True))
        for event in closed:
            track = event.track
            taken[track] = taken[track][0] + 1, event
        clock = Clock(context.clock.now, self.good_from)
        timeline = self.timeline.after(closed, context._replace(clock=clock))
        checkpoint = Checkpoint(timeline, self.tracks, tuple(taken.values()), closed[-1].at, clock.since)
        return checkpoint, rest[len(closed) :]
