"""What stands in the way from one mode up to another, read off the tree.

Wherever the way passes a gate that needs more than one input, the other inputs must fail too. Each of them is
a *barrier*, or a *condition* if it is made of circumstances alone. These are the layers of a LOPA.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.memory_gate import MemoryGate
from riskmon.engine.sources.rows import NEVER
from riskmon.engine.targets import Target
from riskmon.model.gates import And, Cause, Delay, Loses, Not, Recall, Sustained, Vote
from riskmon.model.phrases import describe_cause
from riskmon.model.tree import Tree

if TYPE_CHECKING:
    from riskmon.engine.curve import Curve


class _Gate(MemoryGate):
    """A gate with no name, as something to have a curve of. Nothing reads its output."""

    def __hash__(self) -> int:
        return id(self.cause)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Gate) and other.cause is self.cause

    def output(self, curve: "Curve", resets: Floats, old: "Curve | None", since: float) -> Floats:
        return NEVER


@dataclass(frozen=True)
class Layer:
    """A barrier or a condition."""

    name: str
    """A mode's, or the formula of a gate that has none."""
    target: Target
    modes: tuple[str, ...]
    """Those below it whose presence works against it, itself included."""
    is_condition: bool


class Paths:
    """The layers below one mode."""

    def __init__(self, tree: Tree, top: str) -> None:
        self._tree, self._cone = tree, set(tree.cone([top]))
        self._layers: dict[str, Layer] = {}

    def layers(self, start: str) -> list[Layer]:
        """On the ways from a mode to the top, the nearest to that mode first."""
        tree, way = self._tree, [start]
        seen = {start}
        for mode in way:
            parents = [each for each in tree.parents.get(mode, ()) if each in self._cone and each not in seen]
            seen.update(parents)
            way += parents
        found = {
            layer.name: layer
            for holder in way[1:]
            for cause in self._beside(tree.modes[holder].cause, seen)
            for layer in self._split(cause, holder)
        }
        return list(found.values())

    def _beside(self, cause: Cause | None, way: set[str]) -> Iterator[Cause]:
        """The inputs that must fail together with those that lie on the way."""
        if cause is None or isinstance(cause, str | Not):
            return
        inputs = self._tree.inputs(cause)
        on_the_way = [any(p in way for p in self._tree.parts(each) if isinstance(p, str)) for each in inputs]
        for each, is_on in zip(inputs, on_the_way, strict=True):
            yield from self._beside(each, way) if is_on else ()
        if isinstance(cause, And | Loses) or (isinstance(cause, Vote) and cause.vote.at_least > 1):
            yield from (each for each, is_on in zip(inputs, on_the_way, strict=True) if not is_on)

    def _split(self, cause: Cause, holder: str) -> Iterator[Layer]:
        """An `and` with no name is as many layers as it has inputs."""
        if isinstance(cause, And | Delay | Sustained):
            for each in self._tree.inputs(cause):
                yield from self._split(each, holder)
            return
        if (name := describe_cause(cause)) not in self._layers:
            tree = self._tree
            target: Target = (
                cause if isinstance(cause, str) else _Gate(holder, Recall.model_construct(of=cause))
            )
            below = tree.cone(part for part in tree.parts(cause) if isinstance(part, str))
            is_condition = not tree.circumstances.keys().isdisjoint(below) and all(
                mode in tree.circumstances or (tree.modes[mode].cause and not tree.modes[mode].prior)
                for mode in below
            )
            self._layers[name] = Layer(name, target, tuple(self._against(cause)), is_condition)
        yield self._layers[name]

    def _against(self, cause: Cause) -> Iterator[str]:
        """Under a `not`, a mode is a safeguard that has been put in place, and no fault."""
        tree, seen = self._tree, set[tuple[str, bool]]()
        stack: list[tuple[Cause | None, bool]] = [(cause, True)]
        while stack:
            part, is_plain = stack.pop()
            if isinstance(part, str):
                if (part, is_plain) not in seen and part not in tree.circumstances:
                    seen.add((part, is_plain))
                    yield from [part] if is_plain else ()
                    stack.append((tree.modes[part].cause, is_plain))
            elif part is not None:
                stack += [(each, is_plain != isinstance(part, Not)) for each in reversed(tree.inputs(part))]
