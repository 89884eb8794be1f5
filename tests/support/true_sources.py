"""What the events on one mode mean, written from docs/evidence.md alone. It imports nothing of riskmon.

Times are whole microseconds. Episodes are fractions, so that a threshold is met exactly or not at all.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

HOUR = 3_600_000_000
FAULTS, CHECKS = ("present", "found"), ("absent", "tested")
UP, UNSEEN, MENDING = range(3)


def ticks(text):
    return text if isinstance(text, int) else round(Fraction(text.removesuffix("h")) * HOUR)


def exact(number):
    return Fraction(str(number))


def per_tick(rate):
    return float(rate.removesuffix("/h")) / HOUR


class Report(NamedTuple):
    time: int
    state: str
    q: Fraction = Fraction(0)
    coverage: float = 1
    seq: int = 0


class OwnSource:
    """`pace(t)` is the factor on its hazard, which changes only at `pace_breaks`."""

    def __init__(self, mode, reports, outages, pace, pace_breaks, now, onset=math.inf):
        self.mode, self.outages, self.pace, self.pace_breaks, self.now = mode, outages, pace, pace_breaks, now
        self.onset, self.reports, self.observations = onset, [], []
        for report in reports:
            last = self.reports[-1] if self.reports else Report(0, "unknown")
            is_finding = report.state == "found" or (
                (report.state, report.q) == ("present", 1) and report.time >= onset
            )
            if is_finding and last.q < 1:
                self.observations.append(report._replace(state="found"))
                report = report._replace(time=report.time + 1, state="found")
            elif (
                report.state in CHECKS
                and report.coverage == 1
                and report.time >= onset
                and last.state not in FAULTS
            ):
                self.observations.append(report)
                report = report._replace(state="seen" if report.state == "absent" else "seen in a test")
            elif report.state == "unknown":
                self.observations = []
            self.reports.append(report._replace(time=max(report.time, last.time)))
        self.is_chain, self.is_constant = (
            "glm" in mode or "periodic_test" in mode,
            bool(mode.get("probability")),
        )
        self.episodes = sorted((ticks(start), exact(p)) for start, p in mode.get("fpe", {}).items())
        self.origins = [0]  # from when the law counts, after each report
        for report in self.reports:
            refuted = self._clears(report) == 1 and self._survival(self.origins[-1], report.time) == 0
            self.origins.append(report.time if report.state == "repaired" or refuted else self.origins[-1])
        self.at, self.patterns = cache(self._at), cache(self._patterns)

    @staticmethod
    def _clears(report):
        """The share of the hazard that a report takes away."""
        return report.coverage if report.state in CHECKS else int(report.state == "present" and report.q < 1)

    def _count(self, time):
        return sum(report.time <= time for report in self.reports)

    def life(self, time):
        return max((r.time for r in self.reports if r.state == "repaired" and r.time <= time), default=0)

    def certain(self, time):
        """True or False where an outage, a fault or a later report leaves no doubt; else None."""
        count = self._count(time)
        last = self.reports[count - 1] if count else Report(0, "unknown")
        if last.q == 1 or any(start <= time < end for start, end in self.outages):
            return True
        if last.state not in FAULTS and count < len(self.reports) and not self.is_constant:
            following = self.reports[count]
            tells_onset = following.state == "present" or (
                following.state in CHECKS and following.coverage == 1
            )
            if tells_onset and following.time < self.onset:
                return False
        return None

    def doubt(self, time):
        return self.reports[count - 1].q if (count := self._count(time)) else 0

    def _at(self, time):
        """The probability of a source that is not a chain."""
        if (certain := self.certain(time)) is not None:
            return int(certain)
        q, count = self.doubt(time), self._count(time)
        fresh = max(
            (i + 1 for i in range(count) if self.reports[i].state in ("repaired", "unknown")), default=0
        )
        checks = [
            (r.time, c, i) for i, r in list(enumerate(self.reports))[fresh:count] if (c := self._clears(r))
        ]
        if self.is_constant:
            is_off = self.mode["probability"] == 1 and any(coverage == 1 for _, coverage, _ in checks)
            return q + (1 - q) * (
                0 if is_off else min(1, exact(self.mode["probability"]) * exact(self.pace(time)))
            )
        survival, origin = 1, self.origins[count]
        for low, high in pairwise(sorted({0, 1, *(coverage for _, coverage, _ in checks)})):
            since, _, index = ([check for check in checks if check[1] >= high] or [(None, 0, 0)])[-1]
            is_refuted = since is not None and self.origins[index + 1] != self.origins[index]
            left = self._survives(origin, None if is_refuted else since, time)
            survival *= left if high - low == 1 else Fraction(float(left) ** (high - low))
        return q + (1 - q) * (1 - survival)

    def _survives(self, origin, since, time):
        """From a moment, or from before the law began, at the paces that held."""
        start = origin if since is None else since
        edges = [start, *(each for each in self.pace_breaks if start < each <= time), time]
        result, before = 1, 1 if since is None else self._survival(origin, since)
        for left, right in pairwise(edges):
            after, pace = self._survival(origin, right), self.pace(left)
            ratio = min(1, after / before) if before else 0
            result, before = result * (ratio if pace == 1 else Fraction(float(ratio) ** pace)), after
        return result

    def _survival(self, origin, time):
        if "exponential" in self.mode:
            return Fraction(math.exp((origin - time) / ticks(self.mode["exponential"]["mttf"])))
        if law := self.mode.get("weibull"):
            age = max(0, time - origin - ticks(law.get("shift", 0)))
            return Fraction(math.exp(-((age / ticks(law["scale"])) ** law["shape"])))
        started = [p for start, p in self.episodes if origin + start <= time]
        return 1 - (started[-1] if started else Fraction(0))

    def tests(self, end):
        """The proof tests that are credited without a report."""
        if not (law := self.mode.get("periodic_test")):
            return []
        every, first = ticks(law["every"]), ticks(law["first"])
        moves = [r for r in self.reports if r.state in ("repaired", "tested", "seen in a test")]
        dues = [first, *(r.time + (first if r.state == "repaired" else every) for r in moves)]
        ends = [*(r.time for r in moves), end]
        return [
            test
            for due, until in zip(dues, ends, strict=True)
            if not (law.get("recorded") and due <= self.now)
            for test in range(due, min(until, end) + 1, every)
        ]

    def _patterns(self, times):
        """For a chain: each way that it can be at these rising times, with its chance."""
        law = self.mode.get("glm") or self.mode["periodic_test"]
        mending = per_tick(law["repair_rate"]) if "repair_rate" in law else None
        failed = MENDING if "glm" in self.mode else UNSEEN
        new = np.zeros(3)
        new[UP], new[failed] = 1 - law.get("on_demand", 0), law.get("on_demand", 0)
        steps = [(time, 0, "test") for time in self.tests(times[-1])] + [
            (t, 0, "pace") for t in self.pace_breaks
        ]
        steps += [
            (r.time, 1 + i, "new" if r.state == "repaired" else "up")
            for i, r in enumerate(self.reports)
            if r.state == "repaired" or self._clears(r)
        ]
        ways, last = new[None, :], 0
        for time, _, what in sorted(
            step for step in [*steps, *((t, math.inf, "read") for t in times)] if step[0] <= times[-1]
        ):
            ways, last = (
                ways @ _moved(per_tick(law["rate"]) * self.pace(last), mending or 0, failed, time - last),
                time,
            )
            if what == "read":
                ways = np.stack((ways * [1, 0, 0], ways * [0, 1, 1]), axis=1).reshape(-1, 3)
            elif what == "test":
                ways = ways @ np.eye(3)[[UP, UP if mending is None else MENDING, MENDING]]
            elif what != "pace":
                ways = ways.sum(axis=1, keepdims=True) * (new if what == "new" else np.eye(3)[UP])
        return [
            (bits, chance)
            for bits, chance in zip(product((False, True), repeat=len(times)), ways.sum(axis=1), strict=True)
            if chance > 0
        ]

    def breaks(self, end):
        starts = [start for start, _ in self.episodes] + [ticks(self.mode.get("weibull", {}).get("shift", 0))]
        times = {origin + start for origin in self.origins for start in starts} | set(self.pace_breaks)
        times |= {time for span in self.outages for time in span if time < math.inf}
        return (
            times | {report.time for report in self.reports} | set(self.tests(end) if self.is_chain else ())
        )


@cache
def _moved(rate, mending, failed, time):
    rates = np.zeros((3, 3))
    rates[UP, failed], rates[MENDING, UP] = rate, mending
    return expm((rates - np.diag(rates.sum(axis=1))) * time)
