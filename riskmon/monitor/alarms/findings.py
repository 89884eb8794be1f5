"""Why a mode is at risk: the diagnoses and applied actions that lie below it."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from riskmon.engine.assessment import date_at
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Date, ModeAssessment
from riskmon.engine.sources.evidence import Evidence
from riskmon.model.gates import Memory
from riskmon.model.tree import Tree
from riskmon.monitor.messages import Diagnosis, Finding
from riskmon.monitor.state import MAX_AHEAD
from riskmon.monitor.wording import describe_plan, headline

MOST_SHOWN = 20
MOST_PLANS = 5


@lru_cache(maxsize=4096)
def _cone(tree: Tree, mode: str) -> frozenset[str]:
    return frozenset(tree.cone([mode]))


def diagnoses(
    evidence: Evidence, modes: Iterable[str], age: float, origin: datetime | None
) -> list[Diagnosis]:
    """The faults among these modes that are reported present at an age, the oldest first."""
    events = filter(None, (evidence.diagnosis(mode, age) for mode in modes))
    return [
        Diagnosis(
            event.subject,
            evidence.tree.modes[event.subject].label,
            date_at(origin, event.at),
            1.0 if event.value is None else event.value,
            event.source,
        )
        for event in sorted(events, key=lambda event: (event.at, event.seq))
    ]


def applied_actions(evidence: Evidence, actions: Iterable[str], age: float) -> dict[str, float]:
    """Those of these actions that are applied at an age, each with the age of that report."""
    return {name: event.at for name in actions if (event := evidence.in_force(name, age))}


def _last_faults(evidence: Evidence, modes: Iterable[str], origin: datetime | None) -> list[Diagnosis]:
    """A delay or a memory gate can carry a fault that is over."""
    found = []
    for mode in modes:
        events = reversed(evidence.events(("state", mode)))
        if last := next((event for event in events if event.kind == "present"), None):
            found += diagnoses(evidence, [mode], last.at, origin)
    return sorted(found, key=lambda diagnosis: -diagnosis.since.age_s)


def finding_of(forecast: Forecast, name: str, mode: ModeAssessment, now: Date, origin: datetime) -> Finding:
    tree, evidence = forecast.compiled.tree, forecast.evidence
    cone = _cone(tree, name)
    reported = cone & evidence.reported
    why = diagnoses(evidence, reported, now.age_s + MAX_AHEAD, origin)
    if not why and reported:
        gates = (part for below in cone for part in tree.parts(tree.modes[below].cause))
        if any(isinstance(gate, Memory) for gate in gates):
            why = _last_faults(evidence, reported, origin)
    forcing = [action for action in forecast.compiled.actions_on(name) if tree.model.actions[action].sets]
    plans = mode.safing[:MOST_PLANS]
    return Finding(
        summary=headline(name, mode, tree.model.actions, now),
        label=tree.modes[name].label,
        probability=mode.probability,
        criticity=mode.criticity,
        danger_date=mode.danger_date,
        why=why[:MOST_SHOWN],
        applied=list(applied_actions(evidence, forcing, now.age_s)),
        safing=plans,
        advice=[describe_plan(plan, tree.model.actions, now) for plan in plans],
        guidance=tree.modes[name].guidance,
    )
