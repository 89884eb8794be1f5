"""One target, compiled: its diagram, and how sources feed the diagram's variables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from riskmon.engine import curve_kernels
from riskmon.engine.compiler.diagram import Diagram, Floats, Ints
from riskmon.engine.lowering import Input, Lowering
from riskmon.engine.model_index import Variant
from riskmon.engine.sources.rows import NEVER
from riskmon.engine.targets import Branch, ModeSource, Source
from riskmon.engine.ticks import FOR_EVER

if TYPE_CHECKING:
    from riskmon.engine.observations.conditioning import Shape

_BYTES_OF_AN_INPUT = 500


class Table(NamedTuple):
    """The pieces of a program's sources, one source after another."""

    pieces: Floats
    first: Ints

    @staticmethod
    def of(sources: list[Floats]) -> "Table":
        first = np.cumsum([0, *map(len, sources)], dtype=np.int32)
        return Table(np.concatenate(sources or [NEVER]), first)

    def spliced(self, index: int, rows: Floats, at: float = 0.0) -> tuple["Table", float]:
        """With a source that starts anew `at` a time, and the time from which that makes a difference."""
        pieces, first, since = curve_kernels.spliced(self.pieces, self.first, index, rows, at)
        return Table(pieces, first), since

    def source(self, index: int) -> Floats:
        return self.pieces[self.first[index] : self.first[index + 1]]

    def replacing(self, index: int, rows: Floats) -> "Table":
        return self.spliced(index, rows)[0]


@dataclass(frozen=True, eq=False)
class Wiring:
    """How sources feed a circuit's variables."""

    sources: dict[Source, int]
    """Each source's place in a table."""
    inputs: tuple[Input, ...]
    rows: Ints
    delays: Floats
    variable_count: int

    @staticmethod
    def of(lowering: Lowering) -> "Wiring":
        sources: dict[Source, int] = {}
        rows = []
        delays: list[float] = []
        for each in lowering.inputs:
            rows.append(
                (
                    sources.setdefault(each.source, len(sources)),
                    len(delays),
                    len(each.delays),
                    each.variable,
                    each.encoding,
                )
            )
            delays += each.delays
        table = np.array(rows, np.int32).reshape(-1, 5)
        count = lowering.circuit.variable_count
        return Wiring(sources, tuple(lowering.inputs), table, np.array(delays, np.float64), count)

    @cached_property
    def places(self) -> dict[Source, list[int]]:
        """Where each source stands in a table: in several places, if observations have given it branches."""
        places: dict[Source, list[int]] = {}
        for source, place in self.sources.items():
            if not isinstance(source, Branch):
                places[source] = [place]
            elif source.kind != "evidence":
                places.setdefault(ModeSource(source.kind, source.name), []).append(place)
        return places

    @cached_property
    def delays_of(self) -> dict[int, list[float]]:
        """For each place in a table, the delays at which its source is read."""
        delays: dict[int, list[float]] = {}
        for each in self.inputs:
            delays.setdefault(self.sources[each.source], []).extend(each.delays)
        return delays

    def patched(
        self, table: Table, changed: Iterable[Source], pieces: Callable[[Source], Floats]
    ) -> tuple[Table, float]:
        """A table with the `pieces` of the `changed` sources, and a time before which it is as it was."""
        wanted, since = [source for source in changed if source in self.sources], FOR_EVER
        if len(wanted) > 16:
            return Table.of([pieces(source) for source in self.sources]), 0.0
        for source in wanted:
            table, differs = table.spliced(self.sources[source], pieces(source))
            since = min(since, differs)
        return table, since

    def net(self, table: Table, nodes: Ints, root: int) -> curve_kernels.KernelInput:
        return curve_kernels.KernelInput(*table, self.rows, self.delays, nodes, self.variable_count, root)

    def variables(self, table: Table, time: float) -> Floats:
        """The slots of the constant and the variables at one time."""
        return curve_kernels.slots_at(self.net(table, np.empty((0, 3), np.int32), 0), time)


@dataclass(frozen=True, eq=False)
class Program:
    """One target, compiled."""

    diagram: Diagram
    wiring: Wiring
    priors: Table
    """The table of the model's own priors, before any event."""
    probes: dict[str, int]
    reads_both_ways: bool
    variant: Variant
    shapes: tuple["Shape", ...] = ()
    """Of the evidence that it is conditioned on."""
    falls_short: bool = False
    """It should be conditioned, but that is past the budget."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What others work out from the program alone, kept as long as it is."""

    @property
    def bytes(self) -> int:
        """About how much memory it takes."""
        return (
            self.diagram.nodes.nbytes
            + self.priors.pieces.nbytes
            + _BYTES_OF_AN_INPUT * (4 + len(self.wiring.inputs))
        )
