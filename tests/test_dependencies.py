"""pyproject.toml, the constraints file and the lowest versions agree."""

import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.files import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = {name: list(map(Requirement, some)) for name, some in PROJECT["optional-dependencies"].items()}
DEV = EXTRAS.pop("dev")
OPTIONAL = [each for some in EXTRAS.values() for each in some]
FOR_USERS = [*map(Requirement, PROJECT["dependencies"]), *OPTIONAL]


def pins(text):
    """Each line must be a name and a version, so that none can name a registry."""
    requirements = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    return [(canonicalize_name(each.name), next(iter(each.specifier)).version) for each in requirements]


def assert_pinned(requirements, pinned, advice):
    for requirement in requirements:
        versions = [version for name, version in pinned if name == canonicalize_name(requirement.name)]
        assert versions and all(each in requirement.specifier for each in versions), (
            f"{requirement}: {advice}"
        )


def test_the_constraints_pin_every_dependency_within_its_bounds():
    text = (ROOT / "constraints.txt").read_text("utf-8")
    assert "://" not in text
    assert_pinned([*FOR_USERS, *DEV], pins(text), "run scripts/lock")


def test_every_dependency_of_users_has_a_lowest_version():
    done = subprocess.run([sys.executable, ROOT / "scripts/lowest-versions"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_pinned(FOR_USERS, pins(done.stdout), "give it a lower bound")


def test_the_dev_extra_holds_the_others_so_that_they_are_tested():
    assert set(OPTIONAL) <= set(DEV)
