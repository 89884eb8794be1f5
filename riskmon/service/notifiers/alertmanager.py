"""Alarms as Alertmanager's alerts (API v2).

The level is a label, so that a rise is a new alert and is notified anew. A firing alert ends a day
ahead: if riskmon dies, Alertmanager must not announce that the danger is over.
"""

import asyncio
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson

from riskmon.engine.results import Date
from riskmon.model.units import format_time
from riskmon.monitor.messages import AlarmReport
from riskmon.service.notifiers.endpoint import Poster
from riskmon.service.notifiers.outbox import Notification, Outbox, Undelivered
from riskmon.service.settings import Endpoint

PATH = "/api/v2/alerts"
RESEND_EVERY = 10.0
FIRING_FOR = timedelta(days=1)


def _alert(report: AlarmReport, level: str, since: Date, ends: str) -> dict[str, Any]:
    labels = {"alertname": "Riskmon" + report.kind.title().replace("_", ""), "severity": level}
    labels |= {key: getattr(report, key) for key in ("plant", "alarm", "mode") if getattr(report, key)}
    deadline = next((plan.deadline for plan in report.safing), None)
    notes = {
        key: getattr(report, key)
        for key in ("summary", "label", "state", "probability", "criticity", "guidance")
    }
    notes |= {
        "danger_date": report.danger_date and report.danger_date.time,
        "deadline": deadline and deadline.time,
        "why": ", ".join(diagnosis.mode for diagnosis in report.why),
        "advice": "\n".join(report.advice),
    }
    annotations = {key: str(value) for key, value in notes.items() if value not in (None, "")}
    # Alertmanager refuses an end before the start, which a clock that was set back could give.
    starts = min(since.time or ends, ends, key=datetime.fromisoformat)
    return {"labels": labels, "annotations": annotations, "startsAt": starts, "endsAt": ends}


def _firing(report: AlarmReport) -> list[dict[str, Any]]:
    ends = format_time(datetime.now(UTC) + FIRING_FOR)
    return [] if report.level == "none" else [_alert(report, report.level, report.level_since, ends)]


class Alertmanager(Poster):
    def __init__(self, settings: Endpoint) -> None:
        super().__init__(settings, settings.url.get_secret_value().rstrip("/").removesuffix(PATH) + PATH)
        self._turn = asyncio.Lock()

    async def send(self, notification: Notification) -> None:
        report, alerts = notification.report, _firing(notification.report)
        if report.previous_level != "none" and report.level_since == report.changed:
            ends = report.level_since.time or format_time(datetime.now(UTC))
            alerts.append(_alert(report, report.previous_level, report.previous_level_since, ends))
        async with self._turn:
            await self.post(orjson.dumps(alerts), {})

    async def resend(self, outbox: Outbox, reports: Callable[[], Iterable[AlarmReport]]) -> None:
        """For ever, since Alertmanager forgets its alerts when it restarts."""
        while True:
            async with self._turn:  # so that a resend cannot overtake a resolution
                delivered = (report for report in reports() if not outbox.holds(report.plant, report.alarm))
                try:
                    await self.post(
                        orjson.dumps([alert for report in delivered for alert in _firing(report)]), {}
                    )
                    if not outbox.waiting:
                        outbox.note(None)
                except Undelivered as error:
                    outbox.note(str(error))
            await asyncio.sleep(RESEND_EVERY)
