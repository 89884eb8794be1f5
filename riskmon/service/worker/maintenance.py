"""The store's chores, which the worker does between events: history, folding, snapshots, receipts and
retention."""

from contextlib import suppress

from riskmon.engine import effort
from riskmon.engine.folding.archive import LostRecord
from riskmon.service.clock import Clock
from riskmon.service.store.checkpoints import prune_editions, save_records
from riskmon.service.store.redeliveries import Receipts
from riskmon.service.store.retention import prune_events, prune_history
from riskmon.service.store.writer import Writer, state_statements
from riskmon.service.worker.running_plant import SNAPSHOT_EVERY, RunningPlant
from riskmon.service.worker.scheduler import Scheduler

EVERY = 1.0
FOLD_EVERY = 64
"""In events."""
PRUNE_EVERY = 3600.0
CLOCKS_EVERY = 600.0
"""How often the plants' ages are stored, so that the next start can tell a wrong date."""
SLICE = 0.02
"""The most time that one round gives to snapshots, and to retention, in seconds."""


class Maintenance:
    """Writes what can wait, about once a second and a short slice at a time."""

    def __init__(self, scheduler: Scheduler, writer: Writer, receipts: Receipts, clock: Clock) -> None:
        self._clock = clock
        self._scheduler, self._writer, self._receipts = scheduler, writer, receipts
        self.due = self._prune_due = self._clocks_due = 0.0
        self.retention = float("inf")
        self._unpruned: list[str] = []

    def run(self) -> None:
        """Raises StoreUnavailable."""
        now = self._clock.steady()
        self.due, assessor = now + EVERY, self._scheduler.assessor
        for plant in self._scheduler.plants.values():
            state = plant.monitor.state
            is_due = state.revision >= plant.snapshot_due or state.backlog >= FOLD_EVERY
            has_records = (
                state.forecast.evidence.archive.unsaved or state.forecast.evidence.archive.is_damaged
            )
            if (is_due or has_records) and self._clock.steady() < now + SLICE and assessor.is_resolved(plant):
                with suppress(effort.TooSlow), effort.limited(SLICE, self._clock.spent):
                    self._tidy(plant, state.revision >= plant.snapshot_due)
        if now >= self._clocks_due:
            self._clocks_due = now + CLOCKS_EVERY
            self._save_clocks()
        self._flush()
        if now >= self._prune_due and not self._unpruned:
            self._prune_due = now + min(PRUNE_EVERY, self.retention)
            self._unpruned = list(self._scheduler.plants)
        deadline = self._clock.steady() + SLICE
        while self._unpruned and self._clock.steady() < deadline:
            turn = self._scheduler.plants.get(self._unpruned[-1])
            if turn is None or not self._prune(turn):
                self._unpruned.pop()

    def close(self) -> None:
        for plant in self._scheduler.plants.values():
            if plant.monitor.state.revision and self._scheduler.assessor.is_resolved(plant):
                self._tidy(plant, True)
        self._save_clocks()
        self._flush()

    def probe(self) -> None:
        """Raises StoreUnavailable unless there is room for more than the smallest write."""
        self._writer.flush(state_statements({("/", "probe"): "-" * 2**16}))
        self._writer.state["/", "probe"] = None

    def _flush(self) -> None:
        self._writer.flush(self._receipts.deletion())

    def _save_clocks(self) -> None:
        for plant in self._scheduler.plants.values():
            self._writer.state |= {(plant.id, key): fact for key, fact in plant.monitor.clock.facts().items()}

    def _tidy(self, plant: RunningPlant, with_snapshot: bool) -> None:
        """Fold a plant, and save what that has archived. A snapshot follows the records that it names."""
        state = plant.monitor.state
        snapshot = None
        with suppress(LostRecord):  # The next round finds the archive damaged.
            if save_records(self._writer, plant.id, state):
                state.fold(plant.monitor.clock.age)
                snapshot = state.snapshot() if with_snapshot else None
        if save_records(self._writer, plant.id, state) and snapshot:
            self._writer.state[plant.id, "snapshot"] = snapshot
            plant.snapshot_due = state.revision + max(SNAPSHOT_EVERY, state.size)

    def _prune(self, plant: RunningPlant) -> bool:
        """True if there may be more to do."""
        if "clock" in plant.monitor.alarms.tally().doubts:  # With a wrong age, fresh events would look old.
            return False
        cutoff, before = plant.monitor.clock.age - self.retention, plant.pruning
        assessor = self._scheduler.assessor
        if assessor.is_busy(plant) or not assessor.is_resolved(plant):  # A fork may be reading the journal.
            return False
        plant.pruning = prune_events(self._writer, plant.journal, plant.monitor.state, before, cutoff)
        if plant.pruning is before:
            prune_history(self._writer, plant.id, cutoff)
            return prune_editions(self._writer, plant.id, plant.monitor.state.edition)
        return True
