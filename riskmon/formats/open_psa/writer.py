"""A model as Open-PSA, within what SCRAM accepts.

SCRAM is stricter than the format: a gate takes no event twice, `and` and `or` take two inputs or
more, a vote is neither an `and` nor an `or`, and only gates that nothing reads are analysed.
"""

import re
from collections import Counter
from typing import Any

from lxml import etree

from riskmon.formats.notation import listed, number, xml_text
from riskmon.formats.open_psa.reader import GROUP_MODELS, KEPT_KEYS
from riskmon.formats.open_psa.xml_files import Element
from riskmon.model.common_causes import CommonCause
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem
from riskmon.model.gates import And, Cause, Delay, Not, Or, Vote, Xor
from riskmon.model.laws import Erlang, Exponential, Glm, Law, PeriodicTest, Weibull
from riskmon.model.schema import Mode, Model
from riskmon.model.tree import Tree
from riskmon.model.units import HOUR

MAX_REPEATED_VOTERS = 8

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)


class _NoEquivalent(Exception):
    pass


def write_open_psa(model: Model, source: Document) -> tuple[bytes, list[str]]:
    """The XML, and notices. `source` gives the lines for refusals. Raises ModelError."""
    return _Writer(model, source).write()


def _node(tag: str, *children: Element, **attributes: str) -> Element:
    element = etree.Element(tag, attributes)
    element.extend(children)
    return element


def _float(value: float) -> Element:
    return _node("float", value=number(value))


class _Writer:
    def __init__(self, model: Model, source: Document) -> None:
        self._model, self._source, self._tree = model, source, Tree(model)
        self._taken = {name for name in model.modes if _IDENTIFIER.fullmatch(name)}
        self._tries: Counter[str] = Counter()
        self._names = {name: name if name in self._taken else self._fresh(name) for name in model.modes}
        self._grouped = {member for group in model.common_causes.values() for member in group.members}
        self._gates = {
            name
            for name, mode in model.modes.items()
            if mode.cause is not None or name in self._tree.monitored
        }
        self._own = self._names | {
            name: self._fresh(self._names[name] + "-own") for name in model.modes if name in self._gates
        }
        """The basic event that stands for each mode's own source."""
        self._fault_tree = _node("define-fault-tree", name=_identifier(model.name))
        self._data = _node("model-data")

    def _fresh(self, wanted: str) -> str:
        name = base = _identifier(wanted)
        while name in self._taken:
            self._tries[base] += 1
            name = f"{base}-{self._tries[base] + 1}"
        self._taken.add(name)
        return name

    def write(self) -> tuple[bytes, list[str]]:
        model = self._model
        problems: list[Problem] = []
        parts: dict[str, dict[str, Any]] = {"modes": model.modes, "common_causes": model.common_causes}
        for section, entries in parts.items():
            for name, entry in entries.items():
                try:
                    self._add_mode(name, entry) if section == "modes" else self._add_group(name, entry)
                except _NoEquivalent as what:
                    message = f"the {what} has no equivalent in Open-PSA"
                    problems.append(self._source.problem((section, name), message))
        if problems:
            raise ModelError(problems)
        notices = []
        if renamed := [name for name in model.modes if self._names[name] != name]:
            became = listed([self._names[name] for name in renamed])
            notices.append(f"Open-PSA does not allow the names {listed(renamed)}: they became {became}")
        if inner := [name for name in self._tree.monitored if name in self._tree.parents]:
            for name in inner:
                self._alias(self._names[name] + "-top", self._formula(name))
            notices.append(f'SCRAM reports top gates only, so {listed(inner)} each got one, ending in "-top"')
        if model.actions:
            notices.append(f"Open-PSA has no actions: left out {listed(list(model.actions))}")
        if loaded := [name for name, mode in model.modes.items() if mode.load]:
            notices.append(f"Open-PSA has no loads: {listed(loaded)} wear as at full load")
        root = _node("opsa-mef", self._fault_tree, self._data)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True), notices

    def _add_mode(self, name: str, mode: Mode) -> None:
        notes = self._description(name, mode)
        own = self._own[name]
        has_source = mode.prior is not None or mode.cause is None or name in self._grouped
        if has_source and name not in self._grouped:
            described = [] if name in self._gates else notes
            self._data.append(_node("define-basic-event", *described, _law(mode.prior or 0.0), name=own))
        if name in self._gates:
            inputs = [_node("basic-event", name=own)] if has_source else []
            inputs += [] if mode.cause is None else [self._formula(mode.cause)]
            formula = self._gate("or", inputs)
            self._fault_tree.append(_node("define-gate", *notes, formula, name=self._names[name]))

    def _description(self, name: str, mode: Mode) -> list[Element]:
        values = {key: getattr(mode, key) for key in KEPT_KEYS}
        if name in self._tree.monitored:
            threshold = self._tree.threshold(name)
            values["severity"] = self._tree.monitored[name]
            values["danger_threshold"] = threshold if threshold < 1 else None
        texts = {key: number(v) if isinstance(v, float) else xml_text(v or "") for key, v in values.items()}
        kept = [_node("attribute", name=f"riskmon-{key}", value=v) for key, v in texts.items() if v.strip()]
        label = mode.label or (name if self._names[name] != name else None)
        return [*_label(label), *([_node("attributes", *kept)] if kept else [])]

    def _formula(self, cause: Cause) -> Element:
        cause = self._bare(cause)
        if isinstance(cause, str):
            return _node("gate" if cause in self._gates else "basic-event", name=self._names[cause])
        if isinstance(cause, Vote):
            return self._vote(cause.vote.at_least, [self._bare(part) for part in cause.vote.of])
        kind = type(cause).__name__.lower()
        if not isinstance(cause, Or | And | Not | Xor):
            raise _NoEquivalent(f'"{kind}" gate')
        return self._gate(kind, [self._formula(part) for part in self._tree.inputs(cause)])

    def _bare(self, cause: Cause) -> Cause:
        """Without the gates that only pass one input on."""
        while isinstance(cause, Or | And | Vote | Delay) and len(inputs := self._tree.inputs(cause)) == 1:
            if isinstance(cause, Delay) and cause.delay.by:
                break
            cause = inputs[0]
        return cause

    def _vote(self, least: int, parts: list[Cause]) -> Element:
        if least in (1, len(parts)):
            return self._gate("or" if least == 1 else "and", [self._formula(part) for part in parts])
        repeated = [(part, count) for part, count in Counter(parts).items() if count > 1]
        if not repeated:
            return _node("atleast", *map(self._formula, parts), min=str(least))
        if len(repeated) > MAX_REPEATED_VOTERS:
            raise _NoEquivalent(f'"vote" gate that repeats more than {MAX_REPEATED_VOTERS} inputs')
        # SCRAM miscounts an input that votes twice, even under another name: take it out of the vote.
        voter, weight = repeated[0]
        rest = [part for part in parts if part != voter]
        with_it = [self._formula(voter), *([self._vote(least - weight, rest)] if least > weight else [])]
        without_it = [self._vote(least, rest)] if least <= len(rest) else []
        return self._gate("or", [self._gate("and", with_it), *without_it])

    def _gate(self, kind: str, inputs: list[Element]) -> Element:
        if len(inputs) == 1 and kind != "not":
            return inputs[0]
        seen: set[str] = set()
        for index, part in enumerate(inputs):
            if name := part.get("name"):
                if name in seen:
                    inputs[index] = self._alias(name + "-again", part)
                seen.add(name)
        return _node(kind, *inputs)

    def _alias(self, wanted: str, formula: Element) -> Element:
        name = self._fresh(wanted)
        self._fault_tree.append(_node("define-gate", formula, name=name))
        return _node("gate", name=name)

    def _add_group(self, name: str, group: CommonCause) -> None:
        size = len(group.members)
        first = {"beta": size, "mgl": 2, "alpha": 1}[group.model]
        factors = [*group.factors, *[0.0] * size][: size - first + 1]
        self._fault_tree.append(
            _node(
                "define-CCF-group",
                *_label(group.label),
                _node("members", *(_node("basic-event", name=self._own[member]) for member in group.members)),
                _node("distribution", _law(group.prior or 0.0)),
                _node(
                    "factors",
                    *(_node("factor", _float(f), level=str(k)) for k, f in enumerate(factors, first)),
                ),
                name=self._fresh(name),
                model=next(theirs for theirs, ours in GROUP_MODELS.items() if ours == group.model),
            )
        )


