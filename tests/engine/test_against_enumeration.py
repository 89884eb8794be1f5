"""Random plants against the enumerator. RISKMON_SEEDS=1000:5000 runs other seeds than the quick set."""

import math
import os
from itertools import combinations, count, pairwise

import pytest
from hypothesis import HealthCheck, given, settings, strategies
from pytest import approx

from tests.support.enumerator import HOUR, Enumerator, ticks
from tests.support.plants import plant_of
from tests.support.random_plants import Drawn, RandomPlant, RunningPlant

MILLISECOND, SECOND = 1000, 1_000_000


def seeds(quick):
    return range(*map(int, os.environ.get("RISKMON_SEEDS", str(quick)).split(":")))


def time_of(date):
    return None if date is None else round(date.age_s * SECOND)


class Comparison:
    """One mode's assessment beside the truth."""

    def __init__(self, truth, now, name, assessment):
        self.truth, self.now, self.name, self.got = truth, now, name, assessment
        self.horizon, self.hold = now + ticks(truth.model["horizon"]), ticks(truth.model["hold"])
        self.threshold = truth.modes[name]["danger_threshold"]
        self.last = self.horizon if truth.smooth else math.inf
        self.dangers = [span for span in truth.at_least(name, self.threshold) if span[1] > now]
        self.danger = self.dangers[0][0] if self.dangers else None

    def assert_date(self, date, expected):
        got = time_of(date)
        if self.truth.smooth:
            got, expected = (None if time is None or time > self.last else time for time in (got, expected))
        assert got == (approx(expected, abs=SECOND) if self.truth.smooth and expected else expected)

    def check_curve(self):
        p = self.truth.chances(self.name, self.now)[0]
        assert self.got.probability == approx(p, rel=1e-9, abs=0)
        assert self.got.criticity == (approx(3 * p) if self.got.severity else None)
        steps = {round(episode.from_s * SECOND): episode.p for episode in self.got.fpe}
        assert next(iter(steps)) == self.now and list(steps) == sorted(steps)
        values = list(steps.values())
        assert all(abs(a - b) > 1e-13 * a for a, b in pairwise(values))
        times = {*self.truth.times(self.name, start=self.now), *steps}
        curve = {time: self.truth.chances(self.name, time)[0] for time in times if time <= self.last}
        for time, p in curve.items():
            if self.truth.smooth and self._beside_a_found_jump(time):
                continue
            step = steps[max(start for start in steps if start <= time)]
            assert step == approx(p, rel=1e-9, abs=self.got.fpe_tolerance * 1.001), time / HOUR
        if not self.truth.smooth:
            assert (self.got.fpe_tolerance, self.got.fpe_until) == (0, None)
        elif self.got.fpe_until is not None:
            assert time_of(self.got.fpe_until) == self.horizon
            assert self.got.fpe_tolerance <= 0.0102 * max(curve.values())

    def _beside_a_found_jump(self, time):
        """A memory gate's jump is found by a search, which two programs may end a tick apart."""
        return any(abs(time - jump) < 1000 for jump in self.truth.breaks(self.name) if jump % HOUR)

    def check_dates(self):
        possible = self.truth.stretches(self.name, lambda p, q: p > 0)
        uncertain = self.truth.stretches(self.name, lambda p, q: q > 0)
        self.assert_date(self.got.danger_date, self.danger)
        appears = next((start for start, end in possible if end > self.now), None)
        if not (self.truth.smooth and appears and appears - self.horizon in range(SECOND)):
            self.assert_date(self.got.appearance_date, appears)
        for date, stretches in ((self.got.safety_date, possible), (self.got.certain_date, uncertain)):
            last = stretches[-1][1] if stretches else 0
            if date is not None or not self.truth.smooth:  # the enumerator does not see for ever there
                self.assert_date(date, None if last == math.inf else last)

    def check_watch(self):
        truth, time = self.truth, max(self.now, time_of(self.got.danger_date) or 0)
        if truth.smooth and self._beside_a_found_jump(time):
            return
        points = {point.mode: point for point in self.got.watch}
        sizes = [round(point.importance, 11) for point in self.got.watch]
        assert sizes == sorted(sizes, reverse=True) and self.name not in points
        assert set(points) <= truth.below(self.name)
        settled = {name for name in truth.modes if self._is_settled(name, time)}
        settled |= set(truth.circumstances)
        assert not settled & set(points)
        for name in truth.below(self.name, through_memory=False) - settled - {self.name}:
            on, off = (truth.chances(self.name, time, pinned={name: value})[0] for value in (True, False))
            if abs(on - off) < 1e-11:
                assert name not in points or points[name].importance < 1e-10 or "memory" in str(truth.model)
            elif name in points:
                assert points[name].importance == approx(abs(on - off), rel=1e-7), name
                assert points[name].safe_when == ("absent" if on > off else "present")
            else:
                assert settled & truth.below(name), name

    def _is_settled(self, name, time):
        certain = [report.q == 1 for report in self.truth.states[name] if report.time <= time][-1:] == [True]
        is_out = any(start <= time < end for start, end in self.truth.own[name].outages)
        return certain or is_out or self.truth.forced(name, time) is not None

    def last_start(self, actions):
        """Any later, and the first effect would come after the danger date."""
        return self.danger - min(ticks(self.truth.model["actions"][name]["takes"]) for name in actions)

    def works(self, actions, start):
        aided = self.truth.starting(actions, start)
        return not aided.at_least(self.name, self.threshold, start=self.now, end=self.danger + self.hold)

    def ends(self, dangers):
        """The first time in the danger from which the mode is safe for the hold, or for the rest of it."""
        first, unaided = max(self.now, self.danger), self.dangers[0][1]
        for time in [first, *(end for _, end in dangers if end > first)]:
            quiet_until = min(time + self.hold, unaided)
            if time < unaided and not any(start < quiet_until and end > time for start, end in dangers):
                return time if time <= self.horizon else None
        return None

    def check_safing(self):
        if self.danger is None or self.danger > self.horizon:
            assert self.got.safing == []
            return
        actions = self.truth.model["actions"]
        subsets = [frozenset(s) for size in range(len(actions)) for s in combinations(actions, size + 1)]
        aided = {subset: self.truth.starting(subset, self.now) for subset in subsets}
        dangers = {s: each.at_least(self.name, self.threshold, start=self.now) for s, each in aided.items()}
        avoiding = [
            subset
            for subset in subsets
            if self.now <= self.last_start(subset)
            and all(s >= self.danger + self.hold for s, _ in dangers[subset])
        ]
        ending = [subset for subset in subsets if self.ends(dangers[subset]) is not None]
        plans = self.got.safing
        assert {frozenset(p.actions) for p in plans if p.deadline} == minimal(avoiding)
        assert {frozenset(p.actions) for p in plans if not p.deadline} == minimal(ending) - set(avoiding)
        symptoms = (self.truth.below(what) for what, is_present, *_ in self.truth.standing if is_present)
        is_guess = any(len(below) > 1 and below & self.truth.below(self.name) for below in symptoms)
        ranks = [
            (
                p.deadline is None,
                is_guess and float(f"{p.residual:.6g}"),
                time_of(p.ends_danger) or 0,
                p.cost,
                -(time_of(p.deadline) or 0),
            )
            for p in plans
        ]
        assert ranks == sorted(ranks) and len({frozenset(p.actions) for p in plans}) == len(plans)
        for plan in plans:
            subset = frozenset(plan.actions)
            assert plan.cost == sum(actions[name]["cost"] for name in subset)
            ends = None if plan.deadline else self.ends(dangers[subset])
            self.assert_date(plan.ends_danger, ends)
            self.check_residual(plan, aided[subset], ends)
            since = ends if self.danger < self.now else self.now
            self.assert_date(plan.safe_until, next((s for s, _ in dangers[subset] if s >= since), None))
            self.check_side_effects(plan, aided[subset])
            if plan.deadline:
                self.check_deadline(subset, time_of(plan.deadline))

    def check_residual(self, plan, aided, ends):
        start = self.danger if ends is None else ends
        end = start + self.hold if ends is None else min(start + self.hold, self.dangers[0][1])
        slack = 1000 if self.truth.smooth else 0
        times = aided.times(self.name, start=start + slack, end=end - slack)
        highest = max((aided.chances(self.name, time)[0] for time in times), default=plan.residual)
        assert plan.residual == approx(highest, rel=0.01 if self.truth.smooth else 1e-9, abs=slack and 1e-6)

    def check_side_effects(self, plan, aided):
        worse = []
        for name, mode in self.truth.modes.items():
            if "severity" in mode and name != self.name:
                both = (self.truth, aided)
                times = {t for each in both for t in each.times(name, start=self.now, end=self.horizon + 1)}
                if any(
                    aided.chances(name, t)[0] > self.truth.chances(name, t)[0] * (1 + 1e-9) for t in times
                ):
                    worse.append(name)
        assert plan.side_effects == sorted(worse)

    def check_deadline(self, subset, deadline):
        slack = 10 if self.truth.smooth else 0
        assert deadline >= self.now
        assert self.works(subset, deadline) or self.works(subset, deadline - slack)
        # Any later, and only a report dated ahead, by rewriting another part of the past, could help.
        last = self.danger - min(
            ticks(action["takes"])
            + self.truth.least_delay(self.name, [*action.get("sets", ()), *action.get("repairs", ())])
            for action in map(self.truth.model["actions"].get, subset)
        )
        later = [deadline + MILLISECOND + slack, *range(self.now, last + 1, HOUR // 2)]
        assert [t / HOUR for t in later if later[0] <= t <= last and self.works(subset, t)] == []


def minimal(subsets):
    return {subset for subset in subsets if not any(other < subset for other in subsets)}


def compare(case):
    now, plant = ticks(case.now), plant_of(case.model, *case.events)
    truth = Enumerator(case.model, case.events, now + ticks(case.model["horizon"]) + 11 * HOUR, now)
    print(case.model, case.events, case.now, sep="\n")
    found = plant.assess(case.now, all=True)
    if not truth.is_consistent:
        assert any("set aside" in text or "plain" in text for text in found.warnings) or any(
            own.observations for own in truth.own.values()
        )
        return
    assert not any("set aside" in text or 'plain "present"' in text for text in found.warnings)
    for name, assessment in found.modes.items():
        print(name, assessment)
        comparison = Comparison(truth, now, name, assessment)
        comparison.check_curve()
        comparison.check_dates()
        comparison.check_watch()
        # A plan that is started before an observation could make it impossible.
        if (
            assessment.severity
            and all(time < now for seen in truth.seen.values() for time, *_ in seen)
            and all(time < now for _, _, time, _ in truth.standing)
        ):
            comparison.check_safing()
    for cause in (cause for symptom in found.symptoms for cause in symptom.causes):
        assert cause.after == approx(truth.chance_of_source(cause.mode, now), rel=1e-8, abs=1e-14)


def examples(quick):
    """Seeded, so that every run tries the same plants. RISKMON_EXAMPLES=20 tries twenty times as many."""
    count = quick * int(os.environ.get("RISKMON_EXAMPLES", "1"))
    return settings(
        max_examples=count, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
    )


@examples(60)
@given(strategies.data(), strategies.booleans(), strategies.integers(0, 5))
def test_plants_that_shrink_when_they_fail(data, observed, one_in_six):
    compare(RunningPlant(Drawn(data), smooth=one_in_six == 5, observed=observed))


@pytest.mark.parametrize("seed", seeds(60))
def test_episodes(seed):
    compare(RandomPlant(seed))


@pytest.mark.parametrize("seed", seeds(6))
def test_continuous_laws(seed):
    compare(RandomPlant(seed, smooth=True))


@pytest.mark.parametrize("seed", seeds(40))
def test_a_running_plant(seed):
    compare(RunningPlant(seed, smooth=seed % 4 == 0))


@pytest.mark.parametrize("seed", seeds(40))
def test_symptoms(seed):
    compare(RunningPlant(seed, smooth=seed % 4 == 0, observed=True))


def has_time_to_act(seed, smooth):
    case = RandomPlant(seed, smooth)
    if not case.actions:
        return False
    modes = plant_of(case.model, *case.events).assess(case.now).modes.values()
    return any(p.deadline and m.danger_date.age_s * SECOND > ticks(case.now) for m in modes for p in m.safing)


@pytest.mark.parametrize("seed", seeds(24))
def test_deadlines(seed):
    """Few random plants have a plan with time to spare, so these are picked for it."""
    smooth = seed % 8 == 0
    picked = next(each for each in count(1000 * (seed + 1000)) if has_time_to_act(each, smooth))
    compare(RandomPlant(picked, smooth))


@pytest.mark.parametrize("seed", seeds(60))
def test_assessing_after_each_event_gives_what_a_new_plant_gives(seed):
    case = RunningPlant(seed, smooth=seed % 2, observed=seed % 3 == 0)
    plant = plant_of(case.model)
    for taken, event in enumerate(case.events[:8], 1):
        plant.apply(event)
        at = f"{case.random.randint(0, 40)}h" if taken % 3 == 0 else case.now
        assert plant.assess(at, all=True) == plant_of(case.model, *case.events[:taken]).assess(at, all=True)
