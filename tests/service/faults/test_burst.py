"""Events come far faster than they can be committed."""

import json
import time
from pathlib import Path

from tests.support.daemons import PROJECTOR
from tests.support.feed import EVENTS, STUCK, numbered, total
from tests.support.waiting import wait_for

PLANTS = [PROJECTOR, {"model": PROJECTOR, "id": "quiet"}]
COMMIT_SECONDS = 0.05


def slow_disk():
    """With 20 messages in flight, as mosquitto allows, this sustains under 400 a second."""
    from riskmon.service.store.sqlite import SqliteDatabase

    write = SqliteDatabase.write
    SqliteDatabase.write = lambda *arguments: (time.sleep(COMMIT_SECONDS), write(*arguments))


def megabytes(daemon, field):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def test_a_burst_on_one_plant_does_not_starve_another(fork, mosquitto, listen):
    daemon = fork(slow_disk, mqtt=mosquitto.url, plants=PLANTS).wait_ready()
    client = listen(mosquitto.port, "riskmon/quiet/#")
    onset = daemon.get("quiet")["now"]["age_s"] - 1199
    for number in range(20_000):
        client.publish(EVENTS, numbered(number), wait=False)
        if number == 100:
            client.publish("riskmon/quiet/events", STUCK | {"at": f"{onset}s"})

    client.wait("riskmon/quiet/alarms/danger.bulb_burnt", lambda alarm: alarm["level"] == "danger")
    daemon.post("quiet/events", {"action": "unplug", "state": "applied"})
    client.wait("riskmon/quiet/risk/no_power", lambda risk: risk["probability"] == 1)
    assert daemon.status_of("/readyz") == 200
    assert 100 < total(daemon) < 20_000


def test_memory_stays_bounded_where_the_broker_holds_nothing_back(fork, mosquitto, listen):
    """300 MB at QoS 0, which has no window, while the daemon takes in a tenth as fast or less."""
    daemon, client = fork(slower_intake, mqtt=mosquitto.url).wait_ready(), listen(mosquitto.port, None)
    daemon.post("projector/events", numbered(0))
    before = megabytes(daemon, "VmRSS")
    for number in range(1, 600):
        client.publish(EVENTS, json.dumps(numbered(number)).ljust(500_000), qos=0, wait=False)
    client.publish(EVENTS, numbered(600))
    assert total(daemon) < 300
    Path(daemon.file.parent, "hurry").touch()

    wait_for(lambda: total(daemon) == 601, lambda: total(daemon))
    assert megabytes(daemon, "VmHWM") < before + 60


def slower_intake():
    import sys

    from riskmon.service.worker.batch import Batch

    take = Batch.take_message

    def take_slowly(*arguments):
        time.sleep(0 if Path(sys.argv[-1]).with_name("hurry").exists() else 0.2)
        return take(*arguments)

    Batch.take_message = take_slowly
