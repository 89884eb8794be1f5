"""Sheets with the headings of the standard forms, and with what people add to them."""

import pytest

from tests.support.formats import refusal
from tests.support.worksheets import imported, save


def read(tmp_path, text, merges=()):
    modes, report = imported(save(tmp_path / "s.xlsx", text, merges))
    labels = {name: mode["label"] for name, mode in modes.items()}
    for mode in modes.values():
        cause = mode.get("cause", {"or": []})
        mode["causes"] = [labels[name] for name in ([cause] if isinstance(cause, str) else cause["or"])]
    return {mode["label"]: mode for mode in modes.values()}, report


VDA = {
    "design": "1. Next Higher Level | 2. Focus Element | 3. Next Lower Level or Characteristic Type"
    " | 1. Next Higher Level Function and Requirement | 2. Focus Element Function and Requirement"
    " | 3. Next Lower Level Function and Requirement or Characteristic",
    "process": "1. Process Item | 2. Process Step Station No. and Name of Focus Element"
    " | 3. Process Work Element 4M Type | 1. Function of the Process Item"
    " | 2. Function of the Process Step and Product Characteristic"
    " | 3. Function of the Process Work Element and Process Characteristic",
}


@pytest.mark.parametrize("form", VDA)
def test_aiag_vda_causes_each_have_their_own_element(tmp_path, form):
    chain = "1. Failure Effects (FE) | S | 2. Failure Mode (FM) | 3. Failure Cause (FC) of the Work Element"
    text = f"""{VDA[form]} | {chain}
        Skid | Pump | Seal | Cool | Move water | Hold water | Flood | 8 | Leak | Wear
        | | Casing | | | Hold pressure | | | | Frost"""
    modes, _ = read(tmp_path, text)
    assert modes["Leak"]["causes"] == ["Wear", "Frost"]
    assert (modes["Leak"]["resource"], modes["Flood"]["function"]) == ("Pump", "Move water")


@pytest.mark.parametrize(
    "header",
    [
        "Élément | Pièces de rechange | Mode de défaillance | Cause | Effet | G",
        "Désignation | Actions prises | Défaut potentiel | Cause du défaut | Effet du défaut | Note G",
        "Item | Cause type | Possible failure | Root cause analysis | Effect | S¶e¶v",
        "Item | Failure type | Failure mode | Cause | Effect | Consequence",
        "Item | Severity rationale | Failure mode | Cause | Effect | Severity",
    ],
)
def test_a_column_that_only_sounds_like_a_role(tmp_path, header):
    modes, _ = read(tmp_path, header + "\nPump | Seal | Leak | Wear | Flood | 8\n | Casing | | Frost")
    assert {label: mode["causes"] for label, mode in modes.items()} == {
        "Wear": [],
        "Frost": [],
        "Leak": ["Wear", "Frost"],
        "Flood": ["Leak"],
    }
    assert (modes["Leak"]["resource"], modes["Flood"]["severity"]) == ("Pump", 8)


def test_flags_and_ratings_are_not_effects(tmp_path):
    text = "Failure mode | Effect | Safety impact | Cost impact | S\n"
    text += "Leak | Flood | Y | Low | 8\nJam | Stop | N | 3 | 2"
    modes, report = read(tmp_path, text)
    assert {label: mode.get("severity") for label, mode in modes.items()} == {
        "Leak": None,
        "Flood": 8,
        "Jam": None,
        "Stop": 2,
    }
    assert 'columns not used: C "Safety impact", D "Cost impact"' in report


@pytest.mark.parametrize("nothing", ["No effect", "None.", "Sans effet", "Pas d’effet", "No local effect."])
def test_no_effect_links_no_rows(tmp_path, nothing):
    text = f"Failure mode | Local effect | End effect\nOpen | {nothing} | Dim\nShort | {nothing} | Fire"
    modes, _ = read(tmp_path, text)
    assert (modes["Dim"]["causes"], modes["Fire"]["causes"]) == (["Open"], ["Short"])


