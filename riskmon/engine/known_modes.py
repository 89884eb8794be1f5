"""The modes whose state is known from diagnoses and actions, by three-valued logic on the tree.

A certain `present` settles a mode, and so does an action that forces it. `absent` does not: it says
"not so far", and a healthy spare is just what has to be watched.
"""

from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import order
from riskmon.model.gates import And, Cause, Delay, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.model.tree import Tree

MOST_REMEMBERED = 64


def known_modes(forecast: Forecast, mode: str, age: float) -> frozenset[str]:
    """Of the modes under `mode`, at an age. A delay only puts off what is settled, so it is passed over."""
    derived = forecast.compiled.program(mode, forecast.live(mode)).derived
    if "cone" not in derived:
        derived["cone"] = frozenset(forecast.compiled.tree.cone([mode]))
    facts = frozenset(known_states(forecast, derived["cone"], age).items())
    remembered: dict[frozenset[tuple[str, bool]], frozenset[str]] = derived.setdefault("settled", {})
    if (settled := remembered.get(facts)) is None:
        if len(remembered) >= MOST_REMEMBERED:
            remembered.clear()
        settled = remembered[facts] = _propagate(forecast.compiled.tree, derived["cone"], dict(facts))
    return settled


def known_states(forecast: Forecast, modes: frozenset[str], age: float) -> dict[str, bool]:
    evidence, setters, known = forecast.evidence, forecast.compiled.index.setters, {}
    for mode in modes & evidence.reported:
        event = evidence.latest(("state", mode), age)
        if event is not None and event.kind == "present" and event.value is None:
            known[mode] = True
    for mode in modes & setters.keys():
        events = [evidence.latest(("action", name), age) for name in setters[mode]]
        if applied := [event for event in events if event is not None and event.kind == "applied"]:
            known[mode] = evidence.tree.model.actions[max(applied, key=order).subject].sets[mode]
    return known


def _propagate(tree: Tree, cone: frozenset[str], known: dict[str, bool]) -> frozenset[str]:
    pending = list(known)
    for child in pending:
        for parent in tree.parents.get(child, ()):
            if parent in cone and parent not in known:
                value = _value(tree, tree.modes[parent].cause, known)
                # With its cause ruled out, a mode that has a prior can still appear by itself.
                if value or (value is False and tree.modes[parent].prior is None):
                    known[parent] = value
                    pending.append(parent)
    return frozenset(known)


def _value(tree: Tree, cause: Cause | None, known: dict[str, bool]) -> bool | None:
    if cause is None or isinstance(cause, str):
        return known.get(cause or "")
    values = [_value(tree, part, known) for part in tree.inputs(cause)]
    match cause:
        case Or() | And() | Vote():
            quorum = (
                cause.vote.at_least
                if isinstance(cause, Vote)
                else 1
                if isinstance(cause, Or)
                else len(values)
            )
            return (
                True
                if values.count(True) >= quorum
                else False
                if values.count(False) > len(values) - quorum
                else None
            )
        case Not() | Xor():
            return None if None in values else values.count(True) == (1 if isinstance(cause, Xor) else 0)
        case Delay() | Sustained():
            return values[0]
        case Memory():
            return True if values[0] and cause.memory.gives == 1 and cause.memory.for_ is not None else None
    return None
