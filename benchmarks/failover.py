"""From the active daemon's end until the standby has answered an event, with events coming all the while."""

import signal
import statistics
import time
from contextlib import ExitStack, closing

from benchmarks.rig.bench import Bench, open_bench
from tests.support.daemons import REACTOR, DaemonProcess
from tests.support.feed import total, wait_unready
from tests.support.mqtt import Client
from tests.support.postgres import Postgres

FAULTS = {"killed": signal.SIGKILL, "frozen": signal.SIGSTOP}
ROUNDS = {1: 5, 1000: 2}
"""By the number of plants."""
PAUSE = 0.01


class Feed:
    def __init__(self, client: Client, plant: str) -> None:
        self._client, self._plant, self.sent = client, plant, 0

    def send(self) -> None:
        event = {"mode": "sensor_1_failed", "state": ("present", "repaired")[self.sent % 2]}
        self._client.publish(f"{self._plant}/events", event)
        self.sent += 1
        time.sleep(PAUSE)

    def answered(self) -> int:
        return max((each["revision"] for each in self._client.all(f"{self._plant}/summary")[-1:]), default=0)


def take_over(active: DaemonProcess, standby: DaemonProcess, fault: int, feed: Feed) -> float:
    wait_unready(standby.start(), "standby")
    for _ in range(100):
        feed.send()
    active.process.send_signal(fault)
    started, before = time.perf_counter(), feed.sent
    while feed.answered() <= before:
        assert time.perf_counter() < started + 120, standby.log
        feed.send()
    took = time.perf_counter() - started
    active.kill()
    return took


def measure(bench: Bench, store: str, size: int) -> None:
    prefix, plants = f"fleet{size}", [{"model": REACTOR, "id": f"r{n}"} for n in range(size)]
    active, standby = (bench.daemon(prefix, plants=plants, store=store) for _ in range(2))
    active.start().wait_ready()
    with closing(Client(bench.broker.port, f"{prefix}/r0/summary")) as client:
        feed = Feed(client, f"{prefix}/r0")
        for name, fault in FAULTS.items():
            times = []
            for _ in range(ROUNDS[size]):
                times.append(take_over(active, standby, fault, feed))
                active, standby = standby, active
            client.wait(f"{prefix}/r0/summary", lambda summary: summary["revision"] >= feed.sent)
            figures = f"{statistics.median(times):.1f} | {max(times):.1f}"
            print(f"| {size:,} | {name} | {figures} | {total(active, 'r0'):,} of {feed.sent:,} |", flush=True)
    active.kill()


def main() -> None:
    print("| reactors | the active daemon is | takeover, median (s) | longest (s) | events journaled |")
    print("| --- | --- | --- | --- | --- |")
    with ExitStack() as stack:
        stack.callback((postgres := Postgres(durable=True)).remove)
        bench = stack.enter_context(open_bench())
        for size in ROUNDS:
            measure(bench, postgres.new_database(), size)
