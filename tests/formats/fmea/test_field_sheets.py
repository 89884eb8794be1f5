"""Each file in `sheets/` shows a fault that was met on a real sheet. All are read with no options."""

import csv
from itertools import pairwise
from pathlib import Path

import pytest

from tests.support.formats import frequencies
from tests.support.worksheets import by_title, imported, links, save

SHEETS = Path(__file__).with_name("sheets")


def chain(*titles):
    return {effect: [cause] for cause, effect in pairwise(titles)}


BOILER = chain("Bearing seized", "Feed pump: Stopped", "Drum runs dry") | chain(
    "Wet gas", "Burner: Flame out", "No steam"
)
LINKS = {
    "hazop-node.csv": chain("Hand valve shut", "Rinse water line: No flow", "Rinse delayed")
    | chain("Cooling pump trips", "Reactor cooling: No flow", "Runaway reaction"),
    "hazop-guideword.csv": chain("Outlet valve shut", "Feed line: More Pressure", "Line bursts")
    | chain("Steam valve stuck open", "Feed line: More Temperature", "Product discoloured"),
    "hazop-grouped-header.csv": chain("Inlet: Vent blocked", "Tank: High pressure", "Tank: Shell ruptures")
    | chain("Outlet: Drain left open", "Tank: Low level", "Tank: Dosing stops"),
    "lopa.csv": {"Tank overfill": ["Level loop fails", "High level trip"], "Pool fire": ["Tank overfill"]},
    "headings-de.csv": chain("Lager gefressen", "Pumpe: Steht still", "Kein Kühlwasser"),
    "headings-es.csv": chain("Rodamiento trabado", "Bomba: No arranca", "Sin refrigeración"),
    "headings-it.csv": chain("Cuscinetto grippato", "Pompa: Ferma", "Nessun raffreddamento"),
    "headings-pt.csv": chain("Rolamento travado", "Bomba parada", "Sem refrigeração"),
    "headings-zh.csv": {"冷却泵: 泵停止": ["轴承卡死", "电源中断"], "反应釜过热": ["冷却泵: 泵停止"]},
    "heading-near-miss.csv": chain("Belt snapped", "Fan: Stopped", "Cabinet overheats"),
    "markdown-bold-severity.md": BOILER,
    "markdown-no-comma.md": BOILER,
    "markdown-second-table.md": chain("Bearing seized", "Feed pump stopped", "Drum runs dry"),
    "process-name-ignored.csv": chain(
        "Printer driver reset", "Label printing: Wrong setting", "Label unreadable"
    )
    | chain("Recipe mistyped", "Sterilising: Wrong setting", "Product not sterile"),
    "bare-cause-other-component.csv": chain(
        "Scale in the strainer", "Dosing pump: Blocked inlet", "No dosing"
    )
    | chain("Blocked inlet", "Fire pump: No delivery", "Fire not fought"),
    "lines-in-a-cell.csv": {
        "Feed pump: Stopped": ["Motor burnt out", "Power lost"],
        "Mixer: Stopped": ["Gearbox seized", "Power lost"],
        "No feed": ["Feed pump: Stopped", "Mixer: Stopped"],
        "Batch spoiled": ["Mixer: Stopped"],
    },
    "safety-mechanism-as-cause.csv": chain("Level sensor: Stuck", "Tank overfills")
    | chain("Vent valve: Stuck shut", "Tank overpressure"),
    "second-header-other-order.csv": chain("Bearing seized", "Pump: Stopped", "No flow")
    | chain("Corroded seat", "Relief valve: Stuck shut", "Vessel bursts"),
    "section-rows.csv": chain("Bearing seized", "Pump stopped", "Reactor overheats")
    | chain("Torn carton", "Belt jammed", "Line stops"),
    "stub-rows-after-gap.csv": chain("Short circuit", "Drive: Locked on", "Runaway"),
    "rcm-consequence-class.csv": chain("Belt torn", "Bunker runs empty")
    | chain("Brake worn", "Load falls")
    | chain("Chute blocked", "Boiler derated"),
    "translated-columns.csv": chain("Bearing seized", "Pump: Stopped", "No cooling"),
    "unknown-as-shared-cause.csv": chain("Lamp: Flickers", "Poor light")
    | chain("Relief valve: Stuck", "Vessel bursts")
    | chain("Fan: Noisy", "Complaints")
    | chain("Brake: Slips", "Load falls"),
    "numbered-across-rows.csv": {"Saw: Cut too long": ["Stop misplaced", "Blade worn"]}
    | chain("Saw: Cut too long", "Part scrapped")
    | chain("Stop misplaced", "Punch: Hole misplaced", "Part does not fit"),
    "row-loop.csv": chain("Bearing: Worn", "Vibration") | chain("Power lost", "Pump: Stopped", "No flow"),
}
UNLINKED = {
    "hazop-node.csv": {"High temperature trip"},
    "safety-mechanism-as-cause.csv": {"Independent high level trip", "Bursting disc"},
    "stub-rows-after-gap.csv": {"Slow network"},
}


