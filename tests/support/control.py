"""A tank that two pumps fill."""

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.validation import build_model

HOUR = 3600.0
TWO_PUMPS = """\
name: pumps
modes:
  old_down: {exponential: {rate: 1e-3/h}, load: {min: 0, max: 1}}
  new_down: {exponential: {rate: 1e-4/h}, load: {min: 0, max: 1}}
  dry: {severity: 3, cause: {and: [old_down, new_down]}}
control:
  system_failure: dry
  step: 1h
  horizons: {prediction: 12, control: 4}
  states:
    tank: {min: 1000, max: 9000, initial: 5000}
  actuators:
    old: {min: 0, max: 1, wears: old_down}
    new: {min: 0, max: 1, wears: new_down}
  demands: {town: 0.8}
  A: [[1]]
  B: [[3600, 3600]]
  E: [[-3600]]
"""


def two_pumps_text(*edits):
    """Each edit is a text and its replacement."""
    text = TWO_PUMPS
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def two_pumps(*edits):
    return build_model(parse_yaml(two_pumps_text(*edits), "pumps.yaml"))


def forecast_of(model, *events):
    forecast = Forecast(CompiledModel(model))
    for event in events:
        forecast.apply(event)
    return forecast
