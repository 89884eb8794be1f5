"""Rewrites that keep a formula's function and its leaves, and lay its modules bare."""

from collections import Counter
from collections.abc import Iterable

from riskmon.engine.compiler.circuit import TRUE, Circuit, Node, Op
from riskmon.engine.compiler.formula import Formula, below, cut_out

_ROUNDS = 6


def simplified(formula: Formula) -> Formula:
    for _ in range(_ROUNDS):
        before, formula = formula, _Rewrite(formula).result()
        if _size(formula) == _size(before):
            break
    return formula


def _size(formula: Formula) -> tuple[int, int]:
    return len(formula.gates), sum(len(inputs) for _, _, inputs in formula.gates)


class _Rewrite:
    """One round: merge nested conjunctions, join twins, and take out common factors."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._uses = Counter(edge >> 1 for _, _, inputs in formula.gates for edge in inputs)
        self._circuit = Circuit()
        self._conjunctions: dict[frozenset[int], int] = {}
        self._shared: set[int] = set()
        """New nodes that have several parents: opening one would copy it."""

    def result(self) -> Formula:
        formula, circuit = self._formula, self._circuit
        gates = self._merged()
        twins = _twins(gates)
        new = {0: TRUE} | {leaf: circuit.variable() for leaf in range(1, formula.leaves + 1)}
        for node, (op, number, inputs) in gates.items():
            edges = [new[edge >> 1] ^ (edge & 1) for edge in inputs]
            if op == Op.AND:
                new[node] = self._factored(self._joined(inputs, edges, twins))
            elif op == Op.AT_LEAST:
                new[node] = circuit.at_least(number, edges)
            else:
                new[node] = circuit.xor(*edges) if op == Op.XOR else circuit.choice(*edges)
            if self._uses[node] > 1:
                self._shared.add(new[node] >> 1)
        root = new[formula.root >> 1] ^ (formula.root & 1)
        leaves = range(1, formula.leaves + 1)
        return cut_out(circuit.nodes, root, leaves, below(circuit.nodes, root)[1], formula.places())

    def _merged(self) -> dict[int, Node]:
        """The gates, with a and (b and c) made a and b and c where nothing else reads the inner one."""
        gates = dict(self._formula.numbered())
        for node in reversed(list(gates)):
            if node in gates and gates[node][0] == Op.AND:
                inputs, stack = [], list(reversed(gates[node][2]))
                while stack:
                    edge = stack.pop()
                    inner = None if edge & 1 or self._uses[edge >> 1] > 1 else gates.get(edge >> 1)
                    if inner and inner[0] == Op.AND:
                        stack.extend(reversed(gates.pop(edge >> 1)[2]))
                    else:
                        inputs.append(edge)
                gates[node] = (Op.AND, 0, tuple(dict.fromkeys(inputs)))
        return gates

    def _all_of(self, edges: Iterable[int]) -> int:
        """A conjunction, which is the same node in whatever order its inputs come."""
        inputs = list(edges)
        key = frozenset(inputs)
        if key not in self._conjunctions:
            self._conjunctions[key] = self._circuit.all_of(inputs)
        return self._conjunctions[key]

    def _joined(self, inputs: tuple[int, ...], edges: list[int], twins: dict[int, int]) -> list[int]:
        families: dict[int, list[int]] = {}
        for old, edge in zip(inputs, edges, strict=True):
            families.setdefault(twins.get(old, old), []).append(edge)
        return [family[0] if len(family) == 1 else self._all_of(family) for family in families.values()]

    def _factored(self, edges: list[int]) -> int:
        """The conjunction, with (a or b) and (a or c) made a or (b and c), and a and (a or b) made a."""
        nodes, given = self._circuit.nodes, set(edges)
        holders: dict[int, list[int]] = {}
        kept = dict.fromkeys(edges)
        for edge in list(kept):
            op, _, inputs = nodes[edge >> 1]
            if edge & 1 and op == Op.AND:
                if any(inner ^ 1 in given for inner in inputs):
                    del kept[edge]
                elif edge >> 1 not in self._shared:
                    for inner in inputs:
                        holders.setdefault(inner, []).append(edge)
        replaced: dict[int, int] = {}
        for candidates in sorted((h for h in holders.values() if len(h) > 1), key=len, reverse=True):
            clauses = [nodes[edge >> 1][2] for edge in candidates if edge not in replaced]
            if len(clauses) > 1:
                common = set(clauses[0]).intersection(*clauses[1:])
                rests = [self._all_of(e for e in clause if e not in common) ^ 1 for clause in clauses]
                factor = self._all_of([*(e for e in clauses[0] if e in common), self._all_of(rests) ^ 1])
                replaced.update({edge: factor ^ 1 for edge in candidates if edge not in replaced})
        return self._all_of(replaced.get(edge, edge) for edge in kept)


def _twins(gates: dict[int, Node]) -> dict[int, int]:
    """For edges that stand in the same several conjunctions: the first of them."""
    parents: dict[int, list[int]] = {}
    for node, (op, _, inputs) in gates.items():
        if op == Op.AND:
            for edge in inputs:
                parents.setdefault(edge, []).append(node)
    first: dict[tuple[int, ...], int] = {}
    return {edge: first.setdefault(tuple(above), edge) for edge, above in parents.items() if len(above) > 1}
