"""The results of simulations, as JSON and as a table."""

from collections.abc import Sequence
from typing import Any

from riskmon.control.dynamics import by_name
from riskmon.control.simulation import Run

_HEADINGS = ("weights", "system reliability", "cumulative usage", "joint reliability", "states")


def _figures(run: Run) -> dict[str, Any]:
    ranges = zip(run.control.states, run.states.min(axis=0), run.states.max(axis=0), strict=True)
    return {
        "system_reliability": run.system_reliability,
        "cumulative_usage": run.cumulative_usage,
        "joint_reliability": run.joint_reliability,
        "actuator_reliability": by_name(run.control.actuators, run.components),
        "states": {name: {"min": float(low), "max": float(high)} for name, low, high in ranges},
        "unmet_steps": run.unmet_steps,
        "suboptimal_steps": run.suboptimal_steps,
    }


def as_json(plant: str, runs: Sequence[Run]) -> dict[str, Any]:
    """The figures at the top are those of the model's own weighting, or of the only one that was run."""
    main = next((run for run in runs if run.weighting == run.control.weights), runs[0])
    return {
        "format": 1,
        "plant": plant,
        "duration_s": len(main.commands) * main.control.step,
        "weights": main.weighting,
        "normalize": main.normalized,
        **_figures(main),
        "runs": {run.weighting: _figures(run) for run in runs},
    }


def as_table(runs: Sequence[Run]) -> str:
    rows = [_HEADINGS] + [
        (
            run.weighting,
            _reliability(run.system_reliability),
            f"{run.cumulative_usage:.6g}",
            _reliability(run.joint_reliability),
            f"OUT OF BOUNDS in {run.unmet_steps} of {len(run.commands)} steps"
            if run.unmet_steps
            else "within bounds",
        )
        for run in runs
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += [
        f"warning: {run.weighting}: in {run.suboptimal_steps} step(s) the solver did not reach the least cost"
        for run in runs
        if run.suboptimal_steps
    ]
    return "\n".join(lines)


def _reliability(value: float) -> str:
    """Five decimals, and more where that would hide how far it is from 1."""
    return next(text for digits in range(5, 18) if float(text := f"{value:.{digits}f}") < 1 or value == 1)
