"""Event trees and alignments. The expected figures are SCRAM's, or products worked by hand."""

import math
import random
import re

import pytest
from pytest import approx

from riskmon import load_model
from riskmon.formats.loading import read_document
from tests.support.files import shared
from tests.support.formats import (
    frequencies,
    probabilities,
    refusal,
    run,
    scram_report,
    through_yaml,
    written,
)
from tests.support.open_psa import EVENTS, TIME, A, B, floats, parameter

GAS_LEAK = [0.764335, 0.0422446, 0.0402282, 0.0022234, 0.0402282, 0.0022234, 0.00423985, 0.04739, 0.0568875]
MOTORS = {f"ExternalEvent.S{n}": 0.00271995 for n in range(1, 9)}
MOTORS |= {"ExternalEvent.S1": 0.0211538, "ExternalEvent.S3": 0.00308863, "E1": 0.0211538}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gas_leak", {f"Gas-Leak.S{n}": p for n, p in enumerate(GAS_LEAK, 1)}),
        ("three_motor", MOTORS),
        ("bcd.xml", {"I.Success": 0.594, "I.Failure": 0.406}),
    ],
)
def test_public_answers(tmp_path, name, expected):
    path = shared(f"trees/event-trees/{name}")
    run("export", path, "-o", tmp_path / "out.xml")
    found, again = probabilities(path), probabilities(tmp_path / "out.xml")
    assert {name: found[name] for name in expected} == approx(expected, rel=5e-6)
    assert {name: again[re.sub("[.-]", "_", name)] for name in expected} == approx(expected, rel=5e-6)
    assert through_yaml(path) == load_model(path)
    assert "taken as having struck" in read_document(path).notices[0]


def test_phases():
    path = shared("trees/event-trees/two_train_alignment.xml")

    def in_phases(*phases):
        events = [
            {"circumstance": f"Maintenance.{p}", "state": "on", "at": f"{n}h"} for n, p in enumerate(phases)
        ]
        return probabilities(path, "9h", events)["TopEvent"]

    assert [in_phases(), in_phases("PumpOne", "Normal")] == approx([0.0622587] * 2, rel=5e-6)
    assert [in_phases("PumpOne"), in_phases("PumpOne", "PumpTwo")] == approx([0.0333694] * 2, rel=5e-6)


def end(name):
    return f'<sequence name="{name}"/>'


def collect(what):
    kind = "formula" if "-event" in what or "<gate" in what else "expression"
    return f"<collect-{kind}>{what}</collect-{kind}>"


def fork(event, **paths):
    ways = "".join(f'<path state="{state}">{rest}</path>' for state, rest in paths.items())
    return f'<fork functional-event="{event}">{ways}</fork>'


def model(folder, start, initiator="", inside="", outside=""):
    parts = "".join(f'<define-functional-event name="{name}"/>' for name in "FGH")
    parts += "".join(f'<define-sequence name="{name}"/>' for name in ("S1", "S2", "S3"))
    return written(
        folder / "m.xml",
        f"""<opsa-mef><define-initiating-event name="I" event-tree="T">{initiator}</define-initiating-event>
        <define-event-tree name="T">{parts}{inside}<initial-state>{start}</initial-state></define-event-tree>
        {outside}<model-data>{EVENTS}</model-data></opsa-mef>""",
    )


ON_A = fork("F", success=collect(f"<not>{A}</not>") + end("S1"), failure=collect(A) + end("S2"))
K, H, C = '<gate name="k"/>', '<house-event name="h"/>', '<basic-event name="c"/>'
TWO_OF_THREE = f"<or><and>{K}{H}</and><and>{K}{C}</and><and>{H}{C}</and></or>"
HOUSES = f"""<define-fault-tree name="f"><define-gate name="g">{TWO_OF_THREE}</define-gate>
    <define-gate name="k"><xor><basic-event name="b"/><house-event name="j"/></xor></define-gate>
    <define-house-event name="h"/><define-house-event name="j"><constant value="true"/></define-house-event>
    </define-fault-tree>"""


def random_branch(chance, events, of_formulas):
    if not events or chance.random() < 0.15:
        return end(chance.choice(["S1", "S2", "S3"]))
    if of_formulas:
        house, value = chance.choice("hj"), chance.choice(["true", "false"])
        setting = f'<set-house-event name="{house}"><constant value="{value}"/></set-house-event>'
        setting *= chance.random() < 0.6
        formula = chance.choice([A, B, '<gate name="g"/>', '<gate name="g"/>'])
        collected = [setting + collect(formula), collect(f"<not>{formula}</not>")]
    else:
        weights = [chance.random() for _ in range(chance.randint(1, 4))]
        total = sum(weights) * chance.choice([1, 1, 1.3])
        collected = [collect(floats(weight / total)) for weight in weights]
    paths = {
        f"s{n}": each + random_branch(chance, events[1:], of_formulas) for n, each in enumerate(collected)
    }
    return fork(events[0], **paths)


