"""The jobs of a plan of work."""

from dataclasses import dataclass, replace

from riskmon.model.events import Details, Event, JobTag
from riskmon.model.units import YEAR

MOST_JOBS = 5000
MOST_MODES = 200
"""That one job takes out."""
LONGEST_ID = 200
LONGEST_TITLE = 500
LONGEST_PLAN = 20 * YEAR
"""From the first start, or window, to the last end."""


@dataclass(frozen=True, slots=True)
class Job:
    """Work that takes some modes out of service for a while. Times are the plant's ages, in seconds."""

    id: str
    modes: tuple[str, ...]
    start: float
    end: float
    window: tuple[float, float] | None = None
    """The earliest start and the latest end. A job with no window does not move."""
    title: str | None = None
    confirm: bool = False
    """The modes stay out past the end, until the job is closed."""
    closed: bool = False
    """Somebody has said that the work is over."""

    @property
    def duration(self) -> float:
        return self.end - self.start

    def moved_to(self, start: float) -> "Job":
        return replace(self, start=round(start, 6), end=round(start + self.duration, 6))

    def events(self, source: str | None = None) -> list[Event]:
        """Its outages, from which the job can be read back."""
        tag = JobTag(self.id, self.window, self.closed)
        details = Details(until=self.end, confirm=self.confirm, comment=self.title, job=tag)
        return [
            Event("out_of_service", mode, self.start, source=source, details=details) for mode in self.modes
        ]
