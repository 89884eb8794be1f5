"""A real broker on loopback, in a child process that ends with this one. It keeps nothing on disk."""

import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import iotcore

from riskmon.model.errors import InputError

HOST = "127.0.0.1"
LARGEST_PACKET = 2**28 - 1
"""MQTT's own limit. A lower one would drop an oversized event's connection, and tell nobody why."""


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


class EmbeddedBroker:
    def __init__(self, port: int) -> None:
        """Raises InputError. The broker is started later, so that it accepts no event that nobody
        would get."""
        self._broker = iotcore.Broker(port=port, listen=HOST, max_payload_size=LARGEST_PACKET)
        self._taken = InputError(
            f"port {port} is taken, so the embedded broker cannot start: use the broker that is there with"
            f" --mqtt mqtt://{HOST}:{port}, or another port with --mqtt embedded:PORT"
        )
        try:
            socket.create_server((HOST, port)).close()
        except OSError:
            raise self._taken from None
        self._started = False

    def start(self) -> None:
        try:
            with _terminal_signals_blocked():
                self._broker.start(timeout=30)
        except OSError:
            raise self._taken from None
        self._started = True

    @property
    def has_died(self) -> bool:
        return self._started and not self._broker.is_running

    def stop(self) -> None:
        self._broker.stop()
