"""config/reactor.yaml carries a doubt through to the runaway."""

from math import exp

from pytest import approx

from riskmon import Plant, load_model
from tests.support.files import CONFIG


def test_an_uncertain_diagnosis_gives_as_much_risk_and_a_memory_gate_says_what_it_drops():
    plant = Plant(load_model(CONFIG / "reactor.yaml"))
    plant.apply({"mode": "agitator_failed", "state": "present", "probability": 0.45, "at": "8000h"})
    modes = plant.assess("8001h").modes
    pumps = (1 - exp(-8000 / 60000)) * (1 - exp(-((8000 / 50000) ** 1.8)))
    assert modes["runaway"].probability == approx(1 - 0.55 * (1 - pumps), abs=1e-5)
    assert modes["runaway"].danger_date.age_s == 8000 * 3600 + 45 * 60
    assert modes["batch_spoiled"].probability == 0
    assert "its input has probability 0.452, under its level of 0.5" in modes["batch_spoiled"].notes[0]


def test_the_priors_alone_never_make_it_certain():
    runaway = Plant(load_model(CONFIG / "reactor.yaml")).assess("42400h").modes["runaway"]
    pumps = (1 - exp(-42400 / 60000)) * (1 - exp(-((42400 / 50000) ** 1.8)))
    assert runaway.probability == approx(1 - (1 - pumps) * 0.9 * exp(-((42400 / 80000) ** 2)), abs=1e-4)
