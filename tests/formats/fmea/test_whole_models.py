"""The optional columns, and the templates that use them."""

import pytest

from riskmon import Plant, load_model
from tests.support.files import CONFIG
from tests.support.formats import probabilities, refusal
from tests.support.worksheets import imported, save

KNOWN = "\nA\nB\nC (spare)\nNot ready"


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize(("name", "fault"), [("projector", "fan_stuck"), ("reactor", "agitator_failed")])
def test_templates_give_the_assessments_of_their_yaml(name, fault, suffix):
    plants = [Plant(load_model(CONFIG / f"{name}.{kind}")) for kind in ("yaml", suffix)]
    for events in ([], [{"mode": fault, "state": "present", "at": "900h"}]):
        found = []
        for plant in plants:
            plant.apply(*events)
            found.append(plant.assess("900h", all=True).to_dict() | {"model_hash": None})
        assert found[0] == found[1]
    assert any(mode["safing"] for mode in found[1]["modes"].values())


def test_the_projector_as_an_ordinary_fmea(tmp_path):
    text = """
    Item   | Failure mode | Effect    | S | Conditions   | Delay (min) | Episodes    | Safing action | Action does     | Action takes
    Fan    | Fan stuck    | Bulb dead | 4 | not no power | 20          | 1000h: 30 % | Unplug        | causes No power | 5min
    Cables | Broken       | No power  | 1 |              |             | 10000h: 0,3"""  # noqa: E501
    plant = Plant(load_model(save(tmp_path / "s.csv", text)))
    assert plant.assess("20000h").modes["bulb_dead"].probability == pytest.approx(0.3 * 0.7)
    plant.apply({"mode": "fan_stuck", "state": "present", "at": "2000h"})
    bulb = plant.assess("2000h").modes["bulb_dead"]
    assert bulb.danger_date.age_s == 2000 * 3600 + 1200
    assert [(plan.actions, plan.deadline.age_s) for plan in bulb.safing] == [(["unplug"], 2000 * 3600 + 900)]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("A AND NOT B OR B", {"or": [{"and": ["a", {"not": "b"}]}, "b"]}),
        ("A ET NON (A OU B)", {"and": ["a", {"not": {"or": ["a", "b"]}}]}),
        ('2 of (A; B; "C (spare)")', {"vote": {"at_least": 2, "of": ["a", "b", "c_spare"]}}),
        ("1 out of 2 (A, Not ready)", {"vote": {"at_least": 1, "of": ["a", "not_ready"]}}),
        ("NOT A AFTER 1,5 h", {"not": {"delay": {"of": "a", "by": "1.5h"}}}),
        ("C (spare)", "c_spare"),
        ("Not ready", "not_ready"),
    ],
)
@pytest.mark.parametrize("column", ["Cause", "Conditions"])
def test_logic(tmp_path, column, cell, cause):
    assert (
        imported(save(tmp_path / "s.csv", f"Failure mode | {column}\nTop | {cell}{KNOWN}"))[0]["top"]["cause"]
        == cause
    )


def test_prose_in_capitals_is_not_logic(tmp_path):
    modes, report = imported(save(tmp_path / "s.csv", "Failure mode | Cause\nLEAK | WEAR AND TEAR"))
    assert modes["leak"]["cause"] == "wear_and_tear"
    assert "B2: read as one text" in report


def test_a_condition_that_stands_nowhere_else_is_reported(tmp_path):
    _, report = imported(save(tmp_path / "s.csv", "Failure mode | Cause | Only if\nLeak | Wear | Full load"))
    assert 'C2: "Full load" stands nowhere else' in report


def test_how_long_a_cause_must_last_and_its_effect_persists(tmp_path):
    text = "Failure mode | Cause | Must last | Persists\nBurnt | Hot | 0:30:00 |\nWarm | Hot | | 1h"
    path = save(tmp_path / "s.csv", text)

    def after(end, at):
        events = [
            {"mode": "hot", "state": "present", "at": "1h"},
            {"mode": "hot", "state": "absent", "at": end},
        ]
        return probabilities(path, at, events)

    assert after("80min", "2h") == {"burnt": 0, "warm": 1}
    assert after("100min", "3h") == {"burnt": 1, "warm": 0}


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("Conditions", "A AND", "B2: expected a failure mode at the end"),
        ("Conditions", "A AND C (spare)", "goes in quotes"),
        ("Conditions", "3 of (A; B)", "B2: the vote asks for 3"),
        ("Conditions", "NOT " * 99 + "A", "nested more than 30 deep"),
        ("Conditions", "A AFTER 5", "has no unit"),
        ("Cause | Delay", "A | 20", "--unit delay=h"),
        ("Delay", "20min", "B2: the row has no cause and no effect"),
        ("Safing action | Action does", "Stop | prevent", 'C2: unknown verb "prevent"; did you mean'),
        ("Safing action | Action does", "Stop | repairs Z", 'C2: unknown failure mode "Z"'),
        ("Mode id", "a/b", "B2: name"),
        ("Model settings", "horizont: 1d", 'B2: unknown setting "horizont"'),
    ],
)
def test_mistakes_are_named_by_cell(tmp_path, columns, cells, message):
    assert message in refusal(save(tmp_path / "s.csv", f"Failure mode | {columns}\nTop | {cells}{KNOWN}"))


@pytest.mark.parametrize("diagnosed", ["power_lost", "no_coolant_flow"])
def test_the_time_to_effect_counts_from_anywhere_in_the_row(diagnosed):
    plant = Plant(load_model(CONFIG / "cooling_loop.csv"))
    plant.apply({"mode": diagnosed, "state": "present", "at": "1h"})
    modes = plant.assess("1h", all=True).modes
    assert modes["no_coolant_flow"].probability == 1
    assert modes["reactor_overheats"].danger_date.age_s == 3600 + 20 * 60
