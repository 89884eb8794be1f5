"""Joining and cutting *runs*: the times at which a test on a curve starts, stops, starts… to hold."""

import numpy as np

from riskmon.engine.compiler.diagram import Floats


def chained(runs: Floats, time: float, more: Floats) -> Floats:
    """Crossings up to a time, followed by those of a search that started then."""
    kept = runs[: runs.searchsorted(time)]
    if len(kept) % 2 == 0:
        return np.concatenate((kept, more))
    goes_on = len(more) and more[0] == time
    return np.concatenate((kept, more[1:]) if goes_on else (kept, [time], more))


def runs_from(runs: Floats, time: float) -> Floats:
    """Crossings as a search that starts at a time would give them."""
    count = int(runs.searchsorted(time, "right"))
    return np.concatenate(([time], runs[count:])) if count % 2 else runs[count:]
