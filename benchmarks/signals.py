"""5,000 bindings on a gateway's messages of 500 samples, beside a bare client that only parses them."""

import re
import socket
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.rig.bench import Bench, Stopwatch, median_ms, open_bench, packets, print_ratios
from benchmarks.rig.plant import PLANT
from tests.support.daemons import DaemonProcess

BINDINGS, SAMPLES, STREAMED, ROUNDS, TRIPS = 5000, 500, 1000, 5, 100
MESSAGES_A_SECOND = 100
"""Of the traffic that a trip has to get through: every tag, ten times a second."""
TRIPPED, ANSWER = "u00_level", "plant/risk/u00_runaway"

Shape = Callable[[dict[str, Any]], dict[str, Any]]


def as_array(values: dict[str, Any]) -> dict[str, Any]:
    now = round(time.time() * 1000)
    return {"timestamp": now, "values": [{"id": id, "v": v, "q": True, "t": now} for id, v in values.items()]}


def as_object(values: dict[str, Any]) -> dict[str, Any]:
    return {"timestamp": round(time.time() * 1000), "values": values, "errors": {}}


def tag(number: int) -> str:
    return f"Line1.PLC.Tag{number}"


def bindings(shape: Shape) -> list[dict[str, Any]]:
    leaves = re.findall(r"^  (u\d\d_\w+):\n    (?:fpe|exponential|weibull)", PLANT.read_text(), re.MULTILINE)
    modes = [TRIPPED, *(leaves[n % len(leaves)] for n in range(1, BINDINGS))]
    shared = {"topic": shape.__name__, "present": 1, "absent": 0, "stale_after": "1h", "coverage": 0.9}
    array = {"each": "values", "field": "v", "time": "t", "quality": {"field": "q", "good": [True]}}

    def own(name: str) -> dict[str, Any]:
        if shape is as_array:
            return array | {"where": {"id": name}}
        quality = {"field": f"errors.{name}", "good": [None]}
        return {"field": f"values.{name}", "time": "timestamp", "quality": quality}

    return [shared | own(tag(n)) | {"mode": mode} for n, mode in enumerate(modes)]


def message(shape: Shape, number: int, is_tripped: bool = False) -> dict[str, Any]:
    """The gateway goes round its tags. The one that trips is the first of the first message."""
    first = number * SAMPLES % BINDINGS
    return shape({tag(n): is_tripped and n == 0 for n in range(first, first + SAMPLES)})


def stream_rate(bench: Bench, shape: Shape, topic: str, answer: str, holding: bytes) -> float:
    """Messages a second, until the answer to the last, which holds a trip."""
    messages = [message(shape, n) for n in range(1, STREAMED)] + [message(shape, 0, True) | {"last": True}]
    watch, data = Stopwatch(bench.broker.port, [answer]), packets(topic, messages)
    with socket.create_connection(("127.0.0.1", bench.broker.port)) as publisher:
        started = time.perf_counter()
        publisher.sendall(data)
        watch.wait([answer], holding)
        rate = STREAMED / (time.perf_counter() - started)
    watch.close()
    return rate


class Gateway:
    """One shape of message, and a daemon with all its tags bound and heard."""

    def __init__(self, bench: Bench, shape: Shape) -> None:
        self._bench, self._shape, self._topic = bench, shape, shape.__name__
        plants = [{"model": str(PLANT), "bindings": bindings(shape)}]
        self.daemon = bench.daemon(self._topic, plants=plants).start().wait_ready()
        self._answer = f"{self._topic}/{ANSWER}"
        self._watch = Stopwatch(bench.broker.port, [self._answer])
        for number in range(BINDINGS // SAMPLES):
            self._watch.time(self._topic, message(shape, number), [])
        while self.daemon.get("plant/signals", state="healthy", limit=1)["total"] < BINDINGS:
            time.sleep(0.1)
        self._watch.rest(3.0)
        self._revision = self.daemon.get("plant")["revision"]

    def _set(self, is_tripped: bool) -> float:
        self._revision += 1
        return self._watch.time(
            self._topic, message(self._shape, 0, is_tripped), [self._answer], self._revision
        )

    def rate(self) -> float:
        self._revision += 1
        holding = b'"revision":%d,' % self._revision
        rate = stream_rate(self._bench, self._shape, self._topic, self._answer, holding)
        self._set(False)
        return rate

    def trips(self, count: int) -> list[float]:
        return [(self._set(True), self._set(False))[0] for _ in range(count)]

    @contextmanager
    def traffic(self) -> Iterator[None]:
        """The other tags, unchanged. The messages are made beforehand, so the sender takes no time."""
        hello, stop = packets("", []), threading.Event()
        numbers = range(1, BINDINGS // SAMPLES)
        made = [packets(self._topic, [message(self._shape, n)]).removeprefix(hello) for n in numbers]

        def send() -> None:
            with socket.create_connection(("127.0.0.1", self._bench.broker.port)) as publisher:
                publisher.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                publisher.sendall(hello)
                for number in range(10**9):
                    if stop.wait(1 / MESSAGES_A_SECOND):
                        return
                    publisher.sendall(made[number % len(made)])

        (sender := threading.Thread(target=send)).start()
        try:
            yield
        finally:
            stop.set()
            sender.join()


def megabytes(daemon: DaemonProcess) -> float:
    found = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def measure(bench: Bench, shape: Shape, name: str) -> list[tuple[str, float, str, float, str]]:
    gateway, ours, theirs, memory = Gateway(bench, shape), [], [], []
    for _ in range(ROUNDS):
        with bench.client("parser"):
            theirs.append(stream_rate(bench, shape, "parser/in", "parser/last", b""))
        ours.append(gateway.rate())
        memory.append(megabytes(gateway.daemon))
    idle: list[float] = []
    busy: list[float] = []
    for _ in range(4):
        idle += gateway.trips(TRIPS // 4)
        with gateway.traffic():
            busy += gateway.trips(TRIPS // 4)
    gateway.daemon.stop()
    count = f"{ROUNDS * STREAMED * SAMPLES:,}"
    return [
        (
            f"{name} (messages/s)",
            statistics.median(ours),
            "bare client",
            statistics.median(theirs),
            "at least 0.33",
        ),
        (
            f"A trip among {MESSAGES_A_SECOND} of them a second (ms)",
            median_ms(busy),
            "idle",
            median_ms(idle),
            "at most 2",
        ),
        (f"Memory after {count} samples (MB)", memory[-1], f"after 1/{ROUNDS}", memory[0], "flat"),
    ]


def main() -> None:
    with open_bench() as bench:
        rows = measure(bench, as_array, "An array of samples, as Kepware's")
        rows += measure(bench, as_object, "An object of values, as Neuron's")
    print_ratios(rows)
