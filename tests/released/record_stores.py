"""Runs a daemon on each kind of store, kills it, and keeps what it wrote in `stores/`.

Run it on a release's own tree: `python -m tests.released.record_stores NAME`.
"""

import lzma
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from tests.support.forked import DaemonFork
from tests.support.mqtt import Client, Mosquitto
from tests.support.postgres import Postgres, _program
from tests.support.waiting import free_port, wait_for

STORES = Path(__file__).with_name("stores")
ORIGIN = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
KILN = {
    "model": str(STORES / "kiln.yaml"),
    "origin": "2026-01-01T00:00:00Z",
    "bindings": [{"topic": "door", "mode": "door_open", "above": 90, "until": 85}],
}
BEFORE_THE_SNAPSHOT = [
    {"mode": "pump_down", "state": "repaired", "at": "1000h", "id": "WO-7"},
    {"mode": "seal_worn", "state": "present", "probability": 0.25, "at": "1500h", "source": "é 泵"},
    {"action": "cut_fuel", "state": "applied", "at": "10h"},
    {"action": "cut_fuel", "state": "reverted", "at": "11h"},
    *({"mode": "fan_stuck", "state": "absent", "at": f"{n}h", "id": f"fdi:{n}"} for n in range(900, 1900)),
]
AFTER_THE_SNAPSHOT = [
    {"mode": "pump_down", "load": 0.5, "at": "1500h"},
    {"mode": "fan_stuck", "state": "present", "at": "1999h50min", "id": "fdi:trip", "source": "fdi"},
]


def clock_from(age):
    """A replacement for `time.time`, by which the kiln is now that many seconds old."""
    real = time.time
    offset = ORIGIN + age - real()
    return lambda: real() + offset


def _start_at_2000h():
    time.time = clock_from(2000 * 3600)


def _fill(folder, broker, **config):
    nobody = f"http://127.0.0.1:{free_port()}"  # so that the alerts wait in the outbox
    config |= {"plants": [KILN], "age": None, "mqtt": broker.url, "webhook": nobody, "alertmanager": nobody}
    daemon = DaemonFork(folder, **config).start(_start_at_2000h)
    try:
        daemon.wait_ready().post("kiln/events", BEFORE_THE_SNAPSHOT)
        time.sleep(3)  # Snapshots and history are written once a second.
        daemon.post("kiln/events", AFTER_THE_SNAPSHOT)
        daemon.post("kiln/alarms/danger.overheated/ack", {"by": "shift B", "comment": "on my way"})
        client = Client(broker.port)
        client.publish("door", "95")
        client.close()
        wait_for(lambda: daemon.get("kiln")["revision"] == 1007)
        time.sleep(3)
    finally:
        daemon.kill()


def record(name):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, postgres = Mosquitto(folder).start(), Postgres()
        stack.callback(broker.kill)
        stack.callback(postgres.remove)

        _fill(folder, broker)
        with tarfile.open(STORES / f"{name}.sqlite.tar.xz", "w:xz") as archive:
            for file in ("riskmon.db", "riskmon.db-wal"):
                archive.add(folder / "data" / file, file)

        _fill(folder, broker, store=(url := postgres.new_database()))
        command = [_program("pg_dump"), "--inserts", "--no-owner", url]
        dump = subprocess.run(command, capture_output=True, check=True).stdout
        (STORES / f"{name}.postgres.sql.xz").write_bytes(lzma.compress(dump))


if __name__ == "__main__":
    record(sys.argv[1])
