"""The disk is full, or the database is away: stop acknowledging, turn unready, recover alone."""

import resource
from contextlib import closing, contextmanager

import pytest

from riskmon.service.mqtt import inflow
from riskmon.service.store import postgres_connection
from tests.support.feed import (
    EVENTS,
    STUCK,
    SUMMARY,
    assert_each_once,
    numbered,
    publish_numbered,
    total,
    wait_status,
    wait_unready,
)
from tests.support.mqtt import Mosquitto
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

PROMPT = {"off_delay": 0}
ALARM = "riskmon/projector/alarms/store"


@pytest.fixture
def receiver():
    with closing(Receiver()) as receiver:
        yield receiver


@contextmanager
def disk_full(daemon, room=0):
    """No file of the daemon's, its log included, can be written past `room` bytes."""
    before = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (room, before[1]))
    yield
    if daemon.process.poll() is None:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, before)


def assert_it_shows(daemon, client, receiver):
    wait_unready(daemon, "store")
    wait_status(client, "offline")
    assert client.wait(SUMMARY, lambda summary: "store" in summary["doubts"])["alarm_level"] != "none"
    wait_for(lambda: receiver.changes("store") == ["raised"])
    assert daemon.metric("riskmon_store_available") == 0
    assert daemon.status_of("/healthz") == 200
    daemon.post("projector/events", STUCK, 503)


def assert_it_recovers(daemon, client, receiver, count):
    assert_each_once(daemon.wait_ready(), client, count)
    wait_status(client, "online")
    client.wait(SUMMARY, lambda summary: not summary["doubts"])
    wait_for(lambda: receiver.changes("store") == ["raised", "cleared"], lambda: receiver.changes("store"))
    changes = [
        each["change"] for each in daemon.get("projector/alarm-log")["items"] if each["alarm"] == "store"
    ]
    assert changes == ["cleared", "raised"]


def test_the_disk_fills_up_in_the_middle_of_a_stream(fork, mosquitto, listen, receiver, tmp_path):
    daemon = fork(mqtt=mosquitto.url, webhook=receiver.url, alarms=PROMPT).wait_ready()
    client = listen(mosquitto.port)
    with disk_full(daemon, (tmp_path / "data" / "riskmon.db-wal").stat().st_size + 60_000):
        publish_numbered(client, range(1000))
        assert_it_shows(daemon, client, receiver)
        assert 0 < total(daemon) < 1000
    assert_it_recovers(daemon, client, receiver, 1000)


def test_the_store_alarm_clears_after_a_kill_within_its_off_delay(fork, mosquitto):
    daemon = fork(mqtt=mosquitto.url, alarms={"off_delay": "1h"}).wait_ready()
    with disk_full(daemon):
        daemon.post("projector/events", STUCK, 503)
    daemon.wait_ready().kill()
    daemon.configure(alarms=PROMPT)
    assert daemon.start().wait_ready().alarms()["store"]["state"] == "returned"


def test_the_embedded_broker_holds_the_events_too(fork, listen, receiver):
    daemon = fork(webhook=receiver.url, alarms=PROMPT).wait_ready()
    client = listen(daemon.mqtt_port)
    with disk_full(daemon):
        publish_numbered(client, range(2000))
        assert_it_shows(daemon, client, receiver)
    assert_it_recovers(daemon, client, receiver, 2000)


def test_a_daemon_killed_on_a_full_disk_has_acknowledged_nothing(fork, mosquitto, listen):
    daemon, client = fork(mqtt=mosquitto.url).wait_ready(), listen(mosquitto.port)
    with disk_full(daemon):
        publish_numbered(client, range(100))
        client.wait(ALARM)
        daemon.kill()
    assert_each_once(daemon.start().wait_ready(), client, 100)
    client.wait(ALARM, lambda alarm: alarm == "")  # it was never stored, and must not stand for ever


def test_a_danger_is_still_announced_while_the_disk_is_full(fork, mosquitto, receiver):
    daemon = fork(mqtt=mosquitto.url, webhook=receiver.url).wait_ready()
    daemon.post("projector/events", STUCK | {"at": f"{daemon.get('projector')['now']['age_s'] - 1198}s"})
    with disk_full(daemon):
        wait_for(lambda: any(report["level"] == "danger" for _, report in receiver.accepted))
        daemon.post("projector/events", STUCK, 503)


@pytest.mark.long
@pytest.mark.parametrize("fault", ["away", "hung"])
def test_the_database_fails_in_a_stream(serve, postgres, mosquitto, listen, receiver, monkeypatch, fault):
    monkeypatch.setattr(postgres_connection, "LONGEST_SILENCE", 2.0)
    store = f"{postgres.new_database()}?connect_timeout=2"
    daemon = serve(mqtt=mosquitto.url, store=store, webhook=receiver.url, alarms=PROMPT)
    client = listen(mosquitto.port)
    publish_numbered(client, range(1000))
    with getattr(postgres, fault)():
        publish_numbered(client, range(1000, 1100))
        assert_it_shows(daemon, client, receiver)
    assert_it_recovers(daemon, client, receiver, 1100)


def test_after_an_outage_the_active_daemon_keeps_its_place(serve, postgres, mosquitto, listen, receiver):
    config = {"mqtt": mosquitto.url, "store": postgres.new_database(), "webhook": receiver.url}
    active, client = serve(alarms=PROMPT, **config), listen(mosquitto.port)
    wait_unready(standby := serve(ready=False, **config), "standby")
    with postgres.away():
        publish_numbered(client, range(100))
        assert_it_shows(active, client, receiver)
        wait_unready(standby, "store")
    assert_it_recovers(active, client, receiver, 100)
    wait_unready(standby, "standby")


def test_the_database_is_away_at_the_start(serve, postgres, mosquitto, listen):
    config, client = {"mqtt": mosquitto.url, "store": postgres.new_database()}, listen(mosquitto.port)
    serve(**config).stop()
    with postgres.away():
        wait_unready(daemon := serve(ready=False, **config), "store")
        publish_numbered(client, range(10))
        wait_status(client, "offline")
    assert_each_once(daemon.wait_ready(), client, 10)


@pytest.mark.long
def test_a_broker_with_no_window_cannot_fill_the_memory_meanwhile(
    serve, postgres, listen, tmp_path, cleanup, monkeypatch
):
    """The daemon stops reading, and so loses the connection. That is no sign of a rival."""
    monkeypatch.setattr(inflow, "MOST_WAITING_BYTES", 100 * inflow.MESSAGE_OVERHEAD)
    broker = Mosquitto(tmp_path, "allow_anonymous true\nmax_inflight_messages 60000")
    cleanup.callback(broker.start().kill)
    daemon = serve(mqtt={"url": broker.url, "keepalive": "1s"}, store=postgres.new_database())
    client = listen(broker.port, None)
    with postgres.away():
        client.publish(EVENTS, numbered(0))
        wait_unready(daemon, "store")
        publish_numbered(client, range(1, 3000))
        wait_unready(daemon, "broker")
        assert len(daemon.daemon.leader.worker._loop.ingest.waiting) < 400
    assert_each_once(daemon.wait_ready(), client, 3000)
    assert "missed_events" not in daemon.alarms()
