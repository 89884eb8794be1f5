"""The closed loop: the plant follows its own model, and the actuators wear as they are commanded."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskmon.control.dynamics import Dynamics
from riskmon.control.mpc import Mpc, Outlook
from riskmon.control.reliability import failed_actuators, reliability_at
from riskmon.control.wear import LoadHistory
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import order
from riskmon.model.control import Control, Weighting
from riskmon.model.errors import EventError, quoted
from riskmon.model.events import Event
from riskmon.model.units import HOUR


@dataclass(frozen=True, slots=True)
class Run:
    """The arrays have a row for each step. `system` and `states` have one more, for the end."""

    control: Control
    weighting: Weighting
    normalized: bool
    system: Floats
    states: Floats
    weights: Floats
    commands: Floats
    components: Floats
    """Each actuator's reliability at the end."""
    unmet_steps: int
    """The steps after which a state was outside its bounds."""
    suboptimal_steps: int

    @property
    def system_reliability(self) -> float:
        return float(self.system[-1])

    @property
    def cumulative_usage(self) -> float:
        """Σ uᵀu × the step in hours."""
        return float((self.commands**2).sum() * self.control.step / HOUR)

    @property
    def joint_reliability(self) -> float:
        return float(self.components.prod())


def _events_of(scenario: Forecast, control: Control) -> list[Event]:
    tracks = scenario.evidence.tracks
    for actuator in control.actuators.values():
        if actuator.wears is not None and tracks.get(("load", actuator.wears)):
            raise EventError(
                f"the load on {quoted(actuator.wears)} is the simulation's to set, not an event's"
            )
    # An action comes last, in place of the repairs that it implies, which share its number.
    events = {event.seq: event for track in sorted(tracks, reverse=True) for event in tracks[track]}
    return sorted(events.values(), key=order)


def simulate(
    scenario: Forecast,
    weighting: Weighting,
    normalize: bool,
    steps: int,
    on_step: Callable[[], None] = lambda: None,
) -> Run:
    """From age 0 and from rest. The controller learns of the scenario's events only as their time comes."""
    control = scenario.compiled.model.control
    assert control is not None
    plant, diagnosed = Dynamics(control), Forecast(scenario.compiled)
    mpc, to_come = Mpc(plant), deque(_events_of(scenario, control))
    cuts = sorted({event.at for event in to_come})
    histories = {
        index: LoadHistory(diagnosed, control, actuator.wears, cuts)
        for index, actuator in enumerate(control.actuators.values())
        if actuator.wears is not None
    }

    def forecast_at(age: float) -> Forecast:
        while to_come and to_come[0].at <= age:
            diagnosed.apply(to_come.popleft())
        forecast = diagnosed.fork()
        for history in histories.values():
            for event in history.events():
                forecast.apply(event)
        return forecast

    system, states = np.empty(steps + 1), np.empty((steps + 1, len(plant.x_min)))
    weights, commands = np.empty((2, steps, len(plant.u_min)))
    states[0], previous = plant.initial(), np.clip(0, plant.u_min, plant.u_max)
    unmet = suboptimal = 0
    for step in range(steps):
        age = step * control.step
        forecast = forecast_at(age)
        reliability, failed = reliability_at(forecast, control, age), failed_actuators(forecast, control, age)
        system[step], weights[step] = reliability.system, reliability.weights(weighting, normalize, failed)
        plan = mpc.plan(Outlook(age, states[step], plant.demands(age), previous, failed), weights[step])
        previous = commands[step] = plan.commands[0]
        states[step + 1] = plan.states[0]
        unmet, suboptimal = unmet + bool(plan.excess[0].any()), suboptimal + (not plan.optimal)
        for index, history in histories.items():
            history.add(age, (step + 1) * control.step, float(previous[index]))
        on_step()
    last = reliability_at(forecast_at(steps * control.step), control, steps * control.step)
    system[-1] = last.system
    return Run(
        control, weighting, normalize, system, states, weights, commands, last.components, unmet, suboptimal
    )
