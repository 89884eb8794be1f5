"""A cause as one line of text."""

from collections.abc import Callable

from riskmon.model.gates import And, Cause, Delay, Loses, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.model.units import format_duration


def describe_cause(cause: Cause, label: Callable[[str], str] = str) -> str:
    """As in "(c4 and c5) or not c2". `label` gives the words for each mode."""

    def operand(part: Cause) -> str:
        text = describe_cause(part, label)
        return text if isinstance(part, str | Not | Vote) else f"({text})"

    match cause:
        case Or() | And() | Xor():
            return f" {type(cause).__name__.lower()} ".join(map(operand, cause.inputs))
        case Not():
            return f"not {operand(cause.of)}"
        case Vote():
            parts = (describe_cause(part, label) for part in cause.vote.of)
            return f"{cause.vote.at_least} of ({', '.join(parts)})"
        case Delay():
            return f"{operand(cause.delay.of)} {format_duration(cause.delay.by)} ago"
        case Sustained():
            return f"{operand(cause.sustained.of)} for {format_duration(cause.sustained.for_)}"
        case Memory():
            return f"memory of {operand(cause.memory.of)}"
        case Loses():
            return f"{cause.loses.structure} loses {cause.loses.property}"
    return label(cause)
