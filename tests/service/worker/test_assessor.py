"""Slow work leaves the worker. The test decides when the background gets round to it."""

import pytest

from riskmon.engine.safing.planner import Planner
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.store.journal import Journal
from tests.support.daemons import PROJECTOR
from tests.support.feed import EVENTS, REPAIRED, STUCK

START = 2000 * 3600
# No prior sets `latent`, so its first diagnosis needs a new diagram.
MODEL = """
modes:
  a: {probability: 0.1}
  b: {probability: 0.2}
  latent: {cause: {and: [a, b]}}
  c: {probability: 0.5}
  top: {cause: {and: [latent, c]}, severity: 1}
  other: {probability: 0.3, severity: 1}
"""
LATENT = {"mode": "latent", "state": "present"}


@pytest.fixture
def rig(bench, tmp_path, monkeypatch):
    """Its model counts as too large to be compiled on the worker."""
    monkeypatch.setattr("riskmon.engine.compiled_model.QUICKLY_LOWERED", 0)
    (tmp_path / "big.yaml").write_text(MODEL)
    made = bench(plants=[PROJECTOR, "big.yaml"])
    made.held = []
    return made


def finish(rig):
    while rig.held:
        rig.held.pop(0)()
        rig.worker.run_pending()


def slow_down(rig, monkeypatch, owner, name):
    original = getattr(owner, name)

    def slowly(*arguments, **options):
        rig.clock.work += 1
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, slowly)


def test_a_compilation_holds_up_no_other_plant_or_mode_and_shows_as_a_doubt(rig):
    posted = rig.worker.post("big", [LATENT], "test")
    rig.send(EVENTS, STUCK)
    rig.send("riskmon/big/events", {"mode": "other", "state": "present"})
    assert rig.last("risk", "bulb_burnt")["revision"] == 1
    assert rig.last("risk", "other", "big")["probability"] == 1
    assert not posted.done() and rig.last("risk", "top", "big")["revision"] == 0
    rig.wait(1.5)
    summary = rig.last("summary", plant="big")
    assert (posted.result(0).revision, summary["modes_waiting"], summary["doubts"]) == (1, 1, ["working_out"])

    finish(rig)
    summary = rig.last("summary", plant="big")
    assert (summary["modes_waiting"], summary["doubts"]) == (0, [])
    assert rig.last("risk", "top", "big")["probability"] == 0.5


def test_a_small_diagram_is_compiled_on_the_worker(bench, tmp_path):
    (tmp_path / "small.yaml").write_text(MODEL)
    rig = bench(plants=["small.yaml"])
    rig.held = []
    rig.send("riskmon/small/events", LATENT)
    assert rig.last("risk", "top", "small")["probability"] == 0.5 and not rig.held


def test_events_that_come_meanwhile_are_not_lost(rig):
    rig.send("riskmon/big/events", LATENT)
    rig.held.pop()()
    rig.send("riskmon/big/events", {"mode": "c", "state": "present"})
    finish(rig)
    risk = rig.last("risk", "top", "big")
    assert (risk["revision"], risk["probability"]) == (2, 1)
    assert rig.result(rig.worker.snapshot("big")).state.revision == 2


def test_a_danger_date_goes_out_before_its_plans(rig, monkeypatch):
    slow_down(rig, monkeypatch, Planner, "plans")
    rig.send(EVENTS, STUCK)
    rig.wait(0.2, step=0.2)
    risk, alarm = rig.last("risk", "bulb_burnt"), rig.last("alarms", "danger.bulb_burnt")
    assert (risk["danger_date"]["age_s"], risk["safing"], risk["plans_pending"]) == (START + 1200, [], True)
    assert alarm["level"] == "critical" and alarm["summary"].endswith("Plans are being worked out.")

    finish(rig)
    risk, alarm = rig.last("risk", "bulb_burnt"), rig.last("alarms", "danger.bulb_burnt")
    assert (risk["safing"][0]["actions"], risk["plans_pending"]) == (["unplug"], False)
    assert (alarm["change"], alarm["safing"][0]["actions"]) == ("updated", ["unplug"])

    rig.wait(70)  # A refresh that brings no news leaves the plans up.
    assert rig.held and rig.last("risk", "bulb_burnt") == risk
    assert rig.last("summary")["doubts"] == []


def test_plans_that_come_after_newer_figures_are_dropped(rig, monkeypatch):
    slow_down(rig, monkeypatch, Planner, "plans")
    rig.send(EVENTS, STUCK)
    rig.send(EVENTS, REPAIRED)
    rig.wait(1)
    finish(rig)
    revisions = [risk["revision"] for risk in rig.all("risk", "bulb_burnt")]
    assert (revisions[-1], 1 in revisions) == (2, False)
    assert rig.last("summary")["modes_waiting"] == 0


def test_an_alarm_does_not_fall_while_its_mode_is_worked_out(rig):
    rig.send("riskmon/big/events", [{"mode": mode, "state": "present"} for mode in "abc"])
    rig.send("riskmon/big/events", {"mode": "a", "state": "repaired"})
    rig.send("riskmon/big/events", LATENT)
    rig.wait(30)
    finish(rig)
    assert {alarm["level"] for alarm in rig.all("alarms", "danger.top", "big")} == {"danger"}


@pytest.mark.parametrize("store_fails", [False, True])
def test_a_late_event_is_read_in_the_background(rig, monkeypatch, store_fails):
    def refuse(*arguments):
        raise StoreUnavailable("away")

    healthy = [
        {"mode": "fan_stuck", "state": "absent", "at": f"{START - ago}s"} for ago in range(5970, 0, -60)
    ]
    rig.post(*healthy)
    slow_down(rig, monkeypatch, Journal, "reread")
    rig.send(EVENTS, STUCK | {"at": f"{START - 1215}s"})
    assert rig.held and rig.last("risk", "bulb_burnt")["revision"] == 100
    with monkeypatch.context() as patch:
        if store_fails:
            patch.setattr(Journal, "reread", refuse)
        finish(rig)
    rig.wait(2)
    finish(rig)
    risk = rig.last("risk", "bulb_burnt")  # The bulb follows the fan by 1,200 s.
    assert (risk["revision"], risk["probability"]) == (101, 1)
