"""One plant's event while another plant of the same daemon is doing each kind of heavy work, beside idle."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

from benchmarks.events import Feed, random_faults
from benchmarks.rig.bench import Bench, Stopwatch, median_ms, open_bench, p99_ms, peak_megabytes
from benchmarks.rig.plant import PLANT, TREES
from tests.support.daemons import REACTOR, DaemonProcess
from tests.support.files import CONFIG
from tests.support.mqtt import Client

SAMPLES = 400
LONGEST = 150.0
NOW, DAY = 8000 * 3600, 86400
REPORT_EVERY = 10
"""Seconds between the reports that a late event has to be slotted in among."""

Events = Iterator[dict[str, Any]]
Job = Callable[[DaemonProcess], Events]
"""Makes the busy plant ready, and gives events that each cause the heavy work."""


def diagnosed_gates(tree: Path) -> Job:
    """A gate that is reported present for the first time needs a new diagram."""
    gates = re.findall(r'<define-gate name="(g\w+)"', tree.read_text())[10::7]
    return lambda daemon: ({"mode": gate, "state": "present"} for gate in gates)


def late_events(daemon: DaemonProcess) -> Events:
    ages = range(NOW - 30 * DAY, NOW, REPORT_EVERY)
    for start in range(0, len(ages), 5000):
        reports = [
            {"mode": "pump_b_failed", "state": "absent", "at": f"{age}s"} for age in ages[start:][:5000]
        ]
        daemon.post("busy/events", reports)
    return ({"mode": "pump_b_failed", "state": "present", "at": f"{age + 1}s"} for age in ages[1::100])


def tested_parts(folder: Path) -> Path:
    """Two of ten parts that are tested daily, each with an action that repairs it."""
    parts = [f"part_{n}" for n in range(10)]
    lines = ["danger_threshold: 0.01", "modes:"]
    lines += [f"  {part}: {{periodic_test: {{rate: 1e-3/h, every: 24h}}}}" for part in parts]
    lines += [
        f"  top: {{severity: 1, cause: {{vote: {{at_least: 2, of: [{', '.join(parts)}]}}}}}}",
        "actions:",
    ]
    lines += [f"  repair_{part}: {{repairs: [{part}], takes: 1h}}" for part in parts]
    (file := folder / "tested.yaml").write_text("\n".join(lines))
    return file


def checks(daemon: DaemonProcess) -> Events:
    return ({"mode": f"part_{n % 10}", "state": "unknown"} for n in count())


def long_horizons(folder: Path) -> Path:
    """The water network, with a control problem near the limit of size."""
    text = (CONFIG / "water-network.yaml").read_text()
    (file := folder / "water.yaml").write_text(text.replace("24, control: 8", "100, control: 60"))
    return file


def pump_faults(daemon: DaemonProcess) -> Events:
    """They come faster than the advice, so a solver is always at work."""
    tanks = {"tank1": 45100, "tank2": 2650, "tank3": 9825, "tank4": 7622}
    daemon.post("busy/measurements", {"states": tanks})
    return ({"mode": "pump6_down", "state": ("present", "repaired")[n % 2]} for n in count())


def measure(bench: Bench, name: str, model: Path | str, job: Job) -> str:
    plants = [str(PLANT), {"model": str(model), "id": "busy"}]
    daemon = bench.daemon(name, plants=plants).start().wait_ready()
    heavy = job(daemon)
    watch = Stopwatch(bench.broker.port, [f"{name}/plant/risk/+"])
    other = Client(bench.broker.port, f"{name}/busy/summary")

    feed, reports = (
        Feed(watch, name),
        ((mode, state) for mode in random_faults() for state in ("present", "repaired")),
    )

    def time_one() -> float:
        return feed.time(*next(reports))

    def is_done(revision: int) -> bool:
        summary = other.messages[-1][1]
        return b'"revision":%d,' % revision in summary and b'"modes_waiting":0' in summary

    revision = other.wait(f"{name}/busy/summary", lambda summary: not summary["modes_waiting"])["revision"]
    idle, busy, jobs = [time_one() for _ in range(SAMPLES)], [], 0
    deadline = time.monotonic() + LONGEST
    while len(busy) < SAMPLES:
        other.publish(f"{name}/busy/events", next(heavy))
        jobs += 1
        busy.append(time_one())
        while not is_done(revision + jobs):
            busy.append(time_one())
            if time.monotonic() > deadline:
                raise TimeoutError(f"the job {name} does not end")
    row = [
        f"{jobs} in {len(busy):,} events",
        f"{median_ms(busy):.1f} / {median_ms(idle):.1f}",
        f"{p99_ms(busy):.1f} / {p99_ms(idle):.1f} = {p99_ms(busy) / p99_ms(idle):.1f}×",
        f"{1000 * max(busy):.0f} / {1000 * max(idle):.1f} = {max(busy) / max(idle):.1f}×",
        f"{peak_megabytes(daemon):,.0f} MB",
    ]
    for client in (watch, other):
        client.close()
    daemon.kill()
    return " | ".join(row)


def main(wanted: tuple[str, ...] = ("das9701", "nus9601", "late", "plans", "advice")) -> None:
    if not TREES.exists():
        sys.exit(f"this benchmark needs {TREES}")
    print("| job | how many | median (ms), busy / idle | 99th percentile | worst | peak memory |")
    print("| --- | --- | --- | --- | --- | --: |")
    with open_bench() as bench:
        os.environ["RISKMON_CACHE"] = str(bench.folder / "cache")
        jobs: dict[str, tuple[Path | str, Job]] = {
            "late": (REACTOR, late_events),
            "plans": (tested_parts(bench.folder), checks),
            "advice": (long_horizons(bench.folder), pump_faults),
        }
        for name in ("das9701", "nus9601"):
            tree = TREES / "aralia" / f"{name}.xml"
            jobs[name] = tree, diagnosed_gates(tree)
        for name in wanted:
            print(f"| {name} | {measure(bench, name, *jobs[name])} |", flush=True)
    print("\nTargets: the 99th percentile within 5×, the worst within 50×, under 1 GB.")
