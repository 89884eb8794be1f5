import json
import subprocess

import pytest
from typer.testing import CliRunner

from riskmon import InputError
from riskmon.cli.main import app
from tests.support.control import two_pumps_text
from tests.support.files import CONFIG, RISKMON, ROOT


@pytest.fixture
def model(tmp_path):
    # The tank starts at its min, so the pumps must give 0.8 between them, and equal weights share it equally.
    path = tmp_path / "pumps.yaml"
    path.write_text(two_pumps_text(("initial: 5000", "initial: 1000"), ("old: {", "$\\old$: {")))
    return path


def simulate(*arguments):
    return CliRunner().invoke(app, ["simulate", *map(str, arguments)], catch_exceptions=False).stdout


def test_json_of_one_weighting(model):
    command = [*RISKMON, "simulate", model, "--weights", "uniform", "--for", "100h", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    result = json.loads(done.stdout)
    assert (done.stderr, result["weights"], list(result["runs"])) == ("", "uniform", ["uniform"])
    assert result["cumulative_usage"] == pytest.approx(100 * 2 * 0.4**2, rel=1e-3)
    assert result["joint_reliability"] == pytest.approx(0.960789 * 0.996008, rel=1e-4)
    assert 1 - result["system_reliability"] == pytest.approx(0.039211 * 0.003992, rel=1e-3)


def test_table_and_plot_of_all_four(model, tmp_path):
    lines = simulate(model, "--for", "12h", "--normalize", "--plot", tmp_path / "plot.svg").splitlines()
    assert lines[0] == "pumps after 12 h, with normalised weights"
    assert [line.split()[0] for line in lines[3:]] == ["uniform", "component", "mif", "mif_dif"]
    assert "$\\old$" in (tmp_path / "plot.svg").read_text()


def test_unmet_demand_shows(model, tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text(
        "".join(f'{{"mode": "{p}_down", "state": "present", "at": "4h"}}\n' for p in ("old", "new"))
    )
    assert "OUT OF BOUNDS in 6 of 10 steps" in simulate(
        model, "--for", "10h", "--weights", "mif", "--events", events
    )
    events.write_text('{"mode": "old_down", "load": 1, "at": "1h"}')
    with pytest.raises(InputError, match="is the simulation's to set"):
        simulate(model, "--events", events)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--for", "90min"], "not a whole number of steps of 1h"),
        (["--for", "0"], "not a whole number of steps of 1h"),
        (["--for", "20"], "has no unit"),
        (["--plot", "plot.doc"], "must end in .png"),
        (["--plot", "no/such/plot.png"], "there is no folder"),
    ],
)
def test_bad_options(model, arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(model, *arguments)


def test_a_model_with_no_control_section():
    with pytest.raises(InputError, match='no "control" section'):
        simulate(CONFIG / "projector.yaml")
