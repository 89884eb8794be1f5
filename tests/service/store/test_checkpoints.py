"""A long history in a real daemon: folded, stored, and read back after a kill."""

import math
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from riskmon.service.store.sqlite import FILE_NAME
from tests.support.daemons import DaemonProcess
from tests.support.waiting import wait_for

MODEL = """
name: unit
modes:
  pump: {exponential: {mttf: 100000s}, load: {min: 0, max: 1}, severity: 1}
"""
COUNT = 3000


@pytest.fixture
def daemon(tmp_path):
    (tmp_path / "unit.yaml").write_text(MODEL)
    daemon = DaemonProcess(tmp_path, plants=[{"model": str(tmp_path / "unit.yaml")}], age="1h", data="data")
    yield daemon.start().wait_ready()
    daemon.kill()


def query(folder, sql):
    with closing(sqlite3.connect(folder / "data" / FILE_NAME)) as store, store:
        return store.execute(sql).fetchall()


def assert_worn(daemon, seconds_at_full_load):
    found = daemon.get("unit")["modes"]["pump"]["probability"]
    assert found == approx(-math.expm1(-seconds_at_full_load / 100_000), rel=1e-9)


def test_folded_loads_outlast_a_kill_a_late_repair_and_the_loss_of_their_checkpoints(daemon, tmp_path):
    loads = [{"mode": "pump", "load": (0.25, 0.75)[n % 2], "at": f"{n}s"} for n in range(COUNT)]
    daemon.post("unit/events", [*loads, {"mode": "pump", "load": 0, "at": f"{COUNT}s"}])
    wait_for(
        lambda: query(
            tmp_path, "SELECT 1 FROM state WHERE key = 'snapshot' AND value LIKE '%\"revision\":3001%'"
        )
    )
    assert len(query(tmp_path, "SELECT key FROM checkpoints")) > COUNT // 256
    daemon.kill()
    assert_worn(daemon.start().wait_ready(), 1500)

    points = daemon.get("unit/curve", mode="pump", **{"from": "100s", "to": "200s"})
    assert points["p"][0] == approx(-math.expm1(-50 / 100_000))
    then = daemon.post("unit/what-if", {"at": "400s", "events": []})["current"]["modes"]["pump"]
    assert then["probability"] == approx(-math.expm1(-200 / 100_000))

    daemon.post("unit/events", {"mode": "pump", "state": "repaired", "at": "1000s"})
    assert_worn(daemon, 1000)
    daemon.kill()
    query(tmp_path, "DELETE FROM checkpoints")
    assert_worn(daemon.start().wait_ready(), 1000)
    assert "rebuilt from its journal" in daemon.log
