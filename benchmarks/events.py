"""The shared synthetic plant through mosquitto, beside a bare relay, and beside a plant ten times
its size."""

import random
import re
import socket
import statistics
import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

from benchmarks.rig.bench import (
    Bench,
    Stopwatch,
    median_ms,
    open_bench,
    p99_ms,
    packets,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from benchmarks.rig.plant import PLANT, enlarged

TIMED, STREAMED, ROUNDS = 1000, 30_000, 3
UNIT_FAULTS = ("pump_a_motor", "pump_b_seal", "t1", "logic", "level", "relief", "agitator", "leak")


class Feed:
    """Publishes to one daemon, and knows which assessments each fault changes."""

    def __init__(self, watch: Stopwatch, prefix: str) -> None:
        self._watch, self._base, self.revision = watch, f"{prefix}/plant", 0

    def time(self, mode: str, state: str) -> float:
        unit, _, fault = mode.partition("_")
        ends = ["runaway", *["off_spec"][: fault.startswith(("pump", "leak")) or mode == "grid"]]
        units = [f"u{n:02}" for n in range(50)] if mode == "grid" else [unit]
        answers = [f"{self._base}/risk/{unit}_{end}" for unit in units for end in ends]
        self.revision += 1
        event = {"mode": mode, "state": state, "id": f"t{self.revision}"}
        return self._watch.time(f"{self._base}/events", event, answers, self.revision)


def random_faults() -> Iterator[str]:
    chance = random.Random(1)
    while True:
        yield f"u{chance.randrange(50):02}_{chance.choice(UNIT_FAULTS)}"


def latencies(bench: Bench) -> dict[str, list[float]]:
    """Each fault goes to the relay and to both daemons in turn, and is then repaired."""
    watch = Stopwatch(bench.broker.port, ["relay/out", "one/plant/risk/+", "ten/plant/risk/+"])
    feeds = {name: Feed(watch, name) for name in ("one", "ten")}
    found: dict[str, list[float]] = {name: [] for name in ("relay", "one", "ten", "danger", "grid")}
    with bench.relay(batching=False):
        for mode in islice(random_faults(), TIMED):
            found["relay"].append(watch.time("relay/in", {"mode": mode, "state": "present"}, ["relay/out"]))
            for name, feed in feeds.items():
                found[name].append(feed.time(mode, "present"))
                feed.time(mode, "repaired")
            if mode.endswith("leak"):
                found["danger"].append(found["one"][-1])
    for _ in range(10):
        found["grid"].append(feeds["one"].time("grid", "present"))
        feeds["one"].time("grid", "repaired")
    watch.close()
    return found


def stream_rate(bench: Bench, topic: str, events: list[dict[str, Any]], answer: str, holding: bytes) -> float:
    """Events a second, until the answer to the last one."""
    watch, data = Stopwatch(bench.broker.port, [answer]), packets(topic, events)
    with socket.create_connection(("127.0.0.1", bench.broker.port)) as publisher:
        started = time.perf_counter()
        publisher.sendall(data)
        watch.wait([answer], holding)
        rate = len(events) / (time.perf_counter() - started)
    watch.close()
    return rate


def stream_rates(bench: Bench) -> tuple[float, float]:
    """Diagnosers report on every component: mostly healthy, and one report in a hundred a fault."""
    daemon, chance = bench.daemon("stream", plants=[str(PLANT)]).start().wait_ready(), random.Random(2)
    leaves = re.findall(r"^  (u\d\d_\w+):\n    (?:fpe|exponential|weibull)", PLANT.read_text(), re.MULTILINE)
    ours, theirs = [], []
    for turn in range(1, ROUNDS + 1):
        events = [
            {
                "mode": chance.choice(leaves),
                "state": "present" if chance.random() < 0.01 else "absent",
                "id": f"{turn}:{n}",
            }
            for n in range(STREAMED - 1)
        ] + [{"mode": "u00_level", "state": "absent", "source": "last"}]
        with bench.relay(batching=True):
            theirs.append(stream_rate(bench, "relay/in", events, "relay/last", b""))
        revision = b'"revision":%d,' % (turn * STREAMED)
        ours.append(
            stream_rate(bench, "stream/plant/events", events, "stream/plant/risk/u00_runaway", revision)
        )
    daemon.stop()
    return statistics.median(ours), statistics.median(theirs)


def main() -> None:
    with open_bench() as bench:
        ours, theirs = stream_rates(bench)  # first, so that no timed start compiles the kernels
        one = bench.daemon("one", plants=[str(PLANT)])
        (bench.folder / "ten.yaml").write_text(enlarged(10))
        ten = bench.daemon("ten", plants=["ten.yaml"])
        starts = start_timed(one), start_timed(ten)
        found = latencies(bench)
        memory = peak_megabytes(one), peak_megabytes(ten)
    ms = {name: median_ms(seconds) for name, seconds in found.items()}
    rows = [
        ("A unit's fault, median (ms)", ms["one"], "relay", ms["relay"], "at most 2.5"),
        ("The same, 99th percentile (ms)", p99_ms(found["one"]), "relay", p99_ms(found["relay"]), ""),
        ("Only faults that raise an alarm, median (ms)", ms["danger"], "relay", ms["relay"], ""),
        ("`grid`, until all 100 modes are out (ms)", ms["grid"], "relay", ms["relay"], ""),
        ("A stream (events/s)", ours, "batching relay", theirs, "at least 0.5"),
        ("Ten times the plant: start (s)", starts[1], "the plant", starts[0], "at most 12"),
        ("Ten times the plant: peak memory (MB)", memory[1], "the plant", memory[0], "at most 12"),
        ("Ten times the plant: a unit's fault (ms)", ms["ten"], "the plant", ms["one"], "at most 1.5"),
    ]
    print_ratios(rows)
