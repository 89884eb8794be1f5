"""10,000 trials on the Aralia trees beside SCRAM's, with every probability made lognormal."""

import os
import resource
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from benchmarks.trees import TOO_LARGE_FOR_SCRAM, TREES, WARM_UP

TRIALS = 10_000
ERROR_FACTOR = 3
SCRAM = ["scram", "--bdd", "--probability", "1", "--uncertainty", "1", "-l", "1"]
LONG_SECONDS = 0.5
"""Where our trials take longer, SCRAM runs a tenth of its own, and their time is scaled up. A * marks
these."""


class Run(NamedTuple):
    mean: float
    trials: float
    """Seconds of processor time for the trials and their statistics."""
    whole: float
    """With reading and compiling the tree."""
    megabytes: float = 0.0


def with_deviates(text: bytes, target: Path) -> Path:
    root = etree.fromstring(text)
    for value in root.findall(".//define-basic-event/float"):
        deviate = etree.Element("lognormal-deviate")
        for argument in (value.get("value", ""), ERROR_FACTOR, 0.95):
            etree.SubElement(deviate, "float", value=str(argument))
        value.getparent().replace(value, deviate)
    target.write_bytes(etree.tostring(root))
    return target


def _ours(path: Path) -> Run:
    from riskmon import load_model
    from riskmon.engine.compiled_model import CompiledModel
    from riskmon.engine.forecast import Forecast
    from riskmon.engine.uncertainty.sampling import Sampling
    from riskmon.engine.uncertainty.spread import Analyst

    started = time.process_time()
    forecast = Forecast(CompiledModel(load_model(path)))
    (top,) = forecast.compiled.tree.monitored
    forecast.curve(top, 0.0)
    compiled = time.process_time()
    mean = Analyst(forecast, Sampling(TRIALS)).uncertainty(top, 0.0, None).probability.mean
    ended = time.process_time()
    return Run(
        mean, ended - compiled, ended - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    )


def _warm_run(path: Path) -> Run:
    """Imports and kernels are loaded first, as they are in a running monitor. No diagram is in the cache."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["RISKMON_CACHE"] = cache
        _ours(with_deviates(WARM_UP.encode(), Path(cache, "warm.xml")))
        return _ours(path)


def _scram(path: Path, trials: int) -> Run:
    """SCRAM reports the wall time of its trials, so that is scaled by its share of the processor."""
    before, started = os.times(), time.monotonic()
    command = [*SCRAM, "--num-trials", str(trials), str(path)]
    report = etree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    whole = sum(os.times()[2:4]) - sum(before[2:4])
    spent = float(report.findtext(".//calculation-time/uncertainty")) * min(
        1, whole / (time.monotonic() - started)
    )
    scale = TRIALS / trials
    return Run(float(report.find(".//measure/mean").get("value")), spent * scale, whole + spent * (scale - 1))


def main() -> None:
    trees = [
        tree
        for tree in sorted(TREES.glob("aralia/*.xml"))
        if f"aralia/{tree.name}" not in TOO_LARGE_FOR_SCRAM
    ]
    print(
        "| tree | mean | SCRAM's | trials | SCRAM's | ratio | with compiling | memory |\n"
        + "| --- " * 8
        + "|"
    )
    ratios, wholes = [], []
    with tempfile.TemporaryDirectory() as folder:
        for tree in trees:
            path = with_deviates(tree.read_bytes(), Path(folder, tree.name))
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                ours = pool.submit(_warm_run, path).result()
            is_long = ours.trials > LONG_SECONDS
            theirs = _scram(path, TRIALS // 10 if is_long else TRIALS)
            ratios.append(theirs.trials / ours.trials)
            wholes.append(theirs.whole / ours.whole)
            print(
                f"| {tree.stem} | {ours.mean:.3g} | {theirs.mean:.3g} | {ours.trials:.3f} s"
                f" | {theirs.trials:.3f} s{'*' * is_long} | {ratios[-1]:.1f}"
                f" | {wholes[-1]:.1f} | {ours.megabytes:.0f} MB |",
                flush=True,
            )
    for what, found in (("the trials", ratios), ("with compiling", wholes)):
        print(f"geometric mean, {what}: {statistics.geometric_mean(found):.1f}×; least {min(found):.1f}×")
