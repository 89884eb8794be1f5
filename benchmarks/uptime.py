"""A plant after 1,000,000 events beside one after 10,000, for each kind of history that can grow long.

`RISKMON_FEEDS=flaps,loads` runs only those.
"""

import os
import statistics
import time
from collections.abc import Callable
from typing import Any

import yaml

from benchmarks.rig.bench import (
    Bench,
    Stopwatch,
    median_ms,
    open_bench,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from tests.support.daemons import DaemonProcess

PUMPS = [f"pump_{number}" for number in range(10)]
MODEL = {
    "name": "unit",
    "danger_threshold": 0.5,
    "circumstances": {"storm": {"multiplies": {"grid": 10}}},
    "modes": {
        **{pump: {"exponential": {"mttf": "90000h"}, "load": {"min": 0, "max": 100}} for pump in PUMPS},
        "stirrer": {"weibull": {"shape": 2, "scale": "80000h"}},
        "grid": {"glm": {"rate": "2e-5/h", "repair_rate": "0.5/h"}},
        "no_flow": {"severity": 2, "cause": {"or": ["grid", {"vote": {"at_least": 3, "of": PUMPS}}]}},
        "hot": {"severity": 3, "cause": {"delay": {"of": {"or": ["no_flow", "stirrer"]}, "by": "1min"}}},
        "spoilt": {"severity": 5, "cause": {"memory": {"of": "hot", "at_least": 0.5, "for": "30min"}}},
    },
}
Payload = dict[str, Any]
FEEDS: dict[str, Callable[[int], Payload]] = {
    "flaps": lambda n: {"mode": "stirrer", "state": ("absent", "present")[n % 2]},
    "loads": lambda n: {"mode": PUMPS[n % 10], "load": 40 + n * 7919 % 41},
    "wavering": lambda n: {"mode": "stirrer", "state": "present", "probability": (0.2, 0.4, 0.6)[n % 3]},
    "checks": lambda n: {"mode": "stirrer", "state": "absent", "coverage": 0.6},
    "storms": lambda n: {"circumstance": "storm", "state": ("off", "on")[n % 2]},
    "repeats": lambda n: {"mode": "stirrer", "state": "absent"},
}
AGE = 8000 * 3600
BATCH = 5000
COUNTS = (1_000_000, 10_000)
RESTARTS, TIMED = 3, 600


def fill(daemon: DaemonProcess, feed: Callable[[int], Payload], count: int) -> None:
    """An event every second, up to the first start."""
    for start in range(0, count, BATCH):
        daemon.post(
            "unit/events", [feed(n) | {"at": f"{AGE - count + n}s"} for n in range(start, start + BATCH)]
        )


def restart(daemon: DaemonProcess) -> float:
    daemon.kill()
    time.sleep(0.2)
    return start_timed(daemon)


def answered(daemon: DaemonProcess, event: Payload) -> float:
    """In milliseconds, from a post until the figures that follow from it have been read."""
    started = time.perf_counter()
    daemon.post("unit/events", event)
    daemon.get("unit")
    return 1000 * (time.perf_counter() - started)


def measure(bench: Bench, name: str) -> dict[str, list[float]]:
    feed, model = FEEDS[name], bench.folder / "unit.yaml"
    model.write_text(yaml.safe_dump(MODEL))
    daemons = [bench.daemon(f"{name}{count}", plants=[{"model": str(model)}]) for count in COUNTS]
    for daemon, count in zip(daemons, COUNTS, strict=True):
        fill(daemon.start().wait_ready(), feed, count)
    time.sleep(3)  # for the snapshot that follows a burst
    figures = {"peak memory while they came (MB)": [peak_megabytes(daemon) for daemon in daemons]}
    restarts = [[restart(daemon) for daemon in daemons] for _ in range(RESTARTS)]
    figures["restart (s)"] = [statistics.median(each) for each in zip(*restarts, strict=True)]
    watch = Stopwatch(bench.broker.port, [f"{name}{count}/unit/summary" for count in COUNTS])

    def report(count: int, number: int) -> float:
        base = f"{name}{count}/unit"
        return watch.time(f"{base}/events", feed(count + number), [f"{base}/summary"], count + number + 1)

    times = [[report(count, number) for count in COUNTS] for number in range(TIMED)]
    watch.close()
    figures["an event, median (ms)"] = [median_ms(each) for each in zip(*times, strict=True)]
    figures["memory after it (MB)"] = [peak_megabytes(daemon) for daemon in daemons]
    figures["another mode's first fault (ms)"] = [
        answered(daemon, {"mode": "pump_3", "state": "present"}) for daemon in daemons
    ]
    figures["an event as old as the first (ms)"] = [
        answered(daemon, feed(101) | {"at": f"{AGE - count + 99.5}s"})
        for daemon, count in zip(daemons, COUNTS, strict=True)
    ]
    for daemon in daemons:
        daemon.kill()
    return figures


def main() -> None:
    rows = []
    with open_bench() as bench:
        for name in os.environ.get("RISKMON_FEEDS", ",".join(FEEDS)).split(","):
            for what, (large, small) in measure(bench, name).items():
                target = "none" if what.startswith(("another", "an event as")) else "at most 1.5"
                rows.append((f"1,000,000 {name}: {what}", large, "10,000", small, target))
    print_ratios(rows)
