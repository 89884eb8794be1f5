"""The alarms `overdue.<mode>`: a recorded proof test, or a return to service, that has not been reported."""

from datetime import datetime
from functools import partial

from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.ticks import FOR_EVER, to_seconds, to_ticks
from riskmon.model.events import ACTION_STATES, KINDS_OF_TRACK, Event
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.rules import WARNING
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import Finding, Outputs
from riskmon.monitor.standing import recorded_modes
from riskmon.monitor.wording import describe_date

_SUMMARIES = {
    "test": 'its proof test was due at {}. No further test is assumed until it is reported "tested".',
    "return": 'it was due back at {}. It counts as out of service until it is reported "in_service".',
}


class Overdue:
    """Knows when each awaited report falls due, whether or not its mode is monitored."""

    def __init__(self, forecast: Forecast) -> None:
        self._tree = forecast.compiled.tree
        self._recorded = set(recorded_modes(forecast))
        self._next_look: dict[str, float] = {}
        """For each mode that awaits something, the age at which to look at it again."""
        self._late: dict[str, list[str]] = {}
        self.due = NEVER
        """The age from which `judge` has something to do."""

    def open(self, evidence: Evidence, alarms: AlarmTable) -> None:
        """Look at all that can be overdue, and at all that was."""
        taken_out = (mode for kind, mode in evidence.tracks if kind == "service")
        alarmed = (id.removeprefix("overdue.") for id in alarms.by_id if id.startswith("overdue."))
        for mode in {*self._recorded, *taken_out, *alarmed} & evidence.tree.modes.keys():
            self._next_look[mode] = self.due = 0.0

    def take(self, event: Event) -> None:
        kind, subject = event.details.target[:2] if event.details.target else (event.kind, event.subject)
        tree = self._tree
        if kind in KINDS_OF_TRACK["service"]:
            if subject in tree.modes:
                self._next_look[subject] = self.due = 0.0
        elif self._recorded:
            action = tree.model.actions.get(subject) if kind in ACTION_STATES else None
            for mode in self._recorded.intersection(action.repairs if action else [subject]):
                self._next_look[mode] = self.due = 0.0

    def judge(self, forecast: Forecast, now: AgeClock, alarms: AlarmTable, out: Outputs) -> list[str]:
        """Raise and clear the alarms that are due. Returns the modes whose forecast has changed with them."""
        age, origin = now.age, now.origin
        changed, time = [], to_ticks(age)
        forecast.look_from(time)
        for mode in [mode for mode, due in self._next_look.items() if due <= age]:
            clock = forecast.histories.part(mode).clock
            if clock.until < FOR_EVER:
                self._next_look[mode] = to_seconds(clock.until)
            else:
                del self._next_look[mode]
            late = {what: due for what, due in clock.due.items() if due <= time}
            if list(late) != self._late.get(mode, []):
                changed.append(mode)
            self._late[mode] = list(late)
            level = WARNING if late else 0
            finding = partial(self._finding, mode, late, age, origin)
            alarms.observe(f"overdue.{mode}", (level, level), 0.0, finding, out)
        self.due = min(self._next_look.values(), default=NEVER)
        return changed

    def _finding(self, mode: str, late: dict[str, float], age: float, origin: datetime) -> Finding:
        now, about = date_at(origin, age), self._tree.modes[mode]
        texts = [
            _SUMMARIES[what].format(describe_date(date_at(origin, to_seconds(due)), now))
            for what, due in late.items()
        ]
        summary = f"{mode}: {' Also, '.join(texts) or 'nothing is overdue any more.'}"
        return Finding(summary, about.label, guidance=about.guidance)
