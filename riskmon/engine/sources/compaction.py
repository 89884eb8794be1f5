"""Drops from the evidence the reports that only repeat their neighbours, so that it does not grow with time.

Of three like events in a row, the middle one says nothing new, as long as no other event comes
between them. A late one may: so the journal, which has them all, is read again from that point on.

Only one case is not exact. Between two uncertain diagnoses (or two repairs) a continuous prior creeps
up. Once no delay reads that far back, a creep of at most CREEP is taken as none (`Evidence.flat`).
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from heapq import merge

from riskmon.engine.sources.evidence import BY_ACTION, Evidence, order, prior_of
from riskmon.engine.sources.priors import Belief, Prior
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import Event, Track
from riskmon.model.gates import Memory

CREEP = 1e-5
FLATTEN_EVERY = 32
"""Dropping an event far back makes the forecast replay its track, so several are dropped together."""

Rereading = Callable[[Track, float], Iterable[Event]]
"""A track's journaled events in order, from the last one before an age on."""


def _alike(a: Event, b: Event) -> bool:
    return a.kind == b.kind and a.value == b.value and BY_ACTION not in (a.source, b.source)


def creeps(kind: str, value: float | None) -> bool:
    return kind == "repaired" or (kind == "present" and value is not None)


class Compaction:
    def __init__(self, evidence: Evidence, lag: float) -> None:
        """`lag`: how far behind a track's last event the present can still depend on it, in seconds."""
        self._evidence, self._lag = evidence, lag
        self.thinned: dict[Track, float] = {}
        """For each track, the age of the event that ends its last gap."""
        self._unresolved: dict[Track, float] = {}
        self._origins: dict[str, tuple[int, float, float]] = {}
        """For each mode: its last event's seq, and when it was new before that event and after it."""

    def after_adding(self, event: Event) -> None:
        for part in self._evidence.spread(event):
            track = part.track
            events = self._evidence.writable(track)
            if events[-1].seq == part.seq and track not in self._unresolved:
                self._thin(track, events)
                continue
            self._origins.pop(part.subject, None)
            if part.at <= self.thinned.get(track, -1.0):
                self._unresolved[track] = min(part.at, self._unresolved.get(track, part.at))
            elif track not in self._unresolved:
                self._thin_again(track, events, bisect_left(events, order(part), key=order), ())

    def resolve(self, reread: Rereading, journaled: int) -> None:
        """Call before the evidence is used. Events numbered past `journaled` are only supposed."""
        for track, age in list(self._unresolved.items()):
            events = self._evidence.writable(track)
            start = bisect_left(events, age, key=lambda event: event.at)
            before = order(events[start - 1]) if start else (-1.0, 0)
            extra = [e for e in events[start:] if e.source == BY_ACTION or e.seq > journaled]
            stored = (e for e in reread(track, age) if e.seq <= journaled and order(e) > before)
            again = events[:start]  # a copy, so that a journal that fails leaves all as it was
            self._thin_again(track, again, start, merge(stored, extra, key=order), events[start:])
            events[:] = again
            del self._unresolved[track]

    def _thin_again(
        self, track: Track, events: list[Event], start: int, more: Iterable[Event], old: Iterable[Event] = ()
    ) -> None:
        tail = events[start:]
        del events[start:]
        self._evidence.flat.difference_update(event.seq for event in old)
        self._origins.pop(track[1], None)
        for event in merge(tail, more, key=order):
            events.append(event)
            self._thin(track, events)

    def _thin(self, track: Track, events: list[Event]) -> None:
        if len(events) < 3 or not _alike(events[-1], events[-2]):
            return
        last = events[-1]
        if creeps(last.kind, last.value):
            self._flatten(track, events)
        elif _alike(last, events[-3]) and self._is_idle(events):
            del events[-2]
            self.thinned[track] = last.at

    def _is_idle(self, events: list[Event]) -> bool:
        """Whether the last but one of three like events leaves no trace."""
        last, tree = events[-1], self._evidence.tree
        if last.kind == "applied":  # applying it again wins back a mode that a rival action had taken
            action = tree.model.actions[last.subject]
            rivals = (other.sets.items() for other in tree.model.actions.values())
            return not action.repairs and all(action.sets.get(m, v) == v for sets in rivals for m, v in sets)
        if last.kind != "absent":
            return True
        prior = prior_of(tree, last.subject)
        if prior.law is None or prior.is_hazard:
            return True
        first, second, third = self._last_origins(prior, events)
        idle = first == second or prior.after(Belief(first), last)[0].origin == third
        if idle:
            self._origins[last.subject] = last.seq, first, third
        return idle

    def _last_origins(self, prior: Prior, events: list[Event]) -> tuple[float, float, float]:
        """When the mode was last new, as seen after each of its last three events."""
        seq, *origins = self._origins.get(events[-1].subject, (0, 0.0, 0.0))
        known = seq == events[-2].seq
        origins = origins if known else [0.0, 0.0]
        for event in events[-1:] if known else events:
            origins = [*origins[-2:], prior.after(Belief(origins[-1]), event)[0].origin]
        self._origins[events[-1].subject] = events[-1].seq, origins[1], origins[2]
        return origins[0], origins[1], origins[2]

    def _flatten(self, track: Track, events: list[Event]) -> None:
        last, tree, flat = events[-1], self._evidence.tree, self._evidence.flat
        mode, prior = tree.modes[last.subject], prior_of(tree, last.subject)
        if last.kind == "repaired" and any(isinstance(part, Memory) for part in tree.parts(mode.cause)):
            return  # each repair resets the gate
        origin = self._last_origins(prior, events)[2]
        lag = self._lag if prior.is_continuous else 0.0
        if lag and len(events) % FLATTEN_EVERY:
            return
        index = bisect_right(events, last.at - lag, key=lambda event: event.at) - 1
        while index >= 2 and _alike(events[index], events[index - 1]):
            a, b, c = events[index - 2 : index + 1]
            if not _alike(a, b) or (a.kind == "present" and origin > to_ticks(a.at)):
                return
            if not all(e.seq in flat or _stays(prior, origin, e, end) for e, end in ((a, b), (b, c))):
                return
            del events[index - 1]
            flat.discard(b.seq)
            flat.add(a.seq)
            self.thinned[track] = max(c.at, self.thinned.get(track, 0.0))
            self._origins[last.subject] = (
                last.seq,
                to_ticks(events[-2].at) if a.kind == "repaired" else origin,
                origin,
            )
            index -= 1


def _stays(prior: Prior, origin: float, event: Event, until: Event) -> bool:
    """Whether the prior adds next to nothing between two events."""
    start, end = to_ticks(event.at), to_ticks(until.at)
    origin = start if event.kind == "repaired" else origin
    before = 0.0 if event.kind == "repaired" else prior.at(start - origin)[0]
    ages = [start - origin, end - origin]
    if isinstance(prior.law, dict):
        ages += [age for step in prior.law if ages[0] < (age := to_ticks(step)) < ages[1]]
    allowed = CREEP * (1 - before) if prior.is_continuous else 0.0
    return before < 1 and all(abs(prior.at(age)[0] - before) <= allowed for age in ages)
