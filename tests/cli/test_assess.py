"""The text that `assess` prints, and the help of every command."""

import json
import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from riskmon.cli.main import app
from tests.support.trip import TRIP, report


def assess(folder, events, *options, model=TRIP):
    (folder / "model.yaml").write_text(model)
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    arguments = ["assess", str(folder / "model.yaml"), "--events", str(folder / "events.jsonl"), *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def test_a_failed_part_is_present_and_only_a_monitored_mode_is_in_danger(tmp_path):
    text = assess(tmp_path, [report("pump", "present", at="10h")], "--all")
    assert re.findall(r"(\w+): IN DANGER", text) == ["no_flow"]
    assert "pump: present since age 10 h." in text
    assert "plan: Swap the pump to end it in 4 h (takes 4 h; cost 1)" in text


def test_it_tells_what_stands(tmp_path):
    events = [
        report("trip", "out_of_service", at="810h", until="818h"),
        {"circumstance": "storm", "state": "on", "at": "799h"},
        {"action": "swap", "state": "started", "at": "799h"},
    ]
    assert assess(tmp_path, events, "--at", "800h").splitlines()[1:5] == [
        "out of service: Trip dead, from age 810 h until age 818 h",
        "on: Storm warning, since age 799 h",
        "under way: Swap the pump, takes effect in 3 h",
        'warning: the proof test of "trip" is overdue since age 720 h, so no further test is assumed until it'
        ' is reported "tested"',
    ]


@pytest.mark.parametrize("command", get_command(app).commands)
def test_help_shows_no_python_types(command):
    assert not re.search(r"<[\w\[\]]+>|[{}]", CliRunner().invoke(app, [command, "--help"]).output)


def test_a_mode_far_above_normal_is_not_headed_as_safe(tmp_path):
    model = """modes:
      demand: {frequency: 0.1/y}
      trip: {probability: 0.001}
      spill: {cause: {and: [demand, trip]}}
    """
    text = assess(tmp_path, [], "--at", "1h", "--all", model=model)
    assert "spill: no danger date until an initiating event strikes." in text
    assert ("trip: possible." in text, "demand: absent." in text) == (True, True)
    text = assess(tmp_path, [report("trip", "out_of_service", at="1h")], model=model)
    assert "spill: RISK FAR ABOVE NORMAL, with no danger date" in text


def test_no_summary_of_a_command_is_cut_short():
    assert not re.search(r"(?m)^  \w.*\.\.\.$", CliRunner().invoke(app, ["--help"]).output)
