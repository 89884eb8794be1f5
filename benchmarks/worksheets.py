"""How the time to import a HAZOP or an FMEA grows with its rows."""

import os
import random
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from itertools import product
from pathlib import Path

from riskmon.formats.loading import read_document
from riskmon.formats.workbooks.writing import Grid, write_csv, write_xlsx
from riskmon.formats.yaml_writer import write_yaml
from riskmon.model.validation import build_model

SIZES = (1_000, 10_000)
REPEATS = 3
HEADER = ["Component", "Function", "Failure mode", "Cause", "Local effect", "End effect", "Severity"]
HAZOP_HEADER = ["Node", "Parameter", "Guide word", "Causes", "Consequences", "S", "Safeguards", "Actions"]


def phrases(chance: random.Random) -> Callable[[], str]:
    return lambda: " ".join("".join(chance.choices("aeioulmnprst", k=chance.randint(3, 8))) for _ in range(3))


def hazop(size: int) -> Grid:
    """Twenty rows to a node and two to a deviation. Causes, consequences and tagged safeguards are shared."""
    chance = random.Random(size)
    phrase = phrases(chance)
    causes = [phrase().capitalize() for _ in range(size)]
    ends = [(phrase(), chance.randint(1, 5)) for _ in range(size // 2)]
    deviations = list(product(("Flow", "Pressure", "Temperature", "Level", "Composition"), ("More", "Less")))
    rows: list[list[str | float | None]] = [[*HAZOP_HEADER]]
    for row in range(size):
        node = f"Line {row // 20}" if row % 20 == 0 else None
        deviation = (None, None) if row % 2 else deviations[row % 20 // 2]
        safeguards = f"PAH-{100 + chance.randrange(size // 4)} alarm; {phrase()}"
        listed = "\n".join(chance.sample(causes, 1 + row % 2))
        rows.append([node, *deviation, listed, *chance.choice(ends), safeguards, phrase()])
    return rows


def fmea(size: int) -> Grid:
    """Five rows to a component; a third of the causes are earlier effects, and end effects are shared."""
    chance = random.Random(size)
    phrase = phrases(chance)
    ends = [(phrase(), chance.randint(1, 10)) for _ in range(size // 20)]
    effects = [phrase() for _ in range(size)]
    rows: list[list[str | float | None]] = [[*HEADER, "Failure rate (FIT)", "Recommended actions"]]
    for row in range(size):
        owner = [f"Unit {row // 5}", phrase()] if row % 5 == 0 else [None, None]
        cause = effects[chance.randrange(row)] if row % 3 == 2 else phrase()
        rows.append(
            [*owner, phrase(), cause, effects[row], *chance.choice(ends), chance.randint(1, 900), phrase()]
        )
    return rows


def cpu_seconds(path: Path) -> float:
    """Of this process and of the one that unpacks a workbook."""
    start = sum(os.times()[:4])
    document = read_document(path)
    build_model(document)
    write_yaml(document.data, document.notices)
    return sum(os.times()[:4]) - start


def in_new_process(path: Path) -> float:
    """So that no run finds the texts of the one before in a cache. Importing the reader is not counted."""
    with ProcessPoolExecutor(1, initializer=import_module, initargs=("riskmon.formats.fmea.reader",)) as pool:
        return pool.submit(cpu_seconds, path).result()


def main() -> None:
    print(f"| sheet | {SIZES[0]:,} rows | {SIZES[1]:,} rows | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for study, (kind, write) in product((hazop, fmea), (("CSV", write_csv), ("XLSX", write_xlsx))):
            paths = [Path(folder, f"{size}.{kind.lower()}") for size in SIZES]
            for path, size in zip(paths, SIZES, strict=True):
                path.write_bytes(write(study(size)))
            # The sizes take turns, so that a busy spell of the machine slows both.
            runs = [[in_new_process(path) for path in paths] for _ in range(REPEATS)]
            small, large = map(min, zip(*runs, strict=True))
            print(
                f"| {study.__name__.upper()}, {kind} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |"
            )
