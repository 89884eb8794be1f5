"""One small FMEA, in each of the shapes that people save."""

import pytest

from riskmon import ModelError
from riskmon.formats.fmea.headings import role_of
from tests.support.formats import refusal
from tests.support.worksheets import edit_part, imported, save

HEADER = "Component | Failure mode | Cause | Effect | Severity\n"
ROWS = (
    "Pump | Leak | Wear | Flood | 8\nPump | Leak | Frost | Flood | 8\nValve | Stuck | Frost | No flow | 5\n"
)
MODES = {
    "wear": {"label": "Wear"},
    "frost": {"label": "Frost"},
    "pump_leak": {"label": "Leak", "resource": "Pump", "cause": {"or": ["wear", "frost"]}},
    "valve_stuck": {"label": "Stuck", "resource": "Valve", "cause": "frost"},
    "flood": {"label": "Flood", "severity": 8, "cause": "pump_leak"},
    "no_flow": {"label": "No flow", "severity": 5, "cause": "valve_stuck"},
}
SCALE = "Effect | Criteria | Rank\nHazardous | Failure mode affects safety | 10\nMinor | Slight effect | 1"


def widened(text, before="", after=""):
    return "".join(f"{before}{line}{after}\n" for line in text.splitlines())


LAYOUTS = {
    "french": "Composant | Mode de défaillance | Causes possibles | Effets | G\n" + ROWS,
    "synonyms": "Item | Problem | Root cause | Consequence | S\n" + ROWS,
    "code names": "component_name | FailureMode | failure_cause | end_effect | SEV\n" + ROWS,
    "titles": "Failure Mode and Effects Analysis\nItem: | Loop | Problem: | x | Date:\n\n" + HEADER + ROWS,
    "line breaks": "Item /¶Function | Potential¶Failure¶Mode | Potential Cause(s)/¶Mechanism(s) of Failure"
    " | Potential Effect(s)¶of Failure | Severity¶(1-10)\n" + ROWS,
    "explained": "Part | Failure mode¶In what ways could the part fail to do its job? | Cause¶What makes the"
    " failure mode occur? | Effect¶What is the impact on the customer? | S\n" + ROWS,
    "questions": HEADER + "Which part? | How can it fail? | Why? | So what? | How bad?\n" + ROWS,
    "two rows": "Component | Failure | | | Rating\n | Mode | Cause | Effect | S\n" + ROWS,
    "cut headings": " | Potential | Potential | Potential Effect |\n"
    "Item | Failure Mode | Cause | of Failure | S\n" + ROWS,
    "units below": HEADER + " | | | | (1-10)\n" + ROWS,
    "column B": widened(HEADER + ROWS, " | "),
    "numbered": "Item | " + HEADER + "".join(f"{n} | {row}\n" for n, row in enumerate(ROWS.splitlines(), 1)),
    "legend": HEADER[:-1]
    + " | | Occurrence | Meaning | Effect\n"
    + widened(ROWS, after=" | | 1 | Rare | Minor")
    + "||||||2|Often",
    "blanks": HEADER + "Pump | Leak | Wear | Flood | 8\n | | Frost\n\nValve | Stuck | Frost | No flow | 5",
    "ditto": HEADER
    + 'Pump | Leak | Wear | Flood | 8\n" | idem | Frost | " | "\nValve | Stuck | " | No flow | 5',
    "headings in rows": HEADER
    + "Pump\n | Leak | Wear | Flood | 8\n | | Frost\nValve\n | Stuck | Frost | No flow | 5",
    "bullets": HEADER + "Pump | Leak | - Wear¶- Frost | Flood | 8\nValve | Stuck | • Frost | No¶flow | 5",
    "rated twice": HEADER[:-1] + " | O | D | RPN | Severity\n" + widened(ROWS, after=" | | | 24 | 2"),
    "residual first": "Residual severity | " + HEADER + widened(ROWS, "2 | "),
    "header again": HEADER + ROWS.replace("Valve", HEADER + "Valve"),
    "total": HEADER[:-1] + " | Rate (FIT)\n" + ROWS + " | | | | | 12\n | Total | | | | 12",
    "described": HEADER[:-1] + " | Failure mode description\n" + widened(ROWS, after=" | in words"),
    "errors": HEADER[:-1] + " | RPN\n" + ROWS + " | | | | #VALUE! | #VALUE!\n" * 40,
    "invisible": HEADER.replace("mode", "\u200bmode\u00a0") + ROWS.replace("Frost", "Fro\u200bst", 1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    assert imported(save(tmp_path / "s.csv", LAYOUTS[layout]))[0] == MODES


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "csv", "tsv"])
def test_file_types(tmp_path, suffix):
    modes, report = imported(save(tmp_path / f"s.{suffix}", widened("Title\n\n" + HEADER + ROWS, " | ")))
    assert modes == MODES
    assert 'row 3: header; columns used: component = B "Component", mode = C "Failure mode"' in report
    assert "row 1: skipped" in report
    assert ("errors such as #REF! are read as blank" in report) == (suffix == "xls")


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_merged_cells(tmp_path, suffix):
    text = """
        Component | Failure mode | Effects  |       | Severity | Cause
                  |              | Local    | End   |          |
                  | Wet end
        Pump      | Leak         | Puddle   | Flood | 8        | Wear
        Valve     | Burst        | Jet      |       |          |"""
    merges = ["A1:A2", "B1:B2", "C1:D1", "E1:E2", "F1:F2", "B3:F3", "D4:D5", "E4:E5", "F4:F5"]
    modes, report = imported(save(tmp_path / f"s.{suffix}", text, merges))
    assert modes["flood"] == {"label": "Flood", "severity": 8, "cause": {"or": ["puddle", "jet"]}}
    assert modes["valve_burst"]["cause"] == "wear"
    assert "FMEA row 3: skipped: a note across the table" in report


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_french_csv(tmp_path, encoding):
    text = "Élément;Mode de défaillance;Effet;Gravité;Taux de défaillance (/h);Délai\r\n"
    text += "Pompe;Arrêt, à-coups, bruit;Perte d’œuvre;2,5;1,5E-05;mars\r\n"
    (path := tmp_path / "s.csv").write_bytes(text.encode(encoding))
    modes, report = imported(path)
    assert modes["pompe_arret_a_coups_bruit"]["exponential"] == {"rate": "1.5e-05/h"}
    assert modes["perte_d_oeuvre"] == {
        "label": "Perte d’œuvre",
        "severity": 2.5,
        "cause": "pompe_arret_a_coups_bruit",
    }
    assert ("Windows-1252" in report) == (encoding == "cp1252")


