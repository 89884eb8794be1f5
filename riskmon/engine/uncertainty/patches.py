"""How one curve's table changes from trial to trial.

A source's pieces are what its timeline makes of its law and its events. Most of their numbers do not
depend on the drawn figures, and most of the rest do so linearly: a constant's chance, a rate, the hazard
worn before a storm. So each source is replayed for a few probing values only. If its numbers lie on
lines, a trial's table is the point table with those cells worked out from the lines. If they do not, that
source alone is replayed for every trial.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskmon.engine.compiler.diagram import Floats, Ints
from riskmon.engine.curve import Curve
from riskmon.engine.curve_kernels.pieces import COLUMNS, P0, Q0
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.histories import Histories
from riskmon.engine.targets import ModeSource, Source
from riskmon.engine.uncertainty.trials import MAX_DRAWS, Trials

_OWN_KINDS = ("own", "process", "doubt")
_CHECKED_TRIALS = 2


class Patches(NamedTuple):
    """In trial t, each of `cells` is its intercept plus its terms, where a term is slope × values[row, t]."""

    cells: Ints
    """Places in the flattened pieces."""
    intercepts: Floats
    first: Ints
    """The terms of cell c are first[c]:first[c + 1]."""
    rows: Ints
    slopes: Floats
    values: Floats


class Reshaped(Exception):
    """The trials cannot share one table."""


def patches_of(
    forecast: Forecast, curve: Curve, trials: Trials, progress: Callable[[float], None]
) -> Patches:
    """Raises Reshaped. `progress` is told the share that is done."""
    builder = _Builder(forecast, trials)
    sources = curve.program.wiring.sources
    for source, place in sources.items():
        if source.kind in _OWN_KINDS and source.name in trials.figures:
            builder.add(source, curve.table.source(place), int(curve.table.first[place]) * COLUMNS)
    return builder.finish(progress)


class _Builder:
    """Gathers the patches of one table."""

    def __init__(self, forecast: Forecast, trials: Trials) -> None:
        self._forecast, self._trials = forecast, trials
        self._cells: list[tuple[int, float, list[tuple[int, float]]]] = []
        self._replayed: list[tuple[Source, Floats, int]] = []

    def add(self, source: Source, point: Floats, start: int) -> None:
        figures = [figure for figure in self._trials.figures[source.name] if figure.key != "frequency"]
        if not figures:
            return
        is_untouched = source.kind == "own" and source not in self._forecast.histories.changed
        if is_untouched and figures[0].key == "probability":
            # A constant with no event is by far the commonest source, and needs no probing.
            share, row = self._forecast.compiled.tree.shares.get(source.name, 1.0), figures[0].row
            self._cells += [(start + P0, 0.0, [(row, share)]), (start + Q0, 1.0, [(row, -share)])]
        elif not self._add_lines(source, [figure.row for figure in figures], point, start):
            self._replayed.append((source, point, start))

    def _pieces(self, source: Source, values: Floats, shape: tuple[int, ...]) -> Floats:
        """A source's numbers, flattened, with these values of the figures."""
        assert isinstance(source, ModeSource)
        histories = Histories(self._forecast.evidence, self._trials.parameters(values, [source.name]))
        histories.now, histories.symptoms_since = (
            self._forecast.histories.now,
            self._forecast.histories.symptoms_since,
        )
        histories.changed = self._forecast.histories.changed
        pieces = histories.pieces(source)
        if pieces.shape != shape:
            raise Reshaped
        return pieces.ravel()

    def _add_lines(self, source: Source, rows: list[int], point: Floats, start: int) -> bool:
        """Whether the source's numbers are linear in its figures, over the whole range that was drawn."""
        values = self._trials.values
        lowest, highest = values[:, 0].copy(), values[:, 0].copy()
        lowest[rows], highest[rows] = values[rows].min(1), values[rows].max(1)
        base = self._pieces(source, lowest, point.shape)
        slopes = np.zeros((len(rows), len(base)))
        with np.errstate(all="ignore"):
            for slope, row in zip(slopes, rows, strict=True):
                moved = lowest.copy()
                moved[row] = highest[row]
                found = self._pieces(source, moved, point.shape)
                changes = found != base
                slope[changes] = (found - base)[changes] / (highest[row] - lowest[row])
            intercepts = base - lowest[rows] @ slopes
            for probe in ((lowest + highest) / 2, *values.T[:_CHECKED_TRIALS]):
                found = self._pieces(source, probe, point.shape)
                if not np.allclose(intercepts + probe[rows] @ slopes, found, rtol=1e-11, atol=0):
                    return False
        for cell in np.flatnonzero(slopes.any(0) | (base != point.ravel())).tolist():
            terms = [(row, float(slope)) for row, slope in zip(rows, slopes[:, cell], strict=True) if slope]
            self._cells.append((start + cell, float(intercepts[cell]), terms))
        return True

    def _replay(self, progress: Callable[[float], None]) -> list[Floats]:
        """Each number that differs in some trial becomes a row of values of its own."""
        trials = self._trials
        added: list[Floats] = []
        for done, (source, point, start) in enumerate(self._replayed):
            flat = point.ravel()
            varying: dict[int, Floats] = {}
            for trial in range(trials.count):
                found = self._pieces(source, trials.values[:, trial], point.shape)
                for cell in np.flatnonzero(found != flat).tolist():
                    if cell not in varying:
                        if (len(added) + len(varying)) * trials.count > MAX_DRAWS // 2:
                            raise Reshaped
                        varying[cell] = np.full(trials.count, flat[cell])
                    varying[cell][trial] = found[cell]
                progress((done + trial / trials.count) / len(self._replayed))
            for cell, values in varying.items():
                self._cells.append((start + cell, 0.0, [(len(trials.values) + len(added), 1.0)]))
                added.append(values)
        return added

    def finish(self, progress: Callable[[float], None]) -> Patches:
        added = self._replay(progress)
        terms = [term for _, _, its_terms in self._cells for term in its_terms]
        return Patches(
            np.array([cell for cell, _, _ in self._cells], np.int32),
            np.array([intercept for _, intercept, _ in self._cells], np.float64),
            np.cumsum([0, *(len(its_terms) for _, _, its_terms in self._cells)], dtype=np.int32),
            np.array([row for row, _ in terms], np.int32),
            np.array([slope for _, slope in terms], np.float64),
            np.vstack([self._trials.values, *added]) if added else self._trials.values,
        )
