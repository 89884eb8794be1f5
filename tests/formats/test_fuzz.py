"""Damaged files end in a model or in an InputError. RISKMON_FUZZ_ROUNDS makes the search longer."""

import os
import random
import re

import pytest

from riskmon import InputError
from riskmon.formats.loading import read_document
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.formats.yaml_writer import write_yaml
from riskmon.model.validation import build_model
from tests.support.files import CONFIG
from tests.support.worksheets import save

ROUNDS = int(os.environ.get("RISKMON_FUZZ_ROUNDS", "200"))
ODD = [
    *"\"'(){}[];:,=/\\&*#-%\n\t é²٣\0",
    "",
    "0",
    "-1",
    "1e999",
    "1e-999",
    "1e308",
    "nan",
    "9" * 400,
    "x" * 300,
]

GALILEO = """toplevel "T"; "T" and G "V" /* c */ N; G or A B; V 2of3 A C D; N vot1 E F; // d
A lambda=0.1 dorm=1; B prob=1/3; C rate=4 shape=2; D mean=1 stddev=2; E lambda=1 phases=3;
F lambda=1 repair=2;"""
OPEN_PSA = """<opsa-mef>
<define-fault-tree name="t">
<define-gate name="top"><label>x</label><attributes><attribute name="riskmon-severity" value="2"/>
</attributes><atleast min="2"><event name="a"/><gate name="k.g"/><xor><basic-event name="b"/>
<house-event name="h"/><event name="d"/></xor></atleast></define-gate>
<define-component name="k" role="private">
<define-gate name="g"><cardinality min="1" max="1"><event name="c"/><event name="e"/>
<event name="f"/></cardinality></define-gate></define-component>
<define-house-event name="h"><constant value="true"/></define-house-event>
<define-CCF-group name="p" model="MGL"><members><basic-event name="a"/><basic-event name="b"/>
</members><distribution><Weibull><int value="9"/><int value="2"/><int value="0"/><mission-time/>
</Weibull></distribution><factor level="2"><float value="0.1"/></factor></define-CCF-group>
<define-parameter name="r"><div><pow><int value="2"/><int value="-3"/></pow><float value="7"/></div>
</define-parameter>
<define-basic-event name="c"><periodic-test><parameter name="r"/><int value="1"/><int value="5"/>
<int value="1"/><int value="8"/></periodic-test></define-basic-event>
<define-basic-event name="d"><switch><case><geq><mission-time/><int value="3"/></geq>
<float value="0.5"/></case><int value="0"/></switch></define-basic-event>
<define-basic-event name="e"><histogram><int value="0"/><bin><int value="1"/><int value="2"/></bin>
</histogram></define-basic-event>
<define-basic-event name="f"/></define-fault-tree></opsa-mef>"""
CELLS = """\
Failure mode,Cause,Conditions,Delay,Must last,Rate (FIT),Mode ratio,Episodes,Safing action,Action does
A,,,,,2×10^3,30%,,Stop,"repairs; causes ""B"" "
B,,,,,,,1h: 0.5; 2 days: 1
C,"- A
- B",NOT (A AFTER 5min) OR 2 of (A; B; D),0:20:00,1h at 0.5
D,"{xor: [A, {not: B}]}"
"""
LOPA = """\
Node: 1. Tank,,,,,,,,,
Guide word,Parameter,Cause,IEF (/yr),Consequence,IPL 1,PFD,Enabling condition,Probability,TMEL,Result
More,Level,"Jam
Surge","0.1
1/100",Spill,LSH-10 trip; Bund,0.01; SIL 1,Filling,50%,1e-5,5e-5
,,,,Fire,Deluge (RRF 10),,,,,
Less,,Leak,1 in 10 years,Dry,None,,,,,
"""
MARKDOWN = """# Node 2: Drum
| Deviation | Causes | Consequences | Safeguards |
|---|---|---|---|
| **No flow** | 1. Jam<br>2. Ice | Dry | PSV-20 |

## Form
| Item | Description | Value |
|---|---|---|
| Initiating event | Jam | 0.1 /year |
| IPL 1 | Trip | 0.1 |
"""
EVENT_TREE = """<opsa-mef>
<define-initiating-event name="i" event-tree="t"><parameter name="f"/></define-initiating-event>
<define-rule name="r"><if><test-functional-event name="a" state="up"/><block><set-house-event name="h">
<constant value="true"/></set-house-event></block></if><collect-formula><gate name="g"/></collect-formula>
</define-rule>
<define-event-tree name="t"><define-functional-event name="a"/><define-sequence name="s"><rule name="r"/>
</define-sequence><define-branch name="b"><sequence name="s"/></define-branch><initial-state>
<fork functional-event="a"><path state="up"><collect-expression><beta-deviate><int value="1"/><int value="9"/>
</beta-deviate></collect-expression><branch name="b"/></path><path state="down"><collect-expression>
<float value="0.5"/></collect-expression><sequence name="s"/></path></fork></initial-state>
</define-event-tree>
<define-consequence name="c"><initiating-event name="i"/><sequence name="s"/></define-consequence>
<define-alignment name="m"><define-phase name="p" time-fraction="1"><set-house-event name="h">
<constant value="false"/></set-house-event></define-phase></define-alignment>
<define-gate name="g"><or><basic-event name="e"/><house-event name="h"/></or></define-gate>
<define-house-event name="h"/><define-parameter name="f" unit="years-1"><gamma-deviate><int value="2"/>
<int value="3"/></gamma-deviate></define-parameter></opsa-mef>"""
UNCERTAIN = """parameters: {r: {lognormal: {median: 2e-5/h, error_factor: 3}}, k: 2}
modes:
  a: {exponential: {rate: {mul: [k, r]}}}
  b: {probability: {discrete: {values: [0.1, 0.2], weights: [1, 3]}}}
  c: {weibull: {shape: {uniform: {min: 1, max: 2}}, scale: {gamma: {shape: 2, mean: 1y}}}}
"""


