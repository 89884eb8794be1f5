"""The store's chores, which the worker does between events: history, snapshots, receipts and retention."""

import time

from riskmon.service.store.redeliveries import Receipts
from riskmon.service.store.retention import prune_events, prune_history
from riskmon.service.store.writer import Writer, state_statements
from riskmon.service.worker.running_plant import RunningPlant
from riskmon.service.worker.scheduler import Scheduler

EVERY = 1.0
PRUNE_EVERY = 3600.0
SLICE = 0.05
"""The most time that one round gives to snapshots, and to retention, in seconds."""


class Maintenance:
    def __init__(self, scheduler: Scheduler, writer: Writer, receipts: Receipts) -> None:
        self._scheduler, self._writer, self._receipts = scheduler, writer, receipts
        self.due = self._prune_due = 0.0
        self.retention = float("inf")
        self.acknowledged = 0
        """The mark of the receipts whose acknowledgements have reached the broker. Set by the event loop."""
        self._unpruned: list[str] = []

    def run(self) -> None:
        """Raises StoreUnavailable."""
        now = time.monotonic()
        self.due = now + EVERY
        for station in self._scheduler.stations.values():
            if station.monitor.state.revision >= station.snapshot_due and time.monotonic() < now + SLICE:
                self._snapshot(station)
        self._flush()
        if now >= self._prune_due and not self._unpruned:
            self._prune_due = now + min(PRUNE_EVERY, self.retention)
            self._unpruned = list(self._scheduler.stations)
        deadline = time.monotonic() + SLICE
        while self._unpruned and time.monotonic() < deadline:
            turn = self._scheduler.stations.get(self._unpruned[-1])
            if turn is None or not self._prune(turn):
                self._unpruned.pop()

    def close(self) -> None:
        for station in self._scheduler.stations.values():
            if station.monitor.state.revision:
                self._snapshot(station)
        self._flush()

    def probe(self) -> None:
        """Raises StoreUnavailable unless there is room for more than the smallest write."""
        self._writer.flush(state_statements({("/", "probe"): "-" * 2**16}))
        self._writer.state["/", "probe"] = None

    def _flush(self) -> None:
        self._receipts.expire(self.acknowledged)
        self._writer.flush(self._receipts.deletion())

    def _snapshot(self, station: RunningPlant) -> None:
        self._writer.state[station.config.id, "snapshot"] = station.snapshot()

    def _prune(self, station: RunningPlant) -> bool:
        """True if there may be more to do."""
        cutoff, before = station.monitor.clock.age - self.retention, station.pruning
        station.resolve_late_events()
        station.pruning = prune_events(self._writer, station.journal, station.monitor.state, before, cutoff)
        if station.pruning is before:
            prune_history(self._writer, station.config.id, cutoff)
        return station.pruning is not before
