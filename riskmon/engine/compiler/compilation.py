"""One decision diagram for a whole circuit, in depth-first order."""

from collections.abc import Callable

import numpy as np

from riskmon.engine.circuit import FALSE, TRUE, Circuit, Op
from riskmon.engine.diagram import Budget, Diagram, Floats
from riskmon.model.errors import LimitError

_LAST = 1 << 40


class _Table:
    def __init__(self, limit: int) -> None:
        self.rows = [(_LAST, TRUE, TRUE)]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._done: dict[tuple[int, int, int], int] = {}
        self._limit = limit

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        flip = high & 1
        row = (level, high ^ flip, low ^ flip)
        if row not in self._unique:
            if len(self.rows) > self._limit:
                raise LimitError(f"the decision diagram needs more than {self._limit} nodes")
            self._unique[row] = 2 * len(self.rows)
            self.rows.append(row)
        return self._unique[row] ^ flip

    def level(self, edge: int) -> int:
        return self.rows[edge >> 1][0]

    def _known(self, task: tuple[int, int, int]) -> int | None:
        if task[0] <= FALSE or task[1] == task[2]:
            return task[2] if task[0] == FALSE else task[1]
        return task[0] if task[1:] == (TRUE, FALSE) else self._done.get(task)

    def _branch(self, edge: int, level: int, side: int) -> int:
        row = self.rows[edge >> 1]
        return row[side] ^ (edge & 1) if row[0] == level else edge

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        stack = [(condition, then, otherwise)]
        while (answer := self._known(stack[0])) is None:
            f, g, h = task = stack[-1]
            level = min(map(self.level, task))
            parts = [
                (self._branch(f, level, side), self._branch(g, level, side), self._branch(h, level, side))
                for side in (1, 2)
            ]
            high, low = map(self._known, parts)
            if high is None or low is None:
                stack.append(parts[high is not None])
            else:
                self._done[task] = self.node(level, high, low)
                if len(stack) > 1:
                    stack.pop()
        return answer


def compile_circuit(
    circuit: Circuit,
    root: int,
    chances: Callable[[], Floats],
    budget: Budget = Budget(),  # noqa: B008
    *,
    bounds: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Diagram:
    """The diagram of the formula at edge `root`, over all the circuit's variables."""
    nodes = circuit.nodes
    reached: dict[int, None] = {}
    stack = [root >> 1]
    while stack:
        if (index := stack.pop()) not in reached:
            reached[index] = None
            inputs = sorted(nodes[index][2], key=lambda edge: nodes[edge >> 1][0] != Op.VARIABLE)
            stack.extend(edge >> 1 for edge in reversed(inputs))
    met = [nodes[index][1] for index in reached if nodes[index][0] == Op.VARIABLE]
    if any(nodes[index][0] == Op.CHOICE for index in reached):
        met.sort()
    group_of = {variable: group for group in circuit.groups for variable in group}
    order = list(dict.fromkeys(member for variable in met for member in group_of.get(variable, [variable])))
    levels = {variable: level for level, variable in enumerate(order)}

    table = _Table(min(budget.nodes, 3_000_000))
    built = {0: TRUE}
    for index in sorted(reached):
        op, number, edges = nodes[index]
        inputs = [built[edge >> 1] ^ (edge & 1) for edge in edges]
        if op == Op.VARIABLE:
            built[index] = table.node(levels[number], TRUE, FALSE)
        elif op == Op.CHOICE:
            built[index] = table.choose(*inputs)
        elif op == Op.XOR:
            built[index] = table.choose(inputs[0], inputs[1] ^ 1, inputs[1])
        elif op == Op.AND:
            built[index] = TRUE
            for edge in sorted(inputs, key=table.level, reverse=True):
                built[index] = table.choose(edge, built[index], FALSE)
        elif op == Op.AT_LEAST:
            counts = [TRUE] + [FALSE] * number
            for edge in sorted(inputs, key=table.level, reverse=True):
                counts[1:] = [table.choose(edge, counts[k], counts[k + 1]) for k in range(number)]
            built[index] = counts[-1]

    top = built[root >> 1] ^ (root & 1)
    live = {top >> 1}
    for index in range(top >> 1, 0, -1):
        if index in live:
            live.update(edge >> 1 for edge in table.rows[index][1:])
    slots, rows = {0: TRUE}, list[tuple[int, int, int]]()
    for index in sorted(live - {0}, key=lambda index: -table.rows[index][0]):
        level, high, low = table.rows[index]
        slots[index] = 2 * (1 + circuit.variable_count + len(rows))
        rows.append((2 + 2 * order[level], slots[high >> 1] ^ (high & 1), slots[low >> 1] ^ (low & 1)))
    edge = slots[top >> 1] ^ (top & 1)
    return Diagram(circuit.variable_count, np.array(rows, np.int32).reshape(-1, 3), edge, edge)
