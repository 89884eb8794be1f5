"""A plant's structures as graphs to draw, with the chance that each edge is lost."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.memory_gate import MemoryGate
from riskmon.engine.ticks import to_ticks
from riskmon.model.gates import Cause, Recall
from riskmon.model.phrases import describe_cause
from riskmon.model.structures import VERTEX_KINDS, Structure

LONGEST_TEXT = 120

_targets: WeakKeyDictionary[CompiledModel, dict[Cause, MemoryGate]] = WeakKeyDictionary()


def structure_views(forecast: Forecast, age: float) -> dict[str, Any]:
    """The JSON form of each structure, at an age in seconds."""
    structures = forecast.compiled.model.structures
    return {name: _view(structure, forecast, to_ticks(age)) for name, structure in structures.items()}


def _view(structure: Structure, forecast: Forecast, now: float) -> dict[str, Any]:
    causes = {edge.lost_if for edge in structure.edges}
    chances = {cause: 0.0 if cause is None else _chance(forecast, cause, now) for cause in causes}
    return {
        "vertices": [
            {"name": name, "kind": kind[:-1]} for kind in VERTEX_KINDS for name in getattr(structure, kind)
        ],
        "edges": [
            {
                "from": edge.tail,
                "to": edge.head,
                "input": edge.input,
                "lost_if": None if edge.lost_if is None else _short(describe_cause(edge.lost_if)),
                "probability": chances[edge.lost_if],
            }
            for edge in structure.edges
        ],
    }


def _short(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"


def _chance(forecast: Forecast, cause: Cause, now: float) -> float:
    # A cause that has no name is compiled as the input of a memory gate that nothing reads.
    compiled = forecast.compiled
    targets = _targets.setdefault(compiled, {})
    if cause not in targets:
        targets[cause] = MemoryGate("", Recall.model_validate({"of": cause, "for": 0}))
    target = targets[cause]
    forecast.look_from(now)
    for gate in compiled.reach(target).derived:
        forecast.curve(gate, now)
    program = compiled.program(target, forecast.variant(target))
    net = program.wiring.net(forecast.table(program), program.diagram.nodes, program.diagram.root)
    return float(curve_kernels.evaluate(net, np.array([now]))[0, 0])
