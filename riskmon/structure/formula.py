"""A small condition as a formula that people can read: an irredundant cover, factored."""

import time
from collections import Counter

from riskmon.model.gates import And, Cause, Not, Or
from riskmon.model.phrases import describe_cause
from riskmon.structure.conditions import BUDGET, Condition
from riskmon.structure.logic import Exhausted, Function, Logic, atoms_of

MOST_NODES = 300
MOST_TERMS = 300
MOST_LITERALS = 60

Literal = tuple[int, bool]
"""An atom's index, and whether it is present."""
Term = frozenset[Literal]


def formula_of(condition: Condition) -> Cause | bool | None:
    """When the property is lost. None where that is too long to be read."""
    if not condition.nodes:
        return bool(condition.root)
    if len(condition.nodes) > MOST_NODES or len(condition.atoms) > MOST_LITERALS:
        return None
    logic = Logic(len(condition.atoms), BUDGET, time.process_time(), light=True)
    functions = [logic.false, logic.true]
    for atom, high, low in condition.nodes:
        functions.append(logic.variables[atom].ite(functions[high], functions[low]))
    lost, found = functions[condition.root], []
    # The ways in which it is lost may be many where the ways in which it holds are few.
    for negated, function in ((False, lost), (True, ~lost)):
        try:
            found.append(_factored(_cover(function, function, logic)[0], condition.atoms, negated))
        except Exhausted:
            continue
    best = min(found, key=_length, default=None)
    return best if best is not None and _length(best) <= MOST_LITERALS else None


def _length(cause: Cause) -> int:
    return sum(1 for _ in atoms_of(cause))


def _cover(lower: Function, upper: Function, logic: Logic) -> tuple[list[Term], Function]:
    """Minato and Morreale's irredundant sum of products between two functions, and its own function."""
    if not lower.satisfiable() or upper.valid():
        return ([frozenset()], logic.true) if lower.satisfiable() else ([], logic.false)
    atom = min(level for each in (lower, upper) if (level := each.node_level()) is not None)
    (lower_on, lower_off), (upper_on, upper_off) = (
        (each.node_level() == atom and each.cofactors()) or (each, each) for each in (lower, upper)
    )
    with_it, on = _cover(lower_on & ~upper_off, upper_on, logic)
    without, off = _cover(lower_off & ~upper_on, upper_off, logic)
    either, rest = _cover((lower_on & ~on) | (lower_off & ~off), upper_on & upper_off, logic)
    terms = (
        [term | {(atom, True)} for term in with_it] + [term | {(atom, False)} for term in without] + either
    )
    if len(terms) > MOST_TERMS:
        raise Exhausted
    return terms, logic.variables[atom].ite(on, off) | rest


def _factored(terms: list[Term], atoms: tuple[Cause, ...], negated: bool) -> Cause:
    """The sum of these products, or its negation. Sums that occur as a factor are taken out whole."""
    sum_, product = (And, Or) if negated else (Or, And)
    if len(terms) == 1:
        literals = [(atoms[atom], present != negated) for atom, present in terms[0]]
        return _gate(product, [cause if on else Not.model_validate({"not": cause}) for cause, on in literals])
    counts = Counter(literal for term in terms for literal in sorted(term))
    commonest, count = counts.most_common(1)[0]
    if count == 1:
        return _gate(sum_, [_factored([term], atoms, negated) for term in terms])
    shared = frozenset.intersection(*(term for term in terms if commonest in term))
    divisor = [term - shared for term in terms if commonest in term]
    known = set(terms)
    quotient = [
        rest
        for rest in (term - divisor[0] for term in terms if divisor[0] < term)
        if all(rest.isdisjoint(each) and rest | each in known for each in divisor)
    ]
    taken = {rest | each for rest in quotient for each in divisor}
    parts = [_gate(product, [_factored(each, atoms, negated) for each in (quotient, divisor)])]
    if left := [term for term in terms if term not in taken]:
        parts.append(_factored(left, atoms, negated))
    return _gate(sum_, parts)


def _gate(kind: type[And] | type[Or], parts: list[Cause]) -> Cause:
    inputs = [each for part in parts for each in (part.inputs if isinstance(part, kind) else [part])]
    inputs.sort(key=lambda each: (_length(each), isinstance(each, Not), describe_cause(each)))
    return inputs[0] if len(inputs) == 1 else kind.model_validate({kind.__name__.lower(): inputs})
