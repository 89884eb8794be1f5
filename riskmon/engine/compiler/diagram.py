"""A compiled formula: the decision diagrams of all its modules, as one straight-line program.

Values live in slots. Slot 0 is the constant true, slots 1 to `variable_count` are the variables,
and each node adds the next slot. Slot s holds two numbers: the chance of true at index 2s, and the
chance of false at 2s + 1. An edge is such an index, so `edge ^ 1` is its negation, and 1 − p, which
loses small probabilities, is never computed. A node (test, high, low) in slot s means

    value[2s]     = value[test] × value[high]     + value[test ^ 1] × value[low]
    value[2s + 1] = value[test] × value[high ^ 1] + value[test ^ 1] × value[low ^ 1]

where `test` is a variable or the root of an independent module. Edges lead to earlier slots only.
Nodes with the same test stand together, so of two tests in one module the later is made first.
Bounds keep only the equations: their tests may be any earlier slots.
"""

import os
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskmon.model.errors import InputError, quoted

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class Budget:
    """What one compilation may spend before it settles for bounds."""

    nodes: int = 20_000_000
    seconds: float = 30.0
    """Of processor time."""

    @staticmethod
    def default() -> "Budget":
        """As the environment sets it. Raises InputError."""
        usual = Budget()
        nodes = _setting("RISKMON_BUDGET_NODES", usual.nodes, 1, 500_000_000)  # edges are 32 bits wide
        return Budget(int(nodes), _setting("RISKMON_BUDGET_SECONDS", usual.seconds, 0.001, 1_000_000))


def _setting(name: str, usual: float, least: float, most: int) -> float:
    text = os.environ.get(name, "").strip()
    with suppress(ValueError):
        if least <= (value := float(text or usual)) <= most:
            return value
    raise InputError(f"{name} must be a plain number from {least:g} to {most}, not {quoted(text)}")


@dataclass(frozen=True, eq=False)
class Diagram:
    variable_count: int
    nodes: Ints
    """One C-contiguous row (test, high, low) for each node."""
    root: int
    """The formula's edge; past the budget, that of a guaranteed upper bound."""
    lower: int
    """The edge of a guaranteed lower bound; `root` when the diagram is exact."""

    @property
    def exact(self) -> bool:
        return self.root == self.lower
