"""The modes whose state is known from diagnoses and actions, by three-valued logic on the tree.

A certain `present` or an outage makes a mode known, and so does an action that forces it. `absent` does not:
it says "not so far", and a healthy spare is just what has to be watched.
"""

from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import order
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import ModeSource
from riskmon.engine.ticks import to_ticks
from riskmon.model.gates import And, Cause, Delay, Memory, Not, Or, Sustained, Vote, Xor
from riskmon.model.tree import Tree

MOST_REMEMBERED = 64


def known_modes(forecast: Forecast, mode: str, age: float) -> frozenset[str]:
    """Of the modes under `mode`, at an age. A delay only puts off what is known, so it is passed over."""
    notes = forecast.curve(mode, forecast.histories.now).program.notes
    if "cone" not in notes:
        notes["cone"] = frozenset(forecast.compiled.tree.cone([mode]))
    facts = frozenset(known_states(forecast, notes["cone"], age).items())
    remembered: dict[frozenset[tuple[str, bool]], frozenset[str]] = notes.setdefault("known", {})
    if (known := remembered.get(facts)) is None:
        if len(remembered) >= MOST_REMEMBERED:
            remembered.clear()
        known = remembered[facts] = _propagate(forecast.compiled.tree, notes["cone"], dict(facts))
    return known


def known_states(forecast: Forecast, modes: frozenset[str], age: float) -> dict[str, bool]:
    evidence, setters, known = forecast.evidence, forecast.compiled.index.setters, {}
    time = to_ticks(age)
    for mode in modes & evidence.reported:
        event = evidence.latest(("state", mode), age)
        is_reported = event is not None and event.kind in ("present", "found") and event.value is None
        if is_reported or chance_of(forecast.histories.part(mode).outages, time)[0]:
            known[mode] = True
    for mode in modes & setters.keys():
        if applied := [event for name in setters[mode] if (event := evidence.in_force(name, age))]:
            known[mode] = evidence.tree.model.actions[max(applied, key=order).subject].sets[mode]
    for name in modes & evidence.tree.circumstances.keys():
        known[name] = bool(chance_of(forecast.pieces(ModeSource("circumstance", name)), time)[0])
    return known


def _propagate(tree: Tree, cone: frozenset[str], known: dict[str, bool]) -> frozenset[str]:
    pending = list(known)
    for child in pending:
        for parent in tree.parents.get(child, ()):
            if parent in cone and parent not in known:
                value = _value(tree, tree.modes[parent].cause, known)
                # With its cause ruled out, a mode that has a prior can still appear by itself.
                if value or (
                    value is False and tree.modes[parent].prior is None and parent not in tree.initiators
                ):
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
