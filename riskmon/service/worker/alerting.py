"""From the changes of alarms to the notifications that are stored for each target."""

import uuid
from collections.abc import Iterable

from riskmon.monitor.messages import AlarmReport
from riskmon.service.clock import Clock
from riskmon.service.notifiers.audience import Audience, Now
from riskmon.service.notifiers.outbox import Notification
from riskmon.service.store.journal import read_state
from riskmon.service.store.writer import Writer
from riskmon.service.worker.scheduler import Scheduler


class Alerting:
    """Addresses alerts and escalations, and leaves them with the writer for its next commit."""

    def __init__(
        self, audience: Audience, scheduler: Scheduler, writer: Writer, scope: str, clock: Clock
    ) -> None:
        self._audience, self._scheduler, self._writer, self._scope = audience, scheduler, writer, scope
        self._clock = clock
        [(self._last_number,)] = writer.database.read(
            "SELECT coalesce(max(number), 0) FROM outbox WHERE scope = ?", scope
        )
        audience.resume(read_state(writer.database, scope), self._now())

    @property
    def due(self) -> float:
        """When an alarm may have to be escalated, by the steady clock."""
        return self._audience.due

    def review(self) -> None:
        """Call once the plants are in place, for the alarms that already stood."""
        tables = (plant.monitor.alarms for plant in self._scheduler.plants.values())
        standing = (table.report(alarm) for table in tables for alarm in table.by_id.values())
        self._audience.review(standing, self._now())
        self._keep_watches()

    def address(self, alerts: Iterable[AlarmReport]) -> list[Notification]:
        """The notifications of these changes, and of the escalations that are due."""
        audience, now = self._audience, self._now()
        addressed = [(target, report) for report in alerts for target in audience.targets_of(report, now)]
        if now.steady >= audience.due:
            addressed += audience.escalations(now, self._current)
        self._keep_watches()
        notifications = []
        for target, report in addressed:
            self._last_number += 1
            notifications.append(Notification(self._last_number, target, f"msg_{uuid.uuid4().hex}", report))
            self._writer.add_to_outbox(*notifications[-1])
        return notifications

    def _now(self) -> Now:
        return Now(self._clock.wall(), self._clock.steady())

    def _current(self, plant: str, alarm: str) -> AlarmReport | None:
        running = self._scheduler.plants.get(plant)
        found = running and running.monitor.alarms.by_id.get(alarm)
        return running.monitor.alarms.report(found) if running and found else None

    def _keep_watches(self) -> None:
        for key, watch in self._audience.take_unsaved().items():
            self._writer.state[self._scope, key] = watch
