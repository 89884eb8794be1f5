from math import exp

from pytest import approx
from typer.testing import CliRunner

from riskmon import Plant, load_model
from riskmon.cli.main import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_what_it_writes_is_valid_and_alarms(tmp_path):
    folder = tmp_path / "new plant"
    assert f"riskmon serve --config '{folder}/riskmon.yaml'" in run("init", folder).output
    assert run("check", folder / "riskmon.yaml").output.endswith(
        "riskmon.yaml: the config is valid: 1 plant(s)\n"
    )
    plant = Plant(load_model(folder / "model.yaml"))
    plant.apply({"mode": "standby_pump_failed", "state": "out_of_service", "at": "1000h"})
    assert plant.assess("1001h").modes["overheating"].probability == approx(1 - exp(-1000.25 / 40000))
    plant.apply({"mode": "duty_pump_failed", "state": "present", "at": "1001h"})
    [plan, *_] = plant.assess("1001h").modes["overheating"].safing
    assert (plan.actions, plan.deadline.age_s) == (["shut_down"], 1001 * 3600 + 30 * 60)


def test_it_replaces_no_file(tmp_path):
    (tmp_path / "riskmon.yaml").write_text("mine")
    assert "exists already" in str(run("init", tmp_path).exception)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
