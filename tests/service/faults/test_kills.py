"""The daemon is killed or frozen. Each event that the broker took is in the journal once, in order."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx

from riskmon.service.settings import Settings
from riskmon.service.store.opening import open_database
from tests.support.feed import (
    STUCK,
    assert_each_once,
    numbered,
    publish_numbered,
    total,
    wait_status,
    wait_unready,
)
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for


def test_sigkill_20_times_in_10_000_events(fork, store, mosquitto, listen, cleanup):
    daemon, client = fork(mqtt=mosquitto.url, store=store).wait_ready(), listen(mosquitto.port, None)
    database = cleanup.enter_context(closing(open_database(Settings(store=store), writing=False)))
    chance, cut_short = random.Random(7), 0

    def committed():
        return database.read("SELECT count(*) FROM events")[0][0]

    daemon.kill()
    for end in range(500, 10_001, 500):
        publish_numbered(client, range(end - 500, end))
        daemon.start()
        moment, deadline = end - chance.randint(100, 499), time.monotonic() + 120
        while committed() < moment:
            assert time.monotonic() < deadline, daemon.log
            time.sleep(0.001 if committed() > end - 500 else 0.01)
        time.sleep(chance.uniform(0, 0.002))
        daemon.kill()
        cut_short += committed() < end

    assert_each_once(daemon.start().wait_ready(), client, 10_000)
    assert cut_short >= 10
    assert daemon.alarms() == {}


def die_between_the_commit_and_the_acknowledgement():
    from riskmon.service.mqtt.connection import Connection

    Connection.acknowledge = lambda *_: os.kill(os.getpid(), signal.SIGKILL)


def test_like_events_with_no_id_are_neither_doubled_nor_merged(fork, store, mosquitto, listen):
    daemon = fork(
        die_between_the_commit_and_the_acknowledgement, mqtt=mosquitto.url, store=store
    ).wait_ready()
    client = listen(mosquitto.port)
    for _ in range(50):
        client.publish("riskmon/projector/events", STUCK)
    assert daemon.process.wait(60) == -signal.SIGKILL
    wait_status(client, "offline")

    daemon.start().wait_ready()
    client.publish("riskmon/projector/events", numbered(0))
    wait_for(lambda: daemon.get("projector/events", order="newest")["items"][0]["id"])
    assert total(daemon) == 51


def test_every_post_that_was_answered_survives_a_kill(fork, store, mosquitto):
    daemon, answered = fork(mqtt=mosquitto.url, store=store).wait_ready(), []

    def post_until_it_dies():
        for number in range(10_000):
            daemon.post("projector/events", numbered(number))
            answered.append(str(number))

    with ThreadPoolExecutor() as threads:
        posting = threads.submit(post_until_it_dies)
        wait_for(lambda: len(answered) > 20)
        daemon.kill()
    assert isinstance(posting.exception(), httpx.TransportError)
    kept = [
        each["source"] for each in daemon.start().wait_ready().get("projector/events", limit=10_000)["items"]
    ]
    assert kept in (answered, [*answered, str(len(answered))])


def test_the_standby_takes_over_from_a_killed_daemon(fork, postgres, mosquitto, listen, cleanup):
    receiver, client = cleanup.enter_context(closing(Receiver(status=500))), listen(mosquitto.port)
    config = {"mqtt": mosquitto.url, "store": postgres.new_database(), "webhook": receiver.url}
    active = fork(**config).wait_ready()
    wait_unready(standby := fork(**config), "standby")
    active.post("projector/events", STUCK | {"source": "0"})
    wait_for(lambda: receiver.refused)
    publish_numbered(client, range(1, 1000))
    active.kill()
    receiver.status = 204
    publish_numbered(client, range(1000, 1100))

    assert_each_once(standby.wait_ready(), client, 1100)
    wait_status(client, "online")
    assert wait_for(lambda: receiver.accepted)[0] == receiver.refused[0]
    assert list(standby.alarms()) == ["danger.bulb_burnt"]


def test_a_frozen_daemon_is_replaced_and_wakes_as_a_standby(fork, postgres, mosquitto, listen, cleanup):
    receiver, client = cleanup.enter_context(closing(Receiver())), listen(mosquitto.port)
    config = {"mqtt": mosquitto.url, "store": postgres.new_database(), "webhook": receiver.url}
    first = fork(**config).wait_ready()
    wait_unready(second := fork(**config), "standby")
    publish_numbered(client, range(1000))
    os.kill(first.process.pid, signal.SIGSTOP)
    publish_numbered(client, range(1000, 1100))
    assert_each_once(second.wait_ready(), client, 1100)

    os.kill(first.process.pid, signal.SIGCONT)  # with events in its hands that are no longer its to write
    wait_unready(first, "standby")
    assert_each_once(second, client, 1101)
    wait_status(client, "online")
    assert second.metric('riskmon_broker_connections_total{session="kept"}') == 1
    assert (second.alarms(), receiver.accepted) == ({}, [])

    second.kill()
    assert_each_once(first.wait_ready(), client, 1102)
