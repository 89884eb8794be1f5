"""A `control` section as arrays, and the states that a sequence of commands leads to."""

from collections.abc import Iterable, Sequence

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.model.control import Control
from riskmon.model.errors import LimitError

MOST_GROWTH = 1e9


class Dynamics:
    """Whatever runs over time has a row for each step."""

    def __init__(self, control: Control, moves: int | None = None) -> None:
        self.control = control
        self.steps, self.moves = control.horizons.prediction, moves or control.horizons.control
        count = len(control.states)
        self.a, self.b = np.array(control.A, float), np.array(control.B, float)
        self.e = np.array(control.E or (), float).reshape(count, len(control.demands))
        self.c = np.array(control.C or (), float).reshape(len(control.outputs), count)
        self.x_min, self.x_max = np.array([(each.min, each.max) for each in control.states.values()], float).T
        self.u_min, self.u_max = np.array(
            [(each.min, each.max) for each in control.actuators.values()], float
        ).T
        self._demands = [np.array(profile, float) for profile in control.demands.values()]
        self._references = [np.array(output.reference, float) for output in control.outputs.values()]
        with np.errstate(all="ignore"):
            growth = np.abs(np.linalg.eigvals(self.a)).max() ** self.steps
        if not growth <= MOST_GROWTH:
            raise LimitError(
                f"under A the states grow more than {MOST_GROWTH:g}-fold over the prediction horizon,"
                " which no solver can follow; A is the matrix of one step, not of the derivative"
            )

    def initial(self) -> Floats:
        states = self.control.states.values()
        return np.array([(x.min + x.max) / 2 if x.initial is None else x.initial for x in states], float)

    def following(self, state: Floats, commands: Floats, demand: Floats) -> Floats:
        return np.asarray(self.a @ state + self.b @ commands + self.e @ demand)

    def drift(self, state: Floats, demands: Floats) -> Floats:
        """The states after each step, were every command 0."""
        states = demands @ self.e.T
        for step in range(self.steps):
            state = states[step] = states[step] + self.a @ state
        return np.asarray(states)

    def response(self) -> Floats:
        """What each command of each move adds to each state after each step. The last move is held."""
        count, width = self.b.shape
        response = np.zeros((self.steps, count, self.moves, width))
        for step in range(self.steps):
            if step:
                response[step] = np.tensordot(self.a, response[step - 1], 1)
            response[step, :, min(step, self.moves - 1)] += self.b
        return response.reshape(self.steps, count, -1)

    def demands(self, age: float) -> Floats:
        """The usual demands over the horizon from an age."""
        return self._repeating(self._demands, age)

    def references(self, age: float) -> Floats:
        """The outputs' references after each step."""
        return self._repeating(self._references, age + self.control.step)

    def _repeating(self, profiles: Sequence[Floats], age: float) -> Floats:
        # A step that straddles two of the profile's gets its share of each.
        first, share = divmod(round(age / self.control.step, 9), 1)
        places = int(first) + np.arange(self.steps + 1)
        values = np.array([profile[places % len(profile)] for profile in profiles]).reshape(-1, len(places)).T
        return np.asarray(values[:-1] + share * (values[1:] - values[:-1]))


def by_name(names: Iterable[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=True))
