"""The examples in the manual do what its pages say."""

import json
import re
from math import comb

import pytest
from pytest import approx

from riskmon.model.event_payloads import check_payload
from riskmon.model.laws import PRIOR_KEYS
from tests.support.files import ROOT
from tests.support.plants import model_of, plant_of


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_library_example(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(blocks("assessment.md", "python")[0], {})
    assert [capsys.readouterr().out] == blocks("assessment.md", "text")


def test_the_events():
    payloads = [check_payload(json.loads(line)) for line in blocks("assessment.md", "json")[0].splitlines()]
    kinds = ["present", "tested", "out_of_service", "on", "started", "observed_present", "load", "retract"]
    assert [payload.kind for payload in payloads] == kinds


def test_the_models():
    projector, tank, pumps = (plant_of(text) for text in blocks("model.md", "yaml"))
    assert projector.assess("2000h").modes["bulb_burnt"].criticity == approx(1.2)
    tank.apply({"circumstance": "storm", "state": "on", "at": "1h"})
    tank.apply({"circumstance": "draining", "state": "on", "at": "2h"})
    assert [tank.assess(f"{n}h").modes["overfill"].probability for n in range(3)] == approx([0.01, 0.1, 0])
    pumps.apply({"mode": "pumps[all]", "state": "present", "at": "1h"})
    assert pumps.assess("1h").modes["no_flow"].probability == 1


@pytest.mark.parametrize("key", PRIOR_KEYS)
def test_each_prior_has_an_example(key):
    example = re.search(rf"^\| `({key}: .*?)`", page("model.md"), re.MULTILINE)[1]
    assert getattr(model_of(f"modes: {{part: {{{example}}}}}").modes["part"], key)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta", [0.1], [0.9, 0, 0.1]),
        ("mgl", [0.1, 0.3], [0.9, 0.1 * 0.7 / 2, 0.1 * 0.3]),
        ("alpha", [0.9, 0.08, 0.02], [0.9 / 1.12, 0.16 / 2 / 1.12, 0.06 / 1.12]),
    ],
)
def test_common_cause_shares(model, factors, shares):
    group = {"model": model, "members": ["a", "b", "c"], "factors": factors, "probability": 0.2}
    modes = {"a": {}, "b": {}, "c": {}, "any": {"cause": {"or": ["a", "b", "c"]}}}
    none = 1
    for size, share in enumerate(shares, 1):
        none *= (1 - 0.2 * share) ** comb(3, size)
    got = plant_of({"modes": modes, "common_causes": {"group": group}}).assess("0h").modes["any"]
    assert got.probability == approx(1 - none)


def test_the_symptom_example():
    plant = plant_of(blocks("symptoms.md", "yaml")[0])
    told = [[], [{"observed": "no_flow", "state": "present"}], [{"mode": "strainer", "state": "absent"}]]
    rows = re.findall(r"(?m)^\| .*? \| ([\d.]+) \| ([\d.]+) \|", page("symptoms.md"))
    for hour, (events, row) in enumerate(zip(told, rows, strict=True), 1):
        plant.apply(*(event | {"at": f"{hour}h"} for event in events))
        modes = plant.assess(f"{hour}h", all=True).modes
        assert tuple(f"{modes[name].probability:.3g}" for name in ("strainer", "no_stirring")) == row


def test_the_readmes_model():
    plant = plant_of(blocks("../README.md", "yaml")[0])
    plant.apply({"mode": "trip_failed", "state": "out_of_service", "at": "4000h"})
    assert plant.assess("4000h").modes["overfill"].frequency_per_year == approx(0.1)
    plant.apply({"mode": "gauge_stuck", "state": "present", "at": "4001h"})
    assert plant.assess("4001h").modes["overfill"].danger_date.age_s == 4003 * 3600
