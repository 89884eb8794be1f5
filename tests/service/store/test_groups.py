"""Daemons that share a PostgreSQL: active and standby within a group, and groups side by side."""

from contextlib import closing

import pytest

from riskmon.service.store import postgres as postgres_store
from riskmon.service.store.database import Deposed
from riskmon.service.store.postgres import PostgresDatabase
from tests.support.daemons import PROJECTOR
from tests.support.feed import STUCK, assert_each_once, publish_numbered, total, wait_status, wait_unready
from tests.support.waiting import wait_for

NOTE = "INSERT INTO state (scope, key, value) VALUES ('plant', ?, '1')"
CUT = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'first'"


@pytest.fixture
def rivals(postgres):
    url = postgres.new_database()
    first, second = PostgresDatabase(f"{url}?application_name=first"), PostgresDatabase(url)
    with closing(first), closing(second):
        assert first.lead("group")
        yield first, second


def test_a_deposed_daemon_cannot_write_even_once_its_successor_has_gone(rivals, postgres):
    first, second = rivals
    assert not second.lead("group")
    with pytest.raises(Deposed):
        second.write([(NOTE, [("by a standby",)])])
    postgres.run(CUT)
    wait_for(lambda: second.lead("group"))
    second.write([(NOTE, [("by the successor",)])])

    for _ in ("while it leads", "after it has gone"):
        with pytest.raises(Deposed):
            first.write([(NOTE, [("by the deposed",)])])
        with pytest.raises(Deposed):
            first.confirm()
        second.close()
    assert first.read("SELECT key FROM state") == [("by the successor",)]


def test_a_lost_connection_goes_unnoticed_if_nobody_has_taken_over(rivals, postgres):
    first, second = rivals
    postgres.run(CUT)
    first.write([(NOTE, [("a",), ("b",)])])
    assert not second.lead("group")
    assert second.read("SELECT count(*) FROM state") == [(2,)]


def test_a_daemon_that_freezes_in_the_middle_of_a_batch_loses_the_lock(rivals, monkeypatch):
    """There, none of the server's own timeouts runs."""
    first, second = rivals
    monkeypatch.setattr(postgres_store, "OVERDUE", 0.5)
    wire = first._writer.pgconn
    wire.enter_pipeline_mode()
    wire.send_query_params(NOTE.replace("?", "$1").encode(), [b"half a batch"])
    wire.send_flush_request()
    wire.flush()
    wait_for(lambda: second.lead("group"), timeout=30)
    assert second.read("SELECT key FROM state") == []


def test_a_standby_waits_then_takes_over_from_a_daemon_that_stops(serve, mosquitto, postgres, listen):
    config, client = {"mqtt": mosquitto.url, "store": postgres.new_database()}, listen(mosquitto.port)
    active, standby = serve(**config), serve(ready=False, **config)
    wait_unready(standby, "standby")
    assert standby.status_of("/healthz") == 200
    assert standby.metric('riskmon_active{group="default"}') == 0
    standby.post("projector/events", STUCK, 503)
    publish_numbered(client, range(10))
    active.stop()
    publish_numbered(client, range(10, 20))

    assert_each_once(standby.wait_ready(), client, 20)
    wait_status(client, "online")
    assert standby.alarms() == {}


def test_groups_share_a_fleet_over_one_broker_and_one_database(serve, fork, mosquitto, postgres, listen):
    config, client = {"mqtt": mosquitto.url, "store": postgres.new_database()}, listen(mosquitto.port)
    plants = {name: [{"model": PROJECTOR, "id": name}] for name in ("north", "south")}
    north, south = (serve(group=name, plants=plants[name], **config) for name in plants)
    publish_numbered(client, range(3), "riskmon/north/events")
    publish_numbered(client, range(5), "riskmon/south/events")
    wait_for(lambda: (total(north, "north"), total(south, "south")) == (3, 5))
    assert not [topic for topic, *_ in client.messages if topic.endswith("/rejected")]

    intruder = fork(group="west", plants=plants["north"], **config)
    assert intruder.process.wait(120) == 1
    assert 'plant "north" is being monitored by group "north"' in intruder.log

    north.stop()
    wait_status(client, "offline", "riskmon/_status/north")
    wait_status(client, "online", "riskmon/_status/south")
    south.configure(plants=plants["south"] + plants["north"])
    assert south.http.post("/api/v1/reload").status_code == 200
    assert total(south, "north") == 3
    assert ("missed_events" in south.alarms("north"), south.alarms("south")) == (True, {})
