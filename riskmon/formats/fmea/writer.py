"""A model as the rows of a worksheet that reads back to the same model: a row for each cause of each mode."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from riskmon.formats.fmea.conditions import MAX_DEPTH, has_logic, map_names, spelt
from riskmon.formats.fmea.reader import MODE_SETTINGS, SETTINGS
from riskmon.formats.fmea.spelling import items, key, one_line, says_ditto, says_nothing
from riskmon.formats.notation import number
from riskmon.formats.workbooks.writing import Grid
from riskmon.formats.yaml_writer import flow
from riskmon.model.fields import as_name
from riskmon.model.laws import PRIOR_KEYS
from riskmon.model.tree import Tree
from riskmon.model.uncertainty import is_uncertain
from riskmon.model.units import format_duration

_BEFORE_RESULTS = (
    *("Component", "Function", "Failure mode", "Cause", "Conditions"),
    *("Delay", "Sustained for", "Must last", "Persists", "Local effect", "End effect"),
)
_AFTER_RESULTS = (
    *("Danger threshold", "Tolerable frequency", "Initiating frequency", "Failure rate", "MTTF", "Episodes"),
    *("Prior", "Recommended actions", "Safing action", "Action does", "Action takes", "Action cost"),
    *("Mode id", "Safing action id", "Mode settings", "Model settings"),
)
LEADS_TO = "Effects, for information"

Line = dict[str, str | float | None]
"""A row, by heading."""


class _NotPlain(Exception):
    """A gate that only YAML can say."""


def worksheet_of(tree: Tree, data: dict[str, Any], results: Mapping[str, Line]) -> Grid:
    """`data` is the model's document, whose units are kept. `results` adds columns to each mode's rows."""
    lines = list(_Writer(tree, data).lines())
    for line, setting in zip_longest(lines.copy(), _settings(data)):
        if line is None:
            lines.append({"Model settings": setting})
        else:
            line |= {"Model settings": setting, **results.get(str(line["Mode id"]), {})}
    extra = list(dict.fromkeys(heading for result in results.values() for heading in result))
    order = [*_BEFORE_RESULTS, LEADS_TO, "Severity", *extra, *_AFTER_RESULTS]
    always = (*_BEFORE_RESULTS[:4], "Severity", *extra)
    headings = [h for h in order if h in always or any(line.get(h) is not None for line in lines)]
    return [headings, *([line.get(heading) for heading in headings] for line in lines)]


def left_out(data: dict[str, Any]) -> list[str]:
    """Notices of what a worksheet has no place for."""
    names = [name for name in _given(data) if name not in (*SETTINGS, "format", "modes", "actions")]
    return [f'left out, since a worksheet cannot hold it: "{name}"' for name in names]


def _settings(data: dict[str, Any]) -> Iterator[str]:
    for name in SETTINGS:
        if isinstance(value := data.get(name), dict):
            yield from (f"{name}: {flow({part: body})}" for part, body in value.items())
        elif value is not None:
            yield f"{name}: {flow(value)}"


def _given(mapping: dict[str, Any] | None) -> dict[str, Any]:
    return {name: value for name, value in (mapping or {}).items() if value is not None}


class _Writer:
    """Turns each mode into its rows."""

    def __init__(self, tree: Tree, data: dict[str, Any]) -> None:
        self._tree, self._modes = tree, data["modes"]
        modes = tree.model.modes
        self._labels = {name: one_line(mode.label or "") or name for name, mode in modes.items()}
        owned = [f"{mode.resource or mode.function}: {self._labels[name]}" for name, mode in modes.items()]
        self._uses = Counter(map(key, (*self._labels.values(), *owned)))

    def _text(self, name: str) -> str:
        """How other rows name a mode: by its label, unless that could be misread."""
        if name in self._tree.circumstances:
            return name
        label = self._labels[name]
        clear = self._uses[key(label)] == 1 and label not in self._tree.modes and label.isprintable()
        return label if clear and not set("“”«»") & set(label) else name

    def _alone(self, name: str) -> str:
        text = self._text(name)
        odd = (
            has_logic(text)
            or says_nothing(text)
            or says_ditto(text)
            or items(text) != [text]
            or text[0] in "{#"
        )
        return '"' + text.replace('"', '""') + '"' if odd else text

    def lines(self) -> Iterator[Line]:
        tree = self._tree
        actions: dict[str, list[Line]] = {}
        for name in tree.model.actions:
            target, line = self._action(name)
            actions.setdefault(target, []).append(line)
        for name, mode in tree.model.modes.items():
            written = _given(self._modes[name])
            causes = list(self._causes(map_names(written["cause"], as_name))) if "cause" in written else []
            # On a row with a cause, a prior would be that of the cause.
            lines = [prior, *causes] if (prior := _prior(written)) else causes or [{}]
            settings = {name: written[name] for name in MODE_SETTINGS if name in written}
            lines[0] |= {
                "Danger threshold": mode.danger_threshold,
                "Tolerable frequency": written.get("tolerable"),
                "Recommended actions": mode.guidance,
                "Mode settings": flow(settings) if settings else None,
            }
            leads_to = "; ".join(self._labels[parent] for parent in tree.parents.get(name, ())[:100])
            for line, action in zip_longest(lines, actions.get(name, ())):
                yield (
                    (line or {})
                    | (action or {})
                    | {
                        "Component": mode.resource,
                        "Function": mode.function,
                        "Failure mode": self._labels[name],
                        LEADS_TO: leads_to or None,
                        "Severity": tree.monitored.get(name),
                        "Mode id": name,
                    }
                )

    def _action(self, name: str) -> tuple[str, Line]:
        action = self._tree.model.actions[name]
        effects = [(mode, "causes" if forced else "prevents") for mode, forced in action.sets.items()]
        effects += [(mode, "repairs") for mode in action.repairs]
        # An action that only sets circumstances has no mode of its own to stand beside.
        target = next((mode for mode, _ in effects if mode in self._labels), next(iter(self._labels)))
        does = (verb if mode == target else f"{verb} {spelt(self._text(mode))}" for mode, verb in effects)
        return target, {
            "Safing action": action.label or name,
            "Action does": "; ".join(does),
            "Action takes": format_duration(action.takes),
            "Action cost": action.cost,
            "Safing action id": name,
        }

    def _causes(self, cause: Any) -> Iterator[Line]:
        for branch in _inputs(cause, "or"):
            try:
                first, *conditions = _inputs(branch, "and")
                shared: Line = {"Conditions": self._logic({"and": conditions}) if conditions else None}
                # The reader gathers the rows that have the same conditions under one AND again.
                yield from [
                    self._timed(part) | shared for part in (_inputs(first, "or") if conditions else [first])
                ]
            except _NotPlain:
                yield {"Cause": flow(branch)}

    def _timed(self, cause: Any) -> Line:
        line: Line = {}
        if isinstance(cause, dict) and "delay" in cause:
            line["Delay"], cause = str(cause["delay"]["by"]), cause["delay"]["of"]
        if isinstance(cause, dict) and "memory" in cause:
            memory = _given(cause["memory"])
            if not memory.keys() <= {"of", "for", "lasts", "at_least"}:
                raise _NotPlain
            least = f" at {number(float(memory['at_least']))}" if "at_least" in memory else ""
            lasts = str(memory["lasts"]) if "lasts" in memory else None
            line, cause = line | {"Must last": f"{memory['for']}{least}", "Persists": lasts}, memory["of"]
        if isinstance(cause, dict) and "sustained" in cause:
            line["Sustained for"], cause = str(cause["sustained"]["for"]), cause["sustained"]["of"]
        return line | {"Cause": self._alone(cause) if isinstance(cause, str) else self._logic(cause)}

    def _logic(self, cause: Any, depth: int = 0) -> str:
        if isinstance(cause, str):
            text = spelt(self._text(cause))
            return f'"{text}"' if says_nothing(text) or says_ditto(text) else text
        if 2 * depth >= MAX_DEPTH:
            raise _NotPlain
        ((gate, body),) = cause.items()
        if gate == "not":
            return f"NOT {self._logic(body, depth + 1)}"
        if gate == "vote":
            inputs = "; ".join(self._logic(part, depth + 1) for part in body["of"])
            return f"{int(body['at_least'])} of ({inputs})"
        if gate == "delay":
            inner = self._logic(body["of"], depth + 1)
            text = f"({inner})" if inner.startswith("NOT ") else inner
            text += f" AFTER {body['by']}"
        elif gate in ("and", "or"):
            if len(body) == 1:
                return self._logic(body[0], depth) if not depth else f"({self._logic(body[0], depth + 1)})"
            text = f" {gate.upper()} ".join(self._logic(part, depth + 1) for part in body)
        else:
            raise _NotPlain
        return f"({text})" if depth else text


def _inputs(cause: Any, gate: str) -> list[Any]:
    return list(cause[gate]) if isinstance(cause, dict) and gate in cause else [cause]


def _prior(written: dict[str, Any]) -> Line:
    match {name: written[name] for name in (*PRIOR_KEYS, "load", "frequency") if name in written}:
        case prior if is_uncertain(prior):
            return {"Prior": flow(prior)}
        case {"frequency": frequency}:
            return {"Initiating frequency": str(frequency)}
        case {"load": _} as prior:
            return {"Prior": flow(prior)}
        case {"probability": probability}:
            return {"Prior": float(probability)}
        case {"fpe": episodes}:
            return {"Episodes": "; ".join(f"{start}: {number(float(p))}" for start, p in episodes.items())}
        case {"exponential": law}:
            return {"MTTF": str(law["mttf"])} if law.get("mttf") else {"Failure rate": str(law["rate"])}
        case prior:
            return {"Prior": flow(prior)[1:-1]} if prior else {}
