import os
import pty
import subprocess
import sys

import pytest

from tests.support.files import ROOT

ONE_KERNEL = """
import numpy
from riskmon.cli.first_run import announce_compiling
from riskmon.engine.curve_kernels import continued
announce_compiling()
continued(numpy.zeros((1, 19)), numpy.ones((1, 19)))
"""


def said_on_a_terminal(cache):
    screen, terminal = pty.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, "-c", ONE_KERNEL], stderr=terminal, env=environment, cwd=ROOT, check=True)
    os.write(terminal, b"end")
    said = b""
    while not said.endswith(b"end"):
        said += os.read(screen, 1000)
    for descriptor in (screen, terminal):
        os.close(descriptor)
    return said.decode().removesuffix("end")


def test_compiling_is_announced_only_the_first_time(tmp_path):
    assert said_on_a_terminal(tmp_path).count("This happens once") == 1
    assert said_on_a_terminal(tmp_path) == ""


A_SHIFT = """
import gc, json
from riskmon import Plant, load_model
from riskmon.cli.first_run import rehearse
from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.events import Event
from riskmon.monitor.state import PlantState

def in_use():
    kernels = (each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher")
    return {(each.py_func.__name__, str(types)) for each in kernels for types in each.signatures}

rehearse()
ready = in_use()
tank = Plant(load_model("config/tank.yaml"), origin="2025-09-01T00:00:00Z")
events = [json.loads(line) for line in open("config/tank-events.jsonl")]
events += [
    {"observed": "trip_fails", "state": "present", "at": "4400h"},
    {"mode": "inlet_valve_stuck", "state": "absent", "at": "4401h"},
    {"mode": "gauge_stuck", "state": "present", "at": "4402h"},
]
for event in events:
    tank.apply(event)
    tank.assess(event["at"])
reactor = Plant(load_model("config/reactor.yaml"))
for mode in ("pump_a_failed", "pump_b_failed"):
    reactor.apply({"mode": mode, "state": "present", "at": "8000h"})
    reactor.assess("8000h")
state = PlantState(Forecast(CompiledModel(load_model("config/reactor.yaml"))))
for n in range(1, 3000):
    state.take(Event(("present", "repaired")[n % 2], "pump_a_failed", 3600.0 * n, seq=n))
    if not n % 1000:
        state.fold(3600.0 * n)
        assess_mode(state.forecast, "runaway", 3600.0 * n, None)
assert state.forecast.evidence.folds
print(bool(ready), sorted(name for name, _ in in_use() - ready))
"""


@pytest.mark.long
def test_after_the_rehearsal_the_examples_need_no_further_kernel():
    done = subprocess.run([sys.executable, "-c", A_SHIFT], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr
