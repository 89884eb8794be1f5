"""For each symptom: what is probably wrong, what to check first, and what else it threatens."""

from datetime import datetime
from math import log2

import numpy as np

from riskmon.engine.forecast import Forecast
from riskmon.engine.observations.clauses import Template
from riskmon.engine.observations.component import Component
from riskmon.engine.observations.standing import Observation, onset_of
from riskmon.engine.observations.tracker import Tracker
from riskmon.engine.observations.weighing import most_probable
from riskmon.engine.results import Check, Date, Explanation, LikelyCause, Symptom, Threat
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.targets import FAILURES, own
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.observations import cause_of
from riskmon.model.phrases import describe_cause
from riskmon.model.units import time_at

MOST_LISTED = 100
MOST_EXPLANATIONS = 5
NOTICEABLE = 1.01
"""A symptom threatens a mode that it makes at least this many times as likely."""
_SEARCH_WORK, _MOST_WORK = 20_000_000, 500_000_000
"""In nodes visited: for proving explanations the best, and for finding any."""


def symptoms_of(
    forecast: Forecast, age: float, origin: datetime | None, mode: str | None = None, threats: bool = True
) -> list[Symptom]:
    """The symptoms that stand, oldest first; with `mode`, those that share a source with it.

    `threats` needs the curve of each monitored mode that a symptom can change, and may be left out.
    """
    now = to_ticks(age)
    forecast.look_from(now)
    if (tracker := forecast.observations) is None:
        return []
    found = []
    for subject in forecast.symptoms(mode):
        observations, onset = tracker.standing[subject], to_seconds(onset_of(tracker.standing[subject]))
        latest = [each for each in observations if each.is_present][-1]
        symptom = Symptom(describe_cause(cause_of(subject)), Date(onset, time_at(origin, onset)))
        _add_causes(symptom, forecast, tracker, latest, now)
        if threats:
            symptom.threatens = _threats(forecast, subject, now)
        found.append(symptom)
    return sorted(found, key=lambda symptom: (symptom.since.age_s, symptom.observed))


def _add_causes(
    symptom: Symptom, forecast: Forecast, tracker: Tracker, latest: Observation, now: float
) -> None:
    tree = forecast.compiled.tree
    leaves = [
        name
        for name in sorted(forecast.compiled.templates.cone(latest.subject) - tree.circumstances.keys())
        if tree.modes[name].cause is None or forecast.parameters.law(name) is not None
    ]
    if latest in tracker.posterior.set_aside:
        symptom.unranked = leaves[:MOST_LISTED]
        return
    template = tracker.template(latest, forecast.histories, forecast.live)
    causes = likely_causes(forecast, latest.subject, now)
    after = {cause.mode: cause.after for cause in causes}
    certain = [
        after.get(source.name) == 1
        if source.kind in FAILURES
        else chance_of(forecast.pieces(source), now)[0] == 1
        for source, _ in template.reads
    ]
    symptom.is_explained = template.holds(certain)
    symptom.causes, symptom.unranked = causes[:MOST_LISTED], [name for name in leaves if name not in after]
    symptom.unranked = [name for name in symptom.unranked if forecast.parameters.law(name) is None][
        :MOST_LISTED
    ]
    symptom.explanations, symptom.explanations_proved = _explanations(forecast, tracker, template, latest)
    if not symptom.is_explained:
        checks = [
            Check(c.mode, c.after, _bits(c.after), tree.modes[c.mode].check_cost)
            for c in causes
            if 0 < c.after < 1
        ]
        symptom.checks = sorted(checks, key=lambda check: -check.information / (check.cost or 1))[
            :MOST_LISTED
        ]


