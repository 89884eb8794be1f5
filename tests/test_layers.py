"""Imports run one way, and the quick commands stay quick."""

import ast
import subprocess
import sys

import pytest

from tests.support.files import CONFIG, ROOT

LAYERS = ["model", "structure", "engine", "control", "formats", "monitor", "service", "cli"]
INPUT_AND_OUTPUT = {"asyncio", "socket", "aiomqtt", "fastapi", "httpx", "sqlite3", "psycopg"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("riskmon/*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in (ROOT / "riskmon" / layer).rglob("*.py"):
        for name in imports_of(path):
            package, _, rest = name.partition(".")
            assert package != "riskmon" or rest.partition(".")[0] in allowed, f"{path} imports {name}"
            assert package not in INPUT_AND_OUTPUT or "service" in allowed, f"{path} imports {name}"


@pytest.mark.parametrize("arguments", [["--help"], ["assess", "--help"], ["check", CONFIG / "reactor.yaml"]])
def test_quick_commands_leave_numba_alone(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "riskmon", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numba", "scipy", "fastapi"}
