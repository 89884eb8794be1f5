"""HAZOP, HAZID and LOPA sheets. The expected figures are the products of each row, worked by hand."""

import pytest
from pytest import approx

from riskmon import load_model
from riskmon.model.tree import Tree
from tests.support.formats import frequencies, probabilities, refusal, run, written
from tests.support.worksheets import by_title, imported, links, save


@pytest.fixture
def sheet(tmp_path):
    return lambda text, name="s.csv", merges=(): save(tmp_path / name, text, merges)


def after(path, *present, absent=()):
    events = [{"mode": mode, "state": "present", "at": "1h"} for mode in present]
    return probabilities(
        path, "2h", events + [{"mode": mode, "state": "absent", "at": "2h"} for mode in absent]
    )


def test_a_hazop_as_study_software_prints_it(sheet):
    modes, report = imported(
        sheet("""
        Node: 1. Feed line
        Design intent: move the feed
        Deviation  | Causes          | Consequences        | Risk | | Safeguards       | Recommendations
                   |                 |                     | S | L  |                  |
        1. No flow | 1.1. Pump trips | 1.1.1. Output lost  | 2 | 3  | 1. FAL-101 alarm |
                   |                 |                     |   |    | 2. Standby pump  | Add an auto start
                   |                 | 1.1.2. Tubes burn   | 4 | 2  | None identified  |
        2. Reverse flow | No credible cause
        3. More flow | Valve open    |                     |   |    |                  |

        Node: 2. Reactor
        Deviation  | Causes          | Consequences        | Risk | | Safeguards       | Recommendations
                   |                 |                     | S | L  |                  |
        1. No flow | Jam; More flow  | Runaway             | 5 | 1  | Low flow (FAL 101)""")
    )
    assert links(modes) == {
        "Feed line: No flow": ["Pump trips"],
        "Output lost": ["Feed line: No flow"],
        "Tubes burn": ["Feed line: No flow"],
        "Feed line: More flow": ["Valve open"],
        "Reactor: No flow": ["Jam", "More flow"],
        "Runaway": ["Reactor: No flow"],
    }
    assert "Listed against: Output lost; Runaway." in modes["fal_101"]["guidance"]
    assert "Add an auto start" in modes["output_lost"]["guidance"]
    assert (len(modes), modes["tubes_burn"]["severity"]) == (12, 4)
    assert "row 8: skipped: it has neither a cause nor a consequence" in report


def test_guide_words_and_parameters_continue(sheet):
    modes, _ = imported(
        sheet("""
        Parameter | Guide word | Causes | Consequences | Severity people | Severity assets
        Node 1: Feed line
        Flow      | None       | Jam    | Dry          | 1 | 3
                  | More       | Surge  | Spill        | 2 | 1
                  |            | Error  |
        Pressure  | More       | Shut   | Burst        | 5 | 4
        Node 2: Drain
        Flow      | None       | Ice    | Flood        | 2 | 2""")
    )
    found = links(modes)
    assert found["Feed line: More Flow"] == ["Surge", "Error"]
    assert (found["Dry"], found["Flood"]) == (["Feed line: None Flow"], ["Drain: None Flow"])
    assert (modes["dry"]["severity"], modes["burst"]["severity"]) == (3, 5)


def test_nodes_in_the_column_that_numbers_the_rows(sheet):
    text = "Item | Deviation | Cause | Consequence\nNode 1 - Feed\n1.1 | No flow | Jam | Dry"
    assert links(imported(sheet(text))[0])["Dry"] == ["Feed: No flow"]


def test_a_sheet_or_a_markdown_heading_for_each_node(tmp_path):
    table = "Deviation | Causes | Consequences\nNo flow | {} | {}"
    book = save(tmp_path / "s.xlsx", Feed=table.format("Jam", "Dry"), Drain=table.format("Ice", "Flood"))
    table = table.replace("\n", "\n--|--|--\n")
    text = (
        f"# Study\n## Node 1: Feed\n{table.format('Jam', 'Dry')}\n\n## Node 2 - Drain\n"
        f"{table.format('Ice', 'Flood')}"
    )
    assert imported(written(tmp_path / "s.md", text))[0] == imported(book)[0]
    assert links(imported(book)[0])["Flood"] == ["Drain: No flow"]