def mutated(text, chance):
    tokens = re.findall(r"<[^<>]*/>|[\w.-]+|.", text, re.DOTALL)
    for _ in range(chance.randint(1, 3)):
        at, kind = chance.randrange(len(tokens)), chance.random()
        if tokens[at].endswith("/>"):
            valued = re.sub(r'"[^"]*"', lambda _: f'"{chance.choice(ODD)}"', tokens[at])
            tokens[at] = valued if kind < 0.5 else chance.choice(["", *re.findall("<[^<>]*/>", text)])
        elif text.startswith("<") and kind < 0.7:
            tags = re.findall(r"</([\w-]+)", text)
            old, new = chance.choice(tags), chance.choice(tags)
            tokens = [new if token == old else token for token in tokens]
        else:
            new = chance.choice(ODD if kind < 0.5 else tokens)
            tokens[at] = new if chance.random() < 0.7 else tokens[at] + new
    return "".join(tokens)


def survives(path):
    try:
        document = read_document(path)
        model = build_model(document)
    except InputError as error:
        assert path.name in str(error)
        return False
    assert build_model(parse_yaml(write_yaml(document.data, document.notices))) == model
    return True


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.dft", GALILEO),
        ("t.xml", OPEN_PSA),
        ("cells.csv", CELLS),
        ("lopa.csv", LOPA),
        ("study.md", MARKDOWN),
        ("events.xml", EVENT_TREE),
        ("uncertain.yaml", UNCERTAIN),
        *((name, (CONFIG / name).read_text("utf-8-sig")) for name in ("reactor.csv", "cooling_loop.csv")),
    ],
    ids=lambda value: value[:16],
)
def test_text(tmp_path, name, text):
    path, chance = tmp_path / name, random.Random(name)
    path.write_text(text, "utf-8")
    assert survives(path)
    outcomes = set()
    for _ in range(ROUNDS):
        path.write_text(mutated(text, chance), "utf-8")
        outcomes.add(survives(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks(tmp_path, suffix):
    path, chance = (
        save(tmp_path / f"s.{suffix}", "Failure mode | Effect\nLeak | Flood"),
        random.Random(suffix),
    )
    content = path.read_bytes()
    assert survives(path)
    for _ in range(ROUNDS // 50):
        damaged = bytearray(content)
        for _ in range(3):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        path.write_bytes(damaged)
        survives(path)
