"""A mode's probability, frequency and danger date in every trial.

The plain way is a forecast of its own for each trial, and it is right for any model. Where a mode's curve
hangs on nothing but its table, the trials share the point curve's diagram and patch that table, which is
far quicker.
"""

import time
from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import ROUNDING, Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.program import Table
from riskmon.engine.risk.measure import Frequency, initiators_below, measure_of
from riskmon.engine.ticks import FOR_EVER
from riskmon.engine.uncertainty import kernels
from riskmon.engine.uncertainty.patches import Patches, Reshaped, patches_of
from riskmon.engine.uncertainty.trials import Trials
from riskmon.model.units import YEAR

_STEPS_BETWEEN_REPORTS = 50_000_000
"""Nodes times trials: about a tenth of a second."""

Progress = Callable[[str, float], None]
"""Is told what is being worked out, and the share of that which is done."""


class Outcomes(NamedTuple):
    """Each has a value for each trial."""

    probabilities: Floats
    frequencies: Floats | None
    dangers: Floats
    """In ticks; FOR_EVER where there is none."""


def outcomes_of(
    forecast: Forecast, mode: str, now: float, trials: Trials, is_observed: bool, progress: Progress
) -> Outcomes:
    """`is_observed` says that some observation bears on the mode."""
    if not trials.figures:
        return _one_by_one(lambda trial: forecast, mode, now, range(1), trials.count)
    if not is_observed and not forecast.compiled.reach(mode).derived:
        try:
            return _SharedDiagram(forecast, mode, now, trials, progress).outcomes()
        except Reshaped:
            pass
    return plain_outcomes(mode, now, trials, progress)


def plain_outcomes(mode: str, now: float, trials: Trials, progress: Progress) -> Outcomes:
    return _one_by_one(
        trials.forecast, mode, now, _each(range(trials.count), "trials", progress), trials.count
    )


def _one_by_one(
    forecast_of: Callable[[int], Forecast], mode: str, now: float, trials: Iterator[int] | range, count: int
) -> Outcomes:
    """A single trial stands for all `count`."""
    rows = []
    for trial in trials:
        forecast = forecast_of(trial)
        curve, has_frequency = forecast.curve(mode, now), initiators_below(forecast.compiled, mode)
        frequency = measure_of(forecast, mode, now).at(now) if has_frequency else np.nan
        rows.append((curve.at(now), frequency, _danger(forecast, mode, curve, now)))
    probabilities, frequencies, dangers = np.broadcast_to(np.array(rows).T, (3, count))
    return Outcomes(probabilities, None if np.isnan(frequencies[0]) else frequencies, dangers)


def _danger(forecast: Forecast, mode: str, curve: Curve, now: float) -> float:
    """The danger date as an assessment gives it."""
    threshold, until = (
        forecast.compiled.tree.threshold(mode),
        curve.worked_out_until(now + forecast.compiled.horizon),
    )
    starts = curve.crossings(threshold, now, until, 1)
    if not len(starts):
        return FOR_EVER
    return curve.at_least_since(threshold, now) if starts[0] == now else float(starts[0])


def _each(trials: range | list[int], what: str, progress: Progress) -> Iterator[int]:
    for done, trial in enumerate(trials):
        progress(what, done / len(trials))
        if not done % 8:
            time.sleep(0)  # This lets a thread that handles events have the interpreter at once.
        yield trial


class _SharedDiagram:
    """The trials of a mode with no memory gate below it and no observation that bears on it."""

    def __init__(self, forecast: Forecast, mode: str, now: float, trials: Trials, progress: Progress) -> None:
        self._forecast, self._mode, self._now = forecast, mode, now
        self._trials, self._progress = trials, progress

    def outcomes(self) -> Outcomes:
        curve = self._forecast.curve(self._mode, self._now)
        patches = self._patches(curve)
        probabilities = self._probabilities(curve, patches)
        return Outcomes(
            probabilities, self._frequencies(curve, patches), self._dangers(curve, patches, probabilities)
        )

    def _patches(self, curve: Curve) -> Patches:
        return patches_of(self._forecast, curve, self._trials, lambda done: self._progress("histories", done))

    def _curves(
        self, curve: Curve, patches: Patches, trials: list[int] | range, what: str
    ) -> Iterator[tuple[int, Curve]]:
        """Each trial's curve, which is good until the next is asked for."""
        table = Table(curve.table.pieces.copy(), curve.table.first)
        for trial in _each(trials, what, self._progress):
            kernels.patch(table.pieces, patches, trial)
            yield trial, Curve(curve.program, table, curve.extent, [])

    def _probabilities(self, curve: Curve, patches: Patches) -> Floats:
        diagram, count = curve.program.diagram, self._trials.count
        steps, root, slots = kernels.packed(diagram.nodes, diagram.variable_count, diagram.root)
        net = curve.net._replace(
            pieces=curve.table.pieces.copy(), nodes=np.empty((0, 3), np.int32), root=root
        )
        values, found = np.zeros((2 * slots, kernels.LANES)), np.empty(count)
        work = len(steps) + 20 * diagram.variable_count + 1
        batch = kernels.LANES * max(1, _STEPS_BETWEEN_REPORTS // (work * kernels.LANES))
        for start in range(0, count, batch):
            self._progress("trials", start / count)
            kernels.probabilities(net, patches, self._now, steps, values, start, found[start : start + batch])
        return found

    def _frequencies(self, curve: Curve, patches: Patches) -> Floats | None:
        point = measure_of(self._forecast, self._mode, self._now)
        if not isinstance(point, Frequency):
            return None
        trials, times = self._trials, np.array([self._now])
        unit = copy(point)
        unit.rates = np.ones(len(point.initiators))
        demands = np.repeat(point.demands(times), trials.count, axis=1)
        for row, (name, factor) in enumerate(zip(point.initiators, unit.demands(times)[:, 0], strict=True)):
            for figure in trials.figures.get(name, ()):
                demands[row] = factor * YEAR * trials.values[figure.row]
        patches = patches if point.curve is curve else self._patches(point.curve)
        if not len(patches.cells):
            frequencies: Floats = point.effects(times)[:, 0] @ demands
            return frequencies
        curves = self._curves(point.curve, patches, range(trials.count), "frequencies")
        return np.array([point.effects(times, each)[:, 0] @ demands[:, trial] for trial, each in curves])

    def _dangers(self, curve: Curve, patches: Patches, probabilities: Floats) -> Floats:
        dangers = np.full(self._trials.count, FOR_EVER)
        trials: list[int] | range = range(self._trials.count)
        if curve.varies_until <= self._now and curve.next_break(self._now) == FOR_EVER:
            # The curve stays as it is now, so only a trial that is in danger already has a date.
            threshold = self._forecast.compiled.tree.threshold(self._mode)
            trials = np.flatnonzero(probabilities >= threshold * (1 - ROUNDING)).tolist()
            if curve.last_breaks(0.0, self._now, 1) in ([], [0.0]) and not curve.varies_until:
                dangers[trials] = 0.0
                return dangers
        for trial, each in self._curves(curve, patches, trials, "danger dates"):
            dangers[trial] = _danger(self._forecast, self._mode, each, self._now)
        return dangers
