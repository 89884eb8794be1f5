"""Each fixture ends what it has started."""

from contextlib import ExitStack

import pytest

from tests.support.daemons import DaemonProcess, DaemonThread
from tests.support.forked import DaemonFork
from tests.support.mail import MailServer
from tests.support.mqtt import Client, Mosquitto
from tests.support.postgres import Postgres


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(tmp_path, cleanup):
    broker = Mosquitto(tmp_path)
    cleanup.callback(broker.kill)
    return broker.start()


@pytest.fixture
def mail(cleanup):
    server = MailServer()
    cleanup.callback(server.stop)
    return server.start()


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    """The URL of a new store, of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store/riskmon.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def listen(cleanup):
    def connect(port, topic="riskmon/#"):
        client = Client(port, topic)
        cleanup.callback(client.close)
        return client

    return connect


@pytest.fixture
def serve(tmp_path, cleanup):
    """A daemon on a thread. Several in one test share a store unless they are given their own `data`."""

    def start(ready=True, **config):
        daemon = DaemonThread(tmp_path, **config).start()
        cleanup.callback(daemon.stop)
        return daemon.wait_ready() if ready else daemon

    return start


@pytest.fixture
def fork(tmp_path, cleanup):
    """A daemon as a process that starts quickly. It is started, but may not be ready."""

    def start(prepare=None, **config):
        daemon = DaemonFork(tmp_path, **config)
        cleanup.callback(daemon.kill)
        return daemon.start(prepare)

    return start


@pytest.fixture
def process(tmp_path, cleanup):
    """A daemon as a process, not yet started."""

    def make(**config):
        daemon = DaemonProcess(tmp_path, **config)
        cleanup.callback(daemon.kill)
        return daemon

    return make
