"""A journal of 1,000,000 repeated reports beside one of 100,000."""

import statistics
import time

from benchmarks.rig.bench import (
    Bench,
    Stopwatch,
    median_ms,
    open_bench,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from tests.support.daemons import REACTOR

REPORTS = [
    {"mode": "pump_a_failed", "state": "present"},
    {"mode": "pump_b_failed", "state": "absent"},
    {"mode": "jacket_fouled", "state": "absent"},
    {"mode": "sensor_1_failed", "state": "present", "probability": 0.3},
]
BATCH = 5000


def measure(bench: Bench, count: int) -> list[float]:
    """Each of four diagnosers has reported every second, up to the first start. The daemon is then killed."""
    prefix, first = f"n{count}", 8000 * 3600 - count // len(REPORTS)
    daemon = bench.daemon(prefix, plants=[REACTOR]).start().wait_ready()
    for start in range(0, count, BATCH):
        numbers = range(start, start + BATCH)
        events = [REPORTS[n % 4] | {"at": f"{first + n // 4}s", "id": str(n)} for n in numbers]
        daemon.post("reactor/events", events)
    running, restarts = peak_megabytes(daemon), []
    for _ in range(3):
        daemon.kill()
        time.sleep(0.2)
        restarts.append(start_timed(daemon))
    watch = Stopwatch(bench.broker.port, [answer := f"{prefix}/reactor/summary"])
    times = [
        watch.time(f"{prefix}/reactor/events", REPORTS[n % 4], [answer], count + n + 1) for n in range(200)
    ]
    figures = [statistics.median(restarts), peak_megabytes(daemon), running, median_ms(times)]
    daemon.stop()
    return figures


def main() -> None:
    with open_bench() as bench:
        small, large = measure(bench, 100_000), measure(bench, 1_000_000)
    measures = ("Restart (s)", "Memory after it (MB)", "Peak memory while they came (MB)", "An event (ms)")
    print_ratios(
        (f"1,000,000 events: {name[0].lower()}{name[1:]}", ours, "100,000", theirs, "at most 1.5")
        for name, ours, theirs in zip(measures, large, small, strict=True)
    )
