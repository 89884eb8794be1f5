"""The alarms `increase.<mode>` and `budget.<mode>`, and the figures behind them that a plant keeps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf, nan
from typing import NamedTuple

import numpy as np

from riskmon.engine.assessment import Outcome, date_at
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.results import BANDS, Band, Date
from riskmon.engine.risk.figures import is_watched
from riskmon.engine.risk.measure import initiators_below
from riskmon.engine.risk.risk_curve import band_of, bands_of
from riskmon.engine.ticks import to_seconds
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.findings import finding_of, what_to_check
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.rules import CRITICAL, WARNING, AlarmRules
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Finding, Outputs
from riskmon.monitor.standing import Moment
from riskmon.monitor.wording import describe_date, describe_measure, describe_remedy

_LEVEL_OF_BAND = {"green": 0, "yellow": 0, "orange": WARNING, "red": CRITICAL}


class Latest(NamedTuple):
    """One mode's figures as last assessed. NaN stands for one that it does not have."""

    frequency: float = nan
    baseline: float = nan
    increase: float = nan
    added: float = nan
    band: float = -1
    """Its place in BANDS."""
    budget_date: float = NEVER


_BAND, _BUDGET_DATE = map(Latest._fields.index, ("band", "budget_date"))


class IncreaseWatch:
    """Judges how far above normal each monitored mode is, and how near the end of its budget."""

    def __init__(self, compiled: CompiledModel, modes: Sequence[str], rules: AlarmRules) -> None:
        self._tree, self._modes, self._rules = compiled.tree, modes, rules
        self._places = {mode: place for place, mode in enumerate(modes)}
        self._latest = np.tile(np.array(Latest()), (len(modes), 1))
        self._alarmed: dict[str, set[str]] = {"increase": set(), "budget": set()}
        for mode in modes:
            has_frequency = bool(initiators_below(compiled, mode))
            if is_watched(self._tree, mode, has_frequency, rules.increase):
                self._alarmed["increase"].add(mode)
            if has_frequency and self._tree.modes[mode].risk_budget is not None:
                self._alarmed["budget"].add(mode)
        self._is_watched = np.array([mode in self._alarmed["increase"] for mode in modes])

    def inherit(self, old: "IncreaseWatch") -> None:
        for mode in self._places.keys() & old._places.keys():
            self._latest[self._places[mode]] = old._latest[old._places[mode]]

    def allows(self, kind: str, mode: str) -> bool:
        """False for an alarm of these two kinds that the model and the rules do not have."""
        return kind not in self._alarmed or mode in self._alarmed[kind]

    def latest(self) -> list[Latest]:
        """By place among the modes. Any thread may ask."""
        return [Latest(*row) for row in self._latest.tolist()]

    def forget(self, mode: str) -> None:
        self._latest[self._places[mode]] = Latest()

    def worst_band(self) -> tuple[Band, str | None]:
        """Of the modes whose increase is an alarm; with the mode, unless all are green."""
        bands = self._latest[:, _BAND] * self._is_watched
        place = int(bands.argmax())
        return (BANDS[int(bands[place])], self._modes[place]) if bands[place] > 0 else ("green", None)

    def nearest_budget_date(self) -> tuple[float, str | None]:
        place = int(self._latest[:, _BUDGET_DATE].argmin())
        age = float(self._latest[place, _BUDGET_DATE])
        return age, self._modes[place] if age < NEVER else None

    def is_pressing(self, mode: str) -> bool:
        """Whether a mode's next assessment by the clock may change one of these alarms."""
        latest = self._latest[self._places[mode]]
        return bool(latest[_BUDGET_DATE] < NEVER)

    def changes(self, outcome: Outcome) -> list[float]:
        """The ages at which a mode's frequency or its alarms can change with no event."""
        risk, rules = outcome.risk, self._rules
        if risk.frequency is None:
            return []
        ages = [to_seconds(risk.changes_at)]
        if (over := risk.over_budget) and over.since is not None and over.spent is not None:
            ages += [to_seconds(over.spent) - lead + 0.001 for lead in (0, rules.critical, rules.warning)]
            ages.append(to_seconds(over.since) - rules.warning + 0.001)
        return ages

    def levels(self, name: str, outcome: Outcome, moment: Moment) -> dict[str, tuple[int, int]]:
        """For each of a mode's two alarms that it has: the level, and the level that would be held."""
        levels = {}
        if name in self._alarmed["increase"]:
            levels[f"increase.{name}"] = self._increase_levels(name, outcome)
        if name in self._alarmed["budget"]:
            levels[f"budget.{name}"] = self._budget_levels(name, outcome, moment)
        return levels

    def judge(self, name: str, outcome: Outcome, moment: Moment, alarms: AlarmTable, out: Outputs) -> None:
        mode = outcome.assessment
        self._latest[self._places[name]] = Latest(
            nan if mode.frequency_per_year is None else mode.frequency_per_year,
            mode.baseline,
            inf if mode.increase is None else mode.increase,
            nan if mode.added_risk is None else mode.added_risk,
            BANDS.index(mode.band),
            NEVER if mode.budget_date is None else mode.budget_date.age_s,
        )
        for id, levels in self.levels(name, outcome, moment).items():
            finding = partial(self._finding, name, outcome, moment, id.startswith("budget."))
            alarms.observe(id, levels, self._rules.off_delay, finding, out)

    def _finding(self, name: str, outcome: Outcome, moment: Moment, is_budget: bool) -> Finding:
        mode, now = outcome.assessment, date_at(moment.origin, moment.age)
        # The causes are sought up to the danger date, for which the budget date stands in.
        as_danger = replace(mode, danger_date=mode.budget_date if is_budget else None, safing=[])
        assert moment.origin is not None
        found = finding_of(moment.forecast, name, as_danger, now, moment.origin, outcome.symptoms)
        advice = [describe_remedy(remedy, self._tree.model.actions, mode) for remedy in mode.remedies]
        headline = f"{name}: {_budget(outcome, now) if is_budget else _level(outcome)}"
        sentences = [headline, *advice[:1]]
        # Stopping the plant always lowers the risk most, so the best way to mend it is named too.
        mends = (all(step.do != "apply" for step in remedy.steps) for remedy in mode.remedies)
        if best := next((place for place, is_mending in enumerate(mends) if is_mending), 0):
            sentences.append(f"Or {advice[best][0].lower()}{advice[best][1:]}")
        summary = " ".join(f"{text}." for text in sentences) + what_to_check(outcome.symptoms, self._tree)
        return replace(
            found, summary=summary, danger_date=mode.danger_date, remedies=mode.remedies, advice=advice
        )

    def _increase_levels(self, name: str, outcome: Outcome) -> tuple[int, int]:
        """When an initiator strikes, its scenario leaves the frequency. That must not look like an
        all-clear."""
        mode = outcome.assessment
        level = _LEVEL_OF_BAND[mode.band]
        if outcome.risk.struck:
            return max(level, WARNING), CRITICAL
        nearly = None if mode.increase is None else mode.increase / (1 - self._rules.deadband)
        return level, _LEVEL_OF_BAND[band_of(nearly, bands_of(self._tree, name))]

    def _budget_levels(self, name: str, outcome: Outcome, moment: Moment) -> tuple[int, int]:
        """A long job may use up the budget days after it begins, so the warning also comes ahead of its
        start, and stands while the job is still due to run past the budget date."""
        over, date, age = outcome.risk.over_budget, outcome.assessment.budget_date, moment.age
        if over is None or over.since is None or date is None:
            return 0, 0
        level, held = self._rules.levels_by_time(date.age_s - age)
        if (starts_in := to_seconds(over.since) - age) > 0:
            ahead = self._rules.levels_by_time(starts_in)
            return max(level, min(ahead[0], WARNING)), max(held, min(ahead[1], WARNING))
        if not held:
            below = moment.forecast.evidence.reported.intersection(self._tree.cone([name]))
            jobs = moment.outages(below)
            held = WARNING * any(job.until and job.until.age_s >= date.age_s for job in jobs)
        return level, held


def _level(outcome: Outcome) -> str:
    mode, risk = outcome.assessment, outcome.risk
    if risk.struck:
        struck = f"{' and '.join(risk.struck[:3])} {'has' if len(risk.struck) == 1 else 'have'} struck"
        return f"{struck}, which leads to this with probability {risk.follows:.3g}"
    value = mode.probability if risk.frequency is None else risk.frequency
    return f"{describe_measure(value, risk.frequency is not None, mode.increase)} ({mode.band})"


def _budget(outcome: Outcome, now: Date) -> str:
    date, over = outcome.assessment.budget_date, outcome.risk.over_budget
    if date is None or over is None or over.since is None:
        return "the risk budget holds"
    left, when = date.age_s - now.age_s, describe_date(date, now)
    if left <= 0:
        return f"OVER THE RISK BUDGET since {when}"
    text, starts_in = (
        f"the risk budget is used up in {describe_duration(left)}, at {when}",
        to_seconds(over.since) - now.age_s,
    )
    return f"{text}, by what is planned to begin in {describe_duration(starts_in)}" if starts_in > 0 else text
