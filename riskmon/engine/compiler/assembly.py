"""Joins the diagrams of modules into one."""

from collections.abc import Sequence

import numpy as np

from riskmon.engine.compiler.circuit import FALSE, TRUE
from riskmon.engine.compiler.diagram import Diagram, Floats, Ints
from riskmon.engine.compiler.propagation import propagate


class Assembly:
    """A diagram under construction, to which smaller diagrams are added."""

    def __init__(self, variable_count: int) -> None:
        self._variable_count, self._slots = variable_count, 1 + variable_count
        self._blocks: list[Ints] = []

    def add(self, part: Diagram, inputs: Sequence[int]) -> tuple[int, int]:
        """Take in a diagram whose variables stand for these edges. Returns its root and its lower edge."""
        start, self._slots = self._slots, self._slots + len(part.nodes)
        edges = np.concatenate(([TRUE, *inputs], np.arange(2 * start, 2 * self._slots, 2)), dtype=np.int32)
        self._blocks.append(edges[part.nodes >> 1] ^ (part.nodes & 1))
        return int(edges[part.root >> 1]) ^ (part.root & 1), int(edges[part.lower >> 1]) ^ (part.lower & 1)

    def add_conjunction(self, edges: Sequence[int]) -> int:
        """The commonest module, which needs no table."""
        rows, edge = [], TRUE
        for test in edges:
            rows.append((test, edge, FALSE))
            edge, self._slots = 2 * self._slots, self._slots + 1
        self._blocks.append(np.array(rows, np.int32))
        return edge

    def values(self, chances: Floats) -> Floats:
        """The probability of every edge so far."""
        values = np.empty((self._slots, 2))
        values[0], values[1 : 1 + len(chances)] = (1, 0), np.column_stack((chances, 1 - chances))
        propagate(self.diagram(TRUE, TRUE).nodes, values.reshape(-1))
        return values.reshape(-1)

    def diagram(self, root: int, lower: int) -> Diagram:
        nodes = np.concatenate(self._blocks) if self._blocks else np.empty((0, 3), np.int32)
        return Diagram(self._variable_count, nodes, root, lower)
