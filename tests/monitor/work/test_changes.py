"""A new export never erases time that a mode has been out, and the same export twice changes nothing."""

import random
from dataclasses import replace

import pytest

from riskmon.engine.sources.evidence import Evidence
from riskmon.formats.loading import load_model
from riskmon.model.event_payloads import check_event
from riskmon.model.events import Event
from riskmon.model.tree import Tree
from riskmon.model.work import Job
from riskmon.monitor.work.changes import PlanEditor, kept_jobs
from tests.support.files import CASES

TREE = Tree(load_model(CASES / "risk-no-frequencies" / "model.yaml"))


def edit(evidence, now, method, *arguments):
    editor = PlanEditor(evidence, now)
    getattr(editor, method)(*arguments)
    for event in editor.change.retracted:
        evidence.remove(event)
    for event in editor.change.events:
        sent = check_event(event.payload(), TREE, None, now).numbered(evidence.last_seq + 1)
        evidence.add(Event.from_row(sent.row()))
    return editor.change


def out(evidence):
    tracks = evidence.tracks.values()
    return {
        (e.subject, t) for events in tracks for e in events for t in range(int(e.at), int(e.details.until))
    }


@pytest.mark.parametrize("seed", range(40))
def test_the_past_stays_and_the_future_follows_the_export(seed):
    chance, evidence = random.Random(seed), Evidence(TREE)
    for now in range(0, 30, 3):
        jobs = []
        for id in "ABC":
            start, modes = (
                chance.randint(max(0, now - 6), now + 6),
                tuple(chance.sample("abc", chance.randint(1, 2))),
            )
            jobs.append(Job(id, modes, start, start + chance.randint(1, 8)))
        before = {each for each in out(evidence) if each[1] < now}
        edit(evidence, now, "replace_plan", jobs)
        listed = {(mode, t) for job in jobs for mode in job.modes for t in range(job.start, job.end)}
        assert out(evidence) == before | listed
        assert edit(evidence, now + 1, "replace_plan", jobs).payloads() == []


def test_work_under_way_outlives_an_export_without_it():
    evidence = Evidence(TREE)
    edit(evidence, 0, "replace_plan", [Job("A", ("a",), 5, 15), Job("B", ("b",), 20, 25)])
    change = edit(evidence, 10, "replace_plan", [])
    assert change.removed == ["B"] and "under way" in change.notices[0]
    assert out(evidence) == {("a", t) for t in range(5, 15)}


def test_a_closed_job_is_not_opened_again_by_a_stale_export():
    evidence, jobs = Evidence(TREE), [Job("A", ("a",), 5, 15)]
    edit(evidence, 0, "replace_plan", jobs)
    edit(evidence, 8, "close", "A")
    assert "stays closed" in edit(evidence, 9, "replace_plan", jobs).notices[0]
    assert out(evidence) == {("a", 5), ("a", 6), ("a", 7)}


@pytest.mark.parametrize("how", ["closed", "listed as done", "in service"])
def test_a_job_to_be_confirmed_is_overdue_until_it_is(how):
    evidence, job = Evidence(TREE), Job("A", ("a",), 5, 10, confirm=True)
    edit(evidence, 0, "replace_plan", [job])
    assert edit(evidence, 12, "replace_plan", [job]).payloads() == []
    assert kept_jobs(evidence, 12)[0].state(12) == "overdue"
    if how == "closed":
        edit(evidence, 14, "close", "A")
    elif how == "in service":
        evidence.add(Event("in_service", "a", 14, seq=9))
    else:
        edit(evidence, 14, "replace_plan", [Job("A", ("a",), 5, 10, confirm=True, closed=True)])
    (kept,) = kept_jobs(evidence, 15)
    assert (kept.state(15), kept.job.end) == ("done", 14)


def test_a_job_that_an_export_shows_as_overrunning_is_out_again_until_it_is_done():
    evidence, job = Evidence(TREE), Job("J", (next(iter(TREE.model.modes)),), 10, 20)

    def states_after(now, **keys):
        edit(evidence, now, "replace_plan", [replace(job, **keys)])
        return [kept.state(now) for kept in kept_jobs(evidence, now)]

    assert states_after(0) == ["planned"]
    assert states_after(25) == ["done"]
    assert states_after(26, confirm=True) == states_after(27, confirm=True) == ["overdue"]
    assert states_after(30, closed=True) == states_after(31, confirm=True) == ["done"]
