"""Who is told of each change of an alarm. It does no I/O, and is handed the time.

Webhooks and Alertmanager are told everything. A person is told of an alarm once it is unacknowledged at
their level, and has waited for their `after`. From then on they follow it, until it falls below that
level. So there is a `Watch` for each person and alarm that is either waiting or followed. Watches are
stored in the same commit as the alerts, so a restart neither forgets an escalation nor repeats it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.messages import LEVELS, AlarmReport
from riskmon.service.notifiers.plain_text import ESCALATED
from riskmon.service.settings import Recipient

STATE_PREFIX = "watch\n"


class Key(NamedTuple):
    target: str
    plant: str
    alarm: str


class Now(NamedTuple):
    wall: float
    steady: float


@dataclass(frozen=True)
class Watch:
    """What one person has to do with one alarm."""

    since: float | None = None
    """The POSIX time from which it has awaited an acknowledgement, if it does."""
    told: bool = False


class Audience:
    """The targets of alerts, and the state of each escalation."""

    def __init__(self, targets: Mapping[str, Recipient | None]) -> None:
        """A target with no recipient is told everything."""
        self._always = [target for target, recipient in targets.items() if recipient is None]
        self._people = {target: recipient for target, recipient in targets.items() if recipient}
        self._watches: dict[Key, Watch] = {}
        self._deadlines: dict[Key, float] = {}
        """By the steady clock, so that a wall clock which is set back delays no escalation."""
        self._unsaved: dict[str, Watch | None] = {}
        self.due = NEVER
        """The steady time from which `escalations` may have something to give."""

    def resume(self, saved: Mapping[str, Any], now: Now) -> None:
        """Take up the watches in the group's state."""
        for name, value in saved.items():
            if name.startswith(STATE_PREFIX):
                key = Key(*name.removeprefix(STATE_PREFIX).split("\n", 2))
                self._watches[key] = watch = Watch(**value)
                self._keep(key, watch if key.target in self._people else Watch(), now)

    def review(self, standing: Iterable[AlarmReport], now: Now) -> None:
        """Once the plants are in place: start the watches of new people, and end those of absent plants."""
        left = set(self._watches)
        for report in standing if self._people else ():
            for key, recipient in self._concerned(report):
                left.discard(key)
                self._keep(key, _waited(self._watches.get(key, Watch()), recipient, report, now), now)
        for key in left:
            self._keep(key, Watch(), now)

    def targets_of(self, report: AlarmReport, now: Now) -> list[str]:
        """Who is told of a change at once."""
        targets = list(self._always)
        for key, recipient in self._concerned(report):
            watch = _waited(self._watches.get(key, Watch()), recipient, report, now)
            if watch.told:
                is_muted = report.state == "shelved" and report.change in ("raised", "updated")
                targets += [] if is_muted else [key.target]
                watch = replace(watch, told=_reaches(report, recipient))
            elif not recipient.after and _calls_for(report, recipient):
                targets.append(key.target)
                watch = replace(watch, told=True)
            self._keep(key, watch, now)
        return targets

    def escalations(
        self, now: Now, current: Callable[[str, str], AlarmReport | None]
    ) -> list[tuple[str, AlarmReport]]:
        """Who is told now of an alarm that has waited too long. `current` finds one by plant and id."""
        found = []
        for key in [key for key, deadline in self._deadlines.items() if deadline <= now.steady]:
            del self._deadlines[key]
            report = current(key.plant, key.alarm)
            # An alarm that has cleared unseen keeps its watch, or one that flaps would never escalate.
            if report and _calls_for(report, self._people[key.target]):
                found.append((key.target, replace(report, change=ESCALATED, by=None, comment=None)))
                self._keep(key, replace(self._watches[key], told=True), now)
        self.due = min(self._deadlines.values(), default=NEVER)
        return found

    def take_unsaved(self) -> dict[str, Watch | None]:
        """What has changed in the group's state; None is a deletion."""
        unsaved, self._unsaved = self._unsaved, {}
        return unsaved

    def _concerned(self, report: AlarmReport) -> Iterator[tuple[Key, Recipient]]:
        for target, recipient in self._people.items():
            if recipient.plants is None or report.plant in recipient.plants:
                yield Key(target, report.plant, report.alarm), recipient

    def _keep(self, key: Key, watch: Watch, now: Now) -> None:
        if watch != self._watches.pop(key, Watch()):
            self._unsaved[STATE_PREFIX + "\n".join(key)] = None if watch == Watch() else watch
        if watch != Watch():
            self._watches[key] = watch
        if watch.since is None or watch.told:
            self._deadlines.pop(key, None)
        elif key not in self._deadlines:
            left = self._people[key.target].after - max(0.0, now.wall - watch.since)
            self._deadlines[key] = now.steady + left
            self.due = min(self.due, now.steady + left)


def _reaches(report: AlarmReport, recipient: Recipient) -> bool:
    return LEVELS.index(report.level) >= LEVELS.index(recipient.level)


def _waited(watch: Watch, recipient: Recipient, report: AlarmReport, now: Now) -> Watch:
    if report.state not in ("unacknowledged", "returned"):
        return replace(watch, since=None)
    return replace(watch, since=now.wall) if watch.since is None and _reaches(report, recipient) else watch


def _calls_for(report: AlarmReport, recipient: Recipient) -> bool:
    return report.state == "unacknowledged" and _reaches(report, recipient)
