"""The first command after an installation waits for numba, which compiles each kernel at its first use.

A person at a terminal is told why, and a monitor does its waiting before it starts.
"""

import sys
from functools import cache

from numba.core import event

from riskmon.engine import curve_kernels as kernels
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.document import Document
from riskmon.model.validation import build_model
from riskmon.monitor.plant import Plant

_MODEL = {
    "name": "rehearsal",
    "danger_threshold": 0.01,
    "circumstances": {"storm": {"multiplies": {"power": 10}}},
    "modes": {
        "demand": {"frequency": "0.1/y"},
        "valve": {"periodic_test": {"rate": "1e-5/h", "every": "30d"}},
        "power": {"glm": {"rate": "1/y", "repair_rate": "0.25/h"}},
        "switch": {"exponential": {"mttf": "100000h"}},
        "trip": {"cause": {"or": ["valve", "power", "switch"]}},
        "spill": {
            "severity": 1,
            "risk_budget": 1e-5,
            "cause": {"delay": {"of": {"and": ["demand", "trip"]}, "by": "1h"}},
        },
        "weak": {"severity": 1, "cause": {"sustained": {"of": "tired", "for": "2h"}}},
        "tired": {"cause": {"sustained": {"of": "switch", "for": "1h"}}},
        "worn": {"severity": 1, "cause": {"memory": {"of": "switch", "for": "1h"}}},
    },
    "actions": {"stop": {"sets": {"spill": False}}, "mend": {"repairs": ["switch"]}},
}
_EVENTS = (
    {"mode": "valve", "state": "tested"},
    {"circumstance": "storm", "state": "on"},
    {"mode": "switch", "state": "present"},
    {"mode": "switch", "state": "repaired"},
    {"observed": "trip", "state": "present"},
    {"mode": "demand", "state": "present"},
)


class _Notice(event.Listener):
    given = False

    def on_start(self, event: object) -> None:
        if not self.given:
            self.given = True
            print("Compiling riskmon's kernels for this machine. This happens once.", file=sys.stderr)

    def on_end(self, event: object) -> None:
        pass


@cache
def announce_compiling() -> None:
    """Loading a kernel from the cache is not compiling, so later runs are silent."""
    if sys.stderr.isatty():
        event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]


def rehearse() -> None:
    """Takes a small plant through faults and a symptom, so that no real alarm waits for a compiler."""
    announce_compiling()
    plant = Plant(model := build_model(Document(_MODEL)))
    for hour, report in enumerate(_EVENTS, 100):
        plant.apply(report | {"at": f"{hour}h"})
        plant.assess(f"{hour}h")
    # These are first needed when a long history is folded, which would take too many events here.
    net = Forecast(CompiledModel(model)).curve("switch", 0.0).net
    kernels.exact_from(net)
    kernels.ranges(net.pieces, 1.0)
    kernels.verdict(net, 0.0, 1.0, kernels.AT_LEAST, 0.5)
