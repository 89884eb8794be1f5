import math

import pytest

from riskmon import load_model
from tests.support.files import shared
from tests.support.formats import probabilities, refusal, through_yaml, written

LEAVES = '"A" prob=0.1; "B" prob = 0.2 dorm=0;\nC prob=3/10 cov=1 repl=1;\n'


@pytest.mark.parametrize(
    ("file", "at", "expected"),
    [
        ("storm_ImportanceTest", "1h", {"F": 0.2655055433}),
        ("storm_be_weibull", "2h", {"T": 0.0382982486}),
        ("storm_be_erlang", "0.8h", {"T": 0.4949009834}),
        ("storm_be_lognormal", "0.8h", {"T": 0.2336675428}),
    ],
)
def test_storms_answers(file, at, expected):
    path = shared(f"trees/galileo/{file}.dft")
    assert probabilities(path, at) == pytest.approx(expected, abs=1e-9)
    assert through_yaml(path) == load_model(path)


def test_storms_pand_is_refused():
    assert ':2: A: the dynamic gate "pand"' in refusal(shared("trees/galileo/storm_pand.dft"))


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        ('2of3 "A" "B" "C"', 0.098),
        ("vot2 A B C", 0.098),
        ("AND /* both */ A\n B // of them\n", 0.02),
        ("or A B", 0.28),
        ("lambda=1e-3 repair=0", 1 - math.exp(-1)),
        ("lambda=1e-3 repair=1e-3", (1 - math.exp(-2)) / 2),
    ],
)
def test_the_top_may_be_an_inner_gate_or_a_basic_event(tmp_path, element, expected):
    text = f'// a tree\ntoplevel "the top";\n"above" and "the top" A;\n"the top" {element};\n{LEAVES}'
    assert probabilities(written(tmp_path / "t.txt", text), "1000h") == {"the top": pytest.approx(expected)}


@pytest.mark.parametrize(
    ("element", "message"),
    [
        *(
            (f"{gate} A B", f'the dynamic gate "{gate}"')
            for gate in ("pand-excl", "por", "wsp", "csp", "hsp", "seq", "mutex", "fdep", "2insp4")
        ),
        ("pdep=0.2 A B", 'the dynamic gate "pdep"'),
        ("2of4 A B C", "the gate is 2of4, but it has 3 inputs"),
        ("lambda=1 cov=0.9", 'the attribute "cov"'),
        ("lambda=1 prob=0.5", "no law has the attributes"),
        ("lambda=0,5", '"lambda" must be a number'),
        ("and A D", 'unknown mode "D"'),
        ("and A T", "cycle: T -> T"),
    ],
)
def test_refusals_give_the_name_and_the_line(tmp_path, element, message):
    path = written(tmp_path / "t.dft", f"toplevel T;\nT {element};\n{LEAVES}")
    assert f"t.dft:2: T: {message}" in refusal(path)


def test_a_missing_top(tmp_path):
    assert "names no top event" in refusal(written(tmp_path / "t.dft", LEAVES))
    assert '"Z" is not defined' in refusal(written(tmp_path / "t.dft", "toplevel Z;" + LEAVES))