def test_mil_std_1629_on_one_header_row(tmp_path):
    text = (
        "Failure modes and causes | Local effects | Next higher level | End effects | Failure rate data"
        " source | Failure mode crit Cm=βαλpt | Mode ratio (α) | Failure rate (λp) per million hours\n"
        "Leak | Drip | No brake | Overrun | Handbook | 7 | 0.3 | 10"
    )
    modes, _ = read(tmp_path, text)
    assert modes["Overrun"]["causes"] == ["No brake"]
    assert modes["Leak"]["exponential"] == {"rate": "3e-06/h"}


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Failure rate (FIT) | Distribution", "10 | 60%"),
        ("Failure rate (FIT) | Distribution", "6 | Exponential"),
        ("Failure rate (FIT) | Failure mode %", "10 | 60"),
        ("% of failure rate | Component failure rate (FIT)", "60 | 10"),
        ("Part failure rate (FIT) | Failure mode rate (FIT)", "10 | 6"),
        ("Mode ratio | Failure mode rate (FIT)", "0.6 | 6"),
    ],
)
def test_a_mode_gets_its_share_of_the_rate_once(tmp_path, headings, cells):
    modes, _ = read(tmp_path, f"Failure mode | Effect | {headings}\nOpen | Dim | {cells}")
    assert modes["Open"]["exponential"] == {"rate": "6e-09/h"}


def test_what_is_not_shared_out_is_reported(tmp_path):
    text = "Part | Rate (FIT) | Failure mode\nLamp | 10 | Open\n | | 1. Short¶2. Drift"
    _, report = read(tmp_path, text, ["A2:A3", "B2:B3"])
    assert "B2: merged over several failure modes" in report
    assert "C3: read as one failure mode" in report


def test_signatures_and_scales_below_the_table(tmp_path):
    text = """Component | Failure mode | Effect
        Pump | Leak | Flood

        Prepared by: | Maintenance | Approved by:

        Severity scale
        10 | Hazardous | Injury

        Rank | Description | Criteria
        1 | Remote | Once in ten years

        Fan | Jam | Heat"""
    modes, report = read(tmp_path, text)
    assert list(modes) == ["Leak", "Flood", "Jam", "Heat"]
    assert "FMEA row 4, FMEA rows 6-7, FMEA rows 9-10: skipped: outside the table" in report


def test_lettered_effects_and_their_severities(tmp_path):
    modes, _ = read(tmp_path, "Failure mode | Effect | S\nLeak | a) Flood¶b) Fire | 8¶9\nJam | Stop | 7/10")
    assert [modes[label]["severity"] for label in ("Flood", "Fire", "Stop")] == [9, 9, 7]


@pytest.mark.parametrize("unit", ["10E-6/h", "per 10E6 h", "per 106 hours", "x10^6 /h"])
def test_a_doubtful_power_of_ten_is_refused(tmp_path, unit):
    path = save(tmp_path / "s.csv", f"Failure mode | Failure rate ({unit})\nLeak | 5")
    assert "B1: the power of ten in the unit" in refusal(path)
    assert imported(path, units={"rate": "1e-6/h"})[0]["leak"]["exponential"] == {"rate": "5e-06/h"}


def test_units_after_other_words(tmp_path):
    text = "Component failure | Failure rate (E-6/h) | Pump MTBF hours\nLeak | 2 |\nJam | à définir | 500"
    modes, _ = read(tmp_path, text)
    assert [mode["exponential"] for mode in modes.values()] == [{"rate": "2e-06/h"}, {"mttf": "500h"}]


def test_severities_that_count_down_need_a_scale(tmp_path):
    path = save(tmp_path / "s.csv", "Failure mode | Severity\nFire | 2 - Critical\nNoise | 4 - Minor")
    assert "the lowest severity is the worst" in refusal(path)
    modes, _ = imported(path, severity_scale="1=4,2=3,3=2,4=1")
    assert [mode["severity"] for mode in modes.values()] == [3, 1]


def test_a_word_beside_a_severity(tmp_path):
    modes, _ = read(tmp_path, "Failure mode | S\nFire | I - Catastrophic\nNoise | Minor (IV)\nJam | High (8)")
    assert [mode["severity"] for mode in modes.values()] == [6, 2, 8]


def test_an_action_plan_gives_no_prior_and_no_delay(tmp_path):
    text = "Failure mode | Effect | Prior. | Action | Delay\nLeak | Flood | 1 | Change the seal | 2 weeks"
    modes, _ = imported(save(tmp_path / "s.csv", text))
    assert "probability" not in modes["leak"]
    assert modes["flood"]["cause"] == "leak"


def test_components_to_the_right_of_their_failure_mode(tmp_path):
    text = "Failure mode | Cause | Component | Effect\nLeak | Wear | Seal | Flood\n | Frost | Casing"
    modes, _ = imported(save(tmp_path / "s.csv", text))
    assert modes["casing_leak"]["cause"] == "frost"
    assert modes["flood"]["cause"] == {"or": ["seal_leak", "casing_leak"]}


def test_a_comma_that_shifts_a_row_is_reported(tmp_path):
    (path := tmp_path / "s.csv").write_text("Failure mode,Cause,Effect\nLeak,Wear, frost,Flood\n")
    assert "row 2: more cells than headings" in imported(path)[1]
