"""A mode's measure beside its baseline, and the increase and band that follow from the two."""

import numpy as np

from riskmon.engine import curve_kernels as k
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import ROUNDING
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import BANDS, Band
from riskmon.engine.risk.baseline import baseline_of
from riskmon.engine.risk.measure import TICKS_A_YEAR, Frequency, Measure, measure_of
from riskmon.engine.risk.profile import SAME, Profile
from riskmon.model.schema import Bands
from riskmon.model.tree import Tree


def increase_of(measure: float, baseline: float) -> float | None:
    """None where it is unbounded."""
    if abs(measure - baseline) <= SAME * baseline:
        return 1.0
    return measure / baseline if baseline and measure / baseline < float("inf") else None


def bands_of(tree: Tree, mode: str) -> Bands:
    return tree.modes[mode].bands or tree.model.bands


def band_of(increase: float | None, bands: Bands) -> Band:
    """A band starts at its limit."""
    if increase is None:
        return "red"
    return BANDS[sum(increase >= limit * (1 - ROUNDING) for limit in (bands.yellow, bands.orange, bands.red))]


def mean_of(measure: Measure, start: float, end: float) -> float:
    """Over [start, end), in ticks."""
    profile = Profile.of(lambda times: np.tile(measure.over(times), (2, 1)), measure.breaks(start, end), end)
    return profile.expected * TICKS_A_YEAR / (end - start)


def risk_curve(forecast: Forecast, mode: str, now: float) -> "RiskCurve":
    """As seen from `now`, in ticks. It stays as it is when the forecast moves on."""
    return RiskCurve(measure_of(forecast, mode, now), measure_of(baseline_of(forecast), mode, now))


class RiskCurve:
    """A mode's measure and its baseline at any time, under fixed evidence. Times are in ticks."""

    def __init__(self, measure: Measure, baseline: Measure) -> None:
        self.measure, self.baseline = measure, baseline

    def over(self, times: Floats) -> Floats:
        """Row 0 is the measure at these rising times, and row 1 the baseline."""
        values = np.empty((2, len(times)))
        values[0], values[1] = self.measure.over(times), self.baseline.over(times)
        return values

    def at(self, time: float) -> tuple[float, float]:
        return self.measure.at(time), self.baseline.at(time)

    def breaks(self, start: float, end: float) -> Floats:
        """Rising times in [start, end), from `start` on, between which both curves are smooth."""
        ours, theirs = self.measure.breaks(start, end), self.baseline.breaks(start, end)
        return ours if ours.tobytes() == theirs.tobytes() else np.union1d(ours, theirs)

    def profile(self, start: float, end: float) -> Profile:
        """Both curves on [start, end), which must not be empty."""
        return Profile.of(self.over, self.breaks(start, end), end)

    def is_normal_from(self, time: float) -> bool:
        """True only if the frequency is its baseline from a time on. This quick test may miss that."""
        ours, theirs = self.measure, self.baseline
        if not isinstance(ours, Frequency) or not isinstance(theirs, Frequency):
            return False
        if ours.curve.program is not theirs.curve.program:
            return False
        for row, factors in ours.factors.items():
            for (pieces, _), (usual, _) in zip(factors, theirs.factors[row], strict=True):
                if pieces[-1, 0] > time or not np.array_equal(pieces[-1, 1:], usual[-1, 1:]):
                    return False
        return k.same_from(ours.curve.net, theirs.curve.net, time)
