"""A plant's alarms together: what is said of each change, and what is kept of it.

An alarm's id is its kind, then a dot and its subject if it has one: "danger.bulb_burnt", "broker".
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

import orjson

from riskmon.engine.assessment import date_at
from riskmon.monitor.alarms.lifecycle import NEVER, Alarm
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import LEVELS, AlarmReport, Finding, Outputs, Topic

RISK_KINDS = ("danger", "criticity")
MODE_KINDS = (*RISK_KINDS, "unassessed")
DOUBT_KINDS = ("unassessed", "silent", "broker", "store", "missed_events", "clock")
STATE_PREFIX = "alarm/"


def _gist(finding: dict[str, Any]) -> list[Any]:
    danger, best = finding["danger_date"], next(iter(finding["safing"]), None)
    plan = best and [best["actions"], best["deadline"] is None]
    return [danger and danger["age_s"], sorted(each["mode"] for each in finding["why"]), plan]


def _is_news(old: list[Any], new: list[Any], age: float) -> bool:
    """Other causes, another best plan, or a danger date that has moved by a tenth of the time left."""
    if old[1:] != new[1:] or (old[0] is None) != (new[0] is None):
        return True
    return bool(old[0] and max(old[0], new[0]) > age and abs(old[0] - new[0]) > 1 + (old[0] - age) / 10)


class AlarmTable:
    def __init__(self, plant: str, clock: AgeClock, stored: Iterable[dict[str, Any]]) -> None:
        self._plant, self._clock = plant, clock
        known = {each.name for each in fields(Alarm)}
        self.by_id = {row["id"]: Alarm(**{k: v for k, v in row.items() if k in known}) for row in stored}
        self.due = min((alarm.due for alarm in self.by_id.values()), default=NEVER)
        self._tally: tuple[int, int, list[str]] | None = None

    def observe(
        self, id: str, levels: tuple[int, int], off_delay: float, finding: Callable[[], Finding], out: Outputs
    ) -> None:
        """`levels`: without the deadband and with it. `finding` is asked for only if it is needed."""
        alarm, age = self.by_id.get(id), self._clock.age
        if not levels[0] and (alarm is None or not alarm.level):
            return
        alarm = alarm or self.by_id.setdefault(id, Alarm(id))
        alarm.finding = orjson.loads(orjson.dumps(finding()))
        changed = alarm.observe(*levels, age, off_delay)
        if not changed and alarm.falls_at is None and _is_news(alarm.announced, _gist(alarm.finding), age):
            alarm.update(age)
            changed = True
        self._say(alarm, changed, out)

    def hold(self, id: str, level: int, summary: str, out: Outputs, off_delay: float = 0.0) -> None:
        """For a condition that is simply there (at `level`) or gone (0)."""
        self.observe(id, (level, level), off_delay, lambda: Finding(summary), out)

    def latch(self, id: str, level: int, summary: str, out: Outputs) -> None:
        """For something that happened. The alarm stands until it is acknowledged."""
        alarm = self.by_id.setdefault(id, Alarm(id, latched=True))
        if alarm.level:
            alarm.finding["summary"] = summary
            alarm.recur(self._clock.age)
            self._say(alarm, True, out)
        else:
            self.hold(id, level, summary, out)

    def operate(self, id: str, operation: Callable[[Alarm], bool], out: Outputs) -> dict[str, Any]:
        alarm = self.by_id[id]
        self._say(alarm, operation(alarm), out)
        return self.report(alarm)

    def pass_time(self, out: Outputs) -> None:
        for alarm in self.by_id.values():
            while alarm.pass_time(self._clock.age):
                self._say(alarm, True, out)
        self.due = min((alarm.due for alarm in self.by_id.values()), default=NEVER)

    def keep_only(self, wanted: Callable[[str, str], bool], out: Outputs) -> None:
        """Publish the alarms whose kind and subject are wanted, and retire the others."""
        for id, alarm in list(self.by_id.items()):
            kind, _, subject = id.partition(".")
            if wanted(kind, subject):
                self._say(alarm, False, out)
                continue
            if alarm.state != "normal":
                alarm.finding["summary"] = f"{id} is no longer monitored."
                alarm.retire(self._clock.age)
                self._say(alarm, True, out)
            del self.by_id[id]
            out.retained[Topic(self._plant, "alarms", id)] = b""
            out.saved[self._plant, STATE_PREFIX + id] = None

    def tally(self) -> tuple[int, int, list[str]]:
        """The highest level, how many await an acknowledgement, and the active ones that cast doubt."""
        if self._tally is None:
            active = {id: alarm.level for id, alarm in self.by_id.items() if alarm.level}
            states = Counter(alarm.state for alarm in self.by_id.values())
            doubts = sorted(id for id in active if id.partition(".")[0] in DOUBT_KINDS)
            self._tally = (
                max(active.values(), default=0),
                states["unacknowledged"] + states["returned"],
                doubts,
            )
        return self._tally

    def report(self, alarm: Alarm) -> dict[str, Any]:
        origin, (kind, _, subject) = self._clock.origin, alarm.id.partition(".")
        report = AlarmReport(
            **alarm.finding,
            format=1,
            plant=self._plant,
            alarm=alarm.id,
            kind=kind,
            mode=subject if kind in MODE_KINDS else None,
            state=alarm.state,
            level=LEVELS[alarm.level],
            level_since=date_at(origin, alarm.level_since),
            change=alarm.change,
            changed=date_at(origin, alarm.changed),
            previous_level=LEVELS[alarm.previous_level],
            previous_level_since=date_at(origin, alarm.previous_level_since),
            by=alarm.by,
            comment=alarm.comment,
            shelved_until=None if alarm.shelved_until is None else date_at(origin, alarm.shelved_until),
            sequence=alarm.sequence,
        )
        plain: dict[str, Any] = orjson.loads(orjson.dumps(report))
        return plain

    def _say(self, alarm: Alarm, changed: bool, out: Outputs) -> None:
        report = self.report(alarm)
        self.due = min(self.due, alarm.due)
        out.retained[Topic(self._plant, "alarms", alarm.id)] = orjson.dumps(report)
        if changed:
            alarm.announced, self._tally = _gist(alarm.finding), None
            out.alerts.append(report)
            out.saved[self._plant, STATE_PREFIX + alarm.id] = alarm
