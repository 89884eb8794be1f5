"""The receding-horizon problem of Salazar et al. (2015), equation 11.

    minimise  Σ α (y − reference)²  +  Σ move_weight Δu²  +  Σ ρ u²    with u and x within their bounds

The states are eliminated, so the unknowns are the commands of the control horizon. OSQP is set up
once; a step changes its vectors and the diagonal of its cost, and starts from the last solution.
Nothing here knows where the weights ρ come from.
"""

import signal
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import osqp
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from riskmon.control.dynamics import Dynamics
from riskmon.engine.compiler.diagram import Floats
from riskmon.model.control import MOST_ENTRIES, problem_size
from riskmon.model.errors import LimitError

Flags = NDArray[np.bool_]

MARGIN = 1e-4
"""The share of a state's range that plans keep clear of its bounds, to absorb the solver's tolerance."""
SUPPLY_PRIORITY = 1e4
"""Where some bound must break, it is that of a state that a demand draws on, not of those that supply it."""
_SETTINGS = {
    "eps_abs": 1e-6,
    "eps_rel": 1e-6,
    "max_iter": 20_000,
    "polishing": True,
    "adaptive_rho_interval": 25,
    "adaptive_rho_tolerance": 2,
    "verbose": False,
}


@dataclass(frozen=True, slots=True)
class Outlook:
    """What a plan starts from, and has to meet."""

    age: float
    state: Floats
    demands: Floats
    previous: Floats
    """The commands in force. Where one is NaN, its first move costs nothing."""
    failed: Flags
    """The actuators that get no load."""


@dataclass(frozen=True, slots=True)
class Plan:
    commands: Floats
    """A row for each step of the prediction horizon."""
    states: Floats
    """After each of those steps."""
    excess: Floats
    """How far each of those states is above (positive) or below (negative) its bounds."""
    optimal: bool
    """False where the solver gave up. The plan then keeps the bounds as well as any, at a higher cost."""


