"""Where the tests find files and programs."""

import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
CASES = ROOT / "tests" / "cases"
RISKMON = [sys.executable, "-m", "riskmon"]


def shared(relative):
    """A public file that is kept beside the project, not in it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{path} is missing")
    return path


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if not found:
        pytest.skip(f"{name} is not installed")
    return found
