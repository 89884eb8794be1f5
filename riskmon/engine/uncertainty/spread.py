"""A mode's uncertainty: a pure function of the forecast, of now, and of the seed.

The parameters are drawn from the model's distributions, and each trial is worked out under the evidence. The
evidence does not change the distributions themselves.
"""

import time
from collections.abc import Callable
from datetime import datetime
from functools import partial

import numpy as np

from riskmon.engine.assessment import date_at
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.folding.folder import unfolded
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Date
from riskmon.engine.ticks import FOR_EVER, to_seconds, to_ticks
from riskmon.engine.uncertainty.outcomes import outcomes_of
from riskmon.engine.uncertainty.results import Contribution, DateSpread, Spread, Uncertainty
from riskmon.engine.uncertainty.sampling import Sampling, normal_scores
from riskmon.engine.uncertainty.trials import Trials
from riskmon.model.errors import quoted
from riskmon.model.observations import modes_in
from riskmon.model.uncertainty import uncertain_figures

MOST_CONTRIBUTIONS = 20

_POINTS = (0.05, 0.5, 0.95)
_NOISE = 16
"""By chance alone a share is about 1 ÷ trials. One under this many times that is not reported."""
_CLIPPED = 0.001
"""The share of a figure's draws that may be out of range without a warning."""
_SECONDS_BETWEEN_REPORTS = 0.2


class Analyst:
    """Works out the uncertainty of the modes of one forecast."""

    def __init__(
        self, forecast: Forecast, sampling: Sampling, progress: Callable[[str], None] | None = None
    ) -> None:
        """`progress` may raise, which ends the work."""
        model = forecast.compiled.model
        self._forecast, self._sampling, self._progress = unfolded(forecast), sampling, progress
        self._uncertain = uncertain_figures(model.parameters, model.uncertain)
        self._reported = -_SECONDS_BETWEEN_REPORTS
        self._clipped: dict[str, int] = {}

    def uncertainty(self, mode: str, age: float, origin: datetime | None) -> Uncertainty:
        """Raises LimitError."""
        forecast, now = self._forecast, to_ticks(age)
        below = forecast.compiled.tree.cone([mode])
        observed = self._observed_with(below)
        trials = Trials(forecast, self._uncertain, dict.fromkeys([*below, *observed]), self._sampling)
        self._clipped |= trials.clipped
        found = outcomes_of(forecast, mode, now, trials, bool(observed), partial(self._report, mode))
        return Uncertainty(
            self._sampling.trials,
            self._sampling.seed,
            _spread(found.probabilities, trials),
            None if found.frequencies is None else _spread(found.frequencies, trials),
            _date_spread(found.dangers, trials, origin),
        )

    def _observed_with(self, below: list[str]) -> list[str]:
        """The modes below each observation that shares a source with these modes, or with another such."""
        tree = self._forecast.compiled.tree
        webs = [
            [mode for mode in tree.cone(modes_in(subject)) if mode not in tree.circumstances]
            for (kind, subject), events in self._forecast.evidence.tracks.items()
            if self._forecast.observations is not None and events
            if kind == "observed" or any(event.kind == "found" for event in events)
        ]
        tied, observed = set(below), []
        while web := next((web for web in webs if not tied.isdisjoint(web)), None):
            webs.remove(web)
            tied.update(web)
            observed += web
        return observed

    def _report(self, mode: str, what: str, done: float) -> None:
        if self._progress and time.monotonic() - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self._progress(f"Uncertainty of {quoted(mode)}: {what}, {done:.0%}")

    def warnings(self) -> list[str]:
        """Of all the modes worked out so far."""
        if not self._uncertain:
            return ["no figure of the model has a distribution, so every trial gives the point values"]
        counts = {
            name: count for name, count in self._clipped.items() if count > _CLIPPED * self._sampling.trials
        }
        if not counts:
            return []
        worst = max(counts, key=counts.__getitem__)
        others = f", as were some of {len(counts) - 1} other figure(s)" if len(counts) > 1 else ""
        return [
            f"{counts[worst] / self._sampling.trials:.1%} of the draws for {quoted(worst)} were negative,"
            f" or a probability above 1, and were moved to that bound{others}"
        ]


def _spread(values: Floats, trials: Trials) -> Spread:
    low, middle, high = np.quantile(values, _POINTS).tolist()
    if values.min() == values.max():
        return Spread(low, 0.0, low, low, low, [])
    return Spread(
        float(values.mean()), float(values.std(ddof=1)), low, middle, high, _contributions(values, trials)
    )


def _date_spread(dangers: Floats, trials: Trials, origin: datetime | None) -> DateSpread:
    def date(ticks: float) -> Date | None:
        return date_at(origin, to_seconds(round(ticks))) if ticks < FOR_EVER else None

    dated = dangers[dangers < FOR_EVER]
    # Each point is one trial's date, since there is nothing between a date and none.
    low, middle, high = map(date, np.quantile(dangers, _POINTS, method="inverted_cdf").tolist())
    mean = date(float(dated.mean())) if len(dated) else None
    varies = dangers.min() < dangers.max()
    return DateSpread(
        len(dated) / len(dangers), mean, low, middle, high, _contributions(dangers, trials) if varies else []
    )


def _contributions(values: Floats, trials: Trials) -> list[Contribution]:
    scores = normal_scores(values)
    scores -= scores.mean()
    total, found = float(scores @ scores), []
    for name, drawn in trials.scores.items():
        squares = float(drawn @ drawn) - float(drawn.sum()) ** 2 / len(drawn)
        share = float(drawn @ scores) ** 2 / (total * squares) if squares > 1e-9 else 0.0
        if share * len(values) > _NOISE:
            found.append(Contribution(name, round(share, 4)))
    return sorted(found, key=lambda each: (-each.share, each.parameter))[:MOST_CONTRIBUTIONS]
