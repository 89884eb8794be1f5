"""What-if plans work without hiding the risk around it."""

import pytest
from pytest import approx

from tests.support.trip import HOUR, failed_within, report, tank_in


@pytest.fixture
def tank(serve, tmp_path):
    return serve(**tank_in(tmp_path))


def no_flow(tank, events, at):
    answer = tank.post("tank/what-if", {"events": events, "at": f"{at}h"})
    return answer["supposed"]["modes"]["no_flow"]["probability"]


def test_an_outage_in_either_form_leaves_the_risk_before_and_after_it(tank):
    for events in (
        [report("pump", "out_of_service", at="200h", until="208h")],
        [report("pump", "out_of_service", at="200h"), report("pump", "in_service", at="208h")],
        [report("pump", "present", at="200h"), report("pump", "absent", at="208h")],
    ):
        found = [no_flow(tank, events, at) for at in (150, 204, 300)]
        assert found == approx([failed_within(150), 1, failed_within(300)])
        answer = tank.post("tank/what-if", events)
        assert [each["limiting_mode"] for each in answer["outages"]] == ["no_flow"]
        assert answer["supposed"]["warnings"] == []


def test_a_supposed_repair_renews_and_a_supposed_absent_clears_a_real_fault(tank):
    out = report("pump", "present", at="200h")
    assert no_flow(tank, [out], 150) == approx(failed_within(150))
    assert no_flow(tank, [out, report("pump", "repaired", at="208h")], 300) == approx(failed_within(92))
    tank.post("tank/events", report("pump", "present"))
    assert no_flow(tank, [out, report("pump", "absent", at="208h")], 300) == approx(failed_within(92))


def test_good_news_that_is_supposed_ahead_comes_with_a_warning(tank):
    supposed = tank.post("tank/what-if", report("pump", "absent", at="200h"))["supposed"]
    assert '"pump" is taken as healthy until' in supposed["warnings"][0]


def test_a_plan_can_be_supposed_started_and_a_circumstance_set(tank):
    tank.post("tank/events", [report("trip", "out_of_service"), report("pump", "present")])
    started = [{"action": "swap", "state": "started", "at": "101h"}]
    assert [no_flow(tank, started, at) for at in (104.9, 115)] == approx([1, failed_within(10)])
    answer = tank.post("tank/what-if", {"circumstance": "filling", "state": "off", "at": "99h"})
    assert answer["current"]["modes"]["overfill"]["danger_date"]["age_s"] == approx(102 * HOUR, abs=60)
    assert answer["supposed"]["modes"]["overfill"]["danger_date"] is None


def test_a_look_ahead_credits_no_check_that_has_not_been_made(tank):
    tank.post("tank/events", report("pump", "absent", continuing=True))
    assert no_flow(tank, [], 1100) == approx(failed_within(1000), rel=1e-3)
    for hours in (1100, 50_000):
        found = tank.get("tank/probabilities", mode="no_flow", at=f"{hours}h")["modes"]["no_flow"]
        assert found == approx(failed_within(hours - 100), rel=1e-3)
    # The tests to come are assumed, since none is overdue today.
    assert tank.get("tank/probabilities", mode="trip", at="1100h")["modes"]["trip"] == approx(
        failed_within(380)
    )
