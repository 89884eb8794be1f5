"""The alarms on proof tests and on returns to service that are not reported in time."""

from pytest import approx

from tests.support.trip import HOUR, failed_within, report, tank_in


def changes(rig, mode):
    reports = rig.all("alarms", f"overdue.{mode}", "tank")
    return list({each["sequence"]: (each["change"], each["level"]) for each in reports}.values())


def test_a_test_falls_overdue_by_the_clock_and_the_forecast_changes_with_it(bench, tmp_path):
    rig = bench(**tank_in(tmp_path) | {"age": "719h59min50s"})
    assert rig.last("risk", "overfill", "tank")["danger_date"] is None  # Monthly tests keep it under 0.007.
    rig.wait(9)
    assert changes(rig, "trip") == []
    rig.wait(2)
    alarm = rig.last("alarms", "overdue.trip", "tank")
    assert (alarm["level"], alarm["mode"], alarm["label"]) == ("warning", "trip", "Trip dead")
    assert "its proof test was due at" in alarm["summary"]
    # With no test at all, 0.1 × (1 − exp(−λt)) reaches 0.05 at ln 2 / λ, and overfill follows 2 h later.
    assert rig.last("risk", "overfill", "tank")["danger_date"]["age_s"] == approx(6933.4718 * HOUR, abs=1)

    rig.post(report("trip", "absent"), plant="tank")  # A quiet signal is no proof test.
    rig.wait(1)
    assert changes(rig, "trip") == [("raised", "warning")]
    rig.post(report("trip", "tested"), plant="tank")
    rig.wait(1)
    assert changes(rig, "trip") == [("raised", "warning"), ("cleared", "none")]
    assert rig.last("risk", "overfill", "tank")["danger_date"] is None


def test_an_overdue_test_below_no_monitored_mode_alarms_once_across_a_restart(bench, tmp_path):
    rig = bench(**tank_in(tmp_path) | {"age": "1001h"})
    rig.wait(1)
    rig.start().wait(1)
    assert changes(rig, "spare") == [("raised", "warning")]
    rig.post(report("spare", "tested"), plant="tank")
    rig.start().wait(1)
    assert changes(rig, "spare") == [("raised", "warning"), ("cleared", "none")]


def test_only_an_outage_that_must_be_confirmed_falls_overdue(bench, tmp_path):
    rig = bench(**tank_in(tmp_path))
    until = "100h30s"
    rig.post(report("pump", "out_of_service", until=until, confirm=True), plant="tank")
    rig.post(report("gauge", "out_of_service", until=until), plant="tank")
    rig.wait(29)
    assert changes(rig, "pump") == []
    rig.wait(2)
    assert (changes(rig, "pump"), changes(rig, "gauge")) == ([("raised", "warning")], [])
    assert rig.last("risk", "no_flow", "tank")["probability"] == 1
    why = rig.last("alarms", "danger.no_flow", "tank")["why"]
    assert [(each["mode"], each["state"]) for each in why] == [("pump", "out_of_service")]

    rig.post(report("pump", "in_service"), plant="tank")
    rig.wait(1)
    assert changes(rig, "pump")[-1] == ("cleared", "none")
    assert rig.last("risk", "no_flow", "tank")["probability"] == approx(failed_within(100 + 31 / HOUR))
