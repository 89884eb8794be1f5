import random

import networkx as nx
import pytest

from riskmon.formats.loading import load_model
from riskmon.structure.conditions import loss_condition
from tests.support import structures as numerical
from tests.support.files import CASES
from tests.support.structures import is_lost, model_of, random_structure, remaining, states_of

COMPONENTS = ["a", "b", "c", "d", "e"]
SEEDS = range(60)


def condition_of(model):
    return loss_condition(model, model.modes["lost"].cause.loses)


def agree(structure, holds, **loss):
    """Compares in every state, and says whether the answer varies."""
    condition = condition_of(model_of(structure, COMPONENTS, **loss))
    for failed in states_of(COMPONENTS):
        assert is_lost(condition, failed) != holds(remaining(structure, failed)), (structure, loss, failed)
    return bool(condition.nodes)


def connectivity_agrees(rng):
    structure = random_structure(rng, COMPONENTS, bilinear=True)
    vertices = structure["states"] + structure["inputs"] + structure["outputs"]
    loss = {key: rng.sample(vertices, 2) for key in ("from", "to") if rng.random() < 0.6}

    def holds(edges):
        graph = nx.DiGraph([(edge["from"], edge["to"]) for edge in edges])
        graph.add_nodes_from(vertices)
        return all(
            any(nx.has_path(graph, source, target) for target in loss.get("to", structure["outputs"]))
            for source in loss.get("from", structure["states"])
        )

    return agree(structure, holds, property="connectivity", **loss)


def observability_agrees(rng, bilinear=False):
    structure = random_structure(rng, COMPONENTS, bilinear)
    return agree(
        structure, lambda edges: numerical.observable(rng, structure, edges), property="observability"
    )


def bilinear_observability_agrees(rng):
    return observability_agrees(rng, bilinear=True)


def controllability_agrees(rng):
    structure = random_structure(rng, COMPONENTS)
    return agree(
        structure, lambda edges: numerical.controllable(rng, structure, edges), property="controllability"
    )


def rejection_agrees(rng):
    structure = random_structure(rng, COMPONENTS)
    rank = rng.choice([None, None, 0, 1])
    least = numerical.transfer_rank(rng, structure, structure["edges"]) if rank is None else rank

    def holds(edges):
        return numerical.transfer_rank(rng, structure, edges) >= least and numerical.rejects(
            rng, structure, edges
        )

    return agree(structure, holds, property="disturbance_rejection", rank=rank)


@pytest.mark.parametrize(
    "agrees",
    [
        connectivity_agrees,
        observability_agrees,
        bilinear_observability_agrees,
        controllability_agrees,
        rejection_agrees,
    ],
)
def test_random_structures_agree_with_numerical_tests_in_every_state(agrees):
    varied = sum(agrees(random.Random(seed)) for seed in SEEDS)
    assert varied > len(SEEDS) / 3


def case(name):
    model = load_model(CASES / f"structure-{name}" / "model.yaml")
    return condition_of(model), [mode for mode in model.modes if mode != "lost"]


def test_connectivity_is_the_papers_equation_7():
    condition, components = case("connectivity")
    for failed in states_of(components):
        lost = bool(failed & {"c1", "c2", "c7", "c8"}) or failed >= {"c3", "c4", "c5", "c6"}
        assert is_lost(condition, failed) == lost


def test_observability_is_the_papers_equation_17():
    condition, components = case("observability")
    for failed in states_of(components):
        lost = bool(failed - {"c4", "c5", "cu2"}) or ("c5" in failed and len(failed) > 1)
        assert is_lost(condition, failed) == lost


def test_rejection_holds_in_18_states_among_them_the_9_of_equation_12():
    condition, components = case("rejection")
    holding = [failed for failed in states_of(components) if not is_lost(condition, failed)]
    assert len(holding) == 18
    for first in ([], ["c4"], ["c5"]):
        for second in ([], ["c6"], ["c7"]):
            assert {"c8", *first, *second} in holding
