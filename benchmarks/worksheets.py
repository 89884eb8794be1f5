"""How the time to import an FMEA worksheet grows with its rows."""

import os
import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from riskmon.formats.loading import read_document
from riskmon.formats.workbooks.writing import Grid, write_csv, write_xlsx
from riskmon.formats.yaml_writer import write_yaml
from riskmon.model.validation import build_model

SIZES = (1_000, 10_000)
REPEATS = 3
HEADER = ["Component", "Function", "Failure mode", "Cause", "Local effect", "End effect", "Severity"]


def worksheet(size: int) -> Grid:
    """Five rows to a component; a third of the causes are earlier effects, and end effects are shared."""
    chance = random.Random(size)

    def phrase() -> str:
        return " ".join("".join(chance.choices("aeioulmnprst", k=chance.randint(3, 8))) for _ in range(3))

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
    print(f"| file | {SIZES[0]:,} rows | {SIZES[1]:,} rows | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for kind, write in (("CSV", write_csv), ("XLSX", write_xlsx)):
            path, times = Path(folder, f"sheet.{kind.lower()}"), []
            for size in SIZES:
                path.write_bytes(write(worksheet(size)))
                times.append(min(in_new_process(path) for _ in range(REPEATS)))
            print(f"| {kind} | {times[0]:.2f} s | {times[1]:.2f} s | {times[1] / times[0]:.1f} |")
