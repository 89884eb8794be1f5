"""What other threads may see of a running plant."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from riskmon.model.event_payloads import check_event
from riskmon.model.events import Event
from riskmon.model.tree import Tree
from riskmon.monitor.alarms.rules import AlarmRules
from riskmon.monitor.state import PlantState
from riskmon.service.store.journal import Journal
from riskmon.service.store.retention import Pruning
from riskmon.service.worker.checks import aim, check_unsealed
from riskmon.service.worker.running_plant import RunningPlant


@dataclass(frozen=True)
class PlantView:
    """The facts about a plant that any thread can have at once, without waiting for the worker."""

    id: str
    tree: Tree
    rules: AlarmRules
    journal: Journal
    pruning: Pruning
    origin: datetime
    revision: int
    retracted: Container[int]
    """The `seq` of each event that counts as never sent. It is the plant's own set, so it may move on."""
    has_observations: bool

    @staticmethod
    def of(plant: RunningPlant) -> "PlantView":
        monitor = plant.monitor
        return PlantView(
            id=plant.id,
            tree=monitor.tree,
            rules=monitor.rules,
            journal=plant.journal,
            pruning=plant.pruning,
            origin=monitor.clock.origin,
            revision=monitor.state.revision,
            retracted=monitor.state.retractions.void,
            has_observations=monitor.state.forecast.observations is not None,
        )


@dataclass(frozen=True)
class PlantSnapshot(PlantView):
    """A copy of a plant at one moment, which one other thread is free to compute on."""

    state: PlantState
    age: float

    def resolve(self) -> "PlantSnapshot":
        """Read from the journal what late events need. Raises StoreUnavailable."""
        self.state.resolve_late_events(self.journal.reread)
        return self

    def check_supposed(self, item: Any) -> Event:
        """An event that is only tried out, and so may lie any time ahead. Raises EventError."""
        event = check_unsealed(self.state, self.pruning, check_event(item, self.tree, self.origin, self.age))
        return aim(event, self.journal, self.state, self.pruning) if event.kind == "retract" else event
