"""The time and memory that random sparse structures take to compile, and how soon dense ones are refused."""

import os
import random
import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from typing import Any

SEEDS = range(5)
CASES = [
    ("observability", 50, 100, 60),
    ("controllability", 50, 100, 60),
    ("connectivity", 50, 100, 60),
    ("disturbance_rejection", 20, 50, 30),
    ("disturbance_rejection, rank 1", 20, 60, 30),
    ("observability", 200, 1200, 600),
]
"""Property, states, edges, components. The last is past the budget."""


def random_model(asked: str, states: int, edges: int, components: int, seed: int) -> dict[str, Any]:
    """Chains of five states, which give the intact structure the property, and edges at random.

    It is made to be hard: the further edges go to each state in turn, so that few components are
    essential, and a component breaks edges that lie anywhere in the graph.
    """
    rng = random.Random(seed)
    asked, _, rank = asked.partition(", rank ")
    loss = {"structure": "process", "property": asked, "rank": int(rank) if rank else None}
    names = [f"x{i}" for i in range(states)]
    chains = [names[start : start + 5] for start in range(0, states, 5)]
    inputs, outputs = ([f"{letter}{i}" for i in range(len(chains))] for letter in "uy")
    disturbances = ["q0", "q1"] if asked == "disturbance_rejection" else []
    ends: dict[tuple[str, str], None] = {}
    for first, chain, last in zip(inputs, chains, outputs, strict=True):
        path = [first] * (asked in ("controllability", "disturbance_rejection")) + chain
        path += [last] * (asked != "controllability")
        ends.update(dict.fromkeys(pairwise(path)))
    ends.update({(name, chain[0]): None for name, chain in zip(disturbances, chains, strict=False)})
    while len(ends) < edges:
        state, other = names[len(ends) % states], rng.choice(names)
        ends[(other, state) if asked == "controllability" else (state, other)] = None
    faults = [f"c{i}" for i in range(components)]
    causes = faults + rng.choices(faults, k=edges - components)
    rng.shuffle(causes)
    structure = {
        "states": names,
        "inputs": inputs,
        "outputs": outputs,
        "disturbances": disturbances,
        "edges": [
            {"from": tail, "to": head, "lost_if": cause}
            for (tail, head), cause in zip(ends, causes, strict=True)
        ],
    }
    modes: dict[str, Any] = {name: {"probability": 0.01} for name in faults}
    modes["lost"] = {"severity": 1, "cause": {"loses": loss}}
    return {"name": "random", "structures": {"process": structure}, "modes": modes}


def measure(case: tuple[str, int, int, int], seed: int) -> tuple[float, float, int | None]:
    """Seconds from the document to a probability, peak megabytes, and nodes (None if refused)."""
    from riskmon.engine.compiled_model import CompiledModel
    from riskmon.engine.forecast import Forecast
    from riskmon.model.document import Document
    from riskmon.model.errors import LimitError
    from riskmon.model.validation import build_model

    document, nodes = Document(random_model(*case, seed)), None
    started = time.perf_counter()
    try:
        curve = Forecast(CompiledModel(build_model(document))).curve("lost", 0)
        assert curve.program.diagram.exact and 0 < curve.at(0) < 1
        nodes = len(curve.program.diagram.nodes)
    except LimitError:
        pass
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, nodes


def main() -> None:
    print("| property | states | edges | components | exact | median s | worst s | worst MB | most nodes |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- | --- |")
    # A process and an empty cache for each, so that nothing is inherited.
    with (
        tempfile.TemporaryDirectory() as os.environ["RISKMON_CACHE"],
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for case in CASES:
            seconds, megabytes, nodes = zip(*pool.map(measure, [case] * len(SEEDS), SEEDS), strict=True)
            sizes = [count for count in nodes if count is not None]
            times = f"{statistics.median(seconds):.1f} | {max(seconds):.1f}"
            size = f"{max(megabytes):.0f} | {f'{max(sizes):,}' if sizes else 'refused'}"
            print(
                f"| {case[0]}",
                *case[1:],
                f"{len(sizes)} of {len(SEEDS)}",
                times,
                f"{size} |",
                sep=" | ",
                flush=True,
            )
