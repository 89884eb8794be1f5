"""When a mode's risk is an alarm. Each rule gives a level, and the level that its deadband would hold."""

from pydantic import Field, StrictBool

from riskmon.engine.results import ModeAssessment
from riskmon.model.fields import Duration, Number, Positive, PositiveDuration, Section
from riskmon.model.units import DAY, HOUR

WARNING, CRITICAL, DANGER = 1, 2, 3


class CriticityLevels(Section):
    warning: Positive | None = None
    critical: Positive | None = None
    danger: Positive | None = None


class AlarmRules(Section):
    warning: Duration = DAY
    """A danger this near is a warning."""
    critical: Duration = HOUR
    criticity: CriticityLevels = CriticityLevels()
    increase: StrictBool | None = None
    """Whether every monitored mode has the alarm `increase`, or none. By default those have it that have a
    frequency or bands of their own, and all in a model with no severity."""
    deadband: Number = Field(0.05, ge=0, lt=1)
    """The share by which a figure must be back on the good side of its limit before the alarm falls."""
    off_delay: Duration = 5.0
    """How long it must stay there."""
    max_shelve: PositiveDuration = DAY

    def danger_levels(self, mode: ModeAssessment, age: float) -> tuple[int, int]:
        level, held = self.levels_by_time(
            float("inf") if mode.danger_date is None else mode.danger_date.age_s - age
        )
        near = mode.probability >= mode.danger_threshold * (1 - self.deadband)
        return level, DANGER if near else held

    def levels_by_time(self, left: float) -> tuple[int, int]:
        left = round(left, 6)
        return self._by_time(left), self._by_time(left / (1 + self.deadband))

    def _by_time(self, left: float) -> int:
        return (left <= self.warning) + (left <= self.critical) + (left <= 0)

    def criticity_limits(self) -> dict[int, float]:
        limits = self.criticity.warning, self.criticity.critical, self.criticity.danger
        return {level: limit for level, limit in enumerate(limits, WARNING) if limit is not None}

    def criticity_levels(self, criticity: float) -> tuple[int, int]:
        limits = self.criticity_limits().items()
        level, held = (
            max((level for level, limit in limits if criticity >= limit * share), default=0)
            for share in (1 - 1e-12, 1 - 1e-12 - self.deadband)
        )
        return level, held
