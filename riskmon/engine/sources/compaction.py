"""Drops from the evidence the reports that only repeat their neighbours. It changes no assessment.

Of three like events in a row, the middle one says nothing new, as long as no other event comes between them.
A late one may, and a retraction may take one of the outer two away. The repeats on either side are then read
back from the journal, which has them all.
"""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from heapq import merge
from itertools import islice

from riskmon.engine.sources.evidence import BY_ACTION, REPORTS, age_of, identity, order, standing
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.priors import AnyPrior
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import CHECKS, FAULTS, PLAIN, Event, Track

Rereading = Callable[[Track, float], Iterable[Event]]
"""A track's journaled events in order, from the last one before an age on."""

_AHEAD = PLAIN._replace(ahead=True)
_NEIGHBOURS = 3


def _alike(a: Event, b: Event) -> bool:
    if a.kind != b.kind or a.value != b.value or BY_ACTION in (a.source, b.source):
        return False
    return a.details in (PLAIN, _AHEAD) and b.details in (PLAIN, _AHEAD)


class Compaction:
    """Keeps repeats out of one plant's evidence, and knows where they have to be read back."""

    def __init__(self, histories: Histories) -> None:
        self._histories, self._evidence, self._parameters = (
            histories,
            histories.evidence,
            histories.parameters,
        )
        self.thinned: dict[Track, float] = {}
        """For each track, the age of the event that ends its last gap."""
        self._unresolved: dict[Track, set[float]] = {}
        """The ages around which repeats have to be read back."""
        self.unsettled: dict[Track, float] = {}
        """The ages from which all have to be, as any of them may now refute the prior. Whoever folds events
        must bring those back before `resolve`."""
        self._origins: dict[str, dict[bool, tuple[int, float, float]]] = {}
        """For each mode, as it is and on the baseline: its last event's seq, and from when its law counted
        before that event and after it."""

    def fork(self, histories: Histories) -> "Compaction":
        fork = Compaction(histories)
        fork.thinned, fork.unsettled = dict(self.thinned), dict(self.unsettled)
        fork._unresolved = {track: set(ages) for track, ages in self._unresolved.items()}
        return fork

    def after_adding(self, parts: Iterable[Event]) -> None:
        """`parts` have come into their tracks, or have left them."""
        for part in parts:
            track = part.track
            events = self._evidence.writable(track)
            self._seek_cures(part)
            # A report may part its mode's observations. Events that are only read back must not ask for
            # those, or the two tracks would call for each other without end.
            if part.kind in (*CHECKS, *REPORTS) and part.at <= self.thinned.get(
                ("observed", part.subject), -1.0
            ):
                self.read_again(("observed", part.subject), part.at, may_restart=False)
            is_folded = part.at < self._evidence.folded_until(track)
            if events and events[-1] is part and track not in self._unresolved and not is_folded:
                self._thin(track, events)
                continue
            self._origins.pop(part.subject, None)
            if part.at <= self.thinned.get(track, -1.0) or (is_folded and part.kind == "started"):
                restarts = part.kind in (*CHECKS, "repaired") or part.value is not None
                self.read_again(track, part.at, restarts)
            elif track not in self._unresolved and not is_folded:
                self._thin_again(track, events, bisect_left(events, order(part), key=order), ())

    def _seek_cures(self, event: Event) -> None:
        """The first check or application after a symptom ends it, even if it repeats the one before."""
        for track, until in self.thinned.items() if event.kind == "observed_present" else ():
            if event.at <= until and (track[0] == "action" or track == ("state", event.subject)):
                self.read_again(track, event.at, may_restart=False)

    def _may_cure(self, before: Event, event: Event) -> bool:
        """Whether a symptom that an event may end has come since the event before."""
        evidence, tracks = self._evidence, list[Track]()
        if event.kind == "applied":
            tracks = [track for track in evidence.tracks if track[0] == "observed"]
        elif event.kind == "absent" and ("observed", event.subject) in evidence.tracks:
            tracks = [("observed", event.subject)]
        return any(
            bisect_left(seen, order(before), key=order) < bisect_left(seen, order(event), key=order)
            for seen in map(evidence.events, tracks)
        )

    def _is_contradicted(self, first: Event, last: Event) -> bool:
        """Whether a report on their mode says the opposite between two like observations."""
        reports = self._evidence.events(("state", last.subject)) if last.track[0] == "observed" else ()
        if not reports or (last.kind in FAULTS and self._evidence.tree.modes[last.subject].cause is not None):
            return False
        start, end = (bisect_left(reports, order(event), key=order) for event in (first, last))
        return any(each.kind in (CHECKS if last.kind in FAULTS else REPORTS) for each in reports[start:end])

    def read_again(self, track: Track, age: float, may_restart: bool = True) -> None:
        """Have the next `resolve` read a track around an age. What has happened there `may_restart` a law."""
        self._unresolved.setdefault(track, set()).add(age)
        if (
            may_restart
            and age < (gaps_until := self.thinned.get(track, -1.0))
            and self._refutable(track, gaps_until)
        ):
            self.unsettled[track] = min(age, self.unsettled.get(track, age))

    @property
    def is_resolved(self) -> bool:
        return not self._unresolved

    def _refutable(self, track: Track, age: float) -> AnyPrior | None:
        """The prior of a state track, if it can have made its mode certain by an age."""
        kind, mode = track
        if kind != "state" or mode in self._evidence.tree.circumstances:
            return None
        prior = self._parameters.prior(mode)
        return prior if prior.may_be_refuted(to_ticks(age) + self._parameters.age(mode)) else None

    def resolve(self, reread: Rereading, journaled: int, void: Container[int]) -> Iterator[list[Event]]:
        """Go through it before the evidence is used. Events numbered past `journaled` are only supposed, and
        those in `void` are retracted. Gives, track by track, the first of the events that have changed."""
        while self._unresolved:
            track, ages = next(iter(self._unresolved.items()))

            counted = partial(_standing, reread, journaled, void, track)
            whole_from = self.unsettled.get(track, FOR_EVER)
            found = list(_around(counted, sorted(age for age in ages if age <= whole_from)))
            rest = (e for e in counted(whole_from) if e.at >= whole_from) if whole_from < FOR_EVER else ()
            changed = self._restore(
                track, [event for event in found if event.at < whole_from], rest, min(ages)
            )
            del self._unresolved[track]
            self.unsettled.pop(track, None)
            yield changed

    def _restore(self, track: Track, found: list[Event], rest: Iterable[Event], age: float) -> list[Event]:
        evidence, folded_until = self._evidence, self._evidence.folded_until(track)
        first = min([age, *map(age_of, found)])
        events = evidence.writable(track)
        start = bisect_left(events, max(first, folded_until), key=age_of)
        again = events[:start]  # a copy, so that a journal that fails leaves all as it was
        journal = merge((event for event in found if event.at >= folded_until), rest, key=order)
        self._thin_again(track, again, start, _each_once(merge(journal, events[start:], key=order)))
        changed = events[start : start + 1] + again[start : start + 1]
        events[:] = again
        for event in found:
            self._seek_cures(event)
            if event.at < folded_until:
                evidence.put(event)
                changed.append(event)
        if track[0] == "action" and changed:
            effects = evidence.complete_starts(track, first)
            self.after_adding(effect for effect in effects if effect.track != track)
            changed += effects
        return changed

    def _thin_again(self, track: Track, events: list[Event], start: int, more: Iterable[Event]) -> None:
        tail = events[start:]
        del events[start:]
        self._origins.pop(track[1], None)
        for event in merge(tail, more, key=order):
            events.append(event)
            self._thin(track, events)

    def _thin(self, track: Track, events: list[Event]) -> None:
        if len(events) < 3 or not _alike(events[-1], events[-2]) or not _alike(events[-1], events[-3]):
            return
        last = events[-1]
        if last.kind in FAULTS and events[-2].seq > last.seq:  # the latest to arrive outranks news from ahead
            return
        if (
            track[0] == "state"
            and events[-3].at < self._histories.symptoms_since.get(track[1], -1.0) <= last.at
        ):
            return  # after a symptom's onset, the same report means something else
        if (
            events[-3].at >= self._evidence.folded_until(track)
            and self._is_idle(events)
            and not self._may_cure(events[-3], events[-2])
            and not self._is_contradicted(events[-3], last)
        ):
            del events[-2]
            self.thinned[track] = max(last.at, self.thinned.get(track, 0.0))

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
        if not events[-2].details.ahead and events[-3].details.ahead:
            on_time = (event for event in islice(reversed(events), 2, None) if not event.details.ahead)
            if next(on_time, last).kind in FAULTS:  # a late fault in that run would outrank the news between
                return False
        if last.kind == "repaired" or (last.kind == "present" and last.value is not None):
            return False  # the prior starts again from each, and rises until the next
        if last.kind != "absent" or (prior := self._refutable(last.track, last.at)) is None:
            return True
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
        self, prior: AnyPrior, events: list[Event], on_baseline: bool
    ) -> tuple[float, float, float]:
        """From when the mode's law counted, after each of its last three events. An uncertain diagnosis can
        move that, but the baseline has none."""
        mode = events[-1].subject
        seq, *origins = self._origins.setdefault(mode, {}).get(on_baseline, (0, 0.0, 0.0))
        first = len(events) - 1
        if seq != events[-2].seq:
            fold = self._evidence.folds.get(("state", mode))
            origins = [fold.timelines[on_baseline].origin if fold else -self._parameters.age(mode)] * 2
            first = bisect_left(events, fold.at, key=age_of) if fold else 0
        for event in events[first:]:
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


