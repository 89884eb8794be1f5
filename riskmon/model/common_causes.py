"""Common-cause groups: each member's probability is shared out among the events that can fail it."""

from collections.abc import Iterator
from itertools import combinations
from math import comb, prod
from typing import Literal, Self

from pydantic import Field, model_validator

from riskmon.model.fields import Probability, Reference, Text
from riskmon.model.laws import HasPrior

MAX_EVENTS = 5000


class CommonCause(HasPrior):
    """Modes that can fail together. The group's prior is the total probability of each member."""

    label: Text | None = None
    model: Literal["beta", "mgl", "alpha"]
    members: tuple[Reference, ...] = Field(min_length=2)
    factors: tuple[Probability, ...] = Field(min_length=1)
    """beta: [β]. mgl: [β, γ, δ, …], from two members up. alpha: [α1, α2, …], from one member up."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        size = len(self.members)
        most = {"beta": 1, "mgl": size - 1, "alpha": size}[self.model]
        if self.prior is None:
            raise ValueError("a common-cause group needs a prior, such as probability or exponential")
        if len(set(self.members)) < size:
            raise ValueError("a member is listed twice")
        if len(self.factors) > most:
            raise ValueError(f"the {self.model} model takes at most {most} factors for {size} members")
        if self.model == "alpha" and not any(self.factors):
            raise ValueError("the alpha factors cannot all be 0")
        if sum(comb(size, level) for level in self._shares()) > MAX_EVENTS:
            raise ValueError(f"the group has more than {MAX_EVENTS} combinations of members")
        return self

    def _shares(self) -> dict[int, float]:
        """For each number of members that fail together, the share of one such event."""
        size, factors = len(self.members), self.factors
        if self.model == "beta":
            return {1: 1 - factors[0], size: factors[0]}
        if self.model == "mgl":
            levels = [prod(factors[:i]) * (1 - rho) for i, rho in enumerate((*factors, 0.0))]
        else:
            weighted = [k * alpha for k, alpha in enumerate(factors, 1)]
            levels = [weight / sum(weighted) for weight in weighted]
        return {k: share / comb(size - 1, k - 1) for k, share in enumerate(levels, 1)}

    def events(self) -> Iterator[tuple[tuple[str, ...], float]]:
        """Each set of members that can fail as one, with its share of the prior."""
        for level, share in self._shares().items():
            for members in combinations(self.members, level):
                yield members, share
