"""What the tests of readers and writers share."""

import subprocess
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from riskmon import ModelError, Plant, load_model
from riskmon.cli.main import app
from riskmon.formats.loading import read_document
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.formats.yaml_writer import write_yaml
from riskmon.model.validation import build_model
from tests.support.files import program


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def probabilities(path, at="0", events=(), every=False):
    plant = Plant(load_model(path))
    plant.apply(*events)
    return {name: mode.probability for name, mode in plant.assess(at, all=every).modes.items()}


def frequencies(path, at="0", events=()):
    plant = Plant(load_model(path))
    plant.apply(*events)
    return {name: mode.frequency_per_year for name, mode in plant.assess(at).modes.items()}


def refusal(path):
    with pytest.raises(ModelError) as caught:
        load_model(path)
    return str(caught.value)


def through_yaml(path):
    return build_model(parse_yaml(write_yaml(read_document(path).data)))


def run(*arguments):
    """A command, in this process. An InputError is raised."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def scram_report(hours, *files):
    options = ["--bdd", "--probability", "1", "--ccf", "1", "-l", "1", "--mission-time", str(hours)]
    done = subprocess.run([program("scram"), *options, *files], capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr.decode()
    return ElementTree.fromstring(done.stdout)


def scram(hours, *files):
    """The probability of each top gate, to SCRAM's six digits."""
    results = scram_report(hours, *files).iter("sum-of-products")
    return {result.get("name"): float(result.get("probability")) for result in results}
