import csv
import random

import openpyxl
import pytest

from riskmon import load_model
from riskmon.formats.yaml_writer import write_yaml
from riskmon.model.tree import Tree
from tests.support.files import CASES, CONFIG, shared
from tests.support.formats import probabilities, run, written

ODD = [
    "=1+1",
    "@x",
    "-",
    "None",
    "'=x",
    "a AND b",
    "- x",
    'say "x"',
    "2 of (a)",
    "idem",
    "{or: x}",
    "m0",
    "x",
    "X",
    "Why?",
]


def rows_of(path):
    if path.suffix == ".csv":
        return list(csv.DictReader(path.open(encoding="utf-8-sig", newline="").readlines()))
    header, *rows = openpyxl.load_workbook(path).active.values
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_the_sheet_holds_the_current_risk(tmp_path, name):
    events = written(tmp_path / "e.jsonl", '{"mode": "fan_stuck", "state": "present", "at": "2000h"}')
    when = ["--events", events, "--at", "2001h", "--origin", "2026-01-01T00:00:00Z"]
    run("export", CONFIG / "projector.yaml", "-o", tmp_path / name, *when)
    (bulb,) = (row for row in rows_of(tmp_path / name) if row["Mode id"] == "bulb_burnt")
    assert (float(bulb["Current probability"]), float(bulb["Criticity"])) == (1, 4)
    assert bulb["Danger date"] == "2026-03-25T08:20:00Z"
    assert load_model(tmp_path / name) == load_model(CONFIG / "projector.yaml")


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_every_kind_of_model_is_read_back(tmp_path, case):
    source, out = CASES / case / "model.yaml", tmp_path / "out.csv"
    run("export", source, "-o", out)
    assert Tree(load_model(out)).monitored == Tree(load_model(source)).monitored
    assert probabilities(out, "1500h", every=True) == pytest.approx(
        probabilities(source, "1500h", every=True)
    )


@pytest.mark.parametrize("file", ["worksheets/printer-amdec.xlsx", "trees/open-psa/common_cause.xml"])
def test_public_files_are_read_back(tmp_path, file):
    run("export", shared(file), "-o", tmp_path / "out.xlsx")
    assert load_model(tmp_path / "out.xlsx") == load_model(shared(file))


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_text_stays_text(tmp_path, name):
    modes = {f"m{n}": {"label": text, "guidance": text, "resource": text} for n, text in enumerate(ODD, 1)}
    leaves = list(modes)
    modes |= {"m0": {"severity": 1, "cause": {"or": leaves}}, "all": {"cause": {"and": leaves}}}
    modes |= {f"if_{leaf}": {"cause": {"and": ["m0", leaf]}} for leaf in leaves}
    source = written(tmp_path / "m.yaml", write_yaml({"modes": modes, "actions": {"a": {"repairs": leaves}}}))
    run("export", source, "-o", tmp_path / name)
    assert load_model(tmp_path / name) == load_model(source)
    if name == "out.csv":
        assert not any(
            text.startswith(tuple("=+-@")) for row in rows_of(tmp_path / name) for text in row.values()
        )
    else:
        cells = [cell for row in openpyxl.load_workbook(tmp_path / name).active for cell in row]
        assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


KEYS_OF_RISK = """
bands: {yellow: 3}
circumstances:
  filling: {label: The tank is being filled, default: true}
  storm: {multiplies: {trip_dead: 10}}
modes:
  gauge_stuck: {frequency: 0.08/y, check_cost: 2}
  trip_dead: {periodic_test: {rate: 2e-6/h, every: 1y, recorded: true}}
  high: {cause: {and: [{sustained: {of: gauge_stuck, for: 30min}}, filling]}}
  spill:
    {severity: 5, tolerable: 1e-5/y, risk_budget: 1e-6, bands: {red: 50}, cause: {and: [high, trip_dead]}}
  wet: {cause: {and: [storm, {sustained: {of: spill, for: 1h}}]}}
actions:
  stop: {sets: {filling: false}}
"""


def test_frequencies_and_circumstances_are_read_back(tmp_path):
    source = written(tmp_path / "m.yaml", KEYS_OF_RISK)
    run("export", source, "-o", tmp_path / "m.csv")
    assert load_model(tmp_path / "m.csv") == load_model(source)


def test_what_a_worksheet_cannot_hold_is_named(tmp_path):
    assert (
        'cannot hold it: "control"'
        in run("export", CONFIG / "water-network.yaml", "-o", tmp_path / "m.csv").stdout
    )


def test_bad_usage(tmp_path):
    assert run("export", CONFIG / "projector.yaml", "-o", tmp_path / "out.pdf").exit_code == 2
    assert run("export", CONFIG / "projector.yaml", "-o", tmp_path / "out.xml", "--at", "1h").exit_code == 2


def random_cause(chance, names, depth, timed):
    if not depth or chance.random() < 0.25:
        return chance.choice(names)
    parts = [random_cause(chance, names, depth - 1, timed) for _ in range(chance.randint(1, 3))]
    gates = [{"and": parts}, {"or": parts}, {"not": parts[0]}, {"xor": [parts[0], chance.choice(names)]}]
    gates.append({"vote": {"at_least": chance.randint(1, len(parts)), "of": parts}})
    memory = {"of": parts[0], "at_least": 0.2, "for": "1h", **chance.choice([{}, {"lasts": "2h"}])}
    return chance.choice(gates + [{"delay": {"of": parts[0], "by": "90min"}}, {"memory": memory}] * timed)


@pytest.mark.parametrize(
    ("name", "seed"), [(name, seed) for name in ("out.csv", "out.xml") for seed in range(5)]
)
def test_random_models_keep_their_probabilities(tmp_path, name, seed):
    chance = random.Random(seed)
    modes = {f"e{n}": {"fpe": {f"{n}h": 0.3, "4h": chance.random()}} for n in range(4)}
    for n in range(15):
        cause = random_cause(chance, list(modes), 3, name == "out.csv")
        modes[f"g{n}"] = {"severity": 1, "cause": cause, **chance.choice([{}, {"probability": 0.1}])}
    source = written(tmp_path / "m.yaml", write_yaml({"horizon": "1d", "modes": modes}))
    run("export", source, "-o", tmp_path / name)
    assert probabilities(tmp_path / name, "4h") == pytest.approx(probabilities(source, "4h"))
