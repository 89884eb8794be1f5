import pytest

from riskmon import ModelError, load_model
from tests.support.files import CONFIG, shared
from tests.support.formats import probabilities, run, scram, written

LEAVES = "  a: {probability: 0.1}\n  b: {probability: 0.2}\n  c: {probability: 0.3}\n"


def exported(source, folder):
    run("export", source, "-o", folder / "out.xml")
    return folder / "out.xml"


@pytest.mark.parametrize(
    "top",
    [
        "cause: {and: [{or: [a, b]}, {or: [a, {not: c}]}]}",
        "cause: {or: [a]}",
        "cause: {and: [a, a, {or: [a]}]}",
        "cause: {xor: [a, {and: [a, b]}]}",
        "cause: {vote: {at_least: 1, of: [a, b]}}",
        "cause: {vote: {at_least: 2, of: [a, a, b]}}",
        "cause: {vote: {at_least: 2, of: [b, {or: [a]}, a]}}",
        "cause: {vote: {at_least: 3, of: [a, a, b, b, c]}}",
        "cause: {vote: {at_least: 3, of: [a, b, c]}}",
        "cause: {delay: {of: a, by: 0}}",
        "cause: a, probability: 0.5, label: 'a < b & \"c\"', guidance: ' '",
        "label: never",
        "fpe: {500h: 0.3, 1000h: 0.7, 2000h: 1}",
        "fpe: {1001h: 0.3}",
        "exponential: {mttf: 400d}",
        "exponential: {rate: 0}",
        "weibull: {shape: 1.8, scale: 5000h, shift: 100h}",
        "erlang: {rate: 1e-3/h, phases: 1}",
        "glm: {rate: 1e-3/h, repair_rate: 2e-3/h, on_demand: 0.1}",
        "glm: {rate: 0, repair_rate: 2e-3/h, on_demand: 0.1}",
        "glm: {rate: 1e-3/h, repair_rate: 0}",
        "periodic_test: {rate: 1e-3/h, every: 300h}",
        "periodic_test: {rate: 1e-3/h, every: 300h, first: 10h, repair_rate: 0.01/h}",
        "periodic_test: {rate: 1e-3/h, every: 300h, repair_rate: 0}",
    ],
)
def test_scram_and_riskmon_read_the_same_probability(tmp_path, top):
    source = written(tmp_path / "model.yaml", f"modes:\n{LEAVES}  top: {{severity: 2, {top}}}\n")
    expected = pytest.approx(probabilities(source, "1000h"), rel=1e-5)
    out = exported(source, tmp_path)
    assert probabilities(out, "1000h") == expected
    assert scram(1000, out) == expected
    assert load_model(out).modes["top"].severity == 2


@pytest.mark.parametrize(
    "factors", ["beta, factors: [0.2]", "mgl, factors: [0.2]", "alpha, factors: [0.8, 0.2]"]
)
def test_common_causes(tmp_path, factors):
    text = f"""
modes: {{a: {{cause: d}}, b: , c: , d: {{probability: 0.1}}, top: {{cause: {{and: [a, b, c]}}}}}}
common_causes: {{top: {{members: [a, b, c], probability: 0.1, model: {factors}}}}}"""
    source = written(tmp_path / "model.yaml", text)
    assert scram(1000, exported(source, tmp_path)) == pytest.approx(probabilities(source), rel=1e-5)


def test_odd_names_and_an_inner_monitored_mode(tmp_path):
    text = """
modes:
  a.b: {probability: 0.1}
  a b: {probability: 0.2}
  a_b: {probability: 0.3}
  2é: {severity: 1, cause: {and: [a.b, a b]}}
  top: {severity: 1, cause: {or: [2é, a_b]}}"""
    out = exported(written(tmp_path / "odd name.yaml", text), tmp_path)
    assert scram(1, out) == pytest.approx({"_2_-top": 0.02, "top": 0.314})


@pytest.mark.parametrize(
    ("file", "hours", "top", "expected"),
    [
        ("open-psa/HIPPS.xml", 1000, "top", 0.0133303),
        ("open-psa/altarica_rbd1.opsa", 720, "failed", 0.0108523),
        ("open-psa/common_cause.xml", 1, "TopEvent", 0.0622587),
        ("open-psa/three_motor.xml", 1, "E1", 0.0211538),
        ("open-psa/pwr_ISL-RHR-HL.xml", 1, "FT71_TOP", 0.19),
        ("galileo/storm_ImportanceTest.dft", 1, "F", 0.265506),
        ("galileo/storm_be_weibull.dft", 2, "T", 0.0382982),
    ],
)
def test_public_answers_survive(tmp_path, file, hours, top, expected):
    assert scram(hours, exported(shared(f"trees/{file}"), tmp_path))[top] == pytest.approx(expected, rel=5e-6)


def test_what_has_no_equivalent_is_named(tmp_path):
    with pytest.raises(
        ModelError, match=r'projector.yaml:\d+: bulb_burnt: the "delay" gate has no equivalent'
    ):
        exported(CONFIG / "projector.yaml", tmp_path)
    with pytest.raises(ModelError, match='x: the "lognormal" law has no equivalent'):
        exported(written(tmp_path / "m.yaml", "modes: {x: {lognormal: {median: 1h, sigma: 1}}}"), tmp_path)
    assert not (tmp_path / "out.xml").exists()


def test_frequencies_and_circumstances_are_carried(tmp_path):
    text = """
horizon: 30d
circumstances:
  filling: {label: Filling, default: true, group: operation}
  storm: {multiplies: {trip: 10}}
modes:
  stuck: {frequency: 0.08/y, check_cost: 2}
  trip: {periodic_test: {rate: 1e-4/h, every: 300h, first: 300h, recorded: true}}
  spill:
    {severity: 5, tolerable: 1e-5/y, risk_budget: 1e-6, bands: {red: 50},
     cause: {and: [filling, stuck, trip]}}
  exposed: {severity: 1, cause: {and: [filling, trip, {not: storm}]}}"""
    source = written(tmp_path / "m.yaml", text)
    said = run("export", source, "-o", tmp_path / "out.xml").stdout
    before, after = load_model(source), load_model(tmp_path / "out.xml")
    assert after.circumstances == before.circumstances
    assert [after.modes[name] for name in ("stuck", "spill")] == [
        before.modes[name] for name in ("stuck", "spill")
    ]
    assert scram(100, tmp_path / "out.xml") == pytest.approx({"spill": 0, "exposed": 0.00995017})
    for part in ('the frequency of "stuck" is an attribute', 'no "recorded"', 'no place for "horizon"'):
        assert part in said
