import numpy as np
import pytest

from riskmon import load_model
from riskmon.control.simulation import simulate
from riskmon.model.control import WEIGHTINGS
from riskmon.model.events import Event
from tests.support.control import HOUR, forecast_of, two_pumps
from tests.support.files import CONFIG

WATER = load_model(CONFIG / "water-network.yaml")


def water_run(weighting, normalize=False):
    run = simulate(forecast_of(WATER), weighting, normalize, 2000)
    demand = np.resize(WATER.control.demands["town"], 2000)
    flows = run.commands @ np.array(WATER.control.B).T - np.outer(demand, [0, 0, 0, 3600])
    volumes = np.array([45100, 2650, 9825, 7622]) + flows.cumsum(axis=0)
    assert (volumes >= (25000, 2200, 5200, 3500)).all() and (volumes <= (65200, 3100, 14450, 11745)).all()
    assert run.unmet_steps == 0
    return run


@pytest.mark.long
def test_the_order_of_the_papers_table_6():
    uniform, component, mif, mif_dif = runs = [water_run(weighting) for weighting in WEIGHTINGS]
    assert uniform.system_reliability < component.system_reliability < mif.system_reliability
    assert uniform.cumulative_usage < component.cumulative_usage < mif.cumulative_usage
    assert max(runs, key=lambda run: run.joint_reliability) is component
    assert min(mif.system_reliability, mif_dif.system_reliability) >= 0.9975


@pytest.mark.parametrize("weighting", ["mif", "mif_dif"])
def test_normalised_weights_do_better(weighting):
    assert water_run(weighting, normalize=True).system_reliability >= 0.9995


def test_a_failure_is_met_only_when_it_comes():
    model = two_pumps(("town: 0.8", "town: 1.2"))
    calm = simulate(forecast_of(model), "mif", False, 30)
    run = simulate(forecast_of(model, Event("present", "old_down", 10 * HOUR)), "mif", False, 30)
    assert run.commands[:10] == pytest.approx(calm.commands[:10])
    assert not run.commands[10:, 0].any()
    assert run.commands[10:, 1] == pytest.approx(1, abs=1e-3)
    assert calm.unmet_steps == 0 < run.unmet_steps
