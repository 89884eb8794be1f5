"""The daemon is killed or frozen. Each event that the broker took is in the journal once, in order."""

import json
import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import httpx
import pytest

from riskmon.service.mqtt.connection import Connection
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.store.writer import Writer
from riskmon.service.worker.batch import Batch
from tests.support.feed import (
    BULB,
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
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for


def die(*unused, **options):
    os.kill(os.getpid(), signal.SIGKILL)


def die_at(number, point, delay):
    """The daemon kills itself once it has met an event, since a kill from outside may come too late."""
    take, offer = Batch.take_message, Writer.offer

    def watch(batch, topic, payload, *rest):
        if json.loads(payload)["source"] == str(number):
            if point == "before the commit":
                Writer.offer = die
            elif point == "after the commit":
                Writer.offer = lambda *arguments: die(offer(*arguments))
            elif point == "among the acknowledgements":
                Connection.flush = lambda connection: die(connection._paho.loop_write())
            threading.Timer(delay if point == "anywhere" else 1, die).start()
        return take(batch, topic, payload, *rest)

    Batch.take_message = watch


@pytest.mark.long
def test_sigkill_20_times_in_10_000_events(fork, store, mosquitto, listen):
    daemon, client = fork(mqtt=mosquitto.url, store=store).wait_ready(), listen(mosquitto.port, None)
    chance = random.Random(7)
    points = ["before the commit", "after the commit", "among the acknowledgements", *["anywhere"] * 2] * 4
    daemon.kill()
    for first, point in zip(range(0, 10_000, 500), points, strict=True):
        publish_numbered(client, range(first, first + 500))
        daemon.start(partial(die_at, first + chance.randrange(400), point, chance.uniform(0, 0.005)))
        assert daemon.process.wait(120) == -signal.SIGKILL, daemon.log

    assert_each_once(daemon.start().wait_ready(), client, 10_000)
    assert daemon.alarms() == {}


def die_between_the_commit_and_the_acknowledgement():
    MqttSession.acknowledge = die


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


def die_slowly_before_storing_an_alarm():
    flush = Writer.flush
    Writer.flush = lambda writer, *more, **options: (
        die(time.sleep(1)) if writer._log else flush(writer, *more, **options)
    )


def test_an_alarm_is_shown_only_once_it_is_stored(fork, store, mosquitto, listen):
    daemon = fork(die_slowly_before_storing_an_alarm, mqtt=mosquitto.url, store=store).wait_ready()
    client, alarm = listen(mosquitto.port), "riskmon/projector/alarms/danger.bulb_burnt"
    client.publish(EVENTS, STUCK)
    assert daemon.process.wait(60) == -signal.SIGKILL
    wait_status(client, "offline")
    assert client.wait(BULB)["revision"] == 1  # the figures do not wait, since the journal has their cause
    assert client.all(alarm) == []
    assert {summary["alarm_level"] for summary in client.all(SUMMARY)} <= {"none"}

    daemon.start().wait_ready()
    assert client.wait(alarm)["level"] == "critical"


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


@pytest.mark.long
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
