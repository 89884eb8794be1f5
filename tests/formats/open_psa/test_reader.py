import json
import math

import pytest

from riskmon import load_model
from riskmon.formats.loading import read_document
from tests.support.files import shared
from tests.support.formats import probabilities, refusal, run, scram, through_yaml, written
from tests.support.open_psa import EVENTS, TIME, A, B, C, floats, one_event, tree


@pytest.mark.parametrize(
    ("file", "at", "expected"),
    [
        ("altarica_rbd1.opsa", "720h", {"failed": 0.0108523}),
        ("altarica_rbd1.opsa", "4320h", {"failed": 0.216047}),
        ("altarica_rbd1.opsa", "8760h", {"failed": 0.508918}),
        ("HIPPS.xml", "1000h", {"top": 0.0133303}),
        ("HIPPS.xml", "8760h", {"top": 0.00162091}),
        ("common_cause.xml", "0", {"TopEvent": 0.0622587}),
        ("three_motor.xml", "0", {"E1": 0.0211538}),
        ("pwr_ISL-RHR-HL.xml", "0", {"FT69.TOP": 1, "FT71.TOP": 0.19, "FT167.TOP": 0.04}),
    ],
)
def test_public_answers(file, at, expected):
    found = probabilities(shared(f"trees/open-psa/{file}"), at)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=5e-6)


def test_the_public_answers_of_a_large_file():
    expected = {"FT42.TOP": 0.0049738, "FT42.G186": 0.0508863, "FT44.G31": 0.0508952}
    expected |= {"FT51.G227": 0.0507928, "FT51.TOP": 0}
    found = probabilities(shared("trees/open-psa/pwr_LLOCA.xml"))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=5e-6)


def test_xftas_count_of_cut_sets():
    result = run("analyze", shared("trees/open-psa/altarica_rbd1.opsa"), "--mode", "failed", "--json")
    assert json.loads(result.stdout)["modes"]["failed"]["cut_sets"]["count"] == 8


def test_every_public_file_is_the_same_model_as_yaml():
    for path in shared("trees/open-psa").iterdir():
        assert through_yaml(path) == load_model(path), path


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<and><or>{A}{B}</or><or>{A}{C}</or></and>", 0.1 + 0.9 * 0.06),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<xor>{A}{B}{C}</xor>", (1 - 0.8 * 0.6 * 0.4) / 2),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.098),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 1 - 0.504 - 0.006),
        (f'<and><event name="a"/><constant value="true"/><not>{B}</not></and>', 0.08),
        ("<false/>", 0),
        ("<not>" * 101 + A + "</not>" * 101, 0.9),
    ],
)
def test_connectives(tmp_path, formula, expected):
    assert probabilities(tree(tmp_path, formula, EVENTS)) == {"top": pytest.approx(expected)}


def test_house_events_are_false_unless_set(tmp_path):
    houses = '<define-house-event name="on"><constant value="true"/></define-house-event>'
    houses += '<define-house-event name="off"/>'
    formula = f'<or><and>{A}<house-event name="on"/></and><and>{B}<house-event name="off"/></and></or>'
    assert probabilities(tree(tmp_path, formula, EVENTS + houses)) == {"top": pytest.approx(0.1)}


@pytest.mark.parametrize(
    "expression",
    [
        f"<exponential>{floats(1e-4)}{TIME}</exponential>",
        f"<exponential>{floats(1e-4, 24)}</exponential>",
        f"<exponential>{floats(1e-4)}<mul>{floats(0.5)}{TIME}</mul></exponential>",
        f"<Weibull>{floats(2000, 1.5, 100)}{TIME}</Weibull>",
        f"<GLM>{floats(0.01, 1e-3, 2e-3)}{TIME}</GLM>",
        f"<GLM>{floats(0.01, 1e-3, 2e-3, 50)}</GLM>",
        f"<periodic-test>{floats(1e-3, 300, 50)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-3, 0.02, 300, 50)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-3, 0.02, 300, 50, 777)}</periodic-test>",
        f"<sub>{floats(1)}<exp><neg><mul>{floats(1e-4)}{TIME}</mul></neg></exp></sub>",
        f'<div><add><parameter name="p"/>{floats(0.1)}</add><pow>{floats(2, 3)}</pow></div>',
        f"<ite><lt>{TIME}{floats(2000)}</lt>{floats(0.2, 0.4)}</ite>",
        f"<ite><lt>{TIME}{floats(1000)}</lt>{floats(0.2, 0.4)}</ite>",
        f"<uniform-deviate>{floats(0.1, 0.3)}</uniform-deviate>",
        f"<normal-deviate>{floats(0.1, 0.001)}</normal-deviate>",
        f"<lognormal-deviate>{floats(1e-3, 3, 0.95)}</lognormal-deviate>",
        f"<lognormal-deviate>{floats(-7, 0.5)}</lognormal-deviate>",
        f"<gamma-deviate>{floats(2, 0.001)}</gamma-deviate>",
        f"<beta-deviate>{floats(2, 80)}</beta-deviate>",
        f"<histogram>{floats(0)}<bin>{floats(0.1, 3)}</bin><bin>{floats(0.4, 1)}</bin></histogram>",
    ],
)
def test_expressions_agree_with_scram(tmp_path, expression):
    path = one_event(tmp_path, expression, f'<define-parameter name="p">{floats(0.5)}</define-parameter>')
    assert probabilities(path, "1000h") == pytest.approx(scram(1000, path), rel=1e-5)


def test_weibull_without_a_shift(tmp_path):
    path = one_event(tmp_path, f"<Weibull>{floats(2000, 2)}<mission-time/></Weibull>")
    assert probabilities(path, "1000h") == {"top": pytest.approx(1 - math.exp(-0.25))}


