"""Which signals a plant has. Those of a binding with wildcards come into being as their topics are heard."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskmon.model.errors import EventError, quoted
from riskmon.model.events import MODE_TRACKS, Track
from riskmon.model.fields import as_name
from riskmon.model.schema import Model
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.bindings import Availability, Binding, filled, has_wildcards, wildcards
from riskmon.monitor.signals.doubts import gateway_of
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.layouts import Layout, layouts_of
from riskmon.monitor.signals.machine import FAULTY, Signal
from riskmon.monitor.signals.review import proof_tested, subject_problem, track_of
from riskmon.monitor.signals.subjects import MAX_SIGNALS, Subject

STATE_PREFIX = "signal/"
MAX_PLANT_SIGNALS = 200_000
_RAISED = "raised"


def state_key(track: Track) -> str:
    return STATE_PREFIX + (track[1] if track[0] == "state" else "/".join(track))


def moved_rows(saved: Mapping[str, Any], renames: Mapping[str, str]) -> dict[str, Any]:
    """The changes that put the rows of renamed modes under today's names. None is a deletion."""
    changes: dict[str, Any] = {}
    for old, name in renames.items():
        for kind in MODE_TRACKS:
            if (row := saved.get(key := state_key((kind, old)))) is not None:
                changes |= {key: None, state_key((kind, name)): row}
    return changes


class Directory:
    """A plant's signals, by topic, by subject and by the topic of their device's last will."""

    def __init__(self, bindings: Sequence[Binding], model: Model) -> None:
        self.bindings, self._model = bindings, model
        self._proof_tested = proof_tested(model) if bindings else set()
        self.feeds: dict[str, Feed] = {}
        self.subjects: dict[Track, Subject] = {}
        self.by_will: dict[str, list[Signal]] = {}
        self.by_metric: dict[tuple[str, str], list[Signal]] = {}
        self.unmatched: dict[int, Signal] = {}
        """A stand-in for each binding whose wildcards have matched nothing yet, by its place."""
        wills = {each.availability.filter: each.availability for each in bindings if each.availability}
        self._wild_wills = {each: will for each, will in wills.items() if has_wildcards(each)}
        self._wills = {each: will for each, will in wills.items() if not has_wildcards(each)}
        self._count = 0
        by_filter: dict[str, dict[int, Binding]] = {}
        for place, binding in enumerate(bindings):
            if binding.topic:
                by_filter.setdefault(binding.topic, {})[place] = binding
        self._layouts = {topic: layouts_of(some) for topic, some in by_filter.items()}
        self._layout_of = {
            place: layout for some in self._layouts.values() for layout in some for place in layout.bindings
        }
        self._wild = list(filter(has_wildcards, by_filter))
        for place, binding in enumerate(bindings):
            if has_wildcards(binding.address):
                track = track_of(binding, binding.template, model)
                self.unmatched[place] = Signal(binding, binding.address, track, gateway_of(binding))
            elif binding.sparkplug:
                feed = self.feeds.get(binding.address) or Feed(binding.address, [], is_sparkplug=True)
                signal = self.add(feed, place, [])
                self.by_metric.setdefault((feed.topic, binding.sparkplug.metric), []).append(signal)
            else:
                self.add(self.feed(binding.address), place, [])

    def __iter__(self) -> Iterator[Signal]:
        for feed in self.feeds.values():
            yield from feed.signals.values()
        yield from self.unmatched.values()

    def feed(self, topic: str, age: float = 0.0) -> Feed:
        """A new one is kept only once it has a signal, so that other topics under a wildcard cost nothing."""
        if (feed := self.feeds.get(topic)) is not None:
            return feed
        layouts: list[tuple[Layout, list[str]]] = []
        for each in dict.fromkeys((topic, *self._wild)):
            if each in self._layouts and (matched := wildcards(each, topic)) is not None:
                layouts += [(layout, matched) for layout in self._layouts[each]]
        sources = {source for layout, _ in layouts for source in layout.sources}
        return Feed(topic, layouts, sources=sources, alive=age)

    def availability(self, topic: str) -> Availability | None:
        """How to read a topic of last wills. One may come before the first sample of its device."""
        if signals := self.by_will.get(topic):
            return signals[0].binding.availability
        wild = (will for each, will in self._wild_wills.items() if wildcards(each, topic) is not None)
        return self._wills.get(topic) or next(wild, None)

    def add(self, feed: Feed, place: int, matched: Sequence[str]) -> Signal:
        """Raises EventError."""
        binding = self.bindings[place]
        name = as_name(filled(binding.template, matched))
        if matched and (problem := subject_problem(binding, name, self._model)):
            raise EventError(problem)
        track = track_of(binding, name, self._model)
        subject = self.subjects.get(track) or Subject(track, name in self._proof_tested)
        if matched and len(subject.signals) >= MAX_SIGNALS:
            raise EventError(f"more than {MAX_SIGNALS} topics are bound to {quoted(name)}")
        if self._count >= MAX_PLANT_SIGNALS:
            raise EventError(f"this plant has more than the limit of {MAX_PLANT_SIGNALS:,} signals")
        self._count += 1
        signal = feed.signals[place] = Signal(binding, feed.topic, track, gateway_of(binding))
        self.feeds[feed.topic], self.subjects[track] = feed, subject
        subject.signals.append(signal)
        feed.patience = min(feed.patience, binding.stale_after or NEVER)
        feed.sources.update([binding.source] if binding.source else [])
        if (layout := self._layout_of.get(place)) and (tag := layout.skimmed_name(binding)):
            named = feed.named.setdefault(layout, {})
            signal.twin, named[tag] = named.get(tag), signal
        if binding.availability:
            signal.will = filled(binding.availability.topic, matched)
            self.by_will.setdefault(signal.will, []).append(signal)
        return signal

    def stored(self, track: Track) -> dict[str, Any]:
        subject = self.subjects[track]
        # Two bindings that differ only in their limits share a key, and then the fault is what is kept.
        heard = sorted((s for s in subject.signals if s.state != "unheard"), key=lambda s: s.state in FAULTY)
        return {_RAISED: subject.raised} | {signal.key: signal.stored() for signal in heard}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Signals that nothing listens to any more are left out, since they would hold a fault for ever."""
        wild: dict[str, list[int]] = {}
        for place in self.unmatched:
            wild.setdefault(self.bindings[place].test, []).append(place)
        for stored in saved.values() if wild else ():
            for topic, _, test in (key.partition("\n") for key in stored):
                for place in wild.get(test, ()):
                    self._add_again(topic, place)
        for track, subject in self.subjects.items():
            stored = saved.get(state_key(track), {_RAISED: 0})
            subject.raised = stored.get(_RAISED)
            for signal in subject.signals:
                if signal.key in stored:
                    signal.restore(stored[signal.key])

    def _add_again(self, topic: str, place: int) -> None:
        matched = wildcards(self.bindings[place].address, topic)
        if matched is not None and place not in (feed := self.feed(topic)).signals:
            try:
                self.add(feed, place, matched)
            except EventError:  # Its mode has left the model.
                return
            self.unmatched.pop(place, None)
