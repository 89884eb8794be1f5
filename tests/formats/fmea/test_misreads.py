"""Shapes that could be read without complaint and still be read wrong."""

import shlex

import pytest

from riskmon import ModelError, load_model
from tests.support.formats import refusal, run, written
from tests.support.worksheets import by_title, imported, links, save

HEADER = "Component | Failure mode | Cause | Effect | Severity\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: imported(save(tmp_path / "s.csv", text), **options)


@pytest.mark.parametrize("heading", ["Area", "Work station", "Anlage", "Node", "Componnet", "Whereabouts"])
def test_a_grouping_column_keeps_namesakes_apart(read, heading):
    modes, _ = read(f"""{heading} | Failure mode | Cause | Effect
        North | Leak  | Wear  | Puddle
              |       | Rust  |
              | Noise | Dust  | Complaints
        South | Leak  | Frost | Flood""")
    found = links(modes)
    assert (found["North: Leak"], found["Flood"]) == (["Wear", "Rust"], ["South: Leak"])
    assert "noise" in modes


def test_merged_rows_that_differ_in_an_unused_column_are_reported(read):
    text = "Failure mode | Effect | Whereabouts\nLeak | Puddle | North\nLeak | Flood | South"
    modes, report = read(text)
    assert len(modes) == 3
    assert 'C2:C3: rows merged into one failure mode differ in the unused column C "Whereabouts"' in report
    assert links(read(text, columns=(("group", "C"),))[0])["Flood"] == ["South: Leak"]


@pytest.mark.parametrize(
    "titles",
    [
        ("1 | Cooling", "2 | Packing"),
        (" | Cooling", " | Packing"),
        ("Cooling", "Packing"),
        ("A | Cooling", "B | Packing"),
    ],
)
def test_sections_keep_namesakes_apart(read, titles):
    modes, _ = read(f"""No. | Failure mode | Cause | Effect
        {titles[0]}
        1.1 | Stopped | Wear | Too hot
        {titles[1]}
        2.1 | Stopped | Jam  | Line stops""")
    assert links(modes)["Line stops"] == ["Packing: Stopped"]
    assert len(modes) == 6


def test_a_further_cause_is_no_section(read):
    modes, _ = read("Failure mode | Cause | Effect\nLeak | Wear | Flood\n | Thin section\nJam | Dust | Stop")
    assert links(modes)["Leak"] == ["Wear", "Thin section"]


def test_a_mode_with_nothing_beside_it_is_no_section(read):
    modes, _ = read(
        "No. | Failure mode | Cause | Effect\n1 | Leak | Wear | Flood\n2 | Noise\n3 | Jam | Dust | Stop"
    )
    assert "noise" in modes


@pytest.mark.parametrize(
    ("cell", "causes"),
    [
        ("Wear¶Frost", ["Wear", "Frost"]),
        ("Seal worn¶¶pipe frozen", ["Seal worn", "pipe frozen"]),
        ("Valve stuck on¶Frost", ["Valve stuck on", "Frost"]),
        ("Wear in pump A¶Frost", ["Wear in pump A", "Frost"]),
        ("wear;¶frost", ["wear", "frost"]),
        ("1.Wear¶2.Frost in the¶casing", ["Wear", "Frost in the casing"]),
        ("1) Wear 2) Frost", ["Wear", "Frost"]),
        ("①磨损②冻裂", ["磨损", "冻裂"]),
        ("• Wear • Frost", ["Wear", "Frost"]),
        ("In winter:¶- Frost¶- Salt", ["In winter: Frost", "In winter: Salt"]),
        ("Wear¶Unknown", ["Wear"]),
        ("FV-1 OPEN¶P-20 TRIPS", ["FV-1 OPEN", "P-20 TRIPS"]),
        ("The seal wears out¶over the years", ["The seal wears out over the years"]),
        ("Loss of supply from the¶Main pump", ["Loss of supply from the Main pump"]),
        ("Operator shuts valve¶XV-101 by mistake", ["Operator shuts valve XV-101 by mistake"]),
        ("Frost (below¶Minus ten)", ["Frost (below Minus ten)"]),
        ("Ausfall der¶Pumpe", ["Ausfall der Pumpe"]),
        ("1.5 bar is exceeded", ["1.5 bar is exceeded"]),
    ],
)
def test_lists_and_wrapped_prose(read, cell, causes):
    assert links(read(f"Failure mode | Cause\nLeak | {cell}")[0]) == {"Leak": causes}


