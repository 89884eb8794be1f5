"""Which events count as never sent. A retraction may itself be retracted, which restores its event."""

from collections.abc import Iterable

from riskmon.model.events import Event


class Retractions:
    """A plant's retractions, each `aimed` at its event."""

    def __init__(self, retractions: Iterable[Event] = ()) -> None:
        self.events: list[Event] = []
        self._chains: dict[int, tuple[Event, ...]] = {}
        """For each event's `seq`, the retractions of it, of those, and so on."""
        self.void: set[int] = set()
        """The `seq` of every event that counts as never sent, retractions included."""
        for retraction in retractions:
            self.add(retraction)

    def fork(self) -> "Retractions":
        fork = Retractions()
        fork.events, fork._chains, fork.void = list(self.events), dict(self._chains), set(self.void)
        return fork

    def add(self, retraction: Event) -> Event | None:
        """Returns the event that has now become void or been restored, if one has. It holds only its kind,
        subject, age and `seq`."""
        assert retraction.details.target is not None
        kind, subject, at, seq = retraction.details.target
        was_void = seq in self.void
        self.events.append(retraction)
        self._chains[seq] = chain = (*self._chains.get(seq, ()), retraction)
        self.void.difference_update((seq, *(each.seq for each in chain)))
        for each in reversed(chain):  # only later events can retract one
            if each.seq not in self.void:
                self.void.add(int(each.value or 0))
        return None if (seq in self.void) == was_void else Event(kind, subject, at, seq=seq)
