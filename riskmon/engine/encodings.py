"""The formulas by which one source is read at several times. `curve_kernels.reads` gives their variables."""

from riskmon.engine.compiler.circuit import FALSE, TRUE, Circuit
from riskmon.engine.curve_kernels import LINKED, RANKED

Spelt = tuple[list[int], list[list[int]]]
"""Each read's edge, earliest first; and each read's variables, in the order that a diagram should test
them."""


def spell(circuit: Circuit, count: int, encoding: int) -> Spelt:
    return _ranked(circuit, count) if encoding == RANKED else _linked(circuit, count, encoding == LINKED)


def _linked(circuit: Circuit, count: int, forgets: bool) -> Spelt:
    reads: list[int] = []
    blocks: list[list[int]] = []
    for read in range(count):
        first, appears = circuit.variable_count, circuit.variable()
        goes = [circuit.variable() for _ in range(min(read, 1) if forgets else read)]
        gone = goes[-1] if goes else FALSE
        for run in range(len(goes) - 1, 0, -1):  # the run has this length if the read before it was absent
            gone = circuit.choice(reads[read - run - 1], gone, goes[run - 1])
        reads.append(circuit.choice(reads[-1], gone ^ 1, appears) if read else appears)
        blocks.append(list(range(first, circuit.variable_count)))
    return reads, blocks


def _ranked(circuit: Circuit, count: int) -> Spelt:
    reads: list[int] = []
    blocks: list[list[int]] = []
    under: list[int] = []
    """For each rank, whether the life's draw is under it."""
    for read in range(count):
        first = circuit.variable_count
        fresh = [circuit.variable() for _ in range(count)]
        is_new, *reaches = (circuit.variable() for _ in range(count))
        for rank in range(1, count):
            fresh[rank] = circuit.any_of((fresh[rank - 1], fresh[rank]))
        under = [circuit.choice(is_new, *pair) for pair in zip(fresh, under, strict=True)] if read else fresh
        reads.append(circuit.any_of(map(circuit.all_of, zip(under, [TRUE, *reaches], strict=True))))
        blocks.append(
            [first + count, *range(first, first + count), *range(first + 2 * count - 1, first + count, -1)]
        )
    return reads, blocks
