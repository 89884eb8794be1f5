"""A journal of 1,000,000 repeated reports beside one of 100,000."""

import statistics
import time

from benchmarks.rig.bench import (
    Stopwatch,
    median_ms,
    open_bench,
    peak_megabytes,
    print_ratios,
    start_timed,
)
from tests.support.daemons import REACTOR, DaemonProcess

REPORTS = [
    {"mode": "pump_a_failed", "state": "present"},
    {"mode": "pump_b_failed", "state": "absent"},
    {"mode": "jacket_fouled", "state": "absent"},
    {"mode": "sensor_1_failed", "state": "present", "probability": 0.3},
]
BATCH = 5000
COUNTS = (1_000_000, 100_000)
RESTARTS, TIMED = 3, 400


def fill(daemon: DaemonProcess, count: int) -> None:
    """Each of four diagnosers has reported every second, up to the first start."""
    first = 8000 * 3600 - count // len(REPORTS)
    for start in range(0, count, BATCH):
        numbers = range(start, start + BATCH)
        events = [REPORTS[n % 4] | {"at": f"{first + n // 4}s", "id": str(n)} for n in numbers]
        daemon.post("reactor/events", events)


def restart(daemon: DaemonProcess) -> float:
    daemon.kill()
    time.sleep(0.2)
    return start_timed(daemon)


def report(watch: Stopwatch, count: int, number: int) -> float:
    event, base = REPORTS[number % 4] | {"id": f"live {number}"}, f"n{count}/reactor"
    return watch.time(f"{base}/events", event, [f"{base}/summary"], count + number + 1)


def main() -> None:
    with open_bench() as bench:
        daemons = [bench.daemon(f"n{count}", plants=[REACTOR]).start().wait_ready() for count in COUNTS]
        for daemon, count in zip(daemons, COUNTS, strict=True):
            fill(daemon, count)
        running = [peak_megabytes(daemon) for daemon in daemons]
        restarts = [[restart(daemon) for daemon in daemons] for _ in range(RESTARTS)]
        watch = Stopwatch(bench.broker.port, ["+/reactor/summary"])
        times = [[report(watch, count, number) for count in COUNTS] for number in range(TIMED)]
        figures = {
            "restart (s)": [statistics.median(each) for each in zip(*restarts, strict=True)],
            "memory after it (MB)": [peak_megabytes(daemon) for daemon in daemons],
            "peak memory while they came (MB)": running,
            "an event, median (ms)": [median_ms(each) for each in zip(*times, strict=True)],
        }
    print_ratios(
        (f"1,000,000 events: {name}", large, "100,000", small, "at most 1.5")
        for name, (large, small) in figures.items()
    )