class Mpc:
    def __init__(self, dynamics: Dynamics, seconds: float = 1e9) -> None:
        """`seconds` limits each call of a solver."""
        self._seconds = seconds
        self._dynamics = plant = dynamics
        width, move_weight = len(plant.u_min), plant.control.move_weight
        # The solver sees commands and states as shares of their ranges, whatever the user's units.
        self._u_scale = np.tile(plant.u_max - plant.u_min, plant.moves)
        self._x_scale = plant.x_max - plant.x_min
        response = plant.response() * self._u_scale
        self._rows = (response / self._x_scale[:, None]).reshape(-1, len(self._u_scale))
        # Equation 11 tracks from the present output, which no command changes, to the last but one.
        tracked = (plant.c @ response[:-1]).reshape(-1, len(self._u_scale))
        alphas = np.tile([output.weight for output in plant.control.outputs.values()], plant.steps - 1)
        self._tracking = tracked.T * alphas
        changes = np.diag(self._u_scale)[width:] - np.diag(self._u_scale)[:-width]
        cost = self._tracking @ tracked + move_weight * changes.T @ changes
        self._diagonal = np.diag(cost).copy()
        upper = sparse.csc_matrix(np.triu(cost, 1) + np.diag(self._diagonal + self._u_scale**2))
        self._places = upper.indptr[1:] - 1
        # The tolerances are partly absolute, so the cost is brought to about 1 as well.
        self._unit = float((self._diagonal + move_weight * self._u_scale**2).max())
        self._binding = _can_bind(plant).ravel()
        constraints = sparse.csc_matrix(np.vstack((np.eye(len(cost)), self._rows[self._binding])))
        limits = np.ones(constraints.shape[0])
        self._solver = osqp.OSQP()
        self._solver.setup(
            upper / self._unit,
            np.zeros(len(cost)),
            constraints,
            -limits,
            limits,
            time_limit=seconds,
            **_SETTINGS,
        )

    def plan(self, outlook: Outlook, weights: Floats) -> Plan:
        """Where no commands keep the bounds, the best of those that break them least."""
        plant = self._dynamics
        drift = plant.drift(outlook.state, outlook.demands)
        self._set_cost(outlook, weights, drift)
        least, most = (
            np.tile(np.where(outlook.failed, 0, bound), plant.moves) for bound in (plant.u_min, plant.u_max)
        )
        box = least / self._u_scale, most / self._u_scale
        low, high = (((bound - drift) / self._x_scale).ravel() for bound in (plant.x_min, plant.x_max))
        low, high, optimal = low + MARGIN, high - MARGIN, True
        if (moves := self._solve(box, low, high)) is None:
            if self._unheld is not None:
                return self._unheld.plan(outlook, weights)
            drawn_on = np.tile(plant.e.any(axis=1), plant.steps)
            prices = np.where(drawn_on, 1, SUPPLY_PRIORITY)
            nearest = _least_breach(self._rows, box, low, high, prices, self._seconds)
            # A little room helps the solver, but a supply would be drained by that much at every step.
            reached, room = self._rows @ nearest, drawn_on * MARGIN / 4
            low, high = np.minimum(low, reached - room), np.maximum(high, reached + room)
            self._solver.warm_start(x=nearest, y=np.zeros(len(nearest) + self._binding.sum()))
            if (moves := self._solve(box, low, high)) is None:
                moves, optimal = nearest, False
        commands = np.clip(moves * self._u_scale, least, most)
        commands = np.where(commands - least < 1e-9 * self._u_scale, least, commands)
        states = drift + (self._rows @ (commands / self._u_scale)).reshape(drift.shape) * self._x_scale
        excess = states - np.clip(states, plant.x_min, plant.x_max)
        excess[np.abs(excess) <= MARGIN / 2 * self._x_scale] = 0
        held = np.minimum(np.arange(plant.steps), plant.moves - 1)
        return Plan(commands.reshape(plant.moves, -1)[held], states, excess, optimal)

    @cached_property
    def _unheld(self) -> "Mpc | None":
        """Free to move at every step. That held commands cannot meet a demand does not show that none can."""
        plant = self._dynamics
        size = problem_size(plant.steps * len(plant.u_min), plant.steps * (len(plant.a) + len(plant.c)))
        if plant.moves == plant.steps or size > MOST_ENTRIES:
            return None
        return Mpc(Dynamics(plant.control, moves=plant.steps), self._seconds)

    def _set_cost(self, outlook: Outlook, weights: Floats, drift: Floats) -> None:
        plant, width = self._dynamics, len(weights)
        suppression = plant.control.move_weight * ~np.isnan(outlook.previous)
        squares = np.tile(weights, plant.moves)
        squares[:width] += suppression
        linear = self._tracking @ (drift @ plant.c.T - plant.references(outlook.age))[:-1].ravel()
        linear[:width] -= suppression * np.nan_to_num(outlook.previous) * self._u_scale[:width]
        diagonal = self._diagonal + squares * self._u_scale**2
        self._solver.update(q=linear / self._unit, Px=diagonal / self._unit, Px_idx=self._places)

    def _solve(self, box: tuple[Floats, Floats], low: Floats, high: Floats) -> Floats | None:
        self._solver.update(l=np.append(box[0], low[self._binding]), u=np.append(box[1], high[self._binding]))
        result = self._solver.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            signal.raise_signal(signal.SIGINT)  # OSQP takes the signal for itself while it runs
        return np.array(result.x) if result.info.status_val == osqp.SolverStatus.OSQP_SOLVED else None


def _can_bind(plant: Dynamics) -> Flags:
    """Which bounds, at which steps, the others do not imply. Leaving out the rest halves the solver's time.

    A state that only sums the commands runs straight while they are held, so its two ends are enough.
    """
    binding = np.ones((plant.steps, len(plant.a)), np.bool_)
    binding[plant.moves : -1] = (plant.a != np.eye(len(plant.a))).any(axis=1) | plant.e.any(axis=1)
    return binding


def _least_breach(
    rows: Floats, box: tuple[Floats, Floats], low: Floats, high: Floats, prices: Floats, seconds: float
) -> Floats:
    """The commands whose states are outside their bounds by the least sum: a linear program."""
    count, width = rows.shape
    slack = sparse.identity(count)
    result = milp(
        np.concatenate((np.zeros(width), prices, prices)),
        constraints=LinearConstraint(sparse.hstack((sparse.csr_matrix(rows), slack, -slack)), low, high),
        bounds=Bounds(np.append(box[0], np.zeros(2 * count)), np.append(box[1], np.full(2 * count, np.inf))),
        options={"time_limit": seconds},
    )
    if not result.success:
        slow = f"the solver found no plan within {seconds:g} s; shorten the horizons"
        raise LimitError(slow if result.status == 1 else "the states or the demands are too far out of range")
    return np.asarray(np.clip(result.x[:width], *box))
