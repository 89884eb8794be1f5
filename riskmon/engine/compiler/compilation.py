"""From a circuit to its diagram: rewrite it, split it into modules, and race orders on each.

Invariants: nothing recurses; the tables of one compilation together stay within the budget's nodes;
and a result is either exact or a pair of bounds that hold for any probabilities. Nothing here knows
of modes or of time.
"""

from collections.abc import Callable
from functools import lru_cache
from time import thread_time

import numpy as np

from riskmon.engine import effort
from riskmon.engine.compiler import cache
from riskmon.engine.compiler.allowance import Allowance
from riskmon.engine.compiler.assembly import Assembly
from riskmon.engine.compiler.bounding import lower_bound
from riskmon.engine.compiler.build import Build
from riskmon.engine.compiler.circuit import Circuit, Node, Op
from riskmon.engine.compiler.diagram import Budget, Diagram, Floats
from riskmon.engine.compiler.formula import Formula, below, cut_out, places_of
from riskmon.engine.compiler.modules import Module, modules_of
from riskmon.engine.compiler.orders import is_diagram_already, plain_order
from riskmon.engine.compiler.race import race
from riskmon.engine.compiler.rewriting import simplified
from riskmon.model.errors import LimitError

_TINY = 128
"""Up to this many leaves, and twice as many gates, one plain try comes before any cleverness."""
_TINY_WORK = 1500
_EXACT_SHARE = 0.6
"""Of the time. The rest is kept for bounds."""
_WORTH_CACHING = 0.02
"""Seconds."""


def compile_circuit(
    circuit: Circuit,
    root: int,
    chances: Callable[[], Floats],
    budget: Budget | None = None,
    *,
    bounds: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Diagram:
    """The diagram of the formula at edge `root`, over all the circuit's variables.

    Past the budget it holds bounds, tightest near `chances()`; without `bounds`, LimitError is raised.
    """
    budget, nodes = budget or Budget.default(), circuit.nodes
    leaves, gates = below(nodes, root)
    variables = [nodes[leaf][1] for leaf in leaves]
    by_variable = places_of(circuit.groups)
    places = {leaf: by_variable[nodes[leaf][1]] for leaf in leaves if nodes[leaf][1] in by_variable}
    formula = cut_out(nodes, root, leaves, gates, places)
    part = _tiny(formula, budget.nodes) or _cached(
        formula, (lambda: chances()[variables]) if bounds else None, budget, progress or (lambda text: None)
    )
    whole = Assembly(circuit.variable_count)
    return whole.diagram(*whole.add(part, [2 + 2 * variable for variable in variables]))


def _tiny(formula: Formula, nodes: int) -> Diagram | None:
    found = _plain_try(formula) if formula.leaves <= _TINY and len(formula.gates) <= 2 * _TINY else None
    return found if found and len(found.nodes) <= nodes + formula.leaves else None


@lru_cache(maxsize=1024)
def _plain_try(formula: Formula) -> Diagram | None:
    """A plant's units are mostly alike, so one shape is compiled once."""
    if not formula.gates:
        return Diagram(formula.leaves, np.empty((0, 3), np.int32), formula.root, formula.root)
    build = Build(formula, plain_order(formula))
    return build.result() if build.advance(_TINY_WORK, 2 * _TINY_WORK) and build.done else None


def _cached(
    formula: Formula, chances: Callable[[], Floats] | None, budget: Budget, report: Callable[[str], None]
) -> Diagram:
    effort.check_unlimited()
    exact_key = cache.key_of(formula, budget.nodes)

    def bounds_key() -> str:
        assert chances is not None
        return cache.key_of(formula, budget.nodes, budget.seconds, *chances().tolist())

    if found := cache.load(exact_key, formula.leaves) or (
        chances and cache.load(bounds_key(), formula.leaves)
    ):
        return found
    started = thread_time()
    diagram = _compile(formula, chances, Allowance(budget.nodes, started + budget.seconds, report))
    if diagram is None:
        raise LimitError(
            f"the decision diagram needs more than {budget.nodes:,} nodes or {budget.seconds:g} s"
        )
    if thread_time() - started > _WORTH_CACHING:
        cache.store(exact_key if diagram.exact else bounds_key(), diagram)
    return diagram


def _compile(formula: Formula, chances: Callable[[], Floats] | None, allowance: Allowance) -> Diagram | None:
    exact = allowance.share(_EXACT_SHARE if chances else 1)
    if not is_diagram_already(formula):
        formula = simplified(formula)
    whole, unsolved = Assembly(formula.leaves), []
    edges = {node: 2 * node for node in range(formula.leaves + 1)}
    for module in modules_of(formula):
        if (edge := _solve(module, edges, whole, exact)) is not None:
            edges[module.node] = edge
        elif chances is None:
            return None
        else:
            unsolved.append(module)
    sign = formula.root & 1
    if chances is None or not unsolved:
        root = edges[formula.root >> 1] ^ sign
        return whole.diagram(root, root)

    rest, inputs = _joined(unsolved, edges)
    likely = whole.values(_guiding(chances()))[inputs]
    allowance.nodes = exact.nodes // 2
    allowance.report("Too large for an exact diagram: working out an upper bound")
    negation = lower_bound(rest._replace(root=rest.root ^ sign ^ 1), likely, allowance.share(0.75))
    allowance.report("Too large for an exact diagram: working out a lower bound")
    lower = lower_bound(rest._replace(root=rest.root ^ sign), likely, allowance)
    return whole.diagram(whole.add(negation, inputs)[0] ^ 1, whole.add(lower, inputs)[0])


def _solve(module: Module, edges: dict[int, int], whole: Assembly, allowance: Allowance) -> int | None:
    """Add a module's exact diagram, and return its edge."""
    if not all(node in edges for node in module.inputs):
        return None
    inputs, formula = [edges[node] for node in module.inputs], module.formula
    if len(formula.gates) == 1 and formula.gates[0][0] == Op.AND:
        return whole.add_conjunction([inputs[(edge >> 1) - 1] ^ (edge & 1) for edge in formula.gates[0][2]])
    part = _tiny(formula, allowance.nodes) or race(formula, allowance)
    if part is None:
        return None
    allowance.nodes = max(allowance.nodes - len(part.nodes), 0)
    return whole.add(part, inputs)[0]


def _joined(modules: list[Module], solved: dict[int, int]) -> tuple[Formula, list[int]]:
    """These modules as one formula again, and the edges that its leaves stand for."""
    leaves = [node for module in modules for node in module.inputs if node in solved]
    nodes: list[Node] = [(Op.CONSTANT, 0, ())] * (1 + len(leaves))
    edges = {node: 2 * number for number, node in enumerate(leaves, 1)}
    groups: list[list[int]] = []
    for module in modules:
        local = [0, *(edges[node] for node in module.inputs)]
        groups += [[local[leaf] >> 1 for leaf in group] for group in module.formula.groups]
        for op, number, inputs in module.formula.gates:
            nodes.append((op, number, tuple(local[edge >> 1] | edge & 1 for edge in inputs)))
            local.append(2 * len(nodes) - 2)
        edges[module.node] = local[module.formula.root >> 1]
    first = 1 + len(leaves)
    formula = cut_out(
        nodes, edges[modules[-1].node], range(1, first), range(first, len(nodes)), places_of(groups)
    )
    return formula, [solved[node] for node in leaves]


def _guiding(chances: Floats) -> Floats:
    """The chances are those at the horizon. Bounds must also serve before it, and once events have come."""
    return np.where(chances == 1, 0.9, np.clip(chances, 1e-5, 0.5))
