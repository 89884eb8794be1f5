"""Load-sharing advice for one plant, from its last measurement and the live evidence.

Set-points are given only while the measurement is fresh, and each call works them out anew. A plan
starts at the measurement. Once a step has passed without another, the states are carried forward
by the model, under the set-points that were advised.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from math import inf

import numpy as np

from riskmon.control.advice import Advice, Breach, ExpectedReliability, Schedule, Status
from riskmon.control.dynamics import Dynamics, by_name
from riskmon.control.mpc import Flags, Mpc, Outlook, Plan
from riskmon.control.reliability import failed_actuators, reliability_at, system_reliability
from riskmon.engine.assessment import date_at
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.control import Control
from riskmon.model.errors import LimitError
from riskmon.model.events import Event
from riskmon.model.measurements import Measurement, check_order
from riskmon.model.units import describe_duration

SOLVER_SECONDS = 1.0
"""For each solve, so that advice never holds up the assessment of a diagnosis for long."""


@dataclass(frozen=True, slots=True)
class _Footing:
    """The state at the start of a step, counted from the measurement, and the commands before it."""

    step: int
    state: Floats
    previous: Floats


class Adviser:
    """Ages are in seconds. One thread at a time may use it."""

    def __init__(self, control: Control, plant: str, origin: datetime | None) -> None:
        """Raises LimitError."""
        self.control, self._plant, self.origin = control, plant, origin
        self._dynamics = Dynamics(control)
        self._mpc, self._uniform_mpc = (
            Mpc(self._dynamics, SOLVER_SECONDS),
            Mpc(self._dynamics, SOLVER_SECONDS),
        )
        self._unknown = np.full(len(control.actuators), np.nan)
        self.measurement: Measurement | None = None
        self._footing = _Footing(0, self._dynamics.initial(), self._unknown)
        self._advised: Floats | None = None
        """The set-points last given on this footing."""

    def measure(self, measurement: Measurement) -> None:
        """Raises EventError for one that is older than the last."""
        check_order(last := self.measurement, measurement)
        previous = self._footing.previous if self._advised is None else self._advised
        if last is None or measurement.at >= last.at + self.control.shelf_life:
            previous = self._unknown
        state = np.array([measurement.states[name] for name in self.control.states], float)
        self.measurement, self._footing, self._advised = measurement, _Footing(0, state, previous), None

    def advise(self, forecast: Forecast, now: float) -> Advice:
        """Ask again after a measurement or an event, and at the advice's `valid_until`."""
        if self.measurement is None:
            return self.withheld("no_measurement", "No measurement has arrived yet.", now)
        if now >= self.measurement.at + self.control.shelf_life:
            limit = describe_duration(self.control.shelf_life)
            return self.withheld("stale", f"The last measurement is more than {limit} old.", now)
        try:
            return self._advice(self.measurement, forecast, now)
        except LimitError as error:
            return self.withheld("error", f"No advice can be given: {error}.", now)

    def withheld(self, status: Status, message: str, now: float) -> Advice:
        """Advice with no set-points."""
        measured = None if self.measurement is None else date_at(self.origin, self.measurement.at)
        return Advice(
            1, self._plant, status, message, self.control.weights, date_at(self.origin, now), measured
        )

    def _advice(self, measurement: Measurement, forecast: Forecast, now: float) -> Advice:
        control = self.control
        failed, reliability = failed_actuators(forecast, control, now), reliability_at(forecast, control, now)
        weights = reliability.weights(control.weights, control.normalize, failed)
        reported = self._reported_loads(forecast, now)
        outlook = self._outlook(measurement, reported, failed)
        while now >= measurement.at + (self._footing.step + 1) * control.step:
            commands = (
                self._plans(outlook, weights)[0].commands[0] if self._advised is None else self._advised
            )
            state = self._dynamics.following(outlook.state, commands, outlook.demands[0])
            self._footing, self._advised = _Footing(self._footing.step + 1, state, commands), None
            outlook = self._outlook(measurement, reported, failed)
        plan, uniform = self._plans(outlook, weights)
        self._advised = plan.commands[0]

        end = outlook.age + len(plan.commands) * control.step
        advised, plain = (
            self._reliability_under(each, forecast, outlook.age, now) for each in (plan, uniform)
        )
        breaches = self._breaches(plan, outlook.age)
        until = min(
            measurement.at + min((self._footing.step + 1) * control.step, control.shelf_life),
            self._next_change(forecast, now),
        )
        return replace(
            self.withheld("demand_unmet" if breaches else "ok", _summary(breaches, now), now),
            valid_until=date_at(self.origin, until),
            set_points=by_name(control.actuators, plan.commands[0]),
            failed_actuators=list(compress(control.actuators, failed)),
            reliability=ExpectedReliability(
                reliability.system, date_at(self.origin, end), advised, plain, advised - plain
            ),
            breaches=breaches,
            schedule=Schedule(
                date_at(self.origin, outlook.age),
                control.step,
                dict(zip(control.actuators, plan.commands.T.tolist(), strict=True)),
                dict(zip(control.states, plan.states.T.tolist(), strict=True)),
            ),
            warnings=[] if plan.optimal else ["the solver did not reach the least cost; bounds come first"],
        )

    def _reported_loads(self, forecast: Forecast, now: float) -> Floats:
        """NaN where there is no fresh reading."""
        loads = self._unknown.copy()
        for index, actuator in enumerate(self.control.actuators.values()):
            reading = forecast.evidence.latest(("load", actuator.wears or ""), now)
            if (
                reading is not None
                and reading.value is not None
                and now - reading.at < self.control.shelf_life
            ):
                loads[index] = min(max(reading.value, actuator.min), actuator.max)
        return loads

    def _outlook(self, measurement: Measurement, reported: Floats, failed: Flags) -> Outlook:
        footing = self._footing
        start = measurement.at + footing.step * self.control.step
        demands = self._dynamics.demands(start)
        for column, name in enumerate(self.control.demands):
            expected = measurement.demands.get(name, ())[footing.step :][: len(demands)]
            demands[: len(expected), column] = expected
        previous = np.where(np.isnan(reported), footing.previous, reported)
        return Outlook(start, footing.state, demands, previous, failed)

    def _plans(self, outlook: Outlook, weights: Floats) -> tuple[Plan, Plan]:
        """The plan, and the one that uniform weights give."""
        uniform = self._uniform_mpc.plan(outlook, np.ones(len(weights)))
        if self.control.weights == "uniform":
            return uniform, uniform
        # While all is new the weights are 0, and with no command to stay near, any plan would do.
        previous = np.where(np.isnan(outlook.previous), uniform.commands[0], outlook.previous)
        return self._mpc.plan(replace(outlook, previous=previous), weights), uniform

    def _reliability_under(self, plan: Plan, forecast: Forecast, start: float, now: float) -> float:
        control, trial = self.control, forecast.fork()
        for actuator, loads in zip(control.actuators.values(), plan.commands.T.tolist(), strict=True):
            for step, load in enumerate(loads):
                if actuator.wears is not None and (step == 0 or load != loads[step - 1]):
                    trial.apply(Event("load", actuator.wears, max(now, start + step * control.step), load))
        return system_reliability(trial, control, start + len(plan.commands) * control.step)

    def _breaches(self, plan: Plan, start: float) -> list[Breach]:
        breaches = []
        for name, excess in zip(self.control.states, plan.excess.T, strict=True):
            for past, is_low in ((-excess, True), (excess, False)):
                if past.max() > 0:
                    date = date_at(self.origin, start + (int((past > 0).argmax()) + 1) * self.control.step)
                    breaches.append(Breach(name, "min" if is_low else "max", date, float(past.max())))
        return sorted(breaches, key=lambda breach: breach.date.age_s)

    def _next_change(self, forecast: Forecast, now: float) -> float:
        """When an actuator's law next changes, as by a diagnosis dated ahead or a failure after a delay."""
        ticks = to_ticks(now)
        modes = [actuator.wears for actuator in self.control.actuators.values() if actuator.wears is not None]
        return min((to_seconds(forecast.curve(mode, ticks).next_break(ticks)) for mode in modes), default=inf)


def _summary(breaches: list[Breach], now: float) -> str:
    if not breaches:
        return "The demand can be met within the bounds."
    first = breaches[0]
    side = "below its min" if first.bound == "min" else "above its max"
    left = describe_duration(first.date.age_s - now)
    return f"The demand cannot be met: {first.state} will be {side} within {left}, by up to {first.by:.4g}."
