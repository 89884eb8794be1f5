"""A plant after 1,000,000 events beside one after 10,000, for each kind of history that can grow long.

By default those are flaps, loads and wavering reports. `RISKMON_FEEDS=checks,storms,repeats` runs others, and
`RISKMON_EVENTS=100000` a shorter history.
"""

import os
import sqlite3
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import yaml

from benchmarks.rig.bench import (
    Bench,
    Stopwatch,
    open_bench,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from riskmon.service.store.sqlite import FILE_NAME
from tests.support.daemons import DaemonProcess
from tests.support.waiting import wait_for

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
BATCH = 2500
COUNTS = (int(os.environ.get("RISKMON_EVENTS", 1_000_000)), 10_000)
RESTARTS, TIMED, REPEATED = 3, 300, 5
HOUR = 3600


@dataclass
class Unit:
    """A daemon with its history: an event every second, up to its first start."""

    daemon: DaemonProcess
    name: str
    count: int
    halfway: float = 0.0
    """The age at which about half of the events had been received."""
    filling_megabytes: float = 0.0

    def event(self, number: int) -> Payload:
        return FEEDS[self.name](number) | {"at": f"{AGE - self.count + number}s"}

    def fill(self) -> None:
        self.daemon.start().wait_ready()
        for start in range(0, self.count, BATCH):
            self.daemon.post("unit/events", list(map(self.event, range(start, start + BATCH))))
            if start <= self.count / 2 < start + BATCH:  # midway between two snapshots that are kept
                self.halfway = self.daemon.get("unit")["now"]["age_s"]
        self.daemon.get("unit")
        wait_for(lambda: self.snapshot_revision() > self.count - 2 * BATCH, "the snapshot after the burst")
        self.filling_megabytes = peak_megabytes(self.daemon)
        self.daemon.kill()

    def snapshot_revision(self) -> int:
        file = self.daemon.file.parent / self.daemon.config["data"] / FILE_NAME
        with closing(sqlite3.connect(file)) as store:
            sql = "SELECT max(json_extract(value, '$.revision')) FROM state WHERE key = 'snapshot'"
            return store.execute(sql).fetchone()[0] or 0

    def restart(self) -> float:
        self.daemon.kill()
        time.sleep(0.2)
        return start_timed(self.daemon)

    def answer_ms(self, event: Payload | None, path: str = "unit", **query: str) -> float:
        """From the post of an event, if there is one, until the figures have been read."""
        started = time.perf_counter()
        if event is not None:
            self.daemon.post("unit/events", event)
        self.daemon.get(path, **query)
        return 1000 * (time.perf_counter() - started)


def medians(units: list[Unit], times: int, measure: Callable[[Unit, int], float]) -> list[float]:
    """The units take turns, so that whatever else the machine does weighs on both alike."""
    rounds = [[measure(unit, number) for unit in units] for number in range(times)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def measure(bench: Bench, units: list[Unit]) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
    """The figures that have a target, and the others."""
    figures = {"peak memory while they came (MB)": [unit.filling_megabytes for unit in units]}
    figures["restart (s)"] = medians(units, RESTARTS, lambda unit, _: unit.restart())
    watch = Stopwatch(bench.broker.port, [f"{unit.name}{unit.count}/unit/summary" for unit in units])

    def report(unit: Unit, number: int) -> float:
        base, seq = f"{unit.name}{unit.count}/unit", unit.count + number
        return 1000 * watch.time(f"{base}/events", FEEDS[unit.name](seq), [f"{base}/summary"], seq + 1)

    def late(unit: Unit, number: int) -> float:
        place = unit.count - HOUR + 7 * number
        return unit.answer_ms(FEEDS[unit.name](place + 2) | {"at": f"{AGE - unit.count + place + 0.5}s"})

    def retraction(unit: Unit, number: int) -> float:
        return unit.answer_ms({"retract": {"seq": unit.count - HOUR + 100 + 7 * number}})

    def history(unit: Unit, _: int) -> float:
        return unit.answer_ms(None, "unit/history", at=f"{unit.halfway}s")

    figures["an event (ms)"] = medians(units, TIMED, report)
    watch.close()
    figures["memory after them (MB)"] = [peak_megabytes(unit.daemon) for unit in units]
    others = {
        "another mode's first fault (ms)": [
            unit.answer_ms({"mode": "pump_3", "state": "present"}) for unit in units
        ],
        "an event an hour late (ms)": medians(units, REPEATED, late),
        "retracting one an hour old (ms)": medians(units, REPEATED, retraction),
        "`history?at=` halfway through (ms)": medians(units, REPEATED, history),
    }
    for unit in units:
        unit.daemon.kill()
    return figures, others


def main() -> None:
    names, rows = os.environ.get("RISKMON_FEEDS", "flaps,loads,wavering").split(","), []
    with open_bench() as bench:
        (model := bench.folder / "unit.yaml").write_text(yaml.safe_dump(MODEL))
        plants = [{"model": str(model)}]
        pairs = {
            name: [Unit(bench.daemon(f"{name}{count}", plants=plants), name, count) for count in COUNTS]
            for name in names
        }
        with ThreadPoolExecutor(len(names)) as pool:  # Filling is not timed, and takes the longest.
            list(pool.map(lambda units: [unit.fill() for unit in units], pairs.values()))
        for name, units in pairs.items():
            for figures, target in zip(measure(bench, units), ("at most 1.5", "none"), strict=True):
                for what, (large, small) in figures.items():
                    rows.append((f"{COUNTS[0]:,} {name}: {what}", large, f"{COUNTS[1]:,}", small, target))
    print_ratios(rows)
