"""What is valid in a model, and yet unlikely to be what its author wants."""

from collections.abc import Iterable, Iterator

from riskmon.model.errors import quoted, some_of
from riskmon.model.gates import Cause, Memory
from riskmon.model.tree import Tree


def hardly_alarming(tree: Tree, lowest_criticity: float | None = None) -> list[str]:
    """A notice on the monitored modes that only certainty can bring to an alarm, if there are any.

    `lowest_criticity` is the lowest limit at which the config raises an alarm on criticity.
    """
    if all(mode.severity is None for mode in tree.modes.values()):
        return []  # Such a model has alarms on the increase of each root's risk.
    doubtful = _above(tree, filter(lambda name: _is_never_certain(tree, name), tree.modes))
    with_frequency = _above(tree, tree.initiators)
    modes = [
        name
        for name, severity in tree.monitored.items()
        if tree.threshold(name) == 1 and name in doubtful
        if name not in with_frequency and tree.modes[name].bands is None
        if lowest_criticity is None or lowest_criticity >= severity
    ]
    if not modes:
        return []
    names = some_of([quoted(name, 200) for name in modes])
    return [
        f"{names} can hardly ever alarm: the danger threshold is 1, which failure rates and constant"
        ' probabilities never reach, so even a risk of 0.99 stays silent. Give a lower "danger_threshold"'
    ]


def _is_never_certain(tree: Tree, name: str) -> bool:
    """True for a continuous law, and for a constant between 0 and 1."""
    prior = tree.modes[name].prior
    return 0 < prior < 1 if isinstance(prior, float | int) else not isinstance(prior, dict | None)


def _above(tree: Tree, modes: Iterable[str]) -> set[str]:
    """These modes, and those that their doubt is carried up to."""
    found = list(modes)
    seen = set(found)
    carried: dict[str, set[str]] = {}
    for name in found:
        for parent in tree.parents.get(name, ()):
            if parent not in carried:
                carried[parent] = set(_carried(tree, tree.modes[parent].cause))
            if parent not in seen and name in carried[parent]:
                seen.add(parent)
                found.append(parent)
    return seen


def _carried(tree: Tree, cause: Cause | None) -> Iterator[str]:
    """The modes in a cause, but for those behind a memory gate that turns a likelihood into certainty."""
    parts = [] if cause is None else [cause]
    for part in parts:
        if isinstance(part, str):
            yield part
        elif not (isinstance(part, Memory) and part.memory.at_least < 1 and part.memory.gives == 1):
            parts += tree.inputs(part)
