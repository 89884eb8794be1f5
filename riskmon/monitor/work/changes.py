"""The plan of work as a running plant keeps it: in its outages, and nowhere else.

A job is read back from the `out_of_service` events that stand. A change retracts some of those and adds
others. No change takes away time that a mode has already been out, since that is risk that was run.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from riskmon.engine.sources.evidence import Evidence
from riskmon.model.errors import InputError, quoted, unknown
from riskmon.model.events import MAX_AGE, Event
from riskmon.model.work import Job

FROM_EXPORT = "plan of work"
"""The `source` of the outages that an export has brought, and that the next one may take away."""

State = Literal["planned", "running", "overdue", "done"]


class NoSuchJob(InputError):
    """A request names a job that the plan does not hold."""


@dataclass(frozen=True)
class KeptJob:
    """A job with the events that make it. An outage with no end lasts until MAX_AGE."""

    job: Job
    events: tuple[Event, ...]

    @property
    def source(self) -> str | None:
        return self.events[0].source

    def state(self, now: float) -> State:
        job = self.job
        if now < job.start:
            return "planned"
        return "running" if now < job.end else "overdue" if job.confirm and not job.closed else "done"


def kept_jobs(evidence: Evidence, now: float) -> list[KeptJob]:
    """By start. An outage that was posted as a plain event is a job too, under its `id` or its `seq`."""
    outages: dict[tuple[str, float, float | None], list[tuple[Event, float | None]]] = {}
    for (kind, _), events in evidence.tracks.items():
        back = None
        for event in reversed(events) if kind == "service" else ():
            if event.kind == "in_service":
                back = event.at
            else:
                id = event.details.job.id if event.details.job else event.id or f"#{event.seq}"
                outages.setdefault((id, event.at, event.details.until), []).append((event, back))
    found = [_kept(id, sorted(some, key=lambda each: each[0].seq), now) for (id, *_), some in outages.items()]
    return sorted(found, key=lambda each: (each.job.start, each.events[0].seq))


def _kept(id: str, outages: Sequence[tuple[Event, float | None]], now: float) -> KeptJob:
    """Each outage comes with the age of the `in_service` that follows it."""
    events = tuple(event for event, _ in outages)
    details, returns = events[0].details, [back for _, back in outages if back is not None]
    end, closed, confirm = details.until or MAX_AGE, bool(details.job and details.job.closed), details.confirm
    if len(returns) == len(events) and (confirm or max(returns) < end):
        end, closed, confirm = max(returns), max(returns) <= now, False
    modes = tuple(dict.fromkeys(event.subject for event in events))
    window = details.job.window if details.job else None
    return KeptJob(Job(id, modes, events[0].at, end, window, details.comment, confirm, closed), events)


@dataclass
class Change:
    """What to post so that the plan changes, and what that comes to."""

    retracted: list[Event] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def payloads(self) -> list[dict[str, Any]]:
        retractions = [{"retract": {"seq": event.seq}} for event in self.retracted]
        return [*retractions, *(event.payload() for event in self.events)]


class PlanEditor:
    """Works out one change of a plant's plan, as of an age."""

    def __init__(self, evidence: Evidence, now: float) -> None:
        self._now, self.change = now, Change()
        self._by_id: dict[str, list[KeptJob]] = {}
        for kept in kept_jobs(evidence, now):
            self._by_id.setdefault(kept.job.id, []).append(kept)

    def _open(self, id: str) -> list[KeptJob]:
        return [kept for kept in self._by_id.get(id, ()) if kept.state(self._now) != "done"]

    def _the_open(self, id: str) -> KeptJob:
        if id not in self._by_id:
            raise NoSuchJob(unknown("job", id, self._by_id))
        if not (found := self._open(id)):
            raise InputError(f"the job {quoted(id)} is over; add a new one")
        return found[0]

    def replace_plan(self, jobs: Iterable[Job]) -> None:
        """Take a new export. Jobs that were added by hand stay, unless the export has their ids."""
        listed = {job.id: job for job in jobs if job.modes}
        for job in listed.values():
            self._put(job, FROM_EXPORT)
        for id in self._by_id:
            for kept in () if id in listed else self._open(id):
                if kept.source == FROM_EXPORT and kept.state(self._now) == "planned":
                    self.change.retracted += kept.events
                    self.change.removed.append(id)
                elif kept.source == FROM_EXPORT:
                    self._notice(id, "is under way, and the export no longer has it: it stays out as planned")

    def add(self, job: Job) -> None:
        if self._open(job.id):
            raise InputError(f"the plan has a job {quoted(job.id)} already; move it, or close it first")
        self.change.events += job.events()
        self.change.added.append(job.id)

    def move(self, id: str, start: float | None, end: float | None, duration: float | None) -> None:
        """A job that has begun can only get another end."""
        kept = self._the_open(id)
        old = kept.job
        if start is None or abs(start - old.start) < 0.001:
            start = old.start
        elif old.start <= self._now:
            raise InputError(f"the job {quoted(id)} has begun: change its end, or close it and add another")
        end = round(min(start + (duration or old.duration), MAX_AGE) if end is None else end, 6)
        if end <= max(start, self._now):
            raise InputError("the job must end after it starts, and after now; to end it now, close it")
        if old.window and (start < old.window[0] or end > old.window[1]):
            self._notice(id, "now lies outside its window")
        self._rewrite(kept, replace(old, start=start, end=end), kept.source)

    def close(self, id: str) -> None:
        """Work that has begun ends now. Work that has not is cancelled."""
        kept = self._the_open(id)
        self._cut(kept, closed=True)
        (self.change.changed if kept.job.start < self._now else self.change.removed).append(id)

    def set_aside(self, jobs: Iterable[KeptJob]) -> None:
        """Take out what is left to do of some jobs, so that it can be weighed against the rest."""
        for kept in jobs:
            self._cut(kept, closed=False)

    def _put(self, job: Job, source: str) -> None:
        now, known = self._now, self._by_id.get(job.id, [])
        if job.closed:  # Work that is done is not out any longer, whatever its dates say.
            job = replace(job, confirm=False, end=min(job.end, now))
        over = [kept for kept in known if kept.state(now) == "done" and set(job.modes) <= set(kept.job.modes)]
        done = [kept.job for kept in over]
        current = next(iter(self._open(job.id)), None)
        for other in self._open(job.id)[1:]:
            self._cut(other, closed=False)
        if job.end <= job.start:
            if current:
                self.close(job.id)
        elif current is None:
            if any(
                old.closed and old.start == job.start and old.end < job.end and not job.closed for old in done
            ):
                self._notice(
                    job.id, "was closed here, and stays closed; give it a new start to open it again"
                )
            elif not (covering := [k for k in over if k.job.start <= job.start and job.end <= k.job.end]):
                self.change.events += job.events(source)
                (self.change.changed if known else self.change.added).append(job.id)
            elif job.confirm and not any(kept.job.closed for kept in covering):  # It has overrun.
                self._rewrite(covering[-1], replace(covering[-1].job, confirm=True), source)
        elif current.job.start >= now:
            self._rewrite(current, job, source)
        elif job.start <= now and job.end >= current.job.start and set(job.modes) == set(current.job.modes):
            old = current.job
            is_still_overdue = job.confirm and job.end == old.end
            end = job.end if is_still_overdue else max(job.end, now)
            self._rewrite(current, replace(job, start=min(job.start, old.start), end=end), source)
        else:
            self._cut(current, closed=False)
            self.change.events += job.events(source)
            self.change.changed.append(job.id)
            self._notice(job.id, "had begun: the time that it has been out stays on record")

    def _rewrite(self, kept: KeptJob, job: Job, source: str | None) -> None:
        if job != kept.job or source != kept.source:
            self.change.retracted += kept.events
            self.change.events += job.events(source)
            self.change.changed.append(job.id)

    def _cut(self, kept: KeptJob, closed: bool) -> None:
        self.change.retracted += kept.events
        if kept.job.start < self._now:
            past = replace(kept.job, end=self._now, confirm=False, closed=closed)
            self.change.events += past.events(kept.source)

    def _notice(self, id: str, text: str) -> None:
        self.change.notices.append(f"the job {quoted(id)} {text}")
