"""What is said of a past period. The fields are those of its JSON."""

from dataclasses import dataclass
from typing import Literal

import orjson

from riskmon.engine.results import Band, Date
from riskmon.monitor.display.profiles import MeasureName, Peak, Series

GapKind = Literal["down", "doubt", "no_record"]
CauseKind = Literal["fault", "outage", "circumstance", "action", "symptom"]


@dataclass
class Gap:
    """A time in which faults may have gone unseen."""

    kind: GapKind
    start: Date
    end: Date
    why: str


@dataclass
class Cause:
    """Something abnormal that bore on a hazard."""

    kind: CauseKind
    subject: str
    state: str
    start: Date
    end: Date | None
    """Null if it outlasted the period."""
    id: str | None
    """The job's, else the event's."""
    comment: str | None


@dataclass
class Spell:
    """An unbroken stretch above the baseline, as far as it lies in the period."""

    start: Date
    end: Date
    added: float | None
    """Null without a frequency."""
    mean_probability: float | None
    """Null with a frequency."""
    band: Band
    """The worst that it reached."""
    over_budget: bool
    causes: list[Cause]
    """Those during which most was added come first."""


@dataclass
class Share:
    """What was added during all the times that one thing was abnormal."""

    kind: CauseKind
    subject: str
    state: str
    times: int
    duration_s: float
    added: float
    """In events; without a frequency, in probability times years. Where causes overlap, each counts it."""


@dataclass
class HiddenPeak:
    """A hazard's highest probability with no further initiating event. Its frequency leaves that out."""

    probability: float
    date: Date


@dataclass
class ModeReport:
    """One hazard's account. The integrals are null without a frequency, and the means with one."""

    measure: MeasureName
    expected: float | None
    normal: float | None
    added: float | None
    rate_per_year: float | None
    tolerable_per_year: float | None
    risk_budget: float | None
    mean_probability: float | None
    mean_baseline: float | None
    increase: float | None
    """Of the whole period. Null when unbounded."""
    peak: Peak
    band: Band
    """The worst that it reached."""
    time_in_band_s: dict[str, float]
    """`unknown` is the time in gaps that would otherwise have counted as green."""
    spells: list[Spell]
    causes: list[Share]
    struck: list[Cause]
    """The initiating events that were present. A frequency does not count one that has struck."""
    hidden_peak: HiddenPeak | None
    profile: Series

    @property
    def is_above_tolerable(self) -> bool:
        return self.tolerable_per_year is not None and (self.rate_per_year or 0) > self.tolerable_per_year


@dataclass
class Report:
    """The risk that a plant ran between two moments."""

    format: int
    plant: str
    model_hash: str
    start: Date
    end: Date
    warnings: list[str]
    gaps: list[Gap]
    unwatched_s: float | None
    """The time in any gap; null where there is no record of when the monitor ran."""
    modes: dict[str, ModeReport]
    """Those that most need attention come first."""

    def to_json(self) -> str:
        return orjson.dumps(self).decode()
