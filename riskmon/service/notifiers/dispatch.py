"""The configured endpoints together, each behind its own outbox."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from riskmon.service.board import Board
from riskmon.service.metrics import Meters
from riskmon.service.notifiers.alertmanager import Alertmanager
from riskmon.service.notifiers.outbox import Letter, Outbox
from riskmon.service.notifiers.webhook import Webhook
from riskmon.service.settings import Settings
from riskmon.service.store.database import Database


def stored_letters(database: Database, scope: str) -> list[Letter]:
    rows = database.read(
        "SELECT number, target, id, report FROM outbox WHERE scope = ? ORDER BY number", scope
    )
    return [Letter(number, target, id, orjson.loads(report)) for number, target, id, report in rows]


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
        self, settings: Settings, board: Board, forget: Callable[[int], None], meters: Meters
    ) -> None:
        """Raises InputError."""
        self._board = board
        self._senders = make_senders(settings)
        self.outboxes = {
            name: Outbox(name, each.send, forget, meters) for name, each in self._senders.items()
        }

    def add(self, letters: Iterable[Letter]) -> None:
        """Those for an endpoint that is no longer configured stay in the store."""
        for letter in letters:
            if outbox := self.outboxes.get(letter.target):
                outbox.add(letter)

    def _reports(self) -> list[dict[str, Any]]:
        return [
            orjson.loads(payload) for topic, payload in self._board.payloads.items() if topic.kind == "alarms"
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
