"""Industrial fault trees beside SCRAM: the first answer, the answer to an event, memory, and bounds."""

import gc
import json
import math
import os
import random
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchmarks.rig.plant import TREES

TOO_LARGE_FOR_SCRAM = {"aralia/nus9601.xml": "r1", "open-psa/pwr_ISL-RHR-CL.xml": "FT166.G759"}
SCRAM = ["scram", "--bdd", "--probability", "1", "--importance", "1", "-l", "1", "-o", os.devnull]
FAULTS = 30
WARM_UP = """<opsa-mef><define-fault-tree name="warm">
<define-gate name="top"><xor><basic-event name="a"/><basic-event name="b"/></xor></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.2"/></define-basic-event>
</define-fault-tree></opsa-mef>"""

T = TypeVar("T")


class Run(NamedTuple):
    probability: float
    nodes: int
    first: float
    event: float
    megabytes: float


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _answer_events(path: Path, top: str) -> Run:
    from riskmon import load_model
    from riskmon.engine.analysis.importance import measure
    from riskmon.engine.compiled_model import CompiledModel
    from riskmon.engine.forecast import Forecast
    from riskmon.engine.ticks import to_ticks
    from riskmon.model.events import Event

    started = time.process_time()
    forecast = Forecast(CompiledModel(load_model(path)))
    first = measure(curve := forecast.curve(top, 0.0), 0.0)
    loaded, times = time.process_time() - started, []
    for fault in random.Random(0).choices(first.names, k=FAULTS):
        for state in ("present", "repaired"):
            event = Event(state, fault, 1.0 + len(times))
            started, now = time.process_time(), to_ticks(event.at)
            forecast.apply(event)
            last = measure(forecast.curve(top, now), now)
            times.append(time.process_time() - started)
    assert math.isclose(last.probability, first.probability)
    nodes = len(curve.program.diagram.nodes)
    return Run(first.probability, nodes, loaded, statistics.mean(times), _megabytes())


def _warm_run(path: Path, top: str) -> Run:
    """Imports and kernels are loaded first, as they are in a running monitor."""
    warm_up = Path(os.environ["RISKMON_CACHE"], "warm.xml")
    warm_up.write_text(WARM_UP)
    _answer_events(warm_up, "top")
    gc.collect()
    gc.freeze()  # As the daemon does. Otherwise a collection of all that is imported may be timed.
    return _answer_events(path, top)


def _assess(path: Path, top: str) -> str:
    started = time.process_time()
    from riskmon import Plant, load_model

    mode = Plant(load_model(path)).assess("0h").modes[top]
    answer = f"{mode.probability:.6g} | exact"
    if bounds := mode.bounds:
        answer = f"{bounds.lower:.6g} to {bounds.upper:.6g} | {1 - bounds.lower / bounds.upper:.2%}"
    return f"| {path.stem} | {answer} | {time.process_time() - started:.1f} s | {_megabytes():.0f} MB |"


def _alone(job: Callable[[Path, str], T], path: Path, top: str) -> T:
    """In a new process with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["RISKMON_CACHE"] = cache
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(job, path, top).result()


def scram_seconds(path: Path) -> float:
    """The best of three runs; one run if it is long."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 2:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([*SCRAM, path], check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def _summary(work: str, ratios: dict[str, float], target: str) -> str:
    worst = min(ratios, key=ratios.__getitem__)
    mean = statistics.geometric_mean(ratios.values())
    return f"| {work} | {mean:,.1f}× | {ratios[worst]:,.1f}× ({worst}) | {target} |"


def main() -> None:
    if not TREES.exists() or not shutil.which("scram"):
        sys.exit(f"this benchmark needs {TREES} and the scram command")
    firsts, events = {}, {}
    print("| tree | nodes | SCRAM | first answer | faster | event | faster | peak memory |")
    print("| --- | --: | --: | --: | --: | --: | --: | --: |")
    for name, known in json.loads((TREES / "aralia" / "expected.json").read_text()).items():
        path = TREES / "aralia" / f"{name}.xml"
        scram, run = scram_seconds(path), _alone(_warm_run, path, "r1")
        assert math.isclose(run.probability, known["probability"]), name
        firsts[name], events[name] = scram / run.first, scram / run.event
        print(
            f"| {name} | {run.nodes:,} | {scram * 1e3:,.0f} ms | {run.first * 1e3:,.0f} ms"
            f" | {firsts[name]:.1f}× | {run.event * 1e3:.3f} ms | {events[name]:,.0f}×"
            f" | {run.megabytes:.0f} MB |",
            flush=True,
        )
    print("\n| work | faster, geometric mean | on the worst tree | target |\n| --- | --: | --: | --- |")
    print(_summary("An event to a new probability and importances", events, "300×; 30× on the worst"))
    print(_summary("Load, compile and first answer", firsts, "1×; faster on das9701"))
    print("\n| tree | probability | gap | time | peak memory |\n| --- | --- | --: | --: | --: |")
    for file, top in TOO_LARGE_FOR_SCRAM.items():
        print(_alone(_assess, TREES / file, top), flush=True)
