"""Boolean formulas to causes."""

from collections.abc import Callable
from typing import Any

from riskmon.formats.open_psa.scopes import Definition, Names
from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute, truth
from riskmon.model.errors import quoted

MAX_INLINE_DEPTH = 16
"""A formula nested deeper becomes a mode of its own, which keeps the model within YAML's limit."""

CONSTANTS = ("constant", "true", "false")
_REFERENCES = frozenset(("gate", "basic-event", "event", "house-event"))
_ARITIES = {"not": 1, "null": 1, "imply": 2, "iff": 2}
_CONNECTIVES = frozenset(("and", "or", "xor", "nand", "nor", "atleast", "cardinality", *_ARITIES))


class Formulas:
    """Translates the formulas of one model."""

    def __init__(self, events: Names, name_part: Callable[[Definition, Element, Any], str]) -> None:
        self._events = events
        self._name_part = name_part
        self.used: set[str] = set()
        """The events that some gate names."""
        self.collected_events: set[str] = set()
        """Those that some event tree names."""

    def collected(self, element: Element, tree: Definition) -> Any:
        """The cause of a formula in an event tree. A top gate that it names is a top gate still."""
        used, self.used = self.used, self.collected_events
        try:
            return self.cause(element, tree)
        finally:
            self.used = used

    def cause(self, element: Element, gate: Definition, depth: int = 0) -> Any:
        tag = element.tag
        if tag in _REFERENCES:
            name = self._events.find(element, gate.scope).name
            self.used.add(name)
            return name
        if tag in CONSTANTS:
            return self._constant(truth(element), gate, element)
        if tag not in _CONNECTIVES:
            raise Refusal(element, f"the gate <{tag}> is not supported")
        if depth == MAX_INLINE_DEPTH:
            return self._name_part(gate, element, self.cause(element, gate))
        inputs = [self.cause(child, gate, depth + 1) for child in element]
        if not inputs or len(inputs) != _ARITIES.get(tag, len(inputs)):
            raise Refusal(element, f"<{tag}> cannot take {len(inputs)} input(s)")
        match tag:
            case "and" | "or":
                return {tag: inputs}
            case "not":
                return {"not": inputs[0]}
            case "nand" | "nor":
                return {"not": {tag[1:]: inputs}}
            case "imply":
                return {"or": [{"not": inputs[0]}, inputs[1]]}
            case "iff":
                return {"not": {"xor": inputs}}
            case "xor" | "null":
                if len(inputs) > 2:
                    inputs = self._named(inputs, gate, element)
                parity = _parity(inputs)
                return self._name_part(gate, element, parity) if len(inputs) > 2 and depth else parity
        return self._counted(element, gate, inputs)

    def _counted(self, element: Element, gate: Definition, inputs: list[Any]) -> Any:
        least = _count(element, "min")
        most = _count(element, "max") if element.tag == "cardinality" else len(inputs)
        if least > min(most, len(inputs)):
            raise Refusal(
                element, f"<{element.tag}> asks for {least} of at most {min(most, len(inputs))} inputs"
            )
        if most >= len(inputs):
            return (
                {"vote": {"at_least": least, "of": inputs}} if least else self._constant(True, gate, element)
            )
        inputs = self._named(inputs, gate, element)
        few_enough = {"not": {"vote": {"at_least": most + 1, "of": inputs}}}
        return {"and": [{"vote": {"at_least": least, "of": inputs}}, few_enough]} if least else few_enough

    def _named(self, inputs: list[Any], gate: Definition, element: Element) -> list[str]:
        return [part if isinstance(part, str) else self._name_part(gate, element, part) for part in inputs]

    def _constant(self, value: bool, gate: Definition, element: Element) -> Any:
        return self._name_part(gate, element, value)


def _parity(inputs: list[Any]) -> Any:
    half = len(inputs) // 2
    return {"xor": [_parity(inputs[:half]), _parity(inputs[half:])]} if half else inputs[0]


def _count(element: Element, name: str) -> int:
    text = attribute(element, name)
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Refusal(element, f'"{name}" must be a whole number, not {quoted(text)}')
    return int(text)
