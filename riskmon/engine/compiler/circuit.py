"""A Boolean formula over independent variables, as a graph in which equal parts are one node.

An edge is 2 × node, plus 1 when it is negated. Node 0 is the constant true. A node's inputs always
come before it. Nothing here knows of modes or of time.
"""

from collections.abc import Iterable
from enum import IntEnum

TRUE, FALSE = 0, 1


class Op(IntEnum):
    CONSTANT = 0
    VARIABLE = 1
    AND = 2
    AT_LEAST = 3
    XOR = 4
    CHOICE = 5


Node = tuple[Op, int, tuple[int, ...]]
"""The operation, its number (a variable's index, a vote's quorum) and its input edges."""


class Circuit:
    """A Boolean formula under construction. Each method returns the edge of the gate that it adds."""

    def __init__(self) -> None:
        self.nodes: list[Node] = [(Op.CONSTANT, 0, ())]
        self.variable_count = 0
        self.groups: list[list[int]] = []
        """Variables that should stand together, in this order, in any diagram that holds several."""
        self._known: dict[Node, int] = {}

    def _edge(self, node: Node) -> int:
        edge = self._known.get(node)
        if edge is None:
            edge = self._known[node] = 2 * len(self.nodes)
            self.nodes.append(node)
        return edge

    def variable(self) -> int:
        """The edge of a new variable, whose index is `variable_count` before the call."""
        self.variable_count += 1
        return self._edge((Op.VARIABLE, self.variable_count - 1, ()))

    def all_of(self, edges: Iterable[int]) -> int:
        inputs = dict.fromkeys(edges)
        inputs.pop(TRUE, None)
        if FALSE in inputs or any(edge ^ 1 in inputs for edge in inputs):
            return FALSE
        return self._edge((Op.AND, 0, tuple(inputs))) if len(inputs) > 1 else next(iter(inputs), TRUE)

    def any_of(self, edges: Iterable[int]) -> int:
        return self.all_of([edge ^ 1 for edge in edges]) ^ 1

    def at_least(self, quorum: int, edges: Iterable[int]) -> int:
        given = list(edges)
        inputs = tuple(edge for edge in given if edge > FALSE)
        quorum -= given.count(TRUE)
        if quorum <= 0 or quorum > len(inputs):
            return TRUE if quorum <= 0 else FALSE
        if quorum in (1, len(inputs)):
            return self.any_of(inputs) if quorum == 1 else self.all_of(inputs)
        return self._edge((Op.AT_LEAST, quorum, inputs))

    def xor(self, a: int, b: int) -> int:
        if a >> 1 == b >> 1:
            return FALSE if a == b else TRUE
        if min(a, b) <= FALSE:
            return a ^ b ^ 1
        return self._edge((Op.XOR, 0, (a, b)))

    def choice(self, condition: int, then: int, otherwise: int) -> int:
        if condition <= FALSE or then == otherwise:
            return otherwise if condition == FALSE else then
        if min(then, otherwise) <= FALSE:
            flip = int(then > otherwise)
            condition, constant, other = condition ^ flip, min(then, otherwise), max(then, otherwise)
            if constant == TRUE:
                return self.any_of((condition, other))
            return self.all_of((condition ^ 1, other))
        return self._edge((Op.CHOICE, 0, (condition, then, otherwise)))
