"""From a symptom to its cause, through the real daemon. The causes are constants, so each figure is a
ratio."""

import pytest
from pytest import approx
from typer.testing import CliRunner

from riskmon.cli.main import app
from tests.support.trip import report

COOLING = """
name: unit
danger_threshold: 0.5
modes:
  pump: {label: Pump failed, probability: 0.1, check_cost: 1}
  strainer: {label: Strainer blocked, probability: 0.05, check_cost: 2}
  breaker: {label: Breaker open, probability: 0.02, check_cost: 10}
  no_flow: {label: No flow, cause: {or: [pump, strainer, breaker]}}
  no_mixing: {label: No mixing, severity: 2, cause: breaker}
  overheats: {label: Overheating, severity: 5, danger_threshold: 0.6, cause: {delay: {of: no_flow, by: 2h}}}
actions:
  swap: {label: Swap the pump, repairs: [pump], takes: 10min}
  quench: {label: Quench, sets: {overheats: false}, cost: 50, takes: 5min}
"""
NO_FLOW = {"observed": "no_flow", "state": "present"}
EVENTS, ALARM = "riskmon/unit/events", "riskmon/unit/alarms/danger.overheats"
ANY = 1 - 0.9 * 0.95 * 0.98


def unit_in(folder):
    (folder / "unit.yaml").write_text(COOLING)
    return [str(folder / "unit.yaml")]


def causes(holder):
    [symptom] = holder["symptoms"]
    return {cause["mode"]: cause["after"] for cause in symptom["causes"] if cause["after"] > 0.03}


def next_check(alarm):
    return next((check["mode"] for each in alarm["symptoms"] for check in each["checks"]), None)


@pytest.mark.long
def test_a_symptom_leads_through_two_findings_to_its_cause_across_a_kill(fork, mosquitto, listen, tmp_path):
    daemon = fork(plants=unit_in(tmp_path), mqtt=mosquitto.url).wait_ready()
    client = listen(mosquitto.port)
    client.publish(EVENTS, NO_FLOW)
    alarm = client.wait(ALARM, lambda alarm: alarm["advice"])
    assert causes(alarm) == approx({"pump": 0.1 / ANY, "strainer": 0.05 / ANY, "breaker": 0.02 / ANY})
    assert [(each["mode"], each["state"]) for each in alarm["why"]] == [("no_flow", "observed")]
    assert (next_check(alarm), "Check first: Pump failed." in alarm["summary"]) == ("pump", True)
    threats = {each["mode"]: each["after"] for each in alarm["symptoms"][0]["threatens"]}
    assert threats["no_mixing"] == approx(0.02 / ANY)
    assert client.wait("riskmon/unit/risk/no_mixing", causes_shown)["probability"] == approx(0.02 / ANY)
    assert alarm["safing"][0]["actions"] == ["quench"]  # It is dearer, but sure.
    assert alarm["advice"][0].endswith("sure to work)")

    client.publish(EVENTS, report("pump", "absent"))
    alarm = client.wait(ALARM, lambda alarm: next_check(alarm) == "strainer")
    left = 1 - 0.95 * 0.98
    assert causes(alarm) == approx({"strainer": 0.05 / left, "breaker": 0.02 / left})

    daemon.kill()
    client.publish(EVENTS, report("breaker", "found"))
    daemon.start().wait_ready()
    alarm = client.wait(ALARM, lambda alarm: alarm["symptoms"][0]["is_explained"])
    assert (causes(alarm), next_check(alarm)) == (approx({"breaker": 1, "strainer": 0.05}), None)
    assert sorted(each["state"] for each in alarm["why"]) == ["found", "observed"]
    assert client.wait("riskmon/unit/alarms/danger.no_mixing")["level"] == "danger"
    assert causes(daemon.get("unit")) == causes(daemon.get("unit/analysis")) == causes(alarm)


def causes_shown(risk):
    return risk["symptoms"]


def test_what_if_supposes_a_symptom_and_a_finding(serve, tmp_path):
    daemon = serve(plants=unit_in(tmp_path))
    answer = daemon.post("unit/what-if", {"observed": {"or": ["strainer", "breaker"]}, "state": "present"})
    assert answer["current"]["symptoms"] == []
    assert answer["supposed"]["modes"]["no_mixing"]["probability"] == approx(0.02 / (1 - 0.95 * 0.98))
    daemon.post("unit/events", NO_FLOW)
    answer = daemon.post("unit/what-if", [report("pump", "absent"), report("strainer", "absent")])
    assert causes(answer["supposed"]) == approx({"breaker": 1})
    standing = daemon.get("unit/evidence")
    assert [(each["label"], each["state"]) for each in standing["observations"]] == [("No flow", "present")]
    assert standing["diagnoses"] == []


def test_good_news_that_contradicts_a_fault_is_set_aside_with_a_doubt(serve, listen, tmp_path):
    daemon = serve(plants=unit_in(tmp_path))
    client = listen(daemon.mqtt_port)
    daemon.post("unit/events", report("pump", "present", id="pump"))
    [warning] = daemon.post("unit/events", NO_FLOW | {"state": "absent"})["warnings"]
    assert 'the healthy observation of "no_flow"' in warning
    client.wait("riskmon/unit/summary", lambda summary: summary["doubts"] == ["observations"])
    assert warning in client.wait("riskmon/unit/alarms/observations")["summary"]
    assert client.wait("riskmon/unit/risk/overheats", lambda risk: risk["warnings"])["warnings"] == [warning]
    daemon.post("unit/events", {"retract": "pump"})
    client.wait("riskmon/unit/summary", lambda summary: summary["doubts"] == [])


def test_the_commands_name_the_causes_and_say_how_likely_a_plan_is_to_work(serve, tmp_path):
    [model], events = unit_in(tmp_path), tmp_path / "events.jsonl"
    events.write_text('{"observed": "no_flow", "state": "present", "at": "1h"}')
    assessed, analysed = (
        CliRunner().invoke(app, [command, model, "--events", str(events)]).output
        for command in ("assess", "analyze")
    )
    for text in (assessed, analysed):
        assert "likely causes: pump 0.617 (was 0.1), strainer 0.308 (was 0.05), breaker 0.123" in text
        assert "check first: pump (cost 1), strainer (cost 2), breaker (cost 10)" in text
        assert "no_mixing 0.123 (was 0.02)" in text
    # The swap works if neither of the others has failed, and the new pump starts.
    assert f"{int(100 * 0.1 * 0.95 * 0.98 / ANY * 0.9)}% likely to work" in assessed
    line = ["send", "unit", "no_flow", "present", "--observed", "--confirm", "--mqtt"]
    sent = CliRunner().invoke(app, [*line, f"mqtt://127.0.0.1:{serve(plants=[model]).mqtt_port}"]).output
    assert sent.count("check first: Pump failed (cost 1)") == 1
