"""What a running plant says. MQTT, the HTTP API and the webhook all carry these same shapes."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from riskmon.engine.results import Band, Date, ModeAssessment, Plan, Remedy, Symptom

Level = Literal["none", "warning", "critical", "danger"]
LEVELS: tuple[Level, ...] = ("none", "warning", "critical", "danger")
AlarmState = Literal["normal", "unacknowledged", "acknowledged", "returned", "shelved"]


@dataclass
class Risk(ModeAssessment):
    """One monitored mode's assessment."""

    format: int
    plant: str
    mode: str
    revision: int
    model_hash: str
    now: Date
    warnings: list[str]
    symptoms: list[Symptom] = field(default_factory=list, kw_only=True)
    """Those that share a source with it, with each list cut to its first 10."""
    labels: dict[str, str] = field(default_factory=dict, kw_only=True)
    """Of the mode, and of those in its symptoms, for a subscriber that has no model."""
    action_labels: dict[str, str] = field(default_factory=dict, kw_only=True)
    """Of the actions in its plans and remedies."""
    plans_pending: bool = field(default=False, kw_only=True)
    """True while its plans are still being sought. They follow in another message."""


@dataclass
class Summary:
    """A plant at a glance."""

    format: int
    plant: str
    revision: int
    model_hash: str
    now: Date
    highest_criticity: float
    highest_criticity_mode: str | None
    next_danger_date: Date | None
    next_danger_mode: str | None
    modes_waiting: int
    """How many modes are still to be assessed for this revision; their older figures stand meanwhile."""
    alarm_level: Level
    """The highest among its active alarms, shelved ones too."""
    unacknowledged: int
    doubts: list[str]
    """The alarms that say that these figures may be wrong: a silent source, missed events…
    Also `working_out`, which is no alarm, while new figures are taking long."""
    band: Band = "green"
    """The worst among the modes whose increase is an alarm."""
    band_mode: str | None = None
    next_budget_date: Date | None = None
    next_budget_mode: str | None = None


@dataclass
class Diagnosis:
    """A reported fault. In an alarm's `why`, also a symptom, an outage or a circumstance."""

    mode: str
    label: str | None
    since: Date
    """In the future, for what is planned."""
    probability: float
    source: str | None
    state: Literal["present", "found", "observed", "out_of_service", "on", "off"] = "present"
    comment: str | None = None


@dataclass
class Finding:
    """What an alarm has to say: what, when, why, and what to do by when."""

    summary: str
    label: str | None = None
    probability: float | None = None
    criticity: float | None = None
    danger_date: Date | None = None
    why: list[Diagnosis] = field(default_factory=list)
    """The faults, symptoms, outages and unusual circumstances behind it; none if it is the priors alone."""
    applied: list[str] = field(default_factory=list)
    """The actions in force that bear on it."""
    safing: list[Plan] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    """The same plans in words, or the remedies."""
    guidance: str | None = None
    under_way: dict[str, Date] = field(default_factory=dict)
    """The started actions that bear on it, each with the date at which it will take effect."""
    notes: list[str] = field(default_factory=list)
    """What to keep in mind when reading its figures."""
    frequency_per_year: float | None = None
    baseline: float | None = None
    increase: float | None = None
    """Null when unbounded, and in an alarm that has no figures."""
    band: Band | None = None
    added_risk: float | None = None
    budget_date: Date | None = None
    remedies: list[Remedy] = field(default_factory=list)
    """In the alarms of an increase and of a budget, which have no `safing`."""
    symptoms: list[Symptom] = field(default_factory=list)
    """Those that share a source with the mode, with each list cut to its first 10."""
    labels: dict[str, str] = field(default_factory=dict)
    """Of the modes that those name."""


@dataclass(kw_only=True)
class AlarmReport(Finding):
    """An alarm's state."""

    format: int
    plant: str
    alarm: str
    kind: str
    mode: str | None
    state: AlarmState
    level: Level
    level_since: Date
    change: str
    """What last happened to it: raised, updated, lowered, cleared, acknowledged, shelved,
    unshelved, retired."""
    changed: Date
    previous_level: Level
    previous_level_since: Date
    by: str | None
    """Who made that change, if a person did."""
    comment: str | None
    shelved_until: Date | None
    sequence: int
    """Counts this alarm's changes."""


@dataclass
class HistoryPoint:
    """A mode's risk, as it was known at `now`."""

    mode: str
    now: Date
    revision: int
    model_hash: str
    probability: float
    criticity: float | None
    danger_date: Date | None
    frequency_per_year: float | None = None
    baseline: float | None = None
    increase: float | None = None


@dataclass
class Acceptance:
    """Word that an event which asked for an `answer` is in the journal."""

    format: int
    plant: str
    id: str
    seq: int
    duplicate: bool
    """It was there already."""


@dataclass
class Rejection:
    """Something that was sent and is refused."""

    format: int
    plant: str
    topic: str
    reason: str
    event: str
    """What was sent, as text, cut to 1,000 characters."""


@dataclass
class Refusal:
    """An entry in a plant's log of what was refused."""

    number: int
    """Counts the plant's refusals."""
    received: Date
    topic: str | None
    """Null if it came over HTTP."""
    by: str | None
    """Who posted it; null if it came over MQTT."""
    reason: str
    event: str
    """What was sent, as text, cut to 1,000 characters."""


class Topic(NamedTuple):
    plant: str
    kind: str
    name: str = ""


@dataclass(slots=True)
class Outputs:
    """What a step of the monitor leaves for the service to store and send."""

    retained: dict[Topic, bytes] = field(default_factory=dict)
    """An empty payload withdraws the topic."""
    alerts: list[AlarmReport] = field(default_factory=list)
    """A report of each change of an alarm."""
    history: list[tuple[str, HistoryPoint]] = field(default_factory=list)
    saved: dict[tuple[str, str], Any] = field(default_factory=dict)
    """State to keep over a restart, by plant and key. None deletes it."""
