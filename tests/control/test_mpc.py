import numpy as np
import pytest
from scipy.optimize import minimize

from riskmon import LimitError, load_model
from riskmon.control.dynamics import Dynamics
from riskmon.control.mpc import Mpc, Outlook
from riskmon.model.control import Control
from tests.support.control import HOUR, two_pumps
from tests.support.files import CONFIG


def random_control(rng):
    a = rng.uniform(-0.4, 0.5, (3, 3))
    e = rng.uniform(-0.3, 0.3, (3, 1))
    a[0], e[0] = (1, 0, 0), 0
    return Control.model_validate(
        {
            "system_failure": "any",
            "step": "1h",
            "horizons": {"prediction": 7, "control": 3},
            "move_weight": 0.7,
            "states": {name: {"min": -1, "max": 1.2} for name in "abc"},
            "actuators": {"u": {"min": 0, "max": 1}, "v": {"min": -0.5, "max": 2}},
            "demands": {"d": rng.uniform(0, 1, 5).tolist()},
            "outputs": {"y": {"reference": [2, 3], "weight": 4}, "z": {"reference": -1}},
            **{key: m.tolist() for key, m in (("A", a), ("E", e))},
            **{key: rng.uniform(-1, 1, shape).tolist() for key, shape in (("B", (3, 2)), ("C", (2, 3)))},
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_solves_equation_11_as_another_solver_does(seed):
    rng = np.random.default_rng(seed)
    control = random_control(rng)
    a, b, c, e = (np.array(getattr(control, key)) for key in "ABCE")
    plant = Dynamics(control)
    mpc = Mpc(plant)
    for k in range(2):  # the second is warm-started, with other weights
        start, previous, rho = rng.uniform(-0.3, 0.3, 3), rng.uniform(0, 1, 2), rng.uniform(0, 2, 2)

        def states(moves, start=start, k=k):
            path = [start]
            for j in range(7):
                path.append(
                    a @ path[-1]
                    + b @ moves.reshape(3, 2)[min(j, 2)]
                    + e[:, 0] * control.demands["d"][(k + j) % 5]
                )
            return np.array(path)

        def cost(moves, previous=previous, rho=rho, k=k):
            u, errors = (
                moves.reshape(3, 2),
                states(moves)[:7] @ c.T - [((2, 3)[(k + j) % 2], -1) for j in range(7)],
            )
            return (
                (errors**2 * (4, 1)).sum()
                + 0.7 * (np.diff([previous, *u], axis=0) ** 2).sum()
                + (rho * u**2).sum()
            )

        inside = {"type": "ineq", "fun": lambda m: np.append(states(m)[1:] + 1, 1.2 - states(m)[1:])}
        best = minimize(cost, np.zeros(6), bounds=[(0, 1), (-0.5, 2)] * 3, constraints=inside, tol=1e-10)
        plan = mpc.plan(Outlook(k * HOUR, start, plant.demands(k * HOUR), previous, np.zeros(2, bool)), rho)
        assert plan.commands[:3].ravel() == pytest.approx(best.x, abs=3e-3)
        assert plan.states == pytest.approx(states(plan.commands[:3].ravel())[1:])
        assert plan.optimal and not plan.excess.any()


def water_plan(*failed):
    plant = Dynamics(load_model(CONFIG / "water-network.yaml").control)
    down = np.isin(np.arange(1, 11), failed)
    return Mpc(plant).plan(Outlook(0, plant.initial(), plant.demands(0), np.full(10, 0.5), down), np.ones(10))


def test_a_failed_pump_gets_no_load_and_the_others_take_over():
    plan = water_plan(6)
    assert not plan.commands[:, 5].any()
    assert not plan.excess.any()


def test_with_no_source_the_reserves_are_spent_and_only_the_towns_tank_falls_short():
    plan = water_plan(1, 2, 3, 4, 5)
    reserves = (45100 - 25000) + (2650 - 2200) + (9825 - 5200) + (7622 - 3500)
    assert not plan.excess[:, :3].any()
    assert plan.excess[-1, 3] == pytest.approx(reserves - 0.9 * 24 * 3600, abs=10)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_units_do_not_matter(unit):
    edits = [(f"min: 0, max: 1, wears: {p}", f"min: 0, max: {unit}, wears: {p}") for p in ("old", "new")]
    plant = Dynamics(two_pumps(*edits, ("[[3600, 3600]]", f"[[{3600 / unit}, {3600 / unit}]]")).control)
    outlook = Outlook(0, np.array([1000.8]), plant.demands(0), np.full(2, np.nan), np.zeros(2, bool))
    assert Mpc(plant).plan(outlook, np.array([1.0, 3.0])).commands.mean(axis=0) / unit == pytest.approx(
        [0.6, 0.2], abs=1e-3
    )


def test_a_step_that_straddles_two_of_the_profiles_gets_a_share_of_each():
    plant = Dynamics(two_pumps(("town: 0.8", "town: [0, 4, 8]")).control)
    assert plant.demands(1.25 * HOUR)[:3, 0].tolist() == [5, 6, 1]


def test_a_plant_that_explodes_over_the_horizon_is_refused():
    with pytest.raises(LimitError, match="under A the states grow"):
        Dynamics(two_pumps(("A: [[1]]", "A: [[3600]]")).control)
