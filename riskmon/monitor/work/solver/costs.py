"""The rate at which jobs add risk, for any set of them, at any time in the plan's period."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from riskmon.engine.compiler.diagram import Floats

NODES = 4
CACHE_BYTES = 2**27
"""For each of the two caches of rates."""

_PLACES = (legendre.leggauss(NODES)[0] + 1) / 2
_PRIMITIVES = polynomial.polyint(np.linalg.inv(np.vander(_PLACES, increasing=True)))
"""Column k: the integral, from 0, of the polynomial that is 1 at node k and 0 at the others."""
_WEIGHTS = _PRIMITIVES.sum(axis=0)

Jobs = frozenset[int]
Measure = Callable[[Sequence[str], frozenset[str], Floats], Floats]
"""The weighted sum of some hazards' measures, with some modes out of service, at some ages."""


class Costs:
    """Holds each rate as its values at the Gauss nodes of panels, inside which every rate is smooth."""

    def __init__(
        self,
        edges: Floats,
        modes: Sequence[Collection[str]],
        below: Mapping[str, frozenset[str]],
        measure: Measure,
    ) -> None:
        """`modes` are what each job takes out, and `below` the modes on which each hazard depends."""
        self._edges, self._widths, self._measure = edges, np.diff(edges), measure
        self._ages = (edges[:-1, None] + self._widths[:, None] * _PLACES).ravel()
        planned = frozenset[str]().union(*modes)
        alike: dict[frozenset[str], list[str]] = {}
        for hazard, names in below.items():
            alike.setdefault(names & planned, []).append(hazard)
        self._hazards = list(alike.values())
        """Hazards that the same jobs bear on make one group."""
        self._out = [
            {group: some for group, names in enumerate(alike) if (some := names.intersection(taken))}
            for taken in modes
        ]
        by_group = [{job for job, out in enumerate(self._out) if group in out} for group in range(len(alike))]
        self.related: list[Jobs] = [
            frozenset[int]().union(*(by_group[group] for group in out)) - {job}
            for job, out in enumerate(self._out)
        ]
        """For each job, the others that bear on one of its hazards."""
        cached = lru_cache(max(64, CACHE_BYTES // (self._ages.nbytes + 1000)))
        self._group_rate, self.rate = cached(self._work_out_group), cached(self._work_out)

    def _work_out_group(self, group: int, out: frozenset[str]) -> Floats:
        return self._measure(self._hazards[group], out, self._ages).reshape(-1, NODES)

    def _work_out(self, jobs: Jobs, beside: Jobs) -> Floats:
        """What `jobs` add while those `beside` them are running anyway."""
        total, nothing = np.zeros((len(self._widths), NODES)), frozenset[str]()
        for group in {group for job in jobs for group in self._out[job]}:
            before = nothing.union(*(self._out[job].get(group, nothing) for job in beside))
            after = before.union(*(self._out[job].get(group, nothing) for job in jobs))
            if after != before:
                total += self._group_rate(group, after) - self._group_rate(group, before)
        return total

    def weights(self, start: float, end: float) -> tuple[slice, Floats]:
        """Some panels, and the weights that turn a rate's values there into its integral over a stretch."""
        (first, last), partial = self._locate(np.array([start, end]))
        weights = self._widths[first : last + 1, None] * _WEIGHTS
        weights[-1] = partial[1]
        weights[0] -= partial[0]
        return slice(first, last + 1), weights

    def between(self, rate: Floats, ages: Floats) -> Floats:
        """The integral of a rate from each of some rising ages to the next."""
        panels, partial = self._locate(ages)
        span = slice(panels[0], panels[-1])
        whole = np.concatenate(([0.0], np.cumsum(rate[span] @ _WEIGHTS * self._widths[span])))
        parts: Floats = np.diff(whole[panels - panels[0]] + (partial * rate[panels]).sum(axis=1))
        return parts

    def _locate(self, ages: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each age's panel, and the weights of the integral from that panel's start up to the age."""
        panels = np.searchsorted(self._edges[1:-1], ages, side="right")
        widths = self._widths[panels]
        shares = (ages - self._edges[panels]) / widths
        return panels, shares[:, None] ** np.arange(NODES + 1) @ _PRIMITIVES * widths[:, None]
