"""The configured endpoints together, each behind its own outbox."""

import asyncio
from collections.abc import Callable, Iterable

from riskmon.monitor.alarms.table import parse_report
from riskmon.monitor.messages import AlarmReport
from riskmon.service.metrics import Metrics
from riskmon.service.notifiers.alertmanager import Alertmanager
from riskmon.service.notifiers.outbox import Notification, Outbox
from riskmon.service.notifiers.webhook import Webhook
from riskmon.service.retained import RetainedCache
from riskmon.service.settings import Settings
from riskmon.service.store.database import Database


def stored_notifications(database: Database, scope: str) -> list[Notification]:
    rows = database.read(
        "SELECT number, target, id, report FROM outbox WHERE scope = ? ORDER BY number", scope
    )
    return [Notification(number, target, id, parse_report(report)) for number, target, id, report in rows]


def make_senders(settings: Settings) -> dict[str, Webhook | Alertmanager]:
    """Raises InputError."""
    senders: dict[str, Webhook | Alertmanager] = {}
    if settings.webhook:
        senders["webhook"] = Webhook(settings.webhook)
    if settings.alertmanager:
        senders["alertmanager"] = Alertmanager(settings.alertmanager)
    return senders


class Dispatch:
    def __init__(
        self, settings: Settings, retained: RetainedCache, forget: Callable[[int], None], metrics: Metrics
    ) -> None:
        """Raises InputError."""
        self._retained = retained
        self._senders = make_senders(settings)
        self.outboxes = {
            name: Outbox(name, each.send, forget, metrics) for name, each in self._senders.items()
        }

    def add(self, notifications: Iterable[Notification]) -> None:
        """Those for an endpoint that is no longer configured stay in the store."""
        for notification in notifications:
            if outbox := self.outboxes.get(notification.target):
                outbox.add(notification)

    def _reports(self) -> list[AlarmReport]:
        return [
            parse_report(payload)
            for topic, payload in self._retained.payloads.items()
            if topic.kind == "alarms"
        ]

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for name, sender in self._senders.items():
                    tasks.create_task(self.outboxes[name].run())
                    if isinstance(sender, Alertmanager):
                        tasks.create_task(sender.resend(self.outboxes[name], self._reports))
                await asyncio.Event().wait()
        finally:
            for sender in self._senders.values():
                await sender.close()