@pytest.mark.parametrize("name", sorted(path.name for path in SHEETS.iterdir()))
def test_every_link_and_no_other_mode(name):
    modes, _ = imported(SHEETS / name)
    assert links(modes) == LINKS[name]
    linked = {*LINKS[name], *(cause for causes in LINKS[name].values() for cause in causes)}
    assert by_title(modes).keys() - linked == UNLINKED.get(name, set())


def test_the_pool_fire_comes_once_in_a_thousand_years():
    assert frequencies(SHEETS / "lopa.csv") == {"pool_fire": pytest.approx(0.001)}


@pytest.mark.parametrize(
    ("name", "severities"),
    [
        *((f"headings-{language}.csv", [8]) for language in ("de", "es", "it", "pt", "zh")),
        ("markdown-bold-severity.md", [9, 5]),
        ("markdown-no-comma.md", [9, 5]),
        ("markdown-second-table.md", [9]),
        ("second-header-other-order.csv", [7, 10]),
        ("hazop-node.csv", [1, 1]),
        ("lopa.csv", [5]),
    ],
)
def test_severities(name, severities):
    assert [
        mode["severity"] for mode in imported(SHEETS / name)[0].values() if "severity" in mode
    ] == severities


@pytest.mark.parametrize(
    ("name", "notice"),
    {
        "heading-near-miss.csv": 'B1: the heading "Failiure mode" is read as "failure mode"',
        "bare-cause-other-component.csv": 'if it is that one, write "Dosing pump: Blocked inlet"',
        "row-loop.csv": 'row 2: the link from "Vibration" to "Bearing: Worn" closes a loop, and is left out',
        "second-header-other-order.csv": "2 rows give 2 failure modes",
        "markdown-second-table.md": "row 11, row 13: skipped",
        "section-rows.csv": "row 2, row 4: skipped: the title of a section",
        "lopa.csv": "H2: the sheet's own result agrees",
    }.items(),
)
def test_what_is_reported(name, notice):
    assert notice in imported(SHEETS / name)[1]


@pytest.mark.parametrize(
    ("name", "suffix"),
    [
        *((name, ".tsv") for name in LINKS if name.endswith(".csv")),
        *((name, ".xlsx") for name in ("hazop-grouped-header.csv", "headings-zh.csv", "lopa.csv")),
        ("lines-in-a-cell.csv", ".ods"),
        ("hazop-guideword.csv", ".xls"),
    ],
)
def test_however_it_is_saved(tmp_path, name, suffix):
    with (SHEETS / name).open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter=";" if "-de" in name else ","))
    drawn = "Study of the plant\n\n" + "\n".join(" | " + " | ".join(row).replace("\n", "¶") for row in rows)
    assert imported(save(tmp_path / f"s{suffix}", drawn))[0] == imported(SHEETS / name)[0]
