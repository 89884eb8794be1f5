"""What frequencies cost: one event on plant.yaml, to the JSON of the modes that it affects, with and without.

Each unit gains two initiating events below its runaway, and then a budget too. Every other figure stays,
so the search for safing plans costs the same in both. Times are CPU time, means of each event's best
round.
"""

import re
from collections.abc import Callable, Iterator
from statistics import mean

from benchmarks.assessment import AGE, take, warm
from benchmarks.rig.plant import PLANT
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.document import Document
from riskmon.model.events import PLAIN, Event
from riskmon.model.validation import build_model

ROUNDS = 3
UNITS = [f"u{unit:02}" for unit in range(50)]
UNIT, HOUR = "u01", 3600.0


def plant(with_frequencies: bool, budget: float | None = None) -> Forecast:
    data = parse_yaml(PLANT.read_text()).data
    modes = data["modes"]
    for unit in UNITS if with_frequencies else ():
        modes |= {
            f"{unit}_feed_surge": {"frequency": "0.1/y"},
            f"{unit}_wrong_charge": {"frequency": "0.02/y"},
        }
        modes[f"{unit}_overheated"]["cause"]["delay"]["of"]["or"] += [
            f"{unit}_feed_surge",
            f"{unit}_wrong_charge",
        ]
        modes[f"{unit}_runaway"]["risk_budget"] = budget
    return warm(CompiledModel(build_model(Document(data))))


def on_each_part(kind: str, hours: float | None = None) -> Callable[[Forecast], list[float]]:
    def run(healthy: Forecast) -> list[float]:
        modes = healthy.compiled.tree.modes
        parts = [name for name, mode in modes.items() if re.match(r"u0[0-4]_", name) and mode.prior]
        details = PLAIN._replace(until=None if hours is None else AGE + 60 + hours * HOUR)
        events = (Event(kind, part, AGE + 60, details=details) for part in sorted(parts, key=lambda n: n[4:]))
        return [take(healthy.fork(), event)[0] for event in events]

    return run


def in_a_spell(fault: str, earlier: int) -> Callable[[Forecast], list[float]]:
    """Healthy reports while a part is failed, each assessed, after so many others."""

    def run(healthy: Forecast) -> list[float]:
        forecast, parts = healthy.fork(), [f"{UNIT}_{part}" for part in ("t2", "logic", "level")]
        take(forecast, Event("present", f"{UNIT}_{fault}", AGE))
        events = (Event("absent", parts[index % 3], AGE + 60 * (index + 1)) for index in range(earlier + 100))
        return [take(forecast, event)[0] for event in events][earlier:]

    return run


def rows() -> Iterator[str]:
    plants = plant(False), plant(True), plant(True, budget=1e-4)
    for work, run in {
        "a fault": on_each_part("present"),
        "a healthy report": on_each_part("absent"),
        "an outage of 8 h": on_each_part("out_of_service", 8),
        "a healthy report while the alarm stands": in_a_spell("t1", 0),
        "the same, after 300 others": in_a_spell("t1", 300),
    }.items():
        rounds = [[run(each) for each in plants] for _ in range(ROUNDS)]
        without, *others = (mean(map(min, *(each[side] for each in rounds))) for side in range(len(plants)))
        yield " | ".join([work, f"{without * 1e3:.2f} ms", *(f"{each / without:.2f}×" for each in others)])


def main() -> None:
    print("| event | without | with frequencies | with budgets too |\n| --- | --- | --- | --- |")
    for row in rows():
        print(f"| {row} |", flush=True)
