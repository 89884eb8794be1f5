"""The Sparkplug roles of an active daemon, which start, follow reloads and stop together."""

import asyncio
from collections.abc import Awaitable, Callable

from riskmon.service.notes import GroupNotes
from riskmon.service.retained import RetainedCache
from riskmon.service.sparkplug.edge import EdgeNode
from riskmon.service.sparkplug.host import Host
from riskmon.service.worker import Fleet, Worker

MOST_WAITING = 100_000
"""Reports that wait for the worker. Past that the host leaves the broker, and its signals are unknown."""
LONGEST_STALL = 60.0
"""So it does when the worker has been in one step for this long, in seconds."""


class Roles:
    """A host application, which connects while any binding names a metric, and an edge node if one is set."""

    def __init__(
        self,
        fleet: Fleet,
        worker: Worker,
        retained: RetainedCache,
        notes: GroupNotes,
        is_well: Callable[[], bool],
    ) -> None:
        """`is_well` says whether the daemon is taking events in. Raises InputError."""
        daemon = fleet.config.settings
        settings, mqtt = daemon.sparkplug, daemon.sparkplug.mqtt or daemon.mqtt
        name = f"{daemon.mqtt.prefix.replace('/', '-')}-{daemon.group}"
        settings = settings.model_copy(update={"host_id": settings.host_id or name})
        client_id = mqtt.client_id or name

        def has_room() -> bool:
            return worker.reports_waiting < MOST_WAITING and worker.silence < LONGEST_STALL

        self._host = Host(mqtt, settings, f"{client_id}-host", worker.take_reports, has_room)
        self._edge = settings.edge and EdgeNode(
            mqtt, settings.edge, f"{client_id}-edge", retained, notes, is_well
        )
        self._links = [self._host, *([self._edge] if self._edge else [])]
        self.follow(fleet)

    def follow(self, fleet: Fleet) -> None:
        self._host.follow(fleet.config.plants.values())
        if self._edge:
            self._edge.follow({id: compiled.tree.monitored.keys() for id, compiled in fleet.models.items()})

    async def run(self, may_connect: Callable[[], Awaitable[None]]) -> None:
        """Until `close`."""
        async with asyncio.TaskGroup() as tasks:
            for link in self._links:
                tasks.create_task(link.run(may_connect))

    def close(self) -> None:
        for link in self._links:
            link.close()