def test_lines_with_no_capitals_to_go_by(read):
    modes, report = read("Failure mode | Cause\nleak | wear¶frost\njam | frost\nnoise | loose¶bolt")
    assert links(modes) == {"leak": ["wear", "frost"], "jam": ["frost"], "noise": ["loose bolt"]}
    assert "B4: its lines are read as one text" in report


@pytest.mark.parametrize(
    "nothing", ["Not known", "To be determined", "None identified", "unbekannt", "未知", "Various"]
)
def test_no_cause_ties_no_rows_together(read, nothing):
    assert (
        len(read(f"{HEADER}Lamp | Dim | {nothing} | Dark | 1\nValve | Stuck | {nothing} | Burst | 9")[0]) == 4
    )


def test_a_cause_is_another_components_mode_where_something_says_so(read):
    modes, _ = read(f"""{HEADER}Power supply | No power | Fuse blown | | 2
        Tank  | Dry     |          |         | 3
        Inlet | Shut    |          | Dry     | 3
        Pump  | Stopped | No power | No flow | 5
        Pump  | Hot     | Dry      | No flow | 5""")
    assert (links(modes)["Pump: Stopped"], links(modes)["Pump: Hot"]) == (
        ["Power supply: No power"],
        ["Tank: Dry"],
    )


@pytest.mark.parametrize("between", ["", "\n", "\nValves\n"], ids=["at once", "after a gap", "after a title"])
@pytest.mark.parametrize(
    "header", ["Effect | S | Item | Problem | Cause", "Folge | B | Bauteil | Fehlerart | Ursache"]
)
def test_each_table_has_its_own_columns(read, between, header):
    modes, _ = read(
        f"{HEADER}Pump | Leak | Wear | Flood | 8\n{between}{header}\nBurst | 9 | Valve | Stuck | Rust"
    )
    assert links(modes) == {
        "Pump: Leak": ["Wear"],
        "Flood": ["Pump: Leak"],
        "Valve: Stuck": ["Rust"],
        "Burst": ["Valve: Stuck"],
    }


def test_a_list_of_something_else_ends_the_table(read):
    modes, report = read(
        f"{HEADER}Pump | Leak | Wear | Flood | 8\n\nRevisions\nDate | Author | Change\n"
        "May | Shift lead | Draft"
    )
    assert len(modes) == 3
    assert "rows 4-6: skipped: outside the table" in report


@pytest.mark.parametrize(
    "header",
    [
        "Failure mode | Effect (EN) | Effect (DE)",
        "Failure mode | Effect | Auswirkung",
        "Fehlerart | Fehlerfolge | Effect",
    ],
)
def test_translations_are_no_further_effects(read, header):
    assert links(read(f"{header}\nLeak | Flood | Flut")[0]) == {"Flood": ["Leak"]}


@pytest.mark.parametrize("heading", ["Safety mechanism", "Prevention mechanism", "Mécanisme de sécurité"])
def test_a_mechanism_that_protects_is_no_cause(read, heading):
    modes, _ = read(f"Failure mode | Failure mechanism | {heading}\nLeak | Wear | Greasing")
    assert (links(modes), "greasing" in modes) == ({"Leak": ["Wear"]}, True)


def test_a_loop_across_rows_still_reaches_an_effect(read):
    modes, report = read("Failure mode | Cause | Effect\nHot | Dry | Worn\nLeak | Worn | Dry")
    assert links(modes) == {"Hot": ["Dry"], "Worn": ["Hot"], "Dry": ["Leak"]}
    assert 'row 3: the link from "Worn" to "Leak" closes a loop' in report


def test_a_loop_through_a_condition_is_refused(tmp_path):
    path = save(tmp_path / "s.csv", "Failure mode | Cause | Only if | Effect\nHot | Dry | Worn | Worn")
    assert "row 2: these make a loop" in refusal(path)


FINNISH = (
    "Vika-analyysi\nNro | Osa | Vikamuoto | Syy | Seuraus | Vakavuus\n"
    "1 | Pumppu | Vuotaa | Kuluma | Tulva | 8"
)
READ = {"Pumppu: Vuotaa": ["Kuluma"], "Tulva": ["Pumppu: Vuotaa"]}


def follow(message, tmp_path):
    """Runs the command that a refusal gives."""
    (command,) = (line for line in message.splitlines() if line.strip().startswith("riskmon import"))
    assert run(*shlex.split(command)[1:], "-o", tmp_path / "m.yaml").exit_code == 0
    return load_model(tmp_path / "m.yaml").model_dump(by_alias=True, exclude_none=True)["modes"]


