"""All the alarms of one plant, and what is published and stored at each of their changes.

An alarm's id is its kind, then a dot and its subject if it has one: "danger.bulb_burnt", "broker".
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import orjson
from pydantic import TypeAdapter

from riskmon.engine.assessment import date_at
from riskmon.monitor.alarms.lifecycle import NEVER, Alarm, Gist
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import LEVELS, AlarmReport, Finding, Outputs, Topic

RISK_KINDS = ("danger", "criticity", "increase", "budget")
MODE_KINDS = (*RISK_KINDS, "unassessed", "overdue", "safeguard")
"""The kinds whose subject is a mode."""
DOUBT_KINDS = (
    "unassessed",
    "silent",
    "signal",
    "broker",
    "store",
    "missed_events",
    "refused",
    "orphaned",
    "clock",
    "observations",
)
"""The kinds which say that the plant's figures may be wrong."""
STATE_PREFIX = "alarm/"
REPEAT_EVERY = 60.0

_ALARM, _REPORT = TypeAdapter(Alarm), TypeAdapter(AlarmReport)


def stored_alarms(saved: Mapping[str, Any]) -> list[Alarm]:
    """The alarms among what the store keeps of a plant."""
    return [_ALARM.validate_python(value) for key, value in saved.items() if key.startswith(STATE_PREFIX)]


def parse_report(text: str | bytes) -> AlarmReport:
    """A report from the JSON in which it was stored or published."""
    return _REPORT.validate_json(text)


def _gist(finding: Finding) -> Gist:
    danger = finding.danger_date or finding.budget_date
    plans = [(plan.actions, plan.deadline is None) for plan in finding.safing[:1]]
    plans += [([step.subject for step in remedy.steps], False) for remedy in finding.remedies[:1]]
    checks = [f"check {each.checks[0].mode}" for each in finding.symptoms if each.checks]
    return (
        danger.age_s if danger else None,
        sorted(diagnosis.mode for diagnosis in finding.why) + checks,
        next(iter(plans), None),
    )


def _is_news(old: Gist, new: Gist, age: float) -> bool:
    """True for other causes, another best plan, or a danger date that moved by a tenth of the time left."""
    before, after = old[0], new[0]
    if before is None or after is None:
        return old != new
    has_moved = before > 0 and max(before, after) > age and abs(before - after) > 1 + (before - age) / 10
    return has_moved or old[1:] != new[1:]


class Tally(NamedTuple):
    """A plant's alarms, as its summary gives them."""

    level: int
    unacknowledged: int
    doubts: list[str]


