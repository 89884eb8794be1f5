"""The mistakes in a `control` section that the schema cannot see."""

from collections.abc import Iterator
from typing import Any

from riskmon.model.control import MATRICES, MOST_ENTRIES, problem_size
from riskmon.model.errors import quoted, unknown
from riskmon.model.plain import Finding, check_shape, name_in, section
from riskmon.model.structures import is_number


def check_control(control: Any, modes: dict[str, dict[str, Any]]) -> Iterator[Finding]:
    if not isinstance(control, dict):
        return
    if (top := name_in(control.get("system_failure"))) is not None and top not in modes:
        yield ("control", "system_failure"), unknown("mode", top, modes)
    worn_by: dict[str, str] = {}
    for name, actuator in section(control, "actuators").items():
        path = ("control", "actuators", name, "wears")
        if (mode := name_in(actuator.get("wears"))) is None:
            continue
        if mode not in modes:
            yield path, unknown("mode", mode, modes)
        elif modes[mode].get("load") is None:
            yield path, f'mode {quoted(mode)} declares no "load" range'
        elif worn_by.setdefault(mode, name) != name:
            yield path, f"mode {quoted(mode)} is already worn by {quoted(worn_by[mode])}"
    names = {key: control.get(key, {}) for key in ("states", "actuators", "demands", "outputs")}
    if all(isinstance(named, dict) for named in names.values()) and names["states"] and names["actuators"]:
        yield from _check_matrices(control, names)


def _check_matrices(control: dict[str, Any], names: dict[str, dict[str, Any]]) -> Iterator[Finding]:
    for key, sides in MATRICES.items():
        yield from check_shape(control.get(key), ("control", key), sides, names)
    for key, side in (("E", "demands"), ("C", "outputs")):
        if names[side] and control.get(key) is None:
            yield ("control", side), f"needs the matrix {key} ({' × '.join(MATRICES[key])})"
    horizons = control["horizons"] if isinstance(control.get("horizons"), dict) else {}
    if is_number(horizons.get("prediction")) and is_number(horizons.get("control")):
        predicted = horizons["prediction"] * (len(names["states"]) + len(names["outputs"]))
        entries = problem_size(horizons["control"] * len(names["actuators"]), predicted)
        if entries > MOST_ENTRIES:
            limit = f"{entries:,.0f} matrix entries, past the limit of {MOST_ENTRIES:,}"
            yield ("control", "horizons"), f"each step's problem would have {limit}; shorten the horizons"
