"""Seeded static trees under observations, against a Bayesian network's exact inference."""

import random

import pytest
from pytest import approx

from tests.support.bayes import Network, posteriors
from tests.support.plants import plant_of


def random_tree(generator):
    chances = [1e-7, 1e-4, 0.01, 0.2, 0.5, 0.9]
    modes = {
        f"e{n}": {"probability": generator.choice(chances)} for n in range(generator.choice([5, 9, 14, 40]))
    }
    for number in range(generator.randint(2, 10)):
        inputs = generator.sample(list(modes), generator.randint(2, 4))
        kind = generator.choice(["or", "or", "or", "and", "and", "vote", "xor", "not"])
        body = {"vote": {"at_least": 2, "of": inputs}, "xor": inputs[:2], "not": inputs[0]}.get(kind, inputs)
        modes[f"g{number}"] = {"cause": {kind: body}}
    return modes


@pytest.mark.parametrize("seed", range(25))
def test_every_mode_has_its_posterior(seed):
    generator = random.Random(seed)
    modes = random_tree(generator)
    gates = [name for name, mode in modes.items() if "cause" in mode]
    # Every constant lies below this symptom, so all the observations share each one's draw.
    modes["top"] = {"cause": {"or": list(modes)}}
    network = Network(modes)
    states = {name: generator.random() < 0.6 for name in generator.sample(gates, 2)} | {"top": True}
    nodes = [network.node(name) for name in modes]
    events = [
        {"observed": name, "state": "present" if seen else "absent", "at": "1h"}
        for name, seen in states.items()
    ]
    found = plant_of({"modes": modes}, *events).assess("1h", all=True)
    try:
        expected = posteriors(network, {network.node(name): seen for name, seen in states.items()}, nodes)
    except Exception as error:
        assert "ncompatible" in str(error) and found.warnings
        return
    assert [mode.probability for mode in found.modes.values()] == approx(expected, rel=1e-8, abs=1e-300)
    by_name = dict(zip(modes, expected, strict=True))
    for cause in (cause for symptom in found.symptoms for cause in symptom.causes):
        assert cause.after == approx(by_name[cause.mode], rel=1e-8, abs=1e-300)
