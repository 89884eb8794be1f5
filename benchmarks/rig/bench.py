"""A mosquitto with daemons, relays and a timing client around it, all on loopback."""

import json
import re
import select
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.daemons import DaemonProcess
from tests.support.files import ROOT
from tests.support.mqtt import Mosquitto

PAUSE = 0.005
"""Between two timed events, so that each finds the daemon at rest."""


class Bench:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self._stack, self._count = folder, stack, 0
        self.broker = Mosquitto(folder).start()
        stack.callback(self.broker.kill)

    def daemon(self, prefix: str, **config: Any) -> DaemonProcess:
        """Not yet started. `prefix` names its topics and its store."""
        mqtt = {"url": self.broker.url, "prefix": prefix}
        daemon = DaemonProcess(self.folder, mqtt=mqtt, data=prefix, **{"age": "8000h"} | config)
        self._stack.callback(daemon.kill)
        return daemon

    def relay(self, *, batching: bool) -> AbstractContextManager[None]:
        self._count += 1
        return self.client("relay", str(self.folder / f"relay{self._count}.db"), *["batch"][:batching])

    @contextmanager
    def client(self, module: str, *arguments: str) -> Iterator[None]:
        """Run one of this folder's bare clients on the broker."""
        command = [sys.executable, "-m", f"benchmarks.rig.{module}", str(self.broker.port), *arguments]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as client:
            try:
                assert client.stdout and client.stdout.readline() == b"ready\n"
                yield
            finally:
                client.kill()


@contextmanager
def open_bench() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        yield Bench(Path(folder), stack)


def start_timed(daemon: DaemonProcess) -> float:
    started = time.perf_counter()
    daemon.start().wait_ready()
    return time.perf_counter() - started


def peak_megabytes(daemon: DaemonProcess) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def median_ms(seconds: Sequence[float]) -> float:
    return 1000 * statistics.median(seconds)


def p99_ms(seconds: Sequence[float]) -> float:
    return 1000 * statistics.quantiles(seconds, n=100)[-1]


class Stopwatch:
    """One thread, so that it adds as little as it can."""

    def __init__(self, port: int, filters: Iterable[str]) -> None:
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2)
        self._arrived: list[Any] = []
        client.on_message = lambda client, data, message: self._arrived.append(message)
        client.connect("127.0.0.1", port, keepalive=0)
        self._socket: Any = client.socket()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe([(each, 1) for each in filters])
        self.rest(1.0)

    def rest(self, seconds: float = PAUSE) -> None:
        while select.select([self._socket], [], [], seconds)[0]:
            self._client.loop_read()
        self._arrived.clear()

    def wait(self, topics: Iterable[str], holding: bytes = b"") -> None:
        missing = set(topics)
        while missing:
            if not select.select([self._socket], [], [], 120)[0]:
                raise TimeoutError(f"nothing came on {sorted(missing)[:3]}")
            self._client.loop_read()
            missing -= {each.topic for each in self._arrived if holding in each.payload[:300]}
            self._arrived.clear()

    def time(
        self, topic: str, event: dict[str, Any], answers: Iterable[str], revision: int | None = None
    ) -> float:
        """From publishing an event until each of the answers has come."""
        payload, holding = json.dumps(event), b"" if revision is None else b'"revision":%d,' % revision
        self.rest()
        started = time.perf_counter()
        self._client.publish(topic, payload, 1)
        self.wait(answers, holding)
        return time.perf_counter() - started

    def close(self) -> None:
        self._client.disconnect()


def packets(topic: str, events: Sequence[dict[str, Any]]) -> bytes:
    """The events as MQTT packets at QoS 1, ready to be written at once: no client is the bottleneck."""

    def packet(kind: int, body: bytes) -> bytes:
        size, head = len(body), [kind]
        while size > 127:
            head.append(size & 127 | 128)
            size >>= 7
        return bytes([*head, size]) + body

    name = len(topic).to_bytes(2) + topic.encode()
    bodies = (
        name + (n % 65535 + 1).to_bytes(2) + json.dumps(event).encode() for n, event in enumerate(events)
    )
    return packet(0x10, b"\0\4MQTT\4\2\0\0\0\0") + b"".join(packet(0x32, body) for body in bodies)


def print_ratios(rows: Iterable[tuple[str, float, str, float, str]]) -> None:
    """Each row: what is measured, its figure, what it stands beside, that figure, and the target ratio."""

    def shown(figure: float) -> str:
        return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"

    print("| measure | riskmon | beside | ratio | target |\n| --- | --- | --- | --- | --- |")
    for measure, ours, other, theirs, target in rows:
        print(f"| {measure} | {shown(ours)} | {other}: {shown(theirs)} | {shown(ours / theirs)} | {target} |")
