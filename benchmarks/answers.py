"""POST of an event and GET of the answer, on the Aralia trees that take SCRAM over half a second."""

import json
import math
import random
import re
import shutil
import statistics
import sys
import time

from benchmarks.rig.bench import open_bench, peak_megabytes
from benchmarks.rig.plant import TREES
from benchmarks.trees import scram_seconds

FAULTS = 30


def main() -> None:
    if not TREES.exists() or not shutil.which("scram"):
        sys.exit(f"this benchmark needs {TREES} and the scram command")
    ratios = []
    print("| tree | SCRAM | POST and GET, median | faster | peak memory |\n| --- | --: | --: | --: | --: |")
    with open_bench() as bench:
        for name, known in json.loads((TREES / "aralia" / "expected.json").read_text()).items():
            path = TREES / "aralia" / f"{name}.xml"
            if (scram := scram_seconds(path)) <= 0.5:
                continue
            daemon = bench.daemon(name, plants=[{"model": str(path), "id": "tree"}]).start().wait_ready()
            parts, times = re.findall(r'<define-basic-event name="(\w+)"', path.read_text()), []
            for part in random.Random(0).choices(parts, k=FAULTS):
                for state in ("present", "repaired"):
                    started = time.perf_counter()
                    daemon.post("tree/events", {"mode": part, "state": state})
                    answer = daemon.get("tree")
                    times.append(time.perf_counter() - started)
            assert math.isclose(answer["modes"]["r1"]["probability"], known["probability"]), name
            ratios.append(scram / (ours := statistics.median(times)))
            print(
                f"| {name} | {scram * 1e3:,.0f} ms | {ours * 1e3:.1f} ms | {ratios[-1]:,.0f}×"
                f" | {peak_megabytes(daemon):.0f} MB |",
                flush=True,
            )
            daemon.kill()
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):,.0f}×. Target: 100×.")
