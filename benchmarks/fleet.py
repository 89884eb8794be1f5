"""1,000 reactors in one daemon, beside one."""

import random
from collections import Counter

from benchmarks.rig.bench import (
    Stopwatch,
    median_ms,
    open_bench,
    p99_ms,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from tests.support.daemons import REACTOR

SIZES = {"one": 1, "many": 1000}
TIMED = 1000
"""Enough to span a round of the fleet's routine refreshes."""


def main() -> None:
    chance = random.Random(1)
    revisions: Counter[str] = Counter()
    times: dict[str, list[float]] = {name: [] for name in SIZES}
    with open_bench() as bench:
        daemons = {
            name: bench.daemon(name, plants=[{"model": REACTOR, "id": f"r{n}"} for n in range(size)])
            for name, size in SIZES.items()
        }
        daemons["one"].start().wait_ready().stop()  # compiles the kernels, if they need it
        starts = {name: start_timed(daemon) for name, daemon in daemons.items()}
        watch = Stopwatch(bench.broker.port, ["+/+/risk/trip_unavailable"])
        for _ in range(TIMED):
            for name, size in SIZES.items():
                base, sensor = f"{name}/r{chance.randrange(size)}", f"sensor_{chance.randint(1, 3)}_failed"
                for state in ("present", "repaired"):
                    revisions[base] += 1
                    answer = [f"{base}/risk/trip_unavailable"]
                    times[name].append(
                        watch.time(
                            f"{base}/events", {"mode": sensor, "state": state}, answer, revisions[base]
                        )
                    )
        memory = {name: peak_megabytes(daemon) for name, daemon in daemons.items()}
    print_ratios(
        [
            (
                "1,000 reactors: an event, median (ms)",
                median_ms(times["many"]),
                "one",
                median_ms(times["one"]),
                "at most 2",
            ),
            ("The same, 99th percentile (ms)", p99_ms(times["many"]), "one", p99_ms(times["one"]), ""),
            ("Peak memory (MB)", memory["many"], "one", memory["one"], "under 1,000 MB"),
            ("Start (s)", starts["many"], "one", starts["one"], ""),
        ]
    )
