"""Boolean functions of a structure's components, as decision diagrams built under a budget."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import and_

from oxidd.bcdd import BCDDFunction, BCDDManager

from riskmon.model.gates import And, Cause, Not, Or, Vote, Xor

Function = BCDDFunction


@dataclass(frozen=True, slots=True)
class Budget:
    """What deriving one condition may spend."""

    nodes: int = 8_000_000
    """Held at one time while it is derived. It is also what ends a single operation that explodes."""
    result_nodes: int = 500_000
    seconds: float = 15.0
    """Of CPU time."""


class Exhausted(Exception):
    """The budget is spent. The message names the limit that was met."""


class Logic:
    """The variables of one derivation. Variable 0 is tested first."""

    def __init__(self, variables: int, budget: Budget, started: float, *, light: bool = False) -> None:
        """`light` work is on small functions, and needs little cache."""
        # With a cache much smaller than the table, an operation can run for minutes without filling it.
        cache = min(budget.nodes, 1 << min(14 if light else 30, variables // 2 + 8))
        self._manager = BCDDManager(budget.nodes, cache, 1)
        self.variables = [self._manager.var(index) for index in self._manager.add_vars(variables)]
        self.true, self.false = self._manager.true(), self._manager.false()
        self._budget, self._started = budget, started
        self._collect_at = budget.nodes // 2

    def spend(self) -> None:
        """Call between steps. Raises Exhausted."""
        if time.process_time() - self._started > self._budget.seconds:
            raise Exhausted(f"{self._budget.seconds:g} s")
        if self._manager.approx_num_inner_nodes() > self._collect_at:
            self._manager.gc()
            self._collect_at = (self._budget.nodes + self._manager.num_inner_nodes()) // 2

    def any_of(self, functions: Iterable[Function]) -> Function:
        return ~self.all_of(~function for function in functions)

    def all_of(self, functions: Iterable[Function]) -> Function:
        """Joins from the last variable up, so that each step leaves most of the diagram as it is."""
        result = self.true
        for function in sorted(functions, key=lambda function: -(function.node_level() or 0)):
            self.spend()
            result &= function
        return result

    def expand(self, cause: Cause, atom: Callable[[Cause], Function]) -> Function:
        """A cause as a function of its atoms."""
        operands = _operands(cause)
        if not operands:
            return atom(cause)
        inputs = [self.expand(operand, atom) for operand in operands]
        match cause:
            case Or():
                return self.any_of(inputs)
            case Not():
                return ~inputs[0]
            case Xor():
                return inputs[0] ^ inputs[1]
            case Vote():
                at_least = [self.true] + [self.false] * cause.vote.at_least
                for given in reversed(inputs):
                    at_least[1:] = map(given.ite, at_least[:-1], at_least[1:])
                return at_least[-1]
        return reduce(and_, inputs)


def _operands(cause: Cause) -> tuple[Cause, ...]:
    match cause:
        case Or() | And() | Xor():
            return cause.inputs
        case Not():
            return (cause.of,)
        case Vote():
            return cause.vote.of
    return ()


def atoms_of(cause: Cause) -> Iterator[Cause]:
    """The parts of a cause that are not plain logic: modes' names, and delay, memory and `loses` gates."""
    operands = _operands(cause)
    if not operands:
        yield cause
    for operand in operands:
        yield from atoms_of(operand)
