"""Symptoms: one unit's beside a plain fault, and all posteriors of the Aralia trees beside pyAgrum.

Times are CPU time, of the engine alone, and count no compilation on either side.
"""

import math
import os
import resource
import tempfile
import time
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import geometric_mean, median

import orjson

from benchmarks.assessment import AGE, ORIGIN, warm
from benchmarks.rig.plant import PLANT, TREES
from riskmon import load_model
from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.observations.causes import likely_causes, symptoms_of
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import Event

SIGNALS = ("no_flow", "no_cooling", "blind", "no_trip")
UNITS = [f"u{unit:02}" for unit in range(50)]
PATIENCE = 60
"""Seconds that pyAgrum is given for one tree."""


def answer(healthy: Forecast, event: Event, modes: list[str]) -> float:
    """From the event to the JSON of these modes, and of the symptom's causes and checks."""
    forecast = healthy.fork()
    started = time.thread_time()
    forecast.apply(event)
    for mode in modes:
        orjson.dumps(assess_mode(forecast, mode, AGE, ORIGIN).assessment)
    orjson.dumps(symptoms_of(forecast, AGE, ORIGIN, threats=False))
    return time.thread_time() - started


def plant() -> None:
    bare = warm(CompiledModel(load_model(PLANT)))
    healthy, monitored = bare.fork(), list(bare.compiled.tree.monitored)
    for number, name in enumerate(f"{unit}_{signal}" for unit in UNITS for signal in SIGNALS):
        healthy.apply(Event("observed_absent", name, AGE - 3600 + number))
    for mode in monitored:
        assess_mode(healthy, mode, AGE, ORIGIN)
    times: dict[str, list[float]] = {"bare": [], "fault": [], "first": [], "symptom": []}
    for unit in UNITS:
        modes = [f"{unit}_runaway", f"{unit}_off_spec"]
        fault, symptom = (
            Event("present", f"{unit}_leak", AGE),
            Event("observed_present", f"{unit}_no_flow", AGE),
        )
        times["first"].append(answer(healthy, symptom, modes))
        for name, forecast, event in (
            ("bare", bare, fault),
            ("fault", healthy, fault),
            ("symptom", healthy, symptom),
        ):
            times[name].append(min(answer(forecast, event, modes) for _ in range(3)))
    bare_ms, fault_ms, first_ms, symptom_ms = (median(each) * 1e3 for each in times.values())
    everything = min(answer(healthy, symptom, monitored) for _ in range(2))
    print("| with 200 healthy signals | median | against a fault | against a fault with no signals |")
    print("| --- | --: | --: | --: |")
    for work, cost in (
        ("A unit's fault", fault_ms),
        ("A unit's symptom", symptom_ms),
        ("The same, the first time", first_ms),
        ("The same, to the last of 100 modes", everything * 1e3),
    ):
        print(f"| {work} | {cost:.2f} ms | {cost / fault_ms:.1f} | {cost / bare_ms:.1f} |")
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB\n", flush=True)


def by_pyagrum(path: Path, pipe: Connection) -> None:
    import sys

    import pyagrum

    from tests.support.bayes import Network

    sys.setrecursionlimit(20_000)
    resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
    pyagrum.setNumberOfThreads(1)
    network = Network(load_model(path).model_dump(mode="json", by_alias=True, exclude_none=True)["modes"])
    top, times = network.node("r1"), []
    try:
        inference = pyagrum.LazyPropagation(network.net)
        inference.addEvidence(top, 1)
        inference.junctionTree()  # its compilation
        while len(times) < 3 and sum(times) < 0.5:
            if times:  # so that it cannot keep its last answer
                inference.chgEvidence(top, 0)
                inference.makeInference()
            started = time.process_time()
            inference.chgEvidence(top, 1)
            inference.makeInference()
            found = {name: inference.posterior(node)[1] for name, node in network.sources.items()}
            times.append(time.process_time() - started)
        pipe.send((min(times), found))
    except Exception as error:  # it reports a lack of memory as a plain exception
        if "alloc" not in str(error) and not isinstance(error, MemoryError):
            raise
        pipe.send(None)


def by_riskmon(path: Path) -> tuple[float, dict[str, float]]:
    compiled, times = CompiledModel(load_model(path)), []
    for age in (1.0, 2.0, 3.0, 4.0):
        forecast, now = Forecast(compiled), to_ticks(age)
        started = time.process_time()
        forecast.apply(Event("observed_present", "r1", age))
        forecast.look_from(now)
        found = likely_causes(forecast, "r1", now)
        times.append(time.process_time() - started)
    return min(times[1:]), {cause.mode: cause.after for cause in found}


def trees() -> None:
    print("| tree | riskmon | pyAgrum | ratio |\n| --- | --: | --: | --: |")
    ratios, context = [], get_context("spawn")
    for path in sorted((TREES / "aralia").glob("*.xml")):
        ours, theirs = context.Pipe()
        process = context.Process(target=by_pyagrum, args=(path, theirs))
        process.start()
        theirs.close()
        try:
            result = ours.recv() if ours.poll(PATIENCE) else None
        except EOFError:
            result = None
        process.kill()
        process.join()
        if result is None:
            print(f"| {path.stem} | | no answer | |", flush=True)
            continue
        seconds, found = by_riskmon(path)
        assert all(
            math.isclose(found.get(name, 0), p, rel_tol=1e-6, abs_tol=1e-15) for name, p in result[1].items()
        )
        ratios.append(result[0] / seconds)
        print(
            f"| {path.stem} | {seconds * 1e3:.2f} ms | {result[0] * 1e3:.1f} ms | {ratios[-1]:.1f} |",
            flush=True,
        )
    print(f"\nGeometric mean over {len(ratios)} trees: {geometric_mean(ratios):.1f} (target: at least 10)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RISKMON_CACHE"] = folder
        plant()
        if TREES.exists():
            trees()
