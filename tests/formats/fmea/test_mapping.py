"""From rows to modes: links, ids, severities and guidance."""

import pytest

from riskmon import load_model
from riskmon.model.tree import Tree
from tests.support.files import shared
from tests.support.formats import probabilities, through_yaml
from tests.support.worksheets import imported, save


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: imported(save(tmp_path / "s.csv", text), **options)


@pytest.mark.parametrize(
    ("file", "count", "cause", "effect"),
    [
        (
            "cooling-fmea.xlsx",
            18,
            "Fail to start",
            "The servers might not be cooled and thus could suffer some damage",
        ),
        ("printer-amdec.xlsx", 23, "Erreur de configuration", "Problèmes de connectivité"),
    ],
)
def test_public_sheets(file, count, cause, effect):
    path = shared(f"worksheets/{file}")
    model = load_model(path)
    assert sum(mode.resource is not None for mode in model.modes.values()) == count
    assert through_yaml(path) == model
    ids = {mode.label: name for name, mode in model.modes.items()}
    found = probabilities(path, "1h", [{"mode": ids[cause], "state": "present", "at": "1h"}])
    assert {name: p for name, p in found.items() if p} == {ids[effect]: 1}
    assert Tree(model).monitored[ids[effect]] == (3 if count == 23 else 1)


def test_the_same_text_is_one_mode(read):
    modes, report = read("""
        Component | Function | Failure mode | Cause | Local effect | End effect | S
        Pump  | Move water | Stopped | Coupure d'électricité  | No flow | Tank dry | 5
        Fan   |            | Stopped | COUPURE  D’ELECTRICITE |         | Hot room | 3
        Tank  |            | Cracked | tank¶dry               |         | Flood    | 9
        Floor |            | Flood   | Hot rooms              | Flood   | Slip     | 2""")
    assert modes["fan_stopped"]["cause"] == "coupure_d_electricite"
    assert modes["no_flow"]["function"] == "Move water"
    assert modes[modes["no_flow"]["cause"]] == {
        "label": "Stopped",
        "resource": "Pump",
        "cause": "coupure_d_electricite",
    }
    assert modes["tank_cracked"]["cause"] == "tank_dry"
    assert modes["floor_flood"]["cause"] == {"or": ["tank_cracked", "hot_rooms"]}
    assert modes["floor_flood"]["severity"] == 9
    assert 'D5, F3: "Hot room" and "Hot rooms" are kept apart' in report
    assert "combine by OR" in report
    assert "no mode has a prior" in report


def test_a_text_that_fits_several_failure_modes(read):
    modes, report = read("""
        Component | Failure mode | Cause
        Pump A    | Leak         |
        Pump B    | Leak         |
        Pump B    | Seized       | Leak
        Floor     | Wet          | Pump A: leak
        Tank      | Empty        | Leak""")
    causes = [modes[name]["cause"] for name in ("pump_b_seized", "floor_wet", "tank_empty")]
    assert causes == ["pump_b_leak", "pump_a_leak", "leak"]
    assert 'C6: "Leak" could be any of 2 failure modes' in report


def test_ids_are_short_and_survive_sorting_and_new_rows(read):
    rows = [
        "Sensor | Read temperature | No output | +5 V / #2 lost",
        "Sensor | Read humidity | No output | " + "a very long text " * 9 + "one",
        "Sensor | Read wind | No output | " + "a very long text " * 9 + "two",
        "Насос | - | Утечка | ☠",
        "Tank | - | Low | Level < 5",
        "Tank | - | High | Level > 5",
    ]
    header = "Component | Function | Failure mode | Effect\n"
    modes, _ = read(header + "\n".join(rows))
    assert len(modes) == 12
    assert max(map(len, modes)) <= 40
    assert read(header + "\n".join(reversed(rows)))[0] == modes
    assert read(header + rows[1])[0].items() <= modes.items()


def test_blank_effects_continue_only_within_a_block(read):
    modes, report = read("""
        Component | Failure mode | Effect  | S
        Pump      | Leak         | No flow | 5
                  | Seized       |         |
                  | Noisy        | -       |
        Valve     | Stuck        |         |""")
    assert modes["no_flow"]["cause"] == {"or": ["pump_leak", "pump_seized"]}
    assert "row 3: blank effect cells are taken to continue" in report
    assert modes["pump_noisy"]["severity"] == modes["valve_stuck"]["severity"] == 1


def test_no_row_is_dropped_silently(read):
    modes, report = read("""
        Component | Failure mode | Cause | Effect | Remarks
        Pump      | Leak         |       |        |
                  |              |       |        | to be reviewed
        Valve     |              | Frost | Flood  |
        Fan       | #REF!        | Dust  | Heat   |
        Signed""")
    assert (modes["flood"]["cause"], modes["heat"]["cause"]) == ("frost", "dust")
    for line in (
        "row 3: skipped",
        "rows 4-5: no failure mode",
        "B5: holds a spreadsheet error",
        "row 6: skipped",
    ):
        assert line in report


@pytest.mark.parametrize(
    ("written", "severity", "remark"),
    [
        ("85", 85, ""),
        ("7.0", 7, ""),
        ("4 - Major", 4, ""),
        ("H", 4, 'C3: the severity "h" is ranked 4 of 6'),
        ("Catastrophique", 6, "ranked 6 of 6"),
        ("B", 1, "C3: the severity is not a number, and is read as empty (--severity-scale"),
        ("", 1, "B3: a last effect with no severity is monitored"),
        ("0", None, "C3: a severity of 0"),
    ],
)
def test_severities(read, written, severity, remark):
    modes, report = read(f"Failure mode | Effect | Severity\na | b | 2\nLeak | Flood | {written}")
    assert modes["flood"].get("severity") == severity
    assert "severity" not in modes["leak"]
    assert remark in report


def test_the_highest_severity_on_the_users_scale(read):
    modes, report = read(
        "Failure mode | Effect | S\na | Flood | II\nb | Flood | I", severity_scale="I=10,II=7"
    )
    assert modes["flood"]["severity"] == 10
    assert 'C2:C3: "Flood" has several severities' in report


def test_guidance_reaches_the_mode_that_alarms(read):
    modes, _ = read("""
        Item | Failure mode | Cause  | Effect | S | Recommended action
        Pump | Leak         |        | Puddle |   | Change the¶seal
        Room | Wet          | Puddle | Slip   | 4 | Mop""")
    assert modes["pump_leak"]["guidance"] == "Change the seal"
    assert modes["slip"]["guidance"] == "Room: Wet - Mop\nPump: Leak - Change the seal"
