"""The alarms of an increase and of a budget, on a worker with a fake clock. The figures are risk-tank's."""

import json

from pytest import approx

from riskmon.monitor.alarms.table import parse_report
from riskmon.service.metrics import Metrics
from riskmon.service.notifiers.plain_text import body_of
from tests.support.files import CASES, CONFIG

TANK = {"plants": [str(CASES / "risk-tank/model.yaml")], "age": "4380h"}
BYPASS = {"mode": "switch_failed", "state": "out_of_service"}
HOUR, BUDGET_DATE = 3600, 15799828.277


def alarm(running, id, plant="tank"):
    found = running.all("alarms", id, plant)
    return found[-1] if found else {"level": "none"}


def pass_hours(running, hours):
    running.wait(hours * HOUR, step=hours * HOUR / 4)
    running.wait(6)


def test_a_bypass_is_red_at_once_and_uses_up_its_budget_in_time(bench):
    running = bench(**TANK)
    running.post(BYPASS, plant="tank")
    found = alarm(running, "increase.explosion")
    assert (found["level"], found["band"], found["frequency_per_year"]) == ("critical", "red", approx(0.001))
    assert found["summary"] == (
        "explosion: 0.001 a year, 109 times normal (red)."
        " Return switch_failed to service: that leaves 9.17e-06 a year, as normal."
    )
    assert (found["mode"], [each["mode"] for each in found["why"]]) == ("explosion", ["switch_failed"])
    assert alarm(running, "budget.explosion")["level"] == "warning"
    summary = running.last("summary", plant="tank")
    assert (summary["band"], summary["next_budget_date"]["age_s"]) == ("red", approx(BUDGET_DATE, abs=1))
    pass_hours(running, 8)
    assert alarm(running, "budget.explosion")["level"] == "critical"
    running.start()
    pass_hours(running, 1)
    found = alarm(running, "budget.explosion")
    assert (found["level"], found["budget_date"]["age_s"]) == ("danger", approx(BUDGET_DATE, abs=1))
    assert found["added_risk"] > 1e-6
    running.post(BYPASS | {"state": "in_service"}, plant="tank")
    running.wait(6)
    assert (
        alarm(running, "budget.explosion")["level"] == alarm(running, "increase.explosion")["level"] == "none"
    )


def test_planned_work_is_an_alarm_before_it_begins_if_a_new_fault_makes_it_break_the_budget(bench):
    running = bench(plants=[str(CONFIG / "tank.yaml")], age="4380h")
    job = {
        "mode": "inlet_valve_stuck",
        "state": "out_of_service",
        "at": "4390h",
        "until": "4394h",
        "id": "WO-1",
    }
    running.post(job, plant="tank")
    assert alarm(running, "budget.explosion")["level"] == "none"
    running.post({"mode": "alarm_transmitter_failed", "state": "present"}, plant="tank")
    found = alarm(running, "budget.explosion")
    assert found["level"] == "warning" and 4390 < found["budget_date"]["age_s"] / HOUR < 4391
    assert [each["mode"] for each in found["why"]] == ["alarm_transmitter_failed", "inlet_valve_stuck"]
    leaves = {
        tuple((s["do"], s["subject"]) for s in each["steps"]): each["leaves"] for each in found["remedies"]
    }
    assert leaves[("apply", "post_watch"),] == approx(0.1 * 0.2 * 0.1)
    assert leaves[("repair", "alarm_transmitter_failed"),] == approx(0.1 * 0.1 * 0.1, rel=1e-3)
    assert "Postpone the outage of inlet_valve_stuck (WO-1)" in body_of(parse_report(json.dumps(found)))


def test_a_long_job_is_warned_of_before_its_start_and_until_its_budget_date(bench):
    running = bench(plants=[str(CONFIG / "tank.yaml")], age="4380h")
    running.post({"action": "post_watch", "state": "applied"}, plant="tank")
    job = {"mode": "inlet_valve_stuck", "state": "out_of_service", "at": "4410h", "until": "4500h"}
    running.post(job, plant="tank")
    assert alarm(running, "budget.explosion")["level"] == "none"
    for hours in (7, 24):
        pass_hours(running, hours)
        found = alarm(running, "budget.explosion")
        assert found["level"] == "warning" and found["budget_date"]["age_s"] > 4445 * HOUR


def test_an_initiator_that_strikes_does_not_clear_the_alarm(bench):
    running = bench(**TANK)
    running.post(BYPASS, plant="tank")
    running.post({"mode": "gauge_stuck", "state": "present"}, plant="tank")
    running.wait(30)
    found = alarm(running, "increase.explosion")
    assert (found["level"], found["frequency_per_year"]) == ("critical", 0)
    assert "gauge_stuck has struck, which leads to this with probability 0.01" in found["summary"]


def test_a_mode_with_no_frequency_has_the_alarm_only_by_config_or_in_an_imported_tree(bench, tmp_path):
    rated = CASES / "risk-no-frequencies/model.yaml"
    (imported := tmp_path / "imported.yaml").write_text(rated.read_text().replace("severity: 1, ", ""))
    plants = [
        {"id": "default", "model": str(rated)},
        {"id": "asked", "model": str(rated), "alarms": {"increase": True}},
        {"id": "imported", "model": str(imported)},
    ]
    running = bench(plants=plants)
    for plant in plants:
        running.post({"mode": "a", "state": "present"}, plant=plant["id"])
    assert [alarm(running, "increase.top", each["id"])["level"] for each in plants] == [
        "none",
        "warning",
        "warning",
    ]
    assert alarm(running, "increase.top", "asked")["advice"] == [
        "Repair a: that leaves probability 0.0012, as normal"
    ]


def test_the_metrics_have_the_same_figures(bench):
    running = bench(**TANK)
    running.post(BYPASS, plant="tank")
    registry = Metrics(running.worker.monitors).registry

    def value(name, mode="explosion"):
        return registry.get_sample_value(f"riskmon_{name}", {"plant": "tank", "mode": mode})

    assert (value("frequency_per_year"), value("baseline")) == approx((0.001, 9.17417487558292e-06))
    assert (value("band"), value("risk_budget"), value("tolerable_per_year")) == approx((3, 1e-6, 1e-5))
    assert value("time_to_budget_seconds") == approx(BUDGET_DATE - 4380 * HOUR, abs=1)
    assert value("time_to_budget_seconds", "overfill") is None
