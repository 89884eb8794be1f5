"""The water network in closed loop for 2000 h under each weighting: the results, and the time they take."""

import time
from pathlib import Path

from riskmon import load_model
from riskmon.control.simulation import simulate
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.control import WEIGHTINGS

MODEL = Path(__file__).parents[1] / "config" / "water-network.yaml"
STEPS = 2000


def main() -> None:
    scenario = Forecast(CompiledModel(load_model(MODEL)))
    simulate(scenario, "mif", False, 2)  # loads the compiled kernels
    print("| weights | normalised | Rs | usage | JPR | steps out of bounds | seconds | CPU seconds |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for normalize in (False, True):
        for weighting in WEIGHTINGS[normalize:]:
            wall, cpu = time.perf_counter(), time.process_time()
            run = simulate(scenario, weighting, normalize, STEPS)
            print(
                f"| {weighting} | {'yes' if normalize else 'no'} | {run.system_reliability:.5f}"
                f" | {run.cumulative_usage:.0f} | {run.joint_reliability:.3f} | {run.unmet_steps}"
                f" | {time.perf_counter() - wall:.1f} | {time.process_time() - cpu:.1f} |",
                flush=True,
            )
