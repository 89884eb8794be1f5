"""Drops from the evidence the reports that only repeat their neighbours, so that it does not grow with time.

Of three like events in a row, the middle one says nothing new, as long as no other event comes
between them. A late one may, and a retraction may take one of the outer two away. The journal, which has them
all, is then read again from that point on.

Only one case is not exact. Between two uncertain diagnoses (or two repairs) a continuous prior creeps
up. Once no delay reads that far back, a creep of at most CREEP is taken as none (`Evidence.flat`).
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable, Mapping
from heapq import merge

from riskmon.engine.sources.evidence import BY_ACTION, Evidence, age_of, order, standing
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.priors import AnyPrior
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import CHECKS, FAULTS, PLAIN, Event, Track
from riskmon.model.gates import Memory

CREEP = 1e-5
FLATTEN_EVERY = 32
"""Dropping an event far back makes the forecast replay its track, so several are dropped together."""

Rereading = Callable[[Track, float], Iterable[Event]]
"""A track's journaled events in order, from the last one before an age on."""

_AHEAD = PLAIN._replace(ahead=True)


def _alike(a: Event, b: Event) -> bool:
    if a.kind != b.kind or a.value != b.value or BY_ACTION in (a.source, b.source):
        return False
    return a.details in (PLAIN, _AHEAD) and b.details in (PLAIN, _AHEAD)


def creeps(kind: str, value: float | None) -> bool:
    return kind == "repaired" or (kind == "present" and value is not None)


