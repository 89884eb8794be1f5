import json
import subprocess

import pytest

from tests.support.files import CASES, CONFIG, RISKMON, ROOT


def analyze(*arguments, status=0):
    done = subprocess.run([*RISKMON, "analyze", *arguments], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def test_a_billion_cut_sets_are_counted():
    top = json.loads(analyze(CASES / "analysis-billion-cut-sets/model.yaml", "--json"))["modes"]["top"]
    assert (top["cut_sets"]["count"], len(top["cut_sets"]["top"]), top["tolerance"]) == (2**30, 100, 29)
    assert top["probability"] == pytest.approx(0.75**30)


def test_tables_under_evidence(tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text('{"mode": "fan_stuck", "state": "present", "at": "2000h"}\n')
    text = analyze(CONFIG / "projector.yaml", "--events", events, "--mode", "bulb_burnt")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert {"bulb_burnt: probability 0", "present: fan_stuck"} <= set(lines)
    assert lines[-1] == "fan_stuck 0 averts the danger"


def test_an_unknown_mode_is_bad_input():
    assert 'did you mean "bulb_burnt"' in analyze(CONFIG / "projector.yaml", "--mode", "bulb_burn", status=1)
