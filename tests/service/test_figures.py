"""A fleet shares one model, while each plant has its own rates and ages."""

import json

import pytest
from pytest import approx
from typer.testing import CliRunner

from riskmon import ModelError, Plant
from riskmon.cli.main import app
from riskmon.service.config import ConfigSource, read_config
from tests.support.plants import model_of
from tests.support.trip import TRIP, failed_within, report, tank_in

WORN = {"pump": {"exponential": {"rate": "1e-3/h"}, "age": "400h"}}


def no_flow(daemon, plant, **more):
    return daemon.get(plant, **more)["modes"]["no_flow"]["probability"]


def test_each_plant_has_its_own_figures_through_a_reload_a_restart_and_a_replay(serve, tmp_path):
    plain = tank_in(tmp_path)["plants"][0]
    fleet = [plain, plain | {"id": "worn", "figures": WORN}]
    daemon = serve(plants=fleet, age="100h")
    worn = approx(failed_within(500, 1e-3), rel=1e-3)
    assert (no_flow(daemon, "tank"), no_flow(daemon, "worn")) == (approx(failed_within(100), rel=1e-3), worn)
    assert daemon.get("tank")["model_hash"] == daemon.get("worn")["model_hash"]
    assert no_flow(daemon, "worn/history", at=daemon.get("worn")["now"]["time"]) == worn

    daemon.post("tank/events", report("pump", "absent", at="50h"))
    fleet[0] = plain | {"figures": WORN}
    daemon.configure(plants=fleet)
    assert daemon.http.post("/api/v1/reload").status_code == 200  # It stores a snapshot under these figures.
    assert no_flow(daemon, "tank") == approx(failed_within(50, 1e-3), rel=1e-2)
    replay = CliRunner().invoke(
        app, ["assess", str(daemon.file), "--plant", "worn", "--at", "100h", "--json"]
    )
    found = json.loads(replay.stdout)
    assert (found["plant"], found["modes"]["no_flow"]["probability"]) == ("worn", worn)

    daemon.stop()
    assert no_flow(serve(plants=[plain]), "tank") == approx(failed_within(50), rel=1e-2)


def test_the_library_takes_figures():
    plant = Plant(model_of(TRIP), figures=WORN)
    assert plant.assess("100h").modes["no_flow"].probability == approx(failed_within(500, 1e-3))
    with pytest.raises(ModelError, match='unknown mode "pumps"; did you mean "pump"'):
        Plant(model_of(TRIP), figures={"pumps": {"age": "1h"}})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pmup: {age: 1h}", 'pmup: unknown mode "pmup"; did you mean "pump"?'),
        ("pump: {agee: 1h}", 'pump.agee: unknown key "agee"; did you mean "age"?'),
        ("pump: {age: 100}", 'pump.age: duration "100" has no unit: write "100h" or "100s"'),
        ("pump: {frequency: 1/y}", 'pump.frequency: "pump" is not an initiating event in the model'),
        ("no_flow: {age: 1h}", 'no_flow.age: "no_flow" has no prior, so its age would change nothing'),
        ("storm: {probability: 1}", 'storm: unknown mode "storm"'),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, line, message):
    tank_in(tmp_path)
    config = tmp_path / "riskmon.yaml"
    config.write_text(f"plants:\n  - model: tank.yaml\n    figures:\n      {line}\n")
    with pytest.raises(ModelError) as refusal:
        read_config(ConfigSource(config))
    assert str(refusal.value) == f"{config}:4: plants.0.figures.{message}"
