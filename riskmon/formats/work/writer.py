"""Jobs as a table that the reader takes back."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from riskmon.formats.workbooks.writing import Grid
from riskmon.model.units import format_duration
from riskmon.model.work import Job

HEADER = ("Job", "Description", "Modes", "Start", "Duration", "Earliest start", "Latest finish", "Status")


def work_rows(jobs: Iterable[Job], origin: datetime | None, zone: tzinfo | None) -> Grid:
    """Times carry their offsets. With no origin they are ages."""

    def moment(age: float) -> str:
        if origin is None:
            return format_duration(age)
        return (origin + timedelta(seconds=age)).astimezone(zone or UTC).isoformat(" ")

    def row(job: Job) -> list[str | float | None]:
        window = [None, None] if job.window is None else map(moment, job.window)
        timing = moment(job.start), format_duration(round(job.duration, 6))
        status = "done" if job.closed else "in progress" if job.confirm else None
        return [job.id, job.title, "; ".join(job.modes), *timing, *window, status]

    return [HEADER, *map(row, jobs)]
