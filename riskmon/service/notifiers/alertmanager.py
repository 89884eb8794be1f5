"""Alarms as Alertmanager's alerts (API v2).

The level is a label, so that a rise is a new alert and is notified anew. A firing alert ends a day
ahead: if riskmon dies, Alertmanager must not announce that the danger is over.

Alertmanager takes an alert as resolved only if its end has passed by its own clock, and otherwise keeps
the later end that it already has. So ends are dated by that clock, as its answers give it. Resolutions
are also resent for a while, as its documentation asks of clients.
"""

import asyncio
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

import orjson

from riskmon.engine.results import Date
from riskmon.model.units import DAY, format_time
from riskmon.monitor.messages import AlarmReport
from riskmon.monitor.symptom_wording import describe_findings
from riskmon.monitor.wording import describe_reason
from riskmon.service.notifiers.endpoint import Poster, header_time
from riskmon.service.notifiers.outbox import Notification, Outbox, Undelivered

PATH = "/api/v2/alerts"
RESEND_EVERY = 10.0
RESOLVED_FOR = 300.0
FIRING_FOR = DAY

Identity = tuple[str, str, str]
"""An alert's plant, alarm and level."""


def _posix(date: Date) -> float:
    return datetime.fromisoformat(date.time).timestamp() if date.time else time.time()


def _alert(report: AlarmReport, level: str, since: Date, ends: float) -> dict[str, Any]:
    labels = {"alertname": "Riskmon" + report.kind.title().replace("_", ""), "severity": level}
    labels |= {key: getattr(report, key) for key in ("plant", "alarm", "mode") if getattr(report, key)}
    deadline = next((plan.deadline for plan in report.safing), None)
    notes = {
        key: getattr(report, key)
        for key in ("summary", "label", "state", "probability", "criticity", "guidance")
    }
    notes |= {
        key: getattr(report, key)
        for key in ("frequency_per_year", "baseline", "increase", "band", "added_risk")
    }
    notes |= {
        "budget_date": report.budget_date and report.budget_date.time,
        "danger_date": report.danger_date and report.danger_date.time,
        "deadline": deadline and deadline.time,
        "why": ", ".join(describe_reason(reason.mode, reason) for reason in report.why),
        "causes": "\n".join(line for each in report.symptoms for line in describe_findings(each)),
        "advice": "\n".join(report.advice),
    }
    annotations = {key: str(value) for key, value in notes.items() if value not in (None, "")}
    # Alertmanager refuses an end before the start, which a clock that was set back could give.
    starts, end = (
        format_time(datetime.fromtimestamp(each, UTC)) for each in (min(_posix(since), ends), ends)
    )
    return {"labels": labels, "annotations": annotations, "startsAt": starts, "endsAt": end}


def _ended(report: AlarmReport) -> Identity:
    return report.plant, report.alarm, report.previous_level


class Alertmanager(Poster):
    """Keeps one Alertmanager, which may be one peer of a cluster, in step with the alarms."""

    def __init__(self, url: str, ca_file: str | None) -> None:
        super().__init__(url.rstrip("/").removesuffix(PATH) + PATH, ca_file)
        self._turn = asyncio.Lock()
        self._lead = 0.0
        """By how much its clock is ahead of ours, at least."""
        self._resolved: dict[Identity, tuple[float, AlarmReport]] = {}
        """The report that ended each alert, and the steady time until which that is resent."""

    def _firing(self, report: AlarmReport) -> dict[str, Any]:
        return _alert(report, report.level, report.level_since, time.time() + self._lead + FIRING_FOR)

    def _resolution(self, report: AlarmReport) -> dict[str, Any]:
        ends = min(_posix(report.level_since), time.time() + self._lead)
        return _alert(report, report.previous_level, report.previous_level_since, ends)

    async def _tell(self, firing: Iterable[AlarmReport], ended: Iterable[AlarmReport]) -> None:
        alerts = [self._firing(report) for report in firing if report.level != "none"]
        headers = await self.post(orjson.dumps([*alerts, *map(self._resolution, ended)]), {})
        if (their_time := header_time(headers.get("date"))) is not None:
            self._lead = their_time - time.time()

    async def send(self, notification: Notification) -> None:
        report = notification.report
        ends_one = report.previous_level != "none" and report.level_since == report.changed
        async with self._turn:
            self._resolved.pop((report.plant, report.alarm, report.level), None)
            await self._tell([report], [report] if ends_one else [])
            if ends_one:
                self._resolved[_ended(report)] = time.monotonic() + RESOLVED_FOR, report

    def _lately_ended(self, reports: Iterable[AlarmReport]) -> list[AlarmReport]:
        """The alarms themselves tell of their last level, which covers a resolution from before a restart."""
        self._resolved = {key: each for key, each in self._resolved.items() if each[0] > time.monotonic()}
        ended = {key: report for key, (_, report) in self._resolved.items()}
        for report in reports:
            if report.previous_level != "none" and time.time() - _posix(report.level_since) < RESOLVED_FOR:
                ended[_ended(report)] = report
        return list(ended.values())

    async def resend(self, outbox: Outbox, reports: Callable[[], Iterable[AlarmReport]]) -> None:
        """For ever, since Alertmanager forgets its alerts when it restarts."""
        while True:
            async with self._turn:  # A resend must not overtake a change.
                delivered = [report for report in reports() if not outbox.holds(report.plant, report.alarm)]
                try:
                    await self._tell(delivered, self._lately_ended(delivered))
                    if not outbox.waiting:
                        outbox.note(None)
                except Undelivered as error:
                    outbox.note(error)
            await asyncio.sleep(max(RESEND_EVERY, outbox.pause))
