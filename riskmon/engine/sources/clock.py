"""The present moment, for the few sources whose future hangs on it."""

from riskmon.engine.ticks import FOR_EVER, SECOND

CREDITED_EVERY = 60 * SECOND


def credits_all_before(time: float) -> float:
    """The first present moment from which a continuing check is credited up to a time."""
    return time + -time % CREDITED_EVERY


class Clock:
    """Answers questions about now, and keeps the span of moments for which its answers would be the same.

    A source that asked nothing is good at any moment. Times are in ticks.
    """

    __slots__ = "due", "is_crediting", "now", "since", "until"

    def __init__(self, now: float, since: float = -FOR_EVER) -> None:
        self.now, self.since, self.until = now, since, FOR_EVER
        self.is_crediting = False
        """Whether a check goes on now, so that a later moment will see the last minute otherwise."""
        self.due: dict[str, float] = {}
        """When the "test" or the "return" to service that is awaited now was or will be due."""

    def has_reached(self, time: float) -> bool:
        if time <= self.now:
            self.since = max(self.since, time)
            return True
        self.until = min(self.until, time)
        return False

    def is_overdue(self, what: str, due: float, start: float, end: float) -> bool:
        """For something that is awaited throughout [start, end)."""
        if self.has_reached(start) and not self.has_reached(end):
            self.due[what] = due
        return self.has_reached(due)

    def credited_until(self, end: float) -> float:
        """How far a check that goes on until `end` has got. Whole minutes spare most assessments a replay."""
        if self.has_reached(end):
            return end
        self.is_crediting, minute = True, self.now - self.now % CREDITED_EVERY
        self.since, self.until = max(self.since, minute), min(self.until, minute + CREDITED_EVERY)
        return minute
