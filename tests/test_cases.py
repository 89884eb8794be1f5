"""The known answers in tests/cases, through the library and through the command line."""

import json

import pytest
from typer.testing import CliRunner

from riskmon import Plant, load_model
from riskmon.cli.main import app
from tests.support.answers import assert_known
from tests.support.files import CASES

RUNS = [
    pytest.param(path.with_name("model.yaml"), run, id=f"{path.parent.name}: {run['about']}")
    for path in sorted(CASES.glob("*/runs.json"))
    for run in json.loads(path.read_text())
]


@pytest.mark.parametrize(("model", "run"), RUNS)
def test_library(model, run):
    plant = Plant(load_model(model))
    plant.apply(*run.get("events", []))
    moments = run["flags"][1::2] if "flags" in run else [run["at"]]
    answer = getattr(plant, run.get("command", "assess"))(*moments)
    assert_known(run["modes"], json.loads(answer.to_json())["modes"])


@pytest.mark.parametrize(("model", "run"), RUNS)
def test_command_line(model, run, tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text("".join(json.dumps(event) + "\n" for event in run.get("events", [])))
    arguments = [
        run.get("command", "assess"),
        str(model),
        *(run.get("flags") or ["--at", run["at"]]),
        "--events",
        str(events),
        "--json",
    ]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert_known(run["modes"], json.loads(result.stdout)["modes"])
