"""The broker is away, forgets, hangs, resends or refuses."""

import subprocess

import pytest

from riskmon.model.errors import InputError
from tests.support.certificates import self_signed
from tests.support.feed import (
    BULB,
    EVENTS,
    REPAIRED,
    STUCK,
    SUMMARY,
    assert_each_once,
    publish_numbered,
    total,
    wait_status,
    wait_unready,
)
from tests.support.files import program
from tests.support.mqtt import Mosquitto
from tests.support.waiting import free_port, wait_for

PROMPT = {"off_delay": 0}


def test_the_broker_is_down_at_the_start(serve, mosquitto, listen):
    mosquitto.kill()
    daemon = serve(ready=False, mqtt=mosquitto.url, alarms=PROMPT)
    wait_unready(daemon, "broker")
    assert daemon.status_of("/healthz") == 200
    assert wait_for(lambda: daemon.alarms().get("broker"))["level"] == "critical"
    assert daemon.metric("riskmon_broker_connected") == 0
    daemon.post("projector/events", STUCK)

    client = listen(mosquitto.start().port)
    wait_status(client, "online")
    assert client.wait(BULB)["revision"] == 1
    client.wait(SUMMARY, lambda summary: summary["doubts"] == [])
    client.publish(EVENTS, REPAIRED)
    client.wait(BULB, lambda risk: risk["revision"] == 2)


def test_the_broker_restarts_and_forgets_everything(serve, mosquitto, listen):
    daemon = serve(mqtt=mosquitto.url, alarms=PROMPT)
    daemon.post("projector/events", STUCK | {"at": "2000h"})
    mosquitto.kill()
    wait_unready(daemon, "broker")
    mosquitto.start()
    daemon.wait_ready()

    client = listen(mosquitto.port)
    wait_status(client, "online")
    assert client.wait(BULB)["danger_date"]["age_s"] == 2000 * 3600 + 1200
    assert client.wait("riskmon/projector/alarms/danger.bulb_burnt")["level"] == "critical"
    client.wait(SUMMARY, lambda summary: summary["doubts"] == ["missed_events"])
    client.publish(EVENTS, REPAIRED)
    wait_for(lambda: total(daemon) == 2)
    daemon.stop()

    assert serve(mqtt=mosquitto.url).alarms()["missed_events"]["state"] == "unacknowledged"


def test_the_broker_forgets_while_the_daemon_is_down(serve, mosquitto):
    serve(mqtt=mosquitto.url).stop()
    mosquitto.kill()
    assert "lost the session" in serve(mqtt=mosquitto.start().url).alarms()["missed_events"]["summary"]


def test_a_broker_that_hangs_is_noticed_and_nothing_is_lost(serve, mosquitto, listen):
    daemon, client = serve(mqtt={"url": mosquitto.url, "keepalive": "1s"}), listen(mosquitto.port, None)
    publish_numbered(client, range(500))
    with mosquitto.hung():
        wait_unready(daemon, "broker")
    assert_each_once(daemon, client, 500)


@pytest.mark.parametrize("repaired_by", ["mqtt", "http"])
def test_a_retained_fault_that_comes_again_does_not_undo_a_repair(serve, mosquitto, listen, repaired_by):
    client = listen(mosquitto.port)
    client.publish(EVENTS, STUCK, retain=True)
    daemon = serve(mqtt=mosquitto.url)
    wait_for(lambda: total(daemon) == 1)
    if repaired_by == "mqtt":
        client.publish(EVENTS, REPAIRED)
    else:
        daemon.post("projector/events", REPAIRED)
    wait_for(lambda: total(daemon) == 2)
    daemon.stop()

    daemon = serve(mqtt=mosquitto.url)
    wait_for(lambda: daemon.metric('riskmon_events_total{outcome="duplicate",plant="projector"}') == 1)
    assert total(daemon) == 2
    assert daemon.get("projector", mode="fan_stuck")["modes"]["fan_stuck"]["probability"] == 0
    client.publish(EVENTS, STUCK, retain=True)  # sent anew, it is a new fault
    wait_for(lambda: total(daemon) == 3)


@pytest.mark.long
def test_two_daemons_with_one_client_id_back_off_and_say_why(fork, mosquitto):
    first = fork(mqtt=mosquitto.url, data="first").wait_ready()
    second = fork(mqtt=mosquitto.url, data="second")
    for daemon in (first, second):
        wait_for(lambda daemon=daemon: "another daemon uses the same client id" in daemon.log)
        wait_for(lambda daemon=daemon: "missed_events" in daemon.alarms())

    def waits():
        return [line["retry_in_s"] for line in first.lines if "retry_in_s" in line]

    wait_for(lambda: len(waits()) > 1)
    assert 1 <= waits()[0] < waits()[1] / 2
    second.stop()
    first.wait_ready()


@pytest.fixture
def guarded(tmp_path, cleanup):
    """A broker that is open on its first port, for the test, and wants TLS and a password on its second."""
    (certificate, key), port = self_signed(tmp_path, "broker"), free_port()
    passwords = tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "monitor", "p@ss/é"], check=True)
    broker = Mosquitto(
        tmp_path,
        f"allow_anonymous true\npassword_file {passwords}\n"
        f"listener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}",
    )
    cleanup.callback(broker.kill)
    url = f"mqtts://monitor:p%40ss%2F%C3%A9@127.0.0.1:{port}"
    return broker.start(), {"url": url, "ca_file": certificate}


def test_an_outside_broker_with_a_password_and_tls(serve, guarded, listen):
    broker, settings = guarded
    daemon, client = serve(mqtt=settings), listen(broker.port, None)
    publish_numbered(client, range(1000))
    client.publish(EVENTS, b" " * 500_000 + b"[]")  # many TLS records
    assert_each_once(daemon, client, 1000)


@pytest.mark.long
@pytest.mark.parametrize("mistake", ["password", "authority", "host", "no tls"])
def test_a_connection_that_is_refused_says_why_and_shows_no_password(fork, guarded, tmp_path, mistake):
    url = guarded[1]["url"]
    change, cause = {
        "password": ({"password": "p@ssword"}, "Not authorized"),
        "authority": ({"ca_file": self_signed(tmp_path, "other")[0]}, "certificate verify failed"),
        "host": ({"url": url.replace("127.0.0.1", "localhost")}, "mismatch"),
        "no tls": ({"url": url.replace("mqtts", "mqtt"), "ca_file": None}, "mqtts://"),
    }[mistake]
    daemon = fork(mqtt=guarded[1] | change)
    wait_unready(daemon, "broker")
    assert cause in wait_for(lambda: daemon.alarms().get("broker"))["summary"]
    assert daemon.stop() == 0
    assert cause in daemon.log
    assert "p@ss" not in daemon.log and "p%40ss" not in daemon.log
    assert "Traceback" not in daemon.log


def test_a_missing_tls_file_is_told_at_once_even_by_a_standby(serve, mosquitto, postgres):
    store = postgres.new_database()
    serve(mqtt=mosquitto.url, store=store)
    with pytest.raises(InputError, match="cannot use the TLS file"):
        serve(
            ready=False, mqtt={"url": f"mqtts://127.0.0.1:{mosquitto.port}", "ca_file": "gone"}, store=store
        )
