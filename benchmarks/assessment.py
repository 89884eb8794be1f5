"""The engine alone: from a checked event to the JSON of the modes that it affects; start-up; memory.

Times are CPU time. plant.yaml is a synthetic plant of 50 reactor units on shared utilities.
"""

import gc
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from statistics import median

import orjson

from benchmarks.rig.plant import PLANT, enlarged
from riskmon import ModeAssessment, Plant, load_model
from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.event_payloads import check_event
from riskmon.model.events import Event

REACTOR = Path(__file__).parents[1] / "config" / "reactor.yaml"
AGE, ORIGIN = 8000 * 3600.0, datetime(2025, 1, 1, tzinfo=UTC)
HISTORY = 10_000

Row = tuple[str, str]


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def take(forecast: Forecast, event: Event) -> tuple[float, list[ModeAssessment]]:
    started, monitored = time.thread_time(), forecast.compiled.tree.monitored
    affected = [mode for mode in forecast.apply(event) if isinstance(mode, str) and mode in monitored]
    assessments = [assess_mode(forecast, mode, event.at, ORIGIN).assessment for mode in affected]
    for assessment in assessments:
        orjson.dumps(assessment)
    return time.thread_time() - started, assessments


def planned(forecast: Forecast, fault: str) -> tuple[float, bool]:
    elapsed, assessments = take(forecast, Event("present", fault, AGE))
    return elapsed, any(each.safing for each in assessments)


def warm(compiled: CompiledModel) -> Forecast:
    forecast = Forecast(compiled)
    for mode in compiled.tree.monitored:
        assess_mode(forecast, mode, AGE, ORIGIN)
    return forecast


def spread(times: list[float]) -> str:
    return f"{median(times) * 1e3:.2f} ms, 95% under {sorted(times)[len(times) * 95 // 100] * 1e3:.2f} ms"


def faults() -> Iterator[Row]:
    healthy = warm(CompiledModel(load_model(PLANT)))
    tree = healthy.compiled.tree
    leaves = [name for name, mode in tree.modes.items() if re.match(r"u\d\d_", name) and mode.prior]
    times: dict[bool, list[float]] = {False: [], True: []}
    leaves.sort(key=lambda name: name[4:])  # from unit to unit, so that the processor's caches are not hot
    rounds = [[planned(healthy.fork(), mode) for mode in leaves] for _ in range(3)]
    for elapsed, has_plans in map(min, *rounds):
        times[has_plans].append(elapsed)
    yield f"a unit's fault, each of {len(leaves)}, best of 3", spread(times[False] + times[True])
    yield f"the {len(times[True])} of them that give plans", spread(times[True])
    pumps = [take(healthy.fork(), Event("present", f"u{unit:02}_pump_a", AGE))[0] for unit in range(50)]
    yield "the first report on a mode with a cause and no prior, which compiles", spread(pumps)
    grid = [take(healthy.fork(), Event("present", "grid", AGE))[0] for _ in range(5)]
    yield "the grid's fault, 100 modes", f"{median(grid) * 1e3:.0f} ms"

    worn, later = healthy.fork(), []
    for index in range(HISTORY + 200):
        age = AGE - 60 * (HISTORY - index)
        event = Event("repaired" if index % 2 else "present", "u00_pump_a_motor", age)
        if index < HISTORY:
            worn.apply(event)
        else:
            later.append(take(worn, event)[0])
    yield f"a fault or repair after {HISTORY:,} others on the mode", spread(later)

    report = {"mode": "grid", "state": "present", "at": "2025-12-01T10:15:00Z", "id": "fdi-1:8841"}
    elapsed = seconds(lambda: [check_event(report, tree, ORIGIN, AGE) for _ in range(20_000)])
    yield "checking an event", f"{elapsed / 20_000 * 1e6:.1f} µs"


def start(path: Path) -> None:
    Plant(load_model(path)).assess("8000h")


def start_up(folder: Path) -> Iterator[Row]:
    for factor in (1, 10):
        path = folder / f"plant{factor}.yaml"
        path.write_text(enlarged(factor))
        gc.collect()
        yield f"load, compile and assess {50 * factor} units", f"{seconds(partial(start, path)):.2f} s"
    command = [sys.executable, "-m", "riskmon", "assess", str(REACTOR), "--at", "2000h"]
    for run in ("the first time, compiling kernels", "from then on"):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            command, env=os.environ | {"NUMBA_CACHE_DIR": str(folder)}, check=True, capture_output=True
        )
        elapsed = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        yield f"`riskmon assess`, {run}", f"{elapsed:.1f} s"


def fleet() -> Iterator[Row]:
    compiled = warm(CompiledModel(load_model(REACTOR))).compiled
    tracemalloc.start()
    plants = [warm(compiled) for _ in range(1000)]
    for plant in plants:
        take(plant, Event("present", "pump_a_failed", AGE))
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    yield "1,000 reactors on one model, a fault each", f"{size / 2**20:.0f} MiB"


def main() -> None:
    print("| work | cost |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RISKMON_CACHE"] = folder
        for rows in (faults(), fleet(), start_up(Path(folder))):
            for work, cost in rows:
                print(f"| {work} | {cost} |", flush=True)
