"""Which events count as never sent. A retraction may itself be retracted, which restores its event."""

from collections.abc import Iterable

from riskmon.model.events import Event


class Retractions:
    """A plant's retractions, each `aimed` at its event."""

    def __init__(self, retractions: Iterable[Event] = ()) -> None:
        self.events: list[Event] = []
        self._against: dict[int, list[int]] = {}
        """For each `seq`, those of the retractions that name it."""
        self.void: frozenset[int] = frozenset()
        """The `seq` of every event that counts as never sent, retractions included."""
        for retraction in retractions:
            self.add(retraction)

    def fork(self) -> "Retractions":
        fork = Retractions()
        fork.events, fork._against, fork.void = list(self.events), dict(self._against), self.void
        return fork

    def add(self, retraction: Event) -> Event | None:
        """Returns the event that has now become void or been restored, if one has. It holds only its kind,
        subject, age and `seq`."""
        assert retraction.value is not None and retraction.details.target is not None
        kind, subject, at, seq = retraction.details.target
        named, was_void = int(retraction.value), seq in self.void
        self.events.append(retraction)
        self._against[named] = [*self._against.get(named, ()), retraction.seq]
        chain = {each.seq for each in self.events if each.details.target == retraction.details.target}
        void = set(self.void) - chain - {seq}
        for number in sorted({seq, *chain}, reverse=True):  # only later events can retract one
            if not void.issuperset(self._against.get(number, ())):
                void.add(number)
        self.void = frozenset(void)
        return None if (seq in void) == was_void else Event(kind, subject, at, seq=seq)
