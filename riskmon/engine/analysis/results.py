"""The analysis, as the library returns it. Its JSON form has the same fields."""

from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

import orjson

from riskmon.engine.results import Bounds, Date
from riskmon.engine.uncertainty.results import Uncertainty


@dataclass
class CutSet:
    sources: list[str]
    probability: float


@dataclass
class CutSets:
    """The minimal sets of further faults that bring the mode about, whatever the delays on the way."""

    count: int
    top: list[CutSet]
    """The most probable, best first."""


@dataclass
class Classes:
    essential: list[str]
    """Each is a cut set alone."""
    useful: list[str]
    """Each is in some larger minimal cut set."""
    useless: list[str]
    """In no minimal cut set."""


@dataclass
class Importance:
    """A ratio is null where its divisor is 0."""

    probability: float
    """The source's own."""
    birnbaum: float
    criticality: float | None
    fussell_vesely: float | None
    raw: float | None
    rrw: float | None
    dif: float | None


@dataclass
class Restoration:
    """What repairing one present fault now would do, from now until `until_s`."""

    mode: str
    reduction: float
    """`mean_before` − `mean_after`. It is negative where the fault protects."""
    mean_before: float
    """The mean probability of the analysed mode if nothing is done."""
    mean_after: float
    probability_after: float
    """The probability right after the repair, before any delay has run."""
    averts_danger: bool
    """There is danger if nothing is done, and none with the repair."""
    until_s: float


@dataclass
class LossCondition:
    """When a structure lacks a property, whatever the evidence."""

    mode: str
    """The mode whose cause holds the `loses` gate."""
    structure: str
    property: str
    lost_if: str | None
    """A formula over the causes that break edges; null where it is too long to be read."""


@dataclass
class ModeAnalysis:
    probability: float
    bounds: Bounds | None
    """Null when exact. Otherwise `probability` and `restoration` come from the upper bound."""
    present: list[str]
    """The sources that are certain now. Cut sets take them as given."""
    cut_sets: CutSets | None
    """Null, like the tolerance and the classes, when past the budget."""
    tolerance: int | None
    """How many more faults are always borne: −1 when those present suffice, null with no cut set."""
    classes: Classes | None
    importance: dict[str, Importance] | None
    """By falling criticality. Null where only bounds exist."""
    restoration: list[Restoration]
    conditions: list[LossCondition] = field(default_factory=list)
    uncertainty: Uncertainty | None = None
    """Null unless it was asked for."""


@dataclass
class Analysis:
    format: int
    plant: str
    revision: int
    model_hash: str
    now: Date
    warnings: list[str]
    modes: dict[str, ModeAnalysis]

    def to_json(self) -> str:
        plain = self.to_dict()
        for mode in plain["modes"].values():
            if cut_sets := mode["cut_sets"]:  # a count may have more digits than `str` or orjson write
                cut_sets["count"] = orjson.Fragment(f"{Decimal(cut_sets['count']):f}")
        return orjson.dumps(plain).decode()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
