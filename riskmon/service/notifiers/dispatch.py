"""The configured endpoints together, each behind its own outbox."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from riskmon.monitor.alarms.table import parse_report
from riskmon.monitor.messages import AlarmReport
from riskmon.service.metrics import Metrics
from riskmon.service.notifiers.alertmanager import Alertmanager
from riskmon.service.notifiers.audience import Audience
from riskmon.service.notifiers.outbox import Notification, Outbox
from riskmon.service.notifiers.people import Messenger, messengers_of
from riskmon.service.notifiers.webhook import Webhook
from riskmon.service.retained import RetainedCache
from riskmon.service.settings import Recipient, Settings
from riskmon.service.store.database import Database


def stored_notifications(database: Database, scope: str) -> list[Notification]:
    rows = database.read(
        "SELECT number, target, id, report FROM outbox WHERE scope = ? ORDER BY number", scope
    )
    return [Notification(number, target, id, parse_report(report)) for number, target, id, report in rows]


Sender = Webhook | Alertmanager | Messenger


class Target(NamedTuple):
    """Somewhere that alerts go."""

    name: str
    """In the store, the metrics and the status."""
    sender: Sender
    recipient: Recipient | None


def _numbered(name: str, senders: Sequence[Sender], recipient: Recipient | None = None) -> Iterator[Target]:
    """The first keeps the plain name, so that its waiting alerts stay its own when a second is added."""
    for number, sender in enumerate(senders, 1):
        yield Target(name if number == 1 else f"{name}/{number}", sender, recipient)


def make_targets(settings: Settings) -> list[Target]:
    """Raises InputError."""
    targets = [Target("webhook", Webhook(settings.webhook), None)] if settings.webhook else []
    if cluster := settings.alertmanager:
        peers = [Alertmanager(url.get_secret_value(), cluster.ca_file) for url in cluster.url]
        targets += _numbered("alertmanager", peers)
    for recipient in settings.notify:
        targets += _numbered(f"notify/{recipient.name}", messengers_of(recipient), recipient)
    return targets


class Dispatch:
    """Runs every target's outbox on the event loop."""

    def __init__(
        self, settings: Settings, retained: RetainedCache, forget: Callable[[int], None], metrics: Metrics
    ) -> None:
        """Raises InputError."""
        self._retained = retained
        targets = make_targets(settings)
        self._senders = {target.name: target.sender for target in targets}
        self.audience = Audience({target.name: target.recipient for target in targets})
        """It is the worker's, which addresses each alert before storing it."""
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