class AlarmTable:
    """The alarms of one plant, by id. Each method leaves in `out` what is to be stored and sent."""

    def __init__(self, plant: str, clock: AgeClock, alarms: Iterable[Alarm]) -> None:
        self._plant, self._clock = plant, clock
        self.by_id = {alarm.id: alarm for alarm in alarms}
        self.due = min((alarm.due for alarm in self.by_id.values()), default=NEVER)
        """The age from which `pass_time` may have something to do."""
        self._tally: Tally | None = None
        self._alerted: dict[str, float] = {}

    def observe(
        self, id: str, levels: tuple[int, int], off_delay: float, finding: Callable[[], Finding], out: Outputs
    ) -> None:
        """Follow a rule's `levels`, without its deadband and with it. `finding` is called only if needed."""
        alarm, age = self.by_id.get(id), self._clock.age
        if not levels[0] and (alarm is None or not alarm.level):
            return
        alarm = alarm or self.by_id.setdefault(id, Alarm(id))
        causes, alarm.finding = alarm.finding.why, finding()
        if not any(levels):
            # The alarm is clearing. What is reported by now did not raise it, so it keeps what did.
            alarm.finding = replace(alarm.finding, why=causes)
        changed = alarm.observe(*levels, age, off_delay)
        if not changed and alarm.falls_at is None and _is_news(alarm.announced, _gist(alarm.finding), age):
            alarm.update(age)
            changed = True
        self._publish(alarm, changed, out)

    def hold(self, id: str, level: int, summary: str, out: Outputs, off_delay: float = 0.0) -> None:
        """Follow a condition that is simply there (at `level`) or gone (0)."""
        self.observe(id, (level, level), off_delay, lambda: Finding(summary), out)

    def latch(self, id: str, level: int, summary: str, out: Outputs) -> None:
        """Tell of something that has happened. The alarm stands until it is acknowledged.

        While it waits for that, the same thing happening again and again makes one alert a minute.
        """
        alarm, age = self.by_id.setdefault(id, Alarm(id, latched=True)), self._clock.age
        is_repeat = alarm.level and age < self._alerted.get(id, -NEVER) + REPEAT_EVERY
        alarm.finding = Finding(summary)
        alarm.rise(age, alarm.level or level)
        self._publish(alarm, not is_repeat, out)
        if is_repeat:
            out.saved[self._plant, STATE_PREFIX + id] = alarm
        else:
            self._alerted[id] = age

    def raise_again(self, id: str, out: Outputs) -> None:
        """A standing alarm has a new cause, which asks for an acknowledgement of its own."""
        alarm = self.by_id[id]
        alarm.rise(self._clock.age, alarm.level)
        self._publish(alarm, True, out)

    def operate(self, id: str, operation: Callable[[Alarm], bool], out: Outputs) -> AlarmReport:
        """Apply an operator's request, which returns whether it changed the alarm."""
        alarm = self.by_id[id]
        return self._publish(alarm, operation(alarm), out)

    def pass_time(self, out: Outputs, unassessed: Container[str] = ()) -> None:
        """End the off-delays and the shelves that are up, but not for modes whose new figures are awaited."""
        alarms = [
            alarm
            for id, alarm in self.by_id.items()
            if alarm.falls_at is None or id.partition(".")[2] not in unassessed
        ]
        for alarm in alarms:
            while alarm.pass_time(self._clock.age):
                self._publish(alarm, True, out)
        self.due = min((alarm.due for alarm in alarms), default=NEVER)

    def keep_only(self, wanted: Callable[[str, str], bool], out: Outputs) -> None:
        """Publish the alarms whose kind and subject are wanted, and retire the others."""
        for id, alarm in list(self.by_id.items()):
            kind, _, subject = id.partition(".")
            if wanted(kind, subject):
                self._publish(alarm, False, out)
                continue
            if alarm.state != "normal":
                alarm.finding = replace(alarm.finding, summary=f"{id} is no longer monitored.")
                alarm.retire(self._clock.age)
                self._publish(alarm, True, out)
            del self.by_id[id]
            out.retained[Topic(self._plant, "alarms", id)] = b""
            out.saved[self._plant, STATE_PREFIX + id] = None

    def tally(self) -> Tally:
        if self._tally is None:
            active = {id: alarm.level for id, alarm in self.by_id.items() if alarm.level}
            states = Counter(alarm.state for alarm in self.by_id.values())
            self._tally = Tally(
                level=max(active.values(), default=0),
                unacknowledged=states["unacknowledged"] + states["returned"],
                doubts=sorted(id for id in active if id.partition(".")[0] in DOUBT_KINDS),
            )
        return self._tally

    def report(self, alarm: Alarm) -> AlarmReport:
        origin, (kind, _, subject) = self._clock.origin, alarm.id.partition(".")
        return AlarmReport(
            **vars(alarm.finding),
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

    def _publish(self, alarm: Alarm, changed: bool, out: Outputs) -> AlarmReport:
        """The retained topic is always refreshed; only a change is stored and sent as an alert."""
        report = self.report(alarm)
        self.due = min(self.due, alarm.due)
        out.retained[Topic(self._plant, "alarms", alarm.id)] = orjson.dumps(report)
        if changed:
            alarm.announced, self._tally = _gist(alarm.finding), None
            out.alerts.append(report)
            out.saved[self._plant, STATE_PREFIX + alarm.id] = alarm
        return report
