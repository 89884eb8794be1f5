"""A compiled model under evidence. It keeps its curves, and an event makes only those above it stale.

One thread at a time may use a forecast. A fork is independent of its parent from then on.
"""

from collections.abc import Collection, Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from riskmon.engine import effort
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.curve import Curve
from riskmon.engine.folding.recollection import Recollection
from riskmon.engine.model_index import Flag, Variant
from riskmon.engine.observations.tracker import Tracker
from riskmon.engine.program import Program, Table
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import ModeSource, Source, Target, parts_of
from riskmon.engine.ticks import FOR_EVER, next_tick
from riskmon.model.events import Event, Kind, Track
from riskmon.model.observations import modes_in

_WAKING = ("present", "found", "out_of_service")
"""The kinds of event that give a latent mode's own source a value other than 0."""
_BLANK_KINDS: dict[str, Kind] = {
    "state": "unknown",
    "load": "load",
    "action": "reverted",
    "circumstance": "off",
}
"""For each kind of track that can be folded, a kind of event that stands for any change of it."""


class Follower(Protocol):
    """Something that is worked out from a forecast, and is kept with it: it hears of changes, and forks."""

    def __init__(self, forecast: "Forecast") -> None: ...

    def note(self, events: Sequence[Event], targets: Sequence[Target]) -> None:
        """As `Forecast.changed`, with what that returns."""

    def fork(self) -> Self: ...


F = TypeVar("F", bound=Follower)


class _Timeless(NamedTuple):
    """The key of a curve with every delay taken as 0."""

    mode: Target


