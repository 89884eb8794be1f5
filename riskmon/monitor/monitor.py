"""A running plant: which modes need assessing, when next by the clock, and what follows from each.

Work is handed out one mode at a time, so that the caller can share its time among plants. The caller
reads the clock (`read_clock`) before each step; nothing here costs in proportion to the plant's size.
"""

import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import orjson

from riskmon.engine.assessment import Outcome, assess_mode, date_at
from riskmon.engine.results import Date, ModeAssessment
from riskmon.engine.targets import Target
from riskmon.model.errors import quoted
from riskmon.model.events import Event
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.findings import finding_of, remarks_below
from riskmon.monitor.alarms.increase import IncreaseWatch
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.overdue import Overdue
from riskmon.monitor.alarms.rules import CRITICAL, WARNING, AlarmRules
from riskmon.monitor.alarms.safeguards import SafeguardWatch
from riskmon.monitor.alarms.symptoms import SymptomWatch, doubts_of
from riskmon.monitor.alarms.table import MODE_KINDS, AlarmTable
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import LEVELS, Finding, HistoryPoint, Outputs, Summary, Topic
from riskmon.monitor.risk_wording import labels_of
from riskmon.monitor.standing import Moment
from riskmon.monitor.state import PlantState

REFRESH = 60.0
"""Every mode is assessed at least this often, in seconds."""
HISTORY_CHANGE = 0.01
"""The relative move in probability or frequency, or in time to danger, that makes a point of history."""
WORKING_DOUBT = 1.0
"""How long new figures may take before the summary casts doubt on the old ones, in seconds."""


@dataclass(slots=True)
class Figures:
    """One mode's assessment, worked out and not yet published."""

    mode: str
    revision: int
    age: float
    outcome: Outcome
    lacks_plans: bool
    """Whether there may be plans, or modes that a symptom threatens, which were not sought."""
    doubts: list[str]
    """About any of the plant's observations."""


