"""A bypass on the example tank, as the routes give it."""

from pytest import approx

from tests.support.files import CONFIG

BYPASS = {"mode": "inlet_valve_stuck", "state": "out_of_service"}


def test_a_bypass_shows_on_the_barriers_in_the_history_and_in_what_if(serve):
    tank = serve(plants=[str(CONFIG / "tank.yaml")], age="4380h")
    (outage,) = tank.post("tank/what-if", [BYPASS | {"until": "4390h"}])["outages"]
    assert outage["budget_mode"] == "explosion" and 7.5 < outage["budget_allows_s"] / 3600 < 8
    tank.post("tank/events", BYPASS)
    found = tank.get("tank/barriers", mode="overfill")["modes"]["overfill"]
    assert (found["band"], found["barriers"]["trip_fails"]["state"]) == (
        "orange",
        "out_of_service",
    )  # 1 ÷ 0.0101
    assert [each["share"] for each in found["scenarios"]] == approx([0.8, 0.2])
    points = tank.get("tank/history", mode="overfill")["items"]
    assert points[-1]["frequency_per_year"] == approx(found["frequency_per_year"], rel=1e-4)
    assert tank.alarms("tank")["increase.overfill"]["remedies"][1]["steps"][0]["do"] == "return"
