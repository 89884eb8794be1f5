import json
import re
from math import exp

import pytest
from typer.testing import CliRunner

from riskmon import Plant, load_model
from riskmon.cli.main import app
from riskmon.model.tree import Tree
from riskmon.monitor.display.words import Times
from riskmon.monitor.report.wording import findings
from tests.support.files import CASES, CONFIG

HOUR = 3600
TANK = CASES / "risk-tank" / "model.yaml"


def account(model, start, end, *events):
    plant = Plant(load_model(model))
    plant.apply(*events)
    return plant.report(start, end)


def out(mode, start, end, **more):
    return {"mode": mode, "state": "out_of_service", "at": f"{start}h", "until": f"{end}h", **more}


def test_a_mode_with_no_frequency_has_means_bands_and_causes():
    faults = [{"mode": "a", "state": "present", "at": "10h"}, {"mode": "a", "state": "repaired", "at": "30h"}]
    events = *faults, out("b", 20, 22, id="WO-1"), out("c", 50, 60, id="wrong"), {"retract": "wrong"}
    top = account(CASES / "risk-no-frequencies" / "model.yaml", "0", "100h", *events).modes["top"]
    assert (top.expected, top.added) == (None, None)
    assert top.mean_probability == pytest.approx((80 * 0.0011998 + 18 * 0.02098 + 2) / 100)
    assert top.time_in_band_s == {
        "green": 80 * HOUR,
        "yellow": 0,
        "orange": 18 * HOUR,
        "red": 2 * HOUR,
        "unknown": 0,
    }
    (spell,) = top.spells
    assert (spell.start.age_s, spell.end.age_s, spell.band) == (10 * HOUR, 30 * HOUR, "red")
    assert spell.mean_probability == pytest.approx((18 * 0.02098 + 2) / 20)
    assert [(cause.kind, cause.subject, cause.id) for cause in spell.causes] == [
        ("fault", "a", None),
        ("outage", "b", "WO-1"),
    ]
    assert (top.peak.at.age_s, top.peak.value) == (20 * HOUR, 1)


def test_repeated_healthy_reports_count_as_they_were_known(tmp_path):
    model = tmp_path / "model.yaml"
    model.write_text(
        "format: 1\nname: p\nmodes:\n  demand: {frequency: 1/h}\n  valve: {exponential: {rate: 0.01/h}}\n"
        "  leak: {severity: 1, cause: {and: [demand, valve]}}\n"
    )
    checks = [{"mode": "valve", "state": "absent", "at": f"{10 * n}h"} for n in range(60, 0, -1)]
    leak = account(model, "100h", "500h", *checks).modes["leak"]
    assert leak.expected == pytest.approx(40 * (10 - (1 - exp(-0.1)) / 0.01), rel=1e-5)
    assert leak.spells == []


def test_budgets_aftermaths_and_demands_are_told():
    storm = {"circumstance": "storm", "state": "on", "at": "3980h", "until": "3999h"}
    demand = {"mode": "gauge_stuck", "state": "present", "at": "4500h"}
    report = account(TANK, "4000h", "4720h", storm, out("switch_failed", 4380, 4392), demand)
    explosion = report.modes["explosion"]
    assert [(spell.over_budget, spell.causes[0].subject) for spell in explosion.spells] == [
        (False, "storm"),
        (True, "switch_failed"),
    ]
    assert [cause.subject for cause in explosion.struck] == ["gauge_stuck"]
    assert explosion.tolerable_per_year == 1e-5 and "struck" in report.warnings[-1]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_unwatched_time_is_not_green_and_hides_no_worse_band(tmp_path):
    events, page = tmp_path / "events.jsonl", tmp_path / "page.html"
    events.write_text(json.dumps(out("switch_failed", 4380, 4388, comment="<b>$x^$</b>")))
    flags = "--from", "4000h", "--to", "4720h", "--unwatched", "4370h..4384h", "--unwatched", "4360h..4372h"
    report = json.loads(run("report", TANK, "--events", events, *flags, "--json", "--html", page))
    assert report["unwatched_s"] == 24 * HOUR
    bands = report["modes"]["explosion"]["time_in_band_s"]
    assert (bands["green"], bands["unknown"], bands["red"]) == (692 * HOUR, 20 * HOUR, 8 * HOUR)
    text = page.read_text("utf-8")
    assert "&lt;b&gt;$x^$" in text and "down or in doubt" in text
    assert set(re.findall(r'(?:src|href)="(\w+)', text)) == {"data"}


def test_the_example_plan_is_optimised_plotted_and_written(tmp_path):
    model, flags = CONFIG / "tank.yaml", ["--origin", "2025-09-01T00:00:00Z"]
    files = "--plot", tmp_path / "plan.svg", "-o", tmp_path / "plan.csv"
    assert "BREAKS its budget" in run("schedule", model, CONFIG / "tank-work.csv", *flags)
    best = json.loads(
        run("schedule", model, CONFIG / "tank-work.csv", *flags, "--optimize", "--json", *files)
    )
    again = json.loads(run("schedule", model, tmp_path / "plan.csv", *flags, "--json"))
    assert (
        again["weighted"] == pytest.approx(best["weighted"])
        and best["weighted"] < best["optimization"]["given_weighted"]
    )
    assert not any(mode["budget_date"] for mode in again["modes"].values())
    assert "WO-2101" in (tmp_path / "plan.svg").read_text("utf-8")


def test_an_action_that_lowers_the_risk_is_not_blamed():
    watch = {"action": "post_watch", "state": "started", "at": "101h"}
    (spell,) = (
        account(CONFIG / "tank.yaml", "0", "200h", out("trip_fails", 100, 120), watch)
        .modes["overfill"]
        .spells
    )
    assert [cause.subject for cause in spell.causes] == ["trip_fails"]


def test_a_hazard_that_was_certain_does_not_pass_for_a_quiet_month(tmp_path):
    (model := tmp_path / "m.yaml").write_text(
        "modes: {power: {frequency: 0.1/y}, pump: {}, relief: {probability: 0.01},"
        " burst: {severity: 5, cause: {and: [{or: [power, pump]}, relief]}}}"
    )
    assert account(model, "0", "100h", out("relief", 12, 14)).modes["burst"].hidden_peak is None
    report = account(model, "0", "100h", out("pump", 10, 20), out("relief", 12, 14))
    peak = report.modes["burst"].hidden_peak
    assert (report.modes["burst"].band, peak.probability, peak.date.age_s) == ("green", 1, 12 * HOUR)
    is_bad, first = findings(report, Tree(load_model(model)), Times())[0]
    assert is_bad and first.startswith("burst reached a probability of 1 at 12 h")