def _standing(
    reread: Rereading, journaled: int, void: Container[int], track: Track, age: float
) -> Iterator[Event]:
    """The events that count, from the last such one before an age on."""

    def counts(event: Event) -> bool:
        return event.seq <= journaled and event.seq not in void

    while True:
        events = iter(reread(track, age))
        if (first := next(events, None)) is None:
            return
        if first.at >= age or counts(first):
            yield from filter(counts, (first,))
            yield from filter(counts, events)
            return
        age = first.at


def _around(counted: Callable[[float], Iterator[Event]], ages: list[float]) -> Iterator[Event]:
    """In order: the event before each age, those at it, and the next few. Good news from ahead may have been
    outranked, so after those comes the first other event too."""
    place, last = 0, (-1.0, 0)
    while place < len(ages):
        following, place = 0, place + 1
        for event in counted(ages[place - 1]):
            while place < len(ages) and ages[place] <= event.at:
                following, place = 0, place + 1
            following += event.at > ages[place - 1]
            if order(event) > last and (following <= _NEIGHBOURS or not event.details.ahead):
                last = order(event)
                yield event
            if following >= _NEIGHBOURS and not event.details.ahead:
                break
        else:
            return


def _each_once(events: Iterable[Event]) -> Iterator[Event]:
    last = None
    for event in events:
        if last != (last := identity(event)):
            yield event
