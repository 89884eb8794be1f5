"""The embedded broker is judged by whether it delivers. Its stated limits are held here too."""

import os
import signal

import pytest

from riskmon.model.errors import InputError
from riskmon.service.config import ConfigSource, read_config
from riskmon.service.mqtt import embedded
from tests.service.faults.test_process import children
from tests.support.daemons import PROJECTOR, Served
from tests.support.feed import BULB, EVENTS, STUCK, wait_status
from tests.support.mqtt import Client
from tests.support.waiting import free_port, wait_for


def assert_recovers_with_a_doubt(daemon, listen):
    wait_for(lambda: "missed_events" in daemon.alarms(), "the doubt")
    client = listen(daemon.wait_ready().mqtt_port)
    wait_status(client, "online")
    client.wait("riskmon/projector/summary", lambda summary: "missed_events" in summary["doubts"])
    client.publish(EVENTS, STUCK)
    client.wait(BULB, lambda risk: risk["revision"] == 1)


@pytest.mark.long
def test_a_router_that_a_topic_has_killed_is_replaced(fork, listen):
    daemon = fork().wait_ready()
    sender = Client(daemon.mqtt_port, "nothing")
    sender.publish("étuve/ventilateur", "1", qos=0)
    sender.close()
    assert_recovers_with_a_doubt(daemon, listen)
    assert daemon.stop() == 0
    assert "stopped delivering" in daemon.log


def _be_impatient():
    embedded.PATIENCE = 1.0


@pytest.mark.long
def test_a_frozen_broker_is_replaced(fork, listen):
    daemon = fork(_be_impatient).wait_ready()
    [broker] = children(daemon.process)
    os.kill(broker, signal.SIGSTOP)
    assert_recovers_with_a_doubt(daemon, listen)
    assert broker not in children(daemon.process)


def test_a_config_that_would_kill_the_router_is_told(tmp_path):
    binding = {"topic": "étuve/ventilateur", "mode": "fan_stuck", "present": 1}
    served = Served(tmp_path, plants=[{"model": PROJECTOR, "bindings": [binding]}])
    [notice] = read_config(ConfigSource(served.file)).notices
    assert "étuve/ventilateur" in notice and "not ASCII" in notice
    served.configure(mqtt={"url": "embedded", "prefix": "étuve"})
    with pytest.raises(InputError, match="not ASCII"):
        read_config(ConfigSource(served.file))
    served.configure(mqtt={"url": "mqtt://127.0.0.1:1", "prefix": "étuve"})
    assert read_config(ConfigSource(served.file)).notices == []


def test_the_limits_that_the_manual_states(listen, cleanup):
    """If this fails on a new version of the broker, the manual can promise more."""
    broker = embedded.EmbeddedBroker(port := free_port())
    cleanup.callback(broker.stop)
    broker.start()
    sender = listen(port, "nothing")
    for number in range(241):
        sender.publish(f"tags/{number}", "1", retain=True)
    late = listen(port, "tags/#")
    sender.publish("tags/last", "1")
    late.wait("tags/last")
    assert sum(retained for _, _, retained in late.messages) == 100
