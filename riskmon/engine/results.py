"""The assessment, as the library returns it. Its JSON form has the same fields."""

from dataclasses import dataclass, field
from typing import Any, Literal

import orjson

Band = Literal["green", "yellow", "orange", "red"]
BANDS: tuple[Band, ...] = ("green", "yellow", "orange", "red")
StepKind = Literal["repair", "return", "postpone", "apply", "revert"]


@dataclass
class Date:
    age_s: float
    time: str | None
    """RFC 3339 in UTC; null where no origin is known."""


@dataclass
class Episode:
    from_s: float
    p: float


@dataclass
class Bounds:
    """Guaranteed limits on a probability that is too costly to work out exactly."""

    lower: float
    upper: float


@dataclass
class Plan:
    """A minimal set of actions, all started together."""

    actions: list[str]
    cost: float
    deadline: Date | None
    """The latest start that avoids the danger; null where the plan can only end it sooner."""
    safe_until: Date | None
    """The next danger date if it is started now."""
    ends_danger: Date | None
    """Where the deadline is null: when the danger ends if it is started now."""
    side_effects: list[str]
    """The monitored modes that it makes worse."""
    takes_s: float = 0.0
    """From its start until the last of its actions has taken effect."""
    residual: float = 0.0
    """The highest probability that remains while it must hold, if it is started now."""


@dataclass
class WatchPoint:
    mode: str
    safe_when: Literal["present", "absent"]
    importance: float


@dataclass
class Step:
    """Repair a mode, return it to service, postpone its planned outage, or apply or revert an action."""

    do: StepKind
    subject: str
    id: str | None
    """That of the planned outage."""


@dataclass
class Remedy:
    """Steps that lower a mode's risk, and what they would leave once they have taken effect."""

    steps: list[Step]
    leaves: float
    """The mode's frequency a year, or its probability if it has no frequency."""
    increase: float | None
    band: Band
    takes_s: float
    side_effects: list[str]
    """The monitored modes that its actions make worse."""


@dataclass
class ModeAssessment:
    probability: float
    severity: float | None
    """Null, like the criticity, for a mode that is not monitored."""
    criticity: float | None
    danger_threshold: float
    bounds: Bounds | None
    """Null when the figures are exact. Otherwise they all come from the upper bound."""
    fpe: list[Episode]
    fpe_tolerance: float
    """How far the episodes may be from the curve; 0 when they are the curve."""
    fpe_until: Date | None
    """The horizon, where continuous laws are worked out no further; null when the episodes hold for ever."""
    appearance_date: Date | None
    danger_date: Date | None
    certain_date: Date | None
    safety_date: Date | None
    safing: list[Plan]
    watch: list[WatchPoint]
    notes: list[str] = field(default_factory=list, kw_only=True)
    """What to keep in mind when reading this mode's figures."""
    under_symptom: bool = field(default=False, kw_only=True)
    """A symptom shares a source with it, so a repair among its plans is a guess."""
    frequency_per_year: float | None = field(default=None, kw_only=True)
    """The rate at which its scenarios are being started; null with no initiating event below it."""
    baseline: float = field(default=0.0, kw_only=True)
    """Its frequency, else its probability, had nothing abnormal happened."""
    increase: float | None = field(default=1.0, kw_only=True)
    """How many times the baseline that figure is; null when unbounded."""
    band: Band = field(default="green", kw_only=True)
    struck: list[str] = field(default_factory=list, kw_only=True)
    """The initiating events below it that are present. Its frequency and its band leave them out."""
    spell_start: Date | None = field(default=None, kw_only=True)
    """Since when the frequency has been above the baseline."""
    added_risk: float | None = field(default=None, kw_only=True)
    """The expected number of events that this spell has added; null without a frequency."""
    budget_date: Date | None = field(default=None, kw_only=True)
    """When this spell or a later one uses up the mode's `risk_budget`."""
    remedies: list[Remedy] = field(default_factory=list, kw_only=True)
    """The best first. They are sought in orange and red, and where there is a budget date."""


@dataclass
class LikelyCause:
    mode: str
    before: float
    """The probability of its own source now, had nothing been observed."""
    after: float


@dataclass
class Explanation:
    failed: list[str]
    """When the symptom was last seen, these were failed and its other causes were not."""
    probability: float


@dataclass
class Check:
    """Finding out whether one source is present."""

    mode: str
    probability: float
    information: float
    """What the answer would tell of the cause, in bits."""
    cost: float | None
    """The mode's `check_cost`. Checks are ranked by information for their cost, which is 1 where none is
    given."""


@dataclass
class Threat:
    """A monitored mode's probability, now or once its delays have run, without a symptom and with it."""

    mode: str
    before: float
    after: float


@dataclass
class Symptom:
    """An observation of something present, and what follows from it."""

    observed: str
    """The mode, or the formula in words."""
    since: Date
    is_explained: bool = False
    """The faults that are now known suffice to cause it, so there is nothing left to check."""
    causes: list[LikelyCause] = field(default_factory=list)
    unranked: list[str] = field(default_factory=list)
    """The possible causes that have no probability to be ranked by."""
    explanations: list[Explanation] = field(default_factory=list)
    explanations_proved: bool = True
    """False where the tree is too large to prove that no other explanation is more probable."""
    checks: list[Check] = field(default_factory=list)
    threatens: list[Threat] = field(default_factory=list)


@dataclass
class Assessment:
    format: int
    plant: str
    revision: int
    """The number of events taken in."""
    model_hash: str
    now: Date
    warnings: list[str]
    modes: dict[str, ModeAssessment]
    symptoms: list[Symptom] = field(default_factory=list)

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    def to_dict(self) -> dict[str, Any]:
        plain: dict[str, Any] = orjson.loads(orjson.dumps(self))
        return plain
