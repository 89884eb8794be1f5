"""How long a symptom keeps its mode present: until it is observed otherwise, or something is done below
it."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cache
from itertools import groupby

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.observations.standing import observed
from riskmon.engine.sources.evidence import Evidence, order
from riskmon.engine.sources.rows import NEVER, Step, steps_as_pieces
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import CHECKS, Event

Span = tuple[float, float]


def cures_of(evidence: Evidence, mode: str, below: frozenset[str], actions: Iterable[str]) -> list[Event]:
    """The repairs of the modes `below` and the applications of these actions, in order."""
    tracks = [evidence.events(("state", name)) for name in below & evidence.reported]
    tracks += [evidence.events(("action", name)) for name in actions]
    cures = [event for track in tracks for event in track if event.kind in ("repaired", "applied")]
    if evidence.tree.modes[mode].cause is None:  # a check of such a mode observes it
        cures += [event for event in _ends(evidence, mode) if event.kind in CHECKS]
    return sorted(cures, key=order)


def _ends(evidence: Evidence, mode: str) -> Iterable[Event]:
    events = evidence.events(("state", mode))
    return (e for e in events if e.kind == "repaired" or (e.kind in CHECKS and e.details.coverage == 1))


def held_spans(evidence: Evidence, mode: str, find_cures: Callable[[], list[Event]]) -> list[Span]:
    """Each run of symptoms holds from its first and from its latest, as those are the ones that stand."""
    spans, next_run, find_cures = [], FOR_EVER, cache(find_cures)
    for is_present, group in groupby(
        observed(evidence, mode), lambda event: event.kind == "observed_present"
    ):
        run = list(group)
        for event in {run[0], run[-1]} if is_present else ():
            place = bisect_right(cures := find_cures(), order(event), key=order)
            cured = to_ticks(cures[place].at) if place < len(cures) else FOR_EVER
            spans.append((to_ticks(event.at), min(cured, next_run)))
        next_run = to_ticks(run[-1].at)
    return spans


def as_plain_fault(evidence: Evidence, mode: str, onset: float) -> Span:
    """The span of a symptom that acts as a plain `present`: only a report on its own mode ends it."""
    times = (to_ticks(event.at) for event in _ends(evidence, mode))
    return onset, next((time for time in times if time > onset), FOR_EVER)


def as_pieces(spans: Iterable[Span]) -> Floats:
    steps: list[Step] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if steps and start <= steps[-1][0]:
            steps[-1] = max(end, steps[-1][0]), 0.0
        else:
            steps += [(start, 1.0), (end, 0.0)]
    return steps_as_pieces(step for step in steps if step[0] < FOR_EVER) if steps else NEVER
