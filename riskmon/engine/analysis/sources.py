"""The independent sources of a compiled mode, by the names that an analysis gives them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskmon.engine.compiled_model import Program
from riskmon.engine.lowering import Input, MemoryGate
from riskmon.engine.ticks import to_seconds
from riskmon.model.units import describe_duration


@dataclass(frozen=True, slots=True)
class Sources:
    """Own sources and memory gates. What an action forces is a setting, not a source."""

    names: list[str]
    inputs: list[Input]
    slots: NDArray[np.intp]
    """The slot of each one's first variable, which makes it present at every delay."""
    delayed: list[int]
    """The places of those that are read at several delays."""


def sources_of(program: Program) -> Sources:
    sources: Sources | None = program.derived.get("sources")
    if sources is None:
        inputs = [
            e for e in program.wiring.inputs if isinstance(e.source, MemoryGate) or e.source[0] == "own"
        ]
        slots = np.array([each.variable + 1 for each in inputs], np.intp)
        delayed = [place for place, each in enumerate(inputs) if len(each.delays) > 1]
        sources = program.derived["sources"] = Sources(_names(inputs), inputs, slots, delayed)
    return sources


def _names(inputs: list[Input]) -> list[str]:
    reads = Counter(each.source for each in inputs if isinstance(each.source, MemoryGate))
    gates: dict[str, list[MemoryGate]] = {}
    for gate in reads:
        gates.setdefault(gate.holder, []).append(gate)

    def name(gate: MemoryGate, delay: float) -> str:
        text = "memory"
        if len(gates[gate.holder]) > 1:
            text += f" {gates[gate.holder].index(gate) + 1}"
        if reads[gate] > 1 and delay:
            text += f", {describe_duration(to_seconds(delay))} ago"
        return f"{gate.holder} ({text})"

    return [name(e.source, e.delays[0]) if isinstance(e.source, MemoryGate) else e.source[1] for e in inputs]
