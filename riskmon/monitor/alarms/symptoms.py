"""What a running plant publishes of its symptoms, and the doubt about observations that are set aside."""

from dataclasses import replace
from datetime import datetime

from riskmon.engine.observations.causes import symptoms_of
from riskmon.engine.observations.remarks import set_aside
from riskmon.engine.results import Symptom
from riskmon.monitor.alarms.rules import WARNING
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Outputs
from riskmon.monitor.state import PlantState

MOST_LISTED = 10
"""Of the symptoms of one mode, and of each list in one. The whole assessment has more."""
REUSED_FOR = 30.0
"""How long one mode's symptoms serve another while no event comes, in seconds."""


def doubts_of(state: PlantState) -> list[str]:
    """The observations that contradict others, or are too much to weigh. Assess a mode first."""
    return [text for is_doubt, text in set_aside(state.forecast) if is_doubt]


def _shortened(symptom: Symptom) -> Symptom:
    return replace(
        symptom,
        causes=symptom.causes[:MOST_LISTED],
        unranked=symptom.unranked[:MOST_LISTED],
        checks=symptom.checks[:MOST_LISTED],
        threatens=symptom.threatens[:MOST_LISTED],
    )


class SymptomWatch:
    """Works a symptom out once for all the modes that it bears on, and keeps the alarm `observations`."""

    def __init__(self) -> None:
        self._known: tuple[int, float, dict[tuple[str, ...], list[Symptom]]] = (-1, 0.0, {})
        """A revision and an age, with the symptoms of each set of subjects then. It is replaced whole, since
        several threads read it."""
        self._judged = 0

    def bearing_on(
        self, state: PlantState, mode: str, age: float, origin: datetime, *, threats: bool
    ) -> list[Symptom]:
        """Any thread may call this on a fork, once it has assessed the mode."""
        if not (subjects := tuple(state.forecast.symptoms(mode))):
            return []
        revision, since, known = self._known
        if revision != state.revision or not since <= age < since + REUSED_FOR:
            known = {}
            if state.revision >= revision:
                self._known = state.revision, age, known
        if subjects in known:
            return known[subjects]
        found = list(map(_shortened, symptoms_of(state.forecast, age, origin, mode, threats)[:MOST_LISTED]))
        if threats:
            known[subjects] = found
        return found

    def judge(self, doubts: list[str], revision: int, alarms: AlarmTable, out: Outputs) -> None:
        if revision < self._judged:
            return
        self._judged = revision
        if not doubts:
            alarms.hold("observations", 0, "No observation is set aside any more.", out)
            return
        more = f" So are {len(doubts) - 1:,} more." if doubts[1:] else ""
        summary = (
            f"An observation is in doubt: {doubts[0]}.{more} Correct or retract the report that is wrong."
        )
        alarms.hold("observations", WARNING, summary, out)