def test_markup_in_markdown(tmp_path):
    text = (
        "| Failure mode | Cause | Effect |\n|--|--|--|\n"
        "| `Leak` | Wear<br>[Frost](x.md) | Level <min> \\| *low* |"
    )
    assert links(imported(written(tmp_path / "s.md", text))[0]) == {
        "Leak": ["Wear", "Frost"],
        "Level <min> | low": ["Leak"],
    }
    assert "s.md:5: these rows are in no table" in refusal(
        written(tmp_path / "s.md", text + "\n\n| Jam | Dust | Stop |")
    )


def test_a_safeguard_with_no_figure_never_earns_credit(sheet):
    path = sheet(
        "Node | Deviation | Causes | Consequences | Safeguards\nTank | High level | Jam | Spill | Trip"
    )
    assert list(Tree(load_model(path)).monitored) == ["spill"]
    assert after(path, "trip") == {"spill": 0}
    assert after(path, "jam") == after(path, "jam", "trip", absent=["trip"]) == {"spill": 1}


def test_a_hazid(sheet):
    modes, _ = imported(
        sheet("""
        Hazard  | Threats   | Preventive barriers | Top event | Consequences | Mitigating barriers
        Propane | Corrosion | Inspection          | Release   | Jet fire     | Deluge
                | Impact    | Crash rail          |           | Explosion    |
        Diesel  | Overfill  |                     | Release   | Pollution    | Bund""")
    )
    found = links(modes)
    assert found["Propane: Release"] == ["Corrosion", "Impact"]
    assert (found["Explosion"], found["Pollution"]) == (["Propane: Release"], ["Diesel: Release"])
    assert {"inspection", "crash_rail", "deluge", "bund"} <= modes.keys()


LOPA = """
    Scenario | Consequence | Initiating event | Frequency (/yr) | Enabling condition | Probability | IPL 1 | PFD | IPL 2 | PFD | Ignition probability | TMEL | Mitigated frequency
    Overfill | Pool fire | Loop fails | 0.1  | Filling | 0.5 | LSHH-101 trip | 0.01 | Bund | 0.1 | 0.2 | 1e-5 | 1e-5
             |           | Wrong tank | 0.02 |         |     | Trip (LSHH 101) | 0.01 | |       | 0.2 | 1e-6 | 4e-6
    Carry-over | Flare fire | Foaming | 1 in 5 years | Wet feed | | LSHH101 | 1e-2 | Alarm | | | 1e-4 | 2e-3"""  # noqa: E501


def test_a_lopa(sheet):
    path = sheet(LOPA)
    modes, report = imported(path)
    assert [modes[name]["frequency"] for name in ("loop_fails", "wrong_tank", "foaming")] == [
        "0.1/y",
        "0.02/y",
        "0.2/y",
    ]
    assert (modes["pool_fire"]["tolerable"], modes["flare_fire"]["tolerable"]) == ("1e-06/y", "0.0001/y")
    assert after(path, "loop_fails") == approx({"pool_fire": 0.5 * 0.01 * 0.1 * 0.2, "flare_fire": 0})
    assert after(path, "wrong_tank")["pool_fire"] == approx(0.01 * 0.2)
    assert after(path, "foaming")["flare_fire"] == approx(0.01)
    assert "M2, M4: the sheet's own result agrees" in report
    assert "M3: the sheet's result of 4e-06/y differs from its figures' 4e-05/y" in report


def test_one_tag_is_one_barrier_whose_bypass_raises_all_its_scenarios(sheet):
    assert frequencies(sheet(LOPA)) == approx({"pool_fire": 1e-5 + 4e-5, "flare_fire": 2e-3})
    bypass = {"mode": "lshh_101", "state": "out_of_service", "at": "1h"}
    assert frequencies(sheet(LOPA), "2h", [bypass]) == approx({"pool_fire": 5e-3, "flare_fire": 0.2})


