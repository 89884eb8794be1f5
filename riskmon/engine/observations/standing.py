"""Which observations count: of one subject, the latest and, if that is `present`, the first of its run
and the `absent` just before it."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from typing import NamedTuple

from riskmon.engine.sources.evidence import Evidence, order
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import CHECKS, Event


class Observation(NamedTuple):
    subject: str
    is_present: bool
    at: float
    """In ticks."""
    seq: int
    is_finding: bool = False
    """It comes from the mode's own state events. A healthy one then speaks of its own source alone."""


def observed(evidence: Evidence, subject: str) -> Iterator[Event]:
    """A subject's `observed` events, the latest first, less good news from ahead that a later symptom
    outranks."""
    events = evidence.events(("observed", subject))
    index = len(events)
    while index:
        good = faults = index
        while good and events[good - 1].details.ahead:
            good = faults = good - 1
        while good < index and faults and events[faults - 1].kind == "observed_present":
            faults -= 1
        latest_fault = max((event.seq for event in events[faults:good]), default=0)
        first_heeded = next((i for i in range(good, index) if events[i].seq > latest_fault), index)
        yield from reversed(events[first_heeded:index])
        if good:
            yield events[good - 1]
        index = max(good - 1, 0)


def _findings(events: Sequence[Event], onset: float) -> Iterator[Event]:
    """The state events that are read as observations, the latest first. `onset` is that of a symptom
    above."""
    for index in range(len(events) - 1, -1, -1):
        event, before = events[index], events[index - 1] if index else None
        follows_fault = before is not None and before.kind in ("present", "found")
        if event.kind == "unknown":
            return
        if event.kind == "found" or (event.kind == "present" and event.value is None and event.at >= onset):
            if not (
                before is not None and follows_fault and before.value is None
            ):  # else it was certain already
                yield event
        elif event.kind in CHECKS and event.details.coverage == 1 and event.at >= onset and not follows_fault:
            yield event


def standing_of(
    evidence: Evidence, subject: str, has_findings: bool, onset: float
) -> tuple[Observation, ...]:
    """Earliest first. `has_findings` says that the mode's state events have to be looked at too."""
    events: Iterable[Event] = observed(evidence, subject)
    if has_findings:
        findings = _findings(evidence.events(("state", subject)), onset)
        events = merge(events, findings, key=order, reverse=True)
    has_cause = has_findings and evidence.tree.modes[subject].cause is not None
    run: list[Observation] = []
    healthy: list[Observation] = []
    for event in events:
        if event.kind == "observed_unknown":
            break
        is_present, is_finding = event.kind not in (*CHECKS, "observed_absent"), event.track[0] == "state"
        found = Observation(subject, is_present, to_ticks(event.at), event.seq, is_finding)
        if is_present:
            run[1:] = [found]
        elif is_finding and has_cause:  # a healthy own source says nothing of the mode, and ends no symptom
            healthy = healthy or [found]
        else:
            run.append(found)
            break
    return tuple(sorted([*run, *healthy], key=lambda each: (each.at, each.seq)))


def onset_of(observations: Iterable[Observation]) -> float:
    """In ticks."""
    return min((each.at for each in observations if each.is_present), default=FOR_EVER)
