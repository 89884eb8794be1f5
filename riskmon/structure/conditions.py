"""The loss of a structural property, as a decision diagram over the causes that break edges.

The condition is exact in every state of the components, and is derived from the graph, never by
trying states. Atoms are treated as free variables: what they share is the engine's business.
"""

import time
import weakref
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace

from riskmon.model.errors import LimitError, quoted
from riskmon.model.gates import Cause, Loss
from riskmon.model.schema import Model
from riskmon.structure.components import Components
from riskmon.structure.connectivity import Connectivity, unconnected
from riskmon.structure.graph import Link, Question, pose
from riskmon.structure.linking import Rejection, linking_size, required_rank
from riskmon.structure.logic import Budget, Exhausted, Function, Logic
from riskmon.structure.matching import Matching, maximum_matching
from riskmon.structure.ordering import narrow_order, width_of

BUDGET = Budget()
TANGLED_WIDTH = 100
"""With more vertices open at once a condition is trivial or hopeless, and a short try tells which."""
SHORT_TRY = 8
"""Divides the budget's nodes."""

Part = Connectivity | Matching | Rejection


@dataclass(frozen=True, slots=True)
class Condition:
    """True when the property is lost. Reference 0 is false, 1 is true, and 2 + i is nodes[i]."""

    atoms: tuple[Cause, ...]
    """The modes' names and the gates that it tests, in the diagram's order."""
    nodes: tuple[tuple[int, int, int], ...]
    """An atom's index, then the references for when it is present and absent. Children come first."""
    root: int


_known: dict[int, dict[tuple[Loss, Budget], Condition | str]] = {}
"""By the structure's identity, since atoms are that very structure's objects. A text is a refusal."""


def loss_condition(model: Model, loss: Loss, budget: Budget = BUDGET) -> Condition:
    """Raises LimitError."""
    structure = model.structures[loss.structure]
    if id(structure) not in _known:
        _known[id(structure)] = {}
        weakref.finalize(structure, _known.pop, id(structure), None)
    known = _known[id(structure)]
    if (loss, budget) not in known:
        try:
            known[loss, budget] = _derive(pose(structure, loss), budget)
        except (Exhausted, MemoryError) as error:
            limit = error if isinstance(error, Exhausted) else f"{budget.nodes:,} working nodes"
            known[loss, budget] = (
                f"structure {quoted(loss.structure)}: the condition for {loss.property} is past the limit "
                f"of {limit}; split the structure, or give fewer of its edges a lost_if"
            )
    answer = known[loss, budget]
    if isinstance(answer, str):
        raise LimitError(answer)
    return answer


def _derive(question: Question, budget: Budget) -> Condition:
    started = time.process_time()
    components = Components(question)
    count = len(components.atoms)
    rank = None if question.disturbances is None else required_rank(question)

    def may_hold(links: Collection[Link]) -> bool:
        if rank is not None:
            return linking_size(links, question.sources, question.targets) >= rank
        covered = maximum_matching(question.matched, links)
        return len(covered) == len(question.matched) and not unconnected(question, links)

    forced, stands = components.settle(may_hold, Logic(count, budget, started, light=True))
    possible = [link for link, when in stands.items() if when.satisfiable()]
    certain = [link for link, when in stands.items() if when.valid()]
    parts: list[Part] = (
        [Connectivity(question, possible, certain), Matching(question, possible, certain)]
        if rank is None
        else [Rejection(question, possible, rank)]
    )
    order, width = _variable_order(components, parts, forced, set(certain))
    if width > TANGLED_WIDTH:
        budget = replace(budget, nodes=budget.nodes // SHORT_TRY)
    try:
        logic = Logic(count, budget, started)
        lost = ~_holds(components, parts, forced, order, logic)
    except MemoryError:
        raise Exhausted(f"{budget.nodes:,} working nodes") from None
    return _flatten(lost, [components.atoms[atom] for atom in order], logic, budget)


def _holds(
    components: Components, parts: list[Part], forced: dict[int, bool], order: list[int], logic: Logic
) -> Function:
    variables = dict(zip(order, logic.variables, strict=True))
    constants = {atom: logic.true if value else logic.false for atom, value in forced.items()}
    values = [constants.get(atom, variables[atom]) for atom in range(len(order))]
    stands = {link: components.stands(link, values, logic) for part in parts for link in part.touches}
    factors = [variables[atom].equiv(constant) for atom, constant in constants.items()]
    factors += [factor for part in parts for factor in part.factors(stands, logic)]
    return logic.all_of(factors)


def _variable_order(
    components: Components, parts: list[Part], forced: dict[int, bool], certain: set[Link]
) -> tuple[list[int], int]:
    """And its width. Atoms that touch the same vertices stand together, also through certain links."""
    steps: dict[int | Link, list[Hashable]] = {}
    for part in parts:
        for link, vertices in part.touches.items():
            free = [atom for atom in components.of_link[link] if atom not in forced]
            for step in [link] if link in certain else free:
                steps.setdefault(step, []).extend(vertices)
    keys = list(steps)
    ordered = [keys[index] for index in narrow_order(list(steps.values()))]
    idle = [atom for atom in range(len(components.atoms)) if atom not in steps]
    return idle + [key for key in ordered if isinstance(key, int)], width_of([steps[key] for key in ordered])


def _flatten(lost: Function, atoms: list[Cause], logic: Logic, budget: Budget) -> Condition:
    references = {logic.false: 0, logic.true: 1}
    nodes: list[tuple[int, int, int]] = []
    stack = [lost]
    while stack:
        function = stack[-1]
        branches, level = function.cofactors(), function.node_level()
        if branches is None or level is None or function in references:
            stack.pop()
            continue
        high, low = references.get(branches[0]), references.get(branches[1])
        if high is None or low is None:
            stack.extend(branches)
            continue
        if len(nodes) == budget.result_nodes:
            raise Exhausted(f"{budget.result_nodes:,} nodes")
        references[stack.pop()] = 2 + len(nodes)
        nodes.append((level, high, low))
    index = {level: place for place, level in enumerate(sorted({node[0] for node in nodes}))}
    renumbered = tuple((index[level], high, low) for level, high, low in nodes)
    return Condition(tuple(atoms[level] for level in index), renumbered, references[lost])
