"""A store that an earlier release wrote opens whole. Neither its files nor these values may ever change."""

import math
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import pytest

from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

HOUR = 3600
ORIGIN = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
DUMP = Path(__file__).with_name("format-1.sql")
POSTGRES_ONLY = """
CREATE SCHEMA riskmon; SET search_path = riskmon;
CREATE TABLE terms (name TEXT PRIMARY KEY, term BIGINT NOT NULL); INSERT INTO terms VALUES ('default', 2);
CREATE TABLE format AS SELECT 1 AS version;
"""
KILN = {
    "model": str(DUMP.with_suffix(".yaml")),
    "bindings": [{"topic": "door", "mode": "door_open", "above": 90, "until": 85}],
}


def load(store):
    script = DUMP.read_text("utf-8")
    if store.startswith("sqlite:///"):
        (file := Path(store.removeprefix("sqlite:///"))).parent.mkdir()
        with closing(sqlite3.connect(file)) as database:
            database.executescript(script)
    else:
        with psycopg.connect(store, autocommit=True) as database:
            database.execute(POSTGRES_ONLY + script[script.index("BEGIN") :].replace(" WITHOUT ROWID", ""))


def test_it_opens_to_known_values(serve, store, mosquitto, listen, cleanup, monkeypatch):
    load(store)
    real, offset = time.time, ORIGIN + 2000 * HOUR + 10 - time.time()
    monkeypatch.setattr(time, "time", lambda: real() + offset)
    receiver = cleanup.enter_context(closing(Receiver()))
    daemon = serve(plants=[KILN], age=None, store=store, mqtt=mosquitto.url, webhook=receiver.url)

    found = daemon.get("kiln")
    modes, age = found["modes"], found["now"]["age_s"]
    assert (found["revision"], found["warnings"]) == (11, [])
    assert modes["overheated"]["danger_date"] == {"age_s": 2000 * HOUR + 600, "time": "2026-03-25T08:10:00Z"}
    assert modes["seal_worn"]["probability"] == 0.25
    hazard = 1e-4 * (500 + 0.5 * (age / HOUR - 1500))  # repaired at 1000 h, at half load from 1500 h
    assert modes["pump_down"]["probability"] == pytest.approx(1 - math.exp(-hazard), rel=1e-9)

    journal = daemon.get("kiln/events")
    keys = "seq", "mode", "action", "state", "id", "source", "by"
    assert journal["total"] == 8
    assert [tuple(map(each.get, keys)) for each in journal["items"]] == [
        (1, "fan_stuck", None, "present", "fdi:50", "fdi", "anonymous"),
        (5, "fan_stuck", None, "present", "fdi:54", "fdi", "anonymous"),
        (6, "seal_worn", None, "present", None, "é 泵", "anonymous"),
        (7, "pump_down", None, "repaired", None, None, "anonymous"),
        (8, "pump_down", None, None, None, None, "anonymous"),
        (9, None, "cut_fuel", "applied", None, None, "anonymous"),
        (10, None, "cut_fuel", "reverted", None, None, "anonymous"),
        (11, "door_open", None, "present", None, None, None),
    ]
    assert daemon.get("kiln/history", mode="seal_worn", to="2000h5s")["items"][0]["probability"] == 0.25

    alarm = daemon.alarms("kiln")["danger.overheated"]
    assert (alarm["level"], alarm["state"], alarm["by"]) == ("critical", "acknowledged", "shift B")
    changes = [(each["change"], each["comment"]) for each in daemon.get("kiln/alarm-log")["items"]]
    assert changes[-2:] == [("acknowledged", "on my way"), ("raised", None)]
    wait_for(lambda: receiver.changes("danger.overheated") == ["raised", "acknowledged"])
    assert "msg_f358d55e022144078ef0c94b88c3929f" in dict(receiver.accepted)

    repair = {"mode": "fan_stuck", "state": "repaired"}
    again = {"mode": "fan_stuck", "state": "present", "id": "fdi:50", "source": "fdi"}
    assert daemon.post("kiln/events", again)["duplicates"] == 1
    assert "retention" in daemon.post("kiln/events", repair | {"at": "1999h52min"}, 422)["detail"]
    listen(mosquitto.port).publish("door", "80")  # it clears the fault only if its last value was kept
    [cleared] = wait_for(lambda: daemon.get("kiln/events", after=11)["items"])
    assert (cleared["seq"], cleared["mode"], cleared["state"]) == (12, "door_open", "absent")
