"""A hazard as a bow-tie: its scenarios, the barriers on each, and what can follow from it."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from riskmon.engine.analysis.paths import Layer, Paths
from riskmon.engine.analysis.results import (
    Barrier,
    BarrierState,
    BowTie,
    BowTies,
    Condition,
    Consequence,
    Element,
    Safeguard,
    Scenario,
)
from riskmon.engine.assessment import date_at, warnings_of
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.baseline import baseline_of
from riskmon.engine.risk.measure import Frequency, Measure, initiators_below, measure_of
from riskmon.engine.risk.risk_curve import band_of, bands_of, increase_of, mean_of
from riskmon.engine.risk.spells import as_of
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import ModeSource, Target, own
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.errors import InputError, unknown
from riskmon.model.laws import PeriodicTest
from riskmon.model.units import YEAR


def bow_ties(
    forecast: Forecast, modes: Iterable[str], age: float, origin: datetime | None, plant: str, revision: int
) -> BowTies:
    """Of those of these modes that have a frequency. Raises InputError for a mode that the model lacks."""
    tree, found, asked = forecast.compiled.tree, {}, set[str]()
    board = BarrierBoard(forecast, age, origin)
    for mode in modes:
        if mode not in tree.modes:
            raise InputError(unknown("mode", mode, tree.modes))
        asked.add(mode)
        if initiators_below(forecast.compiled, mode):
            known = as_of(forecast, mode, to_ticks(age))
            found[mode] = (board if known is forecast else BarrierBoard(known, age, origin)).bow_tie(mode)
    below = set(tree.cone(asked)) if tree.safeguards else set()
    uncredited = {
        name: Safeguard(tree.modes[name].label, board.uncredited_state(name), list(guarded))
        for name, guarded in tree.safeguards.items()
        if not below.isdisjoint(guarded)
    }
    now, warnings = date_at(origin, age), warnings_of(forecast, age)
    return BowTies(1, plant, revision, tree.hash, now, warnings, found, uncredited)


class BarrierBoard:
    """The state of a plant's barriers at one moment, each worked out once for all its hazards."""

    def __init__(self, forecast: Forecast, age: float, origin: datetime | None) -> None:
        self._forecast, self._tree = forecast, forecast.compiled.tree
        self._age, self._now, self._origin = age, to_ticks(age), origin
        self._barriers: dict[str, Barrier] = {}

    def bow_tie(self, mode: str) -> BowTie:
        """The mode must have a frequency."""
        forecast, tree, now = self._forecast, self._tree, self._now
        frequency, paths = measure_of(forecast, mode, now), Paths(tree, mode)
        assert isinstance(frequency, Frequency)
        demands, effects = (rows(np.array([now]))[:, 0] for rows in (frequency.demands, frequency.effects))
        total, barriers = float(demands @ effects), dict[str, Barrier]()

        def listed(layers: list[Layer]) -> tuple[list[str], list[Condition]]:
            found = {layer.name: self._barrier(layer) for layer in layers if not layer.is_condition}
            barriers.update(found)
            return list(found), [self._condition(layer) for layer in layers if layer.is_condition]

        scenarios = []
        for name, demand, effect in zip(
            frequency.initiators, demands.tolist(), effects.tolist(), strict=True
        ):
            layers = paths.layers(name)
            uses = Counter(below for layer in layers for below in layer.modes)
            scenarios.append(
                Scenario(
                    name,
                    tree.modes[name].label,
                    *listed(layers),
                    struck=frequency.curve.chance_of(own(name), now)[0] > 0,
                    demands_per_year=demand,
                    frequency_per_year=demand * effect,
                    share=demand * effect / total if total else None,
                    shared=[below for below, count in uses.items() if count > 1 and self._is_part(below)],
                )
            )
        scenarios.sort(key=lambda each: (not each.struck, -each.frequency_per_year, -each.demands_per_year))
        above = set(forecast.compiled.above([mode])) - {mode}
        consequences = [
            Consequence(
                name,
                tree.modes[name].label,
                *listed(Paths(tree, name).layers(mode)),
                frequency_per_year=measure_of(forecast, name, now).at(now),
            )
            for name in tree.monitored
            if name in above
        ]
        baseline = measure_of(baseline_of(forecast), mode, now).at(now)
        increase = increase_of(total, baseline)
        tolerable = tree.modes[mode].tolerable
        return BowTie(
            label=tree.modes[mode].label,
            frequency_per_year=total,
            baseline=baseline,
            increase=increase,
            band=band_of(increase, bands_of(tree, mode)),
            tolerable_per_year=None if tolerable is None else tolerable * YEAR,
            scenarios=scenarios,
            consequences=consequences,
            barriers=barriers,
        )

    def uncredited_state(self, mode: str) -> BarrierState:
        """A study has thousands of such safeguards, so one that nothing has touched costs nothing."""
        forecast, own_part = self._forecast, self._tree.modes[mode]
        is_touched = mode in forecast.evidence.reported or mode in forecast.compiled.index.setters
        if not (is_touched or own_part.cause or own_part.prior):
            return "working"
        element = self._element(mode)
        return "failed" if element.state == "working" and element.pfd == 1 else element.state

    def _label(self, layer: Layer) -> str | None:
        return self._tree.modes[layer.target].label if isinstance(layer.target, str) else None

    def _condition(self, layer: Layer) -> Condition:
        return Condition(layer.name, self._label(layer), self._chances(layer.target)[0] > 0)

    def _chances(self, target: Target) -> tuple[float, float]:
        """Now, and on the baseline."""
        ours, usual = (
            each.timeless_curve(target, self._now).at(self._now)
            for each in (self._forecast, baseline_of(self._forecast))
        )
        return ours, usual

    def _is_part(self, mode: str) -> bool:
        """Whether a mode can fail by itself, as against being only a gate."""
        return not self._forecast.compiled.index.is_latent(mode) and mode not in self._tree.initiators

    def _is_raised(self, pfd: float, baseline: float) -> bool:
        return band_of(increase_of(pfd, baseline), self._tree.model.bands) != "green"

    def _barrier(self, layer: Layer) -> Barrier:
        if layer.name in self._barriers:
            return self._barriers[layer.name]
        forecast, now = self._forecast, self._now
        touched = forecast.evidence.reported | forecast.compiled.index.setters.keys()
        parts = [self._element(mode) for mode in layer.modes if self._is_part(mode) or mode in touched]
        elements = [each for each in parts if self._is_part(each.mode) or each.state != "working"]
        states, (pfd, baseline) = {each.state for each in elements}, self._chances(layer.target)
        state: BarrierState
        if pfd == 1 and not states & {"failed", "out_of_service"}:
            state = "standby" if baseline == 1 else "failed"
        elif pfd == 1:
            state = "failed" if self._fails_anyway(layer, elements) else "out_of_service"
        elif states & {"failed", "out_of_service", "degraded"} or self._is_raised(pfd, baseline):
            state = "degraded"
        else:
            state = "test_overdue" if "test_overdue" in states else "working"
        laws = (forecast.parameters.law(mode) for mode in layer.modes)
        period = max((law.every for law in laws if isinstance(law, PeriodicTest)), default=YEAR)
        usual = Measure(baseline_of(forecast).timeless_curve(layer.target, now))
        # Rounded, or the mean of a constant 1 may come out just under it, and be shown so.
        average = float(f"{mean_of(usual, now, now + to_ticks(period)):.12g}")
        self._barriers[layer.name] = Barrier(
            self._label(layer), state, pfd, baseline, average, period, elements
        )
        return self._barriers[layer.name]

    def _fails_anyway(self, layer: Layer, elements: list[Element]) -> bool:
        """Whether a barrier would still be lost with all its parts back in service."""
        curve = self._forecast.timeless_curve(layer.target, self._now)
        for each in elements:
            if each.state == "out_of_service":
                curve = curve.forcing(own(each.mode), False).forcing(
                    ModeSource("forced_on", each.mode), False
                )
        return curve.at(self._now) == 1

    def _element(self, mode: str) -> Element:
        forecast, now = self._forecast, self._now
        pfd, baseline = self._chances(mode)
        part, diagnosis = forecast.histories.part(mode), forecast.evidence.diagnosis(mode, self._age)
        can_be_forced = forecast.compiled.index.forces(mode, True)
        is_forced = can_be_forced and chance_of(forecast.pieces(ModeSource("forced_on", mode)), now)[0]
        due, is_part = part.clock.due.get("test"), self._is_part(mode)
        state: BarrierState = "working"
        if diagnosis is not None and diagnosis.value is None:
            state = "failed"
        elif is_forced or chance_of(part.outages, now)[0]:
            state = "out_of_service"
        elif diagnosis is not None or (is_part and self._is_raised(pfd, baseline)):
            state = "failed" if pfd == 1 else "degraded"
        elif due is not None and due <= now:
            state = "test_overdue"
        test_due = None if due is None else date_at(self._origin, to_seconds(due))
        return Element(mode, self._tree.modes[mode].label, state, pfd, test_due)
