"""Random structures, and numerical tests of their properties that know nothing of graphs.

The tests are exact: parameters are random numbers modulo a large prime, so no rank hangs on a tolerance.
"""

import itertools

from riskmon.model.document import Document
from riskmon.model.validation import build_model

PRIME = 2**61 - 1


def model_of(structure, components=(), **loss):
    modes = {name: {"probability": 0.1} for name in components}
    modes["lost"] = {"cause": {"loses": {"structure": "process", **loss}}}
    return build_model(Document({"name": "test", "structures": {"process": structure}, "modes": modes}))


def states_of(components):
    """Every set of failed components."""
    for flags in itertools.product((False, True), repeat=len(components)):
        yield set(itertools.compress(components, flags))


def is_lost(condition, failed):
    reference = condition.root
    while reference > 1:
        atom, high, low = condition.nodes[reference - 2]
        reference = high if condition.atoms[atom] in failed else low
    return bool(reference)


def present(cause, failed):
    if not isinstance(cause, dict):
        return cause in failed
    ((gate, body),) = cause.items()
    if gate == "not":
        return not present(body, failed)
    count = sum(present(item, failed) for item in (body["of"] if gate == "vote" else body))
    if gate == "vote":
        return count >= body["at_least"]
    return {"or": count > 0, "and": count == len(body), "xor": count == 1}[gate]


def remaining(structure, failed):
    return [edge for edge in structure["edges"] if not present(edge.get("lost_if"), failed)]


def random_cause(rng, components):
    a, b, c = rng.sample(components, 3)
    rare = [{"not": a}, {"xor": [a, b]}, {"vote": {"at_least": 2, "of": [a, b, c]}}]
    return rng.choice([None, None, a, a, a, a, {"or": [a, b]}, {"and": [a, b]}, rng.choice(rare)])


def random_structure(rng, components, bilinear=False):
    states = [f"x{i}" for i in range(rng.randint(2, 6))]
    inputs, outputs, disturbances = (
        [f"{letter}{i}" for i in range(rng.randint(1, most))]
        for letter, most in (("u", 3), ("y", 3), ("q", 2))
    )
    ends = [(rng.choice(states), rng.choice(states)) for _ in range(rng.randint(1, 3) * len(states))]
    ends += [(rng.choice(states), y) for y in outputs for _ in range(rng.randint(1, 2))]
    ends += [(u, rng.choice(states)) for u in inputs for _ in range(rng.randint(1, 2))]
    ends += [(q, rng.choice(states)) for q in disturbances]
    if rng.random() < 0.3:
        ends.append((rng.choice(inputs + disturbances), rng.choice(outputs)))
    edges = [{"from": tail, "to": head, "lost_if": random_cause(rng, components)} for tail, head in ends]
    for edge in edges:
        if bilinear and edge["from"] in states and rng.random() < 0.4:
            edge["input"] = rng.choice(inputs)
    return {
        "states": states,
        "inputs": inputs,
        "outputs": outputs,
        "disturbances": disturbances,
        "edges": edges,
    }


def matrix(rng, edges, rows, columns, term=None):
    linked = {(edge["to"], edge["from"]) for edge in edges if edge.get("input") == term}
    return [[rng.randrange(1, PRIME) if (row, column) in linked else 0 for column in columns] for row in rows]


def times(left, right):
    columns = list(zip(*right, strict=True))
    return [
        [sum(a * b for a, b in zip(row, column, strict=True)) % PRIME for column in columns] for row in left
    ]


def echelon(rows):
    """A basis of the rows' span, by the column of each one's leading entry."""
    basis = {}
    for row in rows:
        while (lead := next((i for i, value in enumerate(row) if value), None)) in basis:
            pivot, factor = basis[lead], row[lead]
            row = [(a * pivot[lead] - b * factor) % PRIME for a, b in zip(row, pivot, strict=True)]
        if lead is not None:
            basis[lead] = row
    return basis


def span_dimension(rows, maps):
    """The dimension of the least space that holds the rows and is kept by each map."""
    basis = list(echelon(rows).values())
    while True:
        wider = list(echelon(basis + [row for each in maps for row in times(basis, each)]).values())
        if len(wider) == len(basis):
            return len(basis)
        basis = wider


def observable(rng, structure, edges):
    states, terms = structure["states"], [None, *structure["inputs"]]
    sensed = [row for term in terms for row in matrix(rng, edges, structure["outputs"], states, term)]
    return span_dimension(sensed, [matrix(rng, edges, states, states, term) for term in terms]) == len(states)


def controllable(rng, structure, edges):
    states = structure["states"]
    a, b = (list(zip(*matrix(rng, edges, states, of), strict=True)) for of in (states, structure["inputs"]))
    return span_dimension(b, [a]) == len(states)


def transfer_rank(rng, structure, edges):
    """The rank of the system matrix [A − sI, B; C, D] at a random s, less the number of states."""
    states, s = structure["states"], rng.randrange(PRIME)
    system = matrix(rng, edges, states + structure["outputs"], states + structure["inputs"])
    for i in range(len(states)):
        system[i][i] = (system[i][i] - s) % PRIME
    return len(echelon(system)) - len(states)


def rejects(rng, structure, edges):
    """Im E ⊂ V* + Im B, in the form that allows feedthrough: Im [E; F] ⊂ V* × 0 + Im [B; D]."""
    states, outputs = structure["states"], structure["outputs"]
    n, p = len(states), len(outputs)
    ac, bd, ef = (
        [list(column) for column in zip(*matrix(rng, edges, states + outputs, of), strict=True)]
        for of in (states, structure["inputs"], structure["disturbances"])
    )
    identity = [[int(i == j) for j in range(n)] for i in range(n)]
    space = identity
    while True:
        allowed = [row + [0] * p for row in space] + bd
        # Rows (image | x) whose image cancels against `allowed` span its preimage.
        tagged = [row + [0] * n for row in allowed] + [a + b for a, b in zip(ac, identity, strict=True)]
        smaller = [row[n + p :] for lead, row in echelon(tagged).items() if lead >= n + p]
        if len(smaller) == len(space):
            return len(echelon(allowed + ef)) == len(echelon(allowed))
        space = smaller
