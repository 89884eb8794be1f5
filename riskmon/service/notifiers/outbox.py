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

from riskmon.monitor.alarms.table import RISK_KINDS
from riskmon.monitor.messages import LEVELS, AlarmReport
from riskmon.service.metrics import Metrics

MOST_NOTIFICATIONS = 10_000
AT_ONCE = 4
FIRST_WAIT, LONGEST_WAIT = 0.5, 30.0
LONGEST_PAUSE = 900.0
"""The most of a Retry-After that is honoured, so that a wrong one cannot silence the alerts for long."""

log = structlog.get_logger()


class Notification(NamedTuple):
    """One alert for one target."""

    number: int
    target: str
    id: str
    """The same at every attempt."""
    report: AlarmReport


class Undelivered(Exception):
    """The message says why, and holds no secret."""

    def __init__(self, cause: str, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


@dataclass(eq=False)
class _Line:
    """The alerts of one alarm."""

    notifications: deque[Notification] = field(default_factory=deque)
    wait: float = 0.0
    due: float = 0.0
    busy: bool = False

    def rank(self, now: float) -> tuple[float, bool, bool, int]:
        """Of those that are due, a danger goes before the doubts that a lost broker raises on every plant.

        One that has failed goes last, or a few that always time out would hold up the rest.
        """
        latest = self.notifications[-1].report
        return max(self.due, now), self.wait > 0, latest.kind not in RISK_KINDS, -LEVELS.index(latest.level)


class Outbox:
    """Sends one target's notifications, and tries each again until it is taken."""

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
        self._paused_until = 0.0
        metrics.outbox.labels(target).set_function(lambda: self.waiting)
        metrics.endpoint.labels(target).set_function(lambda: self.error is None)
        for outcome in ("delivered", "failed", "dropped"):
            metrics.deliveries.labels(target, outcome)

    def holds(self, plant: str, alarm: str) -> bool:
        return (plant, alarm) in self._lines

    def add(self, notification: Notification) -> None:
        key = notification.report.plant, notification.report.alarm
        self._lines.setdefault(key, _Line()).notifications.append(notification)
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

    @property
    def pause(self) -> float:
        """The seconds for which the endpoint still wants to be left alone."""
        return max(0.0, self._paused_until - time.monotonic())

    def note(self, failure: Undelivered | None) -> None:
        """The result of an attempt."""
        error = str(failure) if failure else None
        if failure and failure.retry_after > self.pause:
            self._paused_until = time.monotonic() + min(failure.retry_after, LONGEST_PAUSE)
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
            await self._next()

    async def _next(self) -> None:
        """Makes one attempt if one is due, and otherwise waits until one may be."""
        now = time.monotonic()
        idle = ((key, line) for key, line in self._lines.items() if not line.busy)
        first = min(idle, key=lambda item: (item[1].rank(now), item[1].due), default=None)
        wait = None if first is None else max(first[1].due - now, self.pause)
        if first is not None and not wait:
            await self._attempt(*first)
            return
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(wait):
                await self._changed.wait()

    async def _attempt(self, key: tuple[str, str], line: _Line) -> None:
        line.busy = True
        try:
            await self._send(line.notifications[0])
        except Undelivered as error:
            self.note(error)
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
