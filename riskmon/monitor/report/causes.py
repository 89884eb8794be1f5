"""When each abnormal thing began and ended, read from a plant's events."""

from collections.abc import Iterable
from dataclasses import dataclass

from riskmon.engine.ticks import FOR_EVER
from riskmon.model.events import FAULTS, GOOD_NEWS, Event
from riskmon.model.observations import modes_in
from riskmon.model.tree import Tree
from riskmon.monitor.report.results import CauseKind


@dataclass
class Episode:
    """One thing that was abnormal for a while. Times are ages in seconds."""

    kind: CauseKind
    event: Event
    start: float
    end: float
    modes: frozenset[str]
    """Those that it acts on."""


def episodes_of(events: Iterable[Event], tree: Tree) -> list[Episode]:
    """`events` stand, and are in order."""
    reader = _Reader(tree)
    for event in events:
        reader.take(event)
    return sorted((each for each in reader.episodes if each.start < each.end), key=lambda each: each.start)


class _Reader:
    """Opens an episode at bad news, and ends it at good."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.episodes: list[Episode] = []
        self._open: dict[tuple[CauseKind, str], list[Episode]] = {}

    def take(self, event: Event) -> None:
        track, name = event.track
        if name in self._tree.circumstances and track != "action":
            self._set(event)
        elif track == "service" and event.kind == "in_service":
            self._end("outage", name, event.at)
        elif track == "service":
            until = None if event.details.confirm else event.details.until
            self._begin("outage", event, [name], event.at, until)
        elif track == "action":
            self._act(event)
        elif event.kind in GOOD_NEWS:
            self._end("symptom" if track == "observed" else "fault", name, event.at)
            if event.kind == "repaired":
                self._end("symptom", name, event.at)
        elif event.kind in FAULTS:
            kind: CauseKind = "symptom" if track == "observed" else "fault"
            if not self._is_open(kind, name, event.at):
                self._begin(kind, event, modes_in(name) if track == "observed" else [name], event.at)

    def _act(self, event: Event) -> None:
        action = self._tree.model.actions[event.subject]
        if event.kind == "reverted":
            return self._end("action", event.subject, event.at)
        effect = event.at + (action.takes if event.kind == "started" else 0.0)
        for mode in action.repairs:
            self._end("fault", mode, effect)
        if action.sets and not self._is_open("action", event.subject, effect):
            self._begin("action", event, self._with_multiplied(action.sets), effect)

    def _set(self, event: Event) -> None:
        """A circumstance is abnormal while it is not at its default."""
        name, tree = event.subject, self._tree
        is_on, rivals = event.kind in ("on", "present"), tree.rivals(name)
        is_default = event.kind in ("unknown", "repaired") or is_on == tree.circumstances[name].default
        for each in rivals if is_on else [name]:
            if each != name or is_default or event.details.until is not None:
                self._end("circumstance", each, event.at)
        if not is_default and not self._is_open("circumstance", name, event.at):
            self._begin("circumstance", event, self._with_multiplied(rivals), event.at, event.details.until)

    def _with_multiplied(self, names: Iterable[str]) -> set[str]:
        found = set(names)
        return found | {mode for mode, factors in self._tree.factors.items() if factors.keys() & found}

    def _is_open(self, kind: CauseKind, name: str, age: float) -> bool:
        return any(each.end > age for each in self._open.get((kind, name), ()))

    def _begin(
        self, kind: CauseKind, event: Event, modes: Iterable[str], start: float, end: float | None = None
    ) -> None:
        episode = Episode(kind, event, start, end or FOR_EVER, frozenset(modes))
        self.episodes.append(episode)
        running = [each for each in self._open.get((kind, event.subject), ()) if each.end > start]
        self._open[kind, event.subject] = [*running, episode]

    def _end(self, kind: CauseKind, name: str, age: float) -> None:
        for episode in self._open.pop((kind, name), ()):
            episode.end = min(episode.end, age)
