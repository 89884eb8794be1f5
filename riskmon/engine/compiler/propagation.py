"""One pass up a diagram, at one time."""

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.jit import kernel, unsigned


@kernel
def propagate(nodes: Ints, values: Floats) -> None:
    """Fill in the values of a diagram's nodes from those of its variables."""
    slot = len(values) - 2 * len(nodes)
    for index in range(len(nodes)):
        test, high, low = nodes[index, 0], nodes[index, 1], nodes[index, 2]
        p, q = values[unsigned(test)], values[unsigned(test ^ 1)]
        present = p * values[unsigned(high)] + q * values[unsigned(low)]
        absent = p * values[unsigned(high ^ 1)] + q * values[unsigned(low ^ 1)]
        values[unsigned(slot)], values[unsigned(slot + 1)] = present, absent
        slot += 2
