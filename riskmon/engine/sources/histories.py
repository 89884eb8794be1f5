"""Every source of one plant under its evidence, worked out when it is asked for and kept until it changes."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.folding import blocks
from riskmon.engine.folding.archive import Archive
from riskmon.engine.model_index import Flag
from riskmon.engine.sources.checkpoint import Checkpoint
from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.sources.parameters import Parameters
from riskmon.engine.sources.rows import NEVER, present_during, split_chain
from riskmon.engine.sources.settings import Outages
from riskmon.engine.sources.timelines import Context, Factors, OwnSource
from riskmon.engine.targets import ModeSource, Source, own, parts_of
from riskmon.engine.ticks import FOR_EVER, to_ticks

_NO_RESETS = np.empty(0)


@dataclass(frozen=True)
class Part:
    """A mode's own source, worked out."""

    timeline: OwnSource
    in_service: Floats
    """Its pieces if it had never been out of service."""
    outages: Floats
    clock: Clock
    archive: Archive

    @cached_property
    def pieces(self) -> Floats:
        return present_during(self.in_service, self.outages)

    @property
    def is_split(self) -> bool:
        """Whether its reads at several times need the process and the doubt as two sources."""
        return self.timeline.prior.is_chain and (
            self.timeline.report.is_overlaid or self.outages is not NEVER
        )

    @cached_property
    def halves(self) -> tuple[Floats, Floats]:
        process, doubt = split_chain(self.in_service)
        return process, present_during(doubt, self.outages)

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        """What three reads or more of it need, beyond the plain encoding."""
        prior = self.timeline.prior
        drawn = self.halves[1] if self.is_split else None if prior.is_chain else self.pieces
        needs: dict[Flag, bool] = {
            "runs": prior.has_three_states,
            "ranked": drawn is not None and not blocks.only_rises(drawn, self.archive),
        }
        return tuple(flag for flag, is_needed in needs.items() if is_needed)