@pytest.mark.parametrize("name", ["my sheet.csv", "s.xlsx"])
def test_the_command_in_a_refusal_imports_the_whole_sheet(tmp_path, name):
    message = refusal(save(tmp_path / name, FINNISH))
    assert "The header seems to be row 2" in message
    assert 'D "Syy", such as "Kuluma": cause, at a guess' in message
    modes = follow(message, tmp_path)
    assert (links(modes), modes["tulva"]["severity"]) == (READ, 8)


def test_naming_only_the_mode_does_not_pass_for_an_import(tmp_path):
    path = save(tmp_path / "s.csv", FINNISH)
    with pytest.raises(ModelError, match="no column is known to hold causes or effects") as caught:
        imported(path, columns=(("mode", "C"),))
    assert links(follow(str(caught.value), tmp_path)) == READ
    assert len(imported(path, columns=(("mode", "C"), ("cause", "none")))[0]) == 1


def test_a_second_table_that_is_not_understood_is_not_read_as_the_first(tmp_path):
    text = (
        f"{HEADER}Pump | Leak | Wear | Flood | 8\nItem | Effect | Cause | What breaks\n"
        "Valve | Burst | Rust | Stuck"
    )
    found = links(follow(refusal(save(tmp_path / "s.csv", text)), tmp_path))
    assert (found["Burst"], found["Flood"]) == (["Valve: Stuck"], ["Pump: Leak"])


def test_a_sheet_that_looks_a_little_like_a_study_does_not_stop_the_fmea(tmp_path):
    path = save(
        tmp_path / "s.xlsx",
        FMEA=f"{HEADER}Pump | Leak | Wear | Flood | 8",
        Log="Hazard | Cause | Effect\nH1 | Rust | Burst",
    )
    modes, report = imported(path)
    assert (len(modes), 'sheet "Log" skipped' in report) == (3, True)


def test_a_users_own_headings(tmp_path):
    path = save(tmp_path / "s.csv", FINNISH)
    own = "component: Osa\nmode: [Vikamuoto]\ncause: [Syy, Syyt]\neffect: [Seuraus*]\nseverity: [Vakavuus]"
    assert links(imported(path, headings=written(tmp_path / "fi.yaml", own))[0]) == READ
    written(tmp_path / "riskmon-headings.yaml", own)
    assert links(imported(path)[0]) == READ
    written(tmp_path / "riskmon-headings.yaml", "mode: [Vikamuoto]\ncuase: [Syy]")
    assert 'riskmon-headings.yaml:2: cuase: unknown role "cuase"; did you mean "cause"?' in refusal(path)


@pytest.mark.parametrize(
    "header",
    [
        "Bauteil | Mögliche Fehler | Mögliche Fehlerursachen | Mögliche Fehlerfolgen | Bedeutung "
        "| Entdeckungsmaßnahmen",
        "Knoten | Abweichung | Ursachen | Auswirkungen | Schwere | Nr.",
        "Componente | Modo potencial de fallo | Causas del modo de fallo "
        "| Efectos del modo de fallo | Gravedad | Modo de detección",
        "Nodo | Desviación | Causas | Consecuencias | Severidad | Responsable",
        "Nó | Desvio | Causas | Consequências | Severidade | Observações",
        "Nodo | Deviazione | Cause | Conseguenze | Gravità | Note",
        "Onderdeel | Faalwijze | Mogelijke oorzaken | Gevolg van falen | Ernst | Detectie",
        "Element | Potencjalna wada | Przyczyna wady | Skutek wady | Znaczenie | Wykrywalność",
        "Węzeł | Odchylenie | Przyczyny | Skutki | Ciężkość | Uwagi",
        "节点 | 偏差 | 可能原因 | 后果 | 严重性 | 备注",
        "項目 | 潛在失效模式 | 失效原因 | 失效影響 | 嚴重度(S) | 失效模式編號",
        "Nœud | Dérive | Causes | Conséquences | Gravité | Remarques",
        "Item | Failure mdoe | Cuase | Efect | Severty | Clause",
        "Node | Devaition | Causes | Consequenses | Severity | Model",
    ],
)
def test_languages_and_slips(read, header):
    modes, _ = read(f"{header}\nPump | Leak | Wear | Flood | 8 | Some remark")
    assert links(modes) == {"Pump: Leak": ["Wear"], "Flood": ["Pump: Leak"]}
    assert (len(modes), by_title(modes)["Flood"]["severity"]) == (3, 8)
