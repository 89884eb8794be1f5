"""Each file in tests/models/invalid ends with the messages that it must give, after `# =>`."""

import subprocess

import pytest

from riskmon import ModelError, load_model
from tests.support.files import RISKMON, ROOT

INVALID = ROOT / "tests" / "models" / "invalid"


def expected(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [f"{path}:{line.removeprefix('# => ')}" for line in lines if line.startswith("# => ")]


@pytest.mark.parametrize("path", sorted(INVALID.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_mistake_is_named_with_its_file_and_line(path):
    with pytest.raises(ModelError) as refusal:
        load_model(path)
    assert str(refusal.value).splitlines() == expected(path)


@pytest.mark.parametrize("command", ["check", "assess"])
def test_a_command_prints_every_problem_and_nothing_else(command):
    path = INVALID / "several-at-once.yaml"
    done = subprocess.run([*RISKMON, command, str(path)], capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stdout, done.stderr.splitlines()) == (1, "", expected(path))
