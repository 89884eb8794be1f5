"""A controlled process as a graph whose edges faults can break, given as edges or as zero patterns."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from riskmon.model.errors import quoted
from riskmon.model.fields import Number, Reference, Section
from riskmon.model.gates import TAG_MARK, Cause

VERTEX_KINDS = ("states", "inputs", "outputs", "disturbances")
PATTERNS = {
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "C": ("outputs", "states"),
    "D": ("outputs", "inputs"),
    "E": ("states", "disturbances"),
}
"""What the rows and the columns of each matrix stand for."""
BILINEAR_PATTERNS = {"Ai": PATTERNS["A"], "Ci": PATTERNS["C"]}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _legible(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"name {quoted(name)} is empty, or holds a control or invisible character")
    return name


Variable = Annotated[Reference, AfterValidator(_legible)]
"""The name of a state, an input, an output or a disturbance."""
Entry = Annotated[
    Annotated[Number, Tag(TAG_MARK + "number")] | Annotated[Cause, Tag(TAG_MARK + "cause")],
    Discriminator(lambda value: TAG_MARK + ("number" if is_number(value) else "cause")),
]
"""0 is no edge, another number an edge that is never lost, and a cause an edge that it breaks."""
Pattern = tuple[tuple[Entry, ...], ...]


class Edge(Section):
    """A parameter that is not zero: `from` acts on `to`."""

    tail: Reference = Field(alias="from")
    head: Reference = Field(alias="to")
    input: Reference | None = None
    """Makes the edge a bilinear term of this input."""
    lost_if: Cause | None = None


class Structure(Section):
    """x' = Ax + Bu + Eq + Σ uᵢAᵢx and y = Cx + Du + Σ uᵢCᵢx, as edges, as zero patterns, or both."""

    states: tuple[Variable, ...] = Field(min_length=1)
    inputs: tuple[Variable, ...] = ()
    outputs: tuple[Variable, ...] = ()
    disturbances: tuple[Variable, ...] = ()
    listed_edges: tuple[Edge, ...] = Field((), alias="edges")
    A: Pattern | None = None
    B: Pattern | None = None
    C: Pattern | None = None
    D: Pattern | None = None
    E: Pattern | None = None
    Ai: dict[Reference, Pattern] = {}
    """For each input, the pattern of its bilinear term."""
    Ci: dict[Reference, Pattern] = {}

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Those that are listed, then those of the patterns."""
        edges = list(self.listed_edges)
        for key, sides in PATTERNS.items():
            edges += self._edges_of(getattr(self, key) or (), sides, None)
        for key, sides in BILINEAR_PATTERNS.items():
            for term, pattern in getattr(self, key).items():
                edges += self._edges_of(pattern, sides, term)
        return tuple(edges)

    def _edges_of(self, pattern: Pattern, sides: tuple[str, str], term: str | None) -> Iterator[Edge]:
        heads, tails = (getattr(self, side) for side in sides)
        for head, row in zip(heads, pattern, strict=False):
            for tail, entry in zip(tails, row, strict=True):
                if entry != 0:
                    cause = None if is_number(entry) else entry
                    yield Edge.model_validate({"from": tail, "to": head, "input": term, "lost_if": cause})
