"""What a plan of work adds, worked out by the engine that monitors the plant.

Each figure comes from a fork of the plant's forecast with some jobs' outages in it, so that delays, proof
tests, faults that stand and everything else count exactly as they will when the work is done.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from riskmon.engine.assessment import date_at, warnings_of
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import BANDS, Date
from riskmon.engine.risk.baseline import baseline_of
from riskmon.engine.risk.measure import initiators_below, measure_of
from riskmon.engine.risk.profile import Profile, Span
from riskmon.engine.risk.risk_curve import RiskCurve, bands_of, risk_curve
from riskmon.engine.risk.spells import Spell, Spells, spells_in
from riskmon.engine.ticks import previous_tick, to_seconds, to_ticks
from riskmon.model.errors import LimitError
from riskmon.model.units import HOUR
from riskmon.model.work import LONGEST_PLAN, Job
from riskmon.monitor.display.profiles import peak_of, series_of, spans_from_band, time_in_bands, worst_band
from riskmon.monitor.display.words import figure, listing
from riskmon.monitor.masking import hidden_probability
from riskmon.monitor.work.results import JobRisk, Overlap, PlannedRisk, PlannedSpell, Schedule, Window
from riskmon.monitor.work.solver.board import stretches

EXCESS = 0.01
"""An overlap is listed if it adds this share more than its parts."""
MOST_MASKED = 3

Progress = Callable[[str], None]


def ahead_of(jobs: Iterable[Job], now: float) -> list[Job]:
    """What is left to do of some jobs."""
    return [replace(job, start=max(job.start, now)) for job in jobs if job.end > now]


def simultaneous(jobs: Sequence[Job]) -> int:
    spans = {n: (job.start, job.end) for n, job in enumerate(jobs)}
    return max((len(each.jobs) for each in stretches(spans)), default=0)


def with_work(forecast: Forecast, jobs: Iterable[Job]) -> Forecast:
    """A fork in which the jobs end when they are planned to."""
    fork = forecast.fork()
    for job in jobs:
        for event in replace(job, confirm=False).events():
            fork.apply(event)
    return fork


class Evaluator:
    """Evaluates plans on one plant at one moment. Its methods take and give ages in seconds."""

    def __init__(
        self,
        forecast: Forecast,
        now: float,
        origin: datetime | None,
        plant: str,
        hazards: Sequence[str] | None = None,
    ) -> None:
        """The forecast holds all that has been done up to `now`, and none of the work that is ahead."""
        self.forecast, self.now, self._origin, self._plant = forecast, now, origin, plant
        self._ticks, compiled = to_ticks(now), forecast.compiled
        tree = compiled.tree
        self.below = {name: frozenset(tree.cone([name])) for name in hazards or tree.monitored}
        """For each hazard, the modes on which it depends."""
        rated = [name for name in self.below if initiators_below(compiled, name)]
        self.weights = {name: tree.monitored.get(name, 1.0) for name in rated or self.below}
        """The hazards that count in a total. Events and probabilities cannot be added, so events go first."""
        self._lags = {name: 0.0 if name in rated else self._lag(name) for name in self.below}
        self._plain = {name: measure_of(forecast, name, self._ticks) for name in self.below}
        for name in self.below:  # Forks then share these curves.
            measure_of(baseline_of(forecast), name, self._ticks)

    def _lag(self, hazard: str) -> float:
        """How long an outage can still show in a hazard's probability. Through a memory gate there is no
        telling, so that is followed for the model's horizon."""
        compiled = self.forecast.compiled
        reach = compiled.reach(hazard)
        longest = max(max(delays) for delays in (*reach.modes.values(), *reach.derived.values()))
        return to_seconds(longest + (compiled.horizon if reach.derived else 0.0))

    @property
    def longest_lag(self) -> float:
        """Among the hazards that count in a total."""
        return max(self._lags[name] for name in self.weights)

    def hazards_of(self, jobs: Iterable[Job]) -> list[str]:
        modes = {mode for job in jobs for mode in job.modes}
        return [name for name, below in self.below.items() if not below.isdisjoint(modes)]

    def weighted(self, added: dict[str, float]) -> float:
        return sum(self.weights.get(name, 0.0) * amount for name, amount in added.items())

    def added(self, jobs: Sequence[Job], hazards: Iterable[str]) -> dict[str, float]:
        """What some jobs, which lie ahead, add to each of some hazards."""
        fork = with_work(self.forecast, jobs)
        return {name: self._against_plain(fork, name, jobs).added() for name in hazards}

    def _span(self, hazard: str, jobs: Sequence[Job]) -> Span:
        end = max(job.end for job in jobs) + self._lags[hazard]
        return to_ticks(min(job.start for job in jobs)), to_ticks(end)

    def _against_plain(self, fork: Forecast, hazard: str, jobs: Sequence[Job]) -> Profile:
        curve = RiskCurve(measure_of(fork, hazard, self._ticks), self._plain[hazard])
        return curve.profile(*self._span(hazard, jobs))

    def period(self, jobs: Sequence[Job]) -> tuple[float, float]:
        """What is shown: the jobs and their windows, with a margin. Raises LimitError."""
        ahead = [job for job in jobs if job.end > self.now]
        ages = [age for job in ahead for age in (job.start, job.end, *(job.window or ()))] or [self.now]
        first, last = max(self.now, min(ages)), max(ages)
        if last - self.now > LONGEST_PLAN:
            raise LimitError("the plan reaches further ahead than the limit of 20 years; check its dates")
        margin = HOUR * max(1, round((last - first) / 40 / HOUR))
        lag = max((self._lags[name] for name in self.hazards_of(ahead)), default=0.0)
        return max(self.now, first - margin), last + max(margin, min(lag, 4 * margin))

    def evaluate(
        self, jobs: Sequence[Job], progress: Progress = lambda text: None, period: Span | None = None
    ) -> Schedule:
        start, end = period or self.period(jobs)
        ahead, modes = ahead_of(jobs, self.now), self.hazards_under(jobs, (start, end), progress)
        parts = []
        for number, job in enumerate(jobs, 1):
            progress(f"Evaluating job {number} of {len(jobs)}")
            parts.append(self._job(job))
        return Schedule(
            format=1,
            plant=self._plant,
            model_hash=self.forecast.compiled.tree.hash,
            now=self.date(self.now),
            start=self.date(start),
            end=self.date(end),
            warnings=self._warnings(jobs, modes),
            counted=list(self.weights),
            weighted=self.weighted({name: mode.added for name, mode in modes.items()}),
            simultaneous=simultaneous(ahead),
            modes=modes,
            jobs=parts,
            overlaps=self._overlaps(ahead, progress),
        )

    def date(self, age: float) -> Date:
        return date_at(self._origin, age)

    def hazards_under(self, jobs: Sequence[Job], period: Span, progress: Progress) -> dict[str, PlannedRisk]:
        """Each hazard that a job bears on, under the whole plan."""
        ahead = ahead_of(jobs, self.now)
        fork, hazards, found = with_work(self.forecast, ahead), self.hazards_of(ahead), {}
        for number, name in enumerate(hazards, 1):
            progress(f"Evaluating hazard {number} of {len(hazards)}")
            bearing = [job for job in ahead if not self.below[name].isdisjoint(job.modes)]
            found[name] = self._hazard(fork, name, bearing, period)
        order = sorted(
            found, key=lambda name: (-self.weighted({name: found[name].added}), -found[name].added)
        )
        return {name: found[name] for name in order}

    def _hazard(self, fork: Forecast, name: str, jobs: Sequence[Job], period: Span) -> PlannedRisk:
        tree, (start, end) = fork.compiled.tree, map(to_ticks, period)
        curve, bands = risk_curve(fork, name, self._ticks), bands_of(tree, name)
        shown = curve.profile(start, end)
        spans = spans_from_band(shown, bands)
        is_frequency = curve.measure.is_frequency
        budget = tree.modes[name].risk_budget if is_frequency else None
        whole = shown if start == self._ticks else curve.profile(self._ticks, end)
        spells, budget_date = [], None
        for spell in spells_in(whole, self._spell_so_far(name, is_frequency), budget):
            since, until = to_seconds(spell.since or 0.0), to_seconds(spell.time)
            if spell.spent is not None and budget_date is None:
                budget_date = self.date(round(to_seconds(spell.spent), 3))
            inside = [job.id for job in jobs if job.start < until and job.end + self._lags[name] > since]
            last = self.date(until) if spell.time < end else None
            spells.append(PlannedSpell(self.date(since), last, spell.added, inside, spell.spent is not None))
        return PlannedRisk(
            measure="frequency_per_year" if is_frequency else "probability",
            added=self._against_plain(fork, name, jobs).added(),
            expected=shown.expected,
            normal=shown.normal,
            peak=peak_of(shown, bands, self._origin),
            band=worst_band(spans, start, end),
            time_in_band_s=time_in_bands(spans),
            risk_budget=budget,
            budget_date=budget_date,
            spells=spells,
            profile=series_of(shown),
        )

    def _spell_so_far(self, hazard: str, is_frequency: bool) -> Spell:
        """It is read just before now, since the jobs that are under way end at now in the forecast."""
        if not is_frequency or not self._ticks:
            return Spell(self._ticks)
        return self.forecast.follower(Spells).current(self.forecast, hazard, previous_tick(self._ticks))[0]

    def _job(self, job: Job) -> JobRisk:
        ahead, tree = ahead_of([job], self.now), self.forecast.compiled.tree
        fork, added, worst = with_work(self.forecast, ahead), {}, 0
        for name in self.hazards_of(ahead):
            added[name], span = self._against_plain(fork, name, ahead).added(), self._span(name, ahead)
            if added[name] > 0:
                spans = spans_from_band(
                    risk_curve(fork, name, self._ticks).profile(*span), bands_of(tree, name)
                )
                worst = max(worst, BANDS.index(worst_band(spans, *span)))
        window = None if job.window is None else Window(*map(self.date, job.window))
        dates = self.date(job.start), self.date(job.end)
        return JobRisk(
            job.id, job.title, list(job.modes), *dates, window, added, self.weighted(added), BANDS[worst]
        )

    def _overlaps(self, jobs: Sequence[Job], progress: Progress) -> list[Overlap]:
        """For each hazard, the stretches in which the same two or more of its jobs are running."""
        shared: dict[tuple[float, float, frozenset[int]], list[str]] = {}
        for name, below in self.below.items():
            spans = {n: (job.start, job.end) for n, job in enumerate(jobs) if not below.isdisjoint(job.modes)}
            for stretch in stretches(spans):
                if len(stretch.jobs) > 1:
                    shared.setdefault(stretch, []).append(name)
        found = []
        for number, ((start, end, members), hazards) in enumerate(shared.items(), 1):
            progress(f"Evaluating overlap {number} of {len(shared)}")
            parts = [replace(jobs[n], start=start, end=end) for n in sorted(members)]
            together, alone = self.added(parts, hazards), [self.added([part], hazards) for part in parts]
            apart = {name: sum(each[name] for each in alone) for name in hazards}
            excess = {name: together[name] - apart[name] for name in hazards}
            if worse := [name for name in hazards if excess[name] > EXCESS * abs(apart[name])]:
                together, apart, excess = (
                    {name: each[name] for name in worse} for each in (together, apart, excess)
                )
                ids, dates = [part.id for part in parts], (self.date(start), self.date(end))
                found.append(Overlap(ids, *dates, together, apart, self.weighted(excess)))
        return sorted(found, key=lambda each: (-each.weighted_excess, each.start.age_s))

    def _masking_warnings(self, jobs: Sequence[Job], hazards: Iterable[str]) -> list[str]:
        """For the few hazards that the work is likeliest to make present."""
        fork, worst = with_work(self.forecast, jobs), []
        for name in hazards:
            spans = {
                n: (j.start, j.end) for n, j in enumerate(jobs) if not self.below[name].isdisjoint(j.modes)
            }
            busy = [each for each in stretches(spans) if each.jobs]
            times = np.array([to_ticks((each.start + each.end) / 2) for each in busy])
            chances = hidden_probability(measure_of(fork, name, self._ticks), self._plain[name], times)
            if chances.any():
                worst.append((chances.max(), name, [jobs[n].id for n in sorted(busy[chances.argmax()].jobs)]))
        worst.sort(reverse=True)
        more = [f"the same holds for {listing([name for _, name, _ in worst[MOST_MASKED:]])}"]
        return [
            f"during {listing(ids)}, {listing([name])} needs no initiating event: its probability is"
            f" {figure(chance)}. A frequency leaves that out, so these figures show too little"
            for chance, name, ids in worst[:MOST_MASKED]
        ] + more * (len(worst) > MOST_MASKED)

    def _warnings(self, jobs: Sequence[Job], modes: dict[str, PlannedRisk]) -> list[str]:
        tree, found = self.forecast.compiled.tree, warnings_of(self.forecast, self.now)
        ahead = ahead_of(jobs, self.now)
        if late := [job.id for job in jobs if job.end <= self.now and job.confirm]:
            found.append(
                f"jobs that are still under way past their end need a new one to count: {listing(late)}"
            )
        if over := [job.id for job in jobs if job.end <= self.now and not job.confirm]:
            found.append(f"jobs that are over add nothing from now on: {listing(over)}")
        if idle := [job.id for job in ahead if job.modes and not self.hazards_of([job])]:
            found.append(f"no hazard depends on what these jobs take out: {listing(idle)}")
        if left_out := [name for name in modes if name not in self.weights]:
            found.append(f"hazards with no frequency do not count in the total: {listing(left_out)}")
        if starters := [job.id for job in ahead if tree.initiators.keys() & job.modes]:
            found.append(
                "these jobs take out an initiating event, which then counts as having struck and leaves the"
                f" frequency; what follows from it shows in the probability, not here: {listing(starters)}"
            )
        found += self._masking_warnings(ahead, modes)
        if bounded := [name for name in modes if not self._plain[name].curve.program.diagram.exact]:
            found.append(f"the figures of these hazards come from upper bounds: {listing(bounded)}")
        return found
