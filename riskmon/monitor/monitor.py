"""A running plant: which modes need assessing, when next by the clock, and what follows from each.

Work is handed out one mode at a time, so that the caller can share its time among plants. The caller
reads the clock (`read_clock`) before each step; nothing here costs in proportion to the plant's size.
"""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import orjson

from riskmon.engine.assessment import Outcome, assess_mode, date_at
from riskmon.engine.results import Date, ModeAssessment
from riskmon.model.errors import quoted
from riskmon.model.events import Event
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.findings import finding_of
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.rules import CRITICAL, WARNING, AlarmRules
from riskmon.monitor.alarms.table import MODE_KINDS, AlarmTable
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import LEVELS, Finding, HistoryPoint, Outputs, Summary, Topic
from riskmon.monitor.state import PlantState

REFRESH = 60.0
"""Every mode is assessed at least this often, in seconds."""
HISTORY_CHANGE = 0.01
"""The relative move in probability, or in time to danger, that makes a point of history."""


class Monitor:
    def __init__(
        self,
        id: str,
        clock: AgeClock,
        state: PlantState,
        alarms: AlarmTable,
        rules: AlarmRules,
        diagnosers: Mapping[str, float],
    ) -> None:
        """`diagnosers` are those that must be heard from, each with its longest silence."""
        self.id, self.clock, self.state, self.alarms, self.rules = id, clock, state, alarms, rules
        self.tree = state.forecast.compiled.tree
        self.diagnosers = diagnosers
        self._silent_at: dict[str, float] = {}
        self.modes = list(self.tree.monitored)
        self._places = {mode: place for place, mode in enumerate(self.modes)}
        self.probabilities = np.full(len(self.modes), np.nan)
        """By place in `modes`; NaN while a mode is not assessed."""
        self.dangers = np.full(len(self.modes), NEVER)
        self._criticities = np.zeros(len(self.modes))
        self._due = np.full(len(self.modes), NEVER)
        self.due = 0.0
        """The age from which `pass_time` may have something to do."""
        self.urgent: dict[str, None] = dict.fromkeys(self.modes)
        self.routine: dict[str, None] = {}
        self._dependents: dict[str, set[str]] = {}
        self._recorded: dict[str, HistoryPoint] = {}
        self._limits = rules.criticity_limits()

    def open(self, out: Outputs) -> None:
        """Publish the alarms that were stored, and retire those whose subject is gone."""

        def wanted(kind: str, subject: str) -> bool:
            if kind in MODE_KINDS:
                return subject in self._places and (kind != "criticity" or bool(self._limits))
            return kind != "silent" or subject in self.diagnosers

        self.alarms.keep_only(wanted, out)
        for diagnoser, silence in self.diagnosers.items():
            self._silent_at[diagnoser] = min(self._silent_at.get(diagnoser, NEVER), self.clock.age + silence)

    def inherit_silences(self, old: "Monitor") -> None:
        """A reload gives a silent diagnoser no new grace."""
        self._silent_at = {
            diagnoser: due for diagnoser, due in old._silent_at.items() if diagnoser in self.diagnosers
        }

    def read_clock(self, wall: float, steady: float, out: Outputs) -> float:
        age = self.clock.read(wall, steady)
        if step := self.clock.step:
            self.clock.step = None
            self.alarms.latch("clock", WARNING, step.summary, out)
            self._follow_clock(out)
        return age

    def confirm_clock(self, out: Outputs) -> None:
        """Call when an operator has acknowledged the clock's alarm."""
        if self.clock.held:
            self.clock.confirm()
            self._follow_clock(out)

    def _follow_clock(self, out: Outputs) -> None:
        """The age or the origin may have moved, so all that was published is due again."""
        out.saved |= {(self.id, key): value for key, value in self.clock.facts().items()}
        self.alarms.keep_only(lambda kind, subject: True, out)
        self.urgent.update(dict.fromkeys(self.modes))

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            for target in self.state.take(event):
                if isinstance(target, str) and target in self._places:
                    self.urgent[target] = None
                    if dependents := self._dependents.pop(target, None):  # their plans' side effects
                        self.routine.update(dict.fromkeys(dependents))

    def hear(self, diagnoser: str, out: Outputs) -> None:
        if diagnoser in self.diagnosers:
            self._silent_at[diagnoser] = due = self.clock.age + self.diagnosers[diagnoser]
            self.due = min(self.due, due)
            self.alarms.hold(f"silent.{diagnoser}", 0, f"Source {diagnoser} is heard again.", out)

    def pass_time(self, out: Outputs) -> None:
        age = self.clock.age
        for place in np.flatnonzero(self._due <= age).tolist():
            self._due[place] = NEVER
            waiting = self.routine if self.dangers[place] > age + 2 * self.rules.warning else self.urgent
            waiting[self.modes[place]] = None
        for diagnoser in [diagnoser for diagnoser, due in self._silent_at.items() if due <= age]:
            del self._silent_at[diagnoser]
            silence = describe_duration(self.diagnosers[diagnoser])
            summary = f"Source {diagnoser} has been silent for over {silence}: its faults would go unseen."
            self.alarms.hold(f"silent.{diagnoser}", CRITICAL, summary, out)
        # Modes first, so that an alarm never falls on figures that are out of date.
        if self.alarms.due <= age and not self.urgent:
            self.alarms.pass_time(out)
        self.due = min([float(self._due.min()), *self._silent_at.values()])

    def assess(self, mode: str, out: Outputs) -> None:
        """If this raises, call `give_up`."""
        self.urgent.pop(mode, None)
        self.routine.pop(mode, None)
        age, origin, place = self.clock.age, self.clock.origin, self._places[mode]
        outcome = assess_mode(self.state.forecast, mode, age, origin)
        found, now = outcome.assessment, date_at(origin, age)
        head = {
            "format": 1,
            "plant": self.id,
            "mode": mode,
            "revision": self.state.revision,
            "model_hash": self.tree.hash,
            "now": now,
            "warnings": outcome.warnings,
        }
        out.retained[Topic(self.id, "risk", mode)] = orjson.dumps(head)[:-1] + b"," + orjson.dumps(found)[1:]
        self.probabilities[place], self._criticities[place] = found.probability, found.criticity
        self.dangers[place] = NEVER if found.danger_date is None else found.danger_date.age_s
        self._due[place] = due = self._next_change(mode, outcome, age)
        self.due = min(self.due, due)
        for other in outcome.side_modes:
            self._dependents.setdefault(other, set()).add(mode)
        self._judge(mode, found, now, out)
        self._remember(mode, found, now, out)

    def give_up(self, mode: str, reason: str, out: Outputs) -> None:
        """Withdraw a mode's figures, rather than leave old ones standing."""
        place = self._places[mode]
        self.probabilities[place], self._criticities[place], self.dangers[place] = np.nan, 0, NEVER
        self._due[place] = self.clock.age + REFRESH
        self.due = min(self.due, self.clock.age + REFRESH)
        out.retained[Topic(self.id, "risk", mode)] = b""
        summary = f"{quoted(mode, 200)} cannot be assessed, and its risk is unknown: {reason}"
        self.alarms.hold(f"unassessed.{mode}", CRITICAL, summary, out)

    def summary(self) -> Summary:
        worst, nearest = int(self._criticities.argmax()), int(self.dangers.argmin())
        criticity, danger = float(self._criticities[worst]), float(self.dangers[nearest])
        level, unacknowledged, doubts = self.alarms.tally()
        return Summary(
            format=1,
            plant=self.id,
            revision=self.state.revision,
            model_hash=self.tree.hash,
            now=date_at(self.clock.origin, self.clock.age),
            highest_criticity=criticity,
            highest_criticity_mode=self.modes[worst] if criticity else None,
            next_danger_date=date_at(self.clock.origin, danger) if danger < NEVER else None,
            next_danger_mode=self.modes[nearest] if danger < NEVER else None,
            modes_waiting=len(self.urgent),
            alarm_level=LEVELS[level],
            unacknowledged=unacknowledged,
            doubts=doubts,
        )

    def _next_change(self, mode: str, outcome: Outcome, age: float) -> float:
        found = outcome.assessment
        # Refreshes are spread by name, so that a fleet's do not all fall together.
        ages = [age + REFRESH * (1 - zlib.crc32(f"{self.id}/{mode}".encode()) / 2**33)]
        ages += [episode.from_s for episode in found.fpe[1:2]]
        ages += [
            date.age_s for date in (found.appearance_date, found.certain_date, found.safety_date) if date
        ]
        ages += [plan.deadline.age_s + 0.001 for plan in found.safing if plan.deadline]
        if found.danger_date:
            ages += [found.danger_date.age_s - lead for lead in (0, self.rules.critical, self.rules.warning)]
            ages += [found.danger_date.age_s + 0.001, outcome.danger_ends or NEVER]
        return min(each for each in ages if each > age)

    def _judge(self, name: str, mode: ModeAssessment, now: Date, out: Outputs) -> None:
        finding = partial(finding_of, self.state.forecast, name, mode, now, self.clock.origin)
        rules, alarms = self.rules, self.alarms
        alarms.observe(f"danger.{name}", rules.danger_levels(mode, now.age_s), rules.off_delay, finding, out)
        if self._limits:

            def on_criticity() -> Finding:
                found = finding()
                return replace(found, summary=f"Criticity {mode.criticity:.3g} for {found.summary}")

            levels = rules.criticity_levels(mode.criticity or 0.0)
            alarms.observe(f"criticity.{name}", levels, rules.off_delay, on_criticity, out)
        if f"unassessed.{name}" in alarms.by_id:
            alarms.hold(f"unassessed.{name}", 0, f"{quoted(name, 200)} is assessed again.", out)

    def _remember(self, name: str, mode: ModeAssessment, now: Date, out: Outputs) -> None:
        last, danger = self._recorded.get(name), mode.danger_date
        if last is not None and abs(mode.probability - last.probability) <= HISTORY_CHANGE * last.probability:
            if danger is None or last.danger_date is None:
                if danger is last.danger_date:
                    return
            elif abs(danger.age_s - last.danger_date.age_s) <= HISTORY_CHANGE * abs(danger.age_s - now.age_s):
                return
        revision = self.state.revision
        point = HistoryPoint(name, now, revision, self.tree.hash, mode.probability, mode.criticity, danger)
        self._recorded[name] = point
        out.history.append((self.id, point))
