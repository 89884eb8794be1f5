"""The independent sources of a compiled mode, by the names that an analysis gives them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.lowering import Input
from riskmon.engine.program import Program
from riskmon.engine.targets import Branch, Source, own
from riskmon.engine.ticks import to_seconds
from riskmon.model.units import describe_duration


@dataclass(frozen=True, slots=True)
class Sources:
    """Own sources and memory gates. Circumstances and what actions force are settings, not sources."""

    names: list[str]
    inputs: list[Input]
    """For a source that is split, that of its process; for one with branches, that of the first."""
    slots: NDArray[np.intp]
    """The slot of each one's first variable, which makes it present at every delay."""
    delayed: list[int]
    """The places of the sources that are read at several delays, split or observed, and so are no one
    variable of the diagram."""


def sources_of(program: Program) -> Sources:
    sources: Sources | None = program.notes.get("sources")
    if sources is None:
        inputs: list[Input] = []
        delayed = []
        for each in program.wiring.inputs:
            source = each.source
            if source.kind in ("own", "process", "derived") and not (
                isinstance(source, Branch) and source.outcome
            ):
                if len(each.delays) > 1 or source.kind == "process" or isinstance(source, Branch):
                    delayed.append(len(inputs))
                inputs.append(replace(each, source=own(source.name)) if isinstance(source, Branch) else each)
        slots = np.array([each.variable + 1 for each in inputs], np.intp)
        sources = program.notes["sources"] = Sources(_names(inputs), inputs, slots, delayed)
    return sources


def _names(inputs: list[Input]) -> list[str]:
    reads: Counter[Source] = Counter(each.source for each in inputs if each.source.kind == "derived")
    gates: dict[str, list[Source]] = {}
    for gate in reads:
        gates.setdefault(gate.name, []).append(gate)

    def name(gate: Source, delay: float) -> str:
        text = "memory"
        if len(gates[gate.name]) > 1:
            text += f" {gates[gate.name].index(gate) + 1}"
        if reads[gate] > 1 and delay:
            text += f", {describe_duration(to_seconds(delay))} ago"
        return f"{gate.name} ({text})"

    return [
        name(each.source, each.delays[0]) if each.source in reads else each.source.name for each in inputs
    ]
