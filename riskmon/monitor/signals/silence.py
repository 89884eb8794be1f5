"""Signals that are unknown because nothing has come: never, not on their topic, or not for themselves."""

from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.changes import Changes
from riskmon.monitor.signals.directory import Directory
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.machine import GOOD, Signal
from riskmon.monitor.signals.subjects import Ledger
from riskmon.monitor.signals.tracker import Tracker

SWEEP_GAP = 0.25
"""The least time between two searches for silent signals, in seconds."""


class Silence:
    """Searches a plant's signals for those that have been silent too long, and knows when to do so next."""

    def __init__(self, directory: Directory, tracker: Tracker, changes: Changes) -> None:
        self._directory, self._tracker, self._changes = directory, tracker, changes
        limits = (each.resent_within or NEVER for each in directory.bindings)
        self._shortest_resending = min(limits, default=NEVER)
        self.due = NEVER
        """The age from which `sweep` may find something."""
        self.awaited: dict[Signal, float] = {}
        """The signals that have not been heard yet, each with the age at which that is a doubt."""
        self.listening_since = 0.0
        """The age from which a sample that was sent would have come."""

    def sweep(self, ledger: Ledger) -> None:
        now, is_connected = ledger.received, self._tracker.is_connected
        dues = [now + self._shortest_resending]  # No signal that turns good from now on is late before then.
        for feed in self._directory.feeds.values():
            if is_connected or feed.is_sparkplug:
                if feed.due <= now:
                    self._expire(feed, ledger)
                dues += [feed.due, self._expire_unsent(feed, ledger)]
        for signal, due in self.awaited.items():
            if not (signal.is_awaited and (is_connected or signal.binding.sparkplug)):
                continue
            if due > now:
                dues.append(due)
                continue
            self._changes.keep(signal)
            self._changes.touched[signal] = None
            signal.reason = "it has never been heard" if signal.state == "unheard" else "no birth has come"
        self.due = max(min(dues), ledger.age + SWEEP_GAP)

    def _expire(self, feed: Feed, ledger: Ledger) -> None:
        self._changes.keep(feed)
        feed.due = NEVER
        for signal in feed.signals.values():
            if signal.state in GOOD and (patience := signal.binding.stale_after):
                if feed.alive + patience <= ledger.received:
                    self._tracker.lose(
                        [signal], f"nothing has come for {describe_duration(patience)}", ledger
                    )
                else:
                    feed.due = min(feed.due, feed.alive + patience)

    def _expire_unsent(self, feed: Feed, ledger: Ledger) -> float:
        """Lose the signals that a live gateway has stopped sending. Returns when the next may be lost."""
        soonest = NEVER
        for signal in feed.signals.values() if self._shortest_resending < NEVER else ():
            if signal.state in GOOD and (limit := signal.binding.resent_within):
                due = max(signal.heard or 0.0, self.listening_since) + limit
                if due <= ledger.received:
                    self._tracker.lose(
                        [signal], f"it has not been sent for {describe_duration(limit)}", ledger
                    )
                else:
                    soonest = min(soonest, due)
        return soonest
