"""Keeps one plant's posterior up to date, and does no work for it until a curve is asked for."""

from collections.abc import Collection, Iterator
from copy import copy
from functools import partial

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.model_index import Flag
from riskmon.engine.observations import holds
from riskmon.engine.observations.building import revised
from riskmon.engine.observations.clauses import Template
from riskmon.engine.observations.component import Fact
from riskmon.engine.observations.conditioning import smaller
from riskmon.engine.observations.posterior import Posterior, Reason
from riskmon.engine.observations.standing import Observation, onset_of, standing_of
from riskmon.engine.sources.evidence import Evidence
from riskmon.engine.sources.histories import Histories
from riskmon.engine.sources.rows import NEVER
from riskmon.engine.targets import ModeSource
from riskmon.engine.ticks import FOR_EVER, to_seconds
from riskmon.model.errors import LimitError
from riskmon.model.events import Event
from riskmon.model.observations import asserted_modes, is_formula


class Tracker:
    """The observations of one plant. Its dictionaries are replaced, never changed, so that forks share
    them."""

    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled, self._templates = compiled, compiled.templates
        self.standing: dict[str, tuple[Observation, ...]] = {}
        self.posterior = Posterior()
        self.held: dict[str, Floats] = {}
        self.below_symptoms: frozenset[str] = frozenset()
        self._present: list[str] = []
        """The subjects that stand as present."""
        self._facts: dict[Observation, list[Fact] | Reason] = {}
        self._onsets: dict[str, tuple[float, frozenset[str]]] = {}
        """For each symptom, its onset and the modes below it."""
        self._found: frozenset[str] = frozenset()
        """The modes that have had a `found`."""
        self._webs: list[frozenset[str]] = []
        """The sets of modes that observations have ever tied together."""
        self._ignored: frozenset[str] = frozenset()
        self._pending: set[str] = set()
        """The subjects whose events have changed."""
        self._touched: set[str] = set()
        """The modes in a web whose sources have changed."""
        self.latest = -FOR_EVER
        """The time of the last observation that stands."""

    def fork(self) -> "Tracker":
        fork = copy(self)
        fork._pending, fork._touched = set(self._pending), set(self._touched)
        return fork

    @property
    def is_stale(self) -> bool:
        return bool(self._pending or self._touched)

    def note(self, event: Event) -> None:
        """An `observed` or a `found` has come or gone."""
        self._pending.add(event.subject)
        if event.kind == "found":
            self._found |= {event.subject}
        cone = self._templates.cone(event.subject)
        joined = [web for web in self._webs if not web.isdisjoint(cone)]
        if len(joined) != 1 or not joined[0] >= cone:
            self._webs = [*(web for web in self._webs if web not in joined), cone.union(*joined)]

    def ignore(self, subject: str) -> None:
        """Go on as if a subject had not been seen present."""
        self._ignored |= {subject}
        self._pending.add(subject)

    def touch(self, modes: Collection[str], age: float) -> list[frozenset[str]]:
        """These modes' sources have changed from an age on. Returns sets of other modes that this may
        change."""
        webs = [web for web in self._webs if not web.isdisjoint(modes)]
        if not webs:
            return webs
        self._touched.update(modes)
        posterior = self.posterior
        is_plain = not (self._pending or posterior.set_aside or posterior.thinned)
        if is_plain and age > to_seconds(self.latest) and self.below_symptoms.isdisjoint(modes):
            # What happens after the observations can tie no further sources together.
            return [component.modes for component in posterior.components_of(modes)]
        return webs

    def update_onsets(self, histories: Histories) -> dict[str, float]:
        """Tell the histories from when a symptom stands above each mode. Returns the modes for which that has
        moved, each with the age from which its reports are read otherwise."""
        onsets = dict(self._onsets)
        for subject in self._pending | (self._touched & self._found):
            cone, by_observation = (
                self._templates.cone(subject),
                standing_of(histories.evidence, subject, False, 0),
            )
            onsets.pop(subject, None)
            if (onset := onset_of(by_observation)) < FOR_EVER:
                onsets[subject] = onset, cone
            elif subject in self._found and len(cone) > 1:
                onset = onset_of(standing_of(histories.evidence, subject, True, FOR_EVER))
                onsets.update({subject: (onset, cone - {subject})} if onset < FOR_EVER else {})
        if onsets == self._onsets:
            return {}
        old, new = histories.symptoms_since, dict[str, float]()
        for onset, cone in sorted(onsets.values(), key=lambda each: -each[0]):
            new.update(dict.fromkeys(cone - self._compiled.tree.circumstances.keys(), to_seconds(onset)))
        self._onsets, histories.symptoms_since = onsets, new
        ages = ((mode, old.get(mode, FOR_EVER), new.get(mode, FOR_EVER)) for mode in old.keys() | new.keys())
        return {mode: min(before, after) for mode, before, after in ages if before != after}

    def update(self, histories: Histories, live: frozenset[str]) -> set[ModeSource]:
        """Returns the sources that have changed for whoever reads them. An exception changes nothing."""
        standing = self._standing(histories)
        if histories.evidence.folds:
            histories.observe_from(self._earliest_reads(standing))
        symptoms = [subject for subject, found in standing.items() if found[-1].is_present or found[1:]]
        symptoms = [subject for subject in symptoms if onset_of(standing[subject]) < FOR_EVER]
        below = frozenset[str]().union(*map(self._templates.cone, symptoms))
        on_demand = (
            mode for mode in below ^ self.below_symptoms if histories.parameters.prior(mode).is_on_demand
        )
        touched = self._touched.union(on_demand)
        facts, reread = dict(self._facts), list[Observation]()
        for subject in self.standing.keys() | standing.keys():
            before, after = self.standing.get(subject, ()), standing.get(subject, ())
            is_touched = bool(touched) and not self._templates.cone(subject).isdisjoint(touched)
            if before is not after or is_touched:
                reread += {*before, *after}
                for each in set(before) - set(after):
                    del facts[each]
                for each in after if is_touched else set(after) - set(before):
                    facts[each] = self._facts_of(each, histories, live, below)
        old, budget = self.posterior, smaller(self._compiled.budget)
        new, region = revised(old, self._facts, facts, reread, touched, histories, budget)
        held = self._held(histories, new, touched)
        changed = {key[0] for key in region if not new.agrees(old, key)}
        for mode in self.held.keys() | held.keys():
            if held.get(mode) is not self.held.get(mode):
                histories.put(ModeSource("held", mode), held.get(mode, NEVER))
                changed.add(ModeSource("held", mode))
        self.standing, self.below_symptoms, self._present = standing, below, symptoms
        self._facts, self.posterior, self.held = facts, new, held
        self.latest = max((each.at for each in facts), default=-FOR_EVER)
        self._pending, self._touched = set(), set()
        return changed

    def _standing(self, histories: Histories) -> dict[str, tuple[Observation, ...]]:
        standing, onsets = dict(self.standing), histories.symptoms_since
        reported = (
            mode for mode in self._touched if mode in onsets or mode in standing or mode in self._found
        )
        for subject in self._pending.union(reported):
            has_findings = subject in onsets or subject in self._found
            found = standing_of(histories.evidence, subject, has_findings, onsets.get(subject, FOR_EVER))
            if subject in self._ignored:
                found = tuple(each for each in found if not each.is_present)
            standing[subject] = found
            if not found:
                del standing[subject]
        return standing

    def template(self, observation: Observation, histories: Histories, live: frozenset[str]) -> Template:
        """Raises LimitError."""
        is_own = observation.is_finding and not observation.is_present
        modes = self._templates.reach(observation.subject, is_own).modes
        flags: list[tuple[Flag, str]] = [("live", mode) for mode in live if mode in modes]
        reported = modes.keys() & histories.evidence.reported
        flags += [("split", mode) for mode in reported if histories.part(mode).is_split]
        return self._templates.template(observation.subject, is_own, frozenset(flags))

    def _facts_of(
        self,
        observation: Observation,
        histories: Histories,
        live: frozenset[str],
        below_symptoms: frozenset[str],
    ) -> list[Fact] | Reason:
        try:
            template = self.template(observation, histories, live)
        except LimitError:
            return "too large"
        if template.has_memory:
            return "memory"
        clauses = template.clauses(observation.is_present, template.chances(histories, observation.at))
        if clauses is None:
            return "impossible"
        prior, at = histories.parameters.prior, observation.at
        anew = {
            source
            for source in template.wiring.sources
            if source.kind == "own" and source.name not in below_symptoms and prior(source.name).is_on_demand
        }
        return [
            Fact(
                clause,
                observation,
                tuple(
                    ((source, observation.seq if source in anew else 0), at - lag - delay)
                    for source, delay in clause.reads
                ),
            )
            for clause, lag in clauses
        ]

    def _held(self, histories: Histories, posterior: Posterior, touched: set[str]) -> dict[str, Floats]:
        evidence, plain = histories.evidence, dict[str, list[holds.Span]]()
        for observation in posterior.set_aside:
            for mode in asserted_modes(observation.subject) if observation.is_present else ():
                # A finding keeps its mode present by itself, from the next tick on.
                span = observation.at, observation.at + 1
                plain.setdefault(mode, []).append(
                    span if observation.is_finding else holds.as_plain_fault(evidence, mode, observation.at)
                )
        was_plain = (mode for each in self.posterior.set_aside for mode in asserted_modes(each.subject))
        cured = (mode for mode in self.held if not self._templates.cone(mode).isdisjoint(touched))
        held = dict(self.held)
        for mode in self._pending.union(plain, was_plain, cured):
            spans = plain.get(mode, [])
            if not is_formula(mode) and mode not in self._ignored:
                spans += holds.held_spans(evidence, mode, partial(self._cures, evidence, mode))
            held[mode] = holds.as_pieces(spans)
            if held[mode] is NEVER:
                del held[mode]
        return held

    def _cures(self, evidence: Evidence, mode: str) -> list[Event]:
        return holds.cures_of(evidence, mode, self._templates.cone(mode), self._compiled.actions_on(mode))

    def symptoms(self, mode: str | None) -> list[str]:
        """As `Forecast.symptoms`. A mode with no cause that is seen present is a plain fault, not a
        symptom."""
        cone = self._templates.cone
        if not self.below_symptoms or (mode is not None and self.below_symptoms.isdisjoint(cone(mode))):
            return []
        return [
            subject
            for subject in self._present
            if len(cone(subject)) > 1
            if mode is None or not cone(subject).isdisjoint(cone(mode))
        ]

    def facts_of(self, observation: Observation) -> list[Fact]:
        facts = self._facts[observation]
        return [] if isinstance(facts, str) else facts

    def web_of(self, subject: str) -> frozenset[str]:
        cone = self._templates.cone(subject)
        return next(web for web in self._webs if not web.isdisjoint(cone))

    def flags(self, modes: Collection[str]) -> Iterator[tuple[Flag, object]]:
        """What the observations need of the diagram of a target that reads these modes."""
        yield from (("held", mode) for mode in self.held if mode in modes)
        yield from (("split", mode) for mode in self.posterior.split if mode in modes)
        shapes = [component.shape for component in self.posterior.components_of(modes)]
        if shapes:
            yield "given", tuple(shapes)

    def ties_any(self, modes: Collection[str]) -> bool:
        """Whether any of these modes lies below something that has ever been observed."""
        return any(not web.isdisjoint(modes) for web in self._webs)

    def _earliest_reads(self, standing: dict[str, tuple[Observation, ...]]) -> dict[str, float]:
        """The earliest time at which these observations read each mode, in ticks."""
        earliest: dict[str, float] = {}
        for subject, observations in standing.items():
            try:
                reads = self._templates.reach(subject).modes
            except LimitError:
                continue
            for mode, delays in reads.items():
                earliest[mode] = min(earliest.get(mode, FOR_EVER), observations[0].at - max(delays))
        return earliest
