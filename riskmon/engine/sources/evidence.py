"""The events that a plant has taken in, in order, for each thing that they bear on.

Invariants: a track is sorted by (at, seq), and holds only events that apply to the model. An
applied action that repairs a mode also stands in that mode's track, as a `repaired` event with the
action's own `seq` and the source BY_ACTION. Forks share tracks until one side writes.
"""

from bisect import bisect_right, insort
from collections.abc import Sequence

from riskmon.engine.sources.timelines import Belief, Prior
from riskmon.model.errors import quoted
from riskmon.model.events import Event, Track
from riskmon.model.tree import Tree
from riskmon.model.units import describe_age

BY_ACTION = "\0"
"""No event from outside can have this source."""


def order(event: Event) -> tuple[float, int]:
    return event.at, event.seq


def prior_of(tree: Tree, mode: str) -> Prior:
    return Prior(tree.modes[mode].prior, tree.shares.get(mode, 1.0), tree.modes[mode].load)


class Evidence:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.tracks: dict[Track, list[Event]] = {}
        self.reported: set[str] = set()
        """The modes that have a track."""
        self.flat: set[int] = set()
        self.last_seq = 0
        self._own: set[Track] = set()
        self._warnings: dict[str, list[str]] = {}
        self._unexamined: set[str] = set()

    def fork(self) -> "Evidence":
        fork = Evidence(self.tree)
        fork.tracks, fork.flat, fork.last_seq = dict(self.tracks), set(self.flat), self.last_seq
        fork._warnings, fork._unexamined = dict(self._warnings), set(self._unexamined)
        fork.reported = set(self.reported)
        self._own = set()
        return fork

    def events(self, track: Track) -> Sequence[Event]:
        return self.tracks.get(track, ())

    def writable(self, track: Track) -> list[Event]:
        if track not in self._own:
            self._own.add(track)
            self.tracks[track] = list(self.events(track))
        if track[0] != "action":
            self.reported.add(track[1])
            self._unexamined.add(track[1])
        return self.tracks[track]

    def spread(self, event: Event) -> list[Event]:
        """An event and the repairs that it implies."""
        if event.kind != "applied":
            return [event]
        repaired = dict.fromkeys(self.tree.model.actions[event.subject].repairs)
        implied = (Event("repaired", mode, event.at, source=BY_ACTION, seq=event.seq) for mode in repaired)
        return [event, *implied]

    def add(self, event: Event) -> None:
        self.last_seq = max(self.last_seq, event.seq)
        for part in self.spread(event):
            insort(self.writable(part.track), part, key=order)

    def latest(self, track: Track, age: float) -> Event | None:
        """The event that holds at an age."""
        events = self.events(track)
        index = bisect_right(events, age, key=lambda event: event.at)
        return events[index - 1] if index else None

    def diagnosis(self, mode: str, age: float) -> Event | None:
        """The first of the `present` reports that hold at an age, with the latest one's probability."""
        events = self.events(("state", mode))
        last = index = bisect_right(events, age, key=lambda event: event.at)
        while index and events[index - 1].kind == "present":
            index -= 1
        if index == last:
            return None
        onset = events[index]
        return Event("present", mode, onset.at, events[last - 1].value, onset.id, onset.source, onset.seq)

    def warnings(self) -> list[str]:
        """Refuted priors and clamped loads, until the mode is next repaired."""
        for mode in self._unexamined:
            self._warnings.pop(mode, None)
            if found := self._examine(mode):
                self._warnings[mode] = found
        self._unexamined.clear()
        return [warning for mode in sorted(self._warnings) for warning in self._warnings[mode]]

    def _examine(self, mode: str) -> list[str]:
        prior, found = prior_of(self.tree, mode), []
        if prior.law is None or (prior.is_hazard and prior.load is None):
            return []
        belief, refuted, repaired = Belief(), None, 0.0
        for event in self.events(("state", mode)):
            belief, refutes = prior.after(belief, event)
            if event.kind == "repaired":
                refuted, repaired = None, event.at
            elif refutes:
                refuted = event
        if refuted is not None:
            found.append(
                f"the prior of {quoted(mode, 200)} is refuted: it made the mode certain at"
                f" {describe_age(refuted.at)}, and a diagnosis did not; the prior restarts there"
            )
        for reading in reversed(self.events(("load", mode))):
            assert prior.load is not None and reading.value is not None
            if not prior.load.min <= reading.value <= prior.load.max:
                found.append(
                    f"the load {reading.value:g} on {quoted(mode, 200)} at {describe_age(reading.at)}"
                    f" is outside [{prior.load.min:g}, {prior.load.max:g}], and is clamped"
                )
                break
            if reading.at <= repaired:
                break
        return found
