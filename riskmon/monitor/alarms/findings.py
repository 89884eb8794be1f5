"""Why a mode is at risk: the faults, symptoms, outages, circumstances and actions that lie below it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

from riskmon.engine.assessment import date_at, warnings_of
from riskmon.engine.forecast import Forecast
from riskmon.engine.observations.remarks import set_aside
from riskmon.engine.results import Date, ModeAssessment, Symptom
from riskmon.model.errors import some_of
from riskmon.model.gates import Memory
from riskmon.model.tree import Tree
from riskmon.monitor.messages import Diagnosis, Finding
from riskmon.monitor.standing import Moment
from riskmon.monitor.state import MAX_AHEAD
from riskmon.monitor.symptom_wording import labels_in
from riskmon.monitor.wording import describe_advice, headline, printable

MOST_SHOWN = 20
MOST_PLANS = 5


@lru_cache(maxsize=4096)
def _cone(tree: Tree, mode: str) -> frozenset[str]:
    """The modes below a mode, and the circumstances that stand among them or multiply one."""
    below = tree.cone([mode])
    return frozenset([*below, *(name for each in below for name in tree.factors.get(each, ()))])


@lru_cache(maxsize=4096)
def _has_memory(tree: Tree, mode: str) -> bool:
    gates = (part for below in tree.cone([mode]) for part in tree.parts(tree.modes[below].cause))
    return any(isinstance(gate, Memory) for gate in gates)


def remarks_below(forecast: Forecast, mode: str, age: float) -> list[str]:
    """What there is to say of the reports on a mode and on its causes."""
    remarks = warnings_of(forecast, age, _cone(forecast.compiled.tree, mode))
    return [*remarks, *(text for _, text in set_aside(forecast, mode))][:MOST_SHOWN]


def _last_faults(moment: Moment, modes: Iterable[str]) -> list[Diagnosis]:
    """A delay or a memory gate can carry a fault or an outage that is over."""
    found = []
    for mode in modes:
        for track in ("state", "service"):
            events = reversed(moment.forecast.evidence.events((track, mode)))
            faults = (event for event in events if event.kind in ("present", "found", "out_of_service"))
            if last := next((event for event in faults if event.at <= moment.age), None):
                then = replace(moment, age=last.at)
                found += then.diagnoses([mode]) if track == "state" else _outages(then, [mode], last.at)
    return sorted(found, key=lambda diagnosis: -diagnosis.since.age_s)


def _outages(moment: Moment, modes: Iterable[str], upto: float) -> list[Diagnosis]:
    """Of each mode, the outage that is under way; else the last that is planned to begin by an age."""
    found: dict[str, Diagnosis] = {}
    for each in moment.outages(modes):
        known = found.get(each.mode)
        if each.since.age_s <= upto and (known is None or known.since.age_s > moment.age):
            found[each.mode] = Diagnosis(
                each.mode, each.label, each.since, 1.0, each.source, "out_of_service", each.comment
            )
    return list(found.values())


def _seen_present(moment: Moment, modes: frozenset[str], listed: set[str]) -> Iterator[Diagnosis]:
    """A mode with no cause that is observed present is a plain fault, and no symptom."""
    evidence = moment.forecast.evidence
    for mode in sorted(modes - listed) if moment.forecast.observations else ():
        event = evidence.latest(("observed", mode), moment.age)
        if event and event.kind == "observed_present" and (about := evidence.tree.modes[mode]).cause is None:
            since = date_at(moment.origin, event.at)
            yield Diagnosis(mode, about.label, since, 1.0, event.source, "observed", event.details.comment)


def _unusual_circumstances(moment: Moment, names: Iterable[str], danger: float) -> Iterator[Diagnosis]:
    """Those that are not at their default, now or at the danger date."""
    for name in names:
        states = (replace(moment, age=age).circumstances([name])[0] for age in (moment.age, danger))
        if each := next((state for state in states if state.on != state.default), None):
            yield Diagnosis(name, each.label, each.since, 1.0, None, "on" if each.on else "off")


def _why(moment: Moment, name: str, mode: ModeAssessment, symptoms: list[Symptom]) -> list[Diagnosis]:
    tree = moment.forecast.compiled.tree
    cone = _cone(tree, name)
    reported = cone & moment.forecast.evidence.reported
    danger = max(moment.age, mode.danger_date.age_s) if mode.danger_date else moment.age
    why = replace(moment, age=moment.age + MAX_AHEAD).diagnoses(reported)
    why += _seen_present(moment, cone, {each.mode for each in why})
    for symptom in symptoms:
        label = tree.modes[symptom.observed].label if symptom.observed in tree.modes else None
        why.append(Diagnosis(symptom.observed, label, symptom.since, 1.0, None, "observed"))
    why += _outages(moment, reported, danger)
    if not why and reported and _has_memory(tree, name):
        why = _last_faults(moment, reported)
    why += _unusual_circumstances(moment, [each for each in tree.circumstances if each in cone], danger)
    return why[:MOST_SHOWN]


def what_to_check(symptoms: Sequence[Symptom], tree: Tree) -> str:
    """A sentence to add to an alarm's summary, if a symptom is unexplained."""
    firsts = dict.fromkeys(symptom.checks[0].mode for symptom in symptoms if symptom.checks)
    names = [printable(tree.modes[name].label or name) for name in firsts]
    return f" Check first: {some_of(names)}." if names else ""


def finding_of(
    forecast: Forecast, name: str, mode: ModeAssessment, now: Date, origin: datetime, symptoms: list[Symptom]
) -> Finding:
    tree, moment = forecast.compiled.tree, Moment(forecast, now.age_s, origin)
    actions, bearing = tree.model.actions, forecast.compiled.actions_on(name)
    plans = mode.safing[:MOST_PLANS]
    return Finding(
        summary=headline(name, mode, actions, now) + what_to_check(symptoms, tree),
        label=tree.modes[name].label,
        probability=mode.probability,
        criticity=mode.criticity,
        danger_date=mode.danger_date,
        why=_why(moment, name, mode, symptoms),
        applied=list(moment.applied(action for action in bearing if actions[action].sets)),
        under_way={each.action: each.ends for each in moment.under_way(bearing)},
        safing=plans,
        advice=[describe_advice(plan, mode, actions, now) for plan in plans],
        guidance=tree.modes[name].guidance,
        notes=mode.notes,
        symptoms=symptoms,
        labels=labels_in(symptoms, tree),
        frequency_per_year=mode.frequency_per_year,
        baseline=mode.baseline,
        increase=mode.increase,
        band=mode.band,
        added_risk=mode.added_risk,
        budget_date=mode.budget_date,
    )
