"""Alerts that wait for one endpoint. Each alarm's go in order; one that is stuck holds up no other alarm."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import structlog

from riskmon.monitor.messages import AlarmReport
from riskmon.service.metrics import Metrics

MOST_NOTIFICATIONS = 10_000
AT_ONCE = 4
FIRST_WAIT, LONGEST_WAIT = 0.5, 30.0

log = structlog.get_logger()


class Notification(NamedTuple):
    number: int
    target: str
    id: str
    """The same at every attempt."""
    report: AlarmReport


class Undelivered(Exception):
    """The message says why, and holds no secret."""


@dataclass(eq=False)
class _Line:
    notifications: deque[Notification] = field(default_factory=deque)
    wait: float = 0.0
    due: float = 0.0
    busy: bool = False


class Outbox:
    def __init__(
        self,
        target: str,
        send: Callable[[Notification], Awaitable[None]],
        forget: Callable[[int], None],
        metrics: Metrics,
    ) -> None:
        """`forget` takes a notification out of the store."""
        self.target, self._send, self._forget, self._metrics = target, send, forget, metrics
        self.waiting = 0
        self.error: str | None = None
        self._lines: dict[tuple[str, str], _Line] = {}
        self._changed = asyncio.Event()
        metrics.outbox.labels(target).set_function(lambda: self.waiting)
        metrics.endpoint.labels(target).set_function(lambda: self.error is None)
        for outcome in ("delivered", "failed", "dropped"):
            metrics.deliveries.labels(target, outcome)

    def holds(self, plant: str, alarm: str) -> bool:
        return (plant, alarm) in self._lines

    def add(self, notification: Notification) -> None:
        self._lines.setdefault(
            (notification.report.plant, notification.report.alarm), _Line()
        ).notifications.append(notification)
        self.waiting += 1
        if self.waiting > MOST_NOTIFICATIONS:
            self._make_room()
        self._changed.set()

    def _make_room(self) -> None:
        """Drops an alert that a later one of its alarm has overtaken. An alarm's latest is never dropped."""
        line = max(self._lines.values(), key=lambda line: len(line.notifications) - line.busy)
        if len(line.notifications) - line.busy > 1:
            dropped = line.notifications[line.busy]
            del line.notifications[line.busy]
            self._done(dropped, "dropped")
            log.warning(
                "the outbox is full; an overtaken alert is dropped", target=self.target, id=dropped.id
            )

    def _done(self, notification: Notification, outcome: str) -> None:
        self.waiting -= 1
        self._forget(notification.number)
        self._metrics.deliveries.labels(self.target, outcome).inc()

    def note(self, error: str | None) -> None:
        """The result of an attempt."""
        if error and error != self.error:
            log.error("alerts cannot be delivered", target=self.target, cause=error)
        elif self.error and not error:
            log.info("alerts are delivered again", target=self.target)
        self.error = error

    async def run(self) -> None:
        async with asyncio.TaskGroup() as senders:
            for _ in range(AT_ONCE):
                senders.create_task(self._work())

    async def _work(self) -> None:
        while True:
            idle = ((key, line) for key, line in self._lines.items() if not line.busy)
            key, line = min(idle, key=lambda item: item[1].due, default=(None, None))
            if key is not None and line is not None and line.due <= time.monotonic():
                await self._attempt(key, line)
                continue
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(line.due - time.monotonic() if line else None):
                    await self._changed.wait()

    async def _attempt(self, key: tuple[str, str], line: _Line) -> None:
        line.busy = True
        try:
            await self._send(line.notifications[0])
        except Undelivered as error:
            self.note(str(error))
            self._metrics.deliveries.labels(self.target, "failed").inc()
            line.wait = min(2 * line.wait or FIRST_WAIT, LONGEST_WAIT)
            line.due = time.monotonic() + line.wait * random.uniform(0.8, 1)
        else:
            for other in self._lines.values() if self.error else ():  # the endpoint is back
                other.due = 0.0
            self.note(None)
            self._done(line.notifications.popleft(), "delivered")
            line.wait = 0.0
            if not line.notifications:
                del self._lines[key]
        line.busy = False
        self._changed.set()
