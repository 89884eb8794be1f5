"""A cause as one line of text."""

from riskmon.model.gates import And, Cause, Delay, Loses, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.model.units import format_duration


def describe_cause(cause: Cause) -> str:
    """As in "(c4 and c5) or not c2"."""
    match cause:
        case Or() | And() | Xor():
            return f" {type(cause).__name__.lower()} ".join(map(_operand, cause.inputs))
        case Not():
            return f"not {_operand(cause.of)}"
        case Vote():
            return f"{cause.vote.at_least} of ({', '.join(map(describe_cause, cause.vote.of))})"
        case Delay():
            return f"{_operand(cause.delay.of)} {format_duration(cause.delay.by)} ago"
        case Sustained():
            return f"{_operand(cause.sustained.of)} for {format_duration(cause.sustained.for_)}"
        case Memory():
            return f"memory of {_operand(cause.memory.of)}"
        case Loses():
            return f"{cause.loses.structure} loses {cause.loses.property}"
    return cause


def _operand(cause: Cause) -> str:
    text = describe_cause(cause)
    return text if isinstance(cause, str | Not | Vote) else f"({text})"