def test_each_cause_passes_only_its_own_layers(sheet):
    path = sheet("""
        Node | Deviation     | Cause | Cause frequency (per year) | Consequence | Safeguards | PFD
        Drum | High pressure | Fire  | 0.01 | Rupture | Relief valve | 0.01
             |               |       |      |         | Deluge       | 0.1
             |               | Shut  | 0.1  | Leak    | Trip         | 0.1""")
    assert frequencies(path) == approx({"rupture": 1e-5, "leak": 0.01})
    assert after(path, "fire") == approx({"rupture": 0.001, "leak": 0})
    assert after(path, "shut") == approx({"rupture": 0, "leak": 0.1})
    assert after(path, "drum_high_pressure") == approx({"rupture": 0.001, "leak": 0.1})


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("IPL 1 | IPL 2 | PFD 1 | PFD 2", "Trip | Bund | 0.01 | 0.1"),
        ("IPLs | PFD", "Trip¶Bund | 0.01¶0.1"),
        ("IPLs | PFD", "Trip, Bund | 1/100; 10%"),
        ("Protection layers", "Trip (PFD 0.01); Bund (RRF = 10)"),
        ("IPL 1 | RRF | IPL 2 | RRF", "Trip | 100 | Bund | 10"),
        ("IPL 1 | PFD | RRF | IPL 2 | PFD | RRF", "Trip | 0.01 | 100 | Bund | 0.1 | 10"),
        ("IPL 1 | Credits | IPL 2 | Credits", "Trip | 2 | Bund | 1"),
        ("IPL 1 | PFD | IPL 2 | PFD | Total PFD | Required PFD", "Trip | SIL 2 | Bund | 0,1 | 0.001 | 0.1"),
        (
            "IPL 1 tag | IPL 1 | IPL 1 PFD | IPL 2 tag | IPL 2 | IPL 2 PFD",
            "Trip | Valve | 0.01 | B7 | Valve | 0.1",
        ),
        ("Safeguard | IPL? | PFD", "Trip | Y | 0.01\n | | | Bund | Yes | 0.1\n | | | Alarm | No | 0.1"),
        ("IPL | PFD", "Trip | 0.01\nJam | 0.1 | Spill | Bund | 0.1"),
        ("IPL 1 | PFD | IPL 2 | PFD | IPL 3 | PFD", "Trip | 0.01 | Bund | 0.1 | Alarm | 0"),
        ("IPL 1 | PFD | Dike | BPCS", "Trip | 0.01 | 0.1 | 1"),
    ],
)
def test_the_ways_to_list_layers(sheet, headings, cells):
    path = sheet(
        f"Initiating event | IE frequency (1/yr) | Consequence | {headings}\nJam | 0.1 | Spill | {cells}"
    )
    assert after(path, "jam") == approx({"spill": 0.001})
    assert after(path, "jam", "trip") == approx({"spill": 0.1})


def test_a_further_recommendation_is_no_further_scenario(sheet):
    text = (
        "Cause | IEF (/yr) | Consequence | IPL | PFD | Actions\nJam | 0.1 | Spill | Trip | 0.01 | Test it\n"
    )
    path = sheet(text + " | | | | | Add a bund\nTotal | 0.1 | | | 0.01")
    assert after(path, "jam") == approx({"spill": 0.01})
    assert imported(path)[0]["spill"]["guidance"] == "Test it\nAdd a bund"


def test_layers_under_a_grouped_header(sheet):
    text = """
        Consequence | Initiating event | | IPL 1 | | IPL 2 |
        | Description | Frequency (/yr) | Description | PFD | Description | PFD
        Spill | Jam | 0.1 | Trip | 0.01 | Bund | 0.1"""
    merged = sheet(text, "s.xlsx", ["A1:A2", "B1:C1", "D1:E1", "F1:G1"])
    assert imported(merged)[0] == imported(sheet(text))[0]
    assert links(imported(merged)[0]) == {"Spill": ["Jam", "Trip", "Bund"]}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Initiating frequency", "0.1"),
        ("Initiating frequency [a⁻¹]", "1×10⁻¹"),
        ("initiating_frequency_per_year", "1/10"),
        ("IEF (events/yr)", "1.0E-01"),
        ("Likelihood", "once in 10 years"),
        ("Frequency (per 1000 years)", "100"),
        ("Initiating event frequency (/h)", "0.0000114155251142"),
    ],
)
def test_frequencies(sheet, heading, cell):
    modes, report = imported(
        sheet(f"Initiating event | {heading} | Consequence | IPL | PFD\nJam | {cell} | Spill | Trip | 0.1")
    )
    assert float(modes["jam"]["frequency"].removesuffix("/y")) == approx(0.1)
    assert ("read as events a year" in report) == (heading == "Initiating frequency")


