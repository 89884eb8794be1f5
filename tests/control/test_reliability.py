from itertools import product
from math import exp, prod

import numpy as np
import pytest

from riskmon import load_model
from riskmon.control.reliability import failed_actuators, reliability_at
from riskmon.model.events import Event
from tests.support.control import HOUR, forecast_of, two_pumps
from tests.support.files import CONFIG

WATER = load_model(CONFIG / "water-network.yaml")
RATES = np.array([9.85, 10.7, 10.5, 1.4, 0.85, 0.8, 11.7, 0.6, 0.74, 0.78]) * 1e-4
PATHS = [{1, 6}, {2, 6}, {3, 6}, *({p, *rest} for p in (4, 5) for rest in ((9, 6), (10, 7), (10, 8, 6)))]
"""The paper's Table 3."""


def by_enumeration(up):
    states = (s for s in product((0, 1), repeat=10) if any(all(s[p - 1] for p in path) for path in PATHS))
    return sum(prod(r if works else 1 - r for r, works in zip(up, state, strict=True)) for state in states)


def test_the_water_network_at_full_load():
    figures = reliability_at(forecast_of(WATER), WATER.control, 2000 * HOUR)
    known = (0.82476577, 0.87485037, 0.98578968)
    assert (figures.system, figures.mif[5], figures.dif[5]) == pytest.approx(known, abs=5e-9)


def test_importances_follow_the_evidence():
    events = Event("present", "pump9_down", HOUR), Event("load", "pump7_down", 0, 0.85)
    figures = reliability_at(forecast_of(WATER, *events), WATER.control, 1000 * HOUR)
    up = np.exp(-RATES * 1000)
    up[8], up[6] = 0, up[6] ** 0.5
    system = by_enumeration(up)
    given = np.array(
        [[by_enumeration(np.where(np.arange(10) == i, r, up)) for i in range(10)] for r in (0, 1)]
    )
    assert figures.system == pytest.approx(system)
    assert figures.mif == pytest.approx(given[1] - given[0])
    assert figures.dif == pytest.approx(up * given[1] / system)
    failed = up == 0
    assert figures.weights("component", False, failed) == pytest.approx((1 - up) * ~failed)
    products = figures.mif * figures.dif
    assert figures.weights("mif_dif", True, failed) == pytest.approx(products / products.max())


def test_a_pump_that_is_read_through_a_delay():
    model = two_pumps(("[old_down,", "[{delay: {of: old_down, by: 100h}},"))
    figures = reliability_at(forecast_of(model), model.control, 300 * HOUR)
    old, new = 1 - exp(-0.2), 1 - exp(-0.03)
    assert figures.mif == pytest.approx([new, old])
    assert figures.dif[0] == pytest.approx(exp(-0.3) / (1 - old * new))


@pytest.mark.parametrize(
    ("events", "failed"),
    [
        ([], False),
        ([Event("present", "old_down", 9000 * HOUR)], True),
        ([Event("present", "old_down", 9000 * HOUR, 0.5)], True),
        ([Event("present", "old_down", 9000 * HOUR, 0.4)], False),
        ([Event("present", "old_down", HOUR, 0.1)], False),
        ([Event("present", "old_down", HOUR), Event("repaired", "old_down", 2 * HOUR)], False),
        ([Event("present", "old_down", 9001 * HOUR)], False),
        ([Event("present", "no_power", HOUR)], True),
        ([Event("present", "no_power", HOUR, 0.9)], True),
        ([Event("present", "no_power", HOUR, 0.1)], False),
        ([Event("applied", "isolate", HOUR)], True),
    ],
)
def test_only_evidence_takes_out_a_pump_that_is_very_old(events, failed):
    model = two_pumps(
        ("old_down: {", "no_power:\n  old_down: {cause: no_power, "),
        ("control:", "actions: {isolate: {sets: {old_down: true}}}\ncontrol:"),
    )
    assert failed_actuators(forecast_of(model, *events), model.control, 9000 * HOUR).tolist() == [
        failed,
        False,
    ]