def group(model, factors):
    levels = "".join(f'<factor level="{level}">{floats(value)}</factor>' for level, value in factors.items())
    distribution = f"<distribution><exponential>{floats(1e-4)}{TIME}</exponential></distribution>"
    inside = f"<members>{A}{B}{C}</members>{distribution}<factors>{levels}</factors>"
    return f'<define-CCF-group name="g" model="{model}">{inside}</define-CCF-group>'


@pytest.mark.parametrize(
    ("model", "factors"),
    [("beta-factor", {3: 0.2}), ("MGL", {2: 0.2, 3: 0.4}), ("alpha-factor", {1: 0.8, 2: 0.15, 3: 0.05})],
)
def test_common_causes_agree_with_scram(tmp_path, model, factors):
    path = tree(tmp_path, f'<atleast min="2">{A}{B}{C}</atleast>', group(model, factors))
    assert probabilities(path, "1000h") == pytest.approx(scram(1000, path), rel=1e-5)


def test_a_private_name_hides_a_public_one(tmp_path):
    component = f"""<define-component name="k" role="private">
        <define-gate name="g">{A}</define-gate>
        <define-basic-event name="a">{floats(0.5)}</define-basic-event></define-component>"""
    path = tree(tmp_path, f'<and>{A}<gate name="k.g"/></and>', EVENTS + component)
    assert probabilities(path) == {"top": pytest.approx(0.05)}
    assert "t.k.a" in load_model(path).modes


def test_a_model_in_several_files(tmp_path):
    logic = tree(tmp_path, f"<and>{A}{B}</and>")
    written(tmp_path / "data.xml", f"<opsa-mef><model-data>{EVENTS}</model-data></opsa-mef>")
    written(tmp_path / "report.xml", "<report/>")
    assert "give the folder" in read_document(logic).notices[0]
    assert probabilities(tmp_path) == {"top": pytest.approx(0.02)}
    including = tree(tmp_path, f"<and>{A}{B}</and>", outside='<include file="data.xml"/>')
    assert probabilities(including) == probabilities(tmp_path) == {"top": pytest.approx(0.02)}


def test_an_event_tree_that_nothing_starts_is_skipped_with_a_notice(tmp_path):
    path = tree(tmp_path, A, EVENTS, '<define-event-tree name="leak"/>')
    assert read_document(path).notices == ['skipped event tree "leak": no initiating event leads to it']


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('<define-substitution name="swap"/>', 'the substitution "swap" is not supported'),
        ('<define-alignment name="phases"/>', "phases: <define-alignment> holds one <define-phase>"),
        (f'<define-gate name="g"><pand>{A}{B}</pand></define-gate>', "g: the gate <pand> is not supported"),
        ('<define-gate name="g"><gate name="topp"/></define-gate>', 'g: unknown gate "topp"; did you mean'),
        (f'<define-gate name="top">{A}</define-gate>', '"top" is defined twice, first on line 2'),
        ('<define-gate name="g"><gate name="g"/></define-gate>', "g: cycle: g -> g"),
    ],
)
def test_refusals_give_the_name_and_the_line(tmp_path, more, message):
    assert f"tree.xml:3: {message}" in refusal(tree(tmp_path, A, EVENTS + more))


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (f"<periodic-test>{floats(*[1] * 10)}{TIME}</periodic-test>", "<periodic-test> with 11 arguments"),
        (f"<sin>{TIME}</sin>", "<sin> is a function of the mission time"),
        ('<extern-function name="f"/>', "the expression <extern-function> is not supported"),
        (f"<div>{floats(1, 0)}</div>", "<div> has no value"),
        (floats(1.5), "probability: probability 1.5 is outside"),
    ],
)
def test_expressions_are_never_approximated(tmp_path, expression, message):
    assert f"tree.xml:3: x: {message}" in refusal(one_event(tmp_path, expression))


def test_the_phi_factor_model_is_refused(tmp_path):
    assert '"phi-factor" is not supported' in refusal(tree(tmp_path, A, group("phi-factor", {1: 1})))


def test_external_entities_are_not_loaded(tmp_path):
    other = written(tmp_path / "other.txt", "private words")
    path = tree(tmp_path, f"<label>&x;</label>{A}", EVENTS)
    written(path, f'<!DOCTYPE opsa-mef [<!ENTITY x SYSTEM "{other.as_uri()}">]>' + path.read_text())
    assert refusal(path) == f"{path}:1: XML entities are never loaded; write their text in place"


def test_an_include_stays_in_the_folder(tmp_path):
    (tmp_path / "inner").mkdir()
    written(tmp_path / "data.xml", f"<opsa-mef>{EVENTS}</opsa-mef>")
    assert "in or below" in refusal(tree(tmp_path / "inner", A, outside='<include file="../data.xml"/>'))


def test_bombs_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    bomb = f'<!DOCTYPE opsa-mef [<!ENTITY e0 "ha">{entities}]><opsa-mef name="&e12;"/>'
    assert "entit" in refusal(written(tmp_path / "bomb.xml", bomb))
    assert "depth" in refusal(tree(tmp_path, "<not>" * 5000 + A + "</not>" * 5000, EVENTS))
    chain = "".join(
        f'<define-parameter name="p{i}"><parameter name="p{i + 1}"/></define-parameter>' for i in range(999)
    )
    assert "nested more than 100 deep" in refusal(one_event(tmp_path, '<parameter name="p0"/>', chain))


def test_a_file_of_event_trees_alone_says_why_it_is_empty(tmp_path):
    (path := tmp_path / "m.xml").write_text('<opsa-mef><define-event-tree name="Leak"/></opsa-mef>')
    assert 'no gate and no event; skipped event tree "Leak"' in refusal(path)