@pytest.mark.parametrize("of_formulas", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_random_trees_agree_with_scram(tmp_path, seed, of_formulas):
    path = model(tmp_path, random_branch(random.Random(seed), "FGH", of_formulas), outside=HOUSES)
    expected = {f"I.{s.get('name')}": float(s.get("value")) for s in scram_report(1, path).iter("sequence")}
    found = {name: p for name, p in probabilities(path).items() if name != "g"}
    assert found == approx(expected, rel=1e-5)
    # SCRAM cannot copy a vote, so it is given the same gate spelt out.
    written(path, path.read_text().replace(TWO_OF_THREE, f'<atleast min="2">{K}{H}{C}</atleast>'))
    assert probabilities(path) == approx(found | {"g": 0.24})


def test_rules_conditions_and_groups(tmp_path):
    tested = '<test-functional-event name="F" state="failure"/>'
    rule = f"""<define-rule name="r"><if>{tested}<block>{collect(B)}</block>
        <if><test-initiating-event name="J"/>{collect(floats(0.5))}</if></if></define-rule>"""
    others = """<define-initiating-event name="J"/><define-initiating-event-group name="G" event-tree="T">
        <initiating-event name="J"/></define-initiating-event-group>"""
    start = ON_A.replace("<sequence", '<rule name="r"/><sequence')
    found = probabilities(model(tmp_path, start, outside=rule + others))
    assert found == approx({"I.S1": 0.9, "I.S2": 0.02, "J.S1": 0.45, "J.S2": 0.02})


def test_a_chance_that_grows_with_time(tmp_path):
    law = f"<exponential>{floats(1e-3)}{TIME}</exponential>"
    start = fork(
        "F", success=collect(f"<sub>{floats(1)}{law}</sub>") + end("S1"), failure=collect(law) + end("S2")
    )
    assert probabilities(model(tmp_path, start), "1000h") == approx(
        {"I.S1": 1 / math.e, "I.S2": 1 - 1 / math.e}
    )


def test_a_functional_event_with_chances_can_be_reported_failed(tmp_path):
    start = fork("F", success=collect(floats(0.4)) + end("S1"), failure=collect(floats(0.6)) + end("S2"))
    failed = [{"mode": "T.F", "state": "present", "at": "1h"}]
    assert probabilities(model(tmp_path, start), "1h", failed) == {"I.S1": 0, "I.S2": 1}


@pytest.mark.parametrize(
    ("initiator", "outside", "is_assumed"),
    [
        ('<parameter name="f"/>', parameter("f", floats(2), "years-1"), False),
        ('<parameter name="f"/>', parameter("f", floats(2 / 8760), "hours-1"), False),
        ('<parameter name="f"/>', parameter("f", floats(2)), True),
        (collect(floats(2)), "", True),
        ('<attributes><attribute name="frequency" value="2"/></attributes>', "", True),
        ('<basic-event name="I"/>', f'<define-basic-event name="I">{floats(2)}</define-basic-event>', True),
        (
            '<basic-event name="I"/>',
            f'<define-basic-event name="I"><exponential>{floats(2 / 8760)}{TIME}</exponential>'
            "</define-basic-event>",
            False,
        ),
    ],
)
def test_an_initiator_with_a_frequency(tmp_path, initiator, outside, is_assumed):
    path = model(tmp_path, ON_A, initiator, outside=outside)
    assert frequencies(path) == approx({"I.S1": 1.8, "I.S2": 0.2})
    assert probabilities(path) == {"I.S1": 0, "I.S2": 0}
    struck = [{"mode": "I", "state": "present", "at": "1h"}]
    assert probabilities(path, "1h", struck) == approx({"I.S1": 0.9, "I.S2": 0.1})
    assert any("read as events a year" in notice for notice in read_document(path).notices) == is_assumed


def test_consequences(tmp_path):
    consequences = "".join(
        f'<define-consequence name="C{n}"><initiating-event name="I"/>{end(f"S{n}")}</define-consequence>'
        for n in (1, 2)
    )
    consequences += """<define-consequence-group name="Any"><consequence name="C1"/><consequence name="C2"/>
        </define-consequence-group>
        <define-initiating-event name="J" event-tree="T"><consequence name="C2"/></define-initiating-event>"""
    found = probabilities(model(tmp_path, ON_A, outside=consequences))
    assert [found[name] for name in ("C2", "Any", "J.S1", "J.S2")] == approx([0.1, 1, 0, 0.1])


LOOP = '<define-branch name="b"><branch name="b"/></define-branch>'
LINK = '<define-sequence name="L"><event-tree name="T"/></define-sequence>'


@pytest.mark.parametrize(
    ("start", "inside", "message"),
    [
        ('<branch name="b"/>', LOOP, '"b" leads back to itself'),
        (end("L"), LINK, '"T" leads back to itself'),
        (end("S9"), "", 'unknown sequence "S9"'),
        (fork("X", up=end("S1")), "", 'unknown functional event "X"'),
        (fork("F", up=fork("F", up=end("S1"))), "", 'a path forks twice on "F"'),
        (
            f'<set-parameter name="p">{floats(1)}</set-parameter>{end("S1")}',
            "",
            "the instruction <set-parameter>",
        ),
        (collect(floats(2)) + end("S1"), "", "a path collects 2, which is no probability"),
    ],
)
def test_refusals_give_the_line(tmp_path, start, inside, message):
    assert f"m.xml:2: I: {message}" in refusal(model(tmp_path, start, inside=inside))
