"""The plan of work and the account, on the synthetic plant with frequencies added."""

import random
import resource
import time

from benchmarks.frequencies import plant
from riskmon.engine.forecast import Forecast
from riskmon.model.events import Details, Event
from riskmon.model.units import DAY, HOUR, YEAR
from riskmon.model.work import Job
from riskmon.monitor.report.account import draw_up
from riskmon.monitor.report.period import Period
from riskmon.monitor.work.evaluation import Evaluator
from riskmon.monitor.work.optimization import Rules, optimize

NOW = 8000 * HOUR
UTILITIES = ("diesel_a", "diesel_b", "tower_a", "air_b")
"""Every unit depends on these."""


def parts_of(forecast: Forecast) -> list[str]:
    tree = forecast.compiled.tree
    return [
        name
        for name, mode in tree.modes.items()
        if name[0] == "u" and (mode.exponential or mode.weibull or mode.fpe)
    ]


def plan(forecast: Forecast, count: int = 200) -> list[Job]:
    """Jobs of 2 to 24 h, over 30 days, each free to move by up to 5 days either way."""
    chance, parts, jobs = random.Random(0), parts_of(forecast), []
    for number in range(count):
        length = chance.choice((2, 3, 4, 4, 6, 8, 8, 12, 24)) * HOUR
        start = NOW + chance.randrange(int((30 * DAY - length) / HOUR)) * HOUR
        window = max(NOW, start - 5 * DAY), min(NOW + 30 * DAY, start + length + 5 * DAY)
        mode = UTILITIES[number] if number < len(UTILITIES) else chance.choice(parts)
        jobs.append(Job(f"WO-{number}", (mode,), start, start + length, window))
    return jobs


def history(forecast: Forecast, count: int) -> list[Event]:
    """A year in which parts are checked, taken out, fail and are repaired."""
    chance, parts, events = random.Random(count), parts_of(forecast), list[Event]()
    while len(events) < count:
        part, at, luck = chance.choice(parts), round(NOW + chance.random() * YEAR), chance.random()
        if luck < 0.6:
            events.append(Event("absent", part, at))
        elif luck < 0.85:
            events.append(Event("out_of_service", part, at, details=Details(until=at + 8 * HOUR)))
        else:
            events += [Event("present", part, at), Event("repaired", part, at + DAY)]
    return [event.numbered(seq) for seq, event in enumerate(events, 1)]


def row(what: str, started: tuple[float, float], remark: str = "") -> float:
    wall, cpu = time.perf_counter() - started[0], time.process_time() - started[1]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"| {what} | {wall:.1f} s | {cpu:.1f} s | {memory} MB | {remark} |", flush=True)
    return cpu


def now() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def main() -> None:
    print("| | time | CPU | peak memory | |\n| --- | --- | --- | --- | --- |")
    started, forecast = now(), plant(with_frequencies=True)
    jobs = plan(forecast)
    given = Evaluator(forecast, NOW, None, "plant").evaluate(jobs)
    row("load the model and evaluate 200 jobs", started, f"{given.simultaneous} at a time")
    for limit in (4, None):
        started = now()
        best = optimize(Evaluator(forecast, NOW, None, "plant"), jobs, Rules(limit)).schedule
        assert best.optimization is not None
        remark = f"{best.optimization.status}: {best.weighted / given.weighted:.1%} of the given risk"
        row(f"optimise, with {f'{limit} at a time' if limit else 'no limit'}", started, remark)
    first = 0.0
    for count in (1000, 10_000):
        events, started = history(forecast, count), now()
        draw_up(forecast, "plant", events, Period(NOW, NOW + YEAR, None))
        ratio = f"{(time.process_time() - started[1]) / first:.1f}× the CPU" if first else ""
        first = row(f"a year's account of {count:,} events", started, ratio)
