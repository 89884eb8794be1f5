"""What a forecast's curves know of their folded past, as plain data. With it, a restart reads no past."""

from typing import Any

import numpy as np

from riskmon.engine.folding.recollection import Recollection
from riskmon.engine.forecast import Forecast
from riskmon.engine.targets import DerivedSource
from riskmon.engine.ticks import to_ticks
from riskmon.model.errors import LimitError


def _gates(forecast: Forecast) -> list[DerivedSource]:
    """Those below the monitored modes, each after those that it reads."""
    compiled = forecast.compiled
    return list({gate: None for mode in compiled.tree.monitored for gate in compiled.gates_below(mode)})


def stored_memos(forecast: Forecast) -> dict[str, Any]:
    """The gates are brought up to date first. A mode that is not has to look back again, which is cheap."""
    if not forecast.evidence.folds:
        return {}
    now, gates, modes = max(forecast.histories.now, to_ticks(forecast.evidence.folded_until())), [], {}
    for place, gate in enumerate(_gates(forecast)):
        try:
            curve = forecast.curve(gate, now)
        except LimitError:  # the modes above it are given up with their own alarms
            continue
        if curve.lookback and curve.lookback.exact_from and (known := curve.recollection):
            # After a restart the curve may be exact from a later time only, though never later than now.
            runs = known.runs[known.runs <= now].tolist()
            data = runs, known.until, known.resets.tolist(), curve.lookback.exact_from
            gates.append((place, forecast.evidence.archive.put(data, known.past)))
    for mode in forecast.compiled.tree.monitored:
        if (fresh := forecast.fresh_curve(mode)) and fresh.lookback and (found := fresh.lookback.stored()):
            modes[mode] = found
    return {"now": now, "gates": gates, "modes": modes}


def restore_memos(forecast: Forecast, stored: dict[str, Any]) -> None:
    """Under the very evidence that they were stored with."""
    gates = _gates(forecast) if stored else []
    for place, key in stored.get("gates", ()):
        (runs, until, resets, exact_from), past = forecast.evidence.archive.get(key)
        known = Recollection(np.array(runs, np.float64), until, past, np.array(resets, np.float64))
        forecast.recalled = {gates[place]: (known, exact_from)}
        forecast.curve(gates[place], stored["now"])
    forecast.recalled = {}
    for mode, found in stored.get("modes", {}).items():
        if lookback := forecast.curve(mode, stored["now"]).lookback:
            lookback.restore(found)
