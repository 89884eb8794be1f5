"""A real broker on loopback, in a child process that ends with this one. It keeps nothing on disk.

Its router can die while its process lives on: a topic whose first character is not ASCII does that. So a
client of our own sends itself a message every second, and a broker that stops delivering is replaced.
The daemon then finds its session gone, raises `missed_events`, and publishes everything again.
"""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import iotcore
import paho.mqtt.client as paho
import structlog
from paho.mqtt.enums import CallbackAPIVersion

from riskmon.model.errors import InputError

HOST = "127.0.0.1"
LARGEST_PACKET = 2**28 - 1
"""MQTT's own limit. A lower one would drop an oversized event's connection, and tell nobody why."""
PROBE_TOPIC = "riskmon-probe/embedded/echo"
PROBE_EVERY = 1.0
PATIENCE = 8.0
"""How long it may take to deliver the probe, on each of two connections."""

log = structlog.get_logger()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def _terminal_signals_blocked() -> Iterator[None]:
    """The child inherits this, so that Ctrl-C leaves it up for the daemon's goodbye."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Probe:
    """A client that finds out whether the broker delivers messages."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._client: paho.Client | None = None
        self._echoed = False

    def _connect(self) -> paho.Client:
        client = paho.Client(CallbackAPIVersion.VERSION2, "riskmon-probe")
        client.on_message = lambda *_: setattr(self, "_echoed", True)
        client.connect(HOST, self._port)
        client.subscribe(PROBE_TOPIC)
        return client

    def is_delivered(self) -> bool:
        self._echoed = False
        with suppress(OSError):
            self._client = client = self._client or self._connect()
            client.publish(PROBE_TOPIC, b"?")
            # Counting the waits, not the time, keeps a pause of the whole machine from passing for a failure.
            for _ in range(round(PATIENCE / 0.1)):
                if client.loop(0.1) != paho.MQTT_ERR_SUCCESS or self._echoed:
                    break
        if not self._echoed:
            self.close()
        return self._echoed

    def close(self) -> None:
        if self._client and (connection := self._client.socket()):
            connection.close()
        self._client = None


class EmbeddedBroker:
    """Starts the broker's process, and keeps it delivering."""

    def __init__(self, port: int) -> None:
        """Raises InputError. The broker is started later, so that it accepts no event that nobody gets."""
        self._probe, self._stopping = _Probe(port), threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="broker supervisor", daemon=True)
        self._changing = threading.Lock()
        self._broker = iotcore.Broker(port=port, listen=HOST, max_payload_size=LARGEST_PACKET)
        self._taken = InputError(
            f"port {port} is taken, so the embedded broker cannot start: use the broker that is there with"
            f" --mqtt mqtt://{HOST}:{port}, or another port with --mqtt embedded:PORT"
        )
        try:
            socket.create_server((HOST, port)).close()
        except OSError:
            raise self._taken from None

    def _launch(self) -> None:
        try:
            with _terminal_signals_blocked():
                self._broker.start(timeout=30)
        except OSError:
            raise self._taken from None

    def start(self) -> None:
        if self._supervisor.ident is None:
            self._launch()
            self._supervisor.start()

    def _supervise(self) -> None:
        """Ends when the process has, or cannot be replaced."""
        while not self._stopping.wait(PROBE_EVERY) and self._broker.is_running:
            if self._probe.is_delivered() or self._probe.is_delivered():
                continue
            with self._changing:
                # A process that was killed closes its connections a moment before it has ended.
                if self._stopping.wait(0.2) or not self._broker.is_running:
                    break
                log.error(
                    "the embedded broker has stopped delivering, and is restarted; it fails, for one,"
                    " on a topic whose first character is not ASCII"
                )
                self._broker.stop(timeout=2)
                self._launch()
        self._probe.close()

    @property
    def has_died(self) -> bool:
        return self._supervisor.ident is not None and not self._supervisor.is_alive()

    def stop(self) -> None:
        self._stopping.set()
        with self._changing:
            self._broker.stop()
