"""The stores that a release wrote open whole. Neither their files nor these values may ever change."""

import json
import math
import os
import signal
import sqlite3
import time
from contextlib import closing
from functools import partial

import psycopg
import pytest

from riskmon.service.store import migrations
from tests.released.old_release import load_store
from tests.released.record_stores import AFTER_THE_SNAPSHOT, BEFORE_THE_SNAPSHOT, KILN, clock_from
from tests.released.surface import run_command
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

HOUR = 3600
SENT = [*BEFORE_THE_SNAPSHOT, *AFTER_THE_SNAPSHOT, {"mode": "door_open", "state": "present"}]


@pytest.fixture
def kiln(store, mosquitto, monkeypatch):
    """The config of a daemon on the released store, whose clock is a little after the kill."""
    load_store(store)
    monkeypatch.setattr(time, "time", clock_from(2000 * HOUR + 30))
    return {"plants": [KILN], "age": None, "store": store, "mqtt": mosquitto.url}


def run_sql(store, sql):
    if store.startswith("sqlite:///"):
        with closing(sqlite3.connect(store.removeprefix("sqlite:///"))) as database, database:
            return database.execute(sql).fetchall()
    with psycopg.connect(store, autocommit=True, options="-c search_path=riskmon") as database:
        cursor = database.execute(sql)
        return cursor.fetchall() if cursor.description else []


def format_of(store):
    sql = "PRAGMA user_version" if store.startswith("sqlite:///") else "SELECT version FROM format"
    return run_sql(store, sql)[0][0]


def assert_journal_is(items):
    """The door's event is dated by its arrival, and `at` is written in two ways, so it is left aside."""
    assert len(items) == len(SENT)
    for item, sent in zip(items, SENT, strict=True):
        assert all(item[key] == value for key, value in sent.items() if key != "at"), (item, sent)


def assert_whole(daemon):
    found = daemon.get("kiln")
    modes, age = found["modes"], found["now"]["age_s"]
    assert found["revision"] == len(SENT)
    assert modes["overheated"]["danger_date"] == {"age_s": 2000 * HOUR + 600, "time": "2026-03-25T08:10:00Z"}
    assert modes["seal_worn"]["probability"] == 0.25
    hazard = 1e-4 * (500 + 0.5 * (age / HOUR - 1500))  # Repaired at 1000 h, at half load from 1500 h.
    assert modes["pump_down"]["probability"] == pytest.approx(1 - math.exp(-hazard), rel=1e-9)
    assert_journal_is(daemon.get("kiln/events", limit=2000)["items"])
    alarm = daemon.alarms("kiln")["danger.overheated"]
    assert (alarm["level"], alarm["state"], alarm["by"]) == ("critical", "acknowledged", "shift B")


def test_it_opens_whole_and_carries_on(serve, kiln, mosquitto, listen, cleanup):
    waiting = run_sql(kiln["store"], "SELECT id FROM outbox WHERE target = 'webhook' ORDER BY number")
    receiver = cleanup.enter_context(closing(Receiver()))
    daemon = serve(**kiln, webhook=receiver.url)
    assert_whole(daemon)
    assert format_of(kiln["store"]) == migrations.FORMAT

    history = daemon.get("kiln/history", mode="seal_worn", to="2000h20s")["items"]
    assert [point["probability"] for point in history] == [0, 0.25]
    log = [each for each in daemon.get("kiln/alarm-log")["items"] if each.get("alarm") == "danger.overheated"]
    assert [(each["change"], each["comment"]) for each in log[-2:]] == [
        ("acknowledged", "on my way"),
        ("raised", None),
    ]
    wait_for(lambda: receiver.changes("danger.overheated")[:2] == ["raised", "acknowledged"])
    assert len(waiting) == 2 and {id for (id,) in waiting} <= dict(receiver.accepted).keys()

    assert daemon.post("kiln/events", AFTER_THE_SNAPSHOT[-1])["duplicates"] == 1
    listen(mosquitto.port).publish("door", "80")  # This clears the fault only if the signal's state was kept.
    [cleared] = wait_for(lambda: daemon.get("kiln/events", after=len(SENT))["items"])
    assert (cleared["mode"], cleared["state"]) == ("door_open", "absent")


def test_its_snapshot_is_not_trusted(serve, kiln):
    spoil = "UPDATE state SET value = replace(value, '0.25', '0.01') WHERE key = 'snapshot'"
    run_sql(kiln["store"], spoil)
    assert "0.01" in run_sql(kiln["store"], "SELECT value FROM state WHERE key = 'snapshot'")[0][0]
    assert_whole(serve(**kiln))


def test_journal_and_backup_read_it_and_leave_its_format(serve, kiln, tmp_path):
    printed = run_command("journal", "kiln", "--store", kiln["store"])
    assert_journal_is([json.loads(line) for line in printed.splitlines()])
    run_command("backup", tmp_path / "copy.db", "--store", kiln["store"])
    copy = f"sqlite:///{tmp_path}/copy.db"
    assert format_of(kiln["store"]) == format_of(copy) == 1
    assert_whole(serve(**kiln | {"store": copy}))


def _die_before_the_commit_of(name):
    """In the daemon's process: it is killed when all of that step's statements have run."""
    statements = migrations.Step.statements

    def then_die(step, dialect):
        yield from statements(step, dialect)
        if step.name == name:
            os.kill(os.getpid(), signal.SIGKILL)

    migrations.Step.statements = then_die


@pytest.mark.long
def test_a_kill_in_each_step_loses_nothing(serve, fork, kiln):
    steps = migrations.STEPS[1:]
    for done, step in enumerate(steps):
        daemon = fork(partial(_die_before_the_commit_of, step.name), **kiln)
        assert daemon.process.wait(300) == -signal.SIGKILL, daemon.log
        if done:
            recorded = run_sql(kiln["store"], "SELECT name FROM migrations")
            assert {name for (name,) in recorded} == {each.name for each in steps[:done]}
        else:
            assert format_of(kiln["store"]) == 1
    assert_whole(serve(**kiln))