class Monitor:
    """One running plant's figures and alarms, and the modes that wait to be assessed."""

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
        self.working: dict[str, float] = {}
        """The urgent modes that are being worked out, each with the age from which that is a doubt."""
        self._begun: dict[str, int] = {}
        """The revision at which each of those was last begun."""
        self._published: dict[str, tuple[int, float]] = {}
        """The revision and the age of each mode's last figures."""
        self._complete: dict[str, int] = {}
        """The revision of its last figures that came with their plans."""
        self._dependents: dict[str, set[str]] = {}
        self._recorded: dict[str, HistoryPoint] = {}
        self._limits = rules.criticity_limits()
        self.overdue = Overdue(state.forecast)
        self._safeguards = SafeguardWatch(state.forecast.compiled.tree)
        self._symptoms = SymptomWatch()
        self.increases = IncreaseWatch(state.forecast.compiled, self.modes, rules)

    def open(self, out: Outputs) -> None:
        """Publish the alarms that were stored, and retire those whose subject is gone."""

        def wanted(kind: str, subject: str) -> bool:
            if kind == "overdue":
                return subject in self.tree.modes
            if kind == "safeguard":
                return subject in self.tree.safeguards
            if not self.increases.allows(kind, subject):
                return False
            if kind in MODE_KINDS:
                return subject in self._places and (kind != "criticity" or bool(self._limits))
            return kind != "silent" or subject in self.diagnosers

        self.alarms.keep_only(wanted, out)
        self.overdue.open(self.state.forecast.evidence, self.alarms)
        for diagnoser, silence in self.diagnosers.items():
            self._silent_at[diagnoser] = min(self._silent_at.get(diagnoser, NEVER), self.clock.age + silence)

    def inherit(self, old: "Monitor") -> None:
        """At a reload, old figures stand until new ones come, and a silent diagnoser gets no new grace."""
        for mode in self._places.keys() & old._places.keys():
            here, there = self._places[mode], old._places[mode]
            self.probabilities[here], self.dangers[here] = old.probabilities[there], old.dangers[there]
            self._criticities[here] = old._criticities[there]
        self.increases.inherit(old.increases)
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
            self._reassess(self.state.take(event))
            self.overdue.take(event)
            self._safeguards.take(event)
        self.due = min(self.due, self.overdue.due, self._safeguards.due)

    def _reassess(self, targets: Iterable[Target]) -> None:
        for target in targets:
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
            mode = self.modes[place]
            is_near = self.dangers[place] <= age + 2 * self.rules.warning or self.increases.is_pressing(mode)
            (self.urgent if is_near else self.routine)[mode] = None
        for diagnoser in [diagnoser for diagnoser, due in self._silent_at.items() if due <= age]:
            del self._silent_at[diagnoser]
            silence = describe_duration(self.diagnosers[diagnoser])
            summary = f"Source {diagnoser} has been silent for over {silence}: its faults would go unseen."
            self.alarms.hold(f"silent.{diagnoser}", CRITICAL, summary, out)
        if self.overdue.due <= age:
            changed = self.overdue.judge(self.state.forecast, self.clock, self.alarms, out)
            self._reassess(self.state.forecast.compiled.above(changed))
        if self._safeguards.due <= age:
            self._safeguards.judge(self.state.forecast.evidence, age, self.alarms, out)
        # Modes first, so that an alarm never falls on figures that are out of date.
        if self.alarms.due <= age and not self.urgent:
            self.alarms.pass_time(out, self.working)
        self.due = min([float(self._due.min()), self.overdue.due, *self._silent_at.values()])
        self.due = min([self.due, self._safeguards.due, *(due for due in self.working.values() if due > age)])

    def assess(self, mode: str, out: Outputs) -> None:
        """Begin, compute and publish in one go. If this raises, call `give_up`."""
        self.begin(mode)
        self.publish(self.compute(self.state, mode, self.clock.age), out)

    def begin(self, mode: str) -> None:
        """Take a mode off the waiting lists. Follow this with `publish` or `give_up`."""
        self.routine.pop(mode, None)
        if mode in self.urgent:
            del self.urgent[mode]
            self._begun[mode] = self.state.revision
            self.working[mode] = min(self.working.get(mode, NEVER), self.clock.age + WORKING_DOUBT)

    def compute(self, state: PlantState, mode: str, age: float, *, plans: bool = True) -> Figures:
        """All that may take long belongs here. It changes no monitor, so any thread may run it on a fork."""
        forecast = state.forecast
        outcome = assess_mode(forecast, mode, age, self.clock.origin, plans, self.rules.increase)
        outcome.warnings += remarks_below(forecast, mode, age)
        outcome.symptoms = self._symptoms.bearing_on(state, mode, age, self.clock.origin, threats=plans)
        may_have_plans = bool(outcome.assessment.danger_date and forecast.compiled.actions_on(mode))
        lacks_plans = not plans and (may_have_plans or outcome.wants_remedies or bool(outcome.symptoms))
        return Figures(mode, state.revision, age, outcome, lacks_plans, doubts_of(state))

    def adopt(self, fork: PlantState) -> None:
        """Go on with a fork that has taken in the same events, for the sake of what it has worked out."""
        assert fork.revision == self.state.revision
        self.state = fork

    def publish(self, figures: Figures, out: Outputs) -> None:
        """Figures with no plans go out only if they are news. Otherwise the last ones stand, with theirs."""
        mode, age, outcome = figures.mode, figures.age, figures.outcome
        if (figures.revision, age) < self._published.get(mode, (0, 0.0)):
            return
        found, now, place = outcome.assessment, date_at(self.clock.origin, age), self._places[mode]
        if mode in self.working and figures.revision < self._begun[mode]:
            self.working[mode] = self.clock.age + WORKING_DOUBT
        elif mode in self.working and figures.lacks_plans:
            self.working[mode] = NEVER
        else:
            self.working.pop(mode, None)
        if figures.lacks_plans and not self._is_news(figures, now):
            return
        self._published[mode] = figures.revision, age
        if not figures.lacks_plans:
            self._complete[mode] = figures.revision
        head = {
            "format": 1,
            "plant": self.id,
            "mode": mode,
            "revision": figures.revision,
            "plans_pending": figures.lacks_plans,
            "model_hash": self.tree.hash,
            "now": now,
            "warnings": outcome.warnings,
            "symptoms": outcome.symptoms,
            **labels_of(mode, found, outcome.symptoms, self.tree),
        }
        out.retained[Topic(self.id, "risk", mode)] = orjson.dumps(head)[:-1] + b"," + orjson.dumps(found)[1:]
        self.probabilities[place], self._criticities[place] = found.probability, found.criticity
        self.dangers[place] = NEVER if found.danger_date is None else found.danger_date.age_s
        self._due[place] = due = self._next_change(mode, outcome, age)
        self.due = min(self.due, due)
        for other in outcome.side_modes:
            self._dependents.setdefault(other, set()).add(mode)
        self._judge(figures, now, out)
        self.increases.judge(mode, outcome, self._moment(age), self.alarms, out)
        if self._has_moved(mode, found, now):
            self._remember(figures, now, out)

    def has_answered(self) -> Callable[[], bool]:
        """A test of whether all that the events so far have changed is published."""
        revision, modes = self.state.revision, [*self.urgent, *self.working]

        def test() -> bool:
            while modes:
                is_waiting = modes[-1] in self.urgent or modes[-1] in self.working
                if is_waiting and self._complete.get(modes[-1], -1) < revision:
                    return False
                modes.pop()
            return True

        return test

    def give_up(self, mode: str, reason: str, out: Outputs) -> None:
        """Withdraw a mode's figures, rather than leave old ones standing."""
        place = self._places[mode]
        self.working.pop(mode, None)
        self._recorded.pop(mode, None)
        self.increases.forget(mode)
        self.probabilities[place], self._criticities[place], self.dangers[place] = np.nan, 0, NEVER
        self._due[place] = self.clock.age + REFRESH
        self.due = min(self.due, self.clock.age + REFRESH)
        out.retained[Topic(self.id, "risk", mode)] = b""
        summary = f"{quoted(mode, 200)} cannot be assessed, and its risk is unknown: {reason}"
        self.alarms.hold(f"unassessed.{mode}", CRITICAL, summary, out)

    @property
    def modes_waiting(self) -> int:
        """A mode whose plans are only being refreshed does not count."""
        return len(self.urgent) + sum(
            mode not in self.urgent and (due < NEVER or self._complete.get(mode, -1) < self._begun[mode])
            for mode, due in list(self.working.items())
        )

    def summary(self) -> Summary:
        worst, nearest = int(self._criticities.argmax()), int(self.dangers.argmin())
        criticity, danger = float(self._criticities[worst]), float(self.dangers[nearest])
        level, unacknowledged, doubts = self.alarms.tally()
        if any(due <= self.clock.age for due in self.working.values()):
            doubts = [*doubts, "working_out"]
        (band, band_mode), (budget_date, budget_mode) = (
            self.increases.worst_band(),
            self.increases.nearest_budget_date(),
        )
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
            modes_waiting=self.modes_waiting,
            alarm_level=LEVELS[level],
            unacknowledged=unacknowledged,
            doubts=doubts,
            band=band,
            band_mode=band_mode,
            next_budget_date=date_at(self.clock.origin, budget_date) if budget_mode else None,
            next_budget_mode=budget_mode,
        )

    def _moment(self, age: float) -> Moment:
        return Moment(self.state.forecast, age, self.clock.origin)

    def _next_change(self, mode: str, outcome: Outcome, age: float) -> float:
        found = outcome.assessment
        # Refreshes are spread by name, so that a fleet's do not all fall together.
        ages = [age + REFRESH * (1 - zlib.crc32(f"{self.id}/{mode}".encode()) / 2**33)]
        ages += [episode.from_s for episode in found.fpe[1:2]]
        ages += [
            date.age_s for date in (found.appearance_date, found.certain_date, found.safety_date) if date
        ]
        ages += [plan.deadline.age_s + 0.001 for plan in found.safing if plan.deadline]
        ages += self.increases.changes(outcome)
        if found.danger_date:
            ages += [found.danger_date.age_s - lead for lead in (0, self.rules.critical, self.rules.warning)]
            ages += [found.danger_date.age_s + 0.001, outcome.danger_ends or NEVER]
        return min(each for each in ages if each > age)

    def _judge(self, figures: Figures, now: Date, out: Outputs) -> None:
        name, mode, symptoms = figures.mode, figures.outcome.assessment, figures.outcome.symptoms

        def finding() -> Finding:
            found = finding_of(self.state.forecast, name, mode, now, self.clock.origin, symptoms)
            return (
                replace(found, summary=f"{found.summary} Plans are being worked out.")
                if figures.lacks_plans
                else found
            )

        rules, alarms = self.rules, self.alarms
        alarms.observe(f"danger.{name}", rules.danger_levels(mode, now.age_s), rules.off_delay, finding, out)
        if self._limits:

            def on_criticity() -> Finding:
                found = finding()
                return replace(found, summary=f"Criticity {mode.criticity:.3g} for {found.summary}")

            levels = rules.criticity_levels(mode.criticity or 0.0)
            alarms.observe(f"criticity.{name}", levels, rules.off_delay, on_criticity, out)
        self._symptoms.judge(figures.doubts, figures.revision, alarms, out)
        if f"unassessed.{name}" in alarms.by_id:
            alarms.hold(f"unassessed.{name}", 0, f"{quoted(name, 200)} is assessed again.", out)

    def _is_news(self, figures: Figures, now: Date) -> bool:
        """A probability that only drifts with time is no reason to take the plans down."""
        name, mode = figures.mode, figures.outcome.assessment
        levels = self.increases.levels(name, figures.outcome, self._moment(now.age_s))
        levels[f"danger.{name}"] = self.rules.danger_levels(mode, now.age_s)
        for id, (level, _) in levels.items():
            if level > (self.alarms.by_id[id].level if id in self.alarms.by_id else 0):
                return True
        is_refresh = self._complete.get(name) == figures.revision and name in self._recorded
        if is_refresh:
            mode = replace(mode, probability=self._recorded[name].probability)
        return self._has_moved(name, mode, now)

    def _has_moved(self, name: str, mode: ModeAssessment, now: Date) -> bool:
        """Whether the figures are far enough from the last point of history to make another."""
        last, danger = self._recorded.get(name), mode.danger_date
        if last is None or abs(mode.probability - last.probability) > HISTORY_CHANGE * last.probability:
            return True
        frequency, before = mode.frequency_per_year or 0.0, last.frequency_per_year or 0.0
        if abs(frequency - before) > HISTORY_CHANGE * before:
            return True
        if danger is None or last.danger_date is None:
            return danger is not last.danger_date
        return abs(danger.age_s - last.danger_date.age_s) > HISTORY_CHANGE * abs(danger.age_s - now.age_s)

    def _remember(self, figures: Figures, now: Date, out: Outputs) -> None:
        found = figures.outcome.assessment
        values = found.probability, found.criticity, found.danger_date
        self._recorded[figures.mode] = point = HistoryPoint(
            figures.mode,
            now,
            figures.revision,
            self.tree.hash,
            *values,
            found.frequency_per_year,
            found.baseline,
            found.increase,
        )
        out.history.append((self.id, point))
