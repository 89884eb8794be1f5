"""A model as Open-PSA, within what SCRAM accepts.

SCRAM is stricter than the format: a gate takes no event twice, `and` and `or` take two inputs or
more, a vote is neither an `and` nor an `or`, and only gates that nothing reads are analysed.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from lxml import etree

from riskmon.formats.notation import listed, number, xml_text
from riskmon.formats.open_psa.descriptions import MODE_KEYS
from riskmon.formats.open_psa.reader import GROUP_MODELS
from riskmon.formats.open_psa.written_laws import LawWriter, NoEquivalent, float_node, node
from riskmon.formats.open_psa.xml_files import Element
from riskmon.formats.yaml_writer import flow
from riskmon.model.circumstances import Circumstance
from riskmon.model.common_causes import CommonCause
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem
from riskmon.model.gates import And, Cause, Delay, Not, Or, Vote, Xor
from riskmon.model.laws import PeriodicTest
from riskmon.model.schema import Mode, Model
from riskmon.model.tree import Tree
from riskmon.model.uncertainty import uncertain_figures

MAX_REPEATED_VOTERS = 8

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)


def write_open_psa(model: Model, source: Document) -> tuple[bytes, list[str]]:
    """The XML, and notices. `source` gives the lines for refusals. Raises ModelError."""
    return _Writer(model, source).write()


class _Writer:
    """Writes one model."""

    def __init__(self, model: Model, source: Document) -> None:
        self._model, self._source, self._tree = model, source, Tree(model)
        events = [*model.modes, *model.circumstances]
        self._taken = {name for name in events if _IDENTIFIER.fullmatch(name)}
        self._tries: Counter[str] = Counter()
        self._names = {name: name if name in self._taken else self._fresh(name) for name in events}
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
        self._collected = {
            name: self._fresh(self._names[name] + "-collected")
            for name in self._tree.monitored
            if name in self._tree.parents and all(map(self._is_sequence, self._tree.parents[name]))
        }
        """The top gates that only sequences read. These read an inner gate, so that each stays a top gate."""
        self._group_names = {name: self._fresh(name) for name in model.common_causes}
        self._fault_tree = node("define-fault-tree", name=_identifier(model.name))
        self._data = node("model-data")
        self._laws = LawWriter(uncertain_figures(model.parameters, model.uncertain), self._fresh)

    def _is_sequence(self, name: str) -> bool:
        """True of a mode named INITIATOR.SEQUENCE, after its first cause."""
        return any(name.startswith(f"{first}.") for first in self._tree.children[name][:1])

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
                except NoEquivalent as what:
                    message = f"the {what} has no equivalent in Open-PSA"
                    problems.append(self._source.problem((section, name), message))
        if problems:
            raise ModelError(problems)
        for name, circumstance in model.circumstances.items():
            self._add_circumstance(name, circumstance)
        self._data.extend(self._laws.parameters.values())
        notices = []
        if renamed := [name for name in self._names if self._names[name] != name]:
            became = listed([self._names[name] for name in renamed])
            notices.append(f"Open-PSA does not allow the names {listed(renamed)}: they became {became}")
        if inner := [
            name
            for name in self._tree.monitored
            if name in self._tree.parents and name not in self._collected
        ]:
            for name in inner:
                self._alias(self._names[name] + "-top", self._formula(name))
            notices.append(f'SCRAM reports top gates only, so {listed(inner)} each got one, ending in "-top"')
        notices += self._left_out()
        root = node("opsa-mef", self._fault_tree, self._data)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True), notices

    def _add_mode(self, name: str, mode: Mode) -> None:
        notes = self._description(name, mode)
        own = self._own[name]
        has_source = (
            mode.prior is not None
            or mode.cause is None
            or name in self._grouped
            or name in self._tree.initiators
        )
        if has_source and name not in self._grouped:
            frequency = mode.model_dump(mode="json", include={"frequency"})
            described = self._notes(name, None, frequency)[-1:] if mode.frequency is not None else []
            described = described if name in self._gates else notes
            law = self._laws.law(mode.prior or 0.0, ("modes", name))
            self._data.append(node("define-basic-event", *described, law, name=own))
        if name in self._gates:
            inputs = [node("basic-event", name=own)] if has_source else []
            inputs += [] if mode.cause is None else [self._formula(mode.cause)]
            formula = self._gate("or", inputs)
            if name in self._collected:
                self._fault_tree.append(node("define-gate", formula, name=self._collected[name]))
                formula = self._formula(name)
            self._fault_tree.append(node("define-gate", *notes, formula, name=self._names[name]))

    def _left_out(self) -> Iterator[str]:
        model = self._model
        if model.actions:
            yield f"Open-PSA has no actions: left out {listed(list(model.actions))}"
        if loaded := [name for name, mode in model.modes.items() if mode.load]:
            yield f"Open-PSA has no loads: {listed(loaded)} wear as at full load"
        if renamed := [name for name, mode in model.modes.items() if mode.formerly]:
            yield f"Open-PSA has no former names: left out those of {listed(renamed)}"
        if safeguards := list(self._tree.safeguards):
            yield f"Open-PSA has no safeguards without credit: left out what {listed(safeguards)} guard"
        if initiators := list(self._tree.initiators):
            yield f"the frequency of {listed(initiators)} is an attribute: other tools see a probability of 0"
        if factors := [name for name, each in model.circumstances.items() if each.multiplies or each.group]:
            yield f"other tools see {listed(factors)} as plain house events, with no factors and no group"
        laws = {name: entry.prior for name, entry in (*model.modes.items(), *model.common_causes.items())}
        if recorded := [name for name, law in laws.items() if isinstance(law, PeriodicTest) and law.recorded]:
            yield f'Open-PSA has no "recorded": every test of {listed(recorded)} is credited on its date'
        if self._laws.at_the_mean:
            yield f"left out the distribution of {listed(self._laws.at_the_mean)}: only its mean is written"
        if settings := [key for key in ("horizon", "hold", "control") if key in model.model_fields_set]:
            yield f"Open-PSA has no place for {listed(settings)}: left out"

    def _add_circumstance(self, name: str, circumstance: Circumstance) -> None:
        # A factor is on a mode's own source, which for a gate is a basic event with a name of its own.
        targets = self._group_names | self._own
        multiplies = {targets[target]: factor for target, factor in circumstance.multiplies.items()}
        notes = self._notes(
            name, circumstance.label, {"group": circumstance.group, "multiplies": multiplies or None}
        )
        value = node("constant", value=str(circumstance.default).lower())
        self._data.append(node("define-house-event", *notes, value, name=self._names[name]))

    def _description(self, name: str, mode: Mode) -> list[Element]:
        values = mode.model_dump(mode="json", include=set(MODE_KEYS))
        if name in self._tree.monitored:
            threshold = self._tree.threshold(name)
            values["severity"] = self._tree.monitored[name]
            values["danger_threshold"] = threshold if threshold < 1 else None
            if mode.bands is None and "bands" in self._model.model_fields_set:
                values["bands"] = self._model.bands.model_dump()
        if name in self._gates:
            values["frequency"] = None
        return self._notes(name, mode.label, {key: values[key] for key in MODE_KEYS})

    def _notes(self, name: str, label: str | None, values: dict[str, Any]) -> list[Element]:
        """A label, and an attribute for each of the keys that Open-PSA has no place for."""
        texts = {
            key: number(value)
            if isinstance(value, float)
            else flow(value)
            if isinstance(value, dict)
            else value
            for key, value in values.items()
            if value is not None
        }
        kept = [
            node("attribute", name=f"riskmon-{key}", value=xml_text(v))
            for key, v in texts.items()
            if xml_text(v).strip()
        ]
        return [
            *_label(label or (name if self._names[name] != name else None)),
            *([node("attributes", *kept)] if kept else []),
        ]

    def _formula(self, cause: Cause) -> Element:
        cause = self._bare(cause)
        if isinstance(cause, str):
            kind = "house-event" if cause in self._model.circumstances else "basic-event"
            name = self._collected.get(cause) or self._names[cause]
            return node("gate" if cause in self._gates else kind, name=name)
        if isinstance(cause, Vote):
            return self._vote(cause.vote.at_least, [self._bare(part) for part in cause.vote.of])
        kind = type(cause).__name__.lower()
        if not isinstance(cause, Or | And | Not | Xor):
            raise NoEquivalent(f'"{kind}" gate')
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
            return node("atleast", *map(self._formula, parts), min=str(least))
        if len(repeated) > MAX_REPEATED_VOTERS:
            raise NoEquivalent(f'"vote" gate that repeats more than {MAX_REPEATED_VOTERS} inputs')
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
        return node(kind, *inputs)

    def _alias(self, wanted: str, formula: Element) -> Element:
        name = self._fresh(wanted)
        self._fault_tree.append(node("define-gate", formula, name=name))
        return node("gate", name=name)

    def _add_group(self, name: str, group: CommonCause) -> None:
        size = len(group.members)
        first = {"beta": size, "mgl": 2, "alpha": 1}[group.model]
        factors = [*group.factors, *[0.0] * size][: size - first + 1]
        self._fault_tree.append(
            node(
                "define-CCF-group",
                *_label(group.label),
                node("members", *(node("basic-event", name=self._own[member]) for member in group.members)),
                node("distribution", self._laws.law(group.prior or 0.0, ("common_causes", name))),
                node(
                    "factors",
                    *(node("factor", float_node(f), level=str(k)) for k, f in enumerate(factors, first)),
                ),
                name=self._group_names[name],
                model=next(theirs for theirs, ours in GROUP_MODELS.items() if ours == group.model),
            )
        )


def _identifier(name: str) -> str:
    if _IDENTIFIER.fullmatch(name):
        return name
    return re.sub(r"^(?=\d)", "_", re.sub(r"\W", "_", name, flags=re.ASCII))


def _label(text: str | None) -> list[Element]:
    label = node("label")
    label.text = " ".join(xml_text(text or "").split())
    return [label] if label.text else []
