"""A tank with a high-level trip, whose figures can be worked out by hand."""

from math import exp

HOUR = 3600.0
TRIP = """
name: tank
danger_threshold: 0.05
circumstances:
  filling: {label: Filling, default: true}
  storm: {label: Storm warning, multiplies: {gauge: 2}}
modes:
  gauge: {label: Gauge stuck, probability: 0.1}
  trip: {label: Trip dead, periodic_test: {rate: 1e-4/h, every: 720h, recorded: true}}
  pump: {label: Pump failed, exponential: {rate: 1e-4/h}}
  spare: {label: Spare valve, periodic_test: {rate: 1e-4/h, every: 1000h, recorded: true}}
  overfill:
    label: Overfill
    severity: 3
    cause: {delay: {of: {and: [filling, gauge, trip]}, by: 2h}}
  no_flow: {label: No flow, severity: 1, danger_threshold: 0.9, cause: pump}
actions:
  stop: {label: Stop filling, sets: {filling: false}, takes: 25min}
  swap: {label: Swap the pump, repairs: [pump], takes: 4h}
"""


def failed_within(hours, rate=1e-4):
    return 1 - exp(-rate * hours)


def tank_in(folder, **plant):
    """The config's keys for one such tank, at an age of 100 h."""
    (folder / "tank.yaml").write_text(TRIP)
    return {"plants": [{"model": str(folder / "tank.yaml"), **plant}], "age": "100h"}


def report(mode, state, **more):
    return {"mode": mode, "state": state, **more}
