"""Open-PSA files to a document: gather every definition, then translate each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskmon.formats.notation import listed
from riskmon.formats.open_psa import event_trees
from riskmon.formats.open_psa.descriptions import CIRCUMSTANCE_KEYS, MODE_KEYS, description_of, label_of
from riskmon.formats.open_psa.deviates import Random, mean_of, owner_of
from riskmon.formats.open_psa.draft import Draft
from riskmon.formats.open_psa.expressions import Expressions
from riskmon.formats.open_psa.formulas import CONSTANTS, Formulas
from riskmon.formats.open_psa.house_events import Phases
from riskmon.formats.open_psa.scopes import Definition, Names, Scope
from riskmon.formats.open_psa.xml_files import (
    ROOTS,
    Element,
    Refusal,
    XmlFiles,
    attribute,
    content,
    only_child,
    truth,
)
from riskmon.formats.text import FORMATS_READ
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem, quoted, some_of

MAX_CONTAINER_DEPTH = 100
MAX_HISTOGRAMS_SHOWN = 10
GROUP_MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha"}

_EVENTS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event")}
_SKIPPED = {"define-extern-library": "external library", "define-extern-function": "external function"}


def read_open_psa(paths: Sequence[Path], weighted_bins: bool = False) -> Document:
    """One model from one or more files. `weighted_bins` reads histograms as SCRAM does. Raises ModelError."""
    try:
        return _Reader(paths, weighted_bins).read()
    except _WrittenForScram:
        document = _Reader(paths, True).read()
        document.notices.append(
            "by the standard a histogram would give a probability above 1, so SCRAM's is used"
        )
        return document


class _WrittenForScram(Exception):
    """A histogram has a meaning only as SCRAM reads it."""


class _Reader:
    """Reads one model, and goes on past a definition that it refuses so that every mistake is told."""

    def __init__(self, paths: Sequence[Path], weighted_bins: bool) -> None:
        self._paths, self._weighted_bins = paths, weighted_bins
        self._files = XmlFiles()
        self._events, self._parameters, self._groups, self._alignments = Names(), Names(), Names(), Names()
        self._draft = Draft(str(paths[0]), self._files, self._events)
        self._draft.several_files = len(paths) > 1
        self._expressions = Expressions(self._parameters, weighted_bins)
        self._formulas = Formulas(self._events, self._name_part)
        self._event_trees = event_trees.EventTrees(
            self._draft, self._events, self._formulas, self._expressions
        )
        self._phases = Phases(self._events)
        self._problems: dict[Element, Problem] = {}
        self._skipped: dict[str, list[str]] = {}
        self._without_prior: list[str] = []

    def read(self) -> Document:
        draft = self._draft
        for path in self._paths:
            for root in self._files.open(path):
                if root.tag not in ROOTS:
                    message = (
                        f"not an Open-PSA model: its root is <{root.tag}>, not <opsa-mef>; {FORMATS_READ}"
                    )
                    raise ModelError([self._problem(root, message)])
                self._gather(list(root), Scope(), 0)
        self._expressions.has_years = self._files.mention_years
        self._translate(self._events, self._add_event)
        self._translate(self._groups, self._add_group)
        self._translate(self._alignments, self._add_phases)
        for names, add in self._event_trees.steps():
            self._translate(names, add)
        if self._problems:
            raise ModelError(sorted(self._problems.values(), key=lambda p: (p.file or "", p.line or 0)))
        for event in self._events.implied:
            section = "circumstances" if event.kind == "house-event" else "modes"
            getattr(draft, section)[event.name] = {}
            draft.locate(section, event.name, event.element)
        self._phases.apply(draft.modes)
        self._monitor_tops()
        parameters = self._expressions.deviates.write([*draft.modes.values(), *draft.common_causes.values()])
        document = draft.document
        document.notices += self._notices(len(parameters))
        if not draft.modes:
            why = "".join(f"; {notice}" for notice in document.notices)
            raise ModelError([Problem(f"the model defines no gate and no event{why}", document.file)])
        sections = {"parameters": parameters, "circumstances": draft.circumstances, "modes": draft.modes}
        document.data = {
            name: body for name, body in (sections | {"common_causes": draft.common_causes}).items() if body
        }
        return document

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
            self._draft.several_files = True
            self._gather(self._files.included(element), scope, depth + 1)
        elif tag in ("define-alignment", "define-mission"):
            self._alignments.define(element, "alignment", Scope())
        elif tag.startswith("define-") and tag.removeprefix("define-") in event_trees.KINDS:
            self._event_trees.define(element, tag.removeprefix("define-"))
        elif tag in _SKIPPED:
            self._skipped.setdefault(_SKIPPED[tag], []).append(element.get("name", ""))
        elif tag not in ("label", "attributes"):
            what = "the substitution" if tag == "define-substitution" else f"<{tag}>"
            named = f" {quoted(element.get('name'))}" if element.get("name") else ""
            raise Refusal(element, f"{what}{named} is not supported, and skipping it could change the answer")

    def _translate(self, names: Names, add: Callable[[Definition], None]) -> None:
        for definition in list(names.defined.values()):
            try:
                add(definition)
            except Refusal as refusal:
                problem = self._problem(refusal.element, str(refusal), definition.name)
                self._problems.setdefault(refusal.element, problem)

    def _add_event(self, event: Definition) -> None:
        element, draft = event.element, self._draft
        if event.kind == "house-event":
            is_on = bool(content(element)) and truth(only_child(element, "constant"))
            draft.circumstances[event.name] = description_of(element, CIRCUMSTANCE_KEYS) | {"default": is_on}
            draft.locate("circumstances", event.name, element)
            return
        mode = draft.modes[event.name] = description_of(element, MODE_KEYS)
        draft.locate("modes", event.name, element)
        if event.kind == "gate":
            formula = only_child(element, "formula")
            if formula.tag in CONSTANTS:
                mode["probability"] = int(truth(formula))
            else:
                mode["cause"] = self._formulas.cause(formula, event)
        elif "frequency" in mode:
            return  # Its expression is the 0 that other tools need in the place of a frequency.
        elif content(element):
            mode |= self._prior(only_child(element, "expression"), event.scope)
        elif element.tag in _EVENTS:
            self._without_prior.append(event.name)

    def _prior(self, expression: Element, scope: Scope) -> dict[str, Any]:
        prior = self._expressions.prior(expression, scope)
        chance = prior.get("probability")
        is_binned = self._expressions.histograms and not self._weighted_bins
        if is_binned and isinstance(chance, float | Random) and mean_of(chance) > 1:
            raise _WrittenForScram
        return prior

    def _add_phases(self, alignment: Definition) -> None:
        for name, phase, fields in self._phases.add(alignment.element):
            if self._draft.add_circumstance(name, label_of(phase) | fields, phase) != name:
                raise Refusal(phase, f"{quoted(name)} is the name of an event or of another phase")

    def _name_part(self, gate: Definition, element: Element, cause: Any) -> str:
        """Gives a part of a gate's formula a mode of its own."""
        fields = {"probability": int(cause)} if isinstance(cause, bool) else {"cause": cause}
        return self._draft.add_mode(gate.name, fields, element)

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
        self._draft.common_causes[group.name] = {
            **label_of(element),
            "model": GROUP_MODELS[model],
            "members": members,
            "factors": self._factors(group, {"MGL": 2, "alpha-factor": 1}.get(model), len(members)),
            **self._prior(only_child(distribution, "expression"), scope),
        }
        self._draft.locate("common_causes", group.name, element)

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
        """The top gates and the sequences. A data file's unused events are roots too, but are left out."""
        modes = self._draft.modes
        tops = []
        if not any("severity" in mode for mode in modes.values()):
            gates = (event.name for event in self._events.defined.values() if event.kind == "gate")
            tops = [name for name in gates if name not in self._formulas.used]
        for name in (*tops, *self._event_trees.monitored):
            modes[name]["severity"] = 1

    def _notices(self, parameters: int) -> Iterator[str]:
        expressions = self._expressions
        for kind, names in self._skipped.items():
            yield f"skipped {kind} {listed(names)}"
        yield from self._event_trees.notices()
        if phases := self._phases.defaults:
            yield f"phases are circumstances, and the longest is on by default: {listed(phases)}"
        if parameters:
            yield f"{parameters} random deviate(s) are taken at their mean, except by analyze --uncertainty"
        if names := list(expressions.deviates.lost):
            yield f"in {listed(names)}, a deviate is kept only as its mean: that figure cannot be uncertain"
        yield from self._histogram_notices()
        if names := list(expressions.converted):
            yield f"declared units are converted, which SCRAM does not do: {some_of(names)}"
        if names := list(expressions.unconverted):
            yield f"the unit of {listed(names)} is not converted: it is a probability, or converted by hand"
        named = self._formulas.used | self._formulas.collected_events
        if names := [name for name in self._without_prior if name in named]:
            yield f"no probability is given for {listed(names)}: 0 until an event says otherwise"
        for kind, value in (("basic-event", "0 until it is diagnosed"), ("house-event", "false")):
            if names := [event.name for event in self._events.implied if event.kind == kind]:
                advice = "if another file defines them, give the folder that holds both"
                missing = f"no {kind.replace('-', ' ')} is defined for {listed(names)}"
                yield f"{missing}: each is {value} ({advice})"

    def _histogram_notices(self) -> Iterator[str]:
        histograms = list(self._expressions.histograms.items())
        for element, means in histograms[:MAX_HISTOGRAMS_SHOWN]:
            standard, scram = ("no value" if mean is None else f"{mean:g}" for mean in means)
            used = (
                "SCRAM's is used"
                if self._weighted_bins
                else "the standard's is used, and riskmon import --histograms scram picks SCRAM's"
            )
            yield (
                f"the histogram of {quoted(owner_of(element))} has the mean {standard} by the standard,"
                f" where a bin's second number is a value, and {scram} in SCRAM, where it is a weight;"
                f" {used}"
            )
        if len(histograms) > MAX_HISTOGRAMS_SHOWN:
            yield f"{len(histograms) - MAX_HISTOGRAMS_SHOWN} more histograms are read in the same way"
