"""What the engine says of the actuators and of the system, and the weights that follow from it.

A component here is the own source of the mode that an actuator wears, since that is what load acts on.
"""

from dataclasses import dataclass

import numpy as np

from riskmon.control.mpc import Flags
from riskmon.engine import curve_kernels
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.forecast import Forecast
from riskmon.engine.targets import own
from riskmon.engine.ticks import to_ticks
from riskmon.model.control import Control, Weighting
from riskmon.model.errors import LimitError, quoted

FAILED_AT = 0.5
"""An actuator that a diagnosis makes at least this likely to be down gets no load."""


@dataclass(frozen=True, slots=True)
class Reliability:
    """The arrays have an entry for each actuator."""

    system: float
    components: Floats
    mif: Floats
    """P(system up | component up) − P(system up | component down)."""
    dif: Floats
    """P(component up | system up)."""

    def weights(self, weighting: Weighting, normalize: bool, failed: Flags) -> Floats:
        # Where a failure helps the system, a negative weight would make the problem non-convex.
        mif = np.maximum(self.mif, 0)
        weights = {
            "uniform": np.ones(len(mif)),
            "component": 1 - self.components,
            "mif": mif,
            "mif_dif": mif * self.dif,
        }[weighting]
        largest = weights[~failed].max(initial=0)
        return np.where(failed, 0, weights / largest if normalize and largest else weights)


def _system_curve(forecast: Forecast, control: Control, now: float) -> Curve:
    curve = forecast.curve(control.system_failure, now)
    if not curve.program.diagram.exact:
        raise LimitError(
            f"mode {quoted(control.system_failure)} is too large for an exact diagram,"
            " and load sharing cannot work from bounds"
        )
    return curve


def system_reliability(forecast: Forecast, control: Control, age: float) -> float:
    now = to_ticks(age)
    return float(_system_curve(forecast, control, now).chances(np.array([now]))[1, 0])


def reliability_at(forecast: Forecast, control: Control, age: float) -> Reliability:
    now = to_ticks(age)
    curve = _system_curve(forecast, control, now)
    wiring, diagram = curve.program.wiring, curve.program.diagram
    values = curve_kernels.slots_at(curve.net, now)
    slopes = curve_kernels.gradient(diagram.nodes, diagram.root, values)
    system = min(float(values[diagram.root ^ 1]), 1.0)
    reads = {each.source: each for each in wiring.inputs}
    read_modes = forecast.compiled.reach(control.system_failure).modes

    def system_given(mode: str, is_down: bool) -> float:
        return float(curve.forcing(own(mode), is_down).chances(np.array([now]))[1, 0])

    def figures(mode: str | None) -> tuple[float, float, float]:
        """The component's reliability, its MIF, and the system's reliability while it is up."""
        if mode is None:
            return 1.0, 0.0, system
        down, up = forecast.chance_of(own(mode), now)
        if mode not in read_modes:
            return up, 0.0, system
        if (read := reads.get(own(mode))) is not None and read.delays == (0,):
            return up, slopes[read.variable + 1], system + down * slopes[read.variable + 1]
        while_up = system_given(mode, False)
        return up, while_up - system_given(mode, True), while_up

    components, mif, while_up = np.array([figures(each.wears) for each in control.actuators.values()]).T
    dif = np.clip(components * while_up / system, 0, 1) if system else components
    return Reliability(system, components, mif, dif)


def failed_actuators(forecast: Forecast, control: Control, age: float) -> Flags:
    """Those that are down for certain, or likely down on the word of a diagnosis. Age alone stops none."""
    now, evidence = to_ticks(age), forecast.evidence

    def has_failed(mode: str) -> bool:
        cone = forecast.compiled.tree.cone([mode])
        reports = (evidence.diagnosis(name, age) for name in cone)
        diagnosed = any(each and (each.value is None or each.value >= FAILED_AT) for each in reports)
        if forecast.observations is not None:
            forecast.look_from(now)
            diagnosed |= not forecast.observations.below_symptoms.isdisjoint(cone)
        is_set = mode in forecast.compiled.index.setters or evidence.events(("service", mode))
        if not diagnosed and len(cone) == 1 and not is_set:
            return False
        down, up = forecast.curve(mode, now).chances(np.array([now]))[:, 0]
        return bool(up == 0 or (diagnosed and down >= FAILED_AT))

    return np.array(
        [each.wears is not None and has_failed(each.wears) for each in control.actuators.values()]
    )
