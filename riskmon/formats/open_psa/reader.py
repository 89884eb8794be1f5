"""Open-PSA files to a document: gather every definition, then translate each."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskmon.formats.notation import listed
from riskmon.formats.open_psa.expressions import Expressions, content, only_child, truth
from riskmon.formats.open_psa.formulas import CONSTANTS, Formulas
from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.xml_files import ROOTS, Element, Refusal, XmlFiles, attribute
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem, quoted

MAX_CONTAINER_DEPTH = 100
GROUP_MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha"}
KEPT_KEYS = ("resource", "function", "guidance", "severity", "danger_threshold")
"""What Open-PSA has no place for travels in attributes named "riskmon-<key>"."""

_EVENTS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event")}
_SKIPPED = {
    "define-event-tree": "event tree",
    "define-initiating-event": "initiating event",
    "define-initiating-event-group": "initiating event group",
    "define-consequence": "consequence",
    "define-consequence-group": "consequence group",
    "define-rule": "event-tree rule",
    "define-extern-library": "external library",
    "define-extern-function": "external function",
}
_REFUSED = {"define-substitution": "substitution", "define-alignment": "alignment (mission phases)"}


def read_open_psa(paths: Sequence[Path]) -> Document:
    """One model from one or more files. Raises ModelError."""
    return _Reader(paths).read()


class _Reader:
    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._files = XmlFiles()
        self._events, self._parameters, self._groups = Names(), Names(), Names()
        self._expressions = Expressions(self._parameters)
        self._formulas = Formulas(self._events, self._name_part)
        self._modes: dict[str, dict[str, Any]] = {}
        self._common_causes: dict[str, dict[str, Any]] = {}
        self._document = Document({"modes": self._modes}, str(paths[0]))
        self._problems: dict[Element, Problem] = {}
        self._skipped: dict[str, list[str]] = {}
        self._parts: Counter[str] = Counter()
        self._without_prior: list[str] = []
        self._several_files = len(paths) > 1

    def read(self) -> Document:
        for path in self._paths:
            for root in self._files.open(path):
                if root.tag not in ROOTS:
                    message = f"not an Open-PSA model: its root is <{root.tag}>, not <opsa-mef>"
                    raise ModelError([self._problem(root, message)])
                self._gather(list(root), Scope(), 0)
        self._translate(self._events, self._add_mode)
        self._translate(self._groups, self._add_group)
        if self._problems:
            raise ModelError(sorted(self._problems.values(), key=lambda p: (p.file or "", p.line or 0)))
        if not self._modes:
            why = "; event trees are not read" if "event tree" in self._skipped else ""
            raise ModelError([Problem(f"the model defines no gate and no event{why}", self._document.file)])
        if self._common_causes:
            self._document.data["common_causes"] = self._common_causes
        self._monitor_tops()
        self._write_notices()
        return self._document

    def _problem(self, element: Element, message: str, name: str | None = None) -> Problem:
        line: Any = element.sourceline
        return Problem(message, str(self._files.path_of(element)), line, name and quoted(name, 200)[1:-1])

    def _gather(self, elements: list[Element], scope: Scope, depth: int) -> None:
        for element in elements:
            try:
                if element.tag in _EVENTS:
                    self._events.define(element, _EVENTS[element.tag], scope)
                else:
                    self._gather_other(element, scope, depth)
            except Refusal as refusal:
                self._problems[refusal.element] = self._problem(refusal.element, str(refusal))

    def _gather_other(self, element: Element, scope: Scope, depth: int) -> None:
        tag = element.tag
        if depth > MAX_CONTAINER_DEPTH:
            raise Refusal(element, f"components and includes are nested more than {MAX_CONTAINER_DEPTH} deep")
        if tag == "define-parameter":
            self._parameters.define(element, "parameter", scope)
        elif tag in ("define-fault-tree", "define-component"):
            self._gather(list(element), scope.inside(element), depth + 1)
        elif tag == "model-data" or tag in ROOTS:
            self._gather(list(element), scope, depth + 1)
        elif tag == "define-CCF-group":
            self._groups.define(element, "group", scope)
            for member in element.iterfind("members/*"):
                self._events.define(member, "basic-event", replace(scope, private=scope.hides(element)))
        elif tag == "include":
            self._several_files = True
            self._gather(self._files.included(element), scope, depth + 1)
        elif tag in _SKIPPED:
            self._skipped.setdefault(_SKIPPED[tag], []).append(element.get("name", ""))
        elif tag not in ("label", "attributes"):
            what = f"the {_REFUSED[tag]}" if tag in _REFUSED else f"<{tag}>"
            named = f" {quoted(element.get('name'))}" if element.get("name") else ""
            raise Refusal(element, f"{what}{named} is not supported, and skipping it could change the answer")

    def _translate(self, names: Names, add: Callable[[Definition], None]) -> None:
        for definition in names.defined.values():
            try:
                add(definition)
            except Refusal as refusal:
                problem = self._problem(refusal.element, str(refusal), definition.name)
                self._problems.setdefault(refusal.element, problem)

    def _locate(self, section: str, name: str, element: Element) -> None:
        self._document.lines[section, name] = element.sourceline  # type: ignore[assignment]
        if self._several_files:
            self._document.files[section, name] = str(self._files.path_of(element))

    def _add_mode(self, event: Definition) -> None:
        element = event.element
        mode = self._modes[event.name] = _description(element) if len(element) else {}
        self._locate("modes", event.name, element)
        if event.kind == "gate":
            formula = only_child(element, "formula")
            if formula.tag in CONSTANTS:
                mode["probability"] = int(truth(formula))
            else:
                mode["cause"] = self._formulas.cause(formula, event)
        elif event.kind == "house-event":
            mode["probability"] = int(bool(content(element)) and truth(only_child(element, "constant")))
        elif content(element):
            mode |= self._expressions.prior(only_child(element, "expression"), event.scope)
        elif element.tag in _EVENTS:
            self._without_prior.append(event.name)

    def _name_part(self, gate: Definition, element: Element, cause: Any) -> str:
        """Gives a part of a gate's formula a mode of its own."""
        name = gate.name
        while name in self._events.defined or name in self._modes:
            self._parts[gate.name] += 1
            name = f"{gate.name}.{self._parts[gate.name]}"
        self._modes[name] = {"probability": int(cause)} if isinstance(cause, bool) else {"cause": cause}
        self._locate("modes", name, element)
        return name

    def _add_group(self, group: Definition) -> None:
        element, scope = group.element, group.scope
        model = attribute(element, "model")
        if model not in GROUP_MODELS:
            known = ", ".join(GROUP_MODELS)
            raise Refusal(element, f"the common-cause model {quoted(model)} is not supported; {known} are")
        members = [self._events.find(member, scope).name for member in element.iterfind("members/*")]
        distribution = element.find("distribution")
        if distribution is None:
            raise Refusal(element, "a common-cause group needs a <distribution>")
        label = _description(element).get("label")
        self._common_causes[group.name] = {
            **({"label": label} if label else {}),
            "model": GROUP_MODELS[model],
            "members": members,
            "factors": self._factors(group, {"MGL": 2, "alpha-factor": 1}.get(model), len(members)),
            **self._expressions.prior(only_child(distribution, "expression"), scope),
        }
        self._locate("common_causes", group.name, element)

    def _factors(self, group: Definition, first: int | None, size: int) -> list[float]:
        """In order of level, from `first` up. A beta factor's level says nothing."""
        by_level: dict[int, float] = {}
        level = (first or 1) - 1
        for factor in group.element.iter("factor"):
            written = factor.get("level", "").strip() if first else ""
            level = (
                int(written) if written.isdecimal() and len(written) < 10 else -1 if written else level + 1
            )
            if level in by_level or not (first or 1) <= level <= size:
                raise Refusal(factor, f"each factor needs a level of its own, from {first or 1} to {size}")
            by_level[level] = self._expressions.number(only_child(factor, "expression"), group.scope)
        levels = range(first or 1, max(by_level, default=size) + 1)
        for level in levels:
            if level not in by_level:
                raise Refusal(group.element, f"the factor of level {level} is missing")
        return [by_level[level] for level in levels]

    def _monitor_tops(self) -> None:
        """The top gates, and not the spare events of a shared data file, which are roots too."""
        if not any("severity" in mode for mode in self._modes.values()):
            for event in self._events.defined.values():
                if event.kind == "gate" and event.name not in self._formulas.used:
                    self._modes[event.name]["severity"] = 1

    def _write_notices(self) -> None:
        notices = self._document.notices
        for kind, names in self._skipped.items():
            notices.append(f"skipped {kind} {listed(names)}: only fault trees are read")
        if self._expressions.deviates:
            notices.append(f"{self._expressions.deviates} random deviate(s) are taken at their mean")
        if names := self._expressions.odd_units:
            notices.append(f"the unit of parameter {listed(names)} is not converted: laws count in hours")
        if names := [name for name in self._without_prior if name in self._formulas.used]:
            notices.append(f"no probability is given for {listed(names)}: 0 until an event says otherwise")


def _description(element: Element) -> dict[str, Any]:
    description: dict[str, Any] = {}
    for child in element:
        if child.tag == "label":
            if label := " ".join((child.text or "").split()):
                description["label"] = label
        elif child.tag == "attributes":
            values = {note.get("name"): note.get("value") for note in child}
            description |= {key: values[f"riskmon-{key}"] for key in KEPT_KEYS if f"riskmon-{key}" in values}
            for key in {"severity", "danger_threshold"} & description.keys():
                with suppress(TypeError, ValueError):  # the schema names what is not a number
                    description[key] = float(description[key])
    return description
