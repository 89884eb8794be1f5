"""The alarms `safeguard.<mode>`: a safeguard that earns no credit is reported failed.

Such a safeguard stands in no gate, so its failure changes no figure, and no other alarm would tell of it.
"""

from functools import partial

from riskmon.engine.sources.evidence import Evidence
from riskmon.model.errors import some_of
from riskmon.model.events import ACTION_STATES, Event
from riskmon.model.tree import Tree
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.rules import WARNING
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Finding, Outputs


class SafeguardWatch:
    """Knows which safeguards have had news, and from when it holds."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._looks = {(0.0, mode) for mode in tree.safeguards}
        """Each age at which to look at a safeguard. A report may be dated a little ahead."""
        self.due = 0.0 if self._looks else NEVER
        """The age from which `judge` has something to do."""

    def take(self, event: Event) -> None:
        kind, subject = event.details.target[:2] if event.details.target else (event.kind, event.subject)
        action = self._tree.model.actions.get(subject) if kind in ACTION_STATES else None
        for mode in action.repairs if action else [subject]:
            if mode in self._tree.safeguards:
                self._looks |= {(0.0, mode), (event.at + (action.takes if action else 0.0), mode)}
                self.due = 0.0

    def judge(self, evidence: Evidence, age: float, alarms: AlarmTable, out: Outputs) -> None:
        ripe = {look for look in self._looks if look[0] <= age}
        self._looks -= ripe
        for mode in sorted({mode for _, mode in ripe}):
            level = WARNING if evidence.diagnosis(mode, age) else 0
            alarms.observe(f"safeguard.{mode}", (level, level), 0.0, partial(self._finding, mode, level), out)
            if mode in evidence.reported:  # After a restart, `take` has not seen the reports that lie ahead.
                self._looks |= {(each.at, mode) for each in evidence.events(("state", mode)) if each.at > age}
        self.due = min((due for due, _ in self._looks), default=NEVER)

    def _finding(self, mode: str, level: int) -> Finding:
        about = self._tree.modes[mode]
        summary = (
            f"{mode}: this safeguard against {some_of(about.guards)} is reported failed."
            " It earns no credit, so no figure shows its loss."
        )
        return Finding(summary if level else f"{mode}: no longer reported failed.", about.label)
