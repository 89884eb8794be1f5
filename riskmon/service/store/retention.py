"""Deleting what is older than the retention: points of history, and reports that only repeat others.

An event is deleted only if compaction has dropped it from the evidence as a repeat, so the
journal that is left gives the same assessments. What is lost is the means to slot a late event in
among the deleted ones, so each track is *sealed* up to the first event that is left after them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from riskmon.model.events import MODE_TRACKS, Event, Track, applies_to
from riskmon.model.observations import renamed_subject
from riskmon.monitor.state import PlantState
from riskmon.service.store.journal import PAGE, Journal
from riskmon.service.store.writer import Writer, state_statements


@dataclass(frozen=True)
class Pruning:
    """How far a plant's journal has been pruned."""

    seq: int = 0
    count: int = 0
    arrival: float = 0.0
    """Of the last event deleted."""
    sealed: dict[str, float] = field(default_factory=dict)

    def sealed_until(self, track: Track) -> float:
        return self.sealed.get("/".join(track), 0.0)

    def renamed(self, renames: Mapping[str, str]) -> "Pruning":
        """A mode is sealed as far as it was under a former name."""
        sealed = dict(self.sealed)
        for key, age in self.sealed.items():
            kind, _, subject = key.partition("/")
            today = f"{kind}/{renamed_subject(subject, renames)}" if kind in MODE_TRACKS else key
            sealed[today] = max(age, sealed.get(today, 0.0))
        return replace(self, sealed=sealed)


def prune_events(
    writer: Writer, journal: Journal, state: PlantState, done: Pruning, cutoff: float
) -> Pruning:
    """One page's worth. Returns `done` itself when nothing more came before the age `cutoff`."""
    if not any(entry.arrival < cutoff for entry in journal.page(done.seq, 1)):
        return done
    upto = state.revision - 1  # the last event stays, since the next one is numbered from it
    page = [entry for entry in journal.page(done.seq, PAGE, upto=upto) if entry.arrival < cutoff]
    if not page:
        return done
    evidence = state.forecast.evidence
    kept = state.in_use(entry.event for entry in page)

    def is_spare(event: Event) -> bool:
        # A retraction may itself be retracted, so it stays, and so does the event that it names.
        is_named = event.kind == "retract" or event.seq in state.retractions.void
        return applies_to(event, evidence.tree) and not is_named and event.seq not in kept

    spare = [entry for entry in page if is_spare(entry.event)]
    sealed = dict(done.sealed)
    for track, age in {e.event.track: e.event.at for e in sorted(spare, key=lambda e: e.event.at)}.items():
        following = next((event.at for event in journal.reread(track, age) if event.at > age), age)
        sealed["/".join(track)] = max(following, done.sealed_until(track))
    arrival = spare[-1].arrival if spare else done.arrival
    pruned = Pruning(page[-1].event.seq, done.count + len(spare), arrival, sealed)
    rows = [(journal.plant, entry.event.seq) for entry in spare]
    saved = {(journal.plant, "pruning"): pruned}
    writer.commit([("DELETE FROM events WHERE plant = ? AND seq = ?", rows), *state_statements(saved)])
    return pruned


def prune_history(writer: Writer, plant: str, cutoff: float) -> None:
    writer.commit([("DELETE FROM history WHERE plant = ? AND age < ?", [(plant, cutoff)])])
