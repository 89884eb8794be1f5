"""What-if's added risk and allowed time, against the known answers of risk-tank."""

import pytest
from pytest import approx

from riskmon import load_model
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.events import PLAIN, Event
from riskmon.monitor.state import PlantState
from riskmon.monitor.what_if import outages
from tests.support.files import CASES

START, HOUR = 4380 * 3600.0, 3600.0


@pytest.mark.parametrize("now", [4300 * HOUR, START])
@pytest.mark.parametrize(("until", "added"), [(START + 8 * HOUR, 9.048565283653801e-07), (None, None)])
def test_a_bypass_adds_risk_and_the_budget_limits_it(now, until, added):
    state = PlantState(Forecast(CompiledModel(load_model(CASES / "risk-tank/model.yaml"))))
    bypass = Event("out_of_service", "switch_failed", START, details=PLAIN._replace(until=until))
    (found,) = outages(lambda events: state.supposing(events, lambda track, age: ()), [bypass], now, None)
    risks = {each.mode: each for each in found.risks}
    assert risks["explosion"].added_risk == (added and approx(added, rel=1e-7))
    assert (found.budget_mode, found.budget_allows_s) == ("explosion", approx(15799828.277 - START, abs=1))
    assert risks["overfill"].budget_date is None and risks["overfill"].frequency_per_year == approx(0.01)