def test_a_hazops_likelihood_is_a_rank(sheet):
    modes, _ = imported(sheet("Deviation | Cause | Cause likelihood | Consequence\nNo flow | Jam | 3 | Dry"))
    assert "frequency" not in modes["jam"]


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("(/yr)", "0.1 | Spill | Trip | 100", "E2: a probability is at most 1"),
        ("(/yr)", "0.1 | Spill | Trip | good", "E2: "),
        ("(/yr)", "-1.5 | Spill | Trip | 0.1", "B2: "),
        ("(/yr)", "0.1 | Spill | Trip¶Bund¶Alarm | 0.1¶0.1", "2 figures for 3 layers"),
        ("(per batch)", "0.1 | Spill | Trip | 0.1", "B1: the column gives no unit"),
    ],
)
def test_doubtful_figures_are_refused(sheet, heading, cells, message):
    assert message in refusal(
        sheet(f"Initiating event | Initiating frequency {heading} | Consequence | IPL | PFD\nJam | {cells}")
    )


def test_rows_that_disagree_show_the_higher_risk(sheet):
    modes, report = imported(
        sheet("""
        Initiating event | IEF (/yr) | Consequence | IPL | PFD
        LIC-101 fails | 0.1 | Spill | LIC-101 alarm | 0.1
        Jam | 0.1 | Fire  | Trip | 0.01
        Jam | 0.2 | Burst | Trip | 0.1""")
    )
    assert (modes["jam"]["frequency"], modes["trip"]["probability"]) == ("0.2/y", 0.1)
    for notice in ('"Jam" has several frequencies', '"Trip" has several figures', "may not be independent"):
        assert notice in report


def test_a_form_with_one_scenario_down_the_page(sheet):
    path = sheet("""
        Scenario number 7 | | Scenario title: Day tank overfills
        | Description | Probability | Frequency (per year)
        Consequence description | Pool fire
        Risk tolerance criteria | A fatal injury | | <1E-5
        Initiating event | Too large a delivery | | 0.5
        Conditional modifiers | Ignition | 0.2
        | Somebody is near | 0.5
        Frequency of unmitigated consequence | | | 0.05
        Independent protection layers
        | Level is checked | 0.1
        Dike | | 0.01
        Safeguards (non-IPLs) | Level alarm | 0.1
        Total PFD for all IPLs | | 0.001
        Frequency of mitigated consequence | | | 5E-5""")
    modes, report = imported(path)
    found = by_title(modes)
    assert found["Day tank overfills"]["causes"] == ["Too large a delivery", "Level is checked", "Dike"]
    assert (found["Too large a delivery"]["frequency"], found["Pool fire"]["tolerable"]) == (
        "0.5/y",
        "1e-05/y",
    )
    assert after(path, "too_large_a_delivery") == approx({"pool_fire": 1e-4})
    assert "D14: the sheet's own result agrees" in report


def test_a_lopa_is_written_back(sheet, tmp_path):
    run("export", sheet(LOPA), "-o", tmp_path / "out.csv")
    assert load_model(tmp_path / "out.csv").modes == load_model(sheet(LOPA)).modes


def test_a_reference_to_another_deviation_is_followed_or_reported(sheet):
    modes, report = imported(
        sheet("""
        Node | Deviation | Causes      | Consequences    | Severity
        Feed | No flow   | Pump trips  | Tubes burn      | 5
             |           | Valve shut  | Output lost     | 2
        Feed | Low flow  | See No flow | Same as no flow |
        Drum | No flow   | Ice         | See 1.1         |""")
    )
    found = links(modes)
    assert found["Feed: Low flow"] == ["Pump trips", "Valve shut"]
    assert found["Tubes burn"] == found["Output lost"] == ["Feed: No flow", "Feed: Low flow"]
    assert "D5: seems to refer to another row" in report
