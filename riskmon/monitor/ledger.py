"""Every event that a library plant or a command has taken in. It stands where the daemon has its journal."""

from collections.abc import Iterable

from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.retractions import Retractions
from riskmon.model.events import Event, aimed


class Ledger:
    """Numbers events, drops repeats and carries out retractions, for one forecast."""

    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.events: list[Event] = []
        """In order of arrival, so that the event with `seq` n stands at n − 1."""
        self.retractions = Retractions()
        self._by_id: dict[str, list[Event]] = {}
        self._contents: set[Event] = set()

    def take(self, events: Iterable[Event]) -> None:
        """Raises EventError for a retraction that names no event, or several. Then none is taken."""
        for event in self._admitted(events):
            self.events.append(event)
            if event.id is not None:
                self._by_id.setdefault(event.id, []).append(event)
            if event.kind != "retract":
                self.forecast.apply(event)
            elif (turned := self.retractions.add(event)) is not None:
                is_void = turned.seq in self.retractions.void
                (self.forecast.withdraw if is_void else self.forecast.apply)(self.events[turned.seq - 1])
            self.forecast.evidence.last_seq = event.seq

    def _admitted(self, events: Iterable[Event]) -> list[Event]:
        new: list[Event] = []
        contents: set[Event] = set()
        for event in events:
            if event.id is not None:
                if event in self._contents or event in contents:
                    continue
                contents.add(event)
            if event.kind == "retract":
                event = aimed(event, self._named(event, new))
            new.append(event.numbered(len(self.events) + len(new) + 1))
        self._contents |= contents
        return new

    def _named(self, retraction: Event, new: list[Event]) -> list[Event]:
        if retraction.value is None:
            return [*self._by_id.get(retraction.subject, ()), *(e for e in new if e.id == retraction.subject)]
        seq = int(retraction.value)
        return self.events[seq - 1 : seq] or [event for event in new if event.seq == seq]

    def standing(self) -> list[Event]:
        """The events that count, in order of arrival."""
        void = self.retractions.void
        return [event for event in self.events if event.kind != "retract" and event.seq not in void]