class Histories:
    """The pieces of one plant's sources. Whoever changes the evidence must `touch` the sources concerned."""

    def __init__(self, evidence: Evidence, parameters: Parameters) -> None:
        self.evidence, self.parameters = evidence, parameters
        self.now = 0.0
        self.changed: set[Source] = {part for mode in parameters.particular for part in parts_of(mode)}
        """The sources that may differ from what a compiled model holds."""
        self.symptoms_since: dict[str, float] = {}
        """For each mode with a symptom above it, the age of the earliest onset."""
        self._observed_from: dict[str, float] = {}
        """For each mode or circumstance, how far back observations read it. Replaced, never changed."""
        self._parts: dict[str, Part] = {}
        self._pieces: dict[Source, Floats] = {}
        self._checkpoints: dict[tuple[str, str], Checkpoint] = {}
        self._resets: dict[str, Floats] = {}
        self._timed: set[str] = set()
        """The modes whose pieces hold only for some present moments."""
        self._good_from, self._good_until = -FOR_EVER, FOR_EVER
        self.is_crediting = False
        """As `Clock.is_crediting`, of any of the pieces given out so far."""

    def fork(self, evidence: Evidence) -> "Histories":
        fork = copy(self)
        fork.evidence, fork.changed, fork._timed = evidence, set(self.changed), set(self._timed)
        fork._parts, fork._pieces = dict(self._parts), dict(self._pieces)
        fork._checkpoints, fork._resets = dict(self._checkpoints), dict(self._resets)
        return fork

    def touch(self, sources: Iterable[ModeSource], age: float) -> None:
        """These sources' events have changed, from an age on."""
        for source in sources:
            self.changed.add(source)
            self._pieces.pop(source, None)
            keys: tuple[tuple[str, str], ...] = (source,)
            if source.kind == "own":
                self._parts.pop(source.name, None)
                keys = source, ("service", source.name)
            for key in keys:
                if key in self._checkpoints and age <= self._checkpoints[key].at:
                    del self._checkpoints[key]

    def forget_resets(self, mode: str) -> None:
        self._resets.pop(mode, None)

    def move_to(self, now: float) -> list[str]:
        """Set the present moment. Returns the modes that must be touched, as their pieces held for
        another."""
        self.now = now
        if self._good_from <= now < self._good_until:
            return []
        clocks = {mode: self._parts[mode].clock for mode in self._timed if mode in self._parts}
        self._timed = {mode for mode, clock in clocks.items() if clock.since <= now < clock.until}
        self._good_from = max((clocks[mode].since for mode in self._timed), default=-FOR_EVER)
        self._good_until = min((clocks[mode].until for mode in self._timed), default=FOR_EVER)
        self.is_crediting = any(clocks[mode].is_crediting for mode in self._timed)
        return [mode for mode in clocks if mode not in self._timed]

    @property
    def good_until(self) -> float:
        """The present moment up to which all the pieces given out so far stay as they are."""
        return self._good_until

    def put(self, source: Source, pieces: Floats) -> None:
        """For the sources that no timeline gives."""
        self.changed.add(source)
        self._pieces[source] = pieces

    def pieces(self, source: Source) -> Floats:
        if source not in self.changed:
            return self.parameters.as_new(source)
        if source.kind == "own":
            return self.part(source.name).pieces
        if source.kind in ("process", "doubt"):
            return self.part(source.name).halves[source.kind == "doubt"]
        if source not in self._pieces:
            assert isinstance(source, ModeSource)
            context = Context(Clock(self.now))
            self._pieces[source] = self._replayed(source, self.parameters.blank(source), context).pieces(
                context
            )
        return self._pieces[source]

    def factors(self, mode: str) -> Factors:
        factors = self.evidence.tree.factors.get(mode, {})
        return [(self.pieces(ModeSource("circumstance", name)), factor) for name, factor in factors.items()]

    def observe_from(self, times: dict[str, float]) -> None:
        """Keep these modes and circumstances exact from a time on, however much of them is folded."""
        old, self._observed_from = self._observed_from, times
        names = {name for name, time in times.items() if time < old.get(name, FOR_EVER)}
        folded = {source for fold in self.evidence.folds.values() for source in fold.sources}
        self.touch([source for source in folded if source.name in names], 0.0)

    def part(self, mode: str) -> Part:
        if (part := self._parts.get(mode)) is None:
            clock, source, outages = Clock(self.now), own(mode), NEVER
            onset = self.symptoms_since.get(mode, FOR_EVER)
            factors, fold = self.factors(mode), self.evidence.folds.get(("state", mode))
            if factors and self.evidence.folds:
                start, archive = fold.timelines[0].start if fold else 0.0, self.evidence.archive
                factors = [(blocks.opened(pieces, start, FOR_EVER, archive), by) for pieces, by in factors]
            context = Context(clock, factors, onset)
            timeline = self._replayed(source, self.parameters.blank(source), context)
            if self.evidence.events(("service", mode)):
                blank = Checkpoint.blank(Outages(), [("service", mode)])
                outages = self._replayed(("service", mode), blank, context).pieces(context)
            part = self._parts[mode] = Part(
                timeline, timeline.pieces(context), outages, clock, self.evidence.archive
            )
            if clock.since > -FOR_EVER or clock.until < FOR_EVER:
                self._timed.add(mode)
                self.is_crediting |= clock.is_crediting
                self._good_from = max(self._good_from, clock.since)
                self._good_until = min(self._good_until, clock.until)
        return part

    def _replayed(self, key: tuple[str, str], blank: Checkpoint, context: Context) -> Any:
        """A timeline after all its events."""
        known = self._checkpoints.get(key)
        checkpoint = known if known and known.fits(self.evidence, self.now) else self._first(key, blank)
        checkpoint, rest = checkpoint.advanced(checkpoint.rest(self.evidence), context)
        if checkpoint is not blank:
            self._checkpoints[key] = checkpoint
            context.clock.since = max(context.clock.since, checkpoint.good_from)
        return checkpoint.timeline.after(rest, context) if rest else checkpoint.timeline

    def _first(self, key: tuple[str, str], blank: Checkpoint) -> Checkpoint:
        """A timeline before the events in its tracks, exact as far back as anything reads it."""
        evidence = self.evidence
        if (fold := evidence.folds.get(blank.tracks[0])) is None:
            return blank
        assert evidence.amendments.keys().isdisjoint(blank.tracks), "late events have not been resolved"
        timeline = fold.timelines[fold.sources.index(key)]
        start = to_ticks(fold.at) - self.parameters.index.longest_delays.get(key[1], 0.0)
        past = blocks.opened(timeline.past, start - 1, FOR_EVER, evidence.archive)
        if key[0] == "circumstance":  # users are told since when it has been on or off
            past = blocks.opened_since_change(past, start, evidence.archive)
        if (observed := self._observed_from.get(key[1])) is not None:
            past = blocks.opened_for_pins(past, observed, evidence.archive)
        return Checkpoint.at_fold(timeline._replace(past=past), blank.tracks, fold.at, evidence)

    def resets(self, mode: str) -> Floats:
        """When a mode was repaired, in ticks."""
        events = self.evidence.events(("state", mode))
        if events and mode not in self._resets:
            repairs = [to_ticks(event.at) for event in events if event.kind == "repaired"]
            self._resets[mode] = np.array(repairs, np.float64)
        return self._resets.get(mode, _NO_RESETS)