def likely_causes(forecast: Forecast, subject: str, now: float) -> list[LikelyCause]:
    """Each source that a subject reads and that can be present, the likeliest first."""
    tracker = forecast.observations
    assert tracker is not None
    latest = [each for each in tracker.standing[subject] if each.is_present][-1]
    template, posterior, causes = (
        tracker.template(latest, forecast.histories, forecast.live),
        tracker.posterior,
        [],
    )
    for name, before in template.priors_at(forecast.histories, now):
        after = (posterior.chance_of(own(name), now) or (before, 0.0))[0]
        if before or after:
            causes.append(LikelyCause(name, before, after))
    return sorted(causes, key=lambda cause: (-cause.after, cause.mode))


def _bits(p: float) -> float:
    """A sure check tells as much about the cause as its own answer is in doubt."""
    return -p * log2(p) - (1 - p) * float(np.log1p(-p) / np.log(2))


def _explanations(
    forecast: Forecast, tracker: Tracker, template: Template, latest: Observation
) -> tuple[list[Explanation], bool]:
    """Which sources were failed when the symptom was last seen, with all its other sources working."""
    chances = template.chances(forecast.histories, latest.at)
    sure = {
        source.name
        for (source, _), (_, q) in zip(template.reads, chances.tolist(), strict=True)
        if not q and source.kind in FAILURES
    }
    facts = tracker.facts_of(latest)
    sure.update(fact.reads[0][0][0].name for fact in facts if fact.clause.pin)
    reads = [read for fact in facts if fact.clause.pin is None for read in fact.reads]
    if not reads:
        return [Explanation(sorted(sure), 1.0)], True
    component = tracker.posterior.components[reads[0][0]]
    size = len(component.diagram.nodes) + len(component.weights)
    if 2 * size * len(reads) * MOST_EXPLANATIONS > _MOST_WORK:
        return [], False
    failed = np.zeros(len(component.weights), np.bool_)
    for key, time in reads:
        member, first = component.members[key], component.first.item(component.places[key])
        bit = member.times.index(time)
        failed[first : first + len(member.patterns)] |= [
            bool(pattern >> bit & 1) for pattern in member.patterns
        ]
    odds = np.add.reduceat(np.array(component.posteriors) * failed, component.first[:-1])
    order = np.array(
        sorted({component.places[key] for key, _ in reads}, key=lambda place: -odds[place]), np.int32
    )
    answers, weights, is_proved = most_probable(
        component.diagram.nodes,
        component.diagram.root,
        component.first,
        component.weights,
        failed,
        order,
        MOST_EXPLANATIONS,
        min(2000, _SEARCH_WORK // size),
    )
    return _named(component, answers.tolist(), weights.tolist(), sure), is_proved


def _named(
    component: Component, answers: list[list[int]], weights: list[float], sure: set[str]
) -> list[Explanation]:
    found: dict[tuple[str, ...], float] = {}
    for states, weight in zip(answers, weights, strict=True):
        failed = (key[0].name for key, state in zip(component.members, states, strict=True) if state == 1)
        names = tuple(sorted(sure.union(failed)))  # the two halves of a split source are one name
        found[names] = found.get(names, 0.0) + weight / component.chance
    ranked = sorted(found.items(), key=lambda item: (-float(f"{item[1]:.12g}"), item[0]))
    return [Explanation(list(names), min(chance, 1.0)) for names, chance in ranked]


def _threats(forecast: Forecast, subject: str, now: float) -> list[Threat]:
    """Each mode is compared now and once its delays have run, with the same plant less this symptom."""
    compiled, without, threats = forecast.compiled, forecast.without_symptom(subject), []
    for mode in forecast.reached_by(subject):
        if mode != subject:
            times = np.array([now, now + min(compiled.longest_lag(mode), compiled.horizon)])
            before, after = (each.curve(mode, now).chances(times)[0] for each in (without, forecast))
            worst = int((after - before).argmax())
            if after[worst] > NOTICEABLE * before[worst]:
                threats.append(Threat(mode, float(before[worst]), float(after[worst])))
    severities = compiled.tree.monitored
    return sorted(threats, key=lambda each: ((each.before - each.after) * severities[each.mode], each.mode))[
        :MOST_LISTED
    ]
