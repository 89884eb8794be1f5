from math import exp

import pytest

from riskmon import load_model
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.events import Event
from riskmon.monitor.structure_view import structure_views
from tests.support.files import CONFIG
from tests.support.structures import model_of

HOUR = 3600.0


def edges(forecast, age):
    return {(e["from"], e["to"]): e for e in structure_views(forecast, age)["process"]["edges"]}


def test_each_edge_has_its_chance_under_the_evidence():
    forecast = Forecast(CompiledModel(load_model(CONFIG / "disturbance-rejection.yaml")))
    vertices = structure_views(forecast, 0)["process"]["vertices"]
    kinds = {(vertex["name"][0], vertex["kind"]) for vertex in vertices}
    assert kinds == {("x", "state"), ("u", "input"), ("y", "output"), ("q", "disturbance")}
    before, one = edges(forecast, 100 * HOUR), 1 - exp(-0.2)
    assert before["x4", "x1"] == {"from": "x4", "to": "x1", "input": None, "lost_if": None, "probability": 0}
    assert before["x5", "x3"]["lost_if"] == "c6 and c7"
    assert before["x5", "x3"]["probability"] == pytest.approx(one**2)
    forecast.apply(Event("present", "c6", 50 * HOUR))
    assert edges(forecast, 100 * HOUR)["x5", "x3"]["probability"] == pytest.approx(one)


def test_edges_behind_delays_and_memories():
    late, lasting = {"delay": {"of": "a", "by": "1h"}}, {"memory": {"of": "a", "for": "2h", "gives": 0.4}}
    structure = {"states": ["x"], "outputs": ["y", "z"], "C": [[late], [lasting]]}
    forecast = Forecast(CompiledModel(model_of(structure, "a", property="connectivity")))
    edges(forecast, 0)
    forecast.apply(Event("present", "a", HOUR))
    chances = [[edge["probability"] for edge in edges(forecast, h * HOUR).values()] for h in (1.5, 2.5, 3.5)]
    # The constant is a chance on each demand, so the onset does not make it 0 before.
    assert chances == [[0.1, 0], [1, 0], [1, 0.4]]