class Forecast:
    """One plant's curves: a compiled model under that plant's figures and evidence."""

    def __init__(
        self, compiled: CompiledModel, evidence: Evidence | None = None, parameters: Parameters | None = None
    ) -> None:
        self.compiled = compiled
        self.evidence = evidence or Evidence(compiled.tree)
        self.parameters = parameters or compiled.parameters
        self.histories = Histories(self.evidence, self.parameters)
        self._followers: dict[type, Any] = {}
        self._curves: dict[Target | _Timeless, Curve] = {}
        self._stale: dict[Target | _Timeless, frozenset[Source]] = {}
        """The curves that are out of date, each with the sources that changed."""
        self._timeless: frozenset[Target] = frozenset()
        """The modes that have a timeless curve of their own."""
        self.live = frozenset(filter(compiled.index.is_latent, self.parameters.figures))
        """The latent modes whose own source may be present."""
        self.observations: Tracker | None = None
        """None until the first observation."""
        self.read_otherwise: dict[str, float] = {}
        """The modes whose reports a symptom has given another meaning, each from an age on. Whoever drops
        repeated reports must take these entries out, and bring those reports back."""
        self.recalled: dict[Target, tuple[Recollection, float]] = {}
        """While a snapshot is taken in: what a gate knew, and the time up to which that is good."""
        for events in list(self.evidence.tracks.values()):
            self.changed(list({event.kind: event for event in events}.values()))

    def fork(self) -> "Forecast":
        fork = copy(self)
        fork.evidence = self.evidence.fork()
        fork.histories = self.histories.fork(fork.evidence)
        fork._curves, fork._stale = dict(self._curves), dict(self._stale)
        if self.observations is not None:
            fork.observations, fork.read_otherwise = self.observations.fork(), dict(self.read_otherwise)
        fork._followers = {kind: follower.fork() for kind, follower in self._followers.items()}
        return fork

    def follower(self, kind: type[F]) -> F:
        """The forecast's one follower of a kind, made when it is first asked for."""
        if kind not in self._followers:
            self._followers[kind] = kind(self)
        found: F = self._followers[kind]
        return found

    def apply(self, event: Event) -> list[Target]:
        """Take an event in, and return the targets that it can change. Nothing is computed yet."""
        return self.changed(
            self.evidence.add(event if event.seq else event.numbered(self.evidence.last_seq + 1))
        )

    def withdraw(self, event: Event) -> list[Target]:
        """The opposite of `apply`."""
        return self.changed(self.evidence.remove(event))

    def changed(self, events: Sequence[Event]) -> list[Target]:
        """These events have come into their tracks, or have left them. Returns as `apply` does."""
        compiled = self.compiled
        sources: list[ModeSource] = []
        subjects: list[str] = []
        for event in events:
            kind, name = event.track
            if kind == "action":
                sources += compiled.sources_of(name)
            elif name in compiled.tree.circumstances:
                sources += compiled.switched_by(name)
            elif kind != "observed":
                sources += parts_of(name)
            if kind == "observed" or event.kind == "found":
                self.observations = self.observations or Tracker(compiled)
                self.observations.note(event)
                subjects += modes_in(name)
            if event.kind == "repaired":
                self.histories.forget_resets(name)
            elif event.kind in _WAKING and name not in self.live and compiled.index.is_latent(name):
                self.live |= {name}
        targets = self._touch(sources, min(event.at for event in events), subjects) if events else []
        for follower in self._followers.values():
            follower.note(events, targets)
        return targets

    def refolded(self, tracks: Sequence[Track]) -> None:
        """More or less of these tracks is folded, or what is folded of them has changed."""
        self.changed([Event(_BLANK_KINDS[kind], name, 0.0) for kind, name in tracks])
        for _, name in tracks:
            self.histories.forget_resets(name)

    def _touch(self, sources: Sequence[ModeSource], age: float, observed: Sequence[str] = ()) -> list[Target]:
        """These sources have changed, from an age on; or what is `observed` of these modes has."""
        self.histories.touch(sources, age)
        targets = self._outdate(sources)
        if self.observations is None:
            return targets
        # Which of the others have really changed is found when a curve is next asked for.
        tied = [
            *self.observations.touch({name for _, name in sources}, age),
            *map(self.observations.web_of, observed),
        ]
        others = (target for modes in dict.fromkeys(tied) for target in self.compiled.above_all(modes))
        return list(dict.fromkeys([*targets, *self.compiled.above(observed), *others]))

    def _outdate(self, sources: Collection[ModeSource]) -> list[Target]:
        """Mark the curves that read these sources as stale, and return their targets."""
        targets = self.compiled.above({name: None for _, name in sources})
        changed: frozenset[Source] = frozenset(sources)
        for key in (*targets, *map(_Timeless, self._timeless.intersection(targets))):
            if key in self._curves:
                stale = self._stale.get(key)
                self._stale[key] = changed if stale is None else stale | changed
        return targets

    def look_from(self, now: float) -> None:
        """Set the present moment, in ticks, and weigh the observations if they have changed.

        Overdue tests and outages, and checks that go on, hang on the present moment.
        """
        if modes := self.histories.move_to(now):
            self._touch([part for mode in modes for part in parts_of(mode)], FOR_EVER)
        if self.observations is not None and self.observations.is_stale:
            self.date_symptoms()
            self._outdate(self.observations.update(self.histories, self.live))

    def date_symptoms(self) -> None:
        """Find each symptom's onset, after which the reports below it are read as observations."""
        if self.observations is None or not self.observations.is_stale:
            return
        for mode, age in self.observations.update_onsets(self.histories).items():
            events = self.evidence.events(("state", mode))
            if events and events[-1].at >= age:
                self.read_otherwise[mode] = min(age, self.read_otherwise.get(mode, age))
                self._touch(parts_of(mode), age)

    def variant(self, target: Target, timeless: bool = False) -> Variant:
        """What the evidence needs of a target's diagram."""
        reach, index = self.compiled.reach(target), self.compiled.index
        flags: list[tuple[Flag, str]] = [("live", mode) for mode in self.live if mode in reach.modes]
        for mode, reads in () if timeless else reach.read_again:
            if mode not in index.tree.circumstances and (mode in self.live or not index.is_latent(mode)):
                part = self.histories.part(mode)
                flags += [("split", mode)] if part.is_split else []
                flags += [(flag, mode) for flag in part.flags] if reads > 2 else []
        return frozenset(
            flags if self.observations is None else [*flags, *self.observations.flags(reach.modes)]
        )

    def curve(self, target: Target, now: float) -> Curve:
        """The target's curve as seen from `now` (in ticks), good from age 0 until well past the horizon."""
        self.look_from(now)
        compiled, known = self.compiled, self._curves.get(target)
        if known is not None and not known.is_periodic and target not in self._stale:
            return _readable(known, now)
        extent = self._extent(now)
        stack = [target]  # derived sources come first, and may nest deeper than Python recurses
        while stack:
            if not self._is_fresh(stack[-1], extent):
                gates = [
                    gate for gate in compiled.reach(stack[-1]).derived if not self._is_fresh(gate, extent)
                ]
                if gates:
                    stack += gates
                    continue
                self._refresh(stack[-1], extent)
            stack.pop()
        return _readable(self._curves[target], now)

    def fresh_curve(self, target: Target) -> Curve | None:
        """The target's curve, if it is at hand and up to date."""
        is_stale = target in self._stale or (self.observations is not None and self.observations.is_stale)
        return None if is_stale else self._curves.get(target)

    def timeless_curve(self, mode: Target, now: float) -> Curve:
        """As `curve`, with every delay taken as 0. Memory gates give what they give in `curve`."""
        reach = self.compiled.reach(mode)
        if not reach.has_delays:
            return self.curve(mode, now)
        self.look_from(now)
        if not self._is_fresh(key := _Timeless(mode), extent := self._extent(now)):
            for gate in reach.derived:
                self.curve(gate, now)
            self._refresh(key, extent)
            self._timeless |= {mode}
        return self._curves[key]

    def _extent(self, now: float) -> float:
        horizon = self.compiled.horizon
        return next_tick((now // horizon + 2) * horizon + self.compiled.hold)

    def _is_fresh(self, target: Target | _Timeless, extent: float) -> bool:
        curve = self._curves.get(target)
        return (
            curve is not None
            and target not in self._stale
            and (curve.extent == extent or not curve.is_periodic)
        )

    def _refresh(self, key: Target | _Timeless, extent: float) -> None:
        """Nothing is kept until all is worked out, so an exception leaves the forecast as it was."""
        effort.check()
        target: Target
        if isinstance(key, _Timeless):
            target, program = (
                key.mode,
                self.compiled.program(key.mode, self.variant(key.mode, True), timeless=True),
            )
        else:
            target, program = key, self.compiled.program(key, self.variant(key))
        old, gates = self._curves.get(key), self.compiled.reach(target).derived
        if old is None or old.program is not program or program.shapes:
            table, since = self.table(program), 0.0
        else:
            table, since = program.wiring.patched(old.table, [*self._stale.get(key, ()), *gates], self.pieces)
        curve = Curve(program, table, extent, [self._curves[gate] for gate in gates])
        curve.posterior = None if self.observations is None else self.observations.posterior
        if self.evidence.folds or (old is not None and old.lookback is not None):
            curve.follow(old, since, self.evidence.archive)
        elif curve.stills and old is not None and old.stills:
            curve.stills.inherit(old.stills, since)
        if not isinstance(target, str) and key is target:
            if target in self.recalled:
                old, (curve.recollection, since) = curve, self.recalled[target]
            self.histories.put(target, target.output(curve, self.histories.resets(target.name), old, since))
        self._curves[key] = curve
        self._stale.pop(key, None)

    def table(self, program: Program) -> Table:
        """A program's sources under the evidence. Ask for its target's curve first."""
        wiring = program.wiring
        if self.observations is None:
            return wiring.patched(
                program.priors, wiring.sources.keys() & self.histories.changed, self.pieces
            )[0]
        sources = [self.pieces(source) for source in wiring.sources if source.kind != "evidence"]
        return self.observations.posterior.table(sources, program.shapes)

    def pieces(self, source: Source) -> Floats:
        """A source over time. Of one that observations tie to others, only its branches tell all."""
        pinned = None if self.observations is None else self.observations.posterior.pinned(source)
        return self.histories.pieces(source) if pinned is None else pinned

    def chance_of(self, source: Source, time: float) -> tuple[float, float]:
        """One source's chances of present and absent, given the observations. Call `look_from` first."""
        found = None if self.observations is None else self.observations.posterior.chance_of(source, time)
        return found or chance_of(self.histories.pieces(source), time)

    def symptoms(self, mode: str | None = None) -> list[str]:
        """The subjects that stand as present and share a source with a mode, or all. Call `look_from`
        first."""
        return [] if self.observations is None else self.observations.symptoms(mode)

    def without_symptom(self, subject: str) -> "Forecast":
        """A fork in which a subject has not been seen present."""
        fork = self.fork()
        assert fork.observations is not None
        fork.observations.ignore(subject)
        return fork

    def reached_by(self, subject: str) -> list[str]:
        """The monitored modes that an observation which stands may change."""
        assert self.observations is not None
        targets = self.compiled.above_all(self.observations.web_of(subject))
        return [mode for mode in targets if isinstance(mode, str) and mode in self.compiled.tree.monitored]


def _readable(curve: Curve, now: float) -> Curve:
    assert curve.lookback is None or curve.exact_from <= now, "the evidence must be unfolded back to now"
    return curve
