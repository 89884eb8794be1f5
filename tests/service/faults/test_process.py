"""The process as a whole: its event loop, its parts, and what it tells systemd."""

import asyncio
import os
import signal
import socket
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import pytest

from tests.support.feed import EVENTS, STUCK, total, wait_status
from tests.support.waiting import is_listening, wait_for


class LoopWithoutReaders(asyncio.SelectorEventLoop):
    def add_reader(self, *unused):
        raise NotImplementedError

    add_writer = add_signal_handler = add_reader


def default_to_such_a_loop():
    class Policy(asyncio.DefaultEventLoopPolicy):
        _loop_factory = LoopWithoutReaders

    asyncio.set_event_loop_policy(Policy())


def test_the_default_event_loop_lacks_socket_readers(fork, mosquitto, listen):
    daemon = fork(default_to_such_a_loop, mqtt=mosquitto.url).wait_ready()
    listen(mosquitto.port).publish(EVENTS, STUCK)
    wait_for(lambda: total(daemon) == 1)
    assert daemon.stop() == 0


def break_on_signal(part, error):
    """After SIGUSR1, the next call of a method raises."""
    owner, _, name = f"riskmon.service.{part}".rpartition(".")
    owner, broken = resolve_name(owner), []
    method = getattr(owner, name)
    signal.signal(signal.SIGUSR1, lambda *_: broken.append(True))

    def replacement(*arguments):
        if broken:
            raise error
        return method(*arguments)

    setattr(owner, name, replacement)


@pytest.mark.parametrize(
    ("part", "error"),
    [
        ("worker.scheduler:Scheduler.pass_time", ZeroDivisionError),  # the worker's thread
        ("leader:Leader._receive", ZeroDivisionError),  # a callback
        ("mqtt.stale:StaleTopics.update", ZeroDivisionError),  # a task
        ("lease:Lease._renew", asyncio.CancelledError),  # a task that ends in silence
        ("http.server:_Uvicorn.on_tick", ZeroDivisionError),
    ],
)
def test_a_part_that_dies_takes_the_process_with_it(fork, mosquitto, listen, part, error):
    daemon = fork(partial(break_on_signal, part, error), mqtt=mosquitto.url).wait_ready()
    client = listen(mosquitto.port)
    wait_status(client, "online")
    os.kill(daemon.process.pid, signal.SIGUSR1)
    client.publish(EVENTS, STUCK)

    assert daemon.process.wait(60) == 1
    wait_status(client, "offline")
    assert daemon.lines[-1]["level"] == "critical"
    daemon.start().wait_ready()
    client.wait("riskmon/projector/summary", lambda summary: summary["revision"] == 1)


def children(process):
    files = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for file in files for pid in file.read_text().split()]


def test_the_embedded_broker_and_the_daemon_end_together(fork):
    daemon = fork().wait_ready()
    [broker] = children(daemon.process)
    os.kill(broker, signal.SIGKILL)
    assert daemon.process.wait(60) == 1
    assert "the embedded broker has died" in daemon.log

    assert "missed_events" in daemon.start().wait_ready().alarms()
    daemon.kill()
    wait_for(lambda: not is_listening(daemon.mqtt_port))


def hang_the_worker_on_signal():
    import threading

    from riskmon.service import daemon, leader
    from riskmon.service.worker import scheduler

    daemon.HUNG_AFTER, leader.STALLED_AFTER = 1.5, 1.0
    signal.signal(signal.SIGUSR1, lambda *_: setattr(scheduler.Scheduler, "pass_time", hang))

    def hang(_):
        threading.Event().wait()


def test_a_worker_that_hangs_shows_and_the_watchdog_is_no_longer_fed(fork, mosquitto, listen, cleanup):
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0riskmon-test-{mosquitto.port}")
    systemd.settimeout(120)
    environment = {"NOTIFY_SOCKET": f"@riskmon-test-{mosquitto.port}"}
    daemon, client = (
        fork(hang_the_worker_on_signal, environment=environment, mqtt=mosquitto.url),
        listen(mosquitto.port),
    )
    assert [systemd.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
    wait_status(client, "online")

    os.kill(daemon.process.pid, signal.SIGUSR1)
    wait_status(client, "offline")
    wait_for(lambda: daemon.status_of("/healthz") == 503)
    assert daemon.status_of("/readyz") == 503
    systemd.settimeout(1.2)
    with pytest.raises(TimeoutError):
        for _ in range(600):  # more than the socket can hold
            systemd.recv(100)
