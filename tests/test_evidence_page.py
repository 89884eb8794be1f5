"""The pictures and the traps of docs/evidence.md, against the engine."""

import re
from math import exp

import pytest
import yaml
from pytest import approx

from tests.support.files import ROOT
from tests.support.plants import plant_of

PAGE = (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")
PICTURES = re.findall(r"```text\n(hours.*?)```", PAGE, re.DOTALL)
HOURS = range(30)
GATES = ("delay", "sustained", "memory")


def bar(p):
    return "_" if p == 0 else "█" if p == 1 else "▁▂▃▄▅▆▇"[int(p * 7)]


def rows_of(picture):
    left = picture.index("0")
    return [(line[:left].strip(), line[left:]) for line in picture.splitlines()[1:]]


def reports_in(drawn):
    for found in re.finditer(r"(\w+)(?:, coverage (\S+))?", drawn):
        yield found.start(), {"state": found[1]} | ({"coverage": float(found[2])} if found[2] else {})


def event(hour, report):
    return {"mode": "it", "at": f"{hour}h", **report}


def told(modes, reports, until):
    plant = plant_of({"modes": modes, "horizon": "30h"})
    plant.apply(*(event(hour, report) for hour, report in reports if hour <= until))
    return plant


def at(plant, hour, mode):
    return plant.assess(f"{hour}h", all=True).modes[mode]


def test_there_are_pictures():
    assert len(PICTURES) == PAGE.count("```text") == 8


@pytest.mark.parametrize("picture", PICTURES, ids=range(len(PICTURES)))
def test_a_picture_shows_what_the_engine_gives(picture):
    reports = []
    part = {"periodic_test": {"rate": "0.1/h", "every": "10h", "recorded": True}}
    for label, drawn in rows_of(picture):
        if label == "reports":
            reports += reports_in(drawn)
            continue
        if label.startswith("the forecast at"):
            now = int(re.search(r"\d+", label)[0])
            seen = at(told({"it": part}, reports, now), now, "it")
            for hour, mark in zip(HOURS[now:], drawn[now:], strict=True):
                p = next(step.p for step in reversed(seen.fpe) if step.from_s <= (hour + 0.5) * 3600)
                assert mark in (bar(p - seen.fpe_tolerance), bar(p + seen.fpe_tolerance)), (label, hour)
            continue
        gate = None
        if label == "the input" and "▄" in drawn:
            part = {"fpe": {"0h": 0.4, "12h": 0.5}}
        elif label == "the input":
            part, states = {}, {"█": "present", "_": "absent"}
            reports = [(hour, {"state": states[mark]}) for hour, mark in enumerate(drawn)]
        elif label.startswith(GATES):
            gate = yaml.safe_load(label)
        elif ":" in label:
            part = yaml.safe_load(label)
        modes = {"it": part, "shown": {"cause": gate or "it"}}
        looks_back, found = "looking back" in label, ""
        plant = told(modes, reports, 30 if looks_back else -1)
        for hour in HOURS:
            if not looks_back:
                plant.apply(*(event(*each) for each in reports if each[0] == hour))
            found += bar(at(plant, hour + 0.5, "shown").probability)
        assert drawn == found, label


def test_a_partial_check_of_the_pump():
    plant = told(
        {"it": {"exponential": {"rate": "1e-3/h"}}}, [(700, {"state": "absent", "coverage": 0.6})], 700
    )
    assert at(plant, 700, "it").probability == approx(1 - exp(-0.28))


def test_a_full_check_erases_the_past_of_a_part_that_comes_back_and_an_observation_keeps_it():
    modes = {
        "grid": {"glm": {"rate": "0.1/h", "repair_rate": "0.4/h"}},
        "later": {"cause": {"delay": {"of": "grid", "by": "2h"}}},
    }
    for subject, wanted in (("mode", 0), ("observed", 0.2 * (1 - exp(-0.5 * 2)))):
        plant = plant_of({"modes": modes})
        plant.apply({subject: "grid", "state": "absent", "at": "100h"})
        assert at(plant, 100, "later").probability == approx(wanted)


def test_the_traps_of_a_frequency():
    modes = {
        "demand": {"frequency": "0.1/y"},
        "trip": {"periodic_test": {"rate": "1e-4/h", "every": "100h", "recorded": True}},
        "spill": {"severity": 1, "cause": {"and": ["demand", "trip"]}},
    }
    plant = plant_of({"modes": modes})
    overdue = at(plant, 5000, "spill")
    assert (overdue.frequency_per_year, overdue.band) == (approx(0.1 * (1 - exp(-0.5))), "green")
    plant.apply({"mode": "demand", "state": "present", "at": "5000h"})
    struck = at(plant, 5000, "spill")
    assert (struck.frequency_per_year, struck.band, struck.danger_date) == (0, "green", None)
    assert struck.probability == approx(1 - exp(-0.5))