def test_a_workbook_of_many_sheets(tmp_path):
    pump = ROWS.partition("Valve")[0]
    french = "Effet | Mode de défaillance | G | Cause | Organe\nNo flow | Stuck | 5 | Frost | Valve"
    path = save(
        tmp_path / "s.xlsx", Template=HEADER + " | | | | 0", Scale=SCALE, Pumps=HEADER + pump, Valves=french
    )
    modes, report = imported(path)
    assert modes == MODES
    assert 'sheet "Template" skipped: its table is empty\nsheet "Scale" skipped: no header' in report
    assert imported(path, sheets=("valves",))[0].keys() == {"frost", "valve_stuck", "no_flow"}
    with pytest.raises(ModelError, match='--sheet: unknown sheet "Pump"; did you mean "Pumps"'):
        imported(path, sheets=("Pump",))


def test_a_sheet_stands_for_a_missing_component(tmp_path):
    text = "Failure mode | Effect\nLeak | Flood"
    modes, _ = imported(save(tmp_path / "s.xlsx", Pump=text, Valve=text))
    assert len(modes["flood"]["cause"]["or"]) == 2


def test_formulas_give_their_saved_value(tmp_path):
    path = save(tmp_path / "s.xlsx", HEADER + ROWS.replace("5", "=2+3") + " | #REF! | | | #VALUE!\n" * 30)
    modes, report = imported(path)
    assert "FMEA!E4: holds a formula with no saved value" in report
    assert "FMEA rows 5-34: skipped: the row only holds a spreadsheet error" in report
    assert modes["no_flow"]["severity"] == 1
    with_value = edit_part(path, "xl/worksheets/sheet1.xml", b"<f>2+3</f><v></v>", b"<f>2+3</f><v>5</v>")
    assert imported(with_value)[0] == MODES


def test_no_cause_and_no_component(tmp_path):
    modes, _ = imported(save(tmp_path / "s.csv", "Problem | Consequence\nLeak | Flood"))
    assert modes == {"leak": {"label": "Leak"}, "flood": {"label": "Flood", "cause": "leak"}}


def test_unknown_headings_are_settled_by_options(tmp_path):
    path = save(tmp_path / "s.csv", "Analyse\nOsa | Vikamuoto | Syy | Seuraus | B\n" + ROWS)
    assert "--column 'mode=$B'" in refusal(path)
    named = (("component", "A"), ("cause", "syy"), ("end_effect", "D"), ("severity", "$E"))
    for mode in ("Vikamuoto", "$B"):
        assert imported(path, columns=(("mode", mode), *named))[0] == MODES
    with pytest.raises(ModelError, match="both a heading and a column's letter"):
        imported(path, columns=(("mode", "B"),))
    with pytest.raises(ModelError, match='unknown column "Seuraukset"; did you mean "Seuraus"'):
        imported(path, columns=(("mode", "$B"), ("end_effect", "Seuraukset")))


def test_two_columns_for_the_mode_are_not_guessed_between(tmp_path):
    path = save(tmp_path / "s.csv", "Failure mode | Fault mode | Effect\na | b | c")
    assert "could each hold the failure mode; settle it with riskmon import --column mode=A" in refusal(path)
    assert imported(path, columns=(("mode", "B"),))[0]["c"]["cause"] == "b"


@pytest.mark.parametrize(
    ("role", "headings"),
    {
        "mode": "Failure Mode (FM) of the Focus Element|Part failure mode|Modes potentiels de défaillance",
        "cause": "Failure Cause (FC) of the Next Lower Element|Cause of failure mode|Origine",
        "effect": "Failure Mode Effect|Potential Effects of Failure|Impact",
        "end_effect": "Effect on the system|Effet client|Effect (end user)",
        "next_effect": "Next higher level effect",
        "severity": "Severity (S) of FE|S (Sev)|Severity of effect|Gravité",
        "occurrence": "Occurrence|Likelihood|Probability|O|F|Occurence of cause|Fréquence",
        "rate": "λ (FIT)|Failure rate [1/h]|Failure mode rate",
        "function": "Item function|Fonction|Process step",
        "other": "Detection of failure mode|Current Design Controls|Failure mode ID|Actions Taken|Criticité",
    }.items(),
)
def test_headings(role, headings):
    assert {heading: role_of(heading)[0] for heading in headings.split("|")} == dict.fromkeys(
        headings.split("|"), role
    )


def test_a_first_row_that_sounds_like_a_heading_is_data(tmp_path):
    text = "Failure mode | Cause | Effect\nSystem failure | Component wear | Impact on output"
    assert imported(save(tmp_path / "s.csv", text))[0]["system_failure"]["cause"] == "component_wear"