class Compaction:
    """Keeps one plant's evidence short, and knows where it has to be read again from the journal."""

    def __init__(self, evidence: Evidence, parameters: Parameters, lag: float) -> None:
        """`lag`: how far behind a track's last event the present can still depend on it, in seconds."""
        self._evidence, self._parameters, self._lag = evidence, parameters, lag
        self.thinned: dict[Track, float] = {}
        """For each track, the age of the event that ends its last gap."""
        self.symptoms_since: Mapping[str, float] = {}
        """As `Histories` has it. The reports on either side of such an age are no repeats of each other."""
        self._unresolved: dict[Track, float] = {}
        self._origins: dict[str, dict[bool, tuple[int, float, float]]] = {}
        """For each mode, as it is and on the baseline: its last event's seq, and from when its law counted
        before that event and after it."""

    def fork(self, evidence: Evidence) -> "Compaction":
        fork = Compaction(evidence, self._parameters, self._lag)
        fork.thinned, fork._unresolved = dict(self.thinned), dict(self._unresolved)
        fork.symptoms_since = self.symptoms_since
        return fork

    def after_adding(self, parts: Iterable[Event]) -> None:
        """`parts` have come into their tracks, or have left them."""
        for part in parts:
            track = part.track
            events = self._evidence.writable(track)
            if events and events[-1] is part and track not in self._unresolved:
                self._thin(track, events)
                continue
            self._origins.pop(part.subject, None)
            if part.at <= self.thinned.get(track, -1.0):
                self.read_again(track, part.at)
            elif track not in self._unresolved:
                self._thin_again(track, events, bisect_left(events, order(part), key=order), ())

    def read_again(self, track: Track, age: float) -> None:
        """Have the next `resolve` take a track from the journal, from an age on."""
        self._unresolved[track] = min(age, self._unresolved.get(track, age))

    def resolve(self, reread: Rereading, journaled: int, void: Container[int]) -> list[Event]:
        """Call before the evidence is used. Events numbered past `journaled` are only supposed, and those in
        `void` are retracted. Returns the first event of each stretch that has been replaced."""
        changed = []
        for track, age in list(self._unresolved.items()):
            events = self._evidence.writable(track)
            start = bisect_left(events, age, key=age_of)
            before = order(events[start - 1]) if start else (-1.0, 0)
            extra = [e for e in events[start:] if e.source == BY_ACTION or e.seq > journaled]
            stored = (e for e in self._standing(reread, track, age, before, void) if e.seq <= journaled)
            again = events[:start]  # a copy, so that a journal that fails leaves all as it was
            self._thin_again(track, again, start, merge(stored, extra, key=order), events[start:])
            changed += events[start : start + 1] + again[max(start - 1, 0) : start + 1]
            events[:] = again
            del self._unresolved[track]
        return changed

    @staticmethod
    def _standing(
        reread: Rereading, track: Track, age: float, before: tuple[float, int], void: Container[int]
    ) -> Iterable[Event]:
        """The events after `before` that are not retracted, from the last such one before an age on."""
        while (
            void and (first := next(iter(reread(track, age)), None)) and first.at < age and first.seq in void
        ):
            age = first.at
        return (event for event in reread(track, age) if event.seq not in void and order(event) > before)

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
        if last.kind in FAULTS and events[-2].seq > last.seq:  # the latest to arrive outranks news from ahead
            return
        if track[0] == "state" and events[-3].at < self.symptoms_since.get(last.subject, -1.0) <= last.at:
            return
        if creeps(last.kind, last.value) and last.subject not in self._evidence.tree.circumstances:
            self._flatten(track, events)
        elif _alike(last, events[-3]) and self._is_idle(events):
            del events[-2]
            self.thinned[track] = last.at

    def _is_idle(self, events: list[Event]) -> bool:
        """Whether the last but one of three like events leaves no trace."""
        last, tree = events[-1], self._evidence.tree
        if last.subject in tree.circumstances and last.track[0] != "action":
            return len(tree.rivals(last.subject)) == 1 and not self._has_other_track(last)
        if last.kind == "applied":  # applying it again wins back a mode that a rival action had taken
            action = tree.model.actions[last.subject]
            rivals = (other.sets.items() for other in tree.model.actions.values())
            is_alone = all(action.sets.get(m, v) == v for sets in rivals for m, v in sets)
            return is_alone and not action.repairs and action.sets.keys().isdisjoint(tree.circumstances)
        if last.kind in ("started", "tested") or standing(events, len(events) - 2) < len(events) - 2:
            return False
        if last.kind != "absent":
            return True
        prior = self._parameters.prior(last.subject)
        both = {on_baseline: self._last_origins(prior, events, on_baseline) for on_baseline in (False, True)}
        for first, second, third in both.values():
            if first != second and prior.origin_after(first, to_ticks(last.at)) != third:
                return False
        self._origins[last.subject] = {
            key: (last.seq, first, third) for key, (first, _, third) in both.items()
        }
        return True

    def _has_other_track(self, event: Event) -> bool:
        """A circumstance may also be set in the words of a mode, which puts events between these."""
        return bool(
            self._evidence.events(("state" if event.kind in ("on", "off") else "circumstance", event.subject))
        )

    def _last_origins(
        self, prior: AnyPrior, events: list[Event], on_baseline: bool = False
    ) -> tuple[float, float, float]:
        """From when the mode's law counted, after each of its last three events. An uncertain diagnosis can
        move that, but the baseline has none."""
        mode = events[-1].subject
        seq, *origins = self._origins.setdefault(mode, {}).get(on_baseline, (0, 0.0, 0.0))
        known = seq == events[-2].seq
        origins = origins if known else [-self._parameters.age(mode)] * 2
        for event in events[-1:] if known else events:
            origin, time = origins[-1], to_ticks(event.at)
            if event.kind == "repaired":
                origin = time
            elif (
                event.kind in CHECKS or (event.value is not None and not on_baseline)
            ) and event.details.coverage == 1:
                origin = prior.origin_after(origin, time)
            origins = [*origins[-2:], origin]
        self._origins[mode][on_baseline] = events[-1].seq, origins[1], origins[2]
        return origins[0], origins[1], origins[2]

    def _flatten(self, track: Track, events: list[Event]) -> None:
        last, tree, flat = events[-1], self._evidence.tree, self._evidence.flat
        mode, prior = tree.modes[last.subject], self._parameters.prior(last.subject)
        if last.kind == "repaired" and any(isinstance(part, Memory) for part in tree.parts(mode.cause)):
            return  # each repair resets the gate
        if last.subject in tree.factors and not prior.is_on_demand:
            return  # the creep may be any number of times faster
        origin = self._last_origins(prior, events)[2]
        lag = self._lag if prior.is_continuous else 0.0
        if lag and len(events) % FLATTEN_EVERY:
            return

        def stays(event: Event, until: Event) -> bool:
            is_new = event.kind == "repaired"
            return event.seq in flat or prior.stays(
                origin, to_ticks(event.at), to_ticks(until.at), is_new, CREEP
            )

        index = bisect_right(events, last.at - lag, key=age_of) - 1
        while index >= 2 and _alike(events[index], events[index - 1]):
            a, b, c = events[index - 2 : index + 1]
            if not _alike(a, b) or (a.kind == "present" and origin > to_ticks(a.at)):
                return
            if not (stays(a, b) and stays(b, c)):
                return
            del events[index - 1]
            flat.discard(b.seq)
            flat.add(a.seq)
            self.thinned[track] = max(c.at, self.thinned.get(track, 0.0))
            before = to_ticks(events[-2].at) if a.kind == "repaired" else origin
            self._origins[last.subject][False] = last.seq, before, origin
            index -= 1
