"""The analysis, as the library returns it. Its JSON form has the same fields."""

from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any, Literal

import orjson

from riskmon.engine.results import Band, Bounds, Date, Symptom
from riskmon.engine.uncertainty.results import Uncertainty

BarrierState = Literal["working", "degraded", "failed", "out_of_service", "test_overdue", "standby"]


@dataclass
class CutSet:
    sources: list[str]
    probability: float
    frequency_per_year: float | None = None
    """For a set with one initiating event: its frequency, times the others' probabilities."""


@dataclass
class CutSets:
    """The minimal sets of further faults that bring the mode about, whatever the delays on the way."""

    count: int
    top: list[CutSet]
    """The most frequent, else the most probable, best first."""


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
    measure: Literal["probability", "frequency"] = "probability"
    """What the two means and the reduction are of. A frequency is in events a year."""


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
class Element:
    """A part of a barrier."""

    mode: str
    label: str | None
    state: BarrierState
    pfd: float
    test_due: Date | None
    """Its next proof test, if its tests are recorded."""


@dataclass
class Barrier:
    """Something that must fail for a scenario to go on. A PFD is its probability of failing on demand."""

    label: str | None
    state: BarrierState
    """`standby` is for one that is not in place, and normally is not."""
    pfd: float
    pfd_baseline: float
    pfd_average: float
    """The mean of the baseline from now on, over its longest test interval; over a year if it has none."""
    averaged_over_s: float
    elements: list[Element]


@dataclass
class Condition:
    """What the plant must be doing for a scenario to go on."""

    name: str
    label: str | None
    holds: bool


@dataclass
class Scenario:
    """One initiating event's way to the hazard."""

    initiator: str
    label: str | None
    barriers: list[str]
    """In the order in which they are met."""
    conditions: list[Condition]
    struck: bool
    """The initiator is reported present."""
    demands_per_year: float
    frequency_per_year: float
    """Of the demands that get through."""
    share: float | None
    """Of the hazard's frequency; null where that is 0."""
    shared: list[str]
    """The parts that stand in more than one of its barriers, whose PFDs then do not simply multiply."""


@dataclass
class Consequence:
    """A monitored mode that can follow from the hazard."""

    mode: str
    label: str | None
    barriers: list[str]
    conditions: list[Condition]
    frequency_per_year: float
    """From all its causes."""


@dataclass
class BowTie:
    """A hazard, with the ways into it and out of it."""

    label: str | None
    frequency_per_year: float
    baseline: float
    increase: float | None
    band: Band
    tolerable_per_year: float | None
    scenarios: list[Scenario]
    """Those that have started, then the most frequent."""
    consequences: list[Consequence]
    barriers: dict[str, Barrier]
    """All that the two lists name: by a mode's name, or by the formula of a gate that has none."""


@dataclass
class Safeguard:
    """A safeguard that earns no credit, so that its state changes no figure."""

    label: str | None
    state: BarrierState
    guards: list[str]
    """The modes that it is listed against."""


@dataclass
class BowTies:
    """The barriers of the hazards that have a frequency, and the safeguards that earn no credit."""

    format: int
    plant: str
    revision: int
    model_hash: str
    now: Date
    warnings: list[str]
    modes: dict[str, BowTie]
    uncredited: dict[str, Safeguard]

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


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
    frequency_per_year: float | None = None
    measure: Literal["probability", "frequency"] = "probability"
    """What ranks the cut sets and the importances: the frequency, unless there is none or an initiating event
    has struck."""
    bow_tie: BowTie | None = None
    """Null without a frequency."""


@dataclass
class Analysis:
    format: int
    plant: str
    revision: int
    model_hash: str
    now: Date
    warnings: list[str]
    modes: dict[str, ModeAnalysis]
    symptoms: list[Symptom] = field(default_factory=list)

    def to_json(self) -> str:
        plain = self.to_dict()
        for mode in plain["modes"].values():
            if cut_sets := mode["cut_sets"]:  # a count may have more digits than `str` or orjson write
                cut_sets["count"] = orjson.Fragment(f"{Decimal(cut_sets['count']):f}")
        return orjson.dumps(plain).decode()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