def _identifier(name: str) -> str:
    if _IDENTIFIER.fullmatch(name):
        return name
    return re.sub(r"^(?=\d)", "_", re.sub(r"\W", "_", name, flags=re.ASCII))


def _label(text: str | None) -> list[Element]:
    label = _node("label")
    label.text = " ".join(xml_text(text or "").split())
    return [label] if label.text else []


def _law(law: Law) -> Element:
    def over_time(tag: str, *arguments: float) -> Element:
        # Fifteen digits undo the rounding of hours to seconds and back.
        return _node(tag, *(_float(float(f"{value:.15g}")) for value in arguments), time())

    def time() -> Element:
        return _node("system-mission-time")

    match law:
        case float() | int():
            return _float(law)
        case dict():
            cases = [
                _node("case", _node("geq", time(), _float(start / HOUR)), _float(p))
                for start, p in reversed(law.items())
            ]
            return _node("switch", *cases, _float(0))
        case Exponential():
            return over_time("exponential", law.per_second * HOUR)
        case Erlang(phases=1) | PeriodicTest(repair_rate=0):
            return over_time("exponential", law.rate * HOUR)
        case Weibull():
            return over_time("Weibull", law.scale / HOUR, law.shape, law.shift / HOUR)
        case Glm(rate=0, repair_rate=0):
            return _float(law.on_demand)
        case PeriodicTest(rate=0):
            return _float(0)
        case Glm(rate=0):
            # SCRAM wants a rate above 0; this one is too small to show in any digit.
            return over_time("GLM", law.on_demand, 1e-300, law.repair_rate * HOUR)
        case Glm():
            return over_time("GLM", law.on_demand, law.rate * HOUR, law.repair_rate * HOUR)
        case PeriodicTest():
            repair = [] if law.repair_rate is None else [law.repair_rate * HOUR]
            first = law.every if law.first is None else law.first
            return over_time("periodic-test", law.rate * HOUR, *repair, law.every / HOUR, first / HOUR)
    raise _NoEquivalent(f'"{type(law).__name__.lower()}" law')
